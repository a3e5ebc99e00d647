//! Workloads that are given their issuer's keys, as those of a Kubernetes cluster must be.

use std::fs;

use chancery::{protocol::Id, trust::time::now};
use serde_json::{Value, json};

use crate::support::{
    browser::Browser,
    commands::as_user,
    fresh::fresh_name,
    http::{Reply, with},
    issuer::{AUDIENCE, Issuer, encode},
    server::passphrase,
    signing::DATA,
    site::{KEY, Site, signed},
    tools::{fails, succeed},
};

const ACCOUNT: &str = "system:serviceaccount:ci:signer";

fn start() -> (Site, Issuer) {
    let site = Site::start();
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    (site, Issuer::start())
}

fn add(site: &Site, issuer: &str, account: &str, jwks: Value) -> Reply {
    let workload = json!({"name": fresh_name(), "issuer": issuer, "audience": AUDIENCE,
        "claims": {"sub": account}, "jwks": jwks});
    site.unlocked("admin").post(&format!("{KEY}/workloads"), workload)
}

/// A service account's token, signed by `cluster`.
fn exchange(site: &Site, cluster: &Issuer, issuer: &str, account: &str) -> Reply {
    site.exchange(&cluster.sign(&json!({
        "aud": [AUDIENCE], "exp": now() + 600, "iat": now(), "nbf": now(), "iss": issuer,
        "jti": Id::random().unwrap(), "sub": account, "kubernetes.io": {"namespace": "ci"},
    })))
}

#[test]
fn given_keys_serve_their_own_workload_alone_and_the_issuer_is_not_asked() {
    let ((site, one), other) = (start(), Issuer::start());
    let url = one.url();
    // Clusters that keep the default name all have the same issuer.
    let first = add(&site, url, ACCOUNT, one.key_set()).ok().string("id");
    let second = add(&site, url, ACCOUNT, other.key_set()).ok().string("id");
    add(&site, url, "only-one", one.key_set()).ok();
    assert_eq!(exchange(&site, &one, url, ACCOUNT).ok().string("workload"), first);
    assert_eq!(exchange(&site, &other, url, ACCOUNT).ok().string("workload"), second);
    exchange(&site, &other, url, "only-one").refused(401, "unauthenticated");
    let mut unnamed = one.key_set();
    for key in unnamed["keys"].as_array_mut().unwrap() {
        key.as_object_mut().unwrap().remove("kid");
    }
    add(&site, "rke", ACCOUNT, unnamed).ok();
    exchange(&site, &one, "rke", ACCOUNT).ok();
    assert_eq!(one.asked(), 0);

    add(&site, url, "by-discovery", Value::Null).ok();
    exchange(&site, &other, url, "by-discovery").refused(401, "unauthenticated");
    exchange(&site, &one, url, "by-discovery").ok();
}

#[test]
fn a_key_set_is_read_as_people_save_it_and_anything_else_is_named() {
    let (site, cluster) = start();
    let (set, key) = (cluster.key_set(), cluster.key_set()["keys"][1].clone());
    let pretty = format!("{set:#}\n");
    let utf16 = format!("\u{feff}{}", pretty.replace('\n', "\r\n"));
    let padded = with(key.clone(), json!({"n": format!("{}==", key["n"].as_str().unwrap())}));
    let add_file = |bytes: &[u8]| {
        fs::write(site.dir().join("jwks"), bytes).unwrap();
        let name = fresh_name();
        let words = format!(
            "workload add release {name} --provider other --jwks jwks --aud {AUDIENCE} \
             --claim sub={name} --issuer {}",
            cluster.url(),
        );
        (as_user(&site, "admin", &words), name)
    };
    for bytes in [
        format!("\u{feff}{}", pretty.replace("  ", "\u{a0} ")).into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        set["keys"].to_string().into_bytes(),
        padded.to_string().into_bytes(),
    ] {
        let (mut command, account) = add_file(&bytes);
        succeed(&mut command);
        exchange(&site, &cluster, cluster.url(), &account).ok();
    }
    assert!(fails(1, &mut add_file(b"-----BEGIN PUBLIC KEY-----").0).contains("/openid/v1/jwks"));

    for (jwks, cause) in [
        (json!({"kind": "Status", "code": 403}), "not a JSON Web Key Set"),
        (json!({"issuer": "x", "jwks_uri": "y"}), "discovery document"),
        (json!({"keys": []}), "no key"),
        (with(key.clone(), json!({"e": "AQ"})), "no key"),
        (with(key.clone(), json!({"n": encode([255; 128])})), "no key"),
        (with(key.clone(), json!({"use": "enc"})), "no key"),
        (with(key.clone(), json!({"d": "the private exponent"})), "private"),
        (json!({"kty": "oct", "k": "shared"}), "private"),
        (json!(vec![&key; 21]), "at most 20"),
    ] {
        let said = add(&site, cluster.url(), ACCOUNT, jwks).refused(422, "invalid_input");
        assert!(said.contains(cause) && !said.contains("exponent"), "{said}");
    }
}

