//! Who is calling: users, and their passwords, sessions, second factors and certificates, and the
//! identities of CI jobs. It opens no key. It may use `trust_store` and what lies below that.

pub mod certificates;
pub mod guesses;
pub mod password;
pub mod personal_tokens;
pub mod second_factor;
pub mod sessions;
pub mod setup;
pub mod users;
pub mod workloads;

pub use guesses::{Attempt, Guess, Guesses};
pub use users::UserRow;

use crate::vault::call::Handler;

pub static OPERATIONS: &[&[Handler]] = &[
    certificates::OPERATIONS,
    personal_tokens::OPERATIONS,
    second_factor::OPERATIONS,
    sessions::OPERATIONS,
    setup::OPERATIONS,
    users::OPERATIONS,
];
