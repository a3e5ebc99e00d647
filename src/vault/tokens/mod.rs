//! Signing tokens. Each holds its own wrap of one key's secret, so using it costs no password
//! hash, and deleting its row takes that wrap away.

mod manage;
mod rights;

pub use manage::{after, issue};
pub use rights::{TokenRights, authenticate};

use super::{
    db::json_column,
    dispatch::{Handler, handler},
};
use crate::protocol::{
    Id,
    ops::{
        signing::SignOperation,
        tokens::{CreateToken, GetToken, ListTokens, RevokeToken},
    },
};

const PREFIX: &str = "cht";

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<CreateToken>(),
    handler::<GetToken>(),
    handler::<ListTokens>(),
    handler::<RevokeToken>(),
];

json_column!(Vec<SignOperation>);

fn context(token: &Id, key: &Id, user: &Id) -> String {
    format!("token {token} {key} {user}")
}