#[test]
fn after_a_rotation_only_whoever_added_the_workload_replaces_its_keys() {
    let (site, cluster) = start();
    let id = add(&site, cluster.url(), ACCOUNT, cluster.key_set()).ok().string("id");
    let new = Issuer::start();
    let job = |signer| exchange(&site, signer, cluster.url(), ACCOUNT);
    assert!(job(&new).refused(401, "unauthenticated").contains("chancery workload keys"));

    fs::write(site.dir().join("jwks"), new.key_set().to_string()).unwrap();
    let replace = format!("workload keys release {id} jwks");
    site.add_member("approver", true);
    assert!(fails(1, &mut as_user(&site, "approver", &replace)).contains("in the name of admin"));
    let route = format!("/api/v1/workloads/{id}/jwks");
    site.admin().put(&route, json!({"jwks": new.key_set()})).refused(403, "passphrase_required");
    job(&cluster).ok();

    succeed(&mut as_user(&site, "admin", &replace));
    signed(site.anonymous().bearer(&job(&new).ok().string("token")).upload(DATA, "x"));
    job(&cluster).refused(401, "unauthenticated");
    assert!(
        site.audit("action=set-workload-keys&outcome=ok")[0]["details"]["jwks_sha256"].is_string()
    );
}

#[test]
fn keys_that_are_changed_or_removed_in_the_database_are_refused() {
    let ((site, cluster), stranger) = (start(), Issuer::start());
    let id = add(&site, cluster.url(), ACCOUNT, cluster.key_set()).ok().string("id");
    for (column, signer) in
        [(format!("'{}'", stranger.key_set()), &stranger), ("NULL".into(), &cluster)]
    {
        site.sql(&format!("UPDATE workloads SET jwks_url = {column}"));
        let reply = exchange(&site, signer, cluster.url(), ACCOUNT);
        assert!(reply.refused(403, "unauthentic_row").contains(&id));
    }
    let jwks = json!({"jwks": cluster.key_set()});
    let replaced = site.unlocked("admin").put(&format!("/api/v1/workloads/{id}/jwks"), jwks);
    replaced.refused(403, "unauthentic_row");
    assert_eq!(cluster.asked(), 0);
}

#[test]
fn the_portal_takes_forgejos_address_and_a_clusters_keys() {
    let ((site, issuer), own) = (start(), passphrase("admin"));
    let (browser, asked) = (Browser::start(&site), "Your passphrase for this key");
    browser.sign_in("admin").open("/key/release/workloads/new").press("Forgejo Actions");
    browser.fill("Name", "forgejo").fill("Forgejo's address", issuer.url()).fill("Owner id", "65");
    browser.fill("Repository id", "74").fill("Audience", AUDIENCE).check("workload-new-forgejo");
    browser.fill(asked, &own).press("Add workload").check("workload-forgejo");
    site.job(&issuer, &issuer.forgejo());

    browser.open("/key/release/workloads/new?provider=other").fill("Name", "cluster");
    browser.fill("Issuer", "rke").fill("Required claims", &format!("sub = {ACCOUNT}"));
    browser.fill("The issuer's keys", &issuer.key_set().to_string()).fill("Audience", AUDIENCE);
    browser.check("workload-new-other").fill(asked, &own).press("Add workload");
    issuer.rotate();
    browser
        .click("Replace")
        .fill("The issuer's keys", "{}")
        .fill(asked, &own)
        .press("Replace keys");
    browser.sees("not a JSON Web Key Set").check("workload-keys");
    browser.fill("The issuer's keys", &issuer.key_set().to_string()).fill(asked, &own);
    let kid = issuer.state.lock().unwrap().kid().to_owned();
    browser.press("Replace keys").sees(&kid);
    exchange(&site, &issuer, "rke", ACCOUNT).ok();
}
