//! Text that a caller chose, with characters that reorder it or cannot be seen. People see them
//! escaped, and programs get them as they are.

use chancery::trust::printable;
use serde_json::{Value, json};

use crate::support::{
    browser::{Browser, PASSPHRASE},
    commands::as_user,
    packages::Rpm,
    process::eventually,
    server::passphrase,
    site::{KEY, RPM, RULES, Site, waits},
    stand_in::StandIn,
    tools::{fails, succeed, tool},
    visitor::Visitor,
};

const VENDOR: &str = "Example\u{202e}proC\u{e0041}";
const SHOWN_VENDOR: &str = r"Example\u{202e}proC\u{e0041}";
const TOKEN: &str = "night\u{2060}ly\u{2067}";
const SHOWN_TOKEN: &str = r"night\u{2060}ly\u{2067}";

/// Returns the id of a request for approval, with that vendor and by that token.
fn ask(site: &Site) -> String {
    let token = site.unlocked("admin").post(&format!("{KEY}/tokens"), json!({"name": TOKEN}));
    let package = Rpm::named("app").tag(&format!("Vendor: {VENDOR}")).build();
    waits(site.anonymous().bearer(&token.ok().string("token")).upload(RPM, package))
}

#[track_caller]
fn assert_escaped(text: &str, shown: &str) {
    let is_raw = |c| "\u{202e}\u{e0041}\u{2060}\u{2067}".contains(c);
    assert!(text.contains(shown) && !text.contains(is_raw), "{text}");
}

#[test]
fn pages_and_commands_show_them_escaped_and_json_keeps_them() {
    let site = Site::with_approver();
    let receiver = StandIn::start(|_, _| (204, String::new()));
    site.unlocked("admin").put(&format!("{KEY}/webhook"), json!({"url": receiver.url})).ok();
    let id = ask(&site);
    let row = &site.audit("action=request-approval")[0];
    assert_eq!([&row["details"]["vendor"], &row["details"]["token"]], [VENDOR, TOKEN]);

    let approver = Visitor::signed_in(&site, "approver");
    for page in [format!("/approvals/{id}"), format!("/audit/{}", row["id"])] {
        let html = approver.get(&page).ok().text();
        assert_escaped(&html, SHOWN_VENDOR);
        assert_escaped(&html, SHOWN_TOKEN);
    }
    assert_escaped(&approver.get("/tokens").ok().text(), SHOWN_TOKEN);

    let run = |words: String| succeed(&mut as_user(&site, "approver", &words));
    assert_escaped(&run(format!("approval files {id}")), SHOWN_VENDOR);
    assert_escaped(&run(format!("approval show {id}")), SHOWN_TOKEN);
    let as_json = run(format!("approval files {id} --json"));
    assert_escaped(&as_json, r"Example\u202eproC\udb40\udc41");
    assert_eq!(serde_json::from_str::<Value>(&as_json).unwrap()["items"][0]["vendor"], VENDOR);
    let mut missing_file = as_user(&site, "approver", &format!("audit verify {VENDOR}"));
    assert_escaped(&fails(1, &mut missing_file), SHOWN_VENDOR);

    let call = eventually("the announcement", || receiver.asked().pop());
    let body: Value = serde_json::from_str(&call.body).unwrap();
    assert_escaped(body["text"].as_str().unwrap(), "asks to sign 1 file");
    assert_eq!(body["files"][0]["vendor"], VENDOR);
}

#[test]
fn a_form_shows_them_beside_its_field_and_saves_them_unchanged() {
    let site = Site::with_approver();
    let vendors = json!([VENDOR, "<R&D>"]);
    site.set_rules(json!({"approvals": 1, "rpm_vendors": vendors}));
    let id = ask(&site);
    let browser = Browser::start(&site);
    browser.sign_in("approver").open(&format!("/approvals/{id}"));
    browser.sees(SHOWN_VENDOR).check("approval-hidden-characters");
    browser.open("/key/release/rules").sees(SHOWN_VENDOR).check("rules-hidden-characters");
    browser.fill(PASSPHRASE, &passphrase("approver")).press("Save rules").sees("are in force");
    assert_eq!(site.admin().get(RULES).json()["rpm_vendors"], vendors);
}

#[test]
fn all_that_perl_knows_as_ignorable_or_as_a_control_is_escaped_and_no_letter_is() {
    let script = r"print join ' ', grep { chr =~ /[\p{DI}\p{Bidi_Control}\p{Cc}\p{Zl}\p{Zp}]/ }
        0 .. 0xD7FF, 0xE000 .. 0xE1000";
    let listed = succeed(tool("perl").args(["-e", script]));
    let hidden = Vec::from_iter(listed.split(' ').filter_map(|n| char::from_u32(n.parse().ok()?)));
    assert!(hidden.len() > 4000);
    for c in hidden {
        assert_eq!(printable(&c.to_string()), c.escape_unicode().to_string());
    }
    let names = "Société Générale, 株式会社\u{3000}例, שלום, مثال";
    assert_eq!(printable(names), names);
}
