//! In a real browser: a key is made in an HSM, another is adopted, and a changed PIN is entered.

use super::{HsmSite, sign};
use crate::support::{
    browser::{Browser, PASSPHRASE},
    hsm::PIN,
    server::passphrase,
};

#[test]
fn an_admin_makes_a_key_in_an_hsm_and_enters_its_changed_pin() {
    let mut site = HsmSite::start();
    site.hsm
        .run(PIN, &["--keypairgen", "--key-type", "EC:prime256v1", "--label", "old", "--id", "01"]);
    site.wait_until("ready");
    let (browser, own) = (Browser::start(&site), passphrase("admin"));
    browser.sign_in("admin").sees("HSM main").check("overview-with-an-hsm");
    let finish = |pin: &str, button: &str| {
        browser.fill("The HSM's PIN", pin).fill("Passphrase", &own).fill("Passphrase again", &own);
        browser.press(button)
    };
    browser
        .open("/keys/new")
        .fill("Name", "hard")
        .click("Anything")
        .click("Ed25519")
        .click("The HSM main");
    finish("a wrong PIN", "Generate key").sees("refused this PIN").check("new-key-in-an-hsm");
    finish(PIN, "Generate key").sees("The HSM main, as hard").check("key-in-an-hsm");
    site.assert_signs("hard", &site.token("admin", "hard"));

    browser.open("/keys/new").press("Adopt from an HSM").fill("Name", "adopted").click("Anything");
    browser.fill("The key's label in the HSM", "old").check("adopting");
    finish(PIN, "Adopt key").sees("The key adopted is adopted").sees("nistp256");
    drop(browser);

    site.hsm.run(PIN, &["--change-pin", "--new-pin", "the second PIN"]);
    site.site.server.restart();
    sign(&site.unlocked("admin"), "hard").refused(503, "hsm_pin_refused");
    let browser = Browser::start(&site);
    browser.sign_in("admin").open("/keys").press("HSMs").sees("Needs the PIN").check("hsms");
    browser
        .press("hard")
        .sees("has refused the stored PIN")
        .open("/key/hard/settings")
        .click("Enter");
    browser
        .fill("The current PIN", "the second PIN")
        .fill(PASSPHRASE, &own)
        .check("entering-a-pin");
    browser.press("Store PIN").sees("has accepted the PIN");
    sign(&site.unlocked("admin"), "hard").ok();
}
