//! The bridge fetches packages from a stand-in hub and imports their signatures.

use chancery::protocol::wire::{Call, Fields, Refusal};

use super::{
    by_hand::Request,
    hub::{Hub, fault},
    site::{PASSPHRASE, Site, listed, naming_the_sample, sigmd5},
};
use crate::support::packages::{Rpm, RpmKeyring, sample_rpm};

fn by_name(site: &Site) -> Request {
    naming_the_sample(site.builder(1, "sign-rpm")).field("rpm-sigmd5", sigmd5(&sample_rpm()))
}

/// What Koji serves as the signed package: its own copy, with the imported header spliced in.
fn assert_imported_once(hub: &Hub, site: &Site) {
    let (package, books) = (sample_rpm(), hub.books());
    let [header] = &books.signature_headers[..] else { panic!("calls: {:?}", books.calls) };
    let spliced = [&package[..96], header, &package[96 + header.len()..]].concat();
    RpmKeyring::trusting(&site.public_key).assert_accepts(&spliced);
    let keys = listed(&site.public_key);
    assert!(keys.to_lowercase().contains(&format!("/{} ", books.sigkey)), "{}", books.sigkey);
    assert_eq!(books.signed_in_as.as_deref(), Some("builder"));
}

#[test]
fn a_package_is_fetched_by_name_and_returned_without_an_import() {
    let hub = Hub::start();
    let site = Site::with_hubs(hub.hubs());
    let reply = by_name(&site).field("koji-instance", "other").ok();
    assert_eq!(reply.authentic, [true, true]);
    RpmKeyring::trusting(&site.public_key).assert_accepts(&reply.payload);
    assert_eq!(hub.books().calls, ["getRPM", "getBuild"]);
}

#[test]
fn version_0_imports_by_default_and_importing_twice_is_harmless() {
    let hub = Hub::start();
    let site = Site::with_hubs(hub.hubs());
    assert_eq!(naming_the_sample(site.builder(0, "sign-rpm")).ok().payload, b"");
    let koji_only = by_name(&site).field("import-signature", [1]).field("return-data", [0]);
    assert_eq!(koji_only.ok().payload, b"");
    let uploaded = site.builder(1, "sign-rpm").field("import-signature", [1]).payload(sample_rpm());
    let reply = uploaded.ok();
    assert_eq!(reply.authentic, [true, true]);
    RpmKeyring::trusting(&site.public_key).assert_accepts(&reply.payload);
    assert_imported_once(&hub, &site);
    assert!(hub.books().calls.contains(&"logout".into()));
}

#[test]
fn each_fault_of_the_hub_reaches_the_client_as_an_authentic_refusal() {
    let hub = Hub::start();
    let site = Site::with_hubs(hub.hubs());
    let importing = by_name(&site).field("import-signature", [1]);
    let assert_refused = |request: &Request, code, cause| {
        let reply = request.send();
        reply.assert_refused(code, cause);
        assert!(reply.authentic[0], "{cause}");
    };
    let absent = site.builder(1, "sign-rpm").payload(Rpm::named("absent").build());
    assert_refused(&absent.field("import-signature", [1]), 9, "no package absent-1.0-1.noarch");
    assert_refused(&by_name(&site).field("koji-instance", "s390"), 9, "no Koji instance");
    hub.books().package = None;
    assert_refused(&importing, 9, "HTTP 404");
    hub.books().package = Some(b"<html>Sign in</html>".to_vec());
    assert_refused(&importing, 11, "HTML");
    hub.books().package = Some(Rpm::named("sample").payload(1).build());
    assert_refused(&importing, 12, "rpm-sigmd5");
    assert_eq!(site.signatures(), 0);

    hub.books().package = Some(sample_rpm());
    for (method, answer, cause) in [
        ("getRPM", "<html>".repeat(1000), "getRPM failed: its answer is not XML-RPC"),
        ("getBuild", fault("database outage"), "getBuild failed: database outage"),
        ("sslLogin", fault("not a proxy"), "sslLogin failed: not a proxy"),
        (
            "addRPMSig",
            fault("needs &lt;sign&gt;"),
            "the bridge reports: Koji's addRPMSig failed: needs <sign>",
        ),
    ] {
        hub.books().broken = Some((method, answer));
        assert_refused(&importing, 9, cause);
        naming_the_sample(site.builder(0, "sign-rpm")).send().assert_refused(9, method);
    }
    drop(hub);
    assert_refused(&importing, 9, "Connection refused");
}

#[test]
fn a_batch_imports_what_it_can_and_says_why_not_for_the_rest() {
    let hub = Hub::start();
    let site = Site::with_hubs(hub.hubs());
    let (client, md5) = (site.client("builder"), sigmd5(&sample_rpm()));
    let call = Call::new("sign-rpms", "builder").field("key", "release");
    let call = call.secret("passphrase", PASSPHRASE).flag("head-signing", true);
    let call = call.flag("import-signature", true).flag("return-data", false);
    let (mut writer, mut reader) = site.runtime.block_on(client.sign_rpms(call)).unwrap();
    let mut sign = |name: &str| -> Result<u64, Refusal> {
        let named = Fields::new().with("id", name).with("rpm-name", name).with("rpm-sigmd5", &md5);
        let named = named.with("rpm-version", "1.0").with("rpm-release", "1");
        site.runtime.block_on(async {
            writer.send(&named.with("rpm-arch", "noarch"), Vec::new().into()).await.unwrap();
            let reply = reader.reply(true).await.unwrap().unwrap();
            assert_eq!(reply.id, name.as_bytes());
            reply.outcome.map(|payload| payload.len())
        })
    };
    assert!(sign("absent").unwrap_err().message.contains("no package absent-1.0-1.noarch"));
    hub.books().broken = Some(("addRPMSig", fault("read-only")));
    assert!(sign("sample").unwrap_err().message.contains("addRPMSig failed: read-only"));
    hub.books().broken = None;
    assert_eq!(sign("sample"), Ok(0));
    assert_imported_once(&hub, &site);
}
