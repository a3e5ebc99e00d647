//! The formats of the service, included by path, and what its fuzz targets share.

#![allow(dead_code, unused_imports)]

#[path = "../../src/text_file.rs"]
mod text_file;

#[path = "../../src/formats"]
pub mod formats {
    pub mod cms;
    pub mod compression;
    mod contents;
    mod fault;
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
    pub(crate) use key_pairs::{DigestSigner, KeyFault, KeyPairs};
}

#[path = "../../src/vault"]
mod vault {
    pub mod keyring {
        mod arrival;
        mod repair;

        pub mod sealed {
            mod generate;
            mod import;
            mod private_key;
            mod secret_key;
            mod unlock;

            pub use secret_key::SecretKey;
        }
    }
}

pub mod file_signatures;

use std::{sync::LazyLock, time::SystemTime};

pub use formats::{image, openpgp, ostree};
pub use vault::keyring::sealed::SecretKey;

use openpgp::{Algorithm, Signer};

pub static SIGNER: LazyLock<Signer> = LazyLock::new(|| {
    let now = SystemTime::now();
    SecretKey::generate(Algorithm::Ed25519, "Fuzz", now, None).unwrap().signer(now).unwrap()
});

/// Bad input must be blamed on the input. An internal error would reach the caller as a 500.
#[track_caller]
pub fn unless_refused<T>(result: openpgp::Result<T>) -> Option<T> {
    if let Err(error @ (openpgp::Error::Internal(_) | openpgp::Error::Io(_))) = &result {
        panic!("the service took the blame: {error}");
    }
    result.ok()
}

/// The same for the formats that share one error.
#[track_caller]
pub fn unless_invalid<T>(result: Result<T, formats::Fault>) -> Option<T> {
    if let Err(fault @ (formats::Fault::Internal(_) | formats::Fault::Io(_))) = &result {
        panic!("the service took the blame: {fault}");
    }
    result.ok()
}
