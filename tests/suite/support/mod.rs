//! What the tests share.

pub mod bridged;
pub mod browser;
pub mod commands;
pub mod crashes;
pub mod fresh;
pub mod http;
pub mod issuer;
pub mod keys;
pub mod manual;
pub mod overload;
pub mod packages;
pub mod pki;
pub mod port;
pub mod postgres;
pub mod process;
pub mod second_factor;
pub mod server;
pub mod signing;
pub mod site;
pub mod stand_in;
pub mod storage;
pub mod tiers;
pub mod tools;
pub mod visitor;
