//! Operations on keys.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::signing::SignOperation;
use crate::{
    formats::openpgp::{Algorithm, KeyInfo},
    protocol::{
        Id, KeyName, Label, Page, PageLimit, Passphrase, Secret, Time, UserName, kinds::KeyFormat,
        operation,
    },
};

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Key {
    pub name: KeyName,
    #[serde(default)]
    pub format: KeyFormat,
    /// An X.509 key's is the SHA-256 of its public key in DER.
    pub fingerprint: String,
    /// The fingerprint of the part that signs: the key's own, or a subkey's.
    pub signing_fingerprint: String,
    pub algorithm: String,
    /// For an X.509 key, the subject of its certificate.
    pub user_id: String,
    pub created: Time,
    pub expires: Option<Time>,
    pub disabled: bool,
    /// A key admin has stopped it from signing.
    #[serde(default)]
    pub frozen: bool,
    pub exportable: bool,
    /// Which versions of rpm accept its signatures.
    pub rpm_support: String,
    /// The caller's grant on it, if they have one.
    pub role: Option<Role>,
    /// The HSM that holds its private half.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hsm: Option<String>,
    /// Its label there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hsm_key: Option<String>,
    /// It signs nothing until a key admin has entered the HSM's PIN again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hsm_pin_refused: bool,
    /// Since then it signs nothing. Its signatures stay good.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retired: Option<Time>,
    /// Since then its revocation is published.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revoked: Option<Time>,
    /// From when a revoked key may have been in other hands.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compromised: Option<Time>,
    /// The key that it succeeds. Lists leave this and `successor` out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub predecessor: Option<KeyName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub successor: Option<KeyName>,
}

impl Key {
    /// An enabled key that cannot be exported, as one without a grant sees it.
    pub fn described(name: KeyName, info: KeyInfo) -> Self {
        Self {
            name,
            format: KeyFormat::OpenPgp,
            fingerprint: info.fingerprint,
            signing_fingerprint: info.signing_fingerprint,
            algorithm: info.algorithm,
            user_id: info.user_id,
            created: info.created.into(),
            expires: info.expires.map(Into::into),
            disabled: false,
            frozen: false,
            exportable: false,
            rpm_support: info.rpm_support,
            role: None,
            hsm: None,
            hsm_key: None,
            hsm_pin_refused: false,
            retired: None,
            revoked: None,
            compromised: None,
            predecessor: None,
            successor: None,
        }
    }

    #[cfg(feature = "server")]
    pub(crate) fn is_version_6(&self) -> bool {
        self.format.is_open_pgp() && self.fingerprint.len() == 64
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    User,
    KeyAdmin,
}

/// Generates a key, imports the one in `secret_key`, or adopts the one in an HSM.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateKey {
    pub name: KeyName,
    /// The first key admin's passphrase.
    pub passphrase: Passphrase,
    /// `openpgp` unless given.
    #[serde(default, skip_serializing_if = "KeyFormat::is_open_pgp")]
    pub format: KeyFormat,
    /// For an X.509 key's self-signed certificate, such as `CN=Example Secure Boot`. The key's name
    /// unless given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    /// `rsa4096` unless given.
    pub algorithm: Option<Algorithm>,
    /// Such as `Example Release Key <release@example.org>`. The key's name unless given.
    pub user_id: Option<String>,
    /// Never, unless given.
    pub expires: Option<Time>,
    /// The first key admin. The caller, unless given.
    pub initial_admin: Option<UserName>,
    /// Whether a key admin may export the private key later. It cannot be changed.
    #[serde(default)]
    pub exportable: bool,
    /// A secret key to import: armored or PEM, or binary or PKCS#12 in base64.
    pub secret_key: Option<Secret>,
    /// The passphrase that protects `secret_key`.
    pub secret_key_passphrase: Option<Secret>,
    /// Renews an imported key's self-signatures when they use SHA-1, lack the signing flag, or have
    /// critical subpackets that rpm refuses.
    #[serde(default)]
    pub repair: bool,
    /// What the key is for: its rule `operations`, which a key admin can change later. It may sign
    /// anything, unless given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "crate::protocol::typed::list::optional_array")]
    pub operations: Option<Vec<SignOperation>>,
    /// Keeps the private key in the HSM that has this name in the vault's settings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hsm: Option<String>,
    /// That HSM's user PIN.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hsm_pin: Option<Secret>,
    /// Adopts the HSM's key with this label, in place of generating one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hsm_key: Option<Label>,
    /// An adopted OpenPGP key's public key, so that its fingerprint stays, or the certificates of
    /// an adopted or imported X.509 key. It is text, or binary in base64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate: Option<String>,
}
operation!(CreateKey, "create-key" -> Key, key: name);

