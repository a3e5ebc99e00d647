//! Chancery in gpg's place, for the tools that a release is made with.

mod debian;
mod keys;
mod options;
mod rpmsign;

use std::{env, os::unix::fs::symlink};

use serde_json::json;

use super::*;
use crate::support::{packages::Gpg, server::passphrase, site, tools::tool};

const USER_ID: &str = "Example Releases <release@example.org>";

/// A site whose key has a full user ID, and whose `bin/gpg` is a link to Chancery.
struct Linked {
    site: Site,
    fingerprint: String,
}

impl Linked {
    fn new(algorithm: &str) -> Self {
        let server = site::Site::builder().start();
        let fingerprint = add_key(&server, "release", algorithm, "release@example.org");
        let (token, work) = (server.token("admin", "release"), server.dir().join("work"));
        fs::create_dir_all(work.join("bin")).unwrap();
        symlink(chancery().get_program(), work.join("bin/gpg")).unwrap();
        let public_key = server.public_key("release");
        Self { site: Site { server, public_key, token, work }, fingerprint }
    }

    /// A tool that finds the link first on its `PATH`, and has a token but no `CHANCERY_KEY`.
    fn tool(&self, name: &str) -> Command {
        let link = self.work.join("bin").join(name);
        let mut command = if link.exists() { Command::new(link) } else { tool(name) };
        let path = format!("{}/bin:{}", self.work.display(), env::var("PATH").unwrap());
        self.set_up(&mut command).env_remove("CHANCERY_KEY").env("PATH", path);
        command.env("HOME", &self.work).env_remove("GNUPGHOME").stdin(std::process::Stdio::null());
        command
    }

    fn gpg(&self, words: &str) -> Command {
        let mut command = self.tool("gpg");
        command.args(words.split_whitespace());
        command
    }

    /// Runs a line of shell, with the key's fingerprint in `$FPR`.
    fn shell(&self, line: &str) -> Ran {
        Ran::of(self.tool("sh").env("FPR", &self.fingerprint).args(["-ec", line]))
    }

    fn token_for(&self, operation: &str) -> String {
        let token = json!({"name": operation, "operations": [operation]});
        let admin = self.server.admin().passphrase(&passphrase("admin"));
        admin.post("/api/v1/keys/release/tokens", token).ok().string("token")
    }
}

impl std::ops::Deref for Linked {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}

/// Returns its fingerprint.
fn add_key(server: &Server, name: &str, algorithm: &str, email: &str) -> String {
    let key = json!({
        "name": name, "algorithm": algorithm, "passphrase": passphrase("admin"),
        "user_id": format!("Example Releases <{email}>"),
    });
    server.admin().post("/api/v1/keys", key).ok().string("fingerprint")
}
