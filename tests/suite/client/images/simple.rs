//! Simple signing, with an OpenPGP key and a lookaside directory.

use std::fs;

use serde_json::json;

use crate::{
    client::{
        Ran, Site,
        meddler::{Meddler, response},
    },
    support::{
        manual,
        packages::Gpg,
        registry::Registry,
        server::passphrase,
        stand_in::StandIn,
        tools::{succeed, tool},
        visitor::Visitor,
    },
};

fn place(digest: &str) -> String {
    format!("store/team/app@{}", digest.replace(':', "="))
}

#[test]
fn skopeo_pulls_each_architecture_and_refuses_another_key_another_tag_or_a_changed_byte() {
    let site = Site::for_simple_signing();
    let registry = site.logged_in_registry();
    let digests = registry.push_index("1.0");
    let (image, store) = (registry.image(":1.0"), site.work.join("store"));
    let settings = format!(
        "\u{feff}default-docker:\r\n  lookaside: file:///nowhere\r\ndocker:\r\n  {}/team:\r\n    \
         lookaside-staging: file://{1}\r\n    lookaside: file://{1} # the same\r\n",
        registry.host,
        store.display(),
    );
    site.write(".config/containers/registries.d/test.yaml", settings);
    site.write("release.asc", &site.public_key);
    site.write("other.asc", site.server.add_key("other", "ed25519"));
    let pull = |key: &str, architecture, image: &str| {
        let requirement =
            manual::block("images.md", "signedBy").replace("/etc/pki/containers/release.asc", key);
        let policy = format!("{{\"default\": [{requirement}]}}");
        site.pull(tool("skopeo"), &policy, architecture, image)
    };
    pull("release.asc", "amd64", &image).ends(1, "no signature exists");
    site.image(&format!("verify --image {image}")).ends(1, "no valid signature");

    site.image(&format!("sign image docker://{image}")).ends(0, "3 signed");
    pull("release.asc", "amd64", &image).ok();
    pull("release.asc", "arm64", &registry.image(&format!("@{}", digests[0]))).ok();
    pull("other.asc", "amd64", &image).ends(1, "Source image rejected");
    let verdicts = site.image(&format!("verify --json --public-key release.asc --image {image}"));
    assert_eq!(verdicts.ok().json()["good"], 3);
    site.image(&format!("verify --key other --image {image}")).ends(1, "no valid signature");
    site.image(&format!("sign image {image}")).ends(0, "0 signed, 3 skipped");

    // A signature is for one tag. Another gets the next number.
    registry.put_manifest("latest", &registry.manifest("1.0").json());
    let latest = registry.image("");
    pull("release.asc", "amd64", &latest).ends(1, "is not accepted");
    site.image(&format!("verify --image {latest}")).ends(1, &format!("signature is for {image}@"));
    site.image(&format!("sign container {latest}")).ends(0, "3 signed");
    pull("release.asc", "amd64", &latest).ok();
    assert_eq!(site.names(&place(&digests[1])), ["signature-1", "signature-2"]);

    let file = format!("{}/signature-1", place(&digests[1]));
    let mut signature = site.read(&file);
    let found = site.server.admin().upload("/api/v1/verify", &signature).ok().json();
    assert_eq!(found["signatures"][0]["audit_row"]["sha256"], digests[1]["sha256:".len()..]);
    let visitor = Visitor::signed_in(&site.server, "admin");
    let page = visitor
        .upload("/verify", "/verify", &[], &[("file", "signature-1", &signature)])
        .ok()
        .text();
    assert!(page.contains("Good signature") && page.contains(&format!("{image}@{}", digests[1])));

    let at = signature.windows(8).position(|it| it == b"chancery").unwrap();
    signature[at] ^= 1;
    site.write(&file, &signature);
    fs::remove_file(site.work.join(place(&digests[1])).join("signature-2")).unwrap();
    pull("release.asc", "amd64", &image).ends(1, "Source image rejected");
    site.image(&format!("verify --image {image}")).ends(1, "does not match");
    let found = site.server.admin().upload("/api/v1/verify", &signature).ok().json();
    assert_eq!(found["signatures"][0]["verdict"], "bad");
}

