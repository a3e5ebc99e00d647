//! Things that happen within one second keep their order.

use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    http::{Client, with},
    issuer::Issuer,
    server::passphrase,
    signing::DATA,
    site::{KEY, Site, waits},
    visitor::Visitor,
};

/// With six, an order that goes by random ids is right once in 720 runs.
const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// Makes the rows' times equal, as on a machine that is fast enough to make them in one second.
fn same_second(site: &Site, table: &str) {
    site.rewrite(&format!("UPDATE {table} SET created = (SELECT min(created) FROM {table})"));
}

/// One field of every item, read two at a time.
fn paged(caller: &Client, path: &str, field: &str) -> Vec<Value> {
    let (mut all, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = caller.get(&format!("{path}?limit=2{cursor}")).ok().json();
        all.extend(page["items"].as_array().unwrap().iter().map(|item| item[field].clone()));
        let Some(next) = page["next"].as_str() else { return all };
        cursor = format!("&cursor={next}");
    }
}

#[test]
fn tokens_are_listed_newest_first() {
    let site = Site::start();
    for name in NAMES {
        let token = json!({"name": name, "passphrase": passphrase("admin")});
        site.admin().post(&format!("{KEY}/tokens"), token).ok();
        site.admin().post("/api/v1/account/tokens", json!({"name": name})).ok();
    }
    same_second(&site, "tokens");
    same_second(&site, "personal_tokens");
    let newest_first = ["f", "e", "d", "c", "b", "a"];
    assert_eq!(paged(&site.admin(), "/api/v1/tokens", "name")[..6], newest_first);
    let personal = site.admin().get("/api/v1/account/tokens").items();
    assert_eq!(Vec::from_iter(personal.iter().map(|it| it["name"].clone())), newest_first);
}

#[test]
fn requests_for_approval_are_listed_newest_first() {
    let site = Site::with_approver();
    let mut asked = NAMES.map(|data| waits(site.ci.upload(DATA, data)));
    same_second(&site, "approvals");
    asked.reverse();
    assert_eq!(paged(&site.admin(), "/api/v1/approvals", "id"), asked);
}

#[test]
fn an_id_token_that_several_workloads_accept_gets_the_oldest() {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    let ids = NAMES.map(|name| {
        let workload = with(issuer.workload(), json!({"name": name}));
        site.unlocked("admin").post(&format!("{KEY}/workloads"), workload).ok().string("id")
    });
    same_second(&site, "workloads");
    for oldest in ids {
        assert_eq!(site.exchange(&issuer.sign(&issuer.github())).ok().string("workload"), oldest);
        site.admin().delete(&format!("/api/v1/workloads/{oldest}")).ok();
    }
}

#[test]
fn signing_in_too_often_ends_the_oldest_sessions() {
    let site = Site::start();
    let mut visitors = Vec::new();
    for _ in 0..54 {
        visitors.push(Visitor::signed_in(&site, "admin"));
        same_second(&site, "sessions");
    }
    let is_signed_in = |it: &Visitor| it.send(it.request(Method::GET, "/account")).status == 200;
    let ended = visitors.iter().enumerate().filter(|(_, visitor)| !is_signed_in(visitor));
    assert_eq!(Vec::from_iter(ended.map(|(place, _)| place)), [0, 1, 2, 3]);
}
