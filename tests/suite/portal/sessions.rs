//! Signing in, cookies, redirects and headers.

use reqwest::Method;

use crate::support::{
    http::Reply,
    server::{Server, password},
    visitor::{Visitor, between},
};

/// Sends the sign-in form, and follows no redirect.
fn sign_in(visitor: &Visitor, next: &str, headers: &[(&str, &str)]) -> Reply {
    let mut form = visitor.hidden_fields("/login", "/login");
    let own = password("admin");
    form.retain(|(name, _)| name != "next");
    let typed = [("name", "admin"), ("password", &own), ("next", next)];
    form.extend(typed.map(|(name, value)| (name.to_owned(), value.to_owned())));
    let request = visitor.request(Method::POST, "/login").form(&form);
    visitor
        .send(headers.iter().fold(request, |request, (name, value)| request.header(*name, *value)))
}

#[test]
fn signing_in_leads_back_to_the_page_asked_for_and_never_to_another_site() {
    let server = Server::start();
    let visitor = Visitor::new(server.anonymous());
    let wrong = [("name", "admin"), ("password", "a slip of the hand")];
    let refused =
        visitor.submit("/login", "/login", &wrong).shows("user name or password is wrong");
    assert_eq!((refused.status, refused.header("www-authenticate")), (403, ""));
    assert!(refused.lacks("a slip of the hand").text().contains("value=\"admin\""));

    let own = password("admin");
    let page =
        visitor.submit("/users?search=zz", "/login", &[("name", "admin"), ("password", &own)]);
    page.shows("No user matches");
    for next in ["//example.org", "/\\example.org", "https://example.org", "/\t/example.org", ""] {
        assert_eq!(sign_in(&visitor, next, &[]).header("location"), "/", "{next:?}");
    }
}

#[test]
fn a_session_ends_by_signing_out_by_another_session_and_by_time() {
    let server = Server::start();
    let (desk, laptop) =
        (Visitor::signed_in(&server, "admin"), Visitor::signed_in(&server, "admin"));
    let account = desk.get("/account").text();
    let rows = account.split("action=\"/account/sessions/").skip(1);
    let other = rows.into_iter().find(|row| between(row, "", "</form>").contains("End session"));
    let end = format!("/account/sessions/{}", between(other.unwrap(), "", "\""));
    desk.submit("/account", &end, &[]).shows("That session has ended.");
    laptop.get("/account").shows("Sign in");

    let with_old_cookie = desk.request(Method::GET, "/account");
    desk.submit("/account", "/logout", &[]).shows("You have signed out.");
    assert_eq!(Reply::to(with_old_cookie).header("location"), "/login?next=%2Faccount");

    for lapse in ["last_seen = last_seen - 3600", "expires = expires - 43200"] {
        let visitor = Visitor::signed_in(&server, "admin");
        server.sql(&format!("UPDATE sessions SET {lapse}"));
        visitor.get("/account").shows("Sign in");
    }
}

#[test]
fn behind_a_proxy_cookies_links_and_origins_go_by_the_public_url() {
    let site = "https://sign.example.org";
    let server = Server::builder().set("PUBLIC_URL", site).start();
    server.add_key("release", "ed25519");
    let visitor = Visitor::new(server.anonymous());
    sign_in(&visitor, "/", &[("origin", "https://example.org")]).shows("from another site");

    let reply = sign_in(&visitor, "/", &[("origin", site)]);
    let cookie = reply.header("set-cookie");
    assert!(cookie.starts_with("__Host-chancery_session="), "{cookie}");
    assert!(cookie.ends_with("; Path=/; HttpOnly; SameSite=Lax; Secure"), "{cookie}");
    visitor.get("/key/release").shows("gpgkey=https://sign.example.org/keys/release.asc");
}

#[test]
fn pages_are_not_cached_or_framed_and_run_only_our_own_files() {
    let server = Server::start();
    let visitor = Visitor::signed_in(&server, "admin");
    for path in ["/", "/login", "/no-such-page", "/key/missing"] {
        let page = visitor.get(path);
        let policy = page.header("content-security-policy");
        assert!(policy.contains("script-src 'self';") && policy.contains("frame-ancestors 'none'"));
        assert!(!policy.contains("unsafe"), "{policy}");
        assert_eq!(page.header("cache-control"), "no-store");
        assert_eq!(page.header("content-type"), "text/html; charset=utf-8");
    }
    let page = visitor.get("/").text();
    let script = server.anonymous().get(between(&page, "<script defer src=\"", "\"")).ok();
    assert!(script.header("cache-control").contains("immutable"));
    server.anonymous().get("/no-such-page").refused(404, "not_found");
}
