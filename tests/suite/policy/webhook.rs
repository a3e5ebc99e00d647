//! Announcing requests for approval.

use std::{
    fs,
    sync::atomic::{AtomicU16, Ordering},
    thread,
    time::Duration,
};

use serde_json::{Value, json};

use crate::support::{
    process::eventually,
    signing::DATA,
    site::{Site, signed, waits},
    stand_in::StandIn,
    tools::{succeed, tool},
};

const WEBHOOK: &str = "/api/v1/keys/release/webhook";

fn point(site: &Site, receiver: &StandIn) -> String {
    let url = format!("{}/hooks/path-secret", receiver.url);
    site.unlocked("admin").put(WEBHOOK, json!({"url": url})).ok().string("secret")
}

#[test]
fn a_request_is_announced_with_a_signature_that_openssl_confirms() {
    let (site, receiver) = (Site::with_approver(), StandIn::start(|_, _| (204, String::new())));
    let secret = point(&site, &receiver);
    let id = waits(site.ci.upload(DATA, "x"));
    let call = eventually("the announcement", || receiver.asked().pop());
    let body: Value = serde_json::from_str(&call.body).unwrap();
    assert_eq!(body["url"], format!("{}/approvals/{id}", site.url));
    assert_eq!(body["files"][0]["sha256"], hex::encode(openssl::sha::sha256(b"x")));

    let signed = site.dir().join("signed");
    fs::write(&signed, format!("{}.{}", call.headers["chancery-timestamp"], call.body)).unwrap();
    let digest =
        succeed(tool("openssl").args(["dgst", "-sha256", "-r", "-hmac", &secret]).arg(signed));
    assert_eq!(call.headers["chancery-signature"], format!("sha256={}", &digest[..64]));
    let kept = site.dump(|_| true).concat() + &site.process.log();
    assert!(!kept.contains(&secret) && !kept.contains("path-secret"));
}

#[test]
fn a_receiver_that_fails_is_tried_again() {
    let status = AtomicU16::new(500);
    let receiver = StandIn::start(move |_, _| (status.swap(200, Ordering::SeqCst), String::new()));
    let site = Site::with_approver();
    point(&site, &receiver);
    waits(site.ci.upload(DATA, "x"));
    eventually("a second attempt that succeeds", || {
        let shown = site.admin().get(WEBHOOK).json();
        (receiver.asked().len() == 2 && shown["last_fault"].is_null()).then_some(())
    });
}

#[test]
fn a_receiver_that_hangs_holds_up_no_signature() {
    let receiver = StandIn::start(|_, _| {
        thread::sleep(Duration::from_secs(600));
        (200, String::new())
    });
    let site = Site::with_approver();
    point(&site, &receiver);
    let id = waits(site.ci.upload(DATA, "x"));
    eventually("the announcement", || receiver.asked().pop());
    site.approve("approver", &id, 1).ok();
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn only_https_leaves_the_machine() {
    let site = Site::start();
    for url in ["http://receiver.example.org/x", "file:///x", "https://a:b@example.org", "x"] {
        site.unlocked("admin").put(WEBHOOK, json!({"url": url})).refused(422, "invalid_input");
    }
    site.admin().get(WEBHOOK).refused(404, "not_found");
}
