//! The rows for invites.

use serde_json::json;

use super::{
    Row, at,
    callers::{
        OVERSEERS, USERS,
        Who::{self, *},
        World,
    },
    plain, row,
};
use crate::support::{http::Reply, server::passphrase};

pub fn rows() -> Vec<Row> {
    let for_password =
        |world: &World| format!("/api/v1/users/{}/invites", world.server.fresh_user());
    vec![
        plain("GET /api/v1/invites", USERS),
        row("POST /api/v1/users/{user}/invites", &[Admin], move |world| at(for_password(world))),
        row("POST /api/v1/keys/{key}/invites", &[KeyAdmin], |world| {
            at("/api/v1/keys/release/invites").json(json!({"user": world.server.fresh_user()}))
        }),
        row("POST /api/v1/invites/password", Who::ALL, move |world| {
            let code = world.server.admin().post(&for_password(world), json!({})).string("code");
            at("/api/v1/invites/password").json(json!({"code": code, "password": "long enough"}))
        }),
        row("POST /api/v1/invites/grant", &[User], |world| {
            let code = invite(world, &world.server.fresh_key(), "user").string("code");
            at("/api/v1/invites/grant").json(json!({"code": code, "new_passphrase": "long enough"}))
        }),
        row("DELETE /api/v1/invites/{id}", OVERSEERS, |world| {
            let id = invite(world, "release", &world.server.fresh_user()).string("id");
            at(format!("/api/v1/invites/{id}"))
        }),
    ]
}

fn invite(world: &World, key: &str, user: &str) -> Reply {
    let invite = json!({"user": user, "passphrase": passphrase("admin")});
    world.server.admin().post(&format!("/api/v1/keys/{key}/invites"), invite).ok()
}
