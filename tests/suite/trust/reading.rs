//! Certificates, CRLs and keys as people save them.

use std::{fs, sync::LazyLock};

use chancery::trust::{Bundle, Fingerprint, Identity, leaf_first, read_certificates};
use proptest::prelude::*;
use tempfile::TempDir;

use super::assert_says;
use crate::support::{
    pki::{Party, Spec},
    tools::{seeded, succeed, tool},
};

fn openssl(dir: &TempDir, words: &str) -> String {
    succeed(tool("openssl").current_dir(dir).args(words.split_whitespace()))
}

/// The same text as editors, mail and other systems leave it.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        text.to_owned(),
        text.trim_end().to_owned(),
        format!("\u{feff}{}", text.replace('\n', "\r\n")),
        format!("0 is the depth\nBag Attributes\n{text}\nRegards\n"),
        format!("    {}", text.replace('\n', " \n    ")),
    ];
    texts.into_iter().map(String::into_bytes).chain([utf16]).collect()
}

#[test]
fn certificates_and_crls_are_read_in_every_form() {
    let (dir, ca) = (TempDir::new().unwrap(), Party::root("CA"));
    let (user, crl) = (ca.client("builder"), ca.crl(&[]));
    let both = user.chain_pem() + &ca.chain_pem();
    fs::write(dir.path().join("both.pem"), &both).unwrap();
    fs::write(dir.path().join("ca.crl"), crl.pem()).unwrap();
    openssl(&dir, "crl2pkcs7 -in ca.crl -certfile both.pem -outform DER -out both.p7b");

    let mut forms = as_saved(&format!("{both}{}{both}", crl.pem()));
    forms.push((both + &crl.pem()).replace('\n', " ").into());
    forms.push([user.certificate.der(), ca.certificate.der(), crl.der(), b"\r\n"].concat());
    forms.push(fs::read(dir.path().join("both.p7b")).unwrap());
    forms.push(openssl(&dir, "crl2pkcs7 -in ca.crl -certfile both.pem").into());
    forms.push(openssl(&dir, "base64 -in both.p7b").into());
    for form in forms {
        let bundle = Bundle::parse(&form).unwrap();
        assert_eq!(bundle.certificates, [user.certificate.clone(), ca.certificate.clone()]);
        assert_eq!(bundle.crls.iter().map(|crl| crl.der()).collect::<Vec<_>>(), [crl.der()]);
        assert!(!bundle.has_private_key);
    }

    let printed = openssl(&dir, "x509 -in both.pem -noout -fingerprint -sha256");
    assert_eq!(printed.parse::<Fingerprint>().unwrap(), user.certificate.fingerprint());
    assert_says(printed, &user.certificate.fingerprint().with_colons());
}

#[test]
fn the_wrong_file_is_named_for_what_it_is() {
    let (dir, user) = (TempDir::new().unwrap(), Party::root("CA").client("builder"));
    user.write(&dir, "user");
    openssl(&dir, "pkcs12 -export -in user.pem -inkey user.key -passout pass: -out user.p12");
    let request = openssl(&dir, "req -new -key user.key -subj /CN=builder");
    let path = dir.path().join("file");
    for (content, words) in [
        (vec![], "found no certificate"),
        (b"<html>404</html>".to_vec(), "found no certificate"),
        (user.certificate.der()[..100].to_vec(), "give a whole one"),
        (user.chain_pem().as_bytes()[..200].to_vec(), "cut short"),
        (request.into(), "CERTIFICATE REQUEST"),
        (user.key_pem().into(), "found a private key"),
        (user.key.private_key_to_pkcs8().unwrap(), "found a private key"),
        (fs::read(dir.path().join("user.p12")).unwrap(), "PKCS#12"),
    ] {
        fs::write(&path, content).unwrap();
        let error = read_certificates(&path).unwrap_err();
        assert_says(&error, words);
        assert_says(&error, path.to_str().unwrap());
    }
}

