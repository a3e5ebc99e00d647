//! Packages built with `rpmbuild`, and the outside judges of what we sign: rpm, gpg and sqv.

use std::{
    fs,
    io::Write,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
    sync::OnceLock,
};

use tempfile::{NamedTempFile, TempDir};

use super::tools::{printed, succeed, tool};

/// An unsigned v4 package, `sample-1.0-1.noarch`, built once for the whole run.
pub fn sample_rpm() -> Vec<u8> {
    static SAMPLE: OnceLock<Vec<u8>> = OnceLock::new();
    SAMPLE.get_or_init(|| Rpm::named("sample").build()).clone()
}

/// A recipe for `NAME-1.0-1.noarch`, which installs one incompressible file, `/opt/NAME/data`.
pub struct Rpm {
    name: String,
    payload: usize,
    source: bool,
    preamble: String,
    defines: Vec<String>,
    /// Further lines for `%install`, and for `%files`.
    more: (String, String),
}

impl Rpm {
    pub fn named(name: &str) -> Self {
        let (preamble, defines, more) = Default::default();
        Self { name: name.into(), payload: 4096, source: false, preamble, defines, more }
    }

    pub fn payload(self, bytes: usize) -> Self {
        Self { payload: bytes, ..self }
    }

    pub fn source(self) -> Self {
        Self { source: true, ..self }
    }

    /// A further line for the top of the spec file, such as `Epoch: 2` or `Vendor: Example`.
    pub fn tag(mut self, line: &str) -> Self {
        self.preamble += &format!("{line}\n");
        self
    }

    /// A macro, such as `__gpg_reserved_space 0`.
    pub fn define(mut self, definition: &str) -> Self {
        self.defines.push(definition.into());
        self
    }

    /// Further files: a script that makes them in `/opt/NAME`, and their lines for `%files`.
    pub fn files(self, script: &str, listed: &str) -> Self {
        Self { more: (script.into(), listed.into()), ..self }
    }

    pub fn build(&self) -> Vec<u8> {
        let top = TempDir::new().unwrap();
        fs::read(self.build_in(top.path())).unwrap()
    }

    /// Builds below this directory, and returns the package's path.
    pub fn build_in(&self, top: &Path) -> PathBuf {
        let Self { name, payload, preamble, more: (script, listed), .. } = self;
        let spec = top.join("package.spec");
        let text = format!(
            "Name: {name}\nVersion: 1.0\nRelease: 1\nSummary: A test package\nLicense: MIT\n\
             BuildArch: noarch\nAutoReqProv: no\n{preamble}%description\nA test package.\n\
             %install\nmkdir -p %{{buildroot}}/opt/{name}\n\
             head -c {payload} /dev/urandom > %{{buildroot}}/opt/{name}/data\n\
             cd %{{buildroot}}/opt/{name}\n{script}\n%files\n/opt/{name}/data\n{listed}\n"
        );
        fs::write(&spec, text).unwrap();
        let mut command = tool("rpmbuild");
        command.arg(if self.source { "-bs" } else { "-bb" }).arg(&spec).env("HOME", top);
        let places = ["_topdir", "_rpmdir", "_srcrpmdir", "_tmppath", "_dbpath"];
        let places = places.map(|place| format!("{place} {}", top.display()));
        let quick = ["__os_install_post %{nil}", "_binary_payload w0.gzdio", "_buildhost builder"];
        for definition in places.iter().chain(&quick.map(String::from)).chain(&self.defines) {
            command.arg("--define").arg(definition);
        }
        succeed(&mut command);
        match self.source {
            true => top.join(format!("{name}-1.0-1.src.rpm")),
            false => top.join(format!("noarch/{name}-1.0-1.noarch.rpm")),
        }
    }
}

/// An rpm database of its own, which trusts one key.
pub struct RpmKeyring(TempDir);

impl RpmKeyring {
    pub fn trusting(armored_public_key: &str) -> Self {
        let keyring = Self(TempDir::new().unwrap());
        let key = file_with(armored_public_key.as_bytes());
        succeed(keyring.rpm().arg("--import").arg(key.path()));
        keyring
    }

    /// `rpm`, using this database.
    pub fn rpm(&self) -> Command {
        let mut command = tool("rpm");
        command.arg("--dbpath").arg(self.0.path());
        command
    }

    /// Whether `rpm -K` says "digests signatures OK". An unsigned package is not accepted.
    pub fn accepts(&self, package: &[u8]) -> bool {
        let output = self.rpm().arg("-K").arg(file_with(package).path()).output().unwrap();
        output.status.success() && printed(&output).contains("digests signatures OK")
    }

