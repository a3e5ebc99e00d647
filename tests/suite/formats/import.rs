//! Importing keys as GnuPG really exports them.

use chancery::openpgp::{self, Error, PublicKey, SecretKey, Signature};
use proptest::{prelude::*, sample::Index};

use super::*;
use crate::support::{packages::*, tools::seeded};

fn import(bytes: &[u8]) -> openpgp::Result<SecretKey> {
    SecretKey::import(bytes, None, false, now())
}

#[track_caller]
fn assert_signs(key: &SecretKey) {
    let signer = SecretKey::from_bytes(&key.to_bytes().unwrap()).unwrap().signer(now()).unwrap();
    let (public, signature) =
        (armored(&signer), signer.sign_detached(&mut &b"x"[..], now()).unwrap());
    assert!(Gpg::trusting(&public).accepts_detached(signature.bytes(), b"x"));
    assert!(sqv_accepts(&public, signature.bytes(), b"x"));
    if !key.public().info().unwrap().algorithm.starts_with("nist") {
        RpmKeyring::trusting(&public).assert_accepts(&sign(&sample_rpm(), &signer));
    }
}

#[test]
fn a_key_is_imported_however_its_file_was_saved() {
    let gpg = Gpg::empty();
    let fingerprint = gpg.generate("ed25519", "sign", "");
    let text = gpg.export_secret(&fingerprint, "");
    let public = String::from_utf8(gpg.run(&["--armor", "--export"])).unwrap();
    let forms = [
        gpg.run(&["--export-secret-keys"]),
        text.replace('\n', "\r\n").into(),
        format!("\u{FEFF}{text}").into(),
        format!("Ünsere Schlüssel:\n\n{text}\nKeep it safe.").into(),
        text.trim_end().replace('\n', "\n    ").into(),
        format!("{public}{text}").into(),
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for form in forms {
        assert_eq!(import(&form).unwrap().public().fingerprint(), fingerprint);
    }
    assert_refused(import(format!("key: {}", text.replace('\n', " ")).as_bytes()), "line breaks");
    assert_refused(import(&text.as_bytes()[..200]), "send it whole");
    assert_refused(import(b""), "empty");
}

#[test]
fn a_protected_key_needs_its_passphrase_in_either_unicode_form() {
    let gpg = Gpg::empty();
    let text = gpg.export_secret(&gpg.generate("rsa2048", "sign", "cafe\u{301}"), "cafe\u{301}");
    let with = |passphrase: &str| {
        SecretKey::import(text.as_bytes(), Some(passphrase.as_bytes()), false, now())
    };
    assert!(matches!(import(text.as_bytes()), Err(Error::WrongPassphrase)));
    assert!(matches!(with("cafe"), Err(Error::WrongPassphrase)));
    assert_signs(&with("caf\u{E9}").unwrap());
}

#[test]
fn a_wide_curve_signs_with_a_wide_hash_and_weak_algorithms_are_refused() {
    let gpg = Gpg::empty();
    let made =
        |algorithm| import(gpg.export_secret(&gpg.generate(algorithm, "sign", ""), "").as_bytes());
    assert_signs(&made("nistp384").unwrap());
    assert_signs(&made("nistp521").unwrap());
    assert_refused(made("rsa1024"), "rsa1024");
}

#[test]
fn a_public_key_or_several_keys_are_refused_and_listed() {
    let gpg = Gpg::empty();
    let first = gpg.generate("ed25519", "sign", "");
    assert_refused(
        import(&gpg.run(&["--export"])),
        &format!("only the public key {first} (Release"),
    );
    let second = gpg.generate("ed25519", "sign", "");
    let joined = gpg.export_secret(&first, "") + &gpg.export_secret(&second, "");
    for both in [gpg.run(&["--export-secret-keys"]), joined.into()] {
        for cause in ["found 2 keys", &first, &second] {
            assert_refused(import(&both), cause);
        }
    }
}

#[test]
fn a_subkey_signs_while_its_primary_is_offline() {
    let gpg = Gpg::empty();
    let primary = gpg.generate("rsa2048", "sign", "");
    assert_refused(import(&gpg.run(&["--export-secret-subkeys"])), "export the signing key too");
    gpg.run(&["--passphrase", "", "--quick-add-key", &primary, "rsa2048", "sign", "1y"]);
    let key = import(&gpg.run(&["--export-secret-subkeys"])).unwrap();
    assert_signs(&key);
    let info = key.public().info().unwrap();
    assert!(info.signing_fingerprint != primary && info.rpm_support.contains("EL7 does not"));
    assert_eq!(key.revocation_certificate(now()).unwrap(), None);
    assert!(matches!(key.with_expiry(None, now()), Err(Error::PrimaryOffline)));
    let exported = file_with(key.export(b"out").unwrap().as_bytes());
    Gpg::empty().run(&["--passphrase", "out", "--import", exported.path().to_str().unwrap()]);

    let whole = import(&gpg.run(&["--export-secret-keys"])).unwrap();
    let extended = whole.with_expiry(None, now()).unwrap();
    assert_eq!(extended.public().info().unwrap().expires, None);
    assert_signs(&extended);
}

#[test]
fn sha1_self_signatures_and_a_missing_signing_flag_are_repaired_only_on_request() {
    let cases = [
        ("cert-digest-algo SHA1", "sign", false, "SHA-1"),
        ("cert-digest-algo SHA1", "cert", true, "SHA-1"),
        ("", "cert", false, "signing flag"),
    ];
    for (setting, usage, subkey, cause) in cases {
        let gpg = Gpg::empty();
        let settings = format!("allow-weak-key-signatures\n{setting}\n");
        std::fs::write(gpg.home().join("gpg.conf"), settings).unwrap();
        let fingerprint = gpg.generate("rsa2048", usage, "");
        if subkey {
            gpg.run(&["--passphrase", "", "--quick-add-key", &fingerprint, "rsa2048", "sign"]);
        }
        let bytes = gpg.run(&["--export-secret-keys"]);
        assert_refused(import(&bytes), cause);
        assert_refused(import(&bytes), "`repair`");
        let repaired = SecretKey::import(&bytes, None, true, now()).unwrap();
        assert_eq!(repaired.public().fingerprint(), fingerprint);
        assert_signs(&repaired);
        import(&repaired.to_bytes().unwrap()).unwrap();
    }
}

#[test]
fn the_preferences_of_gnupg_2_4_are_imported() {
    use sequoia_openpgp::{
        Cert, Packet, packet::signature::*, parse::Parse, serialize::SerializeInto, types::*,
    };
    let cert = Cert::from_bytes(&*generate(Algorithm::Ed25519).to_bytes().unwrap()).unwrap();
    let primary = cert.primary_key().key().clone();
    let mut pair = primary.parts_into_secret().unwrap().into_keypair().unwrap();
    let user = cert.userids().next().unwrap();
    // Subpacket 34 and two feature bits, which RFC 9580 reserves.
    let mut builder = SignatureBuilder::from(user.self_signatures().next().unwrap().clone());
    builder = builder.set_features(Features::new([7])).unwrap();
    let ocb = subpacket::SubpacketValue::Unknown { tag: 34.into(), body: vec![2] };
    builder.hashed_area_mut().add(subpacket::Subpacket::new(ocb, false).unwrap()).unwrap();
    let binding = builder.sign_userid_binding(&mut pair, None, user.userid()).unwrap();
    let (cert, _) = cert.clone().insert_packets(Packet::from(binding)).unwrap();
    assert_signs(&import(&cert.as_tsk().to_vec().unwrap()).unwrap());
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_damaged_key_is_refused_or_still_signs(at: Index, bits in 1..=255u8) {
        static KEY: LazyLock<Vec<u8>> =
            LazyLock::new(|| generate(Algorithm::Ed25519).to_bytes().unwrap().to_vec());
        let mut bytes = KEY.clone();
        *at.get_mut(&mut bytes) ^= bits;
        prop_assert!(Signature::parse(&bytes).is_err());
        if let Ok(key) = import(&bytes) {
            let signature = key.signer(now()).unwrap().sign_detached(&mut &b"x"[..], now()).unwrap();
            let public = PublicKey::from_bytes(key.public().armored().unwrap().as_bytes()).unwrap();
            prop_assert!(public.verify_detached(signature.bytes(), &mut &b"x"[..]).is_ok());
        }
    }
}
