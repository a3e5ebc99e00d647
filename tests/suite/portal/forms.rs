//! Forms without JavaScript: errors, what is kept, and users' text.

use reqwest::Method;
use serde_json::json;

use crate::support::{
    server::{Server, passphrase},
    visitor::{Visitor, between},
};

#[test]
fn an_error_stands_by_its_field_and_keeps_what_was_typed_but_no_secret() {
    let (server, _) = Server::with_token();
    let admin = Visitor::signed_in(&server, "admin");
    let send = |name, again| {
        let secrets = [("passphrase", "a new secret"), ("passphrase_again", again)];
        let typed = [("name", name), ("user_id", "Kept Text"), ("algorithm", "ed25519")];
        admin.submit("/keys/new", "/keys/new", &[&typed[..], &secrets].concat())
    };
    assert!(send("has space", "a new secret").error_by("name").contains("1 to 64 letters"));
    assert!(send("fresh", "another secret").error_by("passphrase_again").contains("differ"));

    let taken = send("Release", "a new secret").lacks("a new secret");
    assert_eq!(taken.status, 409);
    assert!(taken.error_by("name").contains("exists already"));
    assert!(taken.text().contains("value=\"Kept Text\""));
    assert!(taken.text().contains("value=\"ed25519\" checked"));
    assert_eq!(admin.get("/keys/new").text().matches(" checked").count(), 1);

    let own = passphrase("admin");
    let nothing = [("name", "ci"), ("key", "release"), ("operations", ""), ("passphrase", &own)];
    let refused = admin.submit("/tokens/new", "/tokens/new", &nothing);
    assert_eq!(refused.error_by("operations"), "Choose at least one operation.");
    admin.submit("/user/admin", "/user/admin/demote", &[]).shows("This is the last admin");
}

#[test]
fn a_notice_is_shown_once() {
    let (server, _) = Server::with_token();
    let (admin, page) = (Visitor::signed_in(&server, "admin"), "/key/release/settings");
    admin.submit(page, "/key/release/disable", &[]).shows("The key is disabled.");
    admin.get(page).lacks("The key is disabled.");
}

#[test]
fn users_text_stays_text_on_every_page_that_shows_it() {
    const MARKUP: &str = "\"'><img src=x>";
    let server = Server::start();
    let own = passphrase("admin");
    let key =
        json!({"name": "a+b@c", "algorithm": "ed25519", "user_id": MARKUP, "passphrase": own});
    server.admin().post("/api/v1/keys", key).ok();
    let token = json!({"name": MARKUP, "passphrase": own});
    let token = server.admin().post("/api/v1/keys/a+b@c/tokens", token).ok().string("id");
    let row = server.audit("action=create-token")[0]["id"].to_string();
    let admin = Visitor::new(server.anonymous().header("user-agent", MARKUP));
    admin.submit("/login", "/login", &[("name", "admin"), ("password", "password of admin")]);

    let query = "%22%27%3E%3Cimg+src%3Dx%3E";
    let mut pages = Vec::from(["/key/a+b@c", "/tokens", "/account"].map(|path| admin.get(path)));
    pages.extend([format!("/token/{token}"), format!("/audit/{row}")].map(|path| admin.get(&path)));
    let queried = ["/users?search", "/audit?package", "/login?next"];
    pages.extend(queried.map(|path| admin.get(&format!("{path}={query}"))));
    pages.push(admin.submit("/users/new", "/users/invite", &[("name", MARKUP)]));
    for page in pages {
        let html = page.text();
        assert!(html.contains("&#34;&#39;&#62;&#60;img") && !html.contains("<img"), "{html}");
    }
    admin.get("/key/a+b@c").shows("create-token");
    assert!(admin.get("/key/a+b@c").text().contains("/sign?key=a%2Bb%40c"));
}

#[test]
fn a_long_list_comes_in_pages_that_keep_the_search() {
    let server = Server::start();
    let users = (10..40).map(|n| format!("('{n:020}', 'builder-{n}', 0, 0, 0)"));
    let users = Vec::from_iter(users).join(", ");
    server.sql(&format!("INSERT INTO users (id, name, admin, disabled, created) VALUES {users}"));
    let admin = Visitor::signed_in(&server, "admin");
    let first = admin.get("/users?search=build").shows("builder-34").lacks("builder-35").text();
    let next = between(&first, "rel=\"next\" href=\"", "\"").replace("&#38;", "&");
    assert_eq!(next, "/users?search=build&cursor=builder-34");
    admin.get(&next).shows("builder-39").lacks("builder-34<").lacks("Next page");
}

#[test]
fn a_key_is_found_by_part_of_its_name_or_by_its_fingerprint_as_it_is_shown() {
    let (server, _) = Server::with_token();
    server.add_key("unrelated", "ed25519");
    let admin = Visitor::signed_in(&server, "admin");
    let shown = between(&admin.get("/key/release").text(), "<dd><code>", "<").replace(' ', "+");
    for search in ["LEAS", &shown, &shown.to_lowercase()] {
        admin.get(&format!("/keys?search={search}")).shows("release").lacks("unrelated");
    }
    admin.get("/keys?search=%25").shows("No key matches");
    admin.get("/users?search=DMI").lacks("No user matches");
}

#[test]
fn a_strangers_large_form_is_refused() {
    let server = Server::start();
    let stranger = Visitor::new(server.anonymous());
    let large = stranger.request(Method::POST, "/login").body(vec![b'a'; 33 * 1024]);
    assert_eq!(stranger.send(large).shows("The limit for a form").status, 413);
}

#[test]
fn the_reference_lists_every_route_of_the_openapi_document() {
    let server = Server::start();
    let page = Visitor::signed_in(&server, "admin").get("/reference").shows("items[].fingerprint");
    let page = page.shows("rsa4096 | rsa3072").text();
    for path in chancery::web::api::document()["paths"].as_object().unwrap().keys() {
        assert!(page.contains(&format!("<code>{path}</code>")), "{path}");
    }
}
