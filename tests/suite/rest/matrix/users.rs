//! The rows for users, and for the caller's own account.

use serde_json::json;

use super::{
    Row, at,
    callers::{USERS, Who::*, World},
    plain, row,
};
use crate::support::{fresh::fresh_name, server::password};

pub fn rows() -> Vec<Row> {
    let fresh = |world: &World| at(format!("/api/v1/users/{}", world.server.fresh_user()));
    vec![
        plain("GET /api/v1/account", USERS),
        row("PUT /api/v1/account/password", &[User], |_| {
            let same = password("user");
            at("/api/v1/account/password").json(json!({"password": same, "new_password": same}))
        }),
        plain("GET /api/v1/users", &[Admin]),
        row("POST /api/v1/users", &[Admin], |_| {
            at("/api/v1/users").json(json!({"name": fresh_name(), "admin": true}))
        }),
        row("GET /api/v1/users/{user}", &[User, Admin], |_| at("/api/v1/users/user")),
        row("GET /api/v1/users/{user}/keys", &[User, Admin], |_| at("/api/v1/users/user/keys")),
        row("PATCH /api/v1/users/{user}", &[Admin], move |world| {
            fresh(world).json(json!({"admin": true}))
        }),
        row("DELETE /api/v1/users/{user}", &[Admin], fresh),
    ]
}
