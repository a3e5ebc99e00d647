//! Where version 1 differs, and what it adds.

use chancery::protocol::wire::{Call, Fields, Version};
use openssl::sha::sha512;

use super::{
    by_hand::{fields, hmac},
    site::{PASSPHRASE, Site, bytes_of, listed},
};
use crate::support::packages::{Gpg, Rpm, RpmKeyring, sample_rpm};

#[test]
fn users_grants_and_keys_have_their_newer_names() {
    let site = Site::start();
    let about = |op, name| site.admin(1, op).field("name", name);
    about("new-user", "tester").field("admin", [1]).ok();
    let info = about("user-info", "tester").ok();
    assert_eq!((&info.fields["admin"][..], info.authentic), (&[1][..], [true, true]));
    about("modify-user", "tester").field("admin", [0]).ok();
    assert_eq!(about("user-info", "tester").ok().fields["admin"], [0]);
    about("modify-key-user", "builder").field("key", "release").field("key-admin", [0]).ok();
    let grant = about("key-user-info", "builder").field("key", "release").ok();
    assert_eq!(grant.fields["key-admin"], [0]);

    let public = site.builder(1, "get-public-key").ok().text();
    assert_eq!(public, site.public_key);
    assert_eq!(site.peer("builder").asks(1, "get-public-key").field("key", "release").code(), 3);
    site.admin(1, "modify-key").field("key", "release").field("new-name", "old").ok();
    assert_eq!(site.admin(1, "list-keys").ok().payload, b"old (gnupg)\0");
    assert_eq!(site.admin(1, "list-binding-methods").ok().fields["num-methods"], [0; 4]);
    assert_eq!(about("get-user-properties", "tester").code(), 2);
}

#[test]
fn a_key_is_imported_deleted_and_imported_again() {
    let site = Site::start();
    let gpg = Gpg::empty();
    let file = gpg.export_secret(&gpg.generate("ed25519", "sign", "old secret"), "old secret");
    let import =
        site.admin(1, "import-key").field("key", "old").secret("new-passphrase", PASSPHRASE);
    assert_eq!(import.clone().payload(&file).secret("passphrase", "wrong").code(), 14);
    assert_eq!(import.clone().payload("no key").secret("passphrase", "old secret").code(), 13);
    let import = import.payload(&file).secret("passphrase", "old secret");
    assert_eq!(import.clone().field("keytype", "ECC").code(), 16);
    import.ok();
    site.admin(1, "delete-key").field("key", "old").ok();
    import.field("initial-key-admin", "builder").ok();

    let sign = site.peer("builder").asks(1, "sign-data").field("key", "old").payload("data");
    let signature = sign.field("armor", [1]).secret("passphrase", PASSPHRASE).ok();
    assert!(signature.text().starts_with("-----BEGIN PGP SIGNATURE-----"));
    assert!(gpg.accepts_detached(&signature.payload, b"data"));
}

#[test]
fn a_key_admin_changes_the_expiry() {
    let site = Site::start();
    site.builder(1, "change-key-expiration").field("expire-date", "2099-01-31").ok();
    let public = site.builder(1, "get-public-key").ok().text();
    assert!(listed(&public).contains("2099-01-3"));
}

#[test]
fn only_an_annotated_tag_is_signed_as_one() {
    let site = Site::start();
    let tag =
        "object 4b825dc6\ntype commit\ntag v1\ntagger Builder <b@example.org> 1 +0000\n\nv1\n";
    let signature = site.builder(1, "sign-git-tag").payload(tag).ok().payload;
    assert!(Gpg::trusting(&site.public_key).accepts_detached(&signature, tag.as_bytes()));
    site.builder(1, "sign-git-tag")
        .payload("tree 4b825dc6\n")
        .send()
        .assert_refused(9, "git tag -a");
}

#[test]
fn a_package_comes_back_signed_or_is_refused_with_the_cause() {
    let site = Site::start();
    let (sign, package) = (site.builder(1, "sign-rpm"), sample_rpm());
    let signed = sign.clone().payload(&package).ok();
    assert_eq!(signed.authentic, [true, true]);
    RpmKeyring::trusting(&site.public_key).assert_accepts(&signed.payload);

    sign.clone().payload(&package[..package.len() - 1]).send().assert_refused(11, "truncated");
    let mut other = crate::formats::craft::Parts::of(&package).md5_only();
    other.payload = b"\n0123  other.iso\n".into();
    sign.clone().payload(other.build()).send().assert_refused(11, "payload is corrupt");
    let sign = sign.payload(&package);
    sign.clone().field("rpm-release", "2").send().assert_refused(12, "sample-1.0-1.noarch");
    sign.clone().field("rpm-sigmd5", [0; 16]).send().assert_refused(12, "rpm-sigmd5");
    sign.field("file-signing-key", "ima").send().assert_refused(16, "IMA");
    assert_eq!(site.signatures(), 1);
}

