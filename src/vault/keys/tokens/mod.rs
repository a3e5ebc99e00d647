//! Signing tokens. Each holds its own wrap of one key's secret, so using it costs no password
//! hash, and deleting its row takes that wrap away.

mod manage;
mod rights;
mod room;

pub use manage::issue;
pub use rights::{authenticate, unlock};
pub use room::require_small_rules;

use crate::{
    protocol::ops::{
        signing::SignOperation,
        tokens::{CreateToken, GetToken, ListTokens, RevokeToken},
    },
    vault::{
        call::{Handler, handler},
        db::json_column,
    },
};

const PREFIX: &str = "cht";

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<CreateToken>(),
    handler::<GetToken>(),
    handler::<ListTokens>(),
    handler::<RevokeToken>(),
];

json_column!(Vec<SignOperation>);
