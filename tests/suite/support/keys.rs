//! Keys to export, keys in an HSM, and keys to undelete.

use std::{fs, path::PathBuf};

use serde_json::json;

use super::modules::local_key;
use super::{
    fresh::fresh_name,
    hsm::PIN,
    server::{Server, passphrase},
};

pub fn add_exportable_key(server: &Server, name: &str) {
    let key = json!({
        "name": name, "algorithm": "ed25519", "passphrase": passphrase("admin"), "exportable": true,
    });
    server.admin().post("/api/v1/keys", key).ok();
}

/// A key of `admin`'s with a self-signed certificate. Returns that, in PEM.
pub fn add_x509_key(server: &Server, name: &str, algorithm: &str) -> String {
    let key = json!({
        "name": name, "format": "x509", "algorithm": algorithm, "passphrase": passphrase("admin"),
    });
    server.admin().post("/api/v1/keys", key).ok();
    server.anonymous().get(&format!("/keys/{name}.crt")).ok().text()
}

/// Imports a key that openssl made, so that local tools can sign with it too. Returns the files of
/// the key and of its certificate, and a token.
pub fn import_local_key(
    server: &Server,
    name: &str,
    algorithm: &str,
) -> (PathBuf, PathBuf, String) {
    let (key, certificate) = local_key(server.dir(), algorithm);
    let both = [&key, &certificate].map(|path| fs::read_to_string(path).unwrap()).concat();
    let fields = json!({
        "name": name, "format": "x509", "secret_key": both, "passphrase": passphrase("admin"),
    });
    server.admin().post("/api/v1/keys", fields).ok();
    (key, certificate, server.token("admin", name))
}

/// Generates a key in the HSM `main`, and returns its name.
pub fn add_key_in_hsm(server: &Server) -> String {
    let key = json!({
        "name": fresh_name(), "algorithm": "ed25519", "passphrase": passphrase("admin"),
        "hsm": "main", "hsm_pin": PIN,
    });
    server.admin().post("/api/v1/keys", key).ok().string("name")
}

/// Returns the id by which it can be undeleted.
pub fn delete_key(server: &Server, name: &str) -> String {
    server.admin().delete(&format!("/api/v1/keys/{name}")).ok();
    let deleted = server.admin().get("/api/v1/deleted-keys").items();
    deleted.iter().find(|key| key["name"] == name).unwrap()["id"].as_str().unwrap().to_owned()
}
