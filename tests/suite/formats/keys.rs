//! Generated keys through their life: signing, expiry, export and revocation.

use chancery::openpgp::{Algorithm, Error, PublicKey, SecretKey, Signature};

use super::*;
use crate::support::packages::*;

const DATA: &[u8] = b"<repomd>\r\n\0\xFF</repomd>\n";

fn detached(signer: &Signer, time: SystemTime) -> Signature {
    signer.sign_detached(&mut &*DATA, time).unwrap()
}

fn packets(bytes: &[u8]) -> String {
    let listing = Gpg::empty().run(&["--list-packets", file_with(bytes).path().to_str().unwrap()]);
    String::from_utf8(listing).unwrap()
}

#[test]
fn every_algorithm_makes_signatures_that_gpg_and_sqv_accept() {
    for algorithm in Algorithm::ALL {
        assert_eq!(serde_json::to_value(algorithm).unwrap(), algorithm.to_string());
        assert_eq!(algorithm.to_string().parse::<Algorithm>().unwrap(), algorithm);
        let stored = generate(algorithm).to_bytes().unwrap();
        let signer = SecretKey::from_bytes(&stored).unwrap().signer(now()).unwrap();
        let (public, signature) = (armored(&signer), detached(&signer, now()));
        let gpg = Gpg::trusting(&public);
        for form in [signature.bytes(), signature.armored().unwrap().as_bytes()] {
            assert!(gpg.accepts_detached(form, DATA) && sqv_accepts(&public, form, DATA));
            signer.public().verify_detached(form, &mut &*DATA).unwrap();
            assert_refused(signer.public().verify_detached(form, &mut &DATA[1..]), "not match");
        }
        let info = PublicKey::from_bytes(public.as_bytes()).unwrap().info().unwrap();
        assert_eq!(info.algorithm, algorithm.to_string());
        assert_eq!(info.signing_fingerprint, info.fingerprint, "the primary key signs");
        assert_eq!(signature.issuer().unwrap(), info.fingerprint);
    }
}

/// One number in 256 starts with a zero byte, which OpenPGP leaves out. Sequoia is the judge here,
/// and shares no arithmetic with the OpenSSL that signs.
#[test]
fn curve_keys_and_signatures_are_good_whatever_their_numbers_start_with() {
    for algorithm in [Algorithm::Ed25519, Algorithm::NistP256] {
        for _ in 0..600 {
            let stored = generate(algorithm).to_bytes().unwrap();
            let signer = SecretKey::from_bytes(&stored).unwrap().signer(now()).unwrap();
            let signature = detached(&signer, now());
            signer.public().verify_detached(signature.bytes(), &mut &*DATA).unwrap();
        }
    }
}

#[test]
fn keys_and_signatures_suit_the_oldest_verifiers() {
    let (public, signature) = (armored(&RSA), detached(&RSA, now()));
    for listing in [packets(signature.bytes()), packets(public.as_bytes())] {
        for wanted in ["version 4", "digest algo 8", "(issuer key ID", "(sig created"] {
            assert!(listing.contains(wanted) && !listing.contains("critical"), "{listing}");
        }
    }
    for (text, label) in [(public, "PUBLIC KEY BLOCK"), (signature.armored().unwrap(), "SIGNATURE")]
    {
        assert!(text.ends_with(&format!("\n-----END PGP {label}-----\n")));
        let crc = text.lines().nth_back(1).unwrap();
        assert!(crc.starts_with('=') && crc.len() == 5, "{text}");
    }
}

#[test]
fn a_new_key_is_not_from_the_future_for_a_clock_that_is_behind() {
    let key = SecretKey::generate(Algorithm::Ed25519, "Release", now(), None).unwrap();
    let behind = now().duration_since(SystemTime::UNIX_EPOCH).unwrap().as_secs() - 60;
    let public = file_with(key.public().armored().unwrap().as_bytes());
    let path = public.path().to_str().unwrap();
    Gpg::empty().run(&["--faked-system-time", &behind.to_string(), "--import", path]);
}

