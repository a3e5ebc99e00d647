//! Clear-signed text, as gpg and sq read it.

use chancery::openpgp::{ClearSigned, MAX_LINE, PublicKey, canonical_text_sha256};
use proptest::prelude::*;

use super::*;
use crate::support::{packages::*, tools::*};

fn sq_accepts(public: &str, document: &[u8]) -> bool {
    let (public, document) = (file_with(public.as_bytes()), file_with(document));
    // sq 1.0 renamed the option, and has to be told what kind of message it reads.
    let modern = succeed(tool("sq").args(["verify", "--help"])).contains("--cleartext");
    let options: &[_] = if modern { &["--cleartext", "--signer-file"] } else { &["--signer-cert"] };
    let mut command = tool("sq");
    command.arg("verify").args(options).args([public.path(), document.path()]);
    command.output().unwrap().status.success()
}

#[test]
fn gpg_and_sq_accept_awkward_texts() {
    let longest = [vec![b'-'; MAX_LINE], b"\r\n".into()].concat();
    let texts: [&[u8]; _] = [
        b"",
        b"\n",
        b"no final newline",
        b"blank lines\n\n\n",
        b"trailing blanks \t\nand at the end  ",
        b"CRLF \r\nlines\r\n\r\n",
        b"-dash\n- dash and space\n-\nFrom here\n-----BEGIN PGP SIGNATURE-----\n",
        b"Latin-1: caf\xE9 \xA0\n\x85\n",
        b"\xEF\xBB\xBFform feed\x0C\nvertical tab\x0B\n\x1A",
        &longest,
    ];
    let public = armored(&ED25519);
    let gpg = Gpg::trusting(&public);
    for text in texts {
        let document = ED25519.clear_sign(text, now()).unwrap();
        let shown = text.escape_ascii();
        let recovered = gpg.clear_signed_text(&document).unwrap_or_else(|| panic!("gpg: {shown}"));
        assert_eq!(canonical_text_sha256(&recovered), canonical_text_sha256(text), "{shown}");
        assert!(sq_accepts(&public, &document), "sq: {shown}");
    }
}

#[test]
fn a_text_on_which_verifiers_disagree_is_refused_with_the_line() {
    let refused = |text: &[u8], cause| assert_refused(ED25519.clear_sign(text, now()), cause);
    refused(b"one\nold\rMac\n", "line 2 has a lone carriage return");
    refused(b"ends in\r", "line 1 has a lone carriage return");
    refused(b"U\0T\0F\0", "line 1 has a NUL");
    refused(&[b'a'; MAX_LINE + 1], "line 1 is longer than");
}

#[test]
fn the_text_inside_inrelease_gains_no_blank_line() {
    let release = b"Suite: stable\nSHA256:\n 00 0 main/Packages\n";
    let document = RSA.clear_sign(release, now()).unwrap();
    assert_eq!(Gpg::trusting(&armored(&RSA)).clear_signed_text(&document).unwrap(), release);
    assert!(String::from_utf8(document).unwrap().contains("Packages\n-----BEGIN PGP SIGNATURE"));
}

#[test]
fn gpgs_text_signatures_verify_and_tampering_does_not() {
    let gpg = Gpg::empty();
    gpg.generate("ed25519", "sign", "");
    let key = PublicKey::from_bytes(&gpg.run(&["--export"])).unwrap();
    let text = file_with(b"-pay 10 \nto the builder\n");
    let signed = |how| gpg.run(&["--textmode", "-o", "-", how, text.path().to_str().unwrap()]);
    key.verify_detached(&signed("--detach-sign"), &mut &b"-pay 10 \r\nto the builder\n"[..])
        .unwrap();

    let document = String::from_utf8(signed("--clearsign")).unwrap();
    let check =
        |document: String| key.verify_clear_signed(&ClearSigned::parse(document.as_bytes())?);
    check(document.clone()).unwrap();
    check(format!("\u{FEFF}{}", document.replace('\n', "\r\n"))).unwrap();
    assert_refused(check(document.replace("pay 10", "pay 99")), "does not match");
    assert_refused(check(format!("pay 99\n{document}")), "unsigned text");
    assert_refused(check(format!("{document}pay 99\n")), "unsigned text");
    assert_refused(check(document.replace("Hash:", "Pay: 99\nHash:")), "unsigned header");
    assert_refused(check(document[..document.len() - 40].into()), "cut short");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_signed_text_reads_back_and_verifies(text in "(-|- |From | |\t|\n|\r\n|a|é){0,12}") {
        let document = ClearSigned::parse(&ED25519.clear_sign(text.as_bytes(), now()).unwrap()).unwrap();
        prop_assert!(document.text.starts_with(text.as_bytes()));
        prop_assert_eq!(canonical_text_sha256(&document.text), canonical_text_sha256(text.as_bytes()));
        prop_assert!(ED25519.public().verify_clear_signed(&document).is_ok());
    }
}
