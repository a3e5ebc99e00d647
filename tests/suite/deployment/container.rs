//! What can be checked of the container without an engine: the compose file, and the image's
//! command, variables and health check, run as they are written by a user who is not root.

use std::{
    fs::{self, Permissions},
    os::unix::{fs::PermissionsExt, process::CommandExt},
    path::Path,
    process::Command,
};

use rustix::process::{Signal, geteuid};

use crate::support::{
    http::{Client, client_builder},
    pki::Party,
    process::Process,
    server::Server,
    tools::{chancery, printed, succeed, tool},
    visitor::{Visitor, between},
};

const DOCKERFILE: &str = include_str!("../../../Dockerfile");

fn instruction(name: &str) -> impl Iterator<Item = &'static str> {
    DOCKERFILE.lines().filter_map(move |line| line.strip_prefix(name)?.strip_prefix(' '))
}

fn words(name: &str) -> Vec<String> {
    let line = instruction(name).next().unwrap();
    serde_json::from_str(&line[line.find('[').unwrap()..]).unwrap()
}

fn compose_config() -> String {
    succeed(tool("docker-compose").arg("config").current_dir(env!("CARGO_MANIFEST_DIR")))
}

/// A command as the container would run it. Only the volume's place and the address differ.
fn contained(root: &Path, config: &str, words: &[String], listen: &str) -> Command {
    let mut command = Command::new(root.join(&words[0]));
    command.args(&words[1..]).env_clear().current_dir(root.join("data"));
    command.envs(instruction("ENV").map(|pair| pair.split_once('=').unwrap()));
    let composed = config.lines().filter_map(|line| line.trim().split_once(": "));
    let composed = composed.filter(|(name, _)| name.starts_with("CHANCERY_"));
    command.envs(composed.map(|(name, value)| (name, value.trim_matches(['\'', '"']))));
    command.env("CHANCERY_DATA_DIR", root.join("data")).env("CHANCERY_LISTEN", listen);
    if geteuid().is_root() {
        command.uid(image_user()).gid(image_user());
    }
    command
}

fn image_user() -> u32 {
    between(instruction("USER").next().unwrap(), "", ":").parse().unwrap()
}

#[test]
fn the_composed_demo_prints_working_credentials_is_healthy_and_survives_a_restart() {
    let config = compose_config();
    assert!(config.contains("127.0.0.1") && config.contains("/data"), "{config}");
    assert_ne!(image_user(), 0);
    let dir = tempfile::tempdir().unwrap();
    let (root, data) = (dir.path(), dir.path().join("data"));
    fs::set_permissions(root, Permissions::from_mode(0o755)).unwrap();
    succeed(tool("cp").arg(env!("CARGO_BIN_EXE_chancery")).arg(root));
    fs::create_dir(&data).unwrap();
    fs::set_permissions(&data, Permissions::from_mode(0o700)).unwrap();
    if geteuid().is_root() {
        std::os::unix::fs::chown(&data, Some(image_user()), Some(image_user())).unwrap();
    }
    let start = || {
        let serve = [words("ENTRYPOINT"), words("CMD")].concat();
        let mut serve = contained(root, &config, &serve, "127.0.0.1:0");
        let mut process = Process::spawn(&mut serve, root, "serve");
        let url = process.line_after("Listening on ");
        (process, url)
    };
    let health = |url: &str| {
        let listen = url.replace("http://127.0.0.1", "0.0.0.0");
        contained(root, &config, &words("HEALTHCHECK"), &listen).output().unwrap()
    };

    let (mut first, url) = start();
    let (password, token) = (first.line_after("Password "), first.line_after("Token "));
    assert_eq!(first.line_after("Portal "), "http://localhost:8080/");
    assert_eq!(printed(&health(&url)), "ready\n");
    first.signal(Signal::TERM);
    let status = first.wait();
    assert!(status.success(), "the server ended with {status}");

    let (_second, url) = start();
    let client = Client::new(&url, client_builder().build().unwrap());
    client.bearer(&token).upload("/sign/data?key=demo", "data").ok();
    let credentials = [("name", "admin"), ("password", &password)];
    Visitor::new(client).submit("/keys", "/login", &credentials).shows("demo");
}

#[test]
fn the_health_check_knows_the_servers_own_certificate_and_fails_without_a_server() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("CA"));
    let (certificate, key) = ca.server("sign.example.org").write(dir.path(), "server");
    let (other, _) = ca.server("sign.example.org").write(dir.path(), "other");
    let tls =
        Server::builder().set("TLS_CERT", certificate.display()).set("TLS_KEY", key.display());
    let server = tls.start();
    let health = |listen: &str, certificate: &Path| {
        let mut command = chancery();
        command
            .args(["health", "--listen", listen, "--tls-cert"])
            .arg(certificate)
            .output()
            .unwrap()
    };
    let listen = server.url.trim_start_matches("https://");
    assert_eq!(printed(&health(listen, &certificate)), "ready\n");
    assert!(printed(&health(listen, &other)).contains("another certificate"));

    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let failed = health(&silent.local_addr().unwrap().to_string(), &certificate);
    assert_eq!(failed.status.code(), Some(1));
    assert!(printed(&failed).contains("does not answer"));
}
