//! Objects that are laid out as kernel modules are, and the kernel's own `sign-file`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::OnceLock,
};

use super::tools::{succeed, tool};

pub const VERMAGIC: &str = "6.1.0 SMP mod_unload";

/// The module `sample`, built once for the whole run.
pub fn sample_module() -> Vec<u8> {
    static SAMPLE: OnceLock<Vec<u8>> = OnceLock::new();
    SAMPLE.get_or_init(|| Object::module("sample").build()).clone()
}

/// A recipe for a relocatable object.
pub struct Object {
    /// As objcopy calls it.
    pub format: &'static str,
    pub sections: Vec<(&'static str, Vec<u8>)>,
    pub data: Vec<u8>,
}

impl Object {
    pub fn module(name: &str) -> Self {
        let info = format!("version=1.2\0license=GPL\0\0\0name={name}\0vermagic={VERMAGIC} \0");
        Self::with_name_at(24, name, &info)
    }

    /// `offset` is the name's place in the kernel's `struct module`.
    pub fn with_name_at(offset: usize, name: &str, info: &str) -> Self {
        let mut this_module = vec![0; 896];
        this_module[offset..offset + name.len()].copy_from_slice(name.as_bytes());
        let sections = vec![(".modinfo", info.into()), (".gnu.linkonce.this_module", this_module)];
        Self { format: "elf64-little", sections, data: b"the module's code".into() }
    }

    pub fn build(&self) -> Vec<u8> {
        let directory = tempfile::tempdir().unwrap();
        let mut objcopy = tool("objcopy");
        objcopy.current_dir(&directory).args(["-I", "binary", "-O", self.format]);
        for (number, (name, content)) in self.sections.iter().enumerate() {
            fs::write(directory.path().join(number.to_string()), content).unwrap();
            objcopy.args(["--add-section", &format!("{name}={number}")]);
        }
        fs::write(directory.path().join("data"), &self.data).unwrap();
        succeed(objcopy.args(["data", "object"]));
        fs::read(directory.path().join("object")).unwrap()
    }
}

/// `sign-file sha256 KEY CERTIFICATE`, to be given a module.
pub fn sign_file(key: &Path, certificate: &Path) -> Command {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    let program = PROGRAM.get_or_init(|| {
        let places = fs::read_dir("/usr/lib").unwrap().map(|entry| entry.unwrap().path());
        let mut programs = places.map(|place| place.join("scripts/sign-file"));
        let found = programs.find(|program| program.is_file());
        found.expect("`sign-file`, from linux-kbuild, is not installed; run scripts/test")
    });
    let mut command = Command::new(program);
    command.arg("sha256").args([key, certificate]);
    command
}

/// Has openssl make `key.pem` and its certificate `key.crt` in a directory, and returns both paths.
/// `algorithm` is as Chancery names it.
pub fn local_key(directory: &Path, algorithm: &str) -> (PathBuf, PathBuf) {
    let (key, certificate) = (directory.join("key.pem"), directory.join("key.crt"));
    let mut openssl = tool("openssl");
    openssl.args(["req", "-x509", "-nodes", "-subj", "/CN=Local", "-newkey"]);
    match algorithm.strip_prefix("rsa") {
        Some(bits) => openssl.arg(format!("rsa:{bits}")),
        None => openssl.args(["ec", "-pkeyopt", "ec_paramgen_curve:P-256"]),
    };
    succeed(openssl.arg("-keyout").arg(&key).arg("-out").arg(&certificate));
    (key, certificate)
}
