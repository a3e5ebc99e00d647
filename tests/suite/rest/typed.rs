//! Names, booleans, times, lists and searches, as people type and paste them.

use chancery::protocol::Time;
use openssl::sha::sha256;
use proptest::prelude::*;
use serde_json::json;
use url::form_urlencoded::byte_serialize;

use crate::support::{
    commands::as_user,
    packages::Rpm,
    pki::Party,
    server::{passphrase, password},
    site::{KEY, RPM, RULES, Site},
    tools::seeded,
    tools::succeed,
    visitor::Visitor,
};

#[test]
fn a_name_is_found_in_any_case_and_keeps_its_own() {
    let site = Site::start();
    site.add_member("Builder", false);
    let builder = site.anonymous().basic("bUILDER", &password("Builder"));
    assert_eq!(builder.get("/api/v1/users/builder").ok().string("name"), "Builder");
    builder.passphrase(&passphrase("Builder")).upload("/sign/data?key=RELEASE", "x").ok();
    let row = &site.audit("action=sign-data&user=BUILDER&key=Release")[0];
    assert_eq!((&row["user"], &row["key"]), (&json!("Builder"), &json!("release")));
    assert_eq!(site.public_key("Release"), site.public_key("release"));

    let grant = "/api/v1/keys/Release/users/builder";
    site.unlocked("admin").put(grant, json!({"key_admin": true})).ok();
    assert_eq!(builder.get(grant).ok().json()["key_admin"], true);
    site.admin().delete(grant).ok();
    assert_eq!(site.admin().get(&format!("{KEY}/users")).items().len(), 1);
}

#[test]
fn another_spelling_of_a_name_gets_no_more_guesses() {
    let site = Site::start();
    site.add_user("builder");
    let spelt = |number: usize| -> String {
        let letters = "builder".char_indices();
        letters
            .map(|(at, it)| if number >> at & 1 == 1 { it.to_ascii_uppercase() } else { it })
            .collect()
    };
    let guess = |number| site.anonymous().basic(&spelt(number), "wrong").get("/api/v1/account");
    assert!((0..15).any(|number| guess(number).status == 429));
}

#[test]
fn a_boolean_is_read_however_it_is_written() {
    let site = Site::start();
    let sign = |armor: &str| site.ci.upload(&format!("/sign/data?key=release&armor={armor}"), "x");
    for (text, armored) in
        [("True", true), ("yes", true), ("1", true), ("FALSE", false), ("0", false)]
    {
        assert_eq!(sign(text).ok().body.starts_with(b"-----BEGIN"), armored, "{text}");
        site.admin().get(&format!("/api/v1/approvals?pending={text}")).ok();
    }
    sign("").refused(422, "invalid_input");
    site.admin().get("/api/v1/approvals?pending=maybe").refused(422, "invalid_input");
}

