//! A vault behind a bridge, with the admin `admin`, and `builder` as key admin of `release`.

use std::io::Read;

use chancery::{
    adapter::Adapter,
    bridge::Hubs,
    openpgp::Algorithm,
    protocol::{
        self, Caller, Credential, PageLimit, Payload,
        ops::{
            audit::ListAudit,
            keys::{CreateKey, GetPublicKey},
            tokens::CreateToken,
            users::CreateUser,
        },
        wire::Client,
    },
    vault::{KdfCost, Settings, Vault, db::Location},
};
use serde_json::Value;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use super::by_hand::{Peer, Request};
use crate::support::{
    bridged::Bridged,
    packages::{Gpg, file_with},
    tools::{succeed, tool},
};

pub const PASSWORD: &str = "the admin's password";
pub const PASSPHRASE: &str = "the builder's passphrase";

pub struct Site {
    pub bridged: Bridged,
    pub public_key: String,
    pub runtime: Runtime,
    direct: Adapter,
    _data: TempDir,
}

impl Site {
    pub fn start() -> Self {
        Self::with_hubs(Hubs::default())
    }

    pub fn with_hubs(hubs: Hubs) -> Self {
        let site = Self::without_vault(hubs);
        site.dial(site.bridged.vault_port);
        site
    }

    pub fn without_vault(hubs: Hubs) -> Self {
        let (runtime, data) = (Runtime::new().unwrap(), TempDir::new().unwrap());
        let (bridged, direct, public_key) = runtime.block_on(async {
            let location = Location::new(data.path(), None).unwrap();
            let settings = Settings {
                location,
                data_dir: data.path().into(),
                kdf_cost: KdfCost(1),
                undelete_days: 30,
            };
            let vault = Vault::open(settings).await.unwrap();
            vault.first_admin("admin".parse().unwrap(), PASSWORD.into()).await.unwrap();
            let direct = Adapter::new(vault.clone());
            let public_key = furnish(&direct).await;
            (Bridged::start(vault, hubs).await, direct, public_key)
        });
        Self { bridged, public_key, runtime, direct, _data: data }
    }

    pub fn dial(&self, port: u16) {
        let _inside = self.runtime.enter();
        self.bridged.dial(port);
    }

    pub fn peer(&self, user: &str) -> Peer {
        let (host, port) = ("127.0.0.1", self.bridged.client_port);
        Peer { certs: self.bridged.certs(user), user: user.into(), host, port }
    }

    pub fn admin(&self, version: u32, op: &str) -> Request {
        self.peer("admin").asks(version, op).secret("password", PASSWORD)
    }

    pub fn builder(&self, version: u32, op: &str) -> Request {
        let request = self.peer("builder").asks(version, op);
        request.field("key", "release").secret("passphrase", PASSPHRASE)
    }

    pub fn client(&self, peer: &str) -> Client {
        self.bridged.client_at(peer, self.bridged.client_port)
    }

    pub fn audit(&self) -> Vec<Value> {
        let all = ListAudit { limit: PageLimit::MOST, ..ListAudit::default() };
        let rows = self.runtime.block_on(self.direct.call(&admin(), all)).unwrap().items;
        rows.iter().map(|row| serde_json::to_value(row).unwrap()).collect()
    }

    /// How many signatures the vault has made.
    pub fn signatures(&self) -> usize {
        let signed = |row: &&Value| row["action"].as_str().unwrap().starts_with("sign-");
        self.audit().iter().filter(signed).filter(|row| row["outcome"] == "ok").count()
    }

    /// Has a web tier make a token for `builder`.
    pub fn token_through(&self, web: &Adapter) -> protocol::Result<String> {
        let credential = Credential::Password { user: "builder".into(), password: PASSWORD.into() };
        let caller = Caller { credential, passphrase: Some(PASSPHRASE.into()), ..admin() };
        let new: CreateToken =
            serde_json::from_value(serde_json::json!({"key": "release", "name": "ci"})).unwrap();
        Ok(self.runtime.block_on(web.call(&caller, new))?.token.expose().to_owned())
    }
}

pub fn admin() -> Caller {
    let credential = Credential::Password { user: "admin".into(), password: PASSWORD.into() };
    Caller { credential, ..Caller::default() }
}

/// Adds `builder` and `release`, and returns the public key.
pub async fn furnish(vault: &Adapter) -> String {
    let (builder, key) = ("builder".parse().unwrap(), "release".parse().unwrap());
    let user = CreateUser { name: builder, password: Some(PASSWORD.into()), admin: false };
    let initial_admin = Some(vault.call(&admin(), user).await.unwrap().name);
    let new = CreateKey::named(key, PASSPHRASE.into());
    let new = CreateKey { algorithm: Some(Algorithm::Ed25519), initial_admin, ..new };
    let key = vault.call(&admin(), new).await.unwrap().name;
    vault.call(&admin(), GetPublicKey { key }).await.unwrap()
}

pub fn naming_the_sample(request: Request) -> Request {
    let named = request.field("rpm-name", "sample").field("rpm-epoch", "");
    named.field("rpm-version", "1.0").field("rpm-release", "1").field("rpm-arch", "noarch")
}

pub fn sigmd5(package: &[u8]) -> Vec<u8> {
    let file = file_with(package);
    hex::decode(succeed(tool("rpm").args(["-qp", "--qf", "%{SIGMD5}"]).arg(file.path()))).unwrap()
}

pub fn bytes_of(mut payload: Payload) -> Vec<u8> {
    let mut bytes = Vec::new();
    payload.read_to_end(&mut bytes).unwrap();
    bytes
}

/// How gpg shows a public key.
pub fn listed(public_key: &str) -> String {
    let list = Gpg::trusting(public_key).run(&["--list-keys", "--keyid-format", "short"]);
    String::from_utf8(list).unwrap()
}
