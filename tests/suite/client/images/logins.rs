//! Reaching a registry: its certificate, the logins that podman and docker keep, and where they go.

use std::{collections::HashMap, env, fs, os::unix::fs::PermissionsExt};

use chancery::formats::image::Digest;
use serde_json::{Value, json};

use crate::{
    client::{Ran, Site},
    support::{
        http::{Client, client_builder},
        issuer,
        pki::{Party, Spec},
        registry::{PASSWORD, Registry, USER},
        stand_in::{Asked, StandIn},
        tools::{succeed, tool},
    },
};

const HELPER: &str = r#"#!/bin/sh
env > helper.env
[ "$(cat)" = "$(cat helper.host)" ] && exec cat helper.json
echo "credentials not found in native keychain"
exit 1
"#;

fn basic() -> String {
    format!("Basic {}", openssl::base64::encode_block(format!("{USER}:{PASSWORD}").as_bytes()))
}

#[test]
fn a_login_is_found_wherever_podman_or_docker_keeps_it() {
    let (site, registry) = (Site::for_simple_signing(), Registry::with_password());
    registry.push("1.0", "amd64");
    let (host, words) = (&registry.host, format!("sign image -o store {}", registry.image(":1.0")));
    let run_with =
        |name: &str, value: &str| Ran::of(site.at_home(site.command(&words)).env(name, value));
    site.image(&words).ends(1, &format!("podman login {host}"));

    // Each file goes before those above it.
    site.log_in(".docker/config.json", &format!("https://{host}/v1/"), PASSWORD);
    site.image(&words).ends(0, "1 signed");
    site.log_in(".config/containers/auth.json", &format!("{host}/other"), "for another namespace");
    site.image(&words).ok();
    site.log_in(".config/containers/auth.json", host, "wrong");
    site.image(&words).ends(1, "401 Unauthorized");
    site.log_in("run/containers/auth.json", &format!("{host}/team"), PASSWORD);
    site.image(&words).ok();
    site.write("named.json", json!({"auths": {host: "a secret out of place"}}).to_string());
    let refused = run_with("REGISTRY_AUTH_FILE", "named.json").ends(1, "named.json: line 1");
    assert!(!String::from_utf8_lossy(&refused.0.stderr).contains("secret"));
    let plain = json!({"auths": {host: {"username": USER, "password": PASSWORD}}});
    site.write("named.json", format!("\u{feff}{plain}\r\n"));
    run_with("REGISTRY_AUTH_FILE", "named.json").ok();

    fs::remove_dir_all(site.work.join("run")).unwrap();
    fs::remove_dir_all(site.work.join(".config")).unwrap();
    site.log_in("elsewhere/config.json", host, "wrong");
    run_with("DOCKER_CONFIG", "elsewhere").ends(1, "401 Unauthorized");

    // Another process writes the helper, so that no other test's child inherits it open for writing.
    site.write("helper.sh", HELPER);
    succeed(site.at_home(tool("cp")).args(["helper.sh", "docker-credential-test"]));
    let helper = site.work.join("docker-credential-test");
    fs::set_permissions(helper, fs::Permissions::from_mode(0o755)).unwrap();
    site.write("helper.json", json!({"Username": USER, "Secret": PASSWORD}).to_string());
    site.write("helper.host", host);
    let path = format!("{}:{}", site.work.display(), env::var("PATH").unwrap());
    let store = json!({"auths": {host: {}}, "credsStore": "test"});
    for settings in [json!({"credHelpers": {host: "test"}, "credsStore": "absent"}), store] {
        site.write(".docker/config.json", settings.to_string());
        run_with("PATH", &path).ok();
    }
    assert!(!String::from_utf8(site.read("helper.env")).unwrap().contains(&site.token));
    site.image(&words).ends(1, "docker-credential-test cannot be run");
    site.write("helper.host", "another registry");
    run_with("PATH", &path).ends(1, "wants a password");
}

/// A token that the real registry accepts for these actions on `team/app`.
fn grant(signer: &Party, actions: &[&str]) -> String {
    let chain = [openssl::base64::encode_block(signer.certificate.der())];
    let claims = json!({
        "iss": "test", "aud": "registry", "exp": u32::MAX,
        "access": [{"type": "repository", "name": "team/app", "actions": actions}],
    });
    issuer::token(&json!({"alg": "RS256", "x5c": chain}), &claims, Some(&signer.key))
}

/// Anyone may pull. The password or the identity token allows what is asked for.
fn token_service(signer: &Party, asked: &Asked) -> (u16, String) {
    let query = asked.target.split_once('?').map_or(&*asked.body, |(_, query)| query);
    let fields: HashMap<_, _> = url::form_urlencoded::parse(query.as_bytes()).collect();
    assert_eq!(fields["service"], "registry");
    let wanted = fields["scope"].strip_prefix("repository:team/app:").unwrap();
    let wanted = grant(signer, &Vec::from_iter(wanted.split(',')));
    let reply = match fields.get("refresh_token") {
        Some(token) if token == "refresh me" => json!({"access_token": wanted}),
        _ if asked.headers.get("authorization") == Some(&basic()) => json!({"token": wanted}),
        _ => json!({"token": grant(signer, &["pull"])}),
    };
    (200, reply.to_string())
}

