//! Users, keys, grants and tokens, managed through the forms alone.

use crate::support::{
    packages::{Gpg, RpmKeyring, sample_rpm},
    server::{Server, passphrase, password},
    tools::{succeed, tool},
    visitor::{Visitor, between},
};

#[test]
fn an_admin_creates_renames_promotes_disables_and_deletes_a_user() {
    let server = Server::start();
    let (admin, own) = (Visitor::signed_in(&server, "admin"), password("builder"));
    let new = [("name", "temporary"), ("password", &own), ("password_again", &own)];
    admin.submit("/users/new?password=set", "/users/new", &new).shows("temporary can sign in");
    admin.submit("/user/temporary", "/user/temporary/rename", &[("name", "builder")]).ok();
    let act = |action: &str, fields| {
        admin.submit("/user/builder", &format!("/user/builder/{action}"), fields)
    };
    let builder = Visitor::signed_in(&server, "builder");
    builder.get("/").lacks("href=\"/users\"");

    act("promote", &[]).shows("builder is now an admin.");
    builder.get("/users").ok();
    act("disable", &[]).shows("builder is disabled.");
    builder.get("/users").shows("Sign in");
    act("delete", &[("confirm", "admin")]).error_by("confirm");
    act("delete", &[("confirm", "builder")]).shows("builder is deleted.");
    server.admin().get("/api/v1/users/builder").refused(404, "user_not_found");
}

#[test]
fn a_key_is_imported_from_a_file_or_pasted_then_extended_renamed_and_deleted() {
    let (server, gpg) = (Server::start(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "the old passphrase");
    let exported = Vec::from(gpg.export_secret(&fingerprint, "the old passphrase"));
    let (admin, own) = (Visitor::signed_in(&server, "admin"), passphrase("admin"));
    let import = |old: &str, pasted: &str, file: &[u8]| {
        let new = [("name", "old"), ("passphrase", &own), ("passphrase_again", &own)];
        let fields = [&new[..], &[("secret_key_passphrase", old), ("secret_key", pasted)]].concat();
        admin.upload("/keys/import", "/keys/import", &fields, &[("secret_key_file", "k", file)])
    };
    import("a slip", "", &exported).error_by("secret_key_passphrase");
    import("", "", b"no key").error_by("secret_key_file");
    import("", "pasted by mistake", b"").lacks("pasted by mistake").error_by("secret_key");
    import("the old passphrase", "", &exported).shows(&fingerprint[..4]).shows("is imported");

    let act = |key: &str, action: &str, fields: &[(&str, &str)]| {
        admin.submit(&format!("/key/{key}/settings"), &format!("/key/{key}/{action}"), fields)
    };
    act("old", "expiry", &[("expires", "2001-01-01"), ("passphrase", &own)]).error_by("expires");
    act("old", "expiry", &[("expires", "2090-01-31"), ("passphrase", &own)]).ok();
    act("old", "rename", &[("name", "new")]).shows("The key is now named new.");
    admin.get("/key/new").shows("2090-01-31");
    let certificate = act("new", "revocation", &[]).ok();
    assert_eq!(certificate.header("content-disposition"), "attachment; filename*=UTF-8''new.rev");
    assert!(certificate.text().contains("BEGIN PGP PUBLIC KEY BLOCK"));
    act("new", "delete", &[("confirm", "new")]).shows("No keys yet");
    import("the old passphrase", str::from_utf8(&exported).unwrap(), b"").shows("is imported");
}

#[test]
fn a_key_admin_sees_and_manages_their_own_keys_only() {
    let (server, _) = Server::with_token();
    server.add_key("unrelated", "ed25519");
    server.add_user("builder");
    server.add_user("release-manager");
    server.grant("release", "release-manager", true);
    let (manager, own) =
        (Visitor::signed_in(&server, "release-manager"), passphrase("release-manager"));
    for page in ["/", "/keys", "/tokens", "/audit", "/sign", "/account"] {
        manager.get(page).ok().lacks("unrelated");
    }

    let theirs = passphrase("builder");
    let chosen = [("new_passphrase", theirs.as_str()), ("new_passphrase_again", &theirs)];
    let grant = [&chosen[..], &[("user", "builder"), ("passphrase", &own)]].concat();
    manager.submit("/key/release/access", "/key/release/grant", &grant).shows("builder can sign");
    let sign = || server.user("builder").passphrase(&theirs).upload("/sign/data?key=release", "x");
    sign().ok();
    let page = "/key/release/access/builder";
    let act =
        |action: &str| manager.submit(page, &format!("{page}/{action}"), &[("passphrase", &own)]);
    act("promote").shows("builder is now a key admin");
    act("demote").shows("builder is no longer a key admin");
    act("revoke").shows("can no longer sign");
    sign().refused(403, "forbidden");
}

#[test]
fn a_token_is_shown_once_and_its_snippets_sign() {
    let server = Server::start();
    let keyring = RpmKeyring::trusting(&server.add_key("el9+extras", "ed25519"));
    let (admin, own) = (Visitor::signed_in(&server, "admin"), passphrase("admin"));
    let wanted =
        [("name", "ci"), ("key", "el9+extras"), ("operations", "sign-rpm"), ("passphrase", &own)];
    let made = admin.submit("/tokens/new", "/tokens/new", &wanted).ok();
    let (token, snippets) = (made.snippet(), made.snippets());
    let page = format!("/token/{}", between(&token, "_", "_"));
    admin.get(&page).ok().lacks(&token);

    std::fs::write(server.dir().join("package.rpm"), sample_rpm()).unwrap();
    let in_yaml = |snippet: &str| snippet.split_once("|\n").unwrap().1.to_owned();
    for script in [snippets[1].clone(), in_yaml(&snippets[2]), in_yaml(&snippets[3])] {
        let mut shell = tool("bash");
        shell.current_dir(server.dir()).env("CHANCERY_TOKEN", &token).env("no_proxy", "*");
        succeed(shell.args(["-c", &format!("rm -f signed.rpm; {script}")]));
        keyring.assert_accepts(&std::fs::read(server.dir().join("signed.rpm")).unwrap());
    }

    admin.submit(&page, &format!("{page}/revoke"), &[]).shows("No tokens yet");
    let ci = server.anonymous().bearer(&token);
    ci.upload("/sign/rpm?key=el9%2Bextras", sample_rpm()).refused(401, "unauthenticated");
}

#[test]
fn a_user_changes_their_password_and_passphrase_on_the_account_page() {
    let (server, _) = Server::with_token();
    let admin = Visitor::signed_in(&server, "admin");
    let change = |action, noun: &str, old: &str| {
        let (new, again) = (format!("new_{noun}"), format!("new_{noun}_again"));
        admin.submit("/account", action, &[(noun, old), (&new, "brand new"), (&again, "brand new")])
    };
    change("/account/password", "password", "a slip").error_by("password");
    change("/account/password", "password", &password("admin")).shows("password is changed");
    change("/key/release/passphrase", "passphrase", "a slip").error_by("passphrase");
    change("/key/release/passphrase", "passphrase", &passphrase("admin")).shows("Sessions");
    let renewed = server.anonymous().basic("admin", "brand new").passphrase("brand new");
    renewed.upload("/sign/data?key=release", "data").ok();
}
