//! A time-stamp authority made of `openssl ts`.

use std::{fs, path::PathBuf};

use tempfile::TempDir;

use super::{
    packages::file_with,
    tools::{succeed, tool},
};

const SETTINGS: &str = "[tsa]
default_tsa = own
[own]
serial = serial
signer_cert = tsa.crt
signer_key = tsa.key
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
accuracy = secs:1
clock_precision_digits = 3
tsa_name = yes
ess_cert_id_alg = sha256
";

pub struct Authority(TempDir);

impl Authority {
    pub fn new() -> Self {
        let authority = Self(tempfile::tempdir().unwrap());
        fs::write(authority.0.path().join("settings"), SETTINGS).unwrap();
        let request = "req -x509 -nodes -newkey rsa:2048 -subj /CN=Stamps -keyout tsa.key \
            -out tsa.crt -addext extendedKeyUsage=critical,timeStamping";
        succeed(tool("openssl").args(request.split_whitespace()).current_dir(&authority.0));
        authority
    }

    pub fn certificate(&self) -> PathBuf {
        self.0.path().join("tsa.crt")
    }

    pub fn reply(&self, query: &[u8]) -> Vec<u8> {
        let (query, mut openssl) = (file_with(query), tool("openssl"));
        openssl.args(["ts", "-reply", "-config", "settings", "-queryfile"]).arg(query.path());
        openssl.current_dir(&self.0).output().unwrap().stdout
    }
}
