//! Settings that the server and the maintenance commands share. Each is a flag, a `CHANCERY_*`
//! variable and a key in the optional TOML file, and they win in that order.

mod master_key;
mod secret;
mod storage;

pub(super) use secret::secret;
pub(super) use storage::Storage;
