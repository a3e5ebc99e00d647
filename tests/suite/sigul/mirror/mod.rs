//! The portal and the API in front of Sigul. No real Sigul runs here: its place is taken by our own
//! vault, asked in Sigul's operations only, and in `detection` by a small stand-in.

mod administration;
mod callers;
mod detection;
mod pages;
mod signing;

use crate::support::{
    http::Client,
    server::{Builder, Server, passphrase},
};

/// `sigul` has the key `release`, with `admin` as key admin and `builder` as a user. Its own API
/// stands for Sigul's client: what is done there, the portal does not see.
struct Site {
    portal: Server,
    sigul: Server,
}

impl Site {
    fn start() -> Self {
        Self::with(|portal| portal)
    }

    fn with(adjust: impl FnOnce(Builder) -> Builder) -> Self {
        let sigul = Server::builder().over_bridge().set("PROXY_USERNAME", "chancery-web").start();
        sigul.add_key("release", "ed25519");
        sigul.add_user("builder");
        sigul.grant("release", "builder", false);
        Self { portal: adjust(in_front_of(&sigul).set("BACK_END", "sigul")).start(), sigul }
    }

    fn by_key(&self, user: &str) -> Client {
        self.portal.anonymous().basic(&format!("{user}/release"), &passphrase(user))
    }

    fn token(&self, user: &str) -> Client {
        let made = self.by_key(user).post("/api/v1/keys/release/tokens", named("ci"));
        self.portal.anonymous().bearer(&made.ok().string("token"))
    }

    /// The portal believes Sigul's last word on a secret for a minute, or until it restarts.
    fn let_a_minute_pass(&mut self) {
        let address = self.portal.url.rsplit('/').next().unwrap().to_owned();
        self.portal.settings = self.portal.settings.clone().set("LISTEN", address);
        self.portal.restart();
    }
}

fn in_front_of(far_end: &Server) -> Builder {
    let bridge = &far_end.tiers.as_ref().unwrap().client_address;
    let certs = far_end.dir().join("certs/web");
    let portal = Server::builder().in_one_process().unset("ADMIN_PASSWORD");
    // Outgoing connections take their ports on 127.0.0.1, so a restart finds this one free.
    portal.set("LISTEN", "127.0.0.3:0").set("BRIDGE", bridge).set("PEER_CERTS", certs.display())
}

fn named(name: &str) -> serde_json::Value {
    serde_json::json!({"name": name})
}

/// One field of each item of a list.
fn column(caller: &Client, path: &str, field: &str) -> Vec<serde_json::Value> {
    caller.get(path).items().iter().map(|item| item[field].clone()).collect()
}
