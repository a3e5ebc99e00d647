//! One request in Sigul's operations, as a client builds it.

use super::{Fields, Version};
use crate::protocol::Payload;

/// A request. The authenticators and keys are added to `inner` when it is sent.
pub struct SigulRequest {
    pub version: Version,
    pub outer: Fields,
    pub inner: Fields,
    pub payload: Payload,
}

impl SigulRequest {
    /// A version 1 request with no further fields.
    pub fn new(op: &str, user: &str) -> Self {
        let outer = Fields::new().with("op", op).with("user", user);
        Self { version: Version::One, outer, inner: Fields::new(), payload: Payload::default() }
    }

    pub fn field(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        Self { outer: self.outer.with(name, value), ..self }
    }

    pub fn flag(self, name: &str, value: bool) -> Self {
        Self { outer: self.outer.with_bool(name, value, self.version), ..self }
    }

    /// Adds a field that the bridge cannot read.
    pub fn secret(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        Self { inner: self.inner.with(name, value), ..self }
    }

    pub fn payload(self, payload: impl Into<Payload>) -> Self {
        Self { payload: payload.into(), ..self }
    }
}
