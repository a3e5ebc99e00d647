//! Signing EFI and Windows programs, judged by sbverify, osslsigncode, pesign and real firmware.

mod client;
mod firmware;
mod programs;
mod timestamps;

use std::{fs, process::Command};

use crate::support::{
    commands::command,
    keys::add_x509_key,
    programs::HEADERS,
    server::Builder,
    site::Site,
    tools::{printed, succeed, tool},
};

const PE: &str = "/sign/pe?key=release";

/// A site whose directory holds the files, and each key's certificate as `NAME.crt`.
struct Workshop(Site);

impl Workshop {
    fn start(builder: Builder, algorithm: &str) -> Self {
        let server = builder.start();
        let (ci, token) = (server.anonymous(), String::new());
        let mut shop = Self(Site { server, token, ci });
        shop.0.token = shop.add_key("release", algorithm);
        shop.0.ci = shop.0.anonymous().bearer(&shop.0.token);
        shop
    }

    /// Returns a token for it.
    fn add_key(&self, name: &str, algorithm: &str) -> String {
        let certificate = add_x509_key(&self.0, name, algorithm);
        self.write(&format!("{name}.crt"), certificate.as_bytes());
        self.0.token("admin", name)
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.dir().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.dir().join(name)).unwrap()
    }

    fn sign(&self, arguments: &str) -> Command {
        let mut client = command(&self.0, &format!("sign pe {arguments}"));
        client.env("CHANCERY_TOKEN", &self.0.token);
        client
    }

    fn signatures(&self) -> usize {
        self.0.audit("action=sign-pe&outcome=ok").len()
    }

    fn tool(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = tool(words.next().unwrap());
        command.args(words).current_dir(self.0.dir());
        command
    }

    /// The judge, given the file's name last, accepts it and refuses a changed byte.
    #[track_caller]
    fn judged(&self, judge: &str, name: &str) -> String {
        self.write("changed", &changed(self.read(name)));
        let refusal = self.tool(judge).arg("changed").output().unwrap();
        assert!(!refusal.status.success(), "{}", printed(&refusal));
        let verdict = self.tool(judge).arg(name).output().unwrap();
        assert!(verdict.status.success(), "{judge} {name}: {}", printed(&verdict));
        printed(&verdict)
    }

    #[track_caller]
    fn sbverify(&self, key: &str, name: &str) {
        self.judged(&format!("sbverify --cert {key}.crt"), name);
    }

    /// It only warns of a wrong checksum.
    #[track_caller]
    fn osslsigncode(&self, key: &str, name: &str) -> String {
        let said = self.judged(&format!("osslsigncode verify -CAfile {key}.crt -in"), name);
        assert!(said.contains("PE checksum") && !said.contains("invalid PE checksum"), "{said}");
        said
    }

    /// The Authenticode digest.
    fn pesign(&self, name: &str) -> String {
        let said = succeed(self.tool("pesign --hash --padding --in").arg(name));
        said.split_whitespace().find(|word| word.len() == 64).unwrap().to_owned()
    }

    fn entries(&self, name: &str) -> usize {
        succeed(self.tool("sbverify --list").arg(name)).matches("image signature issuers").count()
    }
}

fn changed(mut file: Vec<u8>) -> Vec<u8> {
    file[HEADERS + 1] ^= 1;
    file
}
