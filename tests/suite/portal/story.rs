//! Real Chromium. Each `check` also runs axe-core on the page, in both themes and at phone width.

use std::fs;

use serde_json::json;

use crate::support::{
    browser::Browser,
    packages::{RpmKeyring, sample_rpm},
    server::{Server, passphrase, password},
};

const OWN_PASSPHRASE: &str = "Your passphrase for this key";

const WATCH_BUSY: &str = "addEventListener('htmx:beforeSend',
    () => window.lookedBusy = document.querySelector('.busy').checkVisibility(), {once: true})";

const DROP_NOTES: &str = "const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File(['some text'], 'notes'));
    document.querySelector('h1').dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}))";

#[test]
fn an_administrator_goes_from_first_run_to_a_signed_package_and_its_audit_trail() {
    let mut server = Server::builder().unset("ADMIN_PASSWORD").in_one_process().start();
    let setup = format!("/setup?{}", server.process.line_after(&format!("{}/setup?", server.url)));
    let b = Browser::start(&server);

    b.open(&setup).check("setup");
    choose(&b, "Password", &password("admin")).press("Create admin");
    b.sees("Three steps").check("overview-first-run");

    b.press("New key").fill("Name", "release").click("Anything").click("RSA 2048");
    b.fill("User ID", "Example Release Key <release@example.org>").check("key-new");
    b.run(WATCH_BUSY, json!([]));
    choose(&b, "Passphrase", &passphrase("admin")).press("Generate key");
    assert_eq!(b.run("return window.lookedBusy", json!([])), true);
    b.sees("The key release is ready.").sees("release@example.org").check("key");

    b.press("Users").press("New user").check("user-new");
    b.fill("User name", "builder").press("Create and invite").check("invite-link");
    let password_link = b.text(".snippet pre");
    b.press("Keys").check("keys").press("release").press("Access").click("Invite");
    b.fill("User name", "builder").fill(OWN_PASSPHRASE, "not the passphrase");
    b.press("Make invite link").sees("That is not your passphrase").check("key-access");
    assert_eq!(b.run("return document.activeElement.name", json!([])), "passphrase");
    b.fill(OWN_PASSPHRASE, &passphrase("admin")).press("Make invite link");
    let key_link = b.text(".snippet pre");

    b.press("Sign out").sees("You have signed out.").check("sign-in");
    b.open(&password_link).check("invite-password");
    choose(&b, "Password", &password("builder")).press("Set password");
    b.open(&key_link).check("invite-key");
    choose(&b, "Passphrase", &passphrase("builder")).press("Accept invite");
    b.sees("You can sign with release now.");

    b.press("Tokens").press("New token").fill("Name", "nightly builds").check("token-new");
    b.fill(OWN_PASSPHRASE, &passphrase("builder")).press("Create token").check("token");
    let ci = server.anonymous().bearer(&b.text(".snippet pre"));
    ci.upload("/sign/data?key=release", "data").ok();

    let package = server.dir().join("sample.rpm");
    fs::write(&package, sample_rpm()).unwrap();
    b.press("Sign").fill("File", package.to_str().unwrap()).fill(OWN_PASSPHRASE, "a slip");
    b.click("Sign and download").sees("That is not your passphrase");
    b.fill(OWN_PASSPHRASE, &passphrase("builder")).click("Sign and download");
    let signed = b.downloaded("sample.rpm");
    b.sees("Signed.").check("sign");
    RpmKeyring::trusting(&server.public_key("release")).assert_accepts(&signed);

    fs::write(&package, signed).unwrap();
    b.press("Verify").fill("File", package.to_str().unwrap()).press_near("File", "Verify");
    b.sees("Good signature.").sees("by builder").check("verify");

    b.sign_in("admin").press("Users").press("builder").check("user").press("Manage");
    b.click("Revoke").check("key-grant").press("Revoke builder").sees("can no longer sign");
    ci.upload("/sign/data?key=release", "data").refused(401, "unauthenticated");

    b.press("Audit log").check("audit");
    let trail = "set-up create-key create-user create-user-invite create-grant-invite \
        accept-user-invite accept-grant-invite create-token sign-data sign-rpm revoke-grant";
    let shown = b.text("tbody");
    let mut oldest_first = shown.split_whitespace().rev();
    for action in trail.split(' ') {
        assert!(oldest_first.any(|word| word == action), "no {action} in its place:\n{shown}");
    }
    b.fill("Package", "sample").press("Filter").press("sign-rpm");
    b.sees("sample-1.0-1.noarch").sees("builder").check("audit-row");
}

#[test]
fn a_busy_installation_is_usable_by_keyboard_and_on_a_phone() {
    let (server, ci) = Server::with_token();
    super::overview::make_busy(&server, &ci);
    let b = Browser::start(&server);
    let type_in = |keys: &str| {
        let strokes = keys.chars().flat_map(|key| {
            ["keyDown", "keyUp"].map(|stroke| json!({"type": stroke, "value": key}))
        });
        let keyboard = json!({"type": "key", "id": "keys", "actions": Vec::from_iter(strokes)});
        b.command("/actions", json!({"actions": [keyboard]}));
    };
    let (tab, enter) = ('\u{e004}', '\u{e007}');

    b.open("/users").sees("Password");
    type_in(&format!("admin{tab}{}{enter}", password("admin")));
    b.sees("release-manager").check("users");
    type_in(&format!("{tab}{tab}nobody"));
    b.sees("No user matches");

    b.press("Overview").sees("Signatures a day").check("overview");
    b.press("Tokens").check("tokens").press("Keys").press("Import").check("key-import");
    b.open("/key/release/tokens").check("key-tokens").press("Settings").click("Delete");
    b.fill("Type release to confirm", "relase").press("Delete this key");
    b.sees("Nothing was done.").check("key-settings");
    b.press("Sign").run(DROP_NOTES, json!([]));
    b.fill(OWN_PASSPHRASE, &passphrase("admin")).click("Clear-signed text");
    assert!(b.click("Sign and download").downloaded("notes.asc").starts_with(b"-----BEGIN PGP"));
    b.open("/account").check("account").open("/no-such-page").check("not-found");

    b.emulate("light", 390, 800);
    b.click("Menu").press("API").click("/sign/rpm").sees("payload_signature").check("reference");
    let stored =
        b.run("return JSON.stringify([{...localStorage}, {...sessionStorage}])", json!([]));
    assert!(!stored.as_str().unwrap().contains('<'), "a page was kept in the browser: {stored}");
}

fn choose<'a>(browser: &'a Browser, label: &str, secret: &str) -> &'a Browser {
    browser.fill(label, secret).fill(&format!("{label} again"), secret)
}
