//! Time stamps from `openssl ts` behind a server on loopback, which can be made to misbehave.

use std::sync::{Arc, Mutex};

use super::*;
use crate::support::{
    programs::{WINDOWS, X86_64, program},
    site::signed,
    stand_in::StandIn,
    timestamps::Authority,
    tools::{chancery, fails},
};

const STAMPED: &str = "/sign/pe?key=release&timestamp=true";

fn answer(authority: &Authority, fault: &str, mut query: Vec<u8>) -> (u16, Vec<u8>) {
    // The query ends with the nonce and a flag of three bytes.
    let nonce = query.len() - 4;
    match fault {
        "HTTP status 500" => return (500, vec![]),
        "not one of RFC 3161" => return (200, b"<html>".into()),
        "over 32 KiB" => return (200, vec![0; 40_000]),
        "larger than 1024 KiB" => return (200, vec![0; 1_100_000]),
        "refused with status 2" => query.truncate(9),
        "nonce" => query[nonce] ^= 1,
        "for another signature" => query[30] ^= 1,
        "does not carry a certificate" => {
            query.truncate(nonce + 1);
            query[1] -= 3;
        }
        _ => {}
    }
    let mut reply = authority.reply(&query);
    if fault == "does not match" {
        *reply.last_mut().unwrap() ^= 1;
    }
    (200, reply)
}

#[test]
fn a_signature_leaves_with_a_good_time_stamp_or_not_at_all() {
    let (authority, fault) = (Authority::new(), Arc::new(Mutex::new("")));
    let (certificate, chosen) = (authority.certificate(), fault.clone());
    let server = StandIn::answering(move |_, asked| {
        let (status, body) = answer(&authority, *chosen.lock().unwrap(), asked.bytes.clone());
        (status, String::new(), body)
    });
    let url = format!("{}/a-secret", server.url);
    let shop = Workshop::start(Site::builder().set("TIMESTAMP_URL", url), "nistp256");
    let plain = program(X86_64, WINDOWS, &[(".text", b"code")]);
    shop.write("a.exe", &plain);
    succeed(&mut shop.sign("a.exe"));
    assert!(server.asked().is_empty());

    // A signature without a time stamp is made again, and one that has it is left.
    succeed(&mut shop.sign("--timestamp a.exe"));
    succeed(&mut shop.sign("--timestamp a.exe"));
    shop.write("b.exe", &signed(shop.0.ci.upload(STAMPED, &plain)));
    assert_eq!((server.asked().len(), shop.signatures()), (2, 3));
    // Nesting another key's signature in a stamped one leaves the stamp.
    let other = shop.add_key("other", "nistp256");
    succeed(shop.sign("--add --timestamp --key other b.exe").env("CHANCERY_TOKEN", other));
    assert_eq!(server.asked()[0].headers["content-type"], "application/timestamp-query");
    let judge = format!(
        "osslsigncode verify -CAfile release.crt -TSA-CAfile {} -in",
        certificate.display()
    );
    for (name, stamps) in [("a.exe", 1), ("b.exe", 2)] {
        let said = shop.judged(&judge, name);
        let good = said.matches("Timestamp Server Signature verification: ok");
        assert_eq!(good.count(), stamps, "{said}");
    }
    let row = shop.0.audit("action=sign-pe").remove(0);
    assert_eq!(row["details"]["timestamp"], server.url.trim_start_matches("http://"));

    for cause in [
        "HTTP status 500",
        "not one of RFC 3161",
        "over 32 KiB",
        "larger than 1024 KiB",
        "refused with status 2",
        "nonce",
        "for another signature",
        "does not carry a certificate",
        "does not match",
    ] {
        *fault.lock().unwrap() = cause;
        let said = shop.0.ci.upload(STAMPED, &plain).refused(503, "unavailable");
        assert!(said.contains("time-stamp authority failed") && said.contains(cause), "{said}");
        assert!(!said.contains("a-secret"));
    }
    shop.write("c.exe", &plain);
    assert!(fails(1, &mut shop.sign("--timestamp --retries 0 c.exe")).contains("does not match"));
    assert_eq!((shop.read("c.exe"), shop.signatures()), (plain, 4));
}

#[test]
fn only_the_settings_name_the_authority() {
    let shop = Workshop::start(Site::builder(), "nistp256");
    let plain = program(X86_64, WINDOWS, &[(".text", b"code")]);
    let said = shop.0.ci.upload(STAMPED, &plain).refused(422, "invalid_input");
    assert!(said.contains("--timestamp-url"), "{said}");
    assert_eq!(shop.signatures(), 0);

    shop.write("settings.toml", b"timestamp_url = 'a-secret'\nlisten = '127.0.0.1:0'\n");
    let said =
        fails(2, chancery().args(["serve", "--config", "settings.toml"]).current_dir(shop.0.dir()));
    assert!(said.contains("--timestamp-url: write a whole URL") && !said.contains("a-secret"));
}
