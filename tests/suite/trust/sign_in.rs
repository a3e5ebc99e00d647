//! Signing in to a real server with a client certificate.

use std::{fs, sync::Arc};

use chancery::rpm::Head;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::{
    assert_says,
    authority::Authority,
    site::{SIGN, Site, add},
    source::Source,
};
use crate::support::{
    http::Reply,
    packages::{RpmKeyring, sample_rpm},
    pki::{Party, Spec},
    server::{Server, passphrase},
    tools::{chancery, succeed, tool},
};

#[track_caller]
fn assert_stranger(reply: Reply, words: &str) {
    assert_says(reply.refused(401, "unauthenticated"), words);
}

#[test]
fn a_certificate_signs_from_when_its_ca_is_added_until_it_is_removed() {
    let site = Site::start();
    let user = site.ca.intermediate("Sub").issue(Spec::client("builder").v1().rsa());
    let caller = site.caller(&user);
    assert_stranger(caller.upload(SIGN, "data"), "unknown CA");
    let entry = site.trust(json!({"user": "builder"}));
    caller.upload(SIGN, "data").ok();
    caller.passphrase("not the passphrase").upload(SIGN, "data").refused(403, "wrong_passphrase");
    caller.get("/api/v1/keys/release").ok();
    caller.get("/api/v1/certificates").refused(403, "forbidden");
    caller.header("sec-fetch-site", "cross-site").upload(SIGN, "data").refused(403, "forbidden");

    let row = site.server.audit("action=sign-data&outcome=ok").remove(0);
    assert_eq!(row["user"], "builder");
    assert_eq!(row["credential"], format!("certificate:{}", user.certificate.fingerprint()));
    site.server.admin().delete(&entry).ok();
    assert_stranger(caller.upload(SIGN, "data"), "unknown CA");
}

#[test]
fn the_longest_rule_of_a_ca_is_matched_and_a_longer_one_is_refused() {
    let site = Site::start();
    let patterns = |count| Vec::from_iter((0..count).map(|n| format!("*b*b{n}")));
    let too_long = json!({"users": patterns(50_000)});
    let refused = add(&site.server, "client-ca", &site.ca.chain_pem(), too_long);
    assert_says(refused.refused(422, "invalid_input"), "at most 1000 names");

    site.trust(json!({"users": ([patterns(999), patterns(999)].concat())}));
    assert_stranger(site.sign(&site.ca.client("builder")), "does not vouch");
    site.trust(json!({"users": ["*b*b7", "*uilde*"]}));
    site.sign(&site.ca.client("builder")).ok();
}

#[test]
fn a_ca_speaks_only_for_the_users_of_its_own_rule() {
    let site = Site::start();
    let (admin, partner) = (site.server.admin(), Party::root("Partner CA"));
    let entry = site.trust(json!({}));
    assert_stranger(site.sign(&site.ca.client("builder")), "does not vouch");
    add(&site.server, "client-ca", &partner.chain_pem(), json!({"user": "partner"})).ok();
    site.server.add_user("partner");
    assert_stranger(site.sign(&partner.client("builder")), "does not vouch");
    site.caller(&partner.client("partner")).get("/api/v1/keys").ok();

    admin.patch(&entry, json!({"users": ["*"]})).ok();
    site.sign(&site.ca.client("builder")).ok();
    for (subject, words) in [
        (&[("CN", "admin")][..], "does not vouch"),
        (&[("CN", "nobody")], "does not vouch"),
        (&[("CN", "Builder")], "does not vouch"),
        (&[("CN", "builder\0.example")], "NUL"),
        (&[("CN", "tester"), ("CN", "builder")], "more than one"),
    ] {
        assert_stranger(site.sign(&site.ca.issue(Spec::named(subject))), words);
    }
    admin.patch(&entry, json!({"users": ["admin", "build*"], "match_by": "uid"})).ok();
    let by_uid = |uid| site.ca.issue(Spec::named(&[("CN", "builder"), ("UID", uid)]));
    site.caller(&by_uid("admin")).get("/api/v1/certificates").ok();
    admin.patch("/api/v1/users/builder", json!({"disabled": true})).ok();
    assert_stranger(site.sign(&by_uid("builder")), "does not vouch");

    site.server.add_user("ci@example.org");
    admin.patch(&entry, json!({"users": ["*@example.org"], "match_by": "email"})).ok();
    let mailed =
        |names| site.caller(&site.ca.issue(Spec::client("x").extension("subjectAltName", names)));
    mailed("email:ci@example.org").get("/api/v1/keys").ok();
    assert_stranger(
        mailed("email:ci@example.org,email:b@example.org").get("/api/v1/keys"),
        "single",
    );
}

