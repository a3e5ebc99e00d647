//! A real container registry on loopback, and small images to put in it.

use std::{fs, path::Path};

use chancery::formats::image::{Digest, MANIFEST_TYPES, OCI_MANIFEST};
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{
    http::{Client, Reply, client_builder, with},
    port::Port,
    process::Process,
    tools::tool,
};

pub const USER: &str = "builder";
pub const PASSWORD: &str = "open sesame";
/// That password, hashed with bcrypt at its lowest cost.
const HASH: &str = "$2y$04$abcdefghijklmnopqrstuu/LVz6MZlItEy42I2juLihZ66HnQx/cy";

pub struct Registry {
    /// Its address and port, as an image's name has them.
    pub host: String,
    /// The caller that pushes the test's images to the repository `team/app`.
    pub api: Client,
    _running: (Process, Port, TempDir),
}

impl Registry {
    pub fn open() -> Self {
        Self::start(|_| json!({}), json!({}))
    }

    pub fn with_password() -> Self {
        let auth = |dir: &Path| {
            fs::write(dir.join("htpasswd"), format!("{USER}:{HASH}\n")).unwrap();
            json!({"auth": {"htpasswd": {"realm": "test", "path": dir.join("htpasswd")}}})
        };
        let registry = Self::start(auth, json!({}));
        Self { api: registry.api.basic(USER, PASSWORD), ..registry }
    }

    /// `more` is added to its settings, and `http` to those of its listener.
    pub fn start(more: impl FnOnce(&Path) -> Value, http: Value) -> Self {
        let (dir, port) = (tempfile::tempdir().unwrap(), Port::reserve());
        let host = format!("127.0.0.1:{}", port.number());
        let settings = json!({
            "version": "0.1",
            "storage": {"filesystem": {"rootdirectory": dir.path().join("data")}},
            "http": with(json!({"addr": host}), http),
        });
        let file = dir.path().join("config.yml");
        fs::write(&file, with(settings, more(dir.path())).to_string()).unwrap();
        let mut command = tool("docker-registry");
        let process = Process::spawn(command.arg("serve").arg(file), dir.path(), "registry");
        let api = Client::new(&format!("http://{host}"), client_builder().build().unwrap());
        Self { host, api, _running: (process.listening_on(port.number()), port, dir) }
    }

    /// `end` is `:TAG`, `@DIGEST` or nothing.
    pub fn image(&self, end: &str) -> String {
        format!("{}/team/app{end}", self.host)
    }

    /// Pushes an image whose content follows from its tag and architecture.
    pub fn push(&self, tag: &str, architecture: &str) -> Value {
        let layer = self.put_blob("application/vnd.oci.image.layer.v1.tar", tag.as_bytes());
        let rootfs = json!({"type": "layers", "diff_ids": [layer["digest"]]});
        let config = json!({"architecture": architecture, "os": "linux", "rootfs": rootfs});
        let config = self
            .put_blob("application/vnd.oci.image.config.v1+json", config.to_string().as_bytes());
        let manifest = json!({
            "schemaVersion": 2, "mediaType": OCI_MANIFEST, "config": config, "layers": [layer],
        });
        let platform = json!({"platform": {"architecture": architecture, "os": "linux"}});
        with(self.put_manifest(tag, &manifest), platform)
    }

    /// Pushes an index of two images. Returns its digest, and then theirs.
    pub fn push_index(&self, tag: &str) -> [String; 3] {
        let [one, two] = ["amd64", "arm64"].map(|architecture| self.push(tag, architecture));
        let index = json!({
            "schemaVersion": 2, "mediaType": "application/vnd.oci.image.index.v1+json",
            "manifests": [one, two],
        });
        [self.put_manifest(tag, &index), one, two].map(|it| it["digest"].as_str().unwrap().into())
    }

    pub fn manifest(&self, name: &str) -> Reply {
        let api = self.api.header("accept", &MANIFEST_TYPES.join(", "));
        api.get(&format!("/v2/team/app/manifests/{name}"))
    }

    /// Returns its descriptor.
    pub fn put_manifest(&self, tag: &str, manifest: &Value) -> Value {
        let (media_type, text) = (manifest["mediaType"].as_str().unwrap(), manifest.to_string());
        let request = self.api.request(Method::PUT, &format!("/v2/team/app/manifests/{tag}"));
        Reply::to(request.header("content-type", media_type).body(text.clone())).ok();
        descriptor(media_type, text.as_bytes())
    }

    /// Returns its descriptor.
    pub fn put_blob(&self, media_type: &str, blob: &[u8]) -> Value {
        let begun = self.api.upload("/v2/team/app/blobs/uploads/", "").ok();
        let (_, place) = begun.header("location").split_once(&self.host).unwrap();
        let request =
            self.api.request(Method::PUT, &format!("{place}&digest={}", Digest::of(blob)));
        Reply::to(request.body(blob.to_vec())).ok();
        descriptor(media_type, blob)
    }
}

/// The body of a request to sign an image of this name.
pub fn image_request(reference: &str) -> Vec<u8> {
    json!({"reference": reference, "digest": Digest::of(b"manifest").to_string()})
        .to_string()
        .into()
}

fn descriptor(media_type: &str, bytes: &[u8]) -> Value {
    json!({"mediaType": media_type, "size": bytes.len(), "digest": Digest::of(bytes).to_string()})
}
