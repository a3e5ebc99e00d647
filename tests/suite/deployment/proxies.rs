//! The shipped nginx and Caddy files, run by nginx and Caddy with the manual's settings. Only their
//! addresses, names and paths are changed.

use std::{fs, net::IpAddr, path::Path, process::Command};

use serde_json::json;
use tempfile::TempDir;

use crate::support::{
    http::{Client, client_builder},
    packages::{Rpm, RpmKeyring},
    pki::Party,
    port::Port,
    process::Process,
    server::{Server, passphrase},
    signing::{DATA, key_and_token},
    tools::{fails, succeed, tool},
};
use crate::trust::site::add;

const NGINX: &str = include_str!("../../../deploy/nginx.conf");
const CADDY: &str = include_str!("../../../deploy/Caddyfile");
const MANUAL: &str = include_str!("../../../docs/proxies.md");
/// The client's address, which is not the proxy's.
const CLIENT: &str = "127.0.0.9";
const CLAIMED: &str = "192.0.2.7";

struct Proxied {
    _proxy: Process,
    server: Server,
    url: String,
    dir: TempDir,
    _port: Port,
}

impl Proxied {
    fn start(file: &str, proxy: fn(&Path, &str) -> Command) -> Self {
        let (dir, port, ca) = (tempfile::tempdir().unwrap(), Port::reserve(), Party::root("CA"));
        let (here, number) = (dir.path().to_str().unwrap(), port.number());
        ca.write(&dir, "ca");
        ca.server("localhost").write(&dir, "chancery");
        let name = format!("localhost:{number}");
        let settings = MANUAL.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
        let config = dir.path().join("chancery.toml");
        fs::write(&config, settings.replace("sign.example.org", &name)).unwrap();
        let builder = Server::builder().set("CONFIG", config.display());
        let server = builder.set("METRICS_FROM", CLAIMED).start();

        let file = [
            ("127.0.0.1:8080", server.url.strip_prefix("http://").unwrap()),
            ("listen 443", &format!("listen 127.0.0.1:{number}")),
            ("[::]:443", &format!("127.0.0.2:{number}")),
            ("sign.example.org {", &format!("{name} {{")),
            ("sign.example.org", "localhost"),
            ("/etc/nginx/tls", here),
            ("/var/log/nginx", here),
            ("/etc/caddy/tls", here),
        ]
        .iter()
        .fold(file.to_owned(), |file, (from, to)| file.replace(from, to));
        let mut command = proxy(dir.path(), &file);
        let proxy = Process::spawn(&mut command, dir.path(), "proxy").listening_on(number);
        Self { _proxy: proxy, server, url: format!("https://{name}"), dir, _port: port }
    }

    fn caller(&self) -> Client {
        let ca = reqwest::Certificate::from_pem(&fs::read(self.dir.path().join("ca.pem")).unwrap());
        let builder = client_builder().tls_certs_only([ca.unwrap()]);
        let builder = builder.local_address(CLIENT.parse::<IpAddr>().unwrap());
        Client::new(&self.url, builder.build().unwrap())
    }

    fn curl(&self, path: &str) -> Command {
        let mut curl = tool("curl");
        curl.args(["-4sS", "--fail-with-body", "--noproxy", "*", "--cacert", "ca.pem"]);
        curl.arg(format!("{}{path}", self.url)).current_dir(&self.dir);
        curl
    }

    fn assert_a_large_package_signs(&self, token: &str) {
        let package = Rpm::named("large").payload(3 << 20).build();
        assert!(package.len() > 2 << 20, "nginx's own limit is 1 MiB");
        fs::write(self.dir.path().join("large.rpm"), &package).unwrap();
        let upload = |token: &str, header: &str| {
            let mut curl = self.curl("/sign/rpm?key=release");
            curl.args(["--data-binary", "@large.rpm", "--oauth2-bearer", token, "-H", header]);
            curl
        };
        let keyring = RpmKeyring::trusting(&self.server.public_key("release"));
        for header in ["Expect:", "Transfer-Encoding: chunked"] {
            succeed(upload(token, header).args(["-o", "signed.rpm"]));
            keyring.assert_accepts_files(&[self.dir.path().join("signed.rpm")]);
        }
    }

