//! The front page's figures.

use chancery::protocol::Time;
use serde_json::{Value, json};

use crate::support::{
    http::Client,
    server::{Server, passphrase},
    visitor::Visitor,
};

fn in_days(days: i64) -> Time {
    Time::now().plus(days * Time::DAY)
}

/// A month of signatures, a refusal, a key and a token that expire soon, and a key with one user.
pub fn make_busy(server: &Server, ci: &Client) {
    for user in ["builder", "release-manager"] {
        server.add_user(user);
        server.grant("release", user, user != "builder");
    }
    let own = passphrase("admin");
    let key = json!({"name": "testing", "algorithm": "ed25519", "passphrase": own, "expires": in_days(20)});
    server.admin().post("/api/v1/keys", key).ok();
    let token = json!({"name": "nightly builds", "passphrase": own, "expires": in_days(9)});
    server.admin().post("/api/v1/keys/release/tokens", token).ok();
    ci.upload("/sign/data?key=release", "data").ok();
    ci.upload("/sign/data?key=testing", "data").refused(403, "forbidden");
    let today = Time::now().unix() / Time::DAY;
    let days = (2..40).map(|ago| {
        let signatures = if ago % 7 < 2 { 20 + ago } else { 240 + ago * 37 % 150 };
        format!("({}, {signatures})", today - ago)
    });
    server.sql(&format!("INSERT INTO daily_totals VALUES {}", Vec::from_iter(days).join(", ")));
}

fn names(figures: &Value, list: &str, field: &str) -> Vec<String> {
    let items = figures[list].as_array().unwrap().iter();
    items.map(|item| item[field].as_str().unwrap_or("nobody").to_owned()).collect()
}

fn signatures(figures: &Value) -> i64 {
    figures["days"].as_array().unwrap().iter().map(|day| day["signatures"].as_i64().unwrap()).sum()
}

#[test]
fn the_overview_counts_signatures_and_warns_only_of_what_the_caller_may_see() {
    let (server, ci) = Server::with_token();
    let overview = |caller: &Client| caller.get("/api/v1/overview").ok().json();
    assert_eq!(overview(&server.admin())["has_signed"], false);
    for _ in 0..2 {
        ci.upload("/sign/data?key=release", "data").ok();
    }
    assert_eq!(signatures(&overview(&server.admin())), 2);

    make_busy(&server, &ci);
    let all = overview(&server.admin());
    assert_eq!(all["days"].as_array().unwrap().len(), 30);
    assert_eq!(names(&all, "expiring_keys", "key"), ["testing"]);
    assert_eq!(names(&all, "expiring_tokens", "name"), ["nightly builds"]);
    assert_eq!(names(&all, "lone_keys", "key"), ["testing"]);
    let page = Visitor::signed_in(&server, "admin").get("/").shows("Only admin can unlock testing");
    page.shows("Key testing expires in 20 days").shows("This token is for another key");

    let user = overview(&server.user("builder"));
    assert_eq!(signatures(&user), 3);
    let warnings = ["expiring_keys", "expiring_tokens", "lone_keys"];
    assert!(warnings.iter().all(|list| user[list] == json!([])), "{user}");
    let key_admin = overview(&server.user("release-manager"));
    assert_eq!(names(&key_admin, "expiring_tokens", "name"), ["nightly builds"]);
    assert_eq!(overview(&server.add_user("outsider"))["has_signed"], false);

    server.sql("UPDATE users SET disabled = 1 WHERE name IN ('builder', 'release-manager')");
    assert_eq!(names(&overview(&server.admin()), "lone_keys", "key"), ["release", "testing"]);
}
