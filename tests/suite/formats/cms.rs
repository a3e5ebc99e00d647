//! Bare CMS signatures, judged by `openssl cms`.

use std::{fs, path::Path};

use chancery::formats::{
    Fault,
    cms::{Hash, MAX_SIGNATURE, Signature},
    x509::{Chain, SignerId},
};
use openssl::sha::{sha256, sha512};
use proptest::{prelude::*, sample::Index};

use super::*;
use crate::support::{
    timestamps::Authority,
    tools::{seeded, succeed, tool},
};

const CONTENT: &[u8] = b"what is signed";
const P256: &str = "ec -pkeyopt ec_paramgen_curve:P-256";

fn openssl(dir: &Path, arguments: &str) {
    succeed(tool("openssl").current_dir(dir).args(arguments.split_whitespace()));
}

fn new_key(dir: &Path, algorithm: &str) -> Chain {
    openssl(dir, &format!("req -x509 -nodes -subj /CN=A -keyout key -out crt -newkey {algorithm}"));
    Chain::from_pem(&fs::read(dir.join("crt")).unwrap()).unwrap()
}

fn signed_by_openssl(dir: &Path, options: &str) -> Vec<u8> {
    fs::write(dir.join("in"), CONTENT).unwrap();
    let files = "-signer crt -inkey key -in in -outform DER -out sig";
    openssl(dir, &format!("cms -sign -binary {files} {options}"));
    fs::read(dir.join("sig")).unwrap()
}

#[test]
fn a_detached_signature_has_the_bytes_that_openssl_writes() {
    let dir = tempfile::tempdir().unwrap();
    let (dir, digest) = (dir.path(), sha256(CONTENT));
    for algorithm in ["rsa:2048", P256] {
        let chain = new_key(dir, algorithm);
        let read = |options| Signature::parse(&signed_by_openssl(dir, options)).unwrap();
        let theirs = signed_by_openssl(dir, "-noattr -nocerts");
        let signature = Signature::parse(&theirs).unwrap();
        let ours = Signature::detached(&chain, Hash::Sha256, signature.value()).unwrap();
        assert_eq!(ours.to_der().unwrap(), theirs);
        assert!(matches!(signature.signer_id(), Ok(SignerId::Issued { .. })));
        signature.verify_detached(&chain, &digest).unwrap();
        assert_refused(signature.verify_detached(&chain, &sha256(b"else")), "does not match");

        let by_id = read("-noattr -nocerts -keyid -md sha512");
        assert!(matches!(by_id.signer_id(), Ok(SignerId::KeyId(id)) if id.len() == 20));
        assert_eq!(by_id.hash().unwrap(), Hash::Sha512);
        by_id.verify_detached(&chain, &sha512(CONTENT)).unwrap();

        assert!(matches!(read("").signer_id(), Ok(SignerId::Key(_))));
        assert_refused(read("").verify_detached(&chain, &digest), "has attributes");
        assert_refused(read("-noattr -md sha1").hash(), "not SHA-256");
        assert_refused(Signature::parse(&[&theirs[..], &[0]].concat()), "damaged");
    }
    assert!(matches!(Signature::parse(&vec![0; MAX_SIGNATURE + 1]), Err(Fault::TooLarge(_))));
}

#[test]
fn a_mutated_signature_is_refused_or_is_written_back_as_it_came() {
    let dir = tempfile::tempdir().unwrap();
    let chain = new_key(dir.path(), P256);
    let samples = ["-noattr -nocerts", ""].map(|options| signed_by_openssl(dir.path(), options));
    proptest!(seeded(500), |(sample in 0..2usize, at: Index, byte: u8)| {
        let mut der = samples[sample].clone();
        *at.get_mut(&mut der) = byte;
        match Signature::parse(&der) {
            Ok(signature) => {
                prop_assert_eq!(signature.to_der().unwrap(), der);
                prop_assert!(matches!(signature.signer_id(), Ok(_) | Err(Fault::Invalid(_))));
                prop_assert!(signature.verify_detached(&chain, &sha256(b"else")).is_err());
            }
            Err(fault) => prop_assert!(matches!(fault, Fault::Invalid(_))),
        }
    });
}

#[test]
fn a_mutated_time_stamp_is_refused_or_leaves_a_signature_that_reads_back() {
    let dir = tempfile::tempdir().unwrap();
    new_key(dir.path(), P256);
    let signature = Signature::parse(&signed_by_openssl(dir.path(), "-noattr")).unwrap();
    let reply = Authority::new().reply(&signature.timestamp_request(7).unwrap());
    signature.clone().add_timestamp(&reply, 7).unwrap();
    assert_refused(signature.clone().add_timestamp(&reply, 8), "nonce");
    proptest!(seeded(300), |(at: Index, flip in 1..=255u8)| {
        let (mut reply, mut signature) = (reply.clone(), signature.clone());
        *at.get_mut(&mut reply) ^= flip;
        let added = signature.add_timestamp(&reply, 7);
        prop_assert!(matches!(added, Ok(()) | Err(Fault::Invalid(_))));
        let again = Signature::parse(&signature.to_der().unwrap()).unwrap();
        prop_assert_eq!(again.has_timestamp(), added.is_ok());
    });
}
