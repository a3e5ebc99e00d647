//! `chancery sign image` against a real registry, judged by cosign and by skopeo, which verifies
//! with podman's own library.

mod cosign;
mod logins;
mod simple;

use std::{env, path::PathBuf, process::Command};

use serde_json::json;

use super::{Ran, Site};
use crate::support::{
    port::Port,
    registry::{PASSWORD, Registry, USER},
    tools::{printed, tool},
};

impl Site {
    /// A site whose key `release` signs images by simple signing.
    fn for_simple_signing() -> Self {
        let mut site = Self::new();
        site.token = site.token_for("release", "sign-container");
        site
    }

    /// Keeps the developer's own logins and settings out, and makes `work` the home directory.
    fn at_home(&self, mut command: Command) -> Command {
        for name in ["REGISTRY_AUTH_FILE", "DOCKER_CONFIG", "XDG_CONFIG_HOME", "XDG_DATA_HOME"] {
            command.env_remove(name);
        }
        command.env("HOME", &self.work).env("XDG_RUNTIME_DIR", self.work.join("run"));
        command.current_dir(&self.work);
        command
    }

    fn image(&self, words: &str) -> Ran {
        Ran::of(&mut self.at_home(self.command(words)))
    }

    /// Writes the login as `docker login` or `podman login` does.
    fn log_in(&self, file: &str, scope: &str, password: &str) {
        let pair = openssl::base64::encode_block(format!("{USER}:{password}").as_bytes());
        self.write(file, json!({"auths": {scope: {"auth": pair}}}).to_string());
    }

    fn logged_in_registry(&self) -> Registry {
        let registry = Registry::with_password();
        self.log_in(".docker/config.json", &registry.host, PASSWORD);
        registry
    }

    /// Pulls an image as podman would on that architecture, under that policy.json.
    fn pull(&self, skopeo: Command, policy: &str, architecture: &str, image: &str) -> Ran {
        self.write("policy.json", policy);
        let (mut skopeo, target) = (self.at_home(skopeo), tempfile::tempdir().unwrap());
        skopeo.args(["--policy=policy.json", "--override-arch", architecture]);
        skopeo.args(["copy", "--src-tls-verify=false", &format!("docker://{image}")]);
        Ran::of(skopeo.arg(format!("dir:{}", target.path().display())))
    }

    /// cosign would fetch Sigstore's trust root, unless it is given a key in its place. Should it
    /// still try, its proxy is a port that takes no connection.
    fn cosign_verify(&self, key_file: &str, image: &str) -> Ran {
        let (mut cosign, closed) = (self.at_home(fetched("cosign")), Port::reserve());
        cosign
            .env("SIGSTORE_REKOR_PUBLIC_KEY", key_file)
            .env_remove("NO_PROXY")
            .env_remove("no_proxy");
        cosign.env("HTTPS_PROXY", format!("http://127.0.0.1:{}", closed.number()));
        cosign.args(["verify", "--key", key_file, "--insecure-ignore-tlog"]);
        let ran =
            Ran::of(cosign.args(["--new-bundle-format=false", "--allow-http-registry", image]));
        assert!(!printed(&ran.0).contains("TUF"), "{}", printed(&ran.0));
        ran
    }
}

/// What scripts/install-cosign fetched, or else the one on the PATH.
fn fetched(name: &str) -> Command {
    let home = || PathBuf::from(env::var_os("HOME").unwrap()).join(".cache");
    let cache = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from);
    let path = cache.join("chancery/cosign/bin").join(name);
    tool(if path.is_file() { path.to_str().unwrap() } else { name })
}
