//! One call to the server, described in full so that it can be sent again.

use reqwest::Method;
use serde::Serialize;
use url::Url;

use super::{Error, Result};
use crate::protocol::{Payload, Secret};

#[derive(Clone)]
pub struct Request {
    pub(super) method: Method,
    segments: Vec<String>,
    query: Vec<(&'static str, String)>,
    pub(super) body: Option<(&'static str, Payload)>,
    /// Whether it does no harm to send it again after the server may have acted on it.
    pub(super) repeatable: bool,
    pub(super) anonymous: bool,
    pub(super) code: Option<Secret>,
}

impl Request {
    /// The path is given in segments, which are escaped.
    pub fn new(method: Method, segments: &[&str]) -> Self {
        let segments = segments.iter().map(|segment| (*segment).to_owned()).collect();
        let repeatable = method == Method::GET;
        Self {
            method,
            segments,
            query: Vec::new(),
            body: None,
            repeatable,
            anonymous: false,
            code: None,
        }
    }

    /// A call below `/api/v1`.
    pub fn api(method: Method, segments: &[&str]) -> Self {
        Self::new(method, &[&["api", "v1"], segments].concat())
    }

    /// A call below `/sign`. Sent twice, it only makes a second signature.
    pub fn sign(route: &str, key: &str, body: Payload) -> Self {
        let request = Self::new(Method::POST, &["sign", route]).query("key", Some(key));
        Self { body: Some(("application/octet-stream", body)), repeatable: true, ..request }
    }

    /// Adds a parameter, if it has a value.
    #[must_use]
    pub fn query(mut self, name: &'static str, value: Option<impl ToString>) -> Self {
        self.query.extend(value.map(|value| (name, value.to_string())));
        self
    }

    #[must_use]
    pub fn flag(self, name: &'static str, set: bool) -> Self {
        self.query(name, set.then_some(true))
    }

    pub fn json(self, body: &impl Serialize) -> Result<Self> {
        let bytes = serde_json::to_vec(body).map_err(|error| Error::Usage(error.to_string()))?;
        Ok(Self { body: Some(("application/json", bytes.into())), ..self })
    }

    /// Sends a second factor's code with the password.
    #[must_use]
    pub fn code(self, code: Secret) -> Self {
        Self { code: Some(code), ..self }
    }

    /// Sends no credentials.
    #[must_use]
    pub fn anonymous(self) -> Self {
        Self { anonymous: true, ..self }
    }

    pub(super) fn url(&self, base: &Url) -> Url {
        let mut url = base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(&self.segments);
        }
        if !self.query.is_empty() {
            url.query_pairs_mut().extend_pairs(&self.query);
        }
        url
    }
}
