//! Every way to get a package's signature, as every kind of caller: none gets past a rule, a
//! freeze or an approval.

use std::sync::Arc;

use chancery::{
    protocol::wire::{self, CaFile, Call, Fields, VAULT_NAME, tls::Dialer},
    rpm::Head,
    trust::{
        Verifier,
        tls::{self, Names},
    },
};
use serde_json::json;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::support::{
    http::{Client, client_builder},
    issuer::Issuer,
    packages::sample_rpm,
    pki::Party,
    second_factor::enrol,
    server::{passphrase, password},
    signing::DATA,
    site::{HEADER, KEY, RPM, Site, TEXT},
    visitor::Visitor,
};

/// Asks for a signature. The error is the refusal's text.
type Way<'a> = (String, Box<dyn Fn() -> Result<(), String> + 'a>);

struct World {
    site: Site,
    callers: Vec<(&'static str, Client)>,
    /// The same certificate as among the callers, with no passphrase.
    certificate: Client,
    portal: Visitor,
    peer: wire::Client,
    runtime: Runtime,
    _dir: TempDir,
}

impl World {
    fn new() -> Self {
        let (ca, dir, issuer) = (Party::root("Site CA"), TempDir::new().unwrap(), Issuer::start());
        let (cert, key) = ca.server(VAULT_NAME).write(&dir, "server");
        let builder = Site::builder().set("TLS_CERT", cert.display()).set("TLS_KEY", key.display());
        let mut server = builder.in_one_process().set("PROTOCOL_LISTEN", "127.0.0.1:0").start();
        let address = server.process.line_after("Listening for clients on ");
        let identity = ca.client("admin").identity();
        let http = |identity| {
            let verifier = Arc::new(Verifier::new(vec![ca.certificate.clone()]).unwrap());
            let config = tls::client_config(verifier, Names::AltNamesOnly, identity).unwrap();
            client_builder().tls_backend_preconfigured(config).build().unwrap()
        };
        server.http = http(None);
        let site = Site::on(server);
        site.add_member("approver", true);
        let rule = json!({"pem": ca.certificate.pem(), "purpose": "client-ca", "user": "admin"});
        site.admin().post("/api/v1/certificates", rule).ok();
        site.trust(&issuer, json!({})).ok();
        let cas = json!({"cas": [ca.certificate.fingerprint().to_string()]});
        site.unlocked("admin").put(&format!("{KEY}/client-cas"), cas).ok();

        let certificate = Client::new(&site.url, http(Some(&identity)));
        let personal = site.admin().post("/api/v1/account/tokens", json!({"name": "laptop"}));
        let personal = site.anonymous().bearer(&personal.string("token"));
        let callers = vec![
            ("token", site.ci.clone()),
            ("workload", site.job(&issuer, &issuer.github())),
            ("password", site.unlocked("admin")),
            ("personal token", personal.passphrase(&passphrase("admin"))),
            ("certificate", certificate.passphrase(&passphrase("admin"))),
        ];
        let cas = Arc::new(CaFile::open(ca.write(&dir, "ca").0).unwrap());
        let runtime = Runtime::new().unwrap();
        let peer = runtime.block_on(async {
            let dialer = Dialer::new(&address, cas, identity.clone()).unwrap();
            wire::Client::new(dialer, VAULT_NAME, dir.path().into()).unwrap()
        });
        let portal = Visitor::signed_in(&site, "admin");
        Self { site, callers, certificate, portal, peer, runtime, _dir: dir }
    }

    /// The ways that are meant for packages.
    fn package_ways(&self) -> Vec<Way<'_>> {
        let head = Head::read(&mut &sample_rpm()[..]).unwrap().bytes().to_vec();
        let mut ways = self.rest_ways(RPM, sample_rpm());
        ways.extend(self.rest_ways(HEADER, head));
        ways.push(self.portal_way("rpm", sample_rpm()));
        ways.push(self.protocol_way("sign-rpm", sample_rpm()));
        ways.push(("sign-rpms".into(), Box::new(|| self.runtime.block_on(self.batch_of_one()))));
        ways
    }

