//! The routes of everything that guards a key or an account beyond its secret.

mod approvals;
mod key;
mod rules;
mod second_factor;
mod workloads;

use serde::Deserialize;
use utoipa::ToSchema;

use super::Routes;
use crate::protocol::{Page, Passphrase};

pub fn routes() -> Routes {
    Routes::new()
        .merge(rules::routes())
        .merge(key::routes())
        .merge(approvals::routes())
        .merge(workloads::routes())
        .merge(second_factor::routes())
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct OwnPassphrase {
    /// The caller's own.
    passphrase: Option<Passphrase>,
}

/// A list that is short enough to come whole.
fn whole<T>(items: Vec<T>) -> Page<T> {
    Page { items, next: None }
}
