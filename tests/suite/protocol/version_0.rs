//! Every operation of version 0, in bytes written from its document.

use super::{
    by_hand::{NO_0, YES_0},
    site::{PASSPHRASE, Site, listed},
};
use crate::support::packages::{Gpg, RpmKeyring, sample_rpm};

#[test]
fn a_request_and_its_reply_are_these_very_bytes() {
    let site = Site::start();
    let request = site.admin(0, "list-users");
    let mut streams = request.peer.connect();
    streams.send_raw(b"\0\0\0\x08\0\0\0\0\x02\x02op").unwrap();
    streams.send_raw(b"\0\0\0\x1a\x0alist-users\x04user\x05admin\0\0\0\0").unwrap();
    streams.send_raw(b"\0\0\0\0").unwrap();
    request.send_inner(&mut streams);
    assert_eq!(
        streams.rest(),
        b"\0\0\0\0\x01\x09num-users\x04\0\0\0\x02\0\0\0\x0eadmin\0builder\0"
    );
}

#[test]
fn an_admin_manages_users() {
    let site = Site::start();
    let about = |op, name| site.admin(0, op).field("name", name);
    about("new-user", "tester").secret("new-password", "tester's password").ok();
    assert_eq!(about("new-user", "tester").code(), 4);
    assert_eq!(about("get-user-properties", "tester").ok().fields["admin"], NO_0);

    let promote = about("set-user-properties", "tester").field("admin", YES_0);
    promote.field("new-name", "auditor").secret("new-password", "a new password").ok();
    about("set-user-properties", "auditor").ok();
    assert_eq!(about("get-user-properties", "auditor").ok().fields["admin"], YES_0);
    let listed = site.peer("auditor").asks(0, "list-users").secret("password", "a new password");
    assert_eq!(listed.ok().payload, b"admin\0auditor\0builder\0");

    about("delete-user", "auditor").ok();
    assert_eq!(about("get-user-properties", "auditor").code(), 5);
    assert_eq!(about("delete-user", "builder").code(), 6);
}

#[test]
fn an_admin_manages_keys() {
    let site = Site::start();
    let about = |op, name| site.admin(0, op).field("name", name);
    let new = about("new-key", "nightly").secret("passphrase", "nightly passphrase");
    assert_eq!(new.clone().field("initial-key-admin", "nobody").code(), 5);
    let public = new.ok().text();
    assert!(listed(&public).contains("nightly"));
    assert_eq!(new.code(), 4);

    about("set-key-properties", "nightly").field("new-name", "daily").ok();
    assert_eq!(about("get-public-key", "daily").ok().text(), public);
    let keys = site.admin(0, "list-keys").ok();
    assert_eq!(keys.fields["num-keys"], [0, 0, 0, 2]);
    assert_eq!(keys.payload, b"daily\0release\0");
    assert_eq!(site.admin(0, "list-key-users").field("key", "daily").ok().payload, b"admin\0");

    about("delete-key", "daily").ok();
    assert_eq!(about("get-public-key", "daily").code(), 8);
}

#[test]
fn a_key_admin_grants_and_revokes() {
    let site = Site::start();
    let grant = site.builder(0, "grant-key-access").secret("new-passphrase", "admin's own");
    grant.clone().field("name", "admin").ok();
    assert_eq!(grant.clone().field("name", "admin").code(), 4);
    assert_eq!(grant.field("name", "nobody").code(), 5);
    let users = site.builder(0, "list-key-users").ok();
    assert_eq!(users.fields["num-users"], [0, 0, 0, 2]);
    assert_eq!(users.payload, b"admin\0builder\0");

    let about = |op, name| site.admin(0, op).field("key", "release").field("name", name);
    let with_own = |op| {
        site.peer("admin").asks(0, op).field("key", "release").secret("passphrase", "admin's own")
    };
    assert_eq!(about("get-key-user-properties", "admin").ok().fields["key-admin"], NO_0);
    assert_eq!(with_own("list-key-users").code(), 3);
    assert_eq!(with_own("revoke-key-access").field("name", "builder").code(), 3);
    about("set-key-user-properties", "admin").field("key-admin", YES_0).ok();
    about("set-key-user-properties", "admin").ok();
    assert_eq!(about("get-key-user-properties", "admin").ok().fields["key-admin"], YES_0);
    with_own("list-key-users").ok();

    site.builder(0, "revoke-key-access").field("name", "admin").ok();
    assert_eq!(about("get-key-user-properties", "admin").code(), 7);
    assert_eq!(about("get-key-user-properties", "nobody").code(), 5);
    assert_eq!(about("revoke-key-access", "builder").code(), 10);
}