#[test]
fn an_identity_is_read_in_every_form() {
    let dir = TempDir::new().unwrap();
    let ca = Party::root("Root").intermediate("CA");
    let path = |name: &str| dir.path().join(name);
    for user in [ca.client("builder"), ca.issue(Spec::client("builder").rsa())] {
        user.write(&dir, "user");
        let check = |cert: &str, key: Option<&str>, passphrase| {
            let identity = Identity::load(&path(cert), key.map(path).as_deref(), passphrase)?;
            assert_eq!(identity.chain(), user.chain());
            Ok::<_, chancery::trust::Error>(())
        };
        for form in as_saved(&(ca.chain_pem() + &user.key_pem() + &user.certificate.pem())) {
            fs::write(path("all"), form).unwrap();
            check("all", None, None).unwrap();
        }
        for convert in
            ["pkey -traditional", "pkey -outform DER", "pkcs8 -topk8 -nocrypt -outform DER"]
        {
            openssl(&dir, &format!("{convert} -in user.key -out key"));
            check("user.pem", Some("key"), None).unwrap();
        }
        for (convert, cert) in [
            ("pkey -aes256 -in user.key", "user.pem"),
            ("pkey -traditional -aes128 -in user.key", "user.pem"),
            ("pkcs8 -topk8 -outform DER -in user.key", "user.pem"),
            ("pkcs12 -export -in user.pem -inkey user.key", "key"),
            ("pkcs12 -export -legacy -in user.pem -inkey user.key", "key"),
        ] {
            openssl(&dir, &format!("{convert} -passout pass:sésame -out key"));
            check(cert, Some("key"), Some("sésame")).unwrap();
            assert_says(check(cert, Some("key"), None).unwrap_err(), "is encrypted");
            assert_says(check(cert, Some("key"), Some("no")).unwrap_err(), "does not open");
        }
        check("key", None, Some("sésame")).unwrap();
        ca.client("builder").write(&dir, "other");
        assert_says(check("user.pem", Some("other.key"), None).unwrap_err(), "does not belong");
        assert_says(check("user.pem", None, None).unwrap_err(), "found no private key");
    }
}

#[test]
fn a_subject_that_could_be_read_two_ways_has_no_common_name() {
    let named = |subject: &[(&str, &str)]| Spec::named(subject).self_signed().certificate;
    assert_eq!(named(&[("O", "x, CN=admin"), ("CN", "bäcker")]).common_name().unwrap(), "bäcker");
    assert_eq!(named(&[("O", "x, CN=admin")]).subject(), r"O=x\, CN=admin");
    for (subject, words) in [
        (&[("O", "admin")][..], "has no common name"),
        (&[("CN", "builder"), ("CN", "admin")], "more than one"),
        (&[("CN", "admin\0.builder")], "NUL"),
        (&[("CN", "admin\n\x1b[2J")], "control character"),
        (&[("CN", "\u{202e}nimda")], "control character"),
    ] {
        let error = named(subject).common_name().unwrap_err().to_string();
        assert_says(&error, words);
        assert!(error.chars().all(|c| c == ' ' || c.is_ascii_graphic()), "{error:?}");
    }
}

static USER: LazyLock<(Party, Party)> = LazyLock::new(|| {
    let root = Party::root("Root");
    (root.intermediate("CA").client("builder").proxy(None), root)
});

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_chain_in_any_order_comes_out_leaf_first(order in Just(vec![0, 1, 2, 3]).prop_shuffle()) {
        let chain = [USER.0.chain(), USER.1.chain()].concat();
        prop_assert_eq!(leaf_first(order.iter().map(|n: &usize| chain[*n].clone()).collect()), chain);
    }

    #[test]
    fn a_damaged_certificate_is_never_accepted(place: prop::sample::Index, bit in 0..8u8, cut: bool) {
        use chancery::trust::{Purpose, When};
        let mut chain = USER.0.chain();
        let mut der = chain[0].der().to_vec();
        let place = place.index(der.len());
        if cut { der.truncate(place) } else { der[place] ^= 1 << bit }
        let read = Bundle::parse(&der).and_then(Bundle::into_certificates);
        // OpenSSL reads past some damage to the outer wrapping, and gives the same certificate.
        if let Some(damaged) = read.ok().filter(|read| read[0] != chain[0]) {
            chain[0] = damaged[0].clone();
            let verifier = super::trusting(&USER.1).with_proxies(true);
            prop_assert!(verifier.verify_offline(&chain, &Purpose::Any, When::Now).accepted().is_err());
        }
    }
}
