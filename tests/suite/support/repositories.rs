//! Package managers, each as a machine of its own that is set up once and then goes on running.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Output,
    sync::OnceLock,
};

use super::{
    http::Client,
    tools::{printed, succeed, tool},
};

/// A machine that checks packages and metadata, and the one repository that it installs from.
pub struct Dnf(PathBuf);

impl Dnf {
    pub fn new(dir: &Path, key_url: &str) -> Self {
        fs::create_dir_all(dir.join("repo")).unwrap();
        let settings = format!(
            "[main]\nreposdir=\n[signed]\nname=signed\nbaseurl=file://{}/repo\ngpgkey={key_url}\n\
             gpgcheck=1\nrepo_gpgcheck=1\nskip_if_unavailable=0\nmetadata_expire=0\nproxy=\n",
            dir.display(),
        );
        fs::write(dir.join("dnf.conf"), settings).unwrap();
        Self(dir.to_owned())
    }

    /// Adds a package, and has `key` sign the metadata.
    pub fn publish(&self, name: &str, package: &[u8], ci: &Client, key: &str) {
        let repo = self.0.join("repo");
        fs::write(repo.join(format!("{name}.rpm")), package).unwrap();
        succeed(tool("createrepo_c").arg(&repo));
        let index = fs::read(repo.join("repodata/repomd.xml")).unwrap();
        let signature = ci.upload(&format!("/sign/data?key={key}&armor=true"), index).ok();
        fs::write(repo.join("repodata/repomd.xml.asc"), signature.body).unwrap();
    }

    pub fn install(&self, name: &str) -> Output {
        // dnf insists on being root, which a user namespace grants to anyone.
        let mut dnf = tool("dnf");
        if !rustix::process::geteuid().is_root() {
            let program = dnf.get_program().to_owned();
            dnf = tool("unshare");
            dnf.arg("--map-root-user").arg(program);
        }
        dnf.env("HOME", &self.0).env("no_proxy", "*").arg("--config").arg(self.0.join("dnf.conf"));
        dnf.arg("--installroot").arg(self.0.join("root"));
        dnf.args(["--releasever", "1", "--assumeyes", "install", name]).output().unwrap()
    }
}

/// A machine that trusts the keys in one file, and an empty repository.
pub struct Apt(PathBuf);

impl Apt {
    pub fn new(dir: &Path, keys: &str) -> Self {
        for made in ["repo", "lists/partial", "cache"] {
            fs::create_dir_all(dir.join(made)).unwrap();
        }
        fs::write(dir.join("repo/Packages"), "").unwrap();
        fs::write(dir.join("key.asc"), keys).unwrap();
        let source = format!("deb [signed-by={0}/key.asc] file://{0}/repo ./\n", dir.display());
        fs::write(dir.join("sources.list"), source).unwrap();
        Self(dir.to_owned())
    }

    /// The text to be signed.
    pub fn release(&self) -> String {
        succeed(tool("apt-ftparchive").arg("release").arg(self.0.join("repo")))
    }

    pub fn update(&self, in_release: &str) -> Output {
        fs::write(self.0.join("repo/InRelease"), in_release).unwrap();
        self.apt_get().args(["update", "--error-on=any"]).output().unwrap()
    }

    /// With the repository at `root` as its source, apt downloads `hello` by either signature in
    /// the directory `suite`, and refuses each once a byte of the signed text has changed.
    #[track_caller]
    pub fn assert_judges_each_signature(&self, root: &Path, source: &str, suite: &Path) {
        let (at, root) = (self.0.display(), root.display());
        let line = format!("deb [arch=amd64 signed-by={at}/key.asc] copy://{root} {source}\n");
        fs::write(self.0.join("sources.list"), line).unwrap();
        let update = || {
            fs::remove_dir_all(self.0.join("lists")).unwrap();
            fs::create_dir_all(self.0.join("lists/partial")).unwrap();
            self.apt_get().args(["update", "--error-on=any"]).output().unwrap()
        };
        for name in ["InRelease", "Release"] {
            let (path, text) = (suite.join(name), fs::read_to_string(suite.join(name)).unwrap());
            let good = update();
            assert!(good.status.success(), "{}", printed(&good));
            succeed(self.apt_get().current_dir(&self.0).args(["download", "hello:amd64"]));
            fs::write(&path, text.replacen("Date: ", "date: ", 1)).unwrap();
            let bad = update();
            assert!(!bad.status.success() && printed(&bad).contains("ign"), "{}", printed(&bad));
            fs::remove_file(path).unwrap();
        }
    }

    fn apt_get(&self) -> std::process::Command {
        let (at, mut apt) = (self.0.display(), tool("apt-get"));
        for setting in [
            format!("Dir::Etc::SourceList={at}/sources.list"),
            format!("Dir::State::Lists={at}/lists"),
            format!("Dir::Cache={at}/cache"),
            "Dir::Etc::SourceParts=-".to_owned(),
            "Dir::State::Status=/dev/null".to_owned(),
            "APT::Architectures::=amd64".to_owned(),
            "APT::Sandbox::User=root".to_owned(),
        ] {
            apt.arg("-o").arg(setting);
        }
        apt
    }
}

/// The Debian package `hello`, version 1.0, built once for the whole run.
pub fn sample_deb() -> Vec<u8> {
    static SAMPLE: OnceLock<Vec<u8>> = OnceLock::new();
    let build = || {
        let top = tempfile::tempdir().unwrap();
        let control = "Package: hello\nVersion: 1.0\nArchitecture: amd64\nSection: misc\n\
            Priority: optional\nMaintainer: Builder <builder@example.org>\nDescription: A test\n";
        fs::create_dir_all(top.path().join("hello/DEBIAN")).unwrap();
        fs::write(top.path().join("hello/DEBIAN/control"), control).unwrap();
        succeed(tool("dpkg-deb").current_dir(&top).args(["-Zgzip", "--nocheck", "-b", "hello"]));
        fs::read(top.path().join("hello.deb")).unwrap()
    };
    SAMPLE.get_or_init(build).clone()
}
