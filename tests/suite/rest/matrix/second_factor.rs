//! The rows for second factors and personal API tokens.

use serde_json::json;

use super::{
    Row, at,
    callers::{USERS, Who::*, World},
    plain, row,
};
use crate::support::{fresh::fresh_name, http::with, second_factor::code, server::password};

pub fn rows() -> Vec<Row> {
    const OWN: &str = "/api/v1/account/second-factor";
    let own_password = || json!({"password": password("outsider")});
    let of_fresh =
        |world: &World| at(format!("/api/v1/users/{}/second-factor", world.server.fresh_user()));
    let optional = || json!({"required": false});
    vec![
        plain("GET /api/v1/account/second-factor", USERS),
        row("POST /api/v1/account/second-factor", &[Outsider], move |_| {
            at(OWN).json(own_password())
        }),
        row("DELETE /api/v1/account/second-factor", &[Outsider], move |_| {
            at(OWN).json(with(own_password(), json!({"code": "000000"})))
        }),
        row("GET /api/v1/users/{user}/second-factor", &[User, Admin], |_| {
            at("/api/v1/users/user/second-factor")
        }),
        row("PUT /api/v1/users/{user}/second-factor", &[Admin], move |world| {
            of_fresh(world).json(json!({"required": true}))
        }),
        row("DELETE /api/v1/users/{user}/second-factor", &[Admin], of_fresh),
        row("PUT /api/v1/second-factor", &[Admin], move |_| {
            at("/api/v1/second-factor").json(optional())
        }),
        plain("GET /api/v1/account/tokens", USERS),
        row("POST /api/v1/account/tokens", USERS, |_| {
            at("/api/v1/account/tokens").json(json!({"name": "laptop"}))
        })
        .but_not(PersonalToken),
        row("DELETE /api/v1/account/tokens/{id}", &[User], |world| {
            let made = world.caller(User).post("/api/v1/account/tokens", json!({"name": "laptop"}));
            at(format!("/api/v1/account/tokens/{}", made.string("id")))
        }),
        // Success would shut the caller out of every later row, so this is another user's seed.
        row("POST /api/v1/account/second-factor/confirm", &[], |world| {
            let name = fresh_name();
            let begin = json!({"password": password(&name)});
            let secret = world.server.add_user(&name).post(OWN, begin).string("secret");
            at(format!("{OWN}/confirm")).json(json!({"secret": secret, "code": code(&secret, 1)}))
        }),
    ]
}
