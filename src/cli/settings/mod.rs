//! Settings that several commands share. Each is a flag, a `CHANCERY_*` variable and a key in the
//! optional TOML file, and they win in that order.

mod file;
mod logging;
mod master_key;
mod storage;
mod values;

pub use file::parse;
pub use logging::Logging;
pub use storage::Storage;
pub use values::{network, secret, size};
