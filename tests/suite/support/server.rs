//! A real `chancery serve` on loopback, and the first steps that most tests take on it.

use std::path::{Path, PathBuf};

use chancery::vault::db::{Db, Engine, Location, Row};
use serde_json::{Value, json};
use sqlx::AssertSqlSafe;
use tempfile::TempDir;

use super::{
    http::{Client, client_builder},
    postgres,
    process::Process,
    tiers::Tiers,
    tools::chancery,
};

/// Every test user's password, and passphrase for every key, follow from their name.
pub fn password(user: &str) -> String {
    format!("password of {user}")
}

pub fn passphrase(user: &str) -> String {
    format!("passphrase of {user}")
}

/// As `DATABASE_URL`, it asks for an empty PostgreSQL database. Unsetting that asks for SQLite.
pub const NEW_POSTGRES: &str = "a new PostgreSQL database";

/// Settings, as `CHANCERY_*` variables.
#[derive(Clone)]
pub struct Builder(Vec<(String, String)>);

pub struct Server {
    pub process: Process,
    pub url: String,
    /// The bridge and vault behind `process`, when that is a web tier alone.
    pub tiers: Option<Tiers>,
    /// The client that calls are made with. Replace it to call over TLS.
    pub http: reqwest::blocking::Client,
    /// On PostgreSQL, starting a clone of these gives a second instance.
    pub settings: Builder,
    dir: TempDir,
}

impl Builder {
    /// Sets `CHANCERY_{name}`.
    pub fn set(self, name: &str, value: impl ToString) -> Self {
        let mut builder = self.unset(name);
        builder.0.push((format!("CHANCERY_{name}"), value.to_string()));
        builder
    }

    /// Sets a variable that is not one of ours.
    pub fn variable(mut self, name: &str, value: impl ToString) -> Self {
        self.0.push((name.to_owned(), value.to_string()));
        self
    }

    pub fn unset(mut self, name: &str) -> Self {
        self.0.retain(|(variable, _)| *variable != format!("CHANCERY_{name}"));
        self
    }

    /// Runs as web tier, bridge and vault, as all do with `CHANCERY_TEST_TRANSPORT=bridge`.
    pub fn over_bridge(self) -> Self {
        self.set("TEST_TRANSPORT", "bridge")
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let setting = self.0.iter().find(|(variable, _)| *variable == format!("CHANCERY_{name}"));
        setting.map(|(_, value)| value.as_str())
    }

    /// Runs as one process in every pass, for a test of what only that has.
    pub fn in_one_process(self) -> Self {
        self.unset("TEST_TRANSPORT")
    }

    pub fn start(mut self) -> Server {
        if self.get("DATABASE_URL") == Some(NEW_POSTGRES) {
            self = self.set("DATABASE_URL", postgres::new_database());
        }
        let dir = tempfile::tempdir().unwrap();
        let (process, url, tiers) = self.launch(dir.path());
        Server { process, url, tiers, http: client_builder().build().unwrap(), settings: self, dir }
    }

    fn launch(&self, dir: &Path) -> (Process, String, Option<Tiers>) {
        let mut command = chancery();
        command.arg("serve").env("CHANCERY_DATA_DIR", dir.join("data")).envs(self.0.clone());
        let split = self.0.contains(&("CHANCERY_TEST_TRANSPORT".into(), "bridge".into()));
        let tiers = split.then(|| Tiers::start(dir, &self.0));
        tiers.iter().for_each(|tiers| tiers.join(&mut command));
        let mut process = Process::spawn(&mut command, dir, "serve");
        let url = process.line_after("Listening on ");
        (process, url, tiers)
    }
}

impl Server {
    /// With the user `admin`, and the cheapest password hash.
    pub fn builder() -> Builder {
        let database = ("CHANCERY_DATABASE_URL".to_owned(), NEW_POSTGRES.to_owned());
        Builder(Vec::from_iter(postgres::is_wanted().then_some(database)))
            .set("TEST_TRANSPORT", std::env::var("CHANCERY_TEST_TRANSPORT").unwrap_or_default())
            .set("LISTEN", "127.0.0.1:0")
            .set("ADMIN_PASSWORD", password("admin"))
            .set("KDF_MEMORY", 8)
            .set("LOG_LEVEL", "debug")
    }

    pub fn start() -> Self {
        Self::builder().start()
    }

    /// With the Ed25519 key `release`, whose key admin is `admin`, and a caller with a token for it.
    pub fn with_token() -> (Self, Client) {
        let server = Self::start();
        let ci = server.ready_to_sign();
        (server, ci)
    }

    pub fn ready_to_sign(&self) -> Client {
        self.add_key("release", "ed25519");
        self.anonymous().bearer(&self.token("admin", "release"))
    }

