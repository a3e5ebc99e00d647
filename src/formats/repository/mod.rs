//! The metadata of dnf and apt repositories, read for one thing: which files it vouches for, and
//! with which digests. Every reader streams, in bounded memory.

pub mod apt;
pub mod dnf;
mod listed;
mod paragraphs;

pub use listed::{Algorithm, Checking, Listed};

/// The longest line of an apt index, and the longest tag or text in dnf's XML.
pub const MAX_PIECE: usize = 1 << 20;
