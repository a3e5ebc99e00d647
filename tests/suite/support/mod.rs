//! What the tests share.

pub mod packages;
pub mod pki;
pub mod tools;