    /// Kills the server, and starts it on the same data. Its port changes.
    pub fn restart(&mut self) {
        self.process.kill();
        self.tiers = None;
        (self.process, self.url, self.tiers) = self.settings.launch(self.dir.path());
    }

    /// A directory for the test's own files. It also holds the data directory and the logs.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    pub fn data_dir(&self) -> PathBuf {
        self.settings.get("DATA_DIR").map_or_else(|| self.dir().join("data"), PathBuf::from)
    }

    pub fn anonymous(&self) -> Client {
        Client::new(&self.url, self.http.clone())
    }

    pub fn user(&self, name: &str) -> Client {
        self.anonymous().basic(name, &password(name))
    }

    pub fn admin(&self) -> Client {
        self.user("admin")
    }

    pub fn add_user(&self, name: &str) -> Client {
        self.admin().post("/api/v1/users", json!({"name": name, "password": password(name)})).ok();
        self.user(name)
    }

    /// Generates a key whose key admin is `admin`, and returns the armored public key.
    pub fn add_key(&self, name: &str, algorithm: &str) -> String {
        let key = json!({"name": name, "algorithm": algorithm, "passphrase": passphrase("admin")});
        self.admin().post("/api/v1/keys", key).ok();
        self.public_key(name)
    }

    pub fn public_key(&self, name: &str) -> String {
        self.anonymous().get(&format!("/keys/{name}.asc")).ok().text()
    }

    /// `admin` grants a key to a user.
    pub fn grant(&self, key: &str, user: &str, key_admin: bool) {
        let grant = json!({
            "passphrase": passphrase("admin"),
            "new_passphrase": passphrase(user),
            "key_admin": key_admin,
        });
        self.admin().put(&format!("/api/v1/keys/{key}/users/{user}"), grant).ok();
    }

    pub fn token(&self, user: &str, key: &str) -> String {
        let token = json!({"name": "ci", "passphrase": passphrase(user)});
        self.user(user).post(&format!("/api/v1/keys/{key}/tokens"), token).ok().string("token")
    }

    /// Audit rows, newest first. `filter` is a query string.
    pub fn audit(&self, filter: &str) -> Vec<Value> {
        self.admin().get(&format!("/api/v1/audit?limit=1000&{filter}")).items()
    }

    pub fn database(&self) -> Location {
        let url = self.settings.get("DATABASE_URL").map(Into::into);
        Location::new(&self.data_dir(), url.as_ref()).unwrap()
    }

    /// Our binary, with this server's data directory and database: for `audit verify`, `backup`.
    pub fn command(&self) -> std::process::Command {
        let mut command = chancery();
        command.env("CHANCERY_DATA_DIR", self.data_dir());
        command.envs(self.settings.get("DATABASE_URL").map(|url| ("CHANCERY_DATABASE_URL", url)));
        command
    }

    /// Runs SQL behind the server's back: to look, to let time pass, or to tamper.
    pub fn sql(&self, statement: &str) -> Vec<Row> {
        self.sql_each(&[statement.to_owned()])
    }

    /// Runs several statements with foreign keys unchecked, as any writer to the database can.
    pub fn tamper(&self, script: &str) {
        let unchecked = match self.database().engine() {
            Engine::Sqlite => "PRAGMA foreign_keys = OFF",
            Engine::Postgres => "SET session_replication_role = replica",
        };
        let script = AssertSqlSafe(format!("{unchecked}; {script}"));
        self.with_db(async |db| db.script(script).await.unwrap());
    }

    pub fn tables(&self) -> Vec<String> {
        let tables = self.sql(match self.database().engine() {
            Engine::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'table'",
            Engine::Postgres => {
                "SELECT CAST(tablename AS TEXT) AS name FROM pg_tables WHERE schemaname = 'public'"
            }
        });
        tables.iter().map(|row| row.get("name").unwrap()).collect()
    }

    /// Every row of the chosen tables as text, in a fixed order.
    pub fn dump(&self, wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let tables = self.tables().into_iter().filter(|table| wanted(table));
        let queries = tables.map(|table| format!("SELECT * FROM {table}"));
        let rows = self.sql_each(&queries.collect::<Vec<_>>());
        let mut dump: Vec<_> =
            rows.iter().map(|row| format!("{:?}", row.values().unwrap())).collect();
        dump.sort();
        dump
    }

    fn sql_each(&self, statements: &[String]) -> Vec<Row> {
        self.with_db(async |db| {
            let mut rows = Vec::new();
            for statement in statements {
                rows.extend(db.all(AssertSqlSafe(statement.as_str()), Vec::new()).await.unwrap());
            }
            rows
        })
    }

    fn with_db<T>(&self, work: impl AsyncFnOnce(&Db) -> T) -> T {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let db = Db::connect(&self.database()).await.unwrap();
            let result = work(&db).await;
            db.close().await;
            result
        })
    }
}
