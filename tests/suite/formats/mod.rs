//! The RPM and OpenPGP formats, judged by rpm, rpmsign, gpg and Sequoia's tools.

mod bare_headers;
mod cms;
mod compression;
mod costs;
pub mod craft;
mod damaged;
mod ima;
mod images;
mod import;
mod keys;
mod modules;
mod mutants;
mod ostree;
mod packages;
mod payloads;
mod pe;
mod readings;
mod repositories;
mod signers;
mod text;

use std::{
    sync::LazyLock,
    time::{Duration, SystemTime},
};

use chancery::{
    openpgp::{Algorithm, SecretKey, Signer},
    rpm::{self, Head, SignOptions},
};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

static RSA: LazyLock<Signer> = LazyLock::new(|| signer(Algorithm::Rsa2048));
static ED25519: LazyLock<Signer> = LazyLock::new(|| signer(Algorithm::Ed25519));

fn now() -> SystemTime {
    SystemTime::now()
}

fn generate(algorithm: Algorithm) -> SecretKey {
    SecretKey::generate(algorithm, "Release <release@example.org>", now() - DAY, None).unwrap()
}

fn signer(algorithm: Algorithm) -> Signer {
    generate(algorithm).signer(now()).unwrap()
}

fn armored(signer: &Signer) -> String {
    signer.public().armored().unwrap()
}

fn try_sign(package: &[u8], signer: &Signer, options: SignOptions) -> rpm::Result<Vec<u8>> {
    let mut payload = package;
    let head = Head::read(&mut payload)?;
    let signed = rpm::sign(&head, Some(&mut payload), signer, options, now())?;
    assert_eq!(signed.changed, signed.prefix != head.prefix());
    Ok([&signed.prefix, &package[head.main_header_offset()..]].concat())
}

fn sign(package: &[u8], signer: &Signer) -> Vec<u8> {
    try_sign(package, signer, SignOptions::default()).unwrap()
}

fn verify(mut package: &[u8], signer: &Signer) -> rpm::Result<()> {
    let head = Head::read(&mut package)?;
    rpm::verify(&head, &mut package, signer.public()).map(drop)
}

#[track_caller]
fn assert_refused<T, E: ToString>(result: Result<T, E>, cause: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(cause), "expected {cause:?} in: {message}");
}
