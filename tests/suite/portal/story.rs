use crate::support::{browser::Browser, server::Server};
#[test]
fn frame() {
    let (server, _) = Server::with_token();
    let browser = Browser::start(&server);
    browser.open("/login").check("sign-in").sign_in("admin").press("Keys").check("keys");
    browser.press("release").check("key").press("Settings").click("Change");
    browser.fill("Your passphrase for this key", "wrong").fill("New passphrase", "abcdefghij");
    browser
        .fill("New passphrase again", "abcdefghij")
        .press("Change passphrase")
        .sees("not your passphrase")
        .check("key-settings");
}
