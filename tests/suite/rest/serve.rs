//! Starting the server: its first run, its settings and HTTPS.

use std::fs;

use serde_json::json;

use crate::support::{
    packages::{RpmKeyring, sample_rpm},
    pki::Party,
    process::Process,
    server::{Server, password},
    tools::{chancery, printed, succeed, tool},
};

/// Runs `serve` with arguments that it must refuse as wrong usage, and returns the message.
fn usage_error(arguments: &[&str]) -> String {
    let dir = tempfile::tempdir().unwrap();
    let output = chancery().current_dir(&dir).arg("serve").args(arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(2), "{}", printed(&output));
    printed(&output)
}

#[test]
fn the_demo_prints_a_curl_line_that_signs_a_package() {
    let dir = tempfile::tempdir().unwrap();
    let mut serve = chancery();
    serve.current_dir(&dir).args(["serve", "--demo", "--listen", "127.0.0.1:0"]);
    let mut demo = Process::spawn(&mut serve, dir.path(), "demo");
    let line = format!("curl {}", demo.line_after("curl "));
    fs::write(dir.path().join("package.rpm"), sample_rpm()).unwrap();
    succeed(tool("sh").current_dir(&dir).args(["-c", &line]));
    let key = succeed(tool("curl").arg("-sS").arg(demo.line_after("Public key ")));
    RpmKeyring::trusting(&key).assert_accepts(&fs::read(dir.path().join("signed.rpm")).unwrap());
    for secret in ["Password ", "Passphrase ", "Token "] {
        let secret = demo.line_after(secret);
        assert!(!demo.log().contains(&secret));
    }

    demo.kill();
    Process::spawn(&mut serve, dir.path(), "demo").line_after("This vault is set up already");
}

#[test]
fn without_a_password_a_one_time_link_makes_the_first_admin() {
    let dir = tempfile::tempdir().unwrap();
    let mut serve = chancery();
    serve.current_dir(&dir).args(["serve", "--listen", "127.0.0.1:0", "--kdf-memory", "8"]);
    let mut process = Process::spawn(&mut serve, dir.path(), "serve");
    let url = process.line_after("Listening on ");
    let code = process.line_after(&format!("{url}/setup?code="));
    let http = crate::support::http::client_builder().build().unwrap();
    let anonymous = crate::support::http::Client::new(&url, http);
    let set_up = |code: &str| {
        anonymous
            .post("/api/v1/setup", json!({"code": code, "name": "root", "password": "long enough"}))
    };
    set_up(&format!("{}{}", &code[..code.len() - 16], "0".repeat(16)))
        .refused(401, "unauthenticated");
    set_up(&code).ok();
    set_up(&code).refused(401, "unauthenticated");
    anonymous.basic("root", "long enough").get("/api/v1/users").ok();
    assert!(!process.log().contains(&code));
}

#[test]
fn a_password_file_works_however_it_was_saved() {
    let text = password("admin");
    let utf16 = format!("\u{feff}{text}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [format!("{text}\n").into_bytes(), format!("\u{feff}{text}\r\n").into(), utf16] {
        let file = crate::support::packages::file_with(&saved);
        let builder = Server::builder().unset("ADMIN_PASSWORD");
        let server = builder.set("ADMIN_PASSWORD_FILE", file.path().display()).start();
        server.admin().get("/api/v1/users").ok();
    }
}

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let dir = tempfile::tempdir().unwrap();
    let file =
        "\u{feff}listen = \"127.0.0.2:0\"\r\ndata_dir = \"from-file\"\r\nlog-format = \"json\"\r\n";
    fs::write(dir.path().join("chancery.toml"), file).unwrap();
    let listening = |variable: Option<&str>, flag: Option<&str>| {
        let mut serve = chancery();
        serve.current_dir(&dir).args(["serve", "--config", "chancery.toml"]);
        serve.envs(variable.map(|address| ("CHANCERY_LISTEN", address)));
        serve.args(flag.map(|address| format!("--listen={address}")));
        Process::spawn(&mut serve, dir.path(), "serve").line_after("Listening on http://")
    };
    assert!(listening(None, None).starts_with("127.0.0.2:"));
    assert!(listening(Some("127.0.0.3:0"), None).starts_with("127.0.0.3:"));
    assert!(listening(Some("127.0.0.3:0"), Some("127.0.0.4:0")).starts_with("127.0.0.4:"));
    assert!(dir.path().join("from-file/chancery.db").exists());
}

#[test]
fn wrong_settings_are_named() {
    let with_file = |text: &str| {
        let file = crate::support::packages::file_with(text.as_bytes());
        usage_error(&["--config", file.path().to_str().unwrap()])
    };
    assert!(with_file("lisen = \"127.0.0.1:0\"").contains("unknown key \"lisen\""));
    assert!(with_file("max_upload = \"lots\"").contains("500MiB"));
    let broken = with_file("\ndatabase_url = \"postgres://user:hunter2@host/db");
    assert!(broken.contains("line 2") && !broken.contains("hunter2"), "{broken}");
    assert!(usage_error(&["--listen", "0.0.0.0:0"]).contains("--allow-plain-http"));
    assert!(usage_error(&["--tls-key", "key.pem"]).contains("--tls-cert"));
}

#[test]
fn https_serves_curl() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("Test CA"));
    let (cert, key) = ca.server("localhost").write(dir.path(), "server");
    let server =
        Server::builder().set("TLS_CERT", cert.display()).set("TLS_KEY", key.display()).start();
    assert!(server.url.starts_with("https://"));
    let mut curl = tool("curl");
    curl.args(["-sSi", "--cacert"]).arg(ca.write(dir.path(), "ca").0);
    let reply = succeed(curl.arg(format!("{}/readyz", server.url)));
    assert!(reply.starts_with("HTTP/1.1 200") && reply.contains("strict-transport-security"));
}

#[test]
fn the_log_is_json_on_request_and_carries_the_request_id() {
    let server = Server::builder().set("LOG_FORMAT", "json").start();
    let id = server.anonymous().get("/api/v1/users").string("request_id");
    let log = server.process.log();
    let line = log.lines().find(|line| line.contains(&id)).unwrap();
    let line: serde_json::Value = serde_json::from_str(line).unwrap();
    assert_eq!((&line["status"], &line["route"]), (&json!(401), &json!("/api/v1/users")));
}

#[test]
fn readyz_says_when_the_database_cannot_serve() {
    let server = Server::start();
    server.anonymous().get("/readyz").ok();
    server.sql("ALTER TABLE users RENAME TO elsewhere");
    server.anonymous().get("/readyz").refused(503, "unavailable");
    server.anonymous().get("/healthz").ok();
}
