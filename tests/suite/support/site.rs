//! A server that is ready for rules, approvals and workloads, with the steps that tests of them
//! share.

use std::{ops::Deref, process::Command};

use chancery::protocol::ops::signing::SignOperation;
use serde_json::{Value, json};

use super::{
    http::{Client, Reply, with},
    issuer::Issuer,
    keys::add_x509_key,
    server::{Builder, Server, passphrase},
    tools::{printed, succeed},
};

pub const MASTER_KEY: &str = "6368616e6365727920746573742073756974652773206d6173746572206b6579";

pub const KEY: &str = "/api/v1/keys/release";
pub const RULES: &str = "/api/v1/keys/release/rules";
pub const RPM: &str = "/sign/rpm?key=release";
pub const HEADER: &str = "/sign/rpm-header?key=release";
pub const TEXT: &str = "/sign/text?key=release";

/// A server with a master key, and the key `release`, whose key admin `admin` has a token.
pub struct Site {
    pub server: Server,
    pub token: String,
    pub ci: Client,
}

impl Site {
    pub fn start() -> Self {
        Self::on(Self::builder().start())
    }

    pub fn builder() -> Builder {
        Server::builder().set("MASTER_KEY", MASTER_KEY)
    }

    pub fn on(server: Server) -> Self {
        server.add_key("release", "ed25519");
        Self::with_token(server)
    }

    /// The same, but `release` is an X.509 key.
    pub fn x509(algorithm: &str) -> Self {
        let server = Self::builder().start();
        add_x509_key(&server, "release", algorithm);
        Self::with_token(server)
    }

    fn with_token(server: Server) -> Self {
        let token = server.token("admin", "release");
        Self { ci: server.anonymous().bearer(&token), token, server }
    }

    /// With the second key admin `approver`, and one approval required.
    pub fn with_approver() -> Self {
        Self::start().and_approver()
    }

    pub fn and_approver(self) -> Self {
        self.add_member("approver", true);
        self.set_rules(json!({"approvals": 1}));
        self
    }

    /// A user who sends their passphrase.
    pub fn unlocked(&self, user: &str) -> Client {
        self.user(user).passphrase(&passphrase(user))
    }

    pub fn add_member(&self, user: &str, key_admin: bool) -> Client {
        self.add_user(user);
        self.grant("release", user, key_admin);
        self.unlocked(user)
    }

    #[track_caller]
    pub fn set_rules(&self, mut rules: Value) {
        rules["passphrase"] = json!(passphrase("admin"));
        let reply = self.admin().put(RULES, rules);
        assert_eq!(reply.status, 200, "{}", reply.text());
    }

    pub fn approve(&self, user: &str, id: &str, files: usize) -> Reply {
        let vote = json!({"passphrase": passphrase(user), "files": files});
        self.user(user).post(&format!("/api/v1/approvals/{id}/approve"), vote)
    }

    pub fn approval(&self, id: &str) -> Value {
        self.admin().get(&format!("/api/v1/approvals/{id}")).ok().json()
    }

    /// Makes the key unattended, and trusts the issuer's usual GitHub repository.
    pub fn trust(&self, issuer: &Issuer, more: Value) -> Reply {
        self.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
        self.unlocked("admin").post(&format!("{KEY}/workloads"), with(issuer.workload(), more))
    }

    pub fn exchange(&self, id_token: &str) -> Reply {
        self.anonymous().post(&format!("{KEY}/exchange"), json!({"id_token": id_token}))
    }

    /// A caller with a signing token, got for these claims.
    #[track_caller]
    pub fn job(&self, issuer: &Issuer, claims: &Value) -> Client {
        self.anonymous().bearer(&self.exchange(&issuer.sign(claims)).ok().string("token"))
    }

    /// Our binary with this server's data and master key, as whoever runs the vault has it.
    pub fn local(&self) -> Command {
        let mut command = self.command();
        command.env("CHANCERY_MASTER_KEY", MASTER_KEY);
        command
    }

    /// Changes rows as the vault itself might have, such as to let time pass.
    pub fn rewrite(&self, statement: &str) {
        self.sql(statement);
        let listed = printed(&self.local().args(["recover", "rows"]).output().unwrap());
        if let Some((_, code)) = listed.split_once("--accept ") {
            succeed(self.local().args(["recover", "rows", "--accept", &code[..32]]));
        }
    }

    pub fn signatures(&self) -> usize {
        let rows = self.audit("outcome=ok");
        let signs = SignOperation::ALL.map(SignOperation::name);
        rows.iter().filter(|row| signs.iter().any(|action| row["action"] == *action)).count()
    }
}

impl Deref for Site {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

/// Asserts that a request waits for approval, and returns the id of what it waits for.
#[track_caller]
pub fn waits(reply: Reply) -> String {
    assert_eq!(reply.status, 202, "{}", reply.text());
    assert_eq!(reply.json()["code"], "approval_required");
    reply.string("approval")
}

#[track_caller]
pub fn signed(reply: Reply) -> Vec<u8> {
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.body
}
