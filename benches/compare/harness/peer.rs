//! rpmsign with gpg: an RSA-4096 key with no passphrase, and an agent that is already running.

use std::path::Path;

use super::{
    packages::{Gpg, file_with, sample_rpm},
    seconds,
    tools::{succeed, tool},
};

pub struct Rpmsign(Gpg);

impl Rpmsign {
    pub fn new() -> Self {
        let peer = Self(Gpg::empty());
        peer.0.generate("rsa4096", "sign", "");
        peer.sign(&[file_with(&sample_rpm()).path()]);
        peer
    }

    /// Signs in place with one run of rpmsign, and returns the seconds that it took.
    pub fn sign(&self, packages: &[impl AsRef<Path>]) -> f64 {
        let program = format!("__gpg {}", tool("gpg").get_program().display());
        let mut command = tool("rpmsign");
        command.env("GNUPGHOME", self.0.home());
        command.args(["-D", &program, "-D", "_gpg_name Release", "--addsign"]);
        seconds(|| succeed(command.args(packages.iter().map(AsRef::as_ref))))
    }
}
