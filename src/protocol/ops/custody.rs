//! Operations that take a key out of the vault, or bring a deleted one back.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::keys::Key;
use crate::protocol::{Id, KeyName, Page, PageLimit, Passphrase, Secret, Time, operation};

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
