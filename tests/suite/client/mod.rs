//! The command-line client, run as a user runs it, against a real server.

mod administration;
mod files;
mod git;
mod gpg;
mod help;
mod images;
mod meddler;
mod modules_and_ima;
mod network;
mod ostree;
mod repositories;
mod signing;
mod terminal;
mod verifying;

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::{Value, json};

use crate::{
    formats::craft::{Parts, string},
    support::{
        packages::{RpmKeyring, sample_rpm},
        server::{Server, passphrase},
        tools::{chancery, printed},
    },
};

/// A server with the Ed25519 key `release`, a token for it, and a directory to work in.
struct Site {
    server: Server,
    public_key: String,
    token: String,
    work: PathBuf,
}

impl Site {
    fn new() -> Self {
        Self::on(Server::start())
    }

    fn on(server: Server) -> Self {
        let public_key = server.add_key("release", "ed25519");
        let (token, work) = (server.token("admin", "release"), server.dir().join("work"));
        fs::create_dir(&work).unwrap();
        Self { server, public_key, token, work }
    }

    /// `chancery` with these words as arguments, and the URL, key and token in its variables.
    fn command(&self, words: &str) -> Command {
        let mut command = chancery();
        self.set_up(&mut command).args(words.split_whitespace());
        command
    }

    fn set_up<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.current_dir(&self.work).env("CHANCERY_URL", &self.server.url);
        command.env("CHANCERY_KEY", "release").env("CHANCERY_TOKEN", &self.token)
    }

    fn run(&self, words: &str) -> Ran {
        Ran::of(&mut self.command(words))
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.work.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.work.join(name)).unwrap()
    }

    fn names(&self, directory: &str) -> Vec<String> {
        let entries = fs::read_dir(self.work.join(directory)).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    /// A token for a kind that must be named.
    fn token_for(&self, key: &str, operation: &str) -> String {
        let token =
            json!({"name": "ci", "passphrase": passphrase("admin"), "operations": [operation]});
        self.server.admin().post(&format!("/api/v1/keys/{key}/tokens"), token).ok().string("token")
    }

    fn keyring(&self) -> RpmKeyring {
        RpmKeyring::trusting(&self.public_key)
    }

    fn signatures_made(&self) -> usize {
        let rows = self.server.audit("outcome=ok");
        rows.iter().filter(|row| row["action"].as_str().unwrap().starts_with("sign-")).count()
    }
}

struct Ran(Output);

impl Ran {
    fn of(command: &mut Command) -> Self {
        Self(command.output().unwrap())
    }

    /// Asserts the exit code, and that these words were printed on either stream.
    #[track_caller]
    fn ends(self, code: i32, words: &str) -> Self {
        let printed = printed(&self.0);
        assert_eq!(self.0.status.code(), Some(code), "{printed}");
        assert!(printed.contains(words), "expected {words:?} in:\n{printed}");
        self
    }

    #[track_caller]
    fn ok(self) -> Self {
        self.ends(0, "")
    }

    fn json(&self) -> Value {
        serde_json::from_slice(&self.0.stdout).unwrap()
    }
}

/// The sample package under another release number.
fn release(number: usize) -> Parts {
    let mut parts = Parts::of(&sample_rpm());
    parts.main.insert(1002, string(&number.to_string()));
    parts
}
