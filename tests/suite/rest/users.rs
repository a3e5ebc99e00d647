//! Managing users.

use serde_json::json;

use crate::support::server::{Server, passphrase, password};

#[test]
fn an_admin_creates_renames_promotes_disables_and_deletes_a_user() {
    let server = Server::start();
    let admin = server.admin();
    server.add_user("builder").get("/api/v1/users").refused(403, "forbidden");

    admin.patch("/api/v1/users/builder", json!({"name": "packager", "admin": true})).ok();
    server.user("builder").get("/api/v1/account").refused(401, "unauthenticated");
    let renamed = server.anonymous().basic("packager", &password("builder"));
    assert_eq!(
        renamed.get("/api/v1/account").ok().json(),
        json!({"name": "packager", "admin": true})
    );

    admin.patch("/api/v1/users/packager", json!({"password": password("packager")})).ok();
    renamed.get("/api/v1/account").refused(401, "unauthenticated");
    server.user("packager").get("/api/v1/account").ok();

    admin.patch("/api/v1/users/packager", json!({"disabled": true})).ok();
    server.user("packager").get("/api/v1/account").refused(401, "unauthenticated");
    admin.delete("/api/v1/users/packager").ok();
    admin.get("/api/v1/users/packager").refused(404, "user_not_found");
}

#[test]
fn names_that_differ_only_in_case_clash() {
    let server = Server::start();
    server.admin().post("/api/v1/users", json!({"name": "Admin"})).refused(409, "already_exists");
    server.add_user("builder");
    let rename = server.admin().patch("/api/v1/users/builder", json!({"name": "admin"}));
    rename.refused(409, "already_exists");
}

#[test]
fn the_last_admin_cannot_be_removed_in_any_way() {
    let server = Server::start();
    let admin = server.admin();
    admin.post("/api/v1/users", json!({"name": "no-password", "admin": true})).ok();
    admin.patch("/api/v1/users/admin", json!({"admin": false})).refused(409, "last_admin");
    admin.patch("/api/v1/users/admin", json!({"disabled": true})).refused(409, "last_admin");
    admin.delete("/api/v1/users/admin").refused(409, "last_admin");
    assert_eq!(admin.get("/api/v1/account").ok().json()["admin"], true);
}

#[test]
fn two_admins_who_step_down_at_once_leave_one() {
    let server = Server::start();
    server.add_user("second");
    server.admin().patch("/api/v1/users/second", json!({"admin": true})).ok();
    let mut statuses = std::thread::scope(|scope| {
        let step_down = |name: &'static str| {
            let (user, path) = (server.user(name), format!("/api/v1/users/{name}"));
            scope.spawn(move || user.patch(&path, json!({"admin": false})).status)
        };
        [step_down("admin"), step_down("second")].map(|thread| thread.join().unwrap())
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 409]);
}

#[test]
fn a_user_with_grants_is_not_deleted() {
    let (server, _) = Server::with_token();
    server.add_user("builder");
    server.grant("release", "builder", false);
    let detail = server.admin().delete("/api/v1/users/builder").refused(409, "user_has_grants");
    assert!(detail.contains("release"));
}

#[test]
fn an_admin_who_resets_a_password_still_cannot_sign_as_that_user() {
    let (server, _) = Server::with_token();
    server.add_user("builder");
    server.grant("release", "builder", false);
    server.admin().patch("/api/v1/users/builder", json!({"password": "taken over"})).ok();
    let (taken, route) =
        (server.anonymous().basic("builder", "taken over"), "/sign/data?key=release");
    taken.upload(route, "x").refused(403, "passphrase_required");
    taken.passphrase(&passphrase("admin")).upload(route, "x").refused(403, "wrong_passphrase");
    taken.passphrase(&passphrase("builder")).upload(route, "x").ok();
}

#[test]
fn a_user_changes_their_own_password() {
    let server = Server::start();
    let (user, route) = (server.add_user("builder"), "/api/v1/account/password");
    let change =
        |old: &str, new: &str| user.put(route, json!({"password": old, "new_password": new}));
    change("wrong", "a new password").refused(403, "forbidden");
    assert!(change(&password("builder"), "short").refused(422, "invalid_input").contains("8"));
    change(&password("builder"), "a new password").ok();
    user.get("/api/v1/account").refused(401, "unauthenticated");
    server.anonymous().basic("builder", "a new password").get("/api/v1/account").ok();
}

#[test]
fn users_are_listed_by_page_and_searched_as_plain_text() {
    let server = Server::start();
    let admin = server.admin();
    for name in ["b_1", "bx1", "c"] {
        admin.post("/api/v1/users", json!({"name": name})).ok();
    }
    let names = |query: &str| -> Vec<String> {
        let users = admin.get(&format!("/api/v1/users?{query}")).items();
        users.iter().map(|user| user["name"].as_str().unwrap().to_owned()).collect()
    };
    let next = admin.get("/api/v1/users?limit=3").ok().string("next");
    assert_eq!(names(&format!("cursor={next}")), ["c"]);
    assert!(admin.get("/api/v1/users?limit=4").ok().json()["next"].is_null());
    assert_eq!(names("search=B_"), ["b_1"]);
    assert!(names("search=%25").is_empty() && names("search=%27%00").is_empty());
}
