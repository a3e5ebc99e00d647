//! Which key signs, for each way to ask for one and each kind of credential.

use super::*;
use crate::support::{issuer::Issuer, server::password};

/// The key that the audit log says signed last.
fn last_signer(site: &Linked) -> String {
    let rows = site.server.audit("outcome=ok&action=sign-data");
    let last = rows.iter().max_by_key(|row| row["id"].as_i64()).unwrap();
    last["key"].as_str().unwrap().to_owned()
}

#[test]
fn the_key_that_was_asked_for_signs_or_none_does() {
    let site = Linked::new("ed25519");
    let (own, other) =
        (&site.fingerprint, add_key(&site.server, "other", "ed25519", "other@example.org"));
    // A key's name proves nothing about its fingerprint.
    add_key(&site.server, &"AB".repeat(20), "ed25519", "third@example.org");
    site.write("data", "data");
    let sign = |wanted: &str, variables: &[(&str, &str)]| {
        let mut gpg = site.gpg("-b -o - data -u");
        Ran::of(gpg.arg(wanted).envs(variables.iter().copied()))
    };

    let (short, exact) = (format!("0x{}", own[24..].to_lowercase()), format!("{own}!"));
    for wanted in ["release", own, &short, &exact, "Release@Example.org", USER_ID, ""] {
        sign(wanted, &[]).ok();
    }
    assert_eq!(site.signatures_made(), 7);
    for wanted in [&other, "other@example.org", "lease@example.org", "Releases", &"AB".repeat(20)] {
        sign(wanted, &[("CHANCERY_KEY", "release")]).ends(2, "is not a key's name");
    }
    sign("other", &[]).ends(1, "This token is for another key");
    sign("release", &[("CHANCERY_FINGERPRINT", &other)]).ends(1, "nothing was signed");
    assert_eq!(site.signatures_made(), 7);
    sign("", &[("CHANCERY_KEY", "other,release")]).ends(2, "not the name of one key");
    let piped = fs::File::open(site.write("piped", "a passphrase\ndata")).unwrap();
    let signature = Ran::of(site.gpg("--passphrase-file /dev/stdin -b").stdin(piped)).ok().0.stdout;
    site.write("data.sig", signature);
    Ran::of(&mut site.gpg("--verify data.sig data")).ends(0, "Good signature");
    let pinned = site.gpg("--verify data.sig data").env("CHANCERY_FINGERPRINT", &other).output();
    assert!(!pinned.unwrap().status.success());
    // Nor does a name prove anything about its address.
    add_key(&site.server, "release@example.org", "ed25519", "fourth@example.org");
    sign("release@example.org", &[]).ends(2, "describes several keys");
    site.server.admin().delete("/api/v1/keys/release@example.org").ok();
    let token = site.server.anonymous().bearer(&site.token);
    let listed = token.get("/api/v1/signing-keys").ok().json();
    assert_eq!(
        (&listed["items"][0]["name"], &listed["items"][1]),
        (&json!("release"), &Value::Null)
    );
    let second = site.server.admin().get("/api/v1/signing-keys?limit=1&cursor=other").ok().json();
    assert_eq!((&second["items"][0]["name"], &second["next"]), (&json!("release"), &Value::Null));

    let (password, phrase) = (password("admin"), passphrase("admin"));
    let user = [
        ("CHANCERY_TOKEN", ""),
        ("CHANCERY_USER", "admin"),
        ("CHANCERY_PASSWORD", &password),
        ("CHANCERY_PASSPHRASE", &phrase),
    ];
    sign("<other@example.org>", &user).ok();
    assert_eq!(last_signer(&site), "other");
    sign("Example Releases", &user).ends(2, "describes several keys");
    sign("", &user).ends(2, "no key");
    // As Maven hands over a passphrase. The data may follow it on the same pipe.
    let piped = fs::File::open(site.write("piped", format!("{phrase}\r\ndata"))).unwrap();
    let mut gpg = site.gpg(&format!("--passphrase-fd 0 -b -u {own}"));
    let signature = Ran::of(gpg.envs(user[..3].iter().copied()).stdin(piped)).ok().0.stdout;
    assert!(Gpg::trusting(&site.public_key).accepts_detached(&signature, b"data"));

    let (issuer, admin) = (Issuer::start(), site.server.admin().passphrase(&phrase));
    admin.put("/api/v1/keys/release/unattended", json!({})).ok();
    admin.post("/api/v1/keys/release/workloads", issuer.workload()).ok();
    let id_token = || issuer.sign(&issuer.github());
    let first = id_token();
    let job = [("CHANCERY_TOKEN", ""), ("CHANCERY_ID_TOKEN", &first), ("CHANCERY_KEY", "release")];
    sign(own, &job[..2]).ends(2, "set CHANCERY_KEY");
    sign(own, &job).ok();
    let exchange = json!({"id_token": id_token()});
    let exchanged = site.server.anonymous().post("/api/v1/keys/release/exchange", exchange);
    sign("release@example.org", &[("CHANCERY_TOKEN", &exchanged.ok().string("token"))]).ok();
    assert_eq!((site.signatures_made(), last_signer(&site).as_str()), (12, "release"));
}
