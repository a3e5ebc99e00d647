//! Guessing is slowed down, and nobody is locked out.

use crate::support::{
    http::Client,
    server::{Server, passphrase},
};

const ACCOUNT: &str = "/api/v1/account";
const SIGN: &str = "/sign/data?key=release";

/// Guesses until the server says to slow down, and returns how many were judged before that.
fn guess_until_slowed(mut guess: impl FnMut(usize) -> u16) -> usize {
    (0..200).find(|attempt| guess(*attempt) == 429).expect("guessing was never slowed")
}

fn from(client: &Client, address: &str) -> Client {
    client.header("x-forwarded-for", address)
}

#[test]
fn a_guesser_is_slowed_while_the_owner_and_ci_go_on() {
    let server = Server::builder().set("TRUSTED_PROXY", "127.0.0.1").start();
    let ci = server.ready_to_sign();
    let stranger = from(&server.anonymous(), "192.0.2.66");
    let guess = |attempt| stranger.basic("admin", &format!("guess {attempt}")).get(ACCOUNT).status;
    assert!(guess_until_slowed(guess) >= 10);

    from(&ci, "192.0.2.66").upload(SIGN, "x").ok();
    from(&server.admin(), "192.0.2.1").get(ACCOUNT).ok();
    // Even from the guesser's own address, the owner only waits their turn.
    from(&server.admin(), "192.0.2.66").get(ACCOUNT).ok();
    assert_eq!(server.audit("outcome=refused")[0]["source"], "192.0.2.66");
    for (hop, source) in [("192.0.2.7:4711", "192.0.2.7"), ("[2001:db8::7]:4711", "2001:db8::7")] {
        from(&server.anonymous(), hop).basic("admin", "wrong").get(ACCOUNT);
        assert_eq!(server.audit("")[0]["source"], source);
    }
}

#[test]
fn passphrase_guessing_is_slowed_too_and_a_restart_does_not_reset_it() {
    let (mut server, _) = Server::with_token();
    let guess = |server: &Server, attempt| {
        server.admin().passphrase(&format!("guess {attempt}")).upload(SIGN, "x").status
    };
    assert!(guess_until_slowed(|attempt| guess(&server, attempt)) >= 10);
    server.restart();
    assert!(guess_until_slowed(|attempt| guess(&server, attempt)) < 10);
    server.admin().passphrase(&passphrase("admin")).upload(SIGN, "x").ok();
}

#[test]
fn a_forwarded_address_is_believed_only_from_a_trusted_proxy() {
    let server = Server::start();
    from(&server.anonymous(), "192.0.2.66").basic("admin", "wrong").get(ACCOUNT);
    assert_eq!(server.audit("")[0]["source"], "127.0.0.1");

    let server = Server::builder().set("TRUSTED_PROXY", "127.0.0.0/8,198.51.100.1").start();
    let hops = "203.0.113.9, 192.0.2.66, 198.51.100.1";
    from(&server.anonymous(), hops).basic("admin", "wrong").get(ACCOUNT);
    assert_eq!(server.audit("")[0]["source"], "192.0.2.66");
}

#[test]
fn no_reply_shows_whether_a_user_exists() {
    let server = Server::start();
    let outsider = server.add_user("outsider");
    let sign_in = |name: &str| {
        server.anonymous().basic(name, "wrong").get(ACCOUNT).refused(401, "unauthenticated")
    };
    assert_eq!(sign_in("admin"), sign_in("nobody"));
    assert_eq!(sign_in("admin"), sign_in("not a <name>"));
    let look =
        |name: &str| outsider.get(&format!("/api/v1/users/{name}")).refused(403, "forbidden");
    assert_eq!(look("admin"), look("nobody"));
}