#[test]
fn a_user_signs_and_changes_their_passphrase() {
    let site = Site::start();
    let gpg = Gpg::trusting(&site.public_key);
    let text = site.builder(0, "sign-text").payload("Suite: stable\n").ok().payload;
    assert_eq!(gpg.clear_signed_text(&text).unwrap(), b"Suite: stable\n");
    let data = vec![0xA5; 3_000_000];
    assert!(gpg.accepts_detached(&site.builder(0, "sign-data").payload(&data).ok().payload, &data));

    let rpm = site.builder(0, "sign-rpm").payload(sample_rpm());
    rpm.send().assert_refused(9, "no Koji hub is set");
    let rpm = rpm.field("import-signature", NO_0).field("rpm-name", "sample");
    assert_eq!(rpm.ok().payload, b"");
    let signed = rpm.field("return-data", YES_0).ok().payload;
    RpmKeyring::trusting(&site.public_key).assert_accepts(&signed);

    site.builder(0, "change-passphrase").secret("new-passphrase", "another one").ok();
    assert_eq!(site.builder(0, "sign-data").code(), 3);
    let again = site.peer("builder").asks(0, "sign-data").field("key", "release");
    again.secret("passphrase", "another one").ok();
}

#[test]
fn every_admin_operation_needs_an_admin_and_their_password() {
    let site = Site::start();
    let set = site.admin(0, "set-user-properties").field("name", "builder");
    set.secret("new-password", "builder's password").ok();
    let own = [("name", "builder"), ("key", "release")];
    for (op, fields) in [
        ("list-users", &[][..]),
        ("new-user", &[("name", "new")]),
        ("delete-user", &own[..1]),
        ("get-user-properties", &own[..1]),
        ("set-user-properties", &own[..1]),
        ("get-key-user-properties", &own),
        ("set-key-user-properties", &own),
        ("list-keys", &[]),
        ("new-key", &[("name", "new")]),
        ("get-public-key", &[("name", "release")]),
        ("delete-key", &[("name", "release")]),
        ("set-key-properties", &[("name", "release")]),
    ] {
        let by = |user| {
            let request = site.peer(user).asks(0, op).secret("passphrase", PASSPHRASE);
            fields.iter().fold(request, |request, (name, value)| request.field(name, value))
        };
        assert_eq!(by("builder").secret("password", "builder's password").code(), 3, "{op}");
        assert_eq!(by("admin").code(), 3, "{op}");
    }
    assert_eq!(site.peer("admin").asks(0, "list-users").secret("password", "guess").code(), 3);
    assert_eq!(site.admin(0, "list-users").ok().payload, b"admin\0builder\0");
    assert_eq!(site.admin(0, "list-keys").ok().payload, b"release\0");
}

#[test]
fn an_admins_password_opens_no_key() {
    let site = Site::start();
    for op in ["sign-data", "sign-text", "change-passphrase"] {
        let request = site.admin(0, op).field("key", "release").secret("passphrase", PASSPHRASE);
        assert_eq!(request.secret("new-passphrase", "taken over").code(), 3, "{op}");
    }
    let grant = site.admin(0, "grant-key-access").field("key", "release").field("name", "admin");
    assert_eq!(grant.secret("new-passphrase", "taken over").code(), 3);
    let unknown = site.peer("builder").asks(0, "sign-data").field("key", "absent");
    assert_eq!(unknown.secret("passphrase", PASSPHRASE).code(), 3);
    assert_eq!(site.signatures(), 0);
}
