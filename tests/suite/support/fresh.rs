//! Names, users and keys that a server does not have yet, for tests that use one up in each step.

use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::json;

use super::server::Server;

/// A name that nothing has yet.
pub fn fresh_name() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    format!("fresh-{}", NEXT.fetch_add(1, Ordering::Relaxed))
}

impl Server {
    /// A new user, who has no password.
    pub fn fresh_user(&self) -> String {
        let name = fresh_name();
        self.admin().post("/api/v1/users", json!({"name": name})).ok();
        name
    }

    /// A new key, whose key admin is `admin`.
    pub fn fresh_key(&self) -> String {
        let name = fresh_name();
        self.add_key(&name, "ed25519");
        name
    }
}
