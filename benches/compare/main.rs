//! Chancery beside its peers, in one run: `cargo bench --bench compare [-- SECTION...]`.
//! Each section is one file, and prints each ratio beside its target. `docs/benchmark-method.md`
//! has the method. `CHANCERY_BENCH_BINARY` names another binary to measure.

#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod batch;
mod chain;
mod changeset;
mod crash;
mod crowd;
mod harness;
mod hsm;
mod ima;
mod large;
mod modules;
mod overload;
mod pe;
mod portal;
mod rest;
mod revocation;
mod rules;
mod split;
mod two_keys;

use std::{env, process::ExitCode};

const SECTIONS: &[(&str, fn())] = &[
    // Signing beside rpmsign and openssl.
    ("rest", rest::run),
    ("rest-memory", rest::memory),
    ("batch", batch::run),
    ("large", large::run),
    // A kernel image beside sbsign.
    ("pe", pe::run),
    // A key in SoftHSM beside that token alone.
    ("hsm", hsm::run),
    // Two keys in one run beside a run for each.
    ("two-keys", two_keys::run),
    // Kernel modules beside sign-file.
    ("modules", modules::run),
    // File signatures beside evmctl.
    ("ima", ima::run),
    // Pages of a large installation beside a small one.
    ("portal", portal::run),
    // Three processes beside one.
    ("split", split::run),
    // Verifying beside svnadmin dump.
    ("changeset", changeset::run),
    // The ev policy beside offline.
    ("revocation", revocation::run),
    // A batch with rules beside one without.
    ("rules", rules::run),
    // Small signatures among the worst inputs, beside those on an idle server.
    ("overload", overload::run),
    // Under strain. These are long, and each has a variable that shortens it.
    ("chain", chain::run),
    ("crash", crash::run),
    ("crowd", crowd::run),
];

fn main() -> ExitCode {
    chancery::cli::install_tls_provider();
    if env::var_os(hsm::ALONE).is_some() {
        hsm::print_own_rate();
        return ExitCode::SUCCESS;
    }
    // Cargo adds options of its own, such as --bench.
    let wanted: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names: Vec<&str> = SECTIONS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no section {unknown}; choose from {}", names.join(", "));
        return ExitCode::from(2);
    }
    harness::report::machine();
    for (name, run) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n{name}");
            run();
        }
    }
    ExitCode::SUCCESS
}
