//! Keys in an HSM. SoftHSM is the token, and `faulty.c` makes it go wrong.

mod adopting;
mod faults;
mod pages;
mod pins;
mod settings;
mod signing;

use std::{fs, ops::Deref, path::Path};

use serde_json::{Value, json};

use crate::support::{
    hsm::{PIN, SoftHsm},
    http::{Client, Reply, with},
    packages::Gpg,
    process::eventually,
    server::{Builder, passphrase},
    site::Site,
    tools::{succeed, tool},
};

/// A site whose key `release` is in the vault, with the HSM `main`.
pub struct HsmSite {
    pub site: Site,
    pub hsm: SoftHsm,
}

pub fn with_hsm(builder: Builder, hsm: &SoftHsm, module: &Path) -> Builder {
    builder.set("HSM", SoftHsm::setting(module)).variable("SOFTHSM2_CONF", hsm.settings().display())
}

impl HsmSite {
    pub fn start() -> Self {
        let hsm = SoftHsm::new();
        Self { site: Site::on(with_hsm(Site::builder(), &hsm, &SoftHsm::module()).start()), hsm }
    }

    fn faulty(builder: Builder) -> Self {
        let hsm = SoftHsm::new();
        let (module, source) = (hsm.dir().join("faulty.so"), hsm.dir().join("faulty.c"));
        fs::write(&source, include_str!("faulty.c")).unwrap();
        let mut cc = tool("cc");
        cc.args(["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-I/usr/include/p11-kit-1"]);
        cc.args([
            format!("-DFAULTS={:?}", hsm.dir()),
            format!("-DSOFTHSM={:?}", SoftHsm::module()),
        ]);
        succeed(cc.arg(source).arg("-o").arg(&module));
        Self { site: Site::on(with_hsm(builder, &hsm, &module).start()), hsm }
    }

    pub fn create(&self, name: &str, more: Value) -> Reply {
        let key =
            json!({"name": name, "passphrase": passphrase("admin"), "hsm": "main", "hsm_pin": PIN});
        self.admin().post("/api/v1/keys", with(key, more))
    }

    /// Generates a key in the HSM, and returns a token for it.
    pub fn generate(&self, name: &str, algorithm: &str) -> String {
        self.create(name, json!({"algorithm": algorithm})).ok();
        self.token("admin", name)
    }

    fn sign(&self, key: &str, token: &str) -> Reply {
        sign(&self.anonymous().bearer(token), key)
    }

    #[track_caller]
    fn assert_signs(&self, key: &str, token: &str) {
        let signature = self.sign(key, token).ok().body;
        assert!(Gpg::trusting(&self.public_key(key)).accepts_detached(&signature, b"data"));
    }

    fn cause(&self, fault: &str) {
        fs::write(self.hsm.dir().join(fault), "").unwrap();
    }

    fn mend(&self, fault: &str) {
        fs::remove_file(self.hsm.dir().join(fault)).unwrap();
    }

    fn logins(&self, outcome: &str) -> usize {
        fs::read_to_string(self.hsm.dir().join("logins")).unwrap().matches(outcome).count()
    }

    /// The vault stays ready, whatever its HSM's state.
    #[track_caller]
    fn wait_until(&self, state: &str) {
        eventually(&format!("the HSM to be {state}"), || {
            let status = self.anonymous().get("/readyz").ok().json();
            (status["hsms"] == json!([{"name": "main", "state": state}])).then_some(())
        });
    }
}

impl Deref for HsmSite {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}

fn sign(caller: &Client, key: &str) -> Reply {
    caller.upload(&format!("/sign/data?key={key}"), "data")
}
