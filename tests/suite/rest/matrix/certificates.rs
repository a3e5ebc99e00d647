//! The rows for the trust store.

use serde_json::json;

use super::{
    Row, at,
    callers::{USERS, Who::Admin, World},
    plain, row,
};
use crate::support::{
    http::Client,
    pki::Party,
    server::{Server, passphrase},
};

const CERTIFICATES: &str = "/api/v1/certificates";

pub fn rows() -> Vec<Row> {
    let ca = || Party::root("CA");
    let certificate = move |world: &World| {
        at(format!("{CERTIFICATES}/{}", add(world, "client-ca", ca().chain_pem())))
    };
    vec![
        plain("GET /api/v1/certificates", &[Admin]),
        row("POST /api/v1/certificates", &[Admin], move |_| {
            at(CERTIFICATES).json(json!({"purpose": "server", "pem": ca().chain_pem()}))
        }),
        row("GET /api/v1/certificates/{id}", &[Admin], certificate),
        row("PATCH /api/v1/certificates/{id}", &[Admin], move |world| {
            certificate(world).json(json!({"proxies": true}))
        }),
        row("DELETE /api/v1/certificates/{id}", &[Admin], certificate),
        row("POST /api/v1/certificates/check", &[Admin], move |_| {
            at(format!("{CERTIFICATES}/check")).json(json!({"pem": ca().chain_pem()}))
        }),
        plain("GET /api/v1/authors.pem", USERS),
        plain("GET /api/v1/crls", &[Admin]),
        row("DELETE /api/v1/crls/{id}", &[Admin], move |world| {
            at(format!("/api/v1/crls/{}", add(world, "crl", ca().crl(&[]).pem())))
        }),
        plain("GET /api/v1/revocation", &[Admin]),
        row("PUT /api/v1/revocation", &[Admin], |_| {
            at("/api/v1/revocation").json(json!({"policy": "soft"}))
        }),
        plain("GET /api/v1/pending-servers", &[Admin]),
        row("POST /api/v1/pending-servers/{id}", &[Admin], move |world| {
            let (id, pem) = ("0".repeat(20), ca().chain_pem());
            world.server.sql(&format!(
                "INSERT INTO pending_servers VALUES ('{id}', 'a.test:443', '', '{pem}', '[]', 4000000000, NULL)"
            ));
            at(format!("/api/v1/pending-servers/{id}")).json(json!({"trust": "not-at-all"}))
        }),
    ]
}

pub fn narrowed_proxy(server: &Server) -> Client {
    let ca = Party::root("Callers' CA");
    let rule =
        json!({"purpose": "client-ca", "pem": ca.chain_pem(), "user": "admin", "proxies": true});
    server.admin().post(CERTIFICATES, rule).ok();
    let chain = ca.client("admin").proxy(Some("*:release")).chain_pem().replace('\n', "%0A");
    server.anonymous().header("x-chain", &chain).passphrase(&passphrase("admin"))
}

fn add(world: &World, purpose: &str, pem: String) -> String {
    let body = json!({"purpose": purpose, "pem": pem});
    world.server.admin().post(CERTIFICATES, body).ok().string("id")
}
