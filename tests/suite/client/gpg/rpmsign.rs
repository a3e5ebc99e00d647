//! The real rpmsign signs through the stand-in, and what it hands over counts as a package.

use super::*;
use crate::support::{packages::Rpm, process::eventually};

fn rpmsign(site: &Linked, token: &str, words: &str) -> Command {
    let mut rpmsign = site.tool("rpmsign");
    rpmsign.arg("--define").arg(format!("__gpg {}", site.work.join("bin/gpg").display()));
    rpmsign.args(["--define", "_gpg_name release@example.org", "--addsign"]);
    rpmsign.env("CHANCERY_TOKEN", token).args(words.split(' '));
    rpmsign
}

fn with_a_changed_byte(mut package: Vec<u8>) -> Vec<u8> {
    *package.last_mut().unwrap() ^= 1;
    package
}

#[test]
fn a_token_for_packages_is_enough_for_every_signature_that_rpmsign_asks_for() {
    let site = Linked::new("rsa2048");
    let (token, rpm) = (site.token_for("sign-rpm"), site.keyring());
    // As rpm before 4.14 built them, with no digest of the payload in the header.
    let old = Parts::of(&sample_rpm()).old().build();
    site.write("old.rpm", &old);
    site.write("new.rpm", sample_rpm());
    site.write("both.rpm", sample_rpm());
    let source = Rpm::named("sample").source().build();
    site.write("old-source.rpm", Parts::of(&source).old_source().build());
    site.write("source.rpm", source);
    Ran::of(&mut rpmsign(&site, &token, "new.rpm old.rpm source.rpm old-source.rpm")).ok();
    Ran::of(&mut rpmsign(&site, &token, "--rpmv3 both.rpm")).ok();
    for (name, signatures) in
        [("new.rpm", 1), ("source.rpm", 1), ("old.rpm", 2), ("both.rpm", 2), ("old-source.rpm", 2)]
    {
        rpm.assert_accepts(&site.read(name));
        assert_eq!(
            rpm.details(&site.read(name)).matches("Signature").count(),
            signatures,
            "{name}"
        );
        assert!(!rpm.accepts(&with_a_changed_byte(site.read(name))), "{name}");
    }
    let rows = site.server.audit("outcome=ok&action=sign-rpm");
    let count = |nevra: &str| rows.iter().filter(|row| row["nevra"] == nevra).count();
    assert_eq!((count("sample-1.0-1.noarch"), count("sample-1.0-1.src")), (5, 3));
    assert_eq!(site.signatures_made(), 8);
    let digest = site.shell("rpm -qp --nosignature --qf '%{SHA256HEADER}' new.rpm").ok().0.stdout;
    assert!(rows.iter().any(|row| row["content_sha256"].as_str().unwrap().as_bytes() == digest));

    // With no package at hand, only a header that pins its payload can be signed.
    let from_header = |package: &[u8]| {
        let head = chancery::rpm::Head::read(&mut &package[..]).unwrap();
        (head.main_header().to_vec(), package[head.main_header_offset()..].to_vec())
    };
    let sign = |bytes: &[u8]| {
        site.write("part", bytes);
        Ran::of(site.gpg("-b -o - part").env("CHANCERY_TOKEN", &token))
    };
    let (header, both) = from_header(&sample_rpm());
    assert!(Gpg::trusting(&site.public_key).accepts_detached(&sign(&both).ok().0.stdout, &both));
    sign(&with_a_changed_byte(both)).ends(1, "does not match its digest");
    sign(&header[..header.len() - 1]).ends(1, "main header");
    sign(&from_header(&old).0).ends(1, "chancery sign rpm");
    assert_eq!(site.signatures_made(), 9);
}

#[test]
fn package_rules_and_approvers_judge_what_rpmsign_sends() {
    let site = Linked::new("ed25519");
    site.server.add_user("approver");
    site.server.grant("release", "approver", true);
    site.write("a.rpm", sample_rpm());
    let refused = |token: &str, words: &str| {
        Ran::of(&mut rpmsign(&site, token, "a.rpm")).ends(1, words);
        assert_eq!((site.read("a.rpm"), site.signatures_made()), (sample_rpm(), 0));
    };
    let set_rules = |mut rules: Value| {
        rules["passphrase"] = json!(passphrase("admin"));
        site.server.admin().put(site::RULES, rules).ok();
    };
    refused(&site.token_for("sign-data"), "does not allow sign-rpm");
    set_rules(json!({"rpm_names": ["kernel*"]}));
    refused(&site.token, "rpm_names");
    set_rules(json!({"rpm_names": ["sample"], "approvals": 1}));
    refused(&site.token, "approval");

    let mut waiting = rpmsign(&site, &site.token, "a.rpm");
    let waiting = std::thread::spawn(move || Ran::of(waiting.env("CHANCERY_WAIT", "60")));
    let approver = site.server.user("approver");
    let id = eventually("a request", || {
        approver.get("/api/v1/approvals").json()["items"][0]["id"].as_str().map(str::to_owned)
    });
    let files = approver.get(&format!("/api/v1/approvals/{id}/files")).json();
    assert_eq!(files["items"][0]["nevra"], "sample-1.0-1.noarch");
    let vote = json!({"passphrase": passphrase("approver"), "files": 1});
    approver.post(&format!("/api/v1/approvals/{id}/approve"), vote).ok();
    waiting.join().unwrap().ok();
    site.keyring().assert_accepts(&site.read("a.rpm"));
}
