//! File and signature formats, as pure functions over readers and writers. They hold no private
//! key and read no database. They may use `text_file`.

pub mod cms;
pub mod compression;
mod contents;
mod fault;
mod file_type;
pub mod ima;
pub mod image;
mod key_pairs;
pub mod module;
pub mod openpgp;
pub mod ostree;
pub mod pe;
pub mod repository;
pub mod rpm;
pub mod x509;

pub use contents::Contents;
pub use fault::Fault;
pub(crate) use file_type::FileType;
#[cfg(feature = "server")]
pub(crate) use key_pairs::KeyPairs;
pub(crate) use key_pairs::{DigestSigner, KeyFault};
