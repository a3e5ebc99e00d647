//! The top-level paths that earlier releases had. Programs that use them still compile.

pub use crate::formats::rpm;

pub mod openpgp {
    pub use crate::formats::openpgp::*;
    #[cfg(feature = "server")]
    pub use crate::vault::keyring::SecretKey;
}

pub mod saved {
    pub use crate::text_file::*;
}
