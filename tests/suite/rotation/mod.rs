//! The end of a key's life: its successor, its retirement, and its revocation.

mod pages;
mod revoking;
mod successors;
mod two_person;

use serde_json::{Value, json};

use crate::support::{
    http::{Client, Reply, with},
    server::passphrase,
    site::{KEY, Site},
};

/// `user` asks for the successor `next`, under the same passphrase.
fn rotate(site: &Site, user: &str, more: Value) -> Reply {
    let successor = json!({"name": "next", "new_passphrase": passphrase(user)});
    site.unlocked(user).post(&format!("{KEY}/successor"), with(successor, more))
}

fn accept(caller: &Client, user: &str, rotation: &Value) -> Reply {
    let invites = rotation["invites"].as_array().unwrap();
    let code = &invites.iter().find(|invite| invite["user"] == user).unwrap()["code"];
    caller.post("/api/v1/invites/grant", json!({"code": code, "new_passphrase": passphrase(user)}))
}

fn blocks(armored: &str) -> usize {
    armored.matches("BEGIN PGP PUBLIC KEY BLOCK").count()
}
