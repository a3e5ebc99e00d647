//! What the sections share: a server, the peer, packages to sign, clocks and the report.
//! The fixtures and outside judges are the test suite's own.

pub mod corpus;
#[allow(dead_code)]
#[path = "../../../tests/suite/formats/craft.rs"]
pub mod craft;
#[path = "../../../tests/suite/support/crashes.rs"]
pub mod crashes;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/hsm.rs"]
pub mod hsm;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/http.rs"]
mod http;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/issuer.rs"]
pub mod issuer;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/modules.rs"]
pub mod modules;
#[path = "../../../tests/suite/support/overload.rs"]
pub mod overload;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/packages.rs"]
pub mod packages;
pub mod peer;
#[path = "../../../tests/suite/support/pki.rs"]
pub mod pki;
#[path = "../../../tests/suite/support/port.rs"]
mod port;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/postgres.rs"]
pub mod postgres;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/process.rs"]
mod process;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/programs.rs"]
pub mod programs;
pub mod report;
pub mod server;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/stand_in.rs"]
mod stand_in;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/tools.rs"]
pub mod tools;

use std::time::Instant;

use tempfile::TempDir;

/// A directory on the build's disk: `/tmp` may be memory, where a sync costs nothing.
pub fn scratch() -> TempDir {
    TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

/// The number in `CHANCERY_BENCH_{name}`, by which a long section is shortened.
pub fn setting(name: &str, default: usize) -> usize {
    let variable = format!("CHANCERY_BENCH_{name}");
    std::env::var(&variable).map_or(default, |number| number.parse().expect(&variable))
}

/// How long some work takes, in seconds.
pub fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

pub fn median(samples: impl IntoIterator<Item = f64>) -> f64 {
    percentile(samples, 50)
}

pub fn percentile(samples: impl IntoIterator<Item = f64>, percent: usize) -> f64 {
    let mut samples = Vec::from_iter(samples);
    samples.sort_by(f64::total_cmp);
    samples[samples.len() * percent / 100]
}
