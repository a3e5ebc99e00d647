//! cosign's form, with an X.509 key.

use chancery::formats::image::Cosigned;
use serde_json::json;

use super::fetched;
use crate::{
    client::{
        Site,
        meddler::{Meddler, response},
    },
    support::{http::with, keys::add_x509_key, manual, registry::Registry},
};

impl Site {
    /// Makes an X.509 key, writes `NAME.pub` and `NAME.crt`, and signs with it from now on.
    pub(super) fn use_x509_key(&mut self, name: &str, algorithm: &str) {
        self.write(&format!("{name}.crt"), add_x509_key(&self.server, name, algorithm));
        let public = self.server.anonymous().get(&format!("/keys/{name}.pub")).ok();
        self.write(&format!("{name}.pub"), public.body);
        self.token = self.server.token("admin", name);
    }
}

fn tag(digest: &str) -> String {
    format!("{}.sig", digest.replace(':', "-"))
}

#[test]
fn cosign_and_skopeo_accept_an_index_and_refuse_another_key_or_a_changed_byte() {
    let mut site = Site::new();
    let registry = site.logged_in_registry();
    let (digests, image) = (registry.push_index("1.0"), registry.image(":1.0"));
    registry.put_manifest("latest", &registry.manifest("1.0").json());
    let from_manual =
        |words| manual::block("images.md", words).replace("registry.example.org", &registry.host);
    site.write(".config/containers/registries.d/test.yaml", from_manual("sigstore-attachments"));
    let pull = |site: &Site, key: &str, image: &str| {
        let policy = from_manual("sigstoreSigned").replace("/etc/pki/containers/images.pub", key);
        site.pull(fetched("skopeo"), &policy, "arm64", image)
    };

    site.use_x509_key("curve", "nistp256");
    let both = format!("sign image --key curve {image} {}", registry.image(""));
    site.image(&both).ends(0, "6 signed");
    site.image(&both).ends(0, "0 signed, 6 skipped");
    site.cosign_verify("curve.pub", &image).ends(0, &digests[0]);
    pull(&site, "curve.pub", &image).ok();
    pull(&site, "curve.pub", &registry.image(":latest")).ok();
    site.image(&format!("verify --key curve --image {image}")).ends(0, &digests[2]);

    site.use_x509_key("rsa", "rsa2048");
    site.cosign_verify("rsa.pub", &image).ends(12, "no matching signatures");
    pull(&site, "rsa.pub", &image).ends(1, "Source image rejected");
    site.image(&format!("verify --public-key rsa.crt --image {image}"))
        .ends(1, "no valid signature");

    // Signed by digest, it is good for a pull by digest only.
    let by_digest = registry.image(&format!("@{}", digests[0]));
    let before = registry.manifest(&tag(&digests[0])).json()["layers"].clone();
    site.image(&format!("sign image --key rsa {by_digest}")).ends(0, "3 signed");
    let after = registry.manifest(&tag(&digests[0])).json()["layers"].clone();
    assert_eq!(after.as_array().unwrap()[..2], before.as_array().unwrap()[..]);
    site.cosign_verify("rsa.pub", &by_digest).ok();
    pull(&site, "rsa.pub", &by_digest).ok();
    pull(&site, "rsa.pub", &image).ends(1, "is not accepted");
    site.image(&format!("verify --public-key rsa.crt --image {by_digest}")).ok();
    site.image(&format!("verify --public-key rsa.crt --image {image}")).ends(1, "signature is for");

    for digest in &digests {
        let mut manifest = registry.manifest(&tag(digest)).json();
        let layer = manifest["layers"][2].clone();
        let blob = format!("/v2/team/app/blobs/{}", layer["digest"].as_str().unwrap());
        let changed = registry.api.get(&blob).ok().text().replace("chancery", "chancerx");
        let stored = registry.put_blob(layer["mediaType"].as_str().unwrap(), changed.as_bytes());
        manifest["layers"] = json!([with(layer, stored)]);
        registry.put_manifest(&tag(digest), &manifest);
    }
    site.cosign_verify("rsa.pub", &by_digest).ends(12, "no matching signatures");
    pull(&site, "rsa.pub", &by_digest).ends(1, "Source image rejected");
    site.image(&format!("verify --key rsa --image {by_digest}")).ends(1, "no valid signature");
}

#[test]
fn a_wrong_reply_is_not_pushed_and_a_tag_with_a_digest_signs_that_digest() {
    let (mut site, registry) = (Site::new(), Registry::open());
    site.use_x509_key("curve", "nistp256");
    let digest = registry.push("candidate", "amd64")["digest"].as_str().unwrap().to_owned();
    let sign = format!("sign image --key curve {}", registry.image(&format!(":1.0@{digest}")));

    let meddler = Meddler::start(&site, |mut call| {
        if call.number == 0 {
            call.body = String::from_utf8_lossy(&call.body).replace(":1.0", ":2.0").into();
        }
        let mut signed = Cosigned::from_json(&call.forward().ok().body).unwrap();
        signed.signature[9] ^= u8::from(call.number == 1);
        response(200, "", &signed.to_json().unwrap())
    });
    let meddled = format!("{sign} --url {}", meddler.url);
    site.image(&meddled).ends(1, "nothing was written: it signs");
    site.image(&meddled).ends(1, "nothing was written: its signature is not valid");
    site.image(&format!("{sign} --output store")).ends(2, "--output is for");
    assert_eq!(registry.manifest(&tag(&digest)).status, 404);

    let report = site.image(&format!("{sign} --json")).ok().json();
    assert_eq!(report["files"][0]["output"], registry.image(&format!(":{}", tag(&digest))));
    registry.put_manifest("1.0", &registry.manifest("candidate").json());
    let image = registry.image(":1.0");
    site.cosign_verify("curve.pub", &image).ends(0, &format!("\"docker-reference\":\"{image}\""));
}
