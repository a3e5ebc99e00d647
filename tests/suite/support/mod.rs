//! What the tests share.

pub mod packages;
pub mod tools;
