//! Operations on which client CAs open an unattended key.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::{KeyName, Label, operation};

/// One of the server's client CAs, and whether its certificates open this key with no passphrase.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct KeyClientCa {
    pub fingerprint: String,
    pub subject: String,
    /// Whom it stands for now, as names and patterns.
    pub users: Vec<Label>,
    pub chosen: bool,
    /// Its rule has changed since it was chosen. Users that it has gained do not open the key.
    pub rule_changed: bool,
}

#[derive(Deserialize, Serialize)]
pub struct ListKeyClientCas {
    pub key: KeyName,
}
operation!(ListKeyClientCas, "list-unattended-cas" -> Vec<KeyClientCa>, key: key);

/// Replaces the choice. Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct ChooseClientCas {
    pub key: KeyName,
    /// Their SHA-256 fingerprints.
    pub cas: Vec<String>,
}
operation!(ChooseClientCas, "choose-unattended-cas" -> Vec<KeyClientCa>, key: key);