#[test]
fn an_expired_key_refuses_to_sign_until_it_is_extended_and_old_signatures_still_verify() {
    let (born, end) = (now() - 10 * DAY, now() - DAY);
    let key = SecretKey::generate(Algorithm::Rsa2048, "Release", born, Some(end)).unwrap();
    let signer = key.signer(born).unwrap();
    let old = detached(&signer, born + DAY);
    assert_refused(key.signer(now()), "chancery key extend");
    assert!(matches!(signer.clear_sign(b"text", now()), Err(Error::Expired)));
    assert_refused(key.with_expiry(Some(end), now()), "in the past");

    // Twice in one second: the later change must win.
    let key = key.with_expiry(None, now()).unwrap();
    assert_eq!(key.public().info().unwrap().expires, None);
    let key = key.with_expiry(Some(now() + DAY), now()).unwrap();
    assert!(key.public().info().unwrap().expires.is_some_and(|end| end > now() + DAY / 2));
    let signer = key.signer(now()).unwrap();
    let public = armored(&signer);
    for signature in [old, detached(&signer, now())] {
        assert!(Gpg::trusting(&public).accepts_detached(signature.bytes(), DATA));
        assert!(sqv_accepts(&public, signature.bytes(), DATA));
        key.public().verify_detached(signature.bytes(), &mut &*DATA).unwrap();
    }
    RpmKeyring::trusting(&public).assert_accepts(&sign(&sample_rpm(), &signer));
}

#[test]
fn gpg_signs_with_an_exported_key() {
    let key = generate(Algorithm::Rsa2048);
    let exported = key.export(b"way out").unwrap();
    assert!(matches!(
        SecretKey::import(exported.as_bytes(), None, false, now()),
        Err(Error::WrongPassphrase)
    ));
    let (gpg, exported, data) = (Gpg::empty(), file_with(exported.as_bytes()), file_with(DATA));
    gpg.run(&["--passphrase", "way out", "--import", exported.path().to_str().unwrap()]);
    let data = data.path().to_str().unwrap();
    let signature = gpg.run(&["--passphrase", "way out", "-o", "-", "--detach-sign", data]);
    key.public().verify_detached(&signature, &mut &*DATA).unwrap();
}

#[test]
fn the_revocation_certificate_revokes_the_key() {
    let key = generate(Algorithm::Ed25519);
    let signature = detached(&key.signer(now()).unwrap(), now());
    let gpg = Gpg::trusting(&key.public().armored().unwrap());
    let revocation = file_with(key.revocation_certificate(now()).unwrap().unwrap().as_bytes());
    gpg.run(&["--import", revocation.path().to_str().unwrap()]);
    assert!(String::from_utf8(gpg.run(&["--with-colons", "-k"])).unwrap().contains("pub:r:"));
    let revoked = PublicKey::from_bytes(&gpg.run(&["--export"])).unwrap();
    assert_refused(revoked.verify_detached(signature.bytes(), &mut &*DATA), "revoked");
}

#[test]
fn a_signature_made_after_the_key_expired_is_bad_even_right_after_a_good_one() {
    let lasting =
        SecretKey::generate(Algorithm::Ed25519, "Release", now() - 9 * DAY, None).unwrap();
    let ended = lasting.with_expiry(Some(now() - DAY), now() - 8 * DAY).unwrap().public();
    let signer = lasting.signer(now()).unwrap();
    let check = |time| ended.verify_detached(detached(&signer, time).bytes(), &mut &*DATA);
    check(now() - 2 * DAY).unwrap();
    assert_refused(check(now()), "expired");
}

#[test]
fn another_keys_signature_is_refused_and_names_its_issuer() {
    let signature = detached(&RSA, now());
    let verdict = ED25519.public().verify_detached(signature.bytes(), &mut &*DATA);
    assert_refused(verdict, &RSA.public().fingerprint());
}
