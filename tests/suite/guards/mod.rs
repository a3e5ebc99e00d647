//! Rules, approvals, workloads and second factors, on a real server.

mod approvals;
mod browser;
mod commands;
mod every_route;
mod instances;
pub mod issuer;
mod pages;
mod rules;
mod second_factor;
mod stand_in;
mod unattended;
mod under_way;
mod ways_round;
mod webhook;
mod workloads;

use std::ops::Deref;

use serde_json::{Value, json};

use self::issuer::Issuer;
use crate::support::{
    http::{Client, Reply},
    server::{Builder, Server, passphrase, password},
    tools::{succeed, tool},
};

pub const MASTER_KEY: &str = "6368616e6365727920746573742073756974652773206d6173746572206b6579";

const KEY: &str = "/api/v1/keys/release";
const RULES: &str = "/api/v1/keys/release/rules";
const RPM: &str = "/sign/rpm?key=release";
const HEADER: &str = "/sign/rpm-header?key=release";
const TEXT: &str = "/sign/text?key=release";
const DATA: &str = "/sign/data?key=release";

/// A server with a master key, and the key `release`, whose key admin `admin` has a token.
struct Site {
    server: Server,
    token: String,
    ci: Client,
}

impl Site {
    fn start() -> Self {
        Self::on(Self::builder().start())
    }

    fn builder() -> Builder {
        Server::builder().set("MASTER_KEY", MASTER_KEY)
    }

    fn on(server: Server) -> Self {
        server.add_key("release", "ed25519");
        let token = server.token("admin", "release");
        Self { ci: server.anonymous().bearer(&token), token, server }
    }

    /// With the second key admin `approver`, and one approval required.
    fn with_approver() -> Self {
        let site = Self::start();
        site.add_member("approver", true);
        site.set_rules(json!({"approvals": 1}));
        site
    }

    /// A user who sends their passphrase.
    fn unlocked(&self, user: &str) -> Client {
        self.user(user).passphrase(&passphrase(user))
    }

    fn add_member(&self, user: &str, key_admin: bool) -> Client {
        self.add_user(user);
        self.grant("release", user, key_admin);
        self.unlocked(user)
    }

    #[track_caller]
    fn set_rules(&self, mut rules: Value) {
        rules["passphrase"] = json!(passphrase("admin"));
        let reply = self.admin().put(RULES, rules);
        assert_eq!(reply.status, 200, "{}", reply.text());
    }

    fn approve(&self, user: &str, id: &str, files: usize) -> Reply {
        let vote = json!({"passphrase": passphrase(user), "files": files});
        self.user(user).post(&format!("/api/v1/approvals/{id}/approve"), vote)
    }

    fn approval(&self, id: &str) -> Value {
        self.admin().get(&format!("/api/v1/approvals/{id}")).ok().json()
    }

    /// Makes the key unattended, and trusts the issuer's usual GitHub repository.
    fn trust(&self, issuer: &Issuer, more: Value) -> Reply {
        self.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
        self.unlocked("admin").post(&format!("{KEY}/workloads"), with(issuer.workload(), more))
    }

    fn exchange(&self, id_token: &str) -> Reply {
        self.anonymous().post(&format!("{KEY}/exchange"), json!({"id_token": id_token}))
    }

    /// A caller with a signing token, got for these claims.
    #[track_caller]
    fn job(&self, issuer: &Issuer, claims: &Value) -> Client {
        self.anonymous().bearer(&self.exchange(&issuer.sign(claims)).ok().string("token"))
    }

    fn signatures(&self) -> usize {
        let rows = self.audit("outcome=ok");
        let signs = ["sign-rpm", "sign-text", "sign-data"];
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
fn waits(reply: Reply) -> String {
    assert_eq!(reply.status, 202, "{}", reply.text());
    assert_eq!(reply.json()["code"], "approval_required");
    reply.string("approval")
}

#[track_caller]
fn signed(reply: Reply) -> Vec<u8> {
    assert_eq!(reply.status, 200, "{}", reply.text());
    reply.body
}

/// An object with these fields set; a null removes one.
pub fn with(mut object: Value, changes: Value) -> Value {
    let fields = object.as_object_mut().unwrap();
    fields.extend(changes.as_object().unwrap().clone());
    fields.retain(|_, value| !value.is_null());
    object
}

/// What `oathtool` makes of a secret, this many time steps from now.
pub fn code(secret: &str, steps: i64) -> String {
    let now = format!("@{}", chancery::trust::time::now() + 30 * steps);
    let printed = succeed(tool("oathtool").args(["--totp", "--base32", "--now", &now, secret]));
    printed.trim().to_owned()
}

/// Sets up a user's second factor with the current code. Returns its secret and recovery codes.
pub fn enrol(server: &Server, user: &str) -> (String, Vec<String>) {
    let (caller, path) = (server.user(user), "/api/v1/account/second-factor");
    let secret = caller.post(path, json!({"password": password(user)})).ok().string("secret");
    let confirm = json!({"secret": secret, "code": code(&secret, 0)});
    let confirmed = caller.post(&format!("{path}/confirm"), confirm).ok().json();
    (secret, serde_json::from_value(confirmed["recovery_codes"].clone()).unwrap())
}