#[test]
fn one_certificate_can_be_trusted_by_itself_for_one_user() {
    let site = Site::start();
    let runner = site.ca.client("runner.example.org");
    add(&site.server, "client-ca", &runner.chain_pem(), json!({"user": "builder"})).ok();
    site.sign(&runner).ok();
    assert_stranger(site.sign(&site.ca.client("builder")), "unknown CA");
    assert_stranger(site.sign(&runner.client("builder")), "refused");

    // Its CA, known to the store though no client CA, can still revoke it.
    let ca_and_crl = site.ca.chain_pem() + &site.ca.crl(&[&runner]).pem();
    add(&site.server, "server", &ca_and_crl, json!({})).ok();
    assert_stranger(site.sign(&runner), "was revoked");
}

#[test]
fn a_revocation_reaches_an_open_connection_and_outlasts_its_crl_and_a_restart() {
    let mut site = Site::start();
    site.trust(json!({"user": "builder"}));
    let (user, authority) = (site.ca.client("builder"), Authority::of(&site.ca));
    add(&site.server, "crl", &authority.crl("").pem(), json!({})).ok();
    let caller = site.caller(&user);
    caller.upload(SIGN, "data").ok();

    authority.revoke(&user, "keyCompromise");
    let id = add(&site.server, "crl", &authority.crl("").pem(), json!({})).ok().string("id");
    assert_stranger(caller.upload(SIGN, "data"), "was revoked");
    assert_eq!(site.server.admin().get("/api/v1/crls").items().len(), 1, "the old one is replaced");
    site.server.admin().delete(&format!("/api/v1/crls/{id}")).ok();
    site.server.restart();
    assert_stranger(site.sign(&user), "was revoked");
    site.sign(&site.ca.client("builder")).ok();
}

#[test]
fn a_resumed_tls_session_is_refused_once_its_certificate_is_revoked() {
    let site = Site::start();
    site.trust(json!({"user": "builder"}));
    let user = site.ca.client("builder");
    user.write(&site.dir, "user");
    let request = site.dir.path().join("request");
    fs::write(&request, "GET /api/v1/keys HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n")
        .unwrap();
    let call = |options: &str| {
        let mut client = tool("openssl");
        client.current_dir(&site.dir).stdin(fs::File::open(&request).unwrap());
        client.args(["s_client", "-tls1_2", "-ign_eof", "-connect", &site.server.url[8..]]);
        String::from_utf8_lossy(&client.args(options.split(' ')).output().unwrap().stdout)
            .into_owned()
    };
    assert_says(call("-cert user.pem -key user.key -sess_out session"), "200 OK");
    assert_says(call("-sess_in session"), "200 OK");
    add(&site.server, "crl", &site.ca.crl(&[&user]).pem(), json!({})).ok();
    let resumed = call("-sess_in session");
    assert_says(&resumed, "Reused");
    assert_says(&resumed, "was revoked");
}

#[test]
fn the_policy_asks_a_real_responder_and_keeps_its_answers_over_a_restart() {
    let (mut site, source) = (Site::start(), Source::start());
    site.trust(json!({"user": "builder"}));
    let (user, authority) = (site.ca.client("builder"), Arc::new(Authority::of(&site.ca)));
    authority.register(&user);
    source.reply("ocsp", authority.responder(&site.ca));
    let set = |site: &Site, settings| site.server.admin().put("/api/v1/revocation", settings);

    set(&site, json!({"policy": "ev"})).ok();
    assert_stranger(site.sign(&user), "names no revocation source");
    assert_says(set(&site, json!({"policy": "0x23"})).refused(422, "invalid_input"), "add 0x10");
    assert_says(set(&site, json!({"policy": "0x93"})).refused(422, "invalid_input"), "add 0x40");
    set(&site, json!({"policy": "0xf3", "ocsp_responder": source.url("ocsp")})).ok();
    site.sign(&user).ok();
    site.server.restart();
    site.sign(&user).ok();
    assert_eq!(source.take_asked(), ["ocsp"]);
    assert_eq!(site.server.admin().get("/api/v1/revocation").string("policy"), "ev");

    authority.revoke(&user, "keyCompromise");
    set(&site, json!({"policy": "soft", "ocsp_responder": source.url("ocsp"), "ocsp_seconds": 0}))
        .ok();
    assert_stranger(site.sign(&user), "key compromise");
    set(&site, json!({"policy": "offline"})).ok();
    site.server.restart();
    assert_stranger(site.sign(&user), "key compromise");
}

