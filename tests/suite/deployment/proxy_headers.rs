//! What other proxies send, and what they leave out.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::{prelude::*, test_runner::TestRunner};
use serde_json::json;

use crate::{
    support::{pki::Party, server::Server, tools::seeded},
    trust::site::add,
};

#[test]
fn a_caller_on_the_proxys_machine_is_served_and_only_its_probes_go_without_a_warning() {
    let settings = Server::builder().set("TRUSTED_PROXY", "127.0.0.1");
    let server = settings.set("PUBLIC_URL", "https://sign.example.org").start();
    let warnings = || server.process.log().matches("option forwardfor").count();
    for path in ["/healthz", "/readyz", "/metrics"] {
        server.anonymous().get(path).ok();
    }
    let named = server.admin().header("x-forwarded-for", "caf\u{e9}, 192.0.2.7");
    named.post("/api/v1/users", json!({"name": "builder"})).ok();
    assert_eq!(warnings(), 0);

    assert_eq!(server.audit("")[0]["source"], "192.0.2.7");
    assert_eq!(warnings(), 1);
    for (name, value) in [("host", "sign.example.org"), ("x-forwarded-proto", "https")] {
        server.anonymous().header(name, value).get("/metrics").refused(403, "forbidden");
    }
    assert_eq!(warnings(), 1);
}

#[test]
fn envoys_header_is_read_whatever_its_quoted_values_hold() {
    let name = "x-forwarded-client-cert";
    let settings = Server::builder().set("TRUSTED_PROXY", "127.0.0.1");
    let (server, root) = (settings.set("CLIENT_CERT_HEADER", name).start(), Party::root("Root"));
    add(&server, "client-ca", &root.chain_pem(), json!({"user": "admin"})).ok();
    let user = root.intermediate("Sub").client("admin");
    let [leaf, chain, stranger] =
        [user.certificate.pem(), user.chain_pem(), Party::root("Other").client("x").chain_pem()]
            .map(|pem| utf8_percent_encode(&pem, NON_ALPHANUMERIC).to_string());
    let ask = |value: &str| server.anonymous().header(name, value).get("/api/v1/certificates");

    ask(&format!(r#"Hash=ab;Cert="{leaf}";Chain="{chain}";Subject="CN=a,O=B\, Inc.";URI="#)).ok();
    let subjects = r#"([a-z,;= é]|\\"|\\\\|\\,|;Cert=){0,12}"#;
    let read = TestRunner::new(seeded(40)).run(&subjects, |subject| {
        let value = format!(r#"By=spiffe://a/b;Subject="{subject}";chain="{chain}";DNS=a;DNS=b"#);
        prop_assert_eq!(ask(&value).status, 200);
        Ok(())
    });
    read.unwrap();

    for (value, cause) in [
        (format!(r#"Chain="{chain}",Hash=ab;Chain="{stranger}""#), "SANITIZE_SET"),
        (format!(r#"Chain="{chain}";Subject=",Hash=ab;Chain="{stranger}""#), "malformed"),
        (format!(r#"Chain="{stranger}";URI=a;Cert="{chain}""#), "unknown CA"),
        (format!(r#"Hash=ab;URI=a;Chain="{chain}""#), "has no certificate"),
        (format!(r#"Hash=ab;Subject="CN=a\";Chain=\"{chain}""#), "has no certificate"),
    ] {
        let said = ask(&value).refused(401, "unauthenticated");
        assert!(said.contains(cause), "{said}");
    }
}
