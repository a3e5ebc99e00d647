//! Kills a server again and again under load, and then looks for everything that it acknowledged.
//! The benchmark runs this too.

use std::{
    collections::BTreeMap,
    process::Command,
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use reqwest::blocking::{Client, RequestBuilder, Response};
use serde_json::{Value, json};

use super::{
    process::{Process, eventually},
    tools::succeed,
};

const SIGNERS: usize = 6;
const SECRET: &str = "password and passphrase";

#[derive(Default)]
pub struct Acknowledged {
    /// The id of each signature's audit row, and the digest of what was signed.
    pub signatures: Mutex<BTreeMap<i64, String>>,
    /// Each user that was created, and whether they were then disabled.
    pub users: Mutex<BTreeMap<String, bool>>,
    serial: AtomicUsize,
}

/// `chancery` gives our binary, set to use one data directory and database. Panics at any loss.
pub fn run(kills: usize, chancery: impl Fn() -> Command) -> Acknowledged {
    let logs = tempfile::tempdir().unwrap();
    let start = || {
        let mut serve = chancery();
        serve.args([
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--kdf-memory",
            "8",
            "--log-level",
            "warn",
        ]);
        let mut process =
            Process::spawn(serve.env("CHANCERY_ADMIN_PASSWORD", SECRET), logs.path(), "serve");
        let site = Site::new(process.line_after("Listening on "));
        (process, site)
    };
    let (acknowledged, mut token) = (Acknowledged::default(), None);
    for round in 0..kills {
        let (mut process, site) = start();
        let token = token.get_or_insert_with(|| site.key_and_token());
        let (killed, before) = (AtomicBool::new(false), acknowledged.counts());
        let until_killed = |step: &dyn Fn() -> Option<()>| {
            while step().is_some() {}
            assert!(killed.load(Relaxed), "a connection broke while the server ran");
        };
        thread::scope(|threads| {
            for _ in 0..SIGNERS {
                threads.spawn(|| until_killed(&|| acknowledged.sign(&site, token)));
            }
            threads.spawn(|| until_killed(&|| acknowledged.change(&site)));
            let under_load =
                || Some(acknowledged.counts()).filter(|now| now.0 > before.0 && now.1 > before.1);
            let waited = threads.spawn(move || eventually("load", under_load)).join();
            thread::sleep(Duration::from_millis(round as u64 * 37 % 200));
            killed.store(true, Relaxed);
            process.kill();
            waited.unwrap();
        });
    }
    let (_process, site) = start();
    acknowledged.assert_all_kept(&site);
    assert!(succeed(chancery().args(["audit", "verify"])).starts_with("Sound"));
    acknowledged
}

impl Acknowledged {
    pub fn counts(&self) -> (usize, usize) {
        (self.signatures.lock().unwrap().len(), self.users.lock().unwrap().len())
    }

    /// A signature counts as received once its reply has begun.
    fn sign(&self, site: &Site, token: &str) -> Option<()> {
        let data = format!("data {}", self.serial.fetch_add(1, Relaxed));
        let digest = hex::encode(openssl::sha::sha256(data.as_bytes()));
        let request = site.http.post(site.url("/sign/data?key=release")).bearer_auth(token);
        let reply = answered(request.body(data))?;
        let id = reply.headers()["chancery-audit-id"].to_str().unwrap().parse().unwrap();
        let earlier = self.signatures.lock().unwrap().insert(id, digest);
        assert!(earlier.is_none(), "two signatures have the audit row {id}");
        reply.bytes().ok().map(drop)
    }

    fn change(&self, site: &Site) -> Option<()> {
        let name = format!("user-{}", self.serial.fetch_add(1, Relaxed));
        answered(site.admin("POST", "/api/v1/users").json(&json!({"name": name})))?;
        self.users.lock().unwrap().insert(name.clone(), false);
        let path = format!("/api/v1/users/{name}");
        answered(site.admin("PATCH", &path).json(&json!({"disabled": true})))?;
        self.users.lock().unwrap().insert(name, true);
        Some(())
    }

    fn assert_all_kept(&self, site: &Site) {
        let log = site.list("/api/v1/audit?outcome=ok&action=sign-data", "id", "sha256");
        for (id, digest) in self.signatures.lock().unwrap().iter() {
            assert_eq!(log.get(&id.to_string()), Some(&json!(digest)), "audit row {id} is lost");
        }
        let users = site.list("/api/v1/users?search=user-", "name", "disabled");
        for (name, disabled) in self.users.lock().unwrap().iter() {
            let kept = users.get(&json!(name).to_string());
            assert!(
                kept.is_some_and(|kept| *kept == true || !disabled),
                "a change to {name} is lost"
            );
        }
        let recorded = site.list("/api/v1/audit?outcome=ok&action=create-user", "target", "id");
        assert!(recorded.keys().eq(users.keys()), "a change and its audit row came apart");
    }
}

/// `None` if the connection broke. Any reply must be a success.
fn answered(request: RequestBuilder) -> Option<Response> {
    let reply = request.send().ok()?;
    assert!(reply.status().is_success(), "{:?}", reply.text());
    Some(reply)
}

struct Site {
    base: String,
    http: Client,
}

impl Site {
    fn new(base: String) -> Self {
        chancery::cli::install_tls_provider();
        let http =
            Client::builder().no_proxy().tls_certs_only([]).timeout(Duration::from_secs(120));
        Self { base, http: http.build().unwrap() }
    }

    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.base)
    }

    fn admin(&self, method: &str, path: &str) -> RequestBuilder {
        self.http.request(method.parse().unwrap(), self.url(path)).basic_auth("admin", Some(SECRET))
    }

    fn key_and_token(&self) -> String {
        let key = json!({"name": "release", "algorithm": "ed25519", "passphrase": SECRET});
        answered(self.admin("POST", "/api/v1/keys").json(&key)).unwrap();
        let token = json!({"name": "ci", "passphrase": SECRET});
        let reply = answered(self.admin("POST", "/api/v1/keys/release/tokens").json(&token));
        reply.unwrap().json::<Value>().unwrap()["token"].as_str().unwrap().to_owned()
    }

    /// Every page of a list, as one field by another.
    fn list(&self, path: &str, by: &str, field: &str) -> BTreeMap<String, Value> {
        let (mut all, mut cursor) = (BTreeMap::new(), String::new());
        loop {
            let request = self.admin("GET", &format!("{path}&limit=1000{cursor}"));
            let page: Value = answered(request).unwrap().json().unwrap();
            let items = page["items"].as_array().unwrap().iter();
            all.extend(items.map(|item| (item[by].to_string(), item[field].clone())));
            let Some(next) = page["next"].as_str() else { return all };
            cursor = format!("&cursor={next}");
        }
    }
}
