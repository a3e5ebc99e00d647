//! What OCSP replies and CRLs mean, as made by `openssl ocsp` and `openssl ca`.

use std::{
    fs,
    sync::{Arc, Mutex},
};

use chancery::trust::{
    Error, Policy,
    ProblemKind::*,
    Purpose, Settings, Verifier, When,
    revocation::{Knowledge, Memory, Record},
    time::now,
};
use futures_util::future::BoxFuture;

use super::{assert_says, authority::Authority, kinds, source::Source, trusting};
use crate::support::{
    pki::{DAY, Party, Spec},
    tools::{chancery, printed},
};

fn under(policy: &str, ca: &Party) -> Verifier {
    trusting(ca).with_revocation(policy.parse::<Policy>().unwrap().into())
}

fn delegate(ca: &Party) -> Party {
    ca.issue(Spec::client("Responder").extension("extendedKeyUsage", "OCSPSigning"))
}

#[test]
fn cert_verify_follows_a_delegated_responder_from_good_to_revoked() {
    let (source, ca) = (Source::start(), Party::root("CA"));
    let authority = Arc::new(Authority::of(&ca));
    let user = ca.client("builder");
    user.write(authority.path(""), "user");
    source.reply("ocsp", authority.responder(&delegate(&ca)));
    let verify = |options: &str| {
        let mut command = chancery();
        command.current_dir(authority.path("")).args(["cert", "verify", "user.pem", "--ca=ca.pem"]);
        let output = command.args(options.split_whitespace()).output().unwrap();
        (output.status.code().unwrap(), printed(&output))
    };
    let asking = format!("--revocation ev --ocsp-responder {}", source.url("ocsp"));
    let expect = |options: &str, code, words| {
        let (status, text) = verify(options);
        assert_eq!(status, code, "{options}: {text}");
        assert_says(text, words);
    };

    expect("", 0, "Accepted as builder");
    expect("--revocation ev", 1, "names no revocation source");
    expect(&asking, 1, "does not know the certificate");
    authority.register(&user);
    expect(&asking, 0, "good, by OCSP");
    authority.crl("");
    expect("--revocation ev --crl ca.crl", 0, "good, by CRL");
    authority.revoke(&user, "keyCompromise");
    expect(&asking, 1, "(key compromise)");
    let both = Party::root("Other").crl(&[]).pem() + &authority.crl("").pem();
    fs::write(authority.path("both.crl"), both).unwrap();
    expect("--crl both.crl", 1, "was revoked");
    expect("--crl both.crl", 1, "ignoring a CRL of \"CN=Other\"");
    expect("--crl user.pem", 2, "found no CRL");
    expect("--revocation 0x20", 2, "add 0x10");
    expect("--revocation 0x80", 2, "add 0x40");
    expect("--ocsp-responder ldap://localhost", 2, "http://");
}

#[tokio::test]
async fn only_the_cas_own_word_on_this_certificate_is_good() {
    let (source, root) = (Source::start(), Party::root("Root"));
    let ca = root.intermediate("CA");
    let user = ca.issue(source.with_ocsp(Spec::client("builder"), "ocsp"));
    let (other, authority) = (ca.client("tester"), Authority::of(&ca));
    authority.register(&user);
    authority.revoke(&other, "superseded");
    let reply = |about: &[&Party], signer: &Party| authority.reply(about, signer, "-ndays 1");
    let mut forged = authority.reply(&[&user], &ca, "-ndays 1 -resp_no_certs");
    *forged.last_mut().unwrap() ^= 1;
    let lapsed = Spec::client("Old").extension("extendedKeyUsage", "OCSPSigning").expired();

    for (reply, refusal) in [
        (reply(&[&user], &ca), None),
        (authority.reply(&[&user], &ca, "-ndays 1 -resp_no_certs -resp_key_id"), None),
        (authority.reply(&[&user], &ca, "-sha256"), None),
        (reply(&[&other, &user], &delegate(&ca)), None),
        (reply(&[&other], &ca), Some("about another certificate")),
        (forged, Some("not signed by the CA")),
        (reply(&[&user], &user), Some("not signed by the CA")),
        (reply(&[&user], &ca.issue(lapsed)), Some("not signed by the CA")),
        (reply(&[&user], &delegate(&root)), Some("not signed by the CA")),
        (reply(&[&user], &Party::root("CA")), Some("not signed by the CA")),
        (b"<html>".to_vec(), Some("not OCSP")),
        (b"\x30\x03\x0a\x01\x03".to_vec(), Some("OCSP status 3")),
    ] {
        source.serve("ocsp", &reply);
        let verdict = under("0x51", &root).verify(&user.chain(), &Purpose::Client).await;
        match refusal {
            None => drop(verdict.accepted().unwrap()),
            Some(words) => assert_says(verdict.accepted().unwrap_err(), words),
        }
    }
}