    #[track_caller]
    pub fn assert_accepts(&self, package: &[u8]) {
        assert!(self.accepts(package), "rpm -K refuses the package:\n{}", self.details(package));
    }

    /// Judges many files with one run of rpm.
    #[track_caller]
    pub fn assert_accepts_files(&self, paths: &[PathBuf]) {
        let verdicts = succeed(self.rpm().arg("-K").args(paths));
        assert_eq!(verdicts.matches("digests signatures OK").count(), paths.len(), "{verdicts}");
    }

    /// What `rpm -Kv` prints: a line for each digest and signature.
    pub fn details(&self, package: &[u8]) -> String {
        printed(&self.rpm().arg("-Kv").arg(file_with(package).path()).output().unwrap())
    }
}

/// A GnuPG home of its own. Its agent, if one was started, ends with it.
pub struct Gpg(TempDir);

impl Gpg {
    pub fn empty() -> Self {
        let home = TempDir::new().unwrap();
        fs::set_permissions(home.path(), fs::Permissions::from_mode(0o700)).unwrap();
        // The agent otherwise spends a tenth of a second or more on each passphrase.
        fs::write(home.path().join("gpg-agent.conf"), "s2k-count 65536\n").unwrap();
        Self(home)
    }

    pub fn trusting(armored_public_key: &str) -> Self {
        let gpg = Self::empty();
        let key = file_with(armored_public_key.as_bytes());
        succeed(gpg.command().args(["--no-autostart", "--import"]).arg(key.path()));
        gpg
    }

    pub fn home(&self) -> &Path {
        self.0.path()
    }

    /// `gpg --batch` in this home. `--passphrase` works on it.
    pub fn command(&self) -> Command {
        let mut command = tool("gpg");
        command.env("GNUPGHOME", self.home()).args(["--batch", "--pinentry-mode", "loopback"]);
        command
    }

    /// Runs gpg, which must succeed, and returns its standard output.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> Vec<u8> {
        let output = self.command().args(arguments).output().unwrap();
        assert!(output.status.success(), "gpg {arguments:?} failed:\n{}", printed(&output));
        output.stdout
    }

    /// Makes a key, as in `generate("ed25519", "sign", "")`, and returns its fingerprint.
    pub fn generate(&self, algorithm: &str, usage: &str, passphrase: &str) -> String {
        let name = "Release <release@example.org>";
        let options = ["--yes", "--status-fd", "1", "--passphrase", passphrase];
        let status = self
            .run(&[&options[..], &["--quick-gen-key", name, algorithm, usage, "never"]].concat());
        let status = String::from_utf8(status).unwrap();
        let created = status.lines().find(|line| line.contains("KEY_CREATED")).unwrap();
        created.split(' ').nth(3).unwrap().to_owned()
    }

    pub fn export_secret(&self, fingerprint: &str, passphrase: &str) -> String {
        let arguments =
            ["--passphrase", passphrase, "--armor", "--export-secret-keys", fingerprint];
        String::from_utf8(self.run(&arguments)).unwrap()
    }

    pub fn accepts_detached(&self, signature: &[u8], data: &[u8]) -> bool {
        let (signature, data) = (file_with(signature), file_with(data));
        let mut command = self.command();
        command.args(["--no-autostart", "--verify"]).args([signature.path(), data.path()]);
        command.output().unwrap().status.success()
    }

    /// The text inside a clear-signed document, if its signature is good.
    pub fn clear_signed_text(&self, document: &[u8]) -> Option<Vec<u8>> {
        let document = file_with(document);
        let mut command = self.command();
        command.args(["--no-autostart", "--output", "-", "--verify"]).arg(document.path());
        let output = command.output().unwrap();
        output.status.success().then_some(output.stdout)
    }
}

impl Drop for Gpg {
    fn drop(&mut self) {
        let mut command = tool("gpgconf");
        let _ = command.env("GNUPGHOME", self.home()).args(["--kill", "gpg-agent"]).output();
    }
}

pub fn sqv_accepts(armored_public_key: &str, signature: &[u8], data: &[u8]) -> bool {
    let files = [armored_public_key.as_bytes(), signature, data].map(file_with);
    let mut command = tool("sqv");
    command.arg("--keyring").arg(files[0].path());
    // sqv 1.3 moved the signature from an operand to an option.
    if succeed(tool("sqv").arg("--help")).contains("--signature-file") {
        command.arg("--signature-file");
    }
    command.args([files[1].path(), files[2].path()]).output().unwrap().status.success()
}

/// A temporary file, which lasts as long as the value.
pub fn file_with(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}
