//! Keys to export, and keys to undelete.

use serde_json::json;

use super::server::{Server, passphrase};

pub fn add_exportable_key(server: &Server, name: &str) {
    let key = json!({
        "name": name, "algorithm": "ed25519", "passphrase": passphrase("admin"), "exportable": true,
    });
    server.admin().post("/api/v1/keys", key).ok();
}

/// Returns the id by which it can be undeleted.
pub fn delete_key(server: &Server, name: &str) -> String {
    server.admin().delete(&format!("/api/v1/keys/{name}")).ok();
    let deleted = server.admin().get("/api/v1/deleted-keys").items();
    deleted.iter().find(|key| key["name"] == name).unwrap()["id"].as_str().unwrap().to_owned()
}
