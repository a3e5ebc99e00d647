//! The `chancery cert` commands that call a server.

use std::{fs, process::Command};

use serde_json::Value;

use super::{assert_says, outgoing::Calling, site::Site};
use crate::support::{
    pki::Party,
    server::{Server, passphrase, password},
    tools::{chancery, printed, succeed},
};

fn as_admin(server: &Server, words: &str) -> Command {
    let mut command = chancery();
    command.current_dir(server.dir()).env("CHANCERY_URL", &server.url);
    command.env("CHANCERY_USER", "admin").env("CHANCERY_PASSWORD", password("admin"));
    command.arg("cert").args(words.split_whitespace());
    command
}

fn first_id(json: &str) -> String {
    serde_json::from_str::<Value>(json).unwrap()["items"][0]["id"].as_str().unwrap().to_owned()
}

#[test]
fn an_admin_manages_the_store_from_the_command_line() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    let run = |words: &str| succeed(&mut as_admin(&server, words));
    let user = ca.client("admin");
    user.write(server.dir(), "user");
    fs::write(server.dir().join("ca.pem"), ca.key_pem() + &ca.chain_pem()).unwrap();
    fs::write(server.dir().join("ca.crl"), ca.crl(&[&ca.client("gone")]).der()).unwrap();

    let added = as_admin(&server, "add ca.pem --purpose client-ca --for ci-*,b").output().unwrap();
    assert_says(printed(&added), "private key, which was not sent");
    assert_says(run("list"), "ci-*,b");
    let check = as_admin(&server, "check user.pem").output().unwrap();
    assert_eq!(check.status.code(), Some(1));
    assert_says(printed(&check), "does not vouch");
    let id = first_id(&run("list --json"));
    run(&format!("change {id} --for admin --proxies true"));
    assert_says(run(&format!("show {id} --json")), "\"proxies\": true");
    assert_says(run("check user.pem"), "It signs in as admin.");

    run("revocation --ocsp-seconds 5 --ocsp-responder http://127.0.0.1/");
    run("revocation ev --ocsp-responder=");
    let settings: Value = serde_json::from_str(&run("revocation --json")).unwrap();
    assert!(settings["policy"] == "ev" && settings["ocsp_seconds"] == 5, "{settings}");
    assert_eq!(settings["ocsp_responder"], Value::Null);

    assert_says(run("add ca.crl --purpose crl"), "CN=CA");
    run(&format!("remove-crl {}", first_id(&run("list --purpose crl --json"))));
    run(&format!("remove {id}"));
    run("add user.pem --purpose author --for release-manager");
    assert_eq!(run("authors"), format!("Chancery-User: release-manager\n{}", user.chain_pem()));
    assert_eq!(run("list").lines().count() + run("list --purpose crl").lines().count(), 3);
}

#[test]
fn an_admin_answers_a_pending_server_from_the_command_line() {
    let calling = Calling::to(&Party::root("CA").server("localhost"));
    let run = |words: &str| succeed(&mut as_admin(&calling.server, words));
    calling.call().unwrap_err();
    assert_says(run("pending"), "unknown CA");
    run(&format!("decide {} forever", first_id(&run("pending --json"))));
    assert_eq!(calling.call(), Ok(200));
}

#[test]
fn the_client_signs_with_a_proxy_file() {
    let site = Site::start();
    site.trust(serde_json::json!({"user": "builder", "proxies": true}));
    let proxy = site.ca.client("builder").proxy(Some("sign-data:release"));
    fs::write(site.dir.path().join("proxy.pem"), proxy.chain_pem() + &proxy.key_pem()).unwrap();
    let mut command = chancery();
    command.current_dir(&site.dir).env("CHANCERY_URL", &site.server.url);
    let words = "sign data --key release --cert proxy.pem --ca-file server-ca.pem server.pem";
    succeed(command.env("CHANCERY_PASSPHRASE", passphrase("builder")).args(words.split(' ')));
    assert!(site.dir.path().join("server.pem.sig").is_file());
}