impl CreateKey {
    /// A new key with every default.
    pub fn named(name: KeyName, passphrase: Passphrase) -> Self {
        Self {
            name,
            passphrase,
            format: KeyFormat::OpenPgp,
            subject: None,
            algorithm: None,
            user_id: None,
            expires: None,
            initial_admin: None,
            exportable: false,
            secret_key: None,
            secret_key_passphrase: None,
            repair: false,
            operations: None,
            hsm: None,
            hsm_pin: None,
            hsm_key: None,
            certificate: None,
        }
    }

    #[cfg(feature = "server")]
    pub(crate) fn user_id(&self) -> &str {
        self.user_id.as_deref().unwrap_or(self.name.as_str())
    }
}

/// Keys in the order of their names: all for an admin, else those that the caller has a grant on.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListKeys {
    /// Part of a name or fingerprint.
    pub search: Option<String>,
    /// The previous page's `next`.
    pub cursor: Option<KeyName>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListKeys, "list-keys" -> Page<Key>);

/// The keys that the caller's credential is for, by name. Retired and revoked ones are left out.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListSigningKeys {
    /// The previous page's `next`.
    pub cursor: Option<KeyName>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListSigningKeys, "list-signing-keys" -> Page<SigningKey>);

/// Only what anyone who knows the key's name can fetch.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct SigningKey {
    pub name: KeyName,
    pub format: KeyFormat,
    /// The armored public key, or the certificates in PEM.
    pub public_key: String,
}

#[derive(Deserialize, Serialize)]
pub struct GetKey {
    pub key: KeyName,
}
operation!(GetKey, "get-key" -> Key, key: key);

/// The armored public key. Anyone may ask.
#[derive(Deserialize, Serialize)]
pub struct GetPublicKey {
    pub key: KeyName,
}
operation!(GetPublicKey, "get-public-key" -> String, key: key);

/// The armored public key, followed by those of its successors. Anyone may ask.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
pub(crate) struct GetPublishedKeys {
    pub key: KeyName,
}
#[cfg(feature = "server")]
operation!(GetPublishedKeys, "get-published-keys" -> String, key: key);

#[derive(Deserialize, Serialize)]
pub struct GetRevocationCertificate {
    pub key: KeyName,
}
operation!(GetRevocationCertificate, "get-revocation-certificate" -> String, key: key);

#[derive(Deserialize, Serialize)]
pub struct UpdateKey {
    pub key: KeyName,
    pub changes: KeyChanges,
}
operation!(UpdateKey, "update-key" -> Key, key: key);

/// What is left out stays as it is.
#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct KeyChanges {
    pub name: Option<KeyName>,
    /// A disabled key signs nothing. Its public key stays published.
    pub disabled: Option<bool>,
}

/// Needs a key admin's passphrase.
#[derive(Deserialize, Serialize)]
pub struct SetKeyExpiry {
    pub key: KeyName,
    /// Never, if absent.
    pub expires: Option<Time>,
}
operation!(SetKeyExpiry, "set-key-expiry" -> Key, key: key);

#[derive(Deserialize, Serialize)]
pub struct DeleteKey {
    pub key: KeyName,
}
operation!(DeleteKey, "delete-key" -> (), key: key);

/// The armored secret key. Needs a key admin's passphrase, and a key that was made exportable.
#[derive(Deserialize, Serialize)]
pub struct ExportKey {
    pub key: KeyName,
    pub export_passphrase: Passphrase,
}
operation!(ExportKey, "export-key" -> Secret, key: key);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct DeletedKey {
    pub id: Id,
    pub name: KeyName,
    pub fingerprint: String,
    pub deleted: Time,
    /// Until then it can be undeleted. After that it is destroyed.
    pub kept_until: Time,
}

/// The keys that can still be undeleted.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListDeletedKeys {
    /// The previous page's `next`.
    pub cursor: Option<Id>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListDeletedKeys, "list-deleted-keys" -> Page<DeletedKey>);

/// Brings a key back with its grants and tokens.
#[derive(Deserialize, Serialize)]
pub struct UndeleteKey {
    pub id: Id,
    /// Its old name, unless given.
    pub name: Option<KeyName>,
}
operation!(UndeleteKey, "undelete-key" -> Key, target: id);
