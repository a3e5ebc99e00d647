//! Sends every route that takes a body its worst input at the size limit, from several callers at
//! once, to a server with 1 GiB of memory. Another caller signs meanwhile. The benchmark runs this too.

use std::{
    fs,
    path::Path,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use bytes::Bytes;
use reqwest::{
    blocking::{Client, RequestBuilder},
    redirect::Policy,
};
use serde_json::{Value, json};

use super::{process::Process, tools::tool};

const CALLERS: usize = 3;
const MIB: usize = 1 << 20;
const UPLOAD_LIMIT: usize = 64 * MIB;
const SECRET: &str = "password and passphrase";
const MULTIPART: &str = "multipart/form-data; boundary=boundary";

pub struct Overload {
    process: Process,
    url: String,
    http: Client,
    bystander: String,
}

pub struct Outcome {
    pub peak_mib: f64,
    /// Of the other caller's signatures, in seconds.
    pub latencies: Vec<f64>,
}

struct Caller {
    token: String,
    name: String,
    cookie: String,
    csrf: String,
}

/// A path, the status that it must end in, and the body: a file, or a form's fields and its file.
type Input = (&'static str, u16, Option<&'static str>, Bytes);

impl Overload {
    /// A spool budget stands in for a small disk, which only root could mount.
    pub fn start(chancery: &Command, dir: &Path, algorithm: &str) -> Self {
        let mut serve = tool("prlimit");
        serve.arg(format!("--data={}", 1 << 30)).arg(chancery.get_program()).env_clear();
        serve.args(["serve", "--listen", "127.0.0.1:0", "--log-level", "warn"]);
        serve.args(["--max-spool", "512MiB", "--max-upload", &UPLOAD_LIMIT.to_string()]);
        serve.env("CHANCERY_DATA_DIR", dir.join("data")).env("CHANCERY_ADMIN_PASSWORD", SECRET);
        let mut process = Process::spawn(&mut serve, dir, "serve");
        let url = process.line_after("Listening on ");
        chancery::cli::install_tls_provider();
        let http = Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::none());
        let http = http.pool_max_idle_per_host(0).timeout(Duration::from_secs(600));
        let mut site = Self { process, url, http: http.build().unwrap(), bystander: String::new() };
        let key = json!({"name": "release", "algorithm": algorithm, "passphrase": SECRET});
        site.call("admin", site.post("/api/v1/keys").json(&key));
        site.bystander = site.token("admin");
        site
    }

    /// How long one small signature takes. Anything but a signature is a failure.
    pub fn time_a_signature(&self) -> f64 {
        let request = self.post("/sign/data?key=release").bearer_auth(&self.bystander).body("x");
        let started = Instant::now();
        let reply = request.send().unwrap_or_else(|e| panic!("{e}:\n{}", self.process.log()));
        let (status, body) = (reply.status(), reply.text().unwrap());
        assert_eq!(status, 200, "{body}");
        started.elapsed().as_secs_f64()
    }

    /// `package` has headers at the limit.
    pub fn run(&self, package: Vec<u8>) -> Outcome {
        let callers: Vec<_> = (0..CALLERS).map(|nth| self.caller(format!("user{nth}"))).collect();
        let (inputs, mut latencies) = (inputs(package), Vec::new());
        thread::scope(|threads| {
            let inputs = &inputs;
            // Each starts at another route, and has two requests under way.
            let senders = Vec::from_iter((0..2 * CALLERS).map(|nth| {
                let (caller, half) = (&callers[nth / 2], inputs.iter().skip(nth % 2).step_by(2));
                let own = half.clone().cycle().skip(nth / 2).take(half.count());
                threads.spawn(move || own.for_each(|input| self.send(caller, input)))
            }));
            while !senders.iter().all(|sender| sender.is_finished()) {
                latencies.push(self.time_a_signature());
                thread::sleep(Duration::from_millis(50));
            }
        });
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        let peak_mib = peak.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0;
        Outcome { peak_mib, latencies }
    }

    /// A caller who is told that the server is busy tries again.
    fn send(&self, caller: &Caller, (path, expected, fields, file): &Input) {
        let in_portal = ["/sign", "/verify", "/users/new", "/keys/import"].contains(path);
        let mut request = match *path {
            _ if in_portal => self.post(path).header("cookie", &caller.cookie),
            "/api/v1/setup" | "/login" => self.post(path),
            _ if path.starts_with("/sign/") => self.post(path).bearer_auth(&caller.token),
            _ => self.post(path).basic_auth(&caller.name, Some(SECRET)),
        };
        request = match fields {
            None if in_portal => {
                request.body([format!("_csrf={}&", caller.csrf).as_bytes(), file].concat())
            }
            None => request.body(file.clone()),
            Some(fields) => {
                let form = multipart(&format!("_csrf={}&{fields}", caller.csrf), file);
                request.header("content-type", MULTIPART).body(form)
            }
        };
        for _ in 0..300 {
            let mut reply = request.try_clone().unwrap().send().unwrap();
            if reply.status() != 429 {
                assert_eq!(reply.status(), *expected, "{path}: {:.900}", reply.text().unwrap());
                reply.copy_to(&mut std::io::sink()).unwrap();
                return;
            }
            thread::sleep(Duration::from_secs(1));
        }
        panic!("{path} was never served");
    }

    fn caller(&self, name: String) -> Caller {
        let user = json!({"name": name, "password": SECRET, "admin": true});
        self.call("admin", self.post("/api/v1/users").json(&user));
        let grant = self.http.put(format!("{}/api/v1/keys/release/users/{name}", self.url));
        self.call("admin", grant.json(&json!({"passphrase": SECRET, "new_passphrase": SECRET})));
        let (cookie, csrf) = self.page("/login", "");
        let form = [("name", &*name), ("password", SECRET), ("_csrf", &csrf)];
        let signed_in = self.post("/login").header("cookie", cookie).form(&form).send().unwrap();
        let cookie = cookies(&signed_in);
        Caller { token: self.token(&name), csrf: self.page("/sign", &cookie).1, cookie, name }
    }

    /// The cookies that a page sets, and its forms' token.
    fn page(&self, path: &str, cookie: &str) -> (String, String) {
        let page = self.http.get(format!("{}{path}", self.url)).header("cookie", cookie);
        let page = page.send().unwrap();
        let (cookies, html) = (cookies(&page), page.text().unwrap());
        (cookies, html.split_once("name=\"_csrf\" value=\"").unwrap().1[..64].to_owned())
    }

    fn token(&self, user: &str) -> String {
        let token = json!({"name": "ci", "passphrase": SECRET});
        let reply = self.call(user, self.post("/api/v1/keys/release/tokens").json(&token));
        reply["token"].as_str().unwrap().to_owned()
    }

    fn call(&self, user: &str, request: RequestBuilder) -> Value {
        let reply = request.basic_auth(user, Some(SECRET)).send().unwrap();
        reply.error_for_status().unwrap().json().unwrap()
    }

    fn post(&self, path: &str) -> RequestBuilder {
        self.http.post(format!("{}{path}", self.url))
    }
}