#[test]
fn a_signature_by_skopeo_is_kept_and_read_and_a_wrong_reply_is_not_written() {
    let (site, registry, gpg) = (Site::for_simple_signing(), Registry::open(), Gpg::empty());
    let digest = registry.push("1.0", "amd64")["digest"].as_str().unwrap().to_owned();
    let (image, theirs) = (registry.image(":1.0"), gpg.generate("ed25519", "sign", ""));
    site.write("theirs.gpg", gpg.run(&["--export"]));
    site.write("manifest", registry.manifest("1.0").body);
    let mut skopeo = site.at_home(tool("skopeo"));
    skopeo.env("GNUPGHOME", gpg.home()).args([
        "standalone-sign",
        "manifest",
        &image,
        &theirs,
        "-o",
    ]);
    succeed(skopeo.arg(site.write(&format!("{}/signature-1", place(&digest)), "")));

    let meddler = Meddler::start(&site, |mut call| {
        call.body = String::from_utf8_lossy(&call.body).replace(":1.0", ":2.0").into();
        response(200, "", &call.forward().ok().body)
    });
    site.image(&format!("sign image --url {} -o store {image}", meddler.url))
        .ends(1, &format!("nothing was written: it signs {}", registry.image(":2.0")));
    site.image(&format!("sign image --fingerprint 00 -o store {image}"))
        .ends(1, "not the one given");
    site.image(&format!("sign image -o store {image} {}", registry.image(":No!")))
        .ends(2, "a tag has");
    assert_eq!(site.names(&place(&digest)), ["signature-1"]);

    site.image(&format!("sign image -o store {} {image}", registry.image(":missing")))
        .ends(1, "no such image")
        .ends(1, "1 signed, 1 failed");
    assert_eq!(site.names(&place(&digest)), ["signature-1", "signature-2"]);
    let verify =
        |options: &str| -> Ran { site.image(&format!("verify {options} --image {image}")) };
    verify("--lookaside store --public-key theirs.gpg").ends(0, &theirs);
    verify("--lookaside store").ends(0, "good");

    let work = site.work.clone();
    let web = StandIn::answering(move |_, asked| match fs::read(work.join(&asked.target[1..])) {
        Ok(file) => (200, String::new(), file),
        Err(_) => (404, String::new(), Vec::new()),
    });
    verify(&format!("--lookaside {}/store/", web.url)).ends(0, "good");
}

#[test]
fn all_that_an_index_of_indexes_lists_goes_to_the_approvers_in_one_request() {
    let (site, registry) = (Site::for_simple_signing(), Registry::open());
    let (server, mut digests) = (&site.server, registry.push_index("inner").to_vec());
    let inner = registry.manifest("inner").json();
    let listed = [registry.put_manifest("inner", &inner), inner["manifests"][0].clone()];
    let outer = json!({"schemaVersion": 2, "mediaType": inner["mediaType"], "manifests": listed});
    digests.push(registry.put_manifest("1.0", &outer)["digest"].as_str().unwrap().into());
    let approver = server.add_user("approver");
    server.grant("release", "approver", true);
    let rules = json!({"approvals": 1, "passphrase": passphrase("admin")});
    server.admin().put("/api/v1/keys/release/rules", rules).ok();

    let sign = format!("sign image -o store {}", registry.image(":1.0"));
    site.image(&sign).ends(1, "0 signed, 4 failed");
    let [request] = &approver.get("/api/v1/approvals").items()[..] else { panic!("not one") };
    let path = format!("/api/v1/approvals/{}", request["id"].as_str().unwrap());
    let files = approver.get(&format!("{path}/files")).items();
    for digest in &digests {
        let name = registry.image(&format!(":1.0@{digest}"));
        assert!(files.iter().any(|file| file["description"] == name), "{name}");
    }
    let vote = json!({"passphrase": passphrase("approver"), "files": 4});
    approver.post(&format!("{path}/approve"), vote).ok();
    site.image(&sign).ends(0, "4 signed");
    assert!(digests.iter().all(|digest| site.names(&place(digest)) == ["signature-1"]));
}
