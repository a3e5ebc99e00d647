//! What the tests share.

pub mod packages;
pub mod pki;
pub mod tools;
pub mod http;
pub mod process;
pub mod server;
