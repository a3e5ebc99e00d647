//! Metrics, and certificates that are renewed while the server runs.

use std::{fs, sync::Arc};

use chancery::{
    protocol::Time,
    trust::{
        Verifier,
        tls::{self, Names},
    },
};
use rustix::process::Signal;
use serde_json::json;

use super::{key_and_token, sign};
use crate::support::{
    http::client_builder,
    pki::{Party, Spec},
    process::eventually,
    server::{Server, passphrase},
};

/// The value of the one sample whose line starts so.
#[track_caller]
fn sample(page: &str, start: &str) -> f64 {
    let lines: Vec<_> = page.lines().filter(|line| line.starts_with(start)).collect();
    assert_eq!(lines.len(), 1, "{start} in\n{page}");
    lines[0].rsplit_once(' ').unwrap().1.parse().unwrap()
}

fn in_days(days: i64) -> Time {
    Time::now().plus(days * Time::DAY)
}

#[test]
fn metrics_count_signatures_and_refusals_tell_expiries_and_name_no_user() {
    let server = Server::start();
    key_and_token(&server);
    let expiry = json!({"passphrase": passphrase("admin"), "expires": in_days(40)});
    server.admin().put("/api/v1/keys/release/expiry", expiry).ok();
    server.add_user("release-manager");
    server.grant("release", "release-manager", false);
    let token = server.token("release-manager", "release");
    let author = Spec::client("release-manager").valid(in_days(-1).unix(), in_days(10).unix());
    let author = json!({"purpose": "author", "pem": author.self_signed().chain_pem()});
    server.admin().post("/api/v1/certificates", author).ok();
    for token in [&token, &token, "not a token"] {
        sign(&server, token);
    }
    server.anonymous().get("/api/v1/users/release-manager");
    server.anonymous().get("/release-manager");

    let page = server.anonymous().get("/metrics").ok().text();
    for (start, value) in [
        ("signatures_total{key=\"release\",operation=\"sign-data\"", 2.0),
        ("refusals_total{code=\"unauthenticated\",operation=\"sign-data\"", 1.0),
        ("operation_duration_seconds_count{operation=\"sign-data\"", 2.0),
        ("http_requests_total{route=\"/sign/data\",status=\"200\"}", 2.0),
        ("http_request_duration_seconds_bucket{route=\"/sign/data\",le=\"+Inf\"}", 3.0),
        ("queue_depth{queue=\"signing\"", 0.0),
        ("key_expiry_days{key=\"release\"}", 40.0),
        ("certificate_expiry_days{", 10.0),
        ("database_up", 1.0),
        ("vault_up", 1.0),
    ] {
        assert_eq!(sample(&page, &format!("chancery_{start}")).round(), value, "{start}");
    }
    let id = token.split('_').nth(1).unwrap();
    assert!(sample(&page, &format!("chancery_token_expiry_days{{id=\"{id}\"")) > 1.0);
    assert!(!page.contains("release-manager") && !page.contains("admin"), "{page}");
}

#[test]
fn metrics_are_closed_to_other_networks_even_through_a_proxy_on_this_machine() {
    let from = |server: &Server, address| {
        server.anonymous().header("x-forwarded-for", address).get("/metrics")
    };
    assert!(
        from(&Server::start(), "192.0.2.7").refused(403, "forbidden").contains("--metrics-from")
    );
    let settings = Server::builder().set("TRUSTED_PROXY", "127.0.0.1");
    let server = settings.set("METRICS_FROM", "192.0.2.0/24").start();
    from(&server, "192.0.2.7").ok();
    from(&server, "198.51.100.7").refused(403, "forbidden");
}

#[test]
fn a_web_tier_whose_vault_is_down_says_so() {
    let mut server = Server::builder().over_bridge().start();
    server.anonymous().get("/readyz").ok();
    server.tiers.as_mut().unwrap().bridge.kill();
    server.anonymous().get("/readyz").refused(503, "unavailable");
    assert_eq!(sample(&server.anonymous().get("/metrics").ok().text(), "chancery_vault_up"), 0.0);
}

#[test]
fn a_renewed_certificate_is_served_without_a_restart_and_a_broken_one_is_not() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("Server CA"));
    let lasting =
        |days| ca.issue(Spec::server("localhost").valid(in_days(-1).unix(), in_days(days).unix()));
    let (cert, key) = lasting(5).write(&dir, "server");
    let server =
        Server::builder().set("TLS_CERT", cert.display()).set("TLS_KEY", key.display()).start();
    let verifier = Arc::new(Verifier::new(vec![ca.certificate.clone()]).unwrap());
    let config = tls::client_config(verifier, Names::AltNamesOnly, None).unwrap();
    let http = client_builder().tls_info(true).tls_backend_preconfigured(config).build().unwrap();
    let served = || {
        let reply = http.get(format!("{}/metrics", server.url)).send().unwrap();
        let shown = reply.extensions().get::<reqwest::tls::TlsInfo>().unwrap().peer_certificate();
        let shown = shown.unwrap().to_vec();
        (shown, sample(&reply.text().unwrap(), "chancery_tls_expiry_days").round())
    };
    let (old, renewed) = (served(), lasting(90));
    assert_eq!(old.1, 5.0);

    fs::write(&cert, renewed.chain_pem()).unwrap();
    eventually("a warning", || server.process.log().contains("keeping the old").then_some(()));
    // Renewal hooks often send this, and it must not end the server.
    server.process.signal(Signal::HUP);
    assert_eq!(served(), old);
    fs::write(&key, renewed.key_pem()).unwrap();
    let new = (renewed.certificate.der().to_vec(), 90.0);
    eventually("the new certificate", || (served() == new).then_some(()));
}
