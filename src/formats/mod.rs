//! File and signature formats, as pure functions over readers and writers. They hold no private
//! key and read no database. They may use `text_file`.

mod key_pairs;
pub mod openpgp;
pub mod rpm;

pub(crate) use key_pairs::DigestSigner;
#[cfg(feature = "server")]
pub(crate) use key_pairs::{KeyFault, KeyPairs};
