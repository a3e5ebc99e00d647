//! X.509 keys: making and importing them, their certificates, and the rest of their life. OpenSSL's
//! command is the judge and the CA.

mod certificates;
mod creating;
mod importing;
mod life;
mod pages;
mod verifying;

use std::{fs, path::Path};

use serde_json::{Value, json};

use crate::support::{
    http::{Reply, with},
    server::{Server, passphrase},
    tools::{succeed, tool},
};

fn create(server: &Server, name: &str, more: Value) -> Reply {
    let key = json!({"name": name, "format": "x509", "passphrase": passphrase("admin")});
    server.admin().post("/api/v1/keys", with(key, more))
}

#[track_caller]
fn openssl(dir: &Path, words: &str) -> String {
    succeed(tool("openssl").args(words.split(' ')).current_dir(dir))
}

/// Saves the key's published certificates as `KEY.crt`, and describes the first.
#[track_caller]
fn published(server: &Server, key: &str) -> String {
    let pem = server.anonymous().get(&format!("/keys/{key}.crt")).ok().body;
    fs::write(server.dir().join(format!("{key}.crt")), pem).unwrap();
    openssl(
        server.dir(),
        &format!("x509 -in {key}.crt -noout -text -nameopt utf8,sep_comma_plus_space"),
    )
}

/// Has the key sign a request, which proves that the vault holds the published key's private half.
#[track_caller]
fn assert_holds_its_key(server: &Server, key: &str) {
    let path = format!("/api/v1/keys/{key}/certificate-request");
    let request = server.admin().post(&path, json!({"passphrase": passphrase("admin")})).ok().body;
    fs::write(server.dir().join(format!("{key}.csr")), request).unwrap();
    let checked = tool("openssl")
        .args(["req", "-verify", "-noout", "-pubkey", "-in", &format!("{key}.csr")])
        .current_dir(server.dir())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&checked.stderr).contains("verify OK"));
    assert_eq!(checked.stdout, server.anonymous().get(&format!("/keys/{key}.pub")).ok().body);
}

/// Makes `root.pem` and, below it, `ca.pem`.
fn make_cas(dir: &Path) {
    let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 300";
    openssl(dir, &format!("{new} -subj /CN=Root -keyout root.key -out root.pem"));
    let by_root = "-CA root.pem -CAkey root.key";
    openssl(dir, &format!("{new} -subj /CN=Issuing -keyout ca.key -out ca.pem {by_root}"));
}

/// What that CA issues for `KEY.csr`.
fn issued(dir: &Path, key: &str, more: &str) -> String {
    openssl(dir, &format!("x509 -req -in {key}.csr -CA ca.pem -CAkey ca.key {more}"))
}
