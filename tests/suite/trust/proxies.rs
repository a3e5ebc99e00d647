//! Proxy certificates: the rules, the rights, and the tools that make and read them.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Output};

use chancery::trust::{Purpose, Rights, Verdict, When, read_certificates, time::now};
use proptest::prelude::*;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{assert_says, trusting};
use crate::support::{
    pki::{Party, Spec},
    tools::{chancery, printed, seeded, succeed, tool},
};

const INHERIT: &str = "language:id-ppl-inheritAll";

/// A proxy as OpenSSL's configuration describes it, whose subject has these common names.
fn proxy(names: &[&str], info: &str) -> Spec {
    let subject: Vec<_> = names.iter().map(|name| ("CN", *name)).collect();
    Spec::named(&subject).extension("proxyCertInfo", &format!("critical,{info}"))
}

fn judge(ca: &Party, party: &Party) -> Verdict {
    trusting(ca).with_proxies(true).verify_offline(&party.chain(), &Purpose::Client, When::Now)
}

#[test]
fn each_link_narrows_the_rights_and_the_identity_stays_the_users() {
    let ca = Party::root("CA");
    let user = ca.client("builder");
    let policy = |text: &str| format!("language:id-ppl-anyLanguage,policy:text:{text}");
    let (inherit, independent) = (INHERIT.to_owned(), "language:id-ppl-independent".to_owned());
    for (first, second, rights, narrowed) in [
        (inherit.clone(), inherit.clone(), "*:*", false),
        (inherit.clone(), policy("sign-rpm:a sign-text:*"), "sign-rpm:a sign-text:*", true),
        (policy("sign-rpm:a"), inherit.clone(), "sign-rpm:a", true),
        (policy("sign-rpm:a"), policy("*:*"), "sign-rpm:a", true),
        (policy("sign-rpm:*"), policy("*:a sign-data:b"), "sign-rpm:a", true),
        (policy("*"), inherit.clone(), "*:*", true),
        (policy("sign-rpm:a"), policy("sign-rpm:b"), "", true),
        (independent, policy("*:*"), "", true),
        (policy("not sign-rpm:a"), inherit.clone(), "", true),
        ("language:id-ppl-anyLanguage".into(), inherit.clone(), "", true),
        ("language:1.3.6.1.4.1.32473.1,policy:text:*:*".into(), inherit, "", true),
    ] {
        let upper = user.issue(proxy(&["builder", "admin"], &first));
        let lower = upper.issue(proxy(&["builder", "admin", "2"], &second));
        let accepted = judge(&ca, &lower).accepted().unwrap();
        assert_eq!(accepted.end_entity().common_name().unwrap(), "builder");
        assert_eq!(accepted.rights().list().join(" "), rights, "{first} then {second}");
        assert_eq!(accepted.rights().is_narrowed(), narrowed);
    }
}

#[test]
fn a_proxy_that_breaks_a_rule_is_refused_by_that_rule() {
    let ca = Party::root("CA");
    let user = ca.client("builder");
    let plain = || proxy(&["builder", "1"], INHERIT);
    let last = user.issue(proxy(&["builder", "1"], &format!("{INHERIT},pathlen:0")));
    let elsewhere = Spec::named(&[("CN", "builder"), ("OU", "1")]);
    for (party, words) in [
        (user.issue(proxy(&["admin"], INHERIT)), "one CN added"),
        (user.issue(proxy(&["admin", "1"], INHERIT)), "one CN added"),
        (user.issue(proxy(&["builder", "1", "2"], INHERIT)), "one CN added"),
        (
            user.issue(elsewhere.extension("proxyCertInfo", &format!("critical,{INHERIT}"))),
            "one CN",
        ),
        (user.issue(plain().extension("subjectAltName", "DNS:a.test")), "alternative names"),
        (user.issue(plain().extension("issuerAltName", "DNS:a.test")), "alternative names"),
        (user.issue(plain().extension("basicConstraints", "CA:TRUE")), "may not be a CA"),
        (user.issue(plain().extension("proxyCertInfo", INHERIT)), "not marked critical"),
        (user.issue(plain().expired()), "expired"),
        (last.issue(proxy(&["builder", "1", "2"], INHERIT)), "path length"),
        (user.issue(plain()).client("admin"), "may issue only other proxies"),
        (ca.issue(proxy(&["CA", "1"], INHERIT)), "a CA may not issue a proxy"),
    ] {
        assert_says(judge(&ca, &party).accepted().unwrap_err(), words);
    }
}

