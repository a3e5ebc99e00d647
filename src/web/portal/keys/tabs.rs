//! What the tabs of a key's page share: the key, and which tabs the visitor sees.

use std::fmt::Display;

use crate::{
    protocol::{
        Result,
        ops::keys::{GetKey, Key, Role},
    },
    web::portal::Visit,
};

pub struct Tab {
    pub label: &'static str,
    /// What follows `/key/NAME`.
    pub path: &'static str,
    /// The operation that the tab cannot do without.
    needs: &'static str,
    /// Only for key admins and server admins.
    for_overseers: bool,
}

/// Only an X.509 key has this tab.
const CERTIFICATE: &str = "/certificate";

const TABS: &[Tab] = &[
    Tab { label: "Overview", path: "", needs: "get-key", for_overseers: false },
    Tab { label: "Certificate", path: CERTIFICATE, needs: "get-key", for_overseers: false },
    Tab { label: "Access", path: "/access", needs: "list-key-grants", for_overseers: true },
    Tab { label: "Tokens", path: "/tokens", needs: "list-tokens", for_overseers: false },
    Tab { label: "Workloads", path: "/workloads", needs: "list-workloads", for_overseers: true },
    Tab { label: "Rules", path: "/rules", needs: "get-rules", for_overseers: false },
    Tab { label: "Approvals", path: "/approvals", needs: "list-members", for_overseers: true },
    Tab { label: "Rotation", path: "/rotation", needs: "rotate-key", for_overseers: true },
    Tab { label: "Settings", path: "/settings", needs: "get-key", for_overseers: false },
];

/// Templates that extend `keys/tabs.html` know it as `k`.
pub struct KeyPage {
    pub key: Key,
    /// The visitor is a server admin or one of its key admins.
    pub oversees: bool,
}

impl KeyPage {
    /// Reads the key that the path's `{key}` names.
    pub async fn load(v: &Visit) -> Result<Self> {
        let key = v.call(GetKey { key: v.param("key")? }).await?;
        Ok(Self { oversees: v.is_admin() || key.role == Some(Role::KeyAdmin), key })
    }

    pub fn is_x509(&self) -> bool {
        !self.key.format.is_open_pgp()
    }

    pub fn has_grant(&self) -> bool {
        self.key.role.is_some()
    }

    pub fn is_key_admin(&self) -> bool {
        self.key.role == Some(Role::KeyAdmin)
    }

    /// Whether it can still come to sign.
    pub fn is_in_service(&self) -> bool {
        self.key.retired.is_none() && self.key.revoked.is_none()
    }

    pub fn url(&self, rest: impl Display) -> String {
        format!("/key/{}{rest}", self.key.name)
    }

    pub fn tabs(&self, v: &Visit) -> Vec<&'static Tab> {
        let shown = |tab: &&Tab| v.supports(tab.needs) && (self.oversees || !tab.for_overseers);
        TABS.iter().filter(shown).filter(|tab| tab.path != CERTIFICATE || self.is_x509()).collect()
    }
}

impl Tab {
    pub fn is_current(&self, v: &Visit) -> bool {
        let path = v.page().split('?').next().unwrap_or_default();
        let tab = path.split('/').nth(3).unwrap_or_default();
        self.path.trim_start_matches('/') == if tab == "revoke" { "rotation" } else { tab }
    }
}
