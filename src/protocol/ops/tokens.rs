//! Operations on signing tokens.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::signing::SignOperation;
use crate::protocol::{Id, KeyName, Label, Page, PageLimit, Secret, Time, UserName, operation};

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Token {
    pub id: Id,
    pub name: Label,
    pub key: KeyName,
    /// The user whose grant it was made from.
    pub user: UserName,
    pub operations: Vec<SignOperation>,
    pub created: Time,
    pub expires: Time,
    pub last_used: Option<Time>,
}

/// Needs the caller's passphrase.
#[derive(Deserialize, Serialize)]
pub struct CreateToken {
    pub key: KeyName,
    pub name: Label,
    /// All of them, if absent.
    pub operations: Option<Vec<SignOperation>>,
    /// In a year, if absent.
    pub expires: Option<Time>,
}
operation!(CreateToken, "create-token" -> NewToken, key: key, target: name);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct NewToken {
    /// Shown this once. The vault cannot show it again.
    pub token: Secret,
    #[serde(flatten)]
    pub details: Token,
}

/// The caller's own tokens and those of the keys that they administer, newest first.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListTokens {
    /// Only this key's.
    pub key: Option<KeyName>,
    /// The previous page's `next`.
    pub cursor: Option<String>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListTokens, "list-tokens" -> Page<Token>, key: key);

#[derive(Deserialize, Serialize)]
pub struct GetToken {
    pub id: Id,
}
operation!(GetToken, "get-token" -> Token, target: id);

#[derive(Deserialize, Serialize)]
pub struct RevokeToken {
    pub id: Id,
}
operation!(RevokeToken, "revoke-token" -> (), target: id);
