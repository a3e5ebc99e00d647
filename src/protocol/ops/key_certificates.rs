//! Operations on an X.509 key's certificates.
#![cfg_attr(not(feature = "server"), allow(dead_code))]

use serde::{Deserialize, Serialize};

use super::keys::Key;
use crate::protocol::{KeyName, operation};

/// The key's certificates in PEM, leaf first. Anyone may ask.
#[derive(Deserialize, Serialize)]
pub struct GetKeyCertificates {
    pub key: KeyName,
    /// Give them even if the key is revoked, which they cannot show.
    pub revoked: bool,
}
operation!(GetKeyCertificates, "get-key-certificates" -> String, key: key);

/// A signing request for a CA, in PEM. Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct RequestKeyCertificate {
    pub key: KeyName,
    /// That of its present certificate, unless given.
    pub subject: Option<String>,
}
operation!(RequestKeyCertificate, "request-key-certificate" -> String, key: key);

/// Replaces the key's certificates with those that a CA issued. Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct SetKeyCertificates {
    pub key: KeyName,
    /// PEM, or DER or PKCS#7 in base64.
    pub certificate: String,
}
operation!(SetKeyCertificates, "set-key-certificates" -> Key, key: key);
