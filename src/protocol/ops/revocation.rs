//! Operations on the revocation policy for certificate sign-in.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::operation;

#[derive(Deserialize, Serialize)]
pub struct GetRevocation {}
operation!(GetRevocation, "get-revocation" -> RevocationSettings);

/// What is absent takes its default.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SetRevocation {
    /// `offline`, `soft`, `ev-relaxed`, `ev`, or the eight bits as `0xNN`.
    #[schema(example = "ev-relaxed")]
    pub policy: String,
    /// Asked before any responder that a certificate names.
    pub ocsp_responder: Option<String>,
    /// How long a downloaded OCSP answer is used.
    #[schema(default = 600)]
    pub ocsp_seconds: Option<u32>,
    /// How long a downloaded CRL is used.
    #[schema(default = 3600)]
    pub crl_seconds: Option<u32>,
    /// How old an answer or CRL with no `nextUpdate` may be.
    #[schema(default = 86400)]
    pub undated_seconds: Option<u32>,
}
operation!(SetRevocation, "set-revocation" -> RevocationSettings);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct RevocationSettings {
    /// A preset's name if the bits are one, and otherwise `0xNN`.
    pub policy: String,
    pub ocsp_responder: Option<String>,
    pub ocsp_seconds: u32,
    pub crl_seconds: u32,
    pub undated_seconds: u32,
}