fn inputs(package: Vec<u8>) -> Vec<Input> {
    let package = Bytes::from(package);
    let headers = package.slice(..chancery::rpm::Head::wanted(&package).unwrap());
    // Each of its lines is escaped, so the reply is the larger.
    let text = Bytes::from("-\n".repeat(16 * MIB));
    let blank = "\n".repeat(UPLOAD_LIMIT - MIB);
    let flood = Bytes::from(format!(
        "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nx\n\
         -----BEGIN PGP SIGNATURE-----\n{blank}-----END PGP SIGNATURE-----\n"
    ));
    let data = Bytes::from(vec![0; UPLOAD_LIMIT]);
    let numbers = Bytes::from(format!("{{\"x\":[{}0]}}", "0,".repeat(MIB / 2 - 8)));
    let fields = Bytes::from("a&".repeat(MIB - 64));
    let armor = |label: &str, lines| {
        format!("-----BEGIN {label}-----\n{}-----END {label}-----\n", "\n".repeat(lines))
    };
    let key = armor("PGP PRIVATE KEY BLOCK", MIB / 2 - 512);
    let key_json = json!({"name": "new", "passphrase": SECRET, "secret_key": key}).to_string();
    let key_form = armor("PGP PRIVATE KEY BLOCK", 2 * MIB - 512);
    let key_form =
        format!("name=new&passphrase={SECRET}&passphrase_again={SECRET}&secret_key={key_form}");
    let chain = json!({"pem": armor("CERTIFICATE", MIB / 2 - 512)}).to_string();
    vec![
        ("/sign/text?key=release", 200, None, text.clone()),
        ("/sign/rpm?key=release", 200, None, package.clone()),
        ("/api/v1/verify", 422, None, flood.clone()),
        ("/sign/rpm-header?key=release", 200, None, headers),
        (
            "/sign",
            200,
            Some("key=release&kind=rpm&passphrase=password and passphrase"),
            package.clone(),
        ),
        ("/sign", 200, Some("key=release&kind=text&passphrase=password and passphrase"), text),
        ("/api/v1/verify", 200, None, package),
        ("/verify", 422, Some("signature="), flood),
        ("/sign/data?key=release", 200, Some("unused="), data),
        ("/api/v1/keys/release/tokens", 422, None, numbers.clone()),
        ("/api/v1/setup", 422, None, numbers),
        ("/api/v1/keys", 422, None, key_json.into()),
        ("/keys/import", 422, None, key_form.into()),
        ("/api/v1/certificates/check", 422, None, chain.into()),
        ("/users/new", 413, None, fields.clone()),
        ("/login", 413, None, fields.slice(..32 * 1024)),
    ]
}

fn multipart(fields: &str, file: &[u8]) -> Vec<u8> {
    let part = |name: &str| format!("--boundary\r\nContent-Disposition: form-data; {name}\r\n\r\n");
    let fields = fields.split('&').map(|field| field.split_once('=').unwrap());
    let fields = fields.map(|(name, value)| part(&format!("name=\"{name}\"")) + value + "\r\n");
    let start = String::from_iter(fields) + &part("name=\"file\"; filename=\"input\"");
    [start.as_bytes(), file, b"\r\n--boundary--\r\n"].concat()
}

fn cookies(reply: &reqwest::blocking::Response) -> String {
    let lines = reply.headers().get_all("set-cookie").iter();
    Vec::from_iter(lines.map(|line| line.to_str().unwrap().split(';').next().unwrap())).join("; ")
}
