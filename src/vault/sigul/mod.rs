//! Sigul in both directions: serving its clients, and standing in front of one of its servers.

pub mod mirror;
pub mod server;
