//! A SoftHSM token of a test's own, and the tools with which its operator would work on it.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use super::tools::{succeed, tool};

pub const PIN: &str = "the HSM's first PIN";

pub struct SoftHsm(TempDir);

impl SoftHsm {
    /// With the one token `release keys`.
    pub fn new() -> Self {
        let hsm = Self(TempDir::new().unwrap());
        fs::create_dir(hsm.dir().join("tokens")).unwrap();
        let settings = format!("directories.tokendir = {}/tokens\n", hsm.dir().display());
        fs::write(hsm.settings(), settings).unwrap();
        let token = ["--init-token", "--free", "--label", "release keys", "--so-pin", "officer"];
        succeed(hsm.command("softhsm2-util").args(token).args(["--pin", PIN]));
        hsm
    }

    pub fn module() -> PathBuf {
        let places = ["/usr/lib/softhsm", "/usr/lib64/pkcs11", "/usr/lib/pkcs11"];
        let mut files = places.iter().map(|dir| Path::new(dir).join("libsofthsm2.so"));
        files.find(|file| file.exists()).expect("SoftHSM is not installed; run scripts/test")
    }

    /// The value of `--hsm` that names it `main`.
    pub fn setting(module: &Path) -> String {
        format!("main=pkcs11:token=release%20keys?module-path={}", module.display())
    }

    pub fn dir(&self) -> &Path {
        self.0.path()
    }

    /// For `SOFTHSM2_CONF`.
    pub fn settings(&self) -> PathBuf {
        self.dir().join("softhsm2.conf")
    }

    pub fn command(&self, name: &str) -> Command {
        let mut command = tool(name);
        command.env("SOFTHSM2_CONF", self.settings());
        command
    }

    /// Runs `pkcs11-tool`, logged in, and returns what it printed.
    #[track_caller]
    pub fn run(&self, pin: &str, arguments: &[&str]) -> String {
        let mut command = self.command("pkcs11-tool");
        command.arg("--module").arg(Self::module()).args(["--token-label", "release keys"]);
        succeed(command.args(["--login", "--pin", pin]).args(arguments))
    }

    pub fn private_keys(&self) -> String {
        self.run(PIN, &["--list-objects", "--type", "privkey"])
    }

    /// Where SoftHSM keeps the token's files.
    pub fn token_dir(&self) -> PathBuf {
        fs::read_dir(self.dir().join("tokens")).unwrap().next().unwrap().unwrap().path()
    }

    pub fn take_out(&self) {
        let (token, drawer) = (self.token_dir(), self.dir().join("drawer"));
        fs::create_dir_all(&drawer).unwrap();
        fs::rename(&token, drawer.join(token.file_name().unwrap())).unwrap();
    }

    pub fn put_back(&self) {
        let token = fs::read_dir(self.dir().join("drawer")).unwrap().next().unwrap().unwrap();
        fs::rename(token.path(), self.dir().join("tokens").join(token.file_name())).unwrap();
    }
}