#[test]
fn what_is_not_built_or_not_allowed_gets_an_authentic_code_after_any_upload() {
    let site = Site::start();
    let large = vec![1; 5_000_000];
    for (request, code, cause) in [
        (site.builder(1, "decrypt").payload(&large), 2, "no operation `decrypt`"),
        (site.builder(1, "sign-pe").field("cert-name", "x"), 2, "no operation `sign-pe`"),
        (site.admin(1, "import-key").field("key", "k").payload(&large), 9, "too large"),
        (site.builder(1, "sign-data").payload(large.repeat(2)), 9, "--max-upload"),
        (site.admin(1, "list-users").payload("x"), 9, "takes no payload"),
        (site.builder(1, "sign-data").field("key", "again").payload(&large), 9, "given twice"),
        (site.builder(1, "sign-data").field("armor", [2]), 9, "must be a bool"),
        (site.builder(1, "sign-data").field("password", "x"), 9, "inner stream"),
        (site.builder(1, "sign-data").secret("armor", [1]), 9, "no field `armor`"),
        (site.builder(1, "change-passphrase").secret("server-binding", "[{}]"), 9, "binding"),
    ] {
        let reply = request.send();
        reply.assert_refused(code, cause);
        assert_eq!(reply.authentic, [true, true], "{cause}");
    }
    let mut streams = site.peer("builder").connect();
    streams.send(b"\0\0\0\x02");
    assert_eq!(streams.outer(4), [0, 0, 0, 1]);
    assert_eq!(site.signatures(), 0);
}

#[test]
fn a_batch_is_keyed_as_documented_and_outlives_a_bad_package() {
    let site = Site::start();
    let mut request = site.builder(1, "sign-rpms").field("head-signing", [1]);
    for (base, name) in ["request-header", "request-payload", "reply-header", "reply-payload"]
        .into_iter()
        .enumerate()
    {
        request = request.secret(&format!("sub{name}-auth-key"), [base as u8; 64]);
    }
    let key = |base: u8, n: u8| sha512(&[&[0, 0, 0, 1][..], &[base; 64], &[0, 0, 0, n]].concat());
    let mut streams = request.peer.connect();
    streams.send(&request.outer_bytes());
    request.send_inner(&mut streams);
    assert_eq!(request.read_reply(&mut streams).code, 0);

    let package = sample_rpm();
    // The third payload's HMAC is that of other bytes, as if the bridge had swapped it.
    let sent = [(&b"<html>"[..], &b"<html>"[..]), (&package, &package), (&package, b"other")];
    for (n, (payload, vouched_for)) in (0..).zip(sent) {
        let (header, length) = (fields(&[("id", &[n])]), (payload.len() as u64).to_be_bytes());
        let (first, second) = (hmac(&key(0, n), &header), hmac(&key(1, n), vouched_for));
        streams.send(&[&header[..], &first, &length, payload, &second].concat());
    }
    streams.send(b"");
    for (n, status) in (0..).zip([11, 0, 12]) {
        let (fields, header) = streams.fields();
        assert_eq!(streams.outer(64), hmac(&key(2, n), &header));
        assert_eq!((&fields["id"], &fields["status"]), (&vec![n], &vec![0, 0, 0, status]));
        let payload = streams.payload(8);
        assert_eq!(streams.outer(64), hmac(&key(3, n), &payload));
        if status == 0 {
            let spliced = [&package[..96], &payload, &package[96 + payload.len()..]].concat();
            RpmKeyring::trusting(&site.public_key).assert_accepts(&spliced);
        }
    }
    assert_eq!(streams.rest(), b"");
    assert_eq!(site.signatures(), 1);
}

#[test]
fn our_own_client_speaks_both_versions_and_batches() {
    let site = Site::start();
    let (client, keyring) = (site.client("builder"), RpmKeyring::trusting(&site.public_key));
    let call =
        |op| Call::new(op, "builder").field("key", "release").secret("passphrase", PASSPHRASE);
    let large = Rpm::named("large").payload(3_000_000).build();
    site.runtime.block_on(async {
        for version in [Version::Zero, Version::One] {
            let sign = Call { version, ..call("sign-rpm") }.payload(large.clone());
            let sign = sign.flag("import-signature", false).flag("return-data", true);
            keyring.assert_accepts(&bytes_of(client.call(sign).await.unwrap().payload));
        }
        let (mut writer, mut reader) = client.sign_rpms(call("sign-rpms")).await.unwrap();
        let sending = async {
            for id in 0..10 {
                writer.send(&Fields::new().with("id", [id]), large.clone().into()).await.unwrap();
            }
            writer.finish().await.unwrap();
        };
        let receiving = async {
            let mut replies = Vec::new();
            while let Some(reply) = reader.reply(false).await.unwrap() {
                replies.push(reply);
            }
            replies
        };
        let ((), mut replies) = tokio::join!(sending, receiving);
        assert!(replies.iter().map(|reply| reply.id[0]).eq(0..10));
        keyring.assert_accepts(&bytes_of(replies.pop().unwrap().outcome.unwrap()));
    });
}
