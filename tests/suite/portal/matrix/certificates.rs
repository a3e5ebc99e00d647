//! The rows for the Certificates pages.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{USERS, Who::Admin, World},
};
use crate::support::pki::Party;

pub fn rows() -> Vec<Row> {
    let pem = || Party::root("CA").chain_pem();
    let entry = move |route: &'static str, purpose: &'static str| {
        row(route, &[Admin], move |world, _| {
            let path = route.split_once(' ').unwrap().1;
            let pem = match purpose {
                "author" => Party::root("CA").client("builder").certificate.pem(),
                "crl" => Party::root("CA").crl(&[]).pem(),
                _ => pem(),
            };
            at(path.replace("{id}", &add(world, purpose, pem)))
        })
    };
    let pages = [
        "GET /certificates",
        "GET /certificates/servers",
        "GET /certificates/authors",
        "GET /certificates/crls",
        "GET /certificates/check",
        "GET /certificates/revocation",
        "POST /certificates/revocation/rules",
        "POST /certificates/revocation/freshness",
    ];
    let mut rows = vec![
        // Nobody here has a certificate.
        plain("POST /login/certificate", &[]),
        plain("GET /certificates/authors.pem", USERS),
        row("GET /certificates/add/{purpose}", &[Admin], |_, _| at("/certificates/add/server")),
        row("POST /certificates/add/{purpose}", &[Admin], move |_, _| {
            at("/certificates/add/server").with("pem", pem())
        }),
        row("POST /certificates/check", &[Admin], move |_, _| {
            at("/certificates/check").with("pem", pem())
        }),
        row("POST /certificates/revocation/preset", &[Admin], |_, _| {
            at("/certificates/revocation/preset").with("policy", "offline")
        }),
        entry("GET /certificate/{id}", "client-ca"),
        entry("POST /certificate/{id}/rule", "client-ca"),
        entry("POST /certificate/{id}/revoke", "author"),
        entry("POST /certificate/{id}/remove", "client-ca"),
        entry("POST /certificates/crls/{id}/remove", "crl"),
        row("POST /certificates/pending/{id}/{trust}", &[Admin], move |world, _| {
            let (id, pem) = ("0".repeat(20), pem());
            let values = format!("'{id}', 'a.test:443', '', '{pem}', '[]', 4000000000, NULL");
            world.server.sql(&format!("INSERT INTO pending_servers VALUES ({values})"));
            at(format!("/certificates/pending/{id}/not-at-all"))
        }),
    ];
    rows.extend(pages.map(|page| plain(page, &[Admin])));
    rows
}

fn add(world: &World, purpose: &str, pem: String) -> String {
    let body = json!({"purpose": purpose, "pem": pem});
    world.server.admin().post("/api/v1/certificates", body).ok().string("id")
}
