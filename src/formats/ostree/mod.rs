//! ostree commits, and the detached metadata beside them that holds their signatures.

mod commit;
mod detached;
mod gvariant;

pub use commit::{Commit, MAX_COMMIT, is_ref_name};
pub use detached::Detached;