#[test]
fn a_proxy_is_refused_as_such_when_proxies_are_off_and_falls_with_its_user() {
    let ca = Party::root("CA");
    let user = ca.issue(Spec::client("localhost"));
    let chain = user.proxy(None).chain();
    let refusal = |verifier: chancery::trust::Verifier, purpose| {
        verifier.verify_offline(&chain, &purpose, When::Now).accepted().unwrap_err().to_string()
    };
    let off = refusal(trusting(&ca), Purpose::Client);
    assert_says(&off, "proxies are not enabled");
    assert!(!off.contains("unknown CA"), "{off}");
    let on = || trusting(&ca).with_proxies(true);
    assert_says(refusal(on().with_crls(vec![ca.crl(&[&user])]), Purpose::Client), "was revoked");
    assert_says(refusal(on(), Purpose::ProtocolServer("localhost".into())), "no server may use");
}

fn site() -> TempDir {
    // grid-proxy-init knows only RSA.
    let (dir, ca) = (TempDir::new().unwrap(), Spec::ca("CA").rsa().self_signed());
    ca.write(&dir, "ca");
    let subject = Spec::named(&[("O", "Builds"), ("CN", "builder")]);
    ca.issue(subject.extension("basicConstraints", "CA:FALSE").rsa()).write(&dir, "user");
    dir
}

fn cert(dir: &Path, words: &str) -> Output {
    chancery().current_dir(dir).arg("cert").args(words.split_whitespace()).output().unwrap()
}

#[track_caller]
fn assert_rights(dir: &Path, file: &str, rights: Value) {
    let output = cert(dir, &format!("verify {file} --ca ca.pem --allow-proxy --json"));
    assert!(output.status.success(), "{}", printed(&output));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let found = ["accepted", "identity", "rights", "problems"].map(|field| report[field].clone());
    assert_eq!(found, [json!(true), json!("builder"), rights, json!([])]);
}

#[test]
fn delegate_makes_proxies_that_openssl_accepts() {
    let site = site();
    let dir = site.path();
    fs::write(dir.join("policy"), "\u{feff}sign-rpm:a\r\n").unwrap();
    for policy in [
        "text:sign-rpm:a",
        "hex:73:69:67:6E:2D:72:70:6D:3A:61",
        "file:policy",
        "text:sign- --policy hex:72706d --policy text::a",
    ] {
        let made = cert(
            dir,
            &format!("delegate --cert user.pem --key user.key -o p.pem --policy {policy}"),
        );
        assert!(made.status.success(), "{}", printed(&made));
        assert_rights(dir, "p.pem", json!(["sign-rpm:a"]));
    }
    let verify =
        "verify -allow_proxy_certs -purpose sslclient -CAfile ca.pem -untrusted p.pem p.pem";
    succeed(tool("openssl").current_dir(dir).args(verify.split(' ')));
    assert_eq!(fs::metadata(dir.join("p.pem")).unwrap().permissions().mode() & 0o777, 0o600);
    let life = read_certificates(&dir.join("p.pem")).unwrap()[0].not_after() - now();
    assert!((3000..=3600).contains(&life), "{life}");
    assert_eq!(cert(dir, "verify p.pem --ca ca.pem").status.code(), Some(1));

    cert(dir, "delegate --cert user.pem --key user.key -o q.pem --inherit-all --path-length 1");
    cert(dir, "delegate --cert q.pem -o r.pem --policy text:sign-data:* --lifetime 9d");
    assert_rights(dir, "r.pem", json!(["sign-data:*"]));
    let chain = read_certificates(&dir.join("r.pem")).unwrap();
    assert_eq!(chain[0].not_after(), chain[1].not_after());
}