#[test]
fn a_time_is_read_in_the_usual_forms_and_never_guessed_at() {
    let read = |text: &str| text.parse::<Time>().map(|time| time.to_string()).ok();
    for text in ["2027-06-30", "30 Jun 2027", "30 june 2027", "Jun 30, 2027", "2027/06/30"] {
        assert_eq!(read(text).as_deref(), Some("2027-06-30T00:00:00Z"), "{text}");
    }
    for text in [
        "2027-06-30 12:00",
        "2027-06-30T12:00",
        " 2027-06-30 12:00:00 UTC",
        "2027-06-30T14:00+02:00",
    ] {
        assert_eq!(read(text).as_deref(), Some("2027-06-30T12:00:00Z"), "{text}");
    }
    for text in ["01/02/2027", "30 Jun 27", "31 Jun 2027", "6m", "90", "d", "-1d", ""] {
        assert_eq!(read(text), None, "{text}");
    }
    for (text, days) in [("90d", 90), ("2 weeks", 14), ("1Y", 365), ("24h", 1)] {
        let (before, read, after) = (Time::now(), text.parse::<Time>().unwrap(), Time::now());
        assert!((before..=after).contains(&read.plus(-days * Time::DAY)), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn any_time_comes_back_from_each_way_of_writing_it(seconds in 0..250_000_000_000i64, junk in ".{0,30}") {
        let time = Time::from_unix(seconds);
        for pattern in ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S", "%-d %b %Y %H:%M:%S UTC"] {
            prop_assert_eq!(time.format(pattern).parse::<Time>().ok(), Some(time));
        }
        if let Ok(read) = junk.parse::<Time>() {
            prop_assert_eq!(read.to_string().parse::<Time>().ok(), Some(read));
        }
    }
}

#[test]
fn the_client_takes_commas_in_every_list_but_vendors_and_stores_what_the_api_does() {
    let site = Site::start();
    let both = json!(["sign-rpm", "sign-data"]);
    site.set_rules(json!({"rpm_names": ["a", " b", "c"], "rpm_vendors": ["Example, Inc."],
        "networks": ["::1", "127.0.0.1"], "operations": ["sign-rpm, sign-data"]}));
    let rules = site.admin().get(RULES).json();
    assert_eq!((&rules["rpm_names"], &rules["operations"]), (&json!(["a", "b", "c"]), &both));
    assert_eq!(rules["rpm_vendors"], json!(["Example, Inc."]));
    assert_eq!(rules["networks"], json!(["::1/128", "127.0.0.1/32"]));

    site.set_rules(json!({}));
    let mut set = as_user(&site, "admin", "rules set release --networks ::1,127.0.0.1");
    set.args(["--rpm-names", "a, b,", "--rpm-names", "c", "--rpm-vendor", "Example, Inc."]);
    succeed(set.args(["--operations", "sign-rpm, sign-data"]));
    assert_eq!(site.admin().get(RULES).json(), rules);

    let token = json!({"name": "both", "operations": ["sign-rpm,sign-data"]});
    let token = site.unlocked("admin").post("/api/v1/keys/release/tokens", token).ok();
    assert_eq!(token.json()["operations"], both);
    let ca = json!({"pem": Party::root("CA").certificate.pem(), "purpose": "client-ca",
        "users": ["builder, ci-*"]});
    let added = site.admin().post("/api/v1/certificates", ca).ok().text();
    assert!(added.contains(r#"["builder","ci-*"]"#), "{added}");

    // An empty list would allow anything.
    for rule in ["operations", "rpm_names", "networks"] {
        site.unlocked("admin").put(RULES, json!({rule: [","]})).refused(422, "invalid_input");
    }
}

#[test]
fn the_rules_form_takes_commas_between_all_but_vendors() {
    let (site, page, own) = (Site::start(), "/key/release/rules", passphrase("admin"));
    let fields = [
        ("operations", "sign-rpm"),
        ("rpm_names", "a, b,\r\nc"),
        ("rpm_vendors", "Example, Inc."),
        ("networks", "::1,127.0.0.1"),
        ("passphrase", &own),
    ];
    Visitor::signed_in(&site, "admin").submit(page, page, &fields).ok();
    let rules = site.admin().get(RULES).json();
    assert_eq!(rules["rpm_names"], json!(["a", "b", "c"]));
    assert_eq!(rules["rpm_vendors"], json!(["Example, Inc."]));
    assert_eq!(rules["networks"], json!(["::1/128", "127.0.0.1/32"]));
}

#[test]
fn the_audit_search_finds_what_is_pasted() {
    let site = Site::start();
    let package = Rpm::named("my-tool").tag("Epoch: 7").build();
    let signed = site.ci.upload(RPM, &package).ok().body;
    site.ci.upload(RPM, Rpm::named("my").build()).ok();
    let found = |field: &str, text: &str| {
        site.audit(&format!(
            "action=sign-rpm&{field}={}",
            String::from_iter(byte_serialize(text.as_bytes()))
        ))
        .len()
    };
    for text in [
        "my-tool",
        "my-tool-7:1.0-1.noarch",
        "my-tool-1.0-1.noarch",
        "my-tool-1.0-1",
        "dist/my-tool-1.0-1.noarch.rpm",
    ] {
        assert_eq!(found("package", text), 1, "{text}");
    }
    for text in ["my-tool-1.0-2.noarch", "my-tool-1.0-1.src.rpm", "my-tool-%-1", "my-tool-1-\\"] {
        assert_eq!(found("package", text), 0, "{text}");
    }
    let digest = hex::encode(sha256(&package));
    for text in [
        format!("{digest}  a=b.rpm"),
        format!("sha256:{}", digest.to_uppercase()),
        format!("SHA2-256(my-tool.rpm)= {digest}"),
        digest[..8].to_owned(),
    ] {
        assert_eq!(found("digest", &text), 1, "{text}");
    }
    assert_eq!((found("since", "1d"), found("until", "1d")), (2, 0));

    let page = format!("/audit?digest={}", hex::encode(sha256(&signed)));
    Visitor::signed_in(&site, "admin").get(&page).shows("before it was signed");
}

#[test]
fn a_key_is_found_by_its_id_as_gpg_prints_it() {
    let site = Site::start();
    site.add_key("other", "ed25519");
    let fingerprint = site.admin().get(KEY).string("fingerprint");
    let found = site.admin().get(&format!("/api/v1/keys?search=0x{}", &fingerprint[24..])).items();
    assert_eq!(Vec::from_iter(found.iter().map(|key| &key["name"])), ["release"]);
}
