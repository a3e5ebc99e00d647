//! The kinds of caller, and a server that has one of each.

use std::collections::HashMap;

use serde_json::json;

use crate::hsm::with_hsm;
use crate::support::{
    hsm::SoftHsm,
    http::{Client, with},
    issuer::Issuer,
    keys::add_x509_key,
    second_factor::enrol,
    server::{Server, passphrase, password},
    site::{KEY, MASTER_KEY},
};

/// Rights are towards the key `release`.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Who {
    Anonymous,
    WrongPassword,
    NoSuchUser,
    DisabledUser,
    ForgedToken,
    RevokedToken,
    /// A key admin and server admin who has a second factor, and gives no code.
    PasswordWithoutCode,
    /// A user with no grant.
    Outsider,
    /// The key admin of another key.
    OtherKeyAdmin,
    OtherKeyToken,
    Token,
    User,
    KeyAdmin,
    /// A key admin with the right password and the wrong passphrase.
    LockedKeyAdmin,
    /// A server admin with no grant.
    Admin,
    /// A CI job's signing token. It goes wherever `Token` does.
    Workload,
    /// It goes wherever `KeyAdmin` does, whose it is.
    PersonalToken,
    /// A proxy of `admin`, narrowed to this key. It goes only where `Token` does.
    NarrowedProxy,
}

use Who::*;

/// Everyone who is signed in as a user.
pub const USERS: &[Who] = &[Outsider, OtherKeyAdmin, User, KeyAdmin, LockedKeyAdmin, Admin];
/// Those who may see the key.
pub const READERS: &[Who] = &[User, KeyAdmin, LockedKeyAdmin, Admin];
pub const SIGNERS: &[Who] = &[Token, User, KeyAdmin];
/// Those who may look at the key's grants.
pub const OVERSEERS: &[Who] = &[KeyAdmin, LockedKeyAdmin, Admin];

impl Who {
    pub const ALL: &[Self] = &[
        Anonymous,
        WrongPassword,
        NoSuchUser,
        DisabledUser,
        ForgedToken,
        RevokedToken,
        Outsider,
        OtherKeyAdmin,
        OtherKeyToken,
        Token,
        User,
        KeyAdmin,
        LockedKeyAdmin,
        Admin,
        PasswordWithoutCode,
        Workload,
        PersonalToken,
        NarrowedProxy,
    ];

    /// The caller whose rights this one has.
    pub fn like(self) -> Self {
        match self {
            Workload | NarrowedProxy => Token,
            PersonalToken => KeyAdmin,
            other => other,
        }
    }

    pub fn is_unknown(self) -> bool {
        matches!(
            self,
            Anonymous
                | WrongPassword
                | NoSuchUser
                | DisabledUser
                | ForgedToken
                | RevokedToken
                | PasswordWithoutCode
        )
    }
}

pub struct World {
    pub server: Server,
    pub issuer: Issuer,
    callers: HashMap<Who, Client>,
    _hsm: SoftHsm,
}

impl World {
    pub fn new() -> Self {
        let server = Server::builder().set("MASTER_KEY", MASTER_KEY);
        let server = server.set("TRUSTED_PROXY", "127.0.0.1").set("CLIENT_CERT_HEADER", "x-chain");
        let hsm = SoftHsm::new();
        let server = with_hsm(server, &hsm, &SoftHsm::module()).start();
        server.add_key("release", "ed25519");
        server.add_key("other", "ed25519");
        let user = |name: &str| server.add_user(name).passphrase(&passphrase(name));
        let mut callers = HashMap::from([
            (DisabledUser, user("disabled")),
            (Outsider, user("outsider")),
            (OtherKeyAdmin, user("other-key-admin")),
            (User, user("user")),
            (KeyAdmin, user("key-admin")),
            (Admin, user("server-admin")),
        ]);
        server.grant("release", "disabled", true);
        server.grant("release", "user", false);
        server.grant("release", "key-admin", true);
        server.grant("other", "other-key-admin", true);
        // No token, workload or proxy certificate is for this one.
        add_x509_key(&server, "certified", "rsa2048");
        server.grant("certified", "user", false);
        server.grant("certified", "key-admin", true);
        let admin = server.admin();
        admin.patch("/api/v1/users/server-admin", json!({"admin": true})).ok();
        admin.patch("/api/v1/users/disabled", json!({"admin": true, "disabled": true})).ok();

        let (token, revoked) =
            (server.token("key-admin", "release"), server.token("user", "release"));
        admin.delete(&format!("/api/v1/tokens/{}", revoked.split('_').nth(1).unwrap())).ok();
        let forged = format!("{}{}", &token[..token.len() - 16], "0".repeat(16));
        let anonymous = server.anonymous();
        callers.extend([
            (WrongPassword, anonymous.basic("admin", "not the password")),
            (NoSuchUser, anonymous.basic("nobody", &password("admin"))),
            (ForgedToken, anonymous.bearer(&forged)),
            (RevokedToken, anonymous.bearer(&revoked)),
            (OtherKeyToken, anonymous.bearer(&server.token("admin", "other"))),
            (Token, anonymous.bearer(&token).passphrase(&passphrase("key-admin"))),
            (LockedKeyAdmin, server.user("key-admin").passphrase("not the passphrase")),
            (NarrowedProxy, super::certificates::narrowed_proxy(&server)),
            (Anonymous, anonymous),
        ]);
        let mut world = Self { server, issuer: Issuer::start(), callers, _hsm: hsm };
        let more = later_callers(&world);
        world.callers.extend(more);
        world
    }

    pub fn caller(&self, who: Who) -> &Client {
        &self.callers[&who]
    }

    /// Every table but those that a refusal may write to, and the audit rows of what succeeded.
    pub fn state(&self) -> Vec<String> {
        let may_change = ["audit", "audit_checkpoints", "guess_buckets", "known_sources"];
        let mut state = self.server.dump(|table| !may_change.contains(&table));
        let done = self.server.sql("SELECT count(*) AS done FROM audit WHERE outcome = 'ok'");
        state.push(done[0].get::<i64>("done").unwrap().to_string());
        state
    }

    pub fn forget_wrong_guesses(&self) {
        self.server.sql("DELETE FROM guess_buckets");
    }
}

/// The callers that a key admin who is in the world already has to make.
fn later_callers(world: &World) -> [(Who, Client); 3] {
    let (server, key_admin) = (&world.server, world.caller(KeyAdmin));
    key_admin.put(&format!("{KEY}/unattended"), json!({})).ok();
    key_admin
        .post(&format!("{KEY}/workloads"), with(world.issuer.workload(), json!({"minutes": 60})))
        .ok();
    let id_token = json!({"id_token": world.issuer.sign(&world.issuer.github())});
    let job = server.anonymous().post(&format!("{KEY}/exchange"), id_token).ok().string("token");
    let personal = key_admin.post("/api/v1/account/tokens", json!({"name": "x"})).string("token");
    // Noting its use would count as a change.
    server.sql("UPDATE personal_tokens SET last_used = expires");

    let enrolled = server.add_user("enrolled").passphrase(&passphrase("enrolled"));
    server.grant("release", "enrolled", true);
    server.admin().patch("/api/v1/users/enrolled", json!({"admin": true})).ok();
    enrol(server, "enrolled");
    let unlocked = server.anonymous().passphrase(&passphrase("key-admin"));
    [
        (Workload, unlocked.bearer(&job)),
        (PersonalToken, unlocked.bearer(&personal)),
        (PasswordWithoutCode, enrolled),
    ]
}
