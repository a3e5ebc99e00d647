//! The operations of each version: their names, their fields and the size of their payloads.

use super::{Fields, Malformed, Refusal, Version, status};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Op {
    ListUsers,
    NewUser,
    DeleteUser,
    UserInfo,
    ModifyUser,
    KeyUserInfo,
    ModifyKeyUser,
    ListKeys,
    NewKey,
    ImportKey,
    DeleteKey,
    ModifyKey,
    ListKeyUsers,
    GrantKeyAccess,
    RevokeKeyAccess,
    GetPublicKey,
    ChangeKeyExpiration,
    ChangePassphrase,
    ListBindingMethods,
    SignText,
    SignData,
    SignGitTag,
    SignRpm,
    SignRpms,
    /// Keeps the inner session open for typed operations.
    Session,
}

/// An operation's name and its outer fields beside `op` and `user`. `?` marks an optional one.
type Row = (Op, &'static str, &'static str);

const BOTH_VERSIONS: &[Row] = &[
    (Op::ListUsers, "list-users", ""),
    (Op::NewUser, "new-user", "name admin?"),
    (Op::DeleteUser, "delete-user", "name"),
    (Op::ListKeys, "list-keys", ""),
    (Op::ListKeyUsers, "list-key-users", "key"),
    (Op::GrantKeyAccess, "grant-key-access", "key name"),
    (Op::RevokeKeyAccess, "revoke-key-access", "key name"),
    (Op::ChangePassphrase, "change-passphrase", "key"),
    (Op::SignText, "sign-text", "key"),
];

const VERSION_0: &[Row] = &[
    (Op::UserInfo, "get-user-properties", "name"),
    (Op::ModifyUser, "set-user-properties", "name admin? new-name?"),
    (Op::KeyUserInfo, "get-key-user-properties", "name key"),
    (Op::ModifyKeyUser, "set-key-user-properties", "name key key-admin?"),
    (Op::NewKey, "new-key", "name initial-key-admin?"),
    (Op::GetPublicKey, "get-public-key", "name"),
    (Op::DeleteKey, "delete-key", "name"),
    (Op::ModifyKey, "set-key-properties", "name new-name?"),
    (Op::SignData, "sign-data", "key"),
    (
        Op::SignRpm,
        "sign-rpm",
        "key rpm-name? rpm-epoch? rpm-version? rpm-release? rpm-arch? rpm-sigmd5? \
         import-signature? return-data?",
    ),
];

const VERSION_1: &[Row] = &[
    (Op::UserInfo, "user-info", "name"),
    (Op::ModifyUser, "modify-user", "name admin? new-name?"),
    (Op::KeyUserInfo, "key-user-info", "name key"),
    (Op::ModifyKeyUser, "modify-key-user", "name key key-admin?"),
    (
        Op::NewKey,
        "new-key",
        "key keytype? initial-key-admin? name-real? name-comment? name-email? expire-date?",
    ),
    (Op::ImportKey, "import-key", "key keytype? initial-key-admin?"),
    (Op::GetPublicKey, "get-public-key", "key"),
    (Op::DeleteKey, "delete-key", "key"),
    (Op::ModifyKey, "modify-key", "key new-name?"),
    (Op::ChangeKeyExpiration, "change-key-expiration", "key subkey? expire-date?"),
    (Op::ListBindingMethods, "list-binding-methods", ""),
    (Op::SignData, "sign-data", "key armor?"),
    (Op::SignGitTag, "sign-git-tag", "key"),
    (
        Op::SignRpm,
        "sign-rpm",
        "key rpm-name? rpm-epoch? rpm-version? rpm-release? rpm-arch? rpm-sigmd5? \
         import-signature? return-data? koji-instance? v3-signature? head-signing? \
         file-signing-key?",
    ),
    (
        Op::SignRpms,
        "sign-rpms",
        "key import-signature? return-data? koji-instance? v3-signature? head-signing? \
         file-signing-key?",
    ),
    (Op::Session, "chancery-session", ""),
];

const SUBREQUEST: &str = "id rpm-name? rpm-epoch? rpm-version? rpm-release? rpm-arch? rpm-sigmd5?";
const BOOLS: &str = "admin key-admin armor import-signature return-data v3-signature head-signing";
const BLOBS: &str = "id rpm-sigmd5";
const INNER: &str = "header-auth-sha512 payload-auth-sha512 header-auth-key payload-auth-key \
    password new-password passphrase new-passphrase file-signing-key-passphrase client-binding \
    server-binding subrequest-header-auth-key subrequest-payload-auth-key \
    subreply-header-auth-key subreply-payload-auth-key";

impl Op {
    pub fn payload_limit(self) -> u64 {
        match self {
            Self::ImportKey | Self::SignGitTag => 1 << 20,
            Self::SignText => 1 << 30,
            Self::SignRpm => 1 << 36,
            Self::SignData => 1 << 40,
            _ => 0,
        }
    }

    pub fn check_length(self, length: u64) -> Result<(), Malformed> {
        match self.payload_limit() {
            limit if length <= limit => Ok(()),
            0 => Err(Malformed("this operation takes no payload".into())),
            limit => Err(Malformed(format!(
                "the payload is too large: {length} bytes, where this operation takes {limit}"
            ))),
        }
    }
}

pub(super) fn check_outer(version: Version, fields: &Fields) -> Result<Op, Refusal> {
    if let Some(secret) = fields.names().find(|name| lists(INNER, name)) {
        let message = format!("`{secret}` belongs in the inner stream; the bridge has seen it");
        return Err(Malformed(message).into());
    }
    let name = fields.required_text("op", version)?;
    let own = if version == Version::Zero { VERSION_0 } else { VERSION_1 };
    let (op, _, allowed) =
        BOTH_VERSIONS.iter().chain(own).find(|row| row.1 == name).ok_or_else(|| {
            let number = u32::from_be_bytes(version.encode());
            let message = format!("Chancery has no operation `{name}` in version {number}");
            Refusal::new(status::UNKNOWN_OP, message)
        })?;
    check(version, fields, &format!("op user {allowed}"))?;
    Ok(*op)
}

pub fn check_subrequest(fields: &Fields) -> Result<(), Malformed> {
    check(Version::One, fields, SUBREQUEST)
}

pub fn check_inner(fields: &Fields) -> Result<(), Malformed> {
    match fields.names().find(|name| !lists(INNER, name)) {
        Some(name) => Err(Malformed(format!("the inner stream has no field `{name}`"))),
        None => Ok(()),
    }
}

fn check(version: Version, fields: &Fields, allowed: &str) -> Result<(), Malformed> {
    for name in fields.names() {
        if !lists(allowed, name) {
            return Err(Malformed(format!("this operation has no field `{name}`")));
        } else if lists(BOOLS, name) {
            fields.bool(name, version)?;
        } else if !lists(BLOBS, name) {
            fields.text(name, version)?;
        }
    }
    let mut required = allowed.split_whitespace().filter(|name| !name.ends_with('?'));
    required.try_for_each(|name| fields.required(name).map(drop))
}

fn lists(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|entry| entry.trim_end_matches('?') == name)
}