#[test]
fn curl_signs_a_package_with_a_delegated_proxy_once_proxies_are_on() {
    let site = Site::start();
    let (dir, entry) = (site.dir.path(), site.trust(json!({"user": "builder"})));
    site.ca.intermediate("Sub").client("builder").write(dir, "user");
    let delegate = "cert delegate --cert user.pem --key user.key -o proxy.pem --policy";
    succeed(chancery().current_dir(dir).args(delegate.split(' ')).arg("text:sign-rpm:release"));
    fs::write(dir.join("in.rpm"), sample_rpm()).unwrap();
    fs::write(dir.join("headers"), format!("Chancery-Passphrase: {}", passphrase("builder")))
        .unwrap();
    let curl = || {
        let options =
            "-sS --cacert server-ca.pem --cert proxy.pem -H @headers --data-binary @in.rpm";
        let url = format!("{}/sign/rpm?key=release", site.server.url);
        tool("curl").current_dir(dir).args(options.split(' ')).arg(url).output().unwrap().stdout
    };
    assert_says(String::from_utf8_lossy(&curl()), "proxies are not enabled");
    site.server.admin().patch(&entry, json!({"proxies": true})).ok();
    RpmKeyring::trusting(&site.server.public_key("release")).assert_accepts(&curl());
}

#[test]
fn a_narrowed_proxy_signs_what_it_lists_and_does_nothing_else() {
    let site = Site::start();
    site.trust(json!({"users": ["admin", "builder"], "proxies": true}));
    site.server.add_key("other", "ed25519");
    let admin = site.ca.client("admin");
    let holding = |policy| site.caller(&admin.proxy(policy)).passphrase(&passphrase("admin"));
    let token = json!({"name": "ci"});

    let narrow = holding(Some("sign-data:release"));
    narrow.upload(SIGN, "data").ok();
    narrow.upload("/sign/data?key=other", "data").refused(403, "forbidden");
    narrow.upload("/sign/text?key=release", "text").refused(403, "forbidden");
    narrow.upload("/sign/rpm?key=release", sample_rpm()).refused(403, "forbidden");
    let head = Head::read(&mut &sample_rpm()[..]).unwrap();
    narrow.upload("/sign/rpm-header?key=release", head.bytes()).refused(403, "forbidden");
    narrow.upload(SIGN, head.main_header()).refused(403, "forbidden");

    for caller in [narrow, holding(Some("*:*"))] {
        caller.post("/api/v1/keys/release/tokens", token.clone()).refused(403, "forbidden");
        caller.post("/api/v1/users", json!({"name": "intruder"})).refused(403, "forbidden");
        caller.get("/api/v1/audit").refused(403, "forbidden");
    }
    holding(None).post("/api/v1/keys/release/tokens", token).ok();
    let wide = site.caller(&site.ca.client("builder").proxy(Some("*:*")));
    wide.upload("/sign/data?key=other", "data").refused(403, "forbidden");
}

#[test]
fn a_certificate_in_a_header_is_believed_only_from_a_configured_proxy() {
    let root = Party::root("Root");
    let user = root.intermediate("Sub").client("admin");
    let start = |proxy, header: Option<&str>| {
        let builder = Server::builder().set("TRUSTED_PROXY", proxy);
        let server = header.into_iter().fold(builder, |b, name| b.set("CLIENT_CERT_HEADER", name));
        let server = server.start();
        add(&server, "client-ca", &root.chain_pem(), json!({"user": "admin"})).ok();
        server
    };
    let escaped = utf8_percent_encode(&user.chain_pem(), NON_ALPHANUMERIC).to_string();
    let base64: Vec<_> =
        user.chain().iter().map(|c| openssl::base64::encode_block(c.der())).collect();
    let path = "/api/v1/certificates";

    let server = start("127.0.0.1", Some("Client-Cert"));
    let with = |value: &str| server.anonymous().header("client-cert", value);
    with(&escaped).get(path).ok();
    with(&base64.join(",")).get(path).ok();
    let leaf = with(&format!(":{}:", base64[0]));
    leaf.header("client-cert-chain", &format!(":{}:", base64[1])).get(path).ok();
    assert_stranger(leaf.get(path), "unknown CA");
    assert_stranger(with("").get(path), "Send");
    assert_stranger(with("nonsense").get(path), "damaged");
    let twice = with(&escaped).request(reqwest::Method::GET, path).header("client-cert", &escaped);
    assert_stranger(Reply::to(twice), "two client-cert headers");

    for server in [start("127.0.0.2", Some("Client-Cert")), start("127.0.0.1", None)] {
        assert_stranger(server.anonymous().header("client-cert", &escaped).get(path), "Send");
    }
}
