//! The rows for second factors and personal API tokens.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{USERS, Who::*},
};
use crate::support::{fresh::fresh_name, second_factor::code, server::password};

pub fn rows() -> Vec<Row> {
    let with_password = |path| at(path).with("password", password(&User.name()));
    vec![
        plain("GET /security", USERS),
        row("POST /security/begin", &[User], move |_, _| with_password("/security/begin")),
        row("POST /security/off", &[User], move |_, _| with_password("/security/off")),
        // Success would end the visitor's use of their password, so this is another user's seed.
        row("POST /security/confirm", &[], |world, _| {
            let (name, path) = (fresh_name(), "/api/v1/account/second-factor");
            let begun =
                world.server.add_user(&name).post(path, json!({"password": password(&name)}));
            let secret = begun.string("secret");
            at("/security/confirm").with("code", code(&secret, 1)).with("secret", secret)
        }),
        row("POST /security/tokens", USERS, |_, _| at("/security/tokens").with("name", "laptop")),
        row("POST /security/tokens/{id}/revoke", &[User], |world, _| {
            let made = world.api(User).post("/api/v1/account/tokens", json!({"name": "laptop"}));
            at(format!("/security/tokens/{}/revoke", made.string("id")))
        }),
        plain("POST /security/require", &[Admin]),
        plain("GET /user/{user}/second-factor", &[Admin]),
        plain("POST /user/{user}/second-factor/require", &[Admin]),
        row("POST /user/{user}/second-factor/reset", &[Admin], |world, _| {
            let user = world.server.fresh_user();
            at(format!("/user/{user}/second-factor/reset")).with("confirm", user)
        }),
    ]
}
