//! Operations at the end of a key's life: making its successor, retiring it, and revoking it. Each
//! needs a key admin's passphrase.
#![cfg_attr(not(feature = "server"), allow(dead_code))]

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{audit::AuditRow, invites::NewInvite, keys::Key};
use crate::{
    formats::openpgp::Algorithm,
    protocol::{KeyName, Label, Page, Passphrase, Secret, Time, operation},
};

/// Makes a key that takes over another's rules, invites its users, and is certified by it.
#[derive(Deserialize, Serialize)]
pub struct RotateKey {
    pub key: KeyName,
    pub successor: Successor,
    /// The caller's passphrase for the successor.
    pub new_passphrase: Passphrase,
    pub hsm_pin: Option<Secret>,
}
operation!(RotateKey, "rotate-key" -> Rotation, key: key);

/// What approvers agree to. What is null is as the old key has it, but for the expiry.
#[derive(Clone, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
pub struct Successor {
    pub name: KeyName,
    pub algorithm: Option<Algorithm>,
    /// For an X.509 key, the subject.
    pub user_id: Option<String>,
    /// Null means never.
    pub expires: Option<Time>,
    pub hsm: Option<String>,
    pub hsm_key: Option<Label>,
    /// The old key's HSM is gone for good, so it neither certifies the successor nor holds it.
    pub hsm_lost: bool,
}

#[derive(Deserialize, Serialize)]
pub struct Rotation {
    pub key: Key,
    pub certified: bool,
    pub invites: Vec<NewInvite>,
}

#[derive(Deserialize, Serialize)]
pub struct RetireKey {
    pub key: KeyName,
}
operation!(RetireKey, "retire-key" -> Key, key: key);

#[derive(Deserialize, Serialize)]
pub struct RevokeKey {
    pub key: KeyName,
    /// From when it may have been in other hands. Its creation, unless given.
    pub since: Option<Time>,
    /// A revocation certificate, in place of the one that the vault keeps.
    pub certificate: Option<String>,
}
operation!(RevokeKey, "revoke-key" -> RevokedKey, key: key);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct RevokedKey {
    pub key: Key,
    /// What it has signed since, newest first. For the next page, search the audit log with
    /// `action=signatures`, `outcome=ok` and the same `key` and `since`.
    pub signed: Page<AuditRow>,
}
