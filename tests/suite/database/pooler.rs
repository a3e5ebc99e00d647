//! PostgreSQL behind PgBouncer.

use std::{
    fs,
    os::unix::{fs::PermissionsExt, process::CommandExt},
};

use tempfile::TempDir;

use crate::support::{
    port::Port,
    postgres::{self, NOBODY},
    process::Process,
    signing::{assert_log_is_sound, assert_signs, key_and_token},
    storage::on_sqlite,
    tools::{chancery, fails, printed, tool},
};

/// Gives a URL through PgBouncer, which has its stock settings but for these and its addresses.
fn pooled(settings: &str) -> (String, (Process, Port, TempDir)) {
    let direct: url::Url = postgres::new_database().parse().unwrap();
    let (dir, port) = (tempfile::tempdir_in("/tmp").unwrap(), Port::reserve());
    let ini = format!(
        "[databases]\n* = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
         listen_port = {}\nunix_socket_dir =\nauth_file = users\n{settings}\n",
        direct.port().unwrap(),
        port.number()
    );
    for (name, text) in [("pgbouncer.ini", ini.as_str()), ("users", "\"chancery\" \"hush\"\n")] {
        fs::write(dir.path().join(name), text).unwrap();
        fs::set_permissions(dir.path().join(name), PermissionsExt::from_mode(0o644)).unwrap();
    }
    fs::set_permissions(&dir, PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = tool("pgbouncer");
    command.arg("pgbouncer.ini").current_dir(&dir);
    if rustix::process::geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    let process = Process::spawn(&mut command, dir.path(), "pgbouncer").listening_on(port.number());
    let url = format!("postgres://chancery:hush@127.0.0.1:{}{}", port.number(), direct.path());
    (url, (process, port, dir))
}

#[test]
fn it_signs_through_pgbouncer_as_that_comes_and_again_on_the_sessions_that_it_left() {
    let (url, _running) = pooled("");
    let mut server = on_sqlite().set("DATABASE_URL", url).start();
    let token = key_and_token(&server);
    assert_signs(&server.anonymous().bearer(&token), &server.public_key("release"));
    server.restart();
    assert_signs(&server.anonymous().bearer(&token), &server.public_key("release"));
    assert_log_is_sound(&server);
    let said = server.command().args(["doctor", "--listen", "127.0.0.1:0"]).output().unwrap();
    let said = printed(&said);
    assert!(said.contains("up to date") && !said.contains("pooler"), "{said}");
}

#[test]
fn doctor_finds_a_pooler_in_transaction_mode() {
    let (url, (_process, _port, dir)) = pooled("pool_mode = transaction");
    let mut doctor = chancery();
    doctor.args(["doctor", "--listen", "127.0.0.1:0"]).current_dir(&dir);
    assert!(fails(1, doctor.env("CHANCERY_DATABASE_URL", url)).contains("session mode"));
}
