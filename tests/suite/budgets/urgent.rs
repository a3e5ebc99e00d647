//! Stopping a key, a token and a grant while nothing else can be done.

use serde_json::json;

use super::{DATA, MIB, bearer, begin, begin_alone, connect, refused_but_for, status};
use crate::support::{
    server::{Builder, Server, passphrase},
    storage::on_sqlite,
    visitor::Visitor,
};

#[allow(dead_code)]
#[path = "../../../src/web/urgent.rs"]
mod routes;

/// With the keys `release` and `nightly`, and for each a token and a grant to `builder`.
fn furnished(builder: Builder) -> (Server, [String; 2]) {
    let server = builder.set("IDLE_TIMEOUT", 600).start();
    server.add_user("builder");
    let tokens = ["release", "nightly"].map(|key| {
        server.add_key(key, "ed25519");
        server.grant(key, "builder", false);
        server.token("admin", key)
    });
    (server, tokens)
}

/// One key by REST and the other in the portal, which the admin has yet to sign in to.
fn stop_everything(server: &Server, tokens: &[String; 2]) {
    let [by_rest, in_portal] = tokens.each_ref().map(|token| token.split('_').nth(1).unwrap());
    let admin = server.admin();
    admin.put("/api/v1/keys/release/frozen", json!({})).ok();
    admin.get("/api/v1/keys/release/tokens").ok();
    admin.delete(&format!("/api/v1/tokens/{by_rest}")).ok();
    admin.passphrase(&passphrase("admin")).delete("/api/v1/keys/release/users/builder").ok();

    let visitor = Visitor::signed_in(server, "admin");
    for page in ["/keys", "/key/nightly", "/key/nightly/tokens", "/key/nightly/access"] {
        visitor.get(page).ok();
    }
    visitor.submit("/key/nightly/rules", "/key/nightly/freeze", &[]).ok();
    let (token, grant) = (format!("/token/{in_portal}"), "/key/nightly/access/builder");
    visitor.submit(&token, &format!("{token}/revoke"), &[]).ok();
    let proof = [("passphrase", &*passphrase("admin")), ("confirm", "builder")];
    visitor.submit(grant, &format!("{grant}/revoke"), &proof).ok();

    for action in ["freeze-key", "revoke-token", "revoke-grant"] {
        let query = format!("SELECT id FROM audit WHERE action = '{action}' AND outcome = 'ok'");
        assert_eq!(server.sql(&query).len(), 2, "{action}");
    }
}

fn with_uploads_and_connections_used_up(builder: Builder) {
    let builder = builder.set("MAX_SPOOL", "4MiB").set("MAX_CONNECTIONS", 300);
    let (server, tokens) = furnished(builder.set("CONNECTIONS_PER_ADDRESS", 300));
    let stall = |token: &str, count, bytes: usize| {
        let (line, start) = (format!("POST {DATA}"), vec![0; bytes]);
        let begin = if bytes > 0 { begin_alone } else { begin };
        (0..count).map(|_| begin(&server, &line, &bearer(token), bytes + 1, &start)).collect()
    };
    let callers = ["admin", "builder"].map(|user| server.token(user, "release"));
    let _spools = callers.each_ref().map(|it| refused_but_for(1, stall(it, 2, 2 * MIB - 1)));
    let _uploads = callers.each_ref().map(|it| refused_but_for(127, stall(it, 128, 0)));
    let other = server.anonymous().bearer(&tokens[0]);
    assert!(other.upload(DATA, "x").refused(429, "busy").contains("uploads under way"));

    // Enough to take the spare places too, and from the admin's own address.
    let _silent: Vec<_> = (0..400).map(|_| connect(&server)).collect();
    assert!(server.admin().get("/api/v1/users").refused(429, "busy").contains("connections"));
    stop_everything(&server, &tokens);
}

#[test]
fn keys_are_stopped_while_spools_uploads_and_connections_are_used_up() {
    with_uploads_and_connections_used_up(Server::builder().in_one_process());
}

#[test]
fn the_same_holds_through_a_bridge() {
    with_uploads_and_connections_used_up(Server::builder().over_bridge());
}

#[test]
fn the_last_of_the_disk_is_kept_for_stopping_keys() {
    let (mut server, tokens) = furnished(on_sqlite());
    server.settings = server.settings.clone().set("DISK_RESERVE", "100000TiB");
    server.restart();
    let refusal = server.anonymous().bearer(&tokens[0]).upload(DATA, "x");
    assert!(refusal.refused(503, "unavailable").contains("disk is full"));
    server.admin().post("/api/v1/users", json!({"name": "new"})).refused(503, "unavailable");
    stop_everything(&server, &tokens);
}

#[test]
fn every_urgent_route_exists_and_is_served_over_the_limit_on_connections() {
    let server = Server::builder().set("MAX_CONNECTIONS", 4).set("IDLE_TIMEOUT", 600).start();
    let _silent: Vec<_> = (0..4).map(|_| connect(&server)).collect();
    let ask = |line: &str| status(&mut begin(&server, line, "Accept: */*", 0, b""));
    assert_eq!(ask("GET /no/such/route"), 429);
    for (method, route) in routes::ROUTES {
        let status = ask(&format!("{method} {}", route.replace(['{', '}'], "")));
        assert!(![405, 429].contains(&status) && status < 500, "{method} {route}: {status}");
    }
}
