//! The kinds of visitor, and a server that has one of each.

use std::{cell::RefCell, collections::HashMap};

use serde_json::json;

use crate::hsm::with_hsm;
use crate::support::{
    hsm::SoftHsm,
    http::Client,
    keys::add_x509_key,
    server::{Server, passphrase, password},
    site::MASTER_KEY,
    visitor::Visitor,
};

/// Rights are towards the key `release`.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Who {
    Stranger,
    /// An admin's Basic credentials, which the portal does not take.
    ApiCaller,
    /// An admin whose session has run out.
    Lapsed,
    /// An admin who was disabled after signing in.
    Disabled,
    /// A user with no grant.
    Outsider,
    /// The key admin of another key.
    OtherKeyAdmin,
    User,
    KeyAdmin,
    /// A server admin with no grant.
    Admin,
}

use Who::*;

pub const USERS: &[Who] = &[Outsider, OtherKeyAdmin, User, KeyAdmin, Admin];
/// Those who may see the key.
pub const READERS: &[Who] = &[User, KeyAdmin, Admin];
pub const SIGNERS: &[Who] = &[User, KeyAdmin];
pub const OVERSEERS: &[Who] = &[KeyAdmin, Admin];

/// A new password or passphrase.
pub const SECRET: &str = "long enough";

impl Who {
    pub const ALL: &[Self] =
        &[Stranger, ApiCaller, Lapsed, Disabled, Outsider, OtherKeyAdmin, User, KeyAdmin, Admin];

    pub fn name(self) -> String {
        if self == Admin { "server-admin".to_owned() } else { format!("{self:?}").to_lowercase() }
    }

    pub fn passphrase(self) -> String {
        passphrase(&self.name())
    }

    pub fn has_session(self) -> bool {
        USERS.contains(&self)
    }
}

pub struct World {
    pub server: Server,
    pub hsm: SoftHsm,
    visitors: HashMap<Who, Visitor>,
    /// Each visitor's token for open forms and for the others.
    tokens: RefCell<HashMap<(Who, bool), String>>,
}

impl World {
    pub fn new() -> Self {
        let (server, hsm) = (Server::builder().set("MASTER_KEY", MASTER_KEY), SoftHsm::new());
        let server = with_hsm(server, &hsm, &SoftHsm::module()).start();
        let client = |who| if who == ApiCaller { server.admin() } else { server.anonymous() };
        let visitors = Who::ALL.iter().map(|&who| (who, Visitor::new(client(who)))).collect();
        let world = Self { server, hsm, visitors, tokens: RefCell::default() };
        let server = &world.server;
        for &who in Who::ALL {
            world.keep_token(who, true, "/login", "/login");
            if ![Stranger, ApiCaller].contains(&who) {
                let admin = [Lapsed, Disabled, Admin].contains(&who);
                let user =
                    json!({"name": who.name(), "password": password(&who.name()), "admin": admin});
                server.admin().post("/api/v1/users", user).ok();
                world.sign_in(who);
            }
        }
        server.sql("UPDATE users SET disabled = 1 WHERE name = 'disabled'");
        server.sql(
            "UPDATE sessions SET expires = 1 WHERE user_id IN \
             (SELECT id FROM users WHERE name = 'lapsed')",
        );
        server.add_key("release", "ed25519");
        server.add_key("other", "ed25519");
        server.grant("release", &User.name(), false);
        server.grant("release", &KeyAdmin.name(), true);
        add_x509_key(server, "certified", "nistp256");
        server.grant("certified", &User.name(), false);
        server.grant("certified", &KeyAdmin.name(), true);
        server.grant("other", &OtherKeyAdmin.name(), true);
        world
    }

    pub fn sign_in(&self, who: Who) {
        let (name, password) = (who.name(), password(&who.name()));
        self.visitor(who)
            .submit("/login", "/login", &[("name", &name), ("password", &password)])
            .ok();
        self.keep_token(who, false, "/keys", "/logout");
    }

    fn keep_token(&self, who: Who, open: bool, page: &str, action: &str) {
        let fields: HashMap<_, _> =
            self.visitor(who).hidden_fields(page, action).into_iter().collect();
        self.tokens.borrow_mut().insert((who, open), fields["_csrf"].clone());
    }

    pub fn visitor(&self, who: Who) -> &Visitor {
        &self.visitors[&who]
    }

    /// The same person as a caller of the API, with their passphrase.
    pub fn api(&self, who: Who) -> Client {
        self.server.user(&who.name()).passphrase(&who.passphrase())
    }

    pub fn form_token(&self, who: Who, open: bool) -> String {
        let tokens = self.tokens.borrow();
        tokens.get(&(who, open)).unwrap_or(&tokens[&(who, true)]).clone()
    }

    /// All that is stored, but for what a refusal or the passing of time may write.
    pub fn state(&self) -> Vec<String> {
        let may_change = ["guess_buckets", "known_sources", "sessions"];
        let mut state =
            self.server.dump(|table| !may_change.contains(&table) && !table.starts_with("audit"));
        let done = self.server.sql("SELECT count(*) AS done FROM audit WHERE outcome = 'ok'");
        state.push(done[0].get::<i64>("done").unwrap().to_string());
        state
    }
}
