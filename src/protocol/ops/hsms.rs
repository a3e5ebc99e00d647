//! Operations on HSMs. The operator names them in the vault's settings; no operation adds one.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[cfg(feature = "server")]
use crate::protocol::{KeyName, Secret, operation};

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum HsmState {
    Ready,
    /// It is gone, or does not answer.
    Down,
    /// It is locked, or would be after one more wrong PIN.
    Locked,
    /// The vault has only just started.
    #[serde(other)]
    Unknown,
}

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct HsmStatus {
    pub name: String,
    pub state: HsmState,
}

#[cfg(feature = "server")]
#[derive(Deserialize, Serialize, ToSchema)]
pub struct HsmDetails {
    pub name: String,
    pub state: HsmState,
    /// Why it is not ready.
    pub problem: Option<String>,
    /// Its keys, but for those that are retired or revoked.
    pub keys: Vec<KeyName>,
    /// Those of them that wait for a key admin to enter the PIN.
    pub keys_without_pin: Vec<KeyName>,
}

/// Each HSM as the vault that answers sees it.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
pub struct ListHsms {}
#[cfg(feature = "server")]
operation!(ListHsms, "list-hsms" -> Vec<HsmDetails>);

/// Stores the PIN that the key's HSM has now. Needs a key admin's passphrase.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
pub struct SetHsmPin {
    pub key: KeyName,
    pub hsm_pin: Secret,
}
#[cfg(feature = "server")]
operation!(SetHsmPin, "set-hsm-pin" -> (), key: key);
