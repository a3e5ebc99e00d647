//! What the tests share.

pub mod browser;
pub mod crashes;
pub mod http;
pub mod packages;
pub mod pki;
pub mod postgres;
pub mod process;
pub mod server;
pub mod split;
pub mod tiers;
pub mod tools;
pub mod visitor;