    /// The ways that sign any bytes, given a package's main header.
    fn back_doors(&self) -> Vec<Way<'_>> {
        let header = Head::read(&mut &sample_rpm()[..]).unwrap().main_header().to_vec();
        let mut ways = self.rest_ways(DATA, header.clone());
        ways.extend(self.rest_ways(TEXT, header.clone()));
        ways.extend(["binary", "text"].map(|kind| self.portal_way(kind, header.clone())));
        ways.extend(["sign-data", "sign-text"].map(|op| self.protocol_way(op, header.clone())));
        ways
    }

    fn rest_ways(&self, route: &'static str, body: Vec<u8>) -> Vec<Way<'_>> {
        let mut ways: Vec<Way<'_>> = Vec::new();
        for (name, caller) in &self.callers {
            let body = body.clone();
            let send = move || {
                let reply = caller.upload(route, &body);
                if reply.status == 200 { Ok(()) } else { Err(reply.string("detail")) }
            };
            ways.push((format!("{route} by {name}"), Box::new(send)));
        }
        ways
    }

    fn portal_way(&self, kind: &'static str, body: Vec<u8>) -> Way<'_> {
        let send = move || {
            let fields = [("key", "release"), ("kind", kind), ("passphrase", &passphrase("admin"))];
            let reply = self.portal.upload("/sign", "/sign", &fields, &[("file", "name", &body)]);
            if reply.header("content-disposition").is_empty() { Err(reply.text()) } else { Ok(()) }
        };
        (format!("the portal's {kind}"), Box::new(send))
    }

    fn protocol_way(&self, op: &'static str, body: Vec<u8>) -> Way<'_> {
        (op.into(), Box::new(move || self.ask(Self::call(op).payload(body.clone()))))
    }

    fn ask(&self, call: Call) -> Result<(), String> {
        self.runtime.block_on(self.peer.call(call)).map(drop).map_err(|error| error.to_string())
    }

    fn call(op: &'static str) -> Call {
        let call = Call::new(op, "admin").field("key", "release");
        let call = call.secret("passphrase", passphrase("admin"));
        match op.starts_with("sign-rpm") {
            true => call.flag("import-signature", false).flag("return-data", true),
            false => call,
        }
    }

    async fn batch_of_one(&self) -> Result<(), String> {
        let begun = self.peer.sign_rpms(Self::call("sign-rpms")).await;
        let (mut writer, mut reader) = begun.map_err(|error| error.to_string())?;
        writer.send(&Fields::new().with("id", [0]), sample_rpm().into()).await.unwrap();
        writer.finish().await.unwrap();
        let reply = reader.reply(false).await.unwrap().unwrap();
        reply.outcome.map(drop).map_err(|refusal| refusal.message)
    }
}

#[track_caller]
fn all_refuse(ways: &[Way<'_>], cause: &str) {
    for (name, way) in ways {
        assert!(way().is_err_and(|refusal| refusal.contains(cause)), "{name}: {:?}", way());
    }
}

#[test]
fn no_route_and_no_caller_gets_past_a_rule_or_a_freeze() {
    let world = World::new();
    let (site, mut ways) = (&world.site, world.package_ways());
    let alone = || world.certificate.upload(RPM, sample_rpm());
    ways.iter().for_each(|(name, way)| assert_eq!(way(), Ok(()), "{name}"));
    alone().ok();
    site.set_rules(json!({"signatures_per_hour": 1}));
    alone().ok();
    all_refuse(&ways, "rule signatures_per_hour");

    let before = site.signatures();
    ways.extend(world.back_doors());
    for (rule, value) in [("rpm_names", "other"), ("networks", "192.0.2.0/24")] {
        site.set_rules(json!({rule: [value]}));
        all_refuse(&ways, &format!("rule {rule}"));
        alone().refused(403, "rule_refused");
    }
    site.set_rules(json!({"operations": ["sign-data", "sign-text"]}));
    all_refuse(&ways, "rule operations");
    site.set_rules(json!({}));
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    all_refuse(&ways, "frozen");
    alone().refused(403, "key_frozen");
    assert_eq!(site.signatures(), before);
}

#[test]
fn on_every_route_a_signature_takes_an_approval_of_its_own() {
    let world = World::new();
    let site = &world.site;
    site.set_rules(json!({"approvals": 1}));
    all_refuse(&world.back_doors(), "rule approvals");
    world.certificate.upload(RPM, sample_rpm()).refused(403, "passphrase_required");
    for (signed, (name, way)) in world.package_ways().iter().enumerate() {
        let refusal = way().expect_err(name);
        let id = &refusal.split_once("/approvals/").expect(&refusal).1[..20];
        assert_eq!(site.signatures(), signed, "{name}");
        site.approve("approver", id, 1).ok();
        assert_eq!(way(), Ok(()), "{name}");
        assert!(way().is_err(), "{name}");
    }
}

#[test]
fn a_password_alone_does_not_open_the_byte_protocol_either() {
    let world = World::new();
    let list =
        |secret: &str| world.ask(Call::new("list-users", "admin").secret("password", secret));
    list(&password("admin")).unwrap();
    let (_, recovery) = enrol(&world.site, "admin");
    let admin = world.site.admin().header("chancery-code", &recovery[0]);
    let token = admin.post("/api/v1/account/tokens", json!({"name": "sigul"}));
    assert!(list(&password("admin")).unwrap_err().contains("second factor"));
    list(&token.string("token")).unwrap();
}
