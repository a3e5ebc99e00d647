//! The audit log as anyone can check it: the hash of a row, a checkpoint's signature, and an
//! export. Pure functions, which need no server.

mod checker;
pub(crate) mod checkpoint;
mod export;
pub(crate) mod hash;

pub use checker::Checker;
pub use checkpoint::parse as parse_checkpoint;
pub use export::verify as verify_export;
