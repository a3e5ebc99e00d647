//! The rows for signing in, the visitor's own account, and users.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{
        SECRET, USERS,
        Who::{self, *},
        World,
    },
};
use crate::support::{fresh::fresh_name, server::password};

pub fn rows() -> Vec<Row> {
    [entry(), users()].into_iter().flatten().collect()
}

fn entry() -> Vec<Row> {
    let password_code = |world: &World| {
        let path = format!("/api/v1/users/{}/invites", world.server.fresh_user());
        world.server.admin().post(&path, json!({})).string("code")
    };
    vec![
        plain("GET /login", Who::ALL),
        row("POST /login", Who::ALL, |_, _| {
            at("/login").with("name", "admin").with("password", password("admin"))
        }),
        plain("GET /setup", Who::ALL),
        row("POST /setup", &[], |_, _| at("/setup").with("name", "x").twice("password", SECRET)),
        row("GET /invite", Who::ALL, move |w, _| at(format!("/invite?code={}", password_code(w)))),
        row("POST /invite", Who::ALL, move |world, _| {
            at("/invite").with("code", password_code(world)).twice("password", SECRET)
        }),
        plain("POST /logout", USERS),
        plain("GET /", USERS),
        plain("GET /reference", USERS),
        plain("GET /account", USERS),
        row("POST /account/password", USERS, |_, who| {
            let same = password(&who.name());
            at("/account/password").with("password", &same).twice("new_password", &same)
        }),
        row("POST /account/sessions/{id}/end", &[User], |world, _| {
            let query = "SELECT sessions.id FROM sessions JOIN users ON users.id = user_id \
                WHERE name = 'user'";
            let earlier: String = world.server.sql(query)[0].get("id").unwrap();
            world.sign_in(User);
            at(format!("/account/sessions/{earlier}/end"))
        }),
    ]
}

fn users() -> Vec<Row> {
    // One request carries the fields of every action on a user.
    let action = |route: &'static str| {
        row(route, &[Admin], move |world, _| {
            let user = world.server.fresh_user();
            let attempt = at(route["POST ".len()..].replace("{user}", &user));
            attempt.with("name", fresh_name()).with("confirm", user).twice("password", SECRET)
        })
    };
    let pages = ["GET /users", "GET /users/new", "GET /user/{user}"];
    let actions = [
        "POST /users/new",
        "POST /users/invite",
        "POST /user/{user}/invite",
        "POST /user/{user}/rename",
        "POST /user/{user}/password",
        "POST /user/{user}/promote",
        "POST /user/{user}/demote",
        "POST /user/{user}/disable",
        "POST /user/{user}/enable",
        "POST /user/{user}/delete",
    ];
    pages.map(|page| plain(page, &[Admin])).into_iter().chain(actions.map(action)).collect()
}
