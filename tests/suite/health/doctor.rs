//! `chancery doctor`.

use std::{fs, process::Command};

use crate::support::{
    pki::{Party, Spec},
    signing::key_and_token,
    storage::{on_postgres, on_sqlite},
    tools::{chancery, fails, succeed},
};

fn doctor(mut command: Command) -> Command {
    command.arg("doctor").env("CHANCERY_LISTEN", "127.0.0.1:0");
    command
}

#[test]
fn before_the_first_start_it_finds_no_fault_and_creates_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let said = succeed(doctor(chancery()).current_dir(&dir));
    assert!(said.contains("no database yet"), "{said}");
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 0);
}

#[test]
fn it_names_each_setting_that_would_not_work() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("Server CA"));
    ca.server("localhost").write(&dir, "good");
    ca.issue(Spec::server("localhost").expired()).write(&dir, "expired");
    let run = |arguments: &str| {
        let mut command = doctor(chancery());
        command.current_dir(&dir).args(arguments.split(' '));
        command
    };
    succeed(&mut run("--tls-cert good.pem --tls-key good.key --public-url https://localhost"));
    for (arguments, cause) in [
        ("--tls-cert expired.pem --tls-key expired.key", "expired"),
        ("--tls-cert good.pem --tls-key expired.key", "key"),
        (
            "--tls-cert good.pem --tls-key good.key --public-url https://sign.example",
            "sign.example",
        ),
        ("--client-cert-header x-cert", "--trusted-proxy"),
        ("--data-dir good.pem/data", "not a directory"),
        ("--database-url mysql://localhost/chancery", "postgres://"),
    ] {
        let said = fails(1, &mut run(arguments));
        assert!(
            said.lines().any(|line| line.starts_with("FAULT") && line.contains(cause)),
            "{said}"
        );
    }
}

#[test]
fn beside_a_running_server_it_warns_of_what_could_lose_a_key_or_a_record() {
    let server = on_sqlite().start();
    key_and_token(&server);
    let said = succeed(&mut doctor(server.command()));
    assert!(
        said.contains("up to date") && said.contains("release has no second key admin"),
        "{said}"
    );
    server.add_user("release-manager");
    server.grant("release", "release-manager", true);
    assert!(!succeed(&mut doctor(server.command())).contains("second key admin"));

    let said = fails(1, &mut doctor(on_postgres().start().command()));
    assert!(said.contains("fsync off"), "{said}");
}
