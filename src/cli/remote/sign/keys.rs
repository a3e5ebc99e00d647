//! The keys of one run of `chancery sign`: a connection with its own credential for each, and their
//! fingerprints.

use super::command::Batch;
use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{Access, Place},
    },
    client::{Connection, Kind},
};

pub const ONLY_PACKAGES: &str = "only packages take several keys at once; run this once for each \
    key, with an --output of its own";

pub fn connect(kind: Kind, batch: &Batch) -> Outcome<Vec<Connection>> {
    let of = batch.key.len();
    if of > 1 && !matches!(kind, Kind::Rpm(_)) {
        return Err(Failure::Usage(ONLY_PACKAGES.into()));
    }
    if ![0, of].contains(&batch.fingerprint.len()) {
        return Err(Failure::Usage("give --fingerprint once for each key, in their order".into()));
    }
    let connect =
        |(index, key)| batch.server.connect_for(Access::Signing(key), Place { index, of });
    batch.key.iter().enumerate().map(connect).collect()
}

pub fn check_fingerprints(actual: &[String], wanted: &[String]) -> Outcome {
    if actual.iter().enumerate().any(|(at, key)| actual.iter().take(at).any(|it| it == key)) {
        return Err(Failure::Usage("the same key is given twice".into()));
    }
    for (actual, wanted) in actual.iter().zip(wanted) {
        if wanted.replace([' ', ':'], "").to_uppercase().trim().trim_start_matches("0X") != actual {
            return Err(Failure::Failed(format!(
                "the server's key has the fingerprint {actual}, not the one given; nothing was signed"
            )));
        }
    }
    Ok(())
}
