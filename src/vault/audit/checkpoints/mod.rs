//! Signed checkpoints of the log. Anyone who can write the database can redo the hash chain, so
//! each instance signs it, with a key and a memory that are kept outside the database.

mod checkpointer;
mod key;
pub(in crate::vault) mod stored;

pub(crate) use checkpointer::verify_in_full;
pub use checkpointer::{CHECKPOINT_FILE, Checkpointer, KEY_FILE, verify_database};
