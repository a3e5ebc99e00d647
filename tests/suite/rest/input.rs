//! Bad requests get a problem that names the cause, and the small parsers hold for any input.

use std::io::Read;

use chancery::protocol::{KeyName, Passphrase, Payload, Spool, Time};
use proptest::prelude::*;
use serde_json::json;
use unicode_normalization::UnicodeNormalization;

use crate::support::{server::Server, tools::seeded};

#[test]
fn a_bad_body_is_refused_with_its_cause_and_field() {
    let server = Server::start();
    let (admin, users) = (server.admin(), "/api/v1/users");
    assert!(admin.upload(users, "{\"name\": ").refused(400, "bad_request").contains("line 1"));
    admin.upload(users, "{\"name\": \"a\"} trailing").refused(400, "bad_request");
    assert!(admin.upload(users, "[".repeat(100_000)).status < 500);
    let faults = [
        (json!({}), "name"),
        (json!({"name": "<script>"}), "name"),
        (json!({"name": "a", "admin": "yes"}), "admin"),
        (json!({"name": "a", "is_admin": true}), "is_admin"),
        (json!({"name": "a", "password": "short"}), "password"),
    ];
    for (body, field) in faults {
        let reply = admin.post(users, body);
        assert_eq!(reply.json()["field"], field);
        reply.refused(422, "invalid_input");
    }
    admin.upload(users, "\u{feff}{\"name\": \"saved-on-windows\"}\r\n").ok();
}

#[test]
fn wrong_routes_and_other_sites_get_problems_too() {
    let server = Server::start();
    let admin = server.admin();
    admin.get("/api/v1/nothing").refused(404, "not_found");
    admin.get("/api/v1/users/%00").refused(404, "not_found");
    admin.get("/sign/rpm?key=release").refused(405, "method_not_allowed");
    let other_site = admin.header("sec-fetch-site", "cross-site");
    other_site.post("/api/v1/users", json!({"name": "planted"})).refused(403, "forbidden");
}

#[test]
fn every_reference_in_the_openapi_document_resolves() {
    let document = Server::start().anonymous().get("/openapi.json").ok();
    let (text, document) = (document.text(), document.json());
    let targets: Vec<_> =
        text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next()).collect();
    assert!(targets.len() > 50);
    for target in targets.into_iter().flatten() {
        assert!(document.pointer(target).is_some(), "{target} is missing");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_time_reads_back_as_it_was_written(seconds in any::<i64>(), near in 0..1_i64 << 33) {
        for time in [Time::from_unix(seconds), Time::from_unix(near)] {
            prop_assert_eq!(time.to_string().parse::<Time>().unwrap(), time);
        }
    }

    #[test]
    fn a_name_that_parses_is_safe_anywhere(text in "[ -~\u{e9}\n]{0,4}|[a-z.@]{60,70}") {
        if let Ok(name) = text.parse::<KeyName>() {
            prop_assert!((1..=64).contains(&text.len()) && !text.starts_with(['.', '-']));
            prop_assert!(!name.as_str().contains(|c: char| !c.is_ascii_graphic() || "/\\:%?#<>&'\"`$;".contains(c)));
        }
    }

    #[test]
    fn a_passphrase_is_the_same_in_any_unicode_form(text in "\\PC{0,20}") {
        let decomposed = format!("{}\r\n", text.nfd());
        let (typed, saved) = (Passphrase::from(text.as_str()), Passphrase::from(decomposed.as_str()));
        prop_assert_eq!(typed.expose(), saved.expose());
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_spool_gives_back_its_bytes_however_they_were_cut(
        cuts in prop::collection::vec(prop_oneof![0..9_usize, 200_000..800_000_usize], 0..6),
        skip in 0..900_000_usize,
    ) {
        let mut bytes = vec![0; cuts.iter().sum()];
        openssl::rand::rand_bytes(&mut bytes).unwrap();
        let expected = &bytes[skip.min(bytes.len())..];
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let mut payload: Payload = runtime.block_on(async {
            let (mut spool, mut rest) = (Spool::new(std::env::temp_dir().into()), &bytes[..]);
            for cut in cuts {
                spool.write(rest.split_off(..cut).unwrap().to_vec().into()).await.unwrap();
            }
            spool.finish().await.unwrap()
        });
        payload.advance(skip as u64);
        prop_assert!(runtime.block_on(payload.clone().into_bytes()).unwrap() == expected);
        let mut read = Vec::new();
        payload.read_to_end(&mut read).unwrap();
        prop_assert!(read == expected);
    }
}