    fn assert_no_address_can_be_claimed(&self, token: &str) {
        let allow = |network: &str| {
            let rules = json!({"networks": [network], "passphrase": passphrase("admin")});
            self.server.admin().put("/api/v1/keys/release/rules", rules).ok();
        };
        let honest = self.caller().bearer(token);
        let claiming = |address| honest.header("x-forwarded-for", address);
        let callers = [honest.clone(), claiming(CLAIMED), claiming("192.0.2.7, 127.0.0.1")];
        allow(CLAIMED);
        for caller in &callers {
            caller.upload(DATA, "data").refused(403, "rule_refused");
            caller.get("/metrics").refused(403, "forbidden");
        }
        allow(CLIENT);
        for caller in &callers {
            caller.upload(DATA, "data").ok();
        }
        assert!(fails(22, &mut self.curl("/metrics")).contains("--metrics-from"));
    }

    fn assert_only_its_holder_signs_in_with_a_certificate(&self) {
        let root = Party::root("Users");
        let user = root.client("admin");
        user.write(&self.dir, "user");
        add(&self.server, "client-ca", &root.chain_pem(), json!({"user": "admin"})).ok();
        let path = "/api/v1/certificates";
        succeed(self.curl(path).args(["--cert", "user.pem", "--key", "user.key"]));

        let copy = openssl::base64::encode_block(user.certificate.der());
        self.server.anonymous().header("x-client-cert", &copy).get(path).ok();
        let said = self.caller().header("x-client-cert", &copy).get(path);
        assert!(said.refused(401, "unauthenticated").contains("Send"));
    }

    fn assert_all(&self) {
        let token = key_and_token(&self.server);
        self.assert_a_large_package_signs(&token);
        self.assert_no_address_can_be_claimed(&token);
        self.assert_only_its_holder_signs_in_with_a_certificate();
    }
}

/// One process, so that killing it leaves no worker behind.
fn nginx(dir: &Path, site: &str) -> Command {
    let kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
    let paths = kinds.map(|kind| format!("{kind}_temp_path {kind};")).concat();
    let main = format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}\n\
         http {{ access_log off; {paths}\n{site} }}"
    );
    fs::write(dir.join("nginx.conf"), main).unwrap();
    let mut nginx = tool("nginx");
    nginx.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(dir);
    nginx
}

fn caddy(dir: &Path, site: &str) -> Command {
    let main = format!("{{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\n}}\n{site}");
    fs::write(dir.join("Caddyfile"), main).unwrap();
    let mut caddy = tool("caddy");
    caddy.args(["run", "--config", "Caddyfile"]).current_dir(dir).env_clear().env("HOME", dir);
    caddy
}

#[test]
fn through_nginx_a_package_signs_and_nothing_can_be_forged() {
    let site = Proxied::start(NGINX, nginx);
    site.assert_all();
    site.caller().get("/setup?code=hush");
    site.caller().get("/healthz").ok();
    let log = fs::read_to_string(site.dir.path().join("chancery.log")).unwrap();
    assert!(log.contains("/setup") && !log.contains("hush"), "{log}");
}

#[test]
fn through_caddy_a_package_signs_and_nothing_can_be_forged() {
    Proxied::start(CADDY, caddy).assert_all();
}

#[test]
fn an_nginx_that_only_passes_requests_on_is_warned_of_and_gets_no_metrics() {
    let is_kept = |line: &&str| !line.contains("proxy_") || line.contains("proxy_pass");
    let site = Proxied::start(&Vec::from_iter(NGINX.lines().filter(is_kept)).join("\n"), nginx);
    for _ in 0..3 {
        let said = site.caller().get("/metrics").refused(403, "forbidden");
        assert!(said.contains("X-Forwarded-For"), "{said}");
    }
    assert_eq!(site.server.process.log().matches("proxy_set_header X-Forwarded-For").count(), 1);
}