#[test]
fn delegate_refuses_what_would_not_work_and_overwrites_no_key() {
    let site = site();
    let (dir, user) = (site.path(), "--cert user.pem --key user.key");
    cert(dir, &format!("delegate {user} -o last.pem --inherit-all"));
    let key = fs::read(dir.join("user.key")).unwrap();
    for (options, code, words) in [
        (format!("{user} -o p.pem"), 2, "--policy"),
        (format!("{user} -o p.pem --policy sign-rpm:a"), 2, "starts with text:"),
        (format!("{user} -o p.pem --policy text:sign-rpm"), 2, "OPERATION:KEY"),
        (format!("{user} -o p.pem --policy text:*:a --policy text:sign-rpm:b"), 2, "comma"),
        (format!("{user} -o p.pem --policy hex:7"), 2, "hexadecimal"),
        (format!("{user} -o p.pem --inherit-all --lifetime 0h"), 2, "such as"),
        (format!("{user} -o user.key --inherit-all"), 1, "is not a proxy"),
        ("--cert ca.pem --key ca.key -o p.pem --inherit-all".into(), 1, "is a CA"),
        ("--cert last.pem -o p.pem --inherit-all".into(), 1, "path length"),
    ] {
        let output = cert(dir, &format!("delegate {options}"));
        assert_eq!(output.status.code(), Some(code), "{options}");
        assert_says(printed(&output), words);
    }
    assert!(!dir.join("p.pem").exists());
    assert_eq!(fs::read(dir.join("user.key")).unwrap(), key);
}

#[test]
fn proxies_from_openssl_and_grid_proxy_init_work() {
    let site = site();
    let dir = site.path();
    let run = |name, words: &str| {
        succeed(
            tool(name).current_dir(dir).env("X509_CERT_DIR", dir).args(words.split_whitespace()),
        )
    };
    let extensions = "proxyCertInfo=critical,@info\n[info]\nlanguage=id-ppl-anyLanguage\n\
                      pathlen=1\npolicy=text:sign-rpm:a, sign-text:b\n";
    fs::write(dir.join("proxy.cnf"), extensions).unwrap();
    run(
        "openssl",
        "req -new -newkey ed25519 -noenc -keyout p.key -out p.req -subj /O=Builds/CN=builder/CN=7",
    );
    let pem = run("openssl", "x509 -req -in p.req -CA user.pem -CAkey user.key -extfile proxy.cnf");
    fs::write(dir.join("p.pem"), pem + &fs::read_to_string(dir.join("user.pem")).unwrap()).unwrap();
    assert_rights(dir, "p.pem", json!(["sign-rpm:a", "sign-text:b"]));

    fs::set_permissions(dir.join("user.key"), fs::Permissions::from_mode(0o600)).unwrap();
    fs::write(dir.join("policy"), "sign-rpm:a\n").unwrap();
    for (options, rights) in [
        ("", json!(["*:*"])),
        ("-independent", json!([])),
        ("-limited", json!([])),
        ("-policy policy -pl 1.3.6.1.4.1.32473.1", json!([])),
    ] {
        run("grid-proxy-init", &format!("-cert user.pem -key user.key -out grid.pem {options}"));
        assert_rights(dir, "grid.pem", rights);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_chain_allows_exactly_what_every_link_allows(
        policies in prop::collection::vec("([ab*]:[xy*][, \n]){0,3}", 1..4),
        operation in "[abc]",
        key in "[xyz]",
    ) {
        let links: Vec<_> = policies.iter().map(|text| Rights::parse(text.as_bytes()).unwrap()).collect();
        let chain = links.iter().fold(Rights::all(), |rights, link| rights.within(link));
        prop_assert!(chain.is_narrowed());
        prop_assert_eq!(chain.allows(&operation, &key), links.iter().all(|link| link.allows(&operation, &key)));
    }

    #[test]
    fn any_policy_is_read_or_refused_in_printable_words(policy in "[a:*, \\x00\\x1b\\PC]{0,20}") {
        let shown = Rights::parse(policy.as_bytes()).map_or_else(|e| e.to_string(), |r| r.list().concat());
        prop_assert!(!shown.contains(char::is_control));
    }
}
