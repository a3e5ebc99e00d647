//! The binary under test, serving on loopback with its audit log on, an RSA-4096 key and a token.

use std::{
    env,
    fs::{self, File},
    net::{SocketAddr, TcpListener},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use reqwest::{
    Method,
    blocking::{Client, RequestBuilder},
};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{
    http::with,
    packages::RpmKeyring,
    scratch,
    tools::{self, tool},
};

pub const KEY: &str = "release";
pub const PASSWORD: &str = "the admin's password";
pub const PASSPHRASE: &str = "the admin's passphrase";

pub struct Server {
    pub address: SocketAddr,
    pub token: String,
    pub directory: TempDir,
    process: Child,
    /// Keeps no connection, so that each request pays for its own, as a CI job's does.
    http: Client,
}

/// A command for the binary under test.
pub fn chancery() -> Command {
    env::var_os("CHANCERY_BENCH_BINARY").map_or_else(tools::chancery, Command::new)
}

pub fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

impl Server {
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// Starts `chancery serve` with further arguments.
    pub fn start_with(arguments: &[&str]) -> Self {
        Self::start_as(chancery(), arguments, json!({}))
    }

    /// The same from a command that has further variables, and with further fields for the key.
    pub fn start_as(mut command: Command, arguments: &[&str], key: Value) -> Self {
        let (directory, address) = (scratch(), free_address());
        let log = File::create(directory.path().join("log")).unwrap();
        command.args(["serve", "--listen", &address.to_string(), "--data-dir"]);
        command.arg(directory.path().join("data")).args(arguments);
        command.env("CHANCERY_ADMIN_PASSWORD", PASSWORD).stdout(Stdio::null()).stderr(log);
        let http = Client::builder().no_proxy().pool_max_idle_per_host(0).timeout(None);
        let (process, http) = (command.spawn().unwrap(), http.build().unwrap());
        let mut server = Self { address, token: String::new(), directory, process, http };
        server.wait_until_ready();
        let key = with(key, json!({"name": KEY, "passphrase": PASSPHRASE}));
        server.admin(Method::POST, "/api/v1/keys", &key);
        server.token = server.new_token("bench");
        server
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, self.url(path))
    }

    /// Calls the administration API as `admin`. The call must succeed.
    pub fn admin(&self, method: Method, path: &str, body: &Value) -> Value {
        let request = self.request(method, path).basic_auth("admin", Some(PASSWORD));
        let reply = request.json(body).send().unwrap();
        assert!(reply.status().is_success(), "{path}: {}", reply.text().unwrap());
        reply.json().unwrap_or_default()
    }

    pub fn new_token(&self, name: &str) -> String {
        let body = json!({"name": name, "passphrase": PASSPHRASE});
        let reply = self.admin(Method::POST, &format!("/api/v1/keys/{KEY}/tokens"), &body);
        reply["token"].as_str().unwrap().to_owned()
    }

    /// One package through `POST /sign/rpm`, on a new connection.
    pub fn sign(&self, token: &str, package: &[u8]) -> Vec<u8> {
        let request = self.request(Method::POST, &format!("/sign/rpm?key={KEY}"));
        let reply = request.bearer_auth(token).body(package.to_vec()).send().unwrap();
        reply.error_for_status().unwrap().bytes().unwrap().into()
    }

    /// curl, streaming a package to `POST /sign/rpm`. The reply goes to its standard output.
    pub fn curl(&self, package: &Path) -> Command {
        let mut command = tool("curl");
        command.args(["--silent", "--show-error", "--fail", "--noproxy", "*", "-X", "POST"]);
        command.arg("-H").arg(format!("Authorization: Bearer {}", self.token));
        command.arg("-T").arg(package).arg(self.url(&format!("/sign/rpm?key={KEY}")));
        command
    }

    /// `chancery sign rpm` on a file or a directory.
    pub fn client(&self, path: &Path) -> Command {
        self.client_for("rpm", path)
    }

    /// The same for another kind.
    pub fn client_for(&self, kind: &str, path: &Path) -> Command {
        let mut command = chancery();
        command.args(["sign", kind, "--key", KEY]).arg(path);
        command.env("CHANCERY_URL", self.url("")).env("CHANCERY_TOKEN", &self.token);
        command
    }

    pub fn public_key(&self) -> String {
        self.request(Method::GET, &format!("/keys/{KEY}.asc")).send().unwrap().text().unwrap()
    }

    pub fn keyring(&self) -> RpmKeyring {
        RpmKeyring::trusting(&self.public_key())
    }

    /// The most MiB that the server held during some work, above what it held before.
    pub fn memory_growth(&self, work: impl FnOnce()) -> f64 {
        let id = self.process.id();
        fs::write(format!("/proc/{id}/clear_refs"), "5").unwrap();
        let idle = peak_memory(id).unwrap();
        work();
        peak_memory(id).unwrap() - idle
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// The processor time that the server has used so far.
    pub fn cpu_seconds(&self) -> f64 {
        cpu_seconds(&self.process.id().to_string(), 11)
    }

    fn wait_until_ready(&mut self) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while !self.request(Method::GET, "/readyz").send().is_ok_and(|r| r.status().is_success()) {
            if self.process.try_wait().unwrap().is_some() || Instant::now() > deadline {
                let log = fs::read_to_string(self.directory.path().join("log")).unwrap();
                panic!("the server did not start:\n{log}");
            }
            thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The most MiB that a process has held so far. `None` once it has ended.
pub fn peak_memory(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1024.0)
}

/// The processor time of all the commands that have ended so far.
pub fn commands_cpu_seconds() -> f64 {
    cpu_seconds("self", 13)
}

/// User and system time are neighbours in `/proc/PID/stat`, in hundredths of a second.
fn cpu_seconds(process: &str, field_after_name: usize) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let fields = stat.rsplit_once(") ").unwrap().1.split(' ').skip(field_after_name).take(2);
    fields.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / 100.0
}