#[test]
fn a_stale_crl_revokes_under_every_policy() {
    let root = Party::root("Root");
    let ca = root.intermediate("CA");
    let user = ca.client("builder");
    for (issuer, revoked) in [(&root, &ca), (&ca, &user)] {
        let stale = issuer.crl_dated(&[revoked], now() - 9 * DAY, now() - 8 * DAY);
        for policy in (0..=255).filter_map(|bits| Policy::from_bits(bits).ok()) {
            let crls = vec![issuer.crl(&[]), stale.clone()];
            let verifier = trusting(&root).with_crls(crls).with_revocation(policy.into());
            let verdict = verifier.verify_offline(&user.chain(), &Purpose::Client, When::Now);
            assert_eq!(kinds(&verdict), [Revoked], "{policy}");
        }
    }
}

#[test]
fn a_crl_that_is_partial_or_not_the_cas_proves_nothing_good() {
    let ca = Party::root("CA");
    let (user, authority) = (ca.client("builder"), Authority::of(&ca));
    let judge = |crl| {
        let verifier = under("ev", &ca).with_crls(vec![crl]);
        kinds(&verifier.verify_offline(&user.chain(), &Purpose::Client, When::Now))
    };
    assert_eq!(judge(authority.crl("")), []);
    for scope in ["only_cas", "delta", "strange"] {
        assert_eq!(judge(authority.crl(&format!("-crlexts {scope}"))), [RevocationUnknown]);
    }
    assert_eq!(judge(ca.crl_dated(&[], now() + DAY, now() + 2 * DAY)), [RevocationUnknown]);
    assert_eq!(judge(Party::root("CA").crl(&[&user])), [RevocationUnknown]);
    authority.revoke(&user, "keyCompromise");
    assert_eq!(judge(authority.crl("-crlexts delta")), [Revoked]);
}

#[tokio::test]
async fn a_hold_ends_when_a_newer_crl_lifts_it() {
    let (source, ca) = (Source::start(), Party::root("CA"));
    let user = ca.issue(source.with_crl(Spec::client("builder"), "crl"));
    let authority = Authority::of(&ca);
    let settings = Settings { crl_seconds: 0, .."ev".parse::<Policy>().unwrap().into() };
    let verifier = trusting(&ca).with_revocation(settings);
    let judge = async |crl: &[u8]| {
        source.serve("crl", crl);
        kinds(&verifier.verify(&user.chain(), &Purpose::Client).await)
    };
    let before = authority.crl("");
    authority.revoke(&user, "certificateHold");
    assert_eq!(judge(authority.crl("").der()).await, [Revoked]);
    assert_eq!(judge(before.der()).await, [Revoked]);
    assert_eq!(judge(b"").await, [Revoked]);
    authority.forget_all();
    assert_eq!(judge(authority.crl("").der()).await, []);
}

#[derive(Default)]
struct Saved(Mutex<Vec<String>>);

impl Memory for Saved {
    fn save<'a>(&'a self, record: &'a Record) -> BoxFuture<'a, Result<(), Error>> {
        self.0.lock().unwrap().push(record.value.clone());
        Box::pin(async { Ok(()) })
    }
}

#[tokio::test]
async fn a_revocation_outlasts_a_later_good_answer_and_a_restart() {
    let (source, ca) = (Source::start(), Party::root("CA"));
    let user = ca.issue(source.with_ocsp(Spec::client("builder"), "ocsp"));
    let (authority, saved) = (Authority::of(&ca), Arc::new(Saved::default()));
    authority.register(&user);
    let good = authority.reply(&[&user], &ca, "-ndays 1");
    authority.revoke(&user, "keyCompromise");
    source.serve("ocsp", &authority.reply(&[&user], &ca, ""));
    let first = under("soft", &ca).with_knowledge(Arc::new(Knowledge::kept_in(saved.clone())));
    assert_eq!(kinds(&first.verify(&user.chain(), &Purpose::Client).await), [Revoked]);

    source.serve("ocsp", &good);
    let knowledge = Arc::new(Knowledge::default());
    saved.0.lock().unwrap().iter().for_each(|value| knowledge.recall(value).unwrap());
    for policy in ["offline", "ev"] {
        let second = under(policy, &ca).with_knowledge(knowledge.clone());
        assert_eq!(kinds(&second.verify(&user.chain(), &Purpose::Client).await), [Revoked]);
    }
    assert_eq!(source.take_asked(), ["ocsp"]);
}

#[test]
fn a_revocation_does_not_reach_back_before_its_date() {
    let ca = Party::root("CA");
    let user = ca.client("builder");
    let verifier = trusting(&ca).with_crls(vec![ca.crl_dated(&[&user], now() - 600, now() + DAY)]);
    let at =
        |time| kinds(&verifier.verify_offline(&user.chain(), &Purpose::Signing, When::At(time)));
    assert_eq!(at(now() - 3600), []);
    assert_eq!(at(now()), [Revoked]);
}
