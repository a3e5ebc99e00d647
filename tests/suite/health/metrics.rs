//! Metrics and readiness: what they tell, and who may read them.

use serde_json::json;

use super::{in_days, sample};
use crate::support::{
    pki::Spec,
    server::{Server, passphrase},
    signing::{key_and_token, sign},
};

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
