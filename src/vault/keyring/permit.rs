//! The three uses of a stored private key, and what the keyring demands for each.
//!
//! The checks live in the areas above, which the keyring cannot name. So it only declares each use,
//! and the file that makes the check says which type is its permit. Rust allows one such statement
//! for each use, and a permit's fields are private to that file. Only a passed check can make one.

use super::{KeySecret, StoredKey};

/// Signing what a caller sent. `signing/permit.rs` makes its permit.
pub enum Signing {}

/// Making new self-signatures, or certifying a successor. `policy/gate.rs` makes its permit.
pub enum SelfSigning {}

/// Handing out the private key. `policy/gate.rs` makes its permit.
pub enum Exporting {}

pub trait KeyUse {
    type Permit;

    /// The one key that the permit is for, and the secret that the caller unlocked.
    fn key(permit: &Self::Permit) -> (&StoredKey, &KeySecret);
}

pub(super) type PermitFor<U> = <U as KeyUse>::Permit;
