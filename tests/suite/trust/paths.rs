//! Which chains the verifier accepts, and what it says of the others.

use chancery::trust::{ProblemKind, ProblemKind::*, Purpose, Verifier, When, time::now};
use openssl::{pkey::PKey, rsa::Rsa};

use super::{assert_says, kinds, trusting};
use crate::support::pki::{DAY, Party, Spec};

fn judge(verifier: &Verifier, party: &Party, purpose: Purpose) -> Vec<ProblemKind> {
    kinds(&verifier.verify_offline(&party.chain(), &purpose, When::Now))
}

#[test]
fn a_root_an_intermediate_or_the_certificate_itself_can_be_the_anchor() {
    let root = Party::root("Root");
    let ca = root.intermediate("CA");
    let user = ca.client("builder");
    for anchor in [&root, &ca, &user] {
        let verdict = trusting(anchor).verify_offline(&user.chain(), &Purpose::Client, When::Now);
        let accepted = verdict.accepted().unwrap();
        assert_eq!(accepted.end_entity(), &user.certificate);
        assert_eq!(accepted.anchor(), &anchor.certificate);
    }
    assert_eq!(judge(&trusting(&user), &ca.client("builder"), Purpose::Client), [UnknownCa]);
    assert_eq!(judge(&trusting(&ca), &root.client("builder"), Purpose::Client), [UnknownCa]);
}

#[test]
fn a_trusted_intermediate_is_still_bound_by_the_crl_of_a_trusted_ca_above_it() {
    let root = Party::root("Root");
    let upper = root.intermediate("Upper");
    let lower = upper.intermediate("Lower");
    let user = lower.client("builder");
    for anchors in [&[&root, &upper, &lower][..], &[&upper, &lower]] {
        let verifier =
            Verifier::new(anchors.iter().map(|ca| ca.certificate.clone()).collect()).unwrap();
        let verdict = verifier.verify_offline(&user.chain(), &Purpose::Client, When::Now);
        assert_eq!(verdict.accepted().unwrap().anchor(), &lower.certificate);
        let verifier = verifier.with_crls(vec![upper.crl(&[&lower])]);
        assert_eq!(judge(&verifier, &user, Purpose::Client), [Revoked]);
    }
}

#[test]
fn every_problem_is_named_not_only_the_first() {
    let verifier = trusting(&Party::root("CA"));
    let expired = || Spec::server("other.test").expired();
    let unknown = Party::root("Unknown");
    for server in [
        expired().self_signed(),
        unknown.issue(expired()),
        unknown.intermediate("Sub").issue(expired()),
    ] {
        let found = judge(&verifier, &server, Purpose::Server("localhost".into()));
        assert_eq!(found, [UnknownCa, WrongName, Expired]);
    }
}

#[test]
fn faulty_certificates_are_refused_with_their_cause() {
    let ca = Party::root("CA");
    let client = || Spec::client("builder");
    let small = PKey::from_rsa(Rsa::generate(1024).unwrap()).unwrap();
    let limited = ca.issue(Spec::ca("Last").extension("basicConstraints", "CA:TRUE,pathlen:0"));
    for (party, words) in [
        (ca.issue(client().expired()), "expired at"),
        (ca.issue(client().valid(now() + DAY, now() + 2 * DAY)), "is not valid until"),
        (ca.issue(client().extension("extendedKeyUsage", "serverAuth")), "clientAuth"),
        (ca.issue(client().key(small)), "too weak a key"),
        (ca.issue(client().extension("1.3.6.1.4.1.32473.1", "critical,DER:0500")), "critical"),
        (Party::root("CA").client("builder"), "its issuer's key did not make"),
        (Party::root("Other").client("builder"), "unknown CA, \"CN=Other\""),
        (ca.client("tester").client("builder"), "is not a CA"),
        (ca.issue(Spec::client("tester").v1()).client("builder"), "is not a CA"),
        (limited.intermediate("Too deep").client("builder"), "path length"),
    ] {
        let verdict = trusting(&ca).verify_offline(&party.chain(), &Purpose::Client, When::Now);
        assert_says(verdict.accepted().unwrap_err(), words);
    }
    for (length, words) in [(0, "no certificate"), (17, "more than 16")] {
        let chain = vec![ca.certificate.clone(); length];
        let verdict = trusting(&ca).verify_offline(&chain, &Purpose::Client, When::Now);
        assert_says(verdict.accepted().unwrap_err(), words);
    }
}

#[test]
fn a_common_name_names_a_server_only_for_the_byte_protocol() {
    let ca = Party::root("CA");
    let verifier = trusting(&ca);
    let (https, protocol) = (Purpose::Server, Purpose::ProtocolServer);
    let bare = ca.client("vault.test");
    assert_eq!(judge(&verifier, &bare, protocol("Vault.test".into())), []);
    assert_eq!(judge(&verifier, &bare, protocol("other.test".into())), [WrongName]);
    let verdict = verifier.verify_offline(&bare.chain(), &https("vault.test".into()), When::Now);
    assert_says(verdict.accepted().unwrap_err(), "subjectAltName");

    let named =
        ca.issue(Spec::client("vault.test").extension("subjectAltName", "DNS:*.b.test,IP:::1"));
    assert_eq!(judge(&verifier, &named, protocol("vault.test".into())), [WrongName]);
    for host in ["a.b.test", "a.b.test.", "[::1]", "::1"] {
        assert_eq!(judge(&verifier, &named, https(host.into())), [], "{host}");
    }
    for host in ["b.test", "x.a.b.test", "127.0.0.1", "", ".", ".b.test"] {
        assert_ne!(judge(&verifier, &named, https(host.into())), [], "{host}");
    }
}

#[test]
fn a_wildcard_does_not_reach_a_host_that_its_ca_is_barred_from() {
    let ca = Spec::ca("CA").extension("nameConstraints", "critical,excluded;DNS:bank.b.test");
    let ca = ca.self_signed();
    let server = ca.server("*.b.test");
    assert_eq!(judge(&trusting(&ca), &server, Purpose::Server("shop.b.test".into())), []);
    assert_eq!(judge(&trusting(&ca), &server, Purpose::Server("bank.b.test".into())), [Invalid]);
}

#[test]
fn an_expired_certificate_verifies_at_a_time_when_it_was_valid() {
    let ca = Spec::ca("CA").valid(now() - 9 * DAY, now() + DAY).self_signed();
    let chain = ca.issue(Spec::client("builder").expired()).chain();
    let at = |time| kinds(&trusting(&ca).verify_offline(&chain, &Purpose::Signing, When::At(time)));
    assert_eq!(at(chain[0].not_after()), []);
    assert_eq!(at(chain[0].not_after() + 1), [Expired]);
    assert_eq!(at(now() - 3 * DAY), [NotYetValid]);
    assert_eq!(at(now()), [Expired]);
}

#[test]
fn signing_needs_a_key_that_may_sign() {
    let ca = Party::root("CA");
    let with = |usage| ca.issue(Spec::client("builder").extension("keyUsage", usage));
    assert_eq!(judge(&trusting(&ca), &with("nonRepudiation"), Purpose::Signing), []);
    assert_eq!(judge(&trusting(&ca), &with("keyAgreement"), Purpose::Signing), [WrongPurpose]);
}