#[test]
fn a_registry_with_its_own_ca_and_a_token_service_takes_a_password_or_an_identity_token() {
    let (mut site, ca) = (Site::new(), Party::root("Registry CA"));
    site.use_x509_key("curve", "nistp256");
    let signer = Spec::ca("Tokens").rsa().self_signed();
    let (bundle, own) = (signer.write(&site.work, "tokens").0, grant(&signer, &["pull", "push"]));
    let tokens = StandIn::start(move |_, asked| token_service(&signer, asked));
    let (certificate, key) = ca.server("localhost").write(&site.work, "registry");
    let auth = json!({"auth": {"token": {
        "realm": tokens.url, "service": "registry", "issuer": "test", "rootcertbundle": bundle,
    }}});
    let clients = [site.write("clients.pem", ca.chain_pem())];
    let tls = json!({"tls": {"certificate": certificate, "key": key, "clientcas": clients}});
    let (mut registry, client) = (Registry::start(|_| auth, tls), ca.client(USER));
    let identity = reqwest::Identity::from_pem((client.chain_pem() + &client.key_pem()).as_bytes());
    let root = reqwest::Certificate::from_der(ca.certificate.der()).unwrap();
    let http = client_builder().tls_certs_only([root]).identity(identity.unwrap()).build().unwrap();
    registry.api = Client::new(&format!("https://{}", registry.host), http).bearer(&own);
    let sign = |tag: &str| {
        registry.push(tag, "amd64");
        site.image(&format!("sign image --key curve {}", registry.image(&format!(":{tag}"))))
    };
    let log_in = |entry: Value| {
        site.write(".docker/config.json", json!({"auths": {&registry.host: entry}}).to_string())
    };

    sign("1").ends(1, "put its CA in");
    let own_files = format!(".config/containers/certs.d/{}", registry.host);
    site.write(&format!("{own_files}/ca.crt"), ca.chain_pem());
    site.write(&format!("{own_files}/client.cert"), client.chain_pem());
    site.write(&format!("{own_files}/client.key"), client.key_pem());
    sign("1").ends(1, "podman login");
    assert_eq!(site.signatures_made(), 0);
    log_in(json!({"username": USER, "password": PASSWORD}));
    sign("1").ends(0, "1 signed");
    log_in(json!({"auth": "dXNlcjo=", "identitytoken": "refresh me"}));
    sign("2").ends(0, "1 signed");
    log_in(json!({"registrytoken": own}));
    sign("3").ends(0, "1 signed");
    log_in(json!({}));
    site.image(&format!("verify --key curve --image {}", registry.image(":2"))).ends(0, "good");
}

#[test]
fn a_login_follows_no_redirect_or_upload_to_another_host_and_a_manifest_must_fit_its_digest() {
    const MANIFEST: &str = r#"{"schemaVersion": 2, "config": {}, "layers": []}"#;
    let mut site = Site::new();
    site.use_x509_key("curve", "nistp256");
    let storage = StandIn::answering(|_, asked| match asked.target.as_str() {
        "/curious" => (401, "www-authenticate: Basic realm=\"x\"\r\n".into(), Vec::new()),
        _ => (200, String::new(), MANIFEST.into()),
    });
    let elsewhere = storage.url.clone();
    let registry = StandIn::answering(move |_, asked| {
        let (status, header) = match asked.target.rsplit('/').next().unwrap() {
            _ if asked.headers.get("authorization") != Some(&basic()) => {
                (401, "www-authenticate: Basic realm=\"x\"\r\n".into())
            }
            "" => (202, format!("location: {elsewhere}/upload\r\n")),
            // It takes a signature, and then does not have it.
            name if name.ends_with(".sig") => {
                (if asked.body.is_empty() { 404 } else { 201 }, String::new())
            }
            name => (307, format!("location: {elsewhere}/{name}\r\n")),
        };
        (status, header, Vec::new())
    });
    let host = registry.url.strip_prefix("http://").unwrap();
    site.log_in(".docker/config.json", host, PASSWORD);
    let sign = |end: &str| site.image(&format!("sign image --key curve {host}/app{end}"));

    sign(&format!("@{}", Digest::of(b"another"))).ends(1, "sent other bytes");
    sign(":curious").ends(1, "401 Unauthorized");
    assert_eq!(site.signatures_made(), 0);
    sign(":1.0").ends(1, "does not keep the signature");
    let seen = storage.asked();
    assert!(seen.iter().any(|asked| asked.body.contains("cosign container image signature")));
    assert!(seen.iter().all(|asked| !asked.headers.contains_key("authorization")));
    for (name, value) in registry.asked().into_iter().flat_map(|asked| asked.headers) {
        assert!(!name.contains("chancery") && !value.contains(&site.token), "{name}");
    }
}
