//! Busy servers, lost connections, wrong replies and TLS.

use std::{thread, time::Duration};

use super::{meddler::*, *};
use crate::support::{http::client_builder, pki::Party};

fn through(site: &Site, meddler: &Meddler, words: &str) -> Ran {
    site.run(&format!("{words} --url {}", meddler.url))
}

#[test]
fn a_busy_server_and_a_lost_connection_are_tried_again() {
    let site = Site::new();
    let meddler = Meddler::start(&site, |call| match call.number {
        0 => response(429, "Retry-After: 0\r\n", b""),
        1 => response(503, "", b"<html>down</html>"),
        3 => Vec::new(),
        4 => call.relay()[..200].into(),
        _ => call.relay(),
    });
    let paths = [1, 2].map(|n| site.write(&format!("{n}.rpm"), release(n).build()));
    through(&site, &meddler, "sign rpm . --jobs 1").ends(0, "2 signed");
    site.keyring().assert_accepts_files(&paths);
    assert_eq!(meddler.calls().len(), 6);
}

#[test]
fn retries_end_and_a_refusal_is_not_retried() {
    let site = Site::new();
    site.write("x", "data");
    let cases = [
        (503, "", 2),
        (429, "Retry-After: 3600\r\n", 1),
        (500, "", 1),
        (307, "Location: /x\r\n", 1),
    ];
    for (status, headers, calls) in cases {
        let meddler = Meddler::start(&site, move |_| response(status, headers, b""));
        through(&site, &meddler, "sign data x --retries 1").ends(1, "1 failed");
        assert_eq!(meddler.calls().len(), calls, "{status}");
    }
    let silent = Meddler::start(&site, |_| {
        thread::sleep(Duration::from_secs(120));
        Vec::new()
    });
    through(&site, &silent, "sign data x --retries 0 --timeout 2").ends(1, "silent for 2 s");

    let mut site = site;
    site.server.process.kill();
    site.run("sign data x --retries 1").ends(1, "cannot reach");
}

#[test]
fn a_signature_over_something_else_is_never_written() {
    let site = Site::new();
    let other = release(2).build();
    let head = other.len() - release(2).payload.len();
    let swap = Meddler::start(&site, move |mut call| {
        call.body = if call.path.contains("rpm") { other[..head].into() } else { b"other".into() };
        call.relay()
    });
    let flip = Meddler::start(&site, |call| {
        let mut body = call.forward().body;
        // Inside the signature's value, in a package and in a signature of its own.
        let at = if call.path.contains("rpm") { 340 } else { body.len() - 60 };
        body[at] ^= 1;
        response(200, "", &body)
    });
    site.write("x", release(1).build());
    site.write("text", "text\n");
    for meddler in [swap, flip] {
        for words in ["sign rpm x", "sign data x", "sign text text"] {
            through(&site, &meddler, words).ends(1, "reply is wrong, so nothing was written");
        }
    }
    assert_eq!((site.read("x"), site.names(".").len()), (release(1).build(), 2));
}

#[test]
fn a_server_that_cannot_sign_headers_is_asked_once_and_then_gets_whole_packages() {
    let site = Site::new();
    let meddler = Meddler::start(&site, |call| match call.path.contains("rpm-header") {
        true => response(501, "", br#"{"code": "unsupported", "detail": "Sigul cannot."}"#),
        false => call.relay(),
    });
    let paths = [1, 2].map(|n| site.write(&format!("{n}.rpm"), release(n).build()));
    through(&site, &meddler, "sign rpm . --jobs 1").ok();
    site.keyring().assert_accepts_files(&paths);
    assert_eq!(meddler.calls().len(), 3);
}

#[test]
fn https_works_with_the_servers_ca_and_is_refused_without_it() {
    let (directory, ca) = (tempfile::tempdir().unwrap(), Party::root("Test CA"));
    let (cert, key) = ca.server("localhost").write(&directory, "server");
    let mut server =
        Server::builder().set("TLS_CERT", cert.display()).set("TLS_KEY", key.display()).start();
    let root = reqwest::Certificate::from_pem(ca.certificate.pem().as_bytes()).unwrap();
    server.http = client_builder().tls_certs_only([root]).build().unwrap();
    let site = Site::on(server);
    site.write("ca.pem", ca.certificate.pem());
    site.write("x.rpm", sample_rpm());
    Ran::of(site.command("sign rpm x.rpm").env("XDG_CONFIG_HOME", &site.work))
        .ends(1, "not trusted");
    site.run("sign rpm x.rpm --ca-file ca.pem").ok();
    site.keyring().assert_accepts(&site.read("x.rpm"));
}

#[test]
fn a_proxys_limit_on_size_is_named() {
    let site = Site::new();
    let key = site.public_key.clone();
    let proxy = crate::support::stand_in::StandIn::start(move |_, asked| {
        let page = "<html><title>413 Request Entity Too Large</title></html>";
        if asked.target.starts_with("/keys/") { (200, key.clone()) } else { (413, page.to_owned()) }
    });
    site.write("file", "data");
    Ran::of(site.command("sign data file").env("CHANCERY_URL", &proxy.url))
        .ends(1, "client_max_body_size");
}
