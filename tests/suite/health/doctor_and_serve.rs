//! What `doctor` passes, `serve` starts with.

use std::{fs, path::Path, process::Command};

use serde_json::json;

use crate::support::{
    pki::Party,
    port::Port,
    postgres::Postgres,
    process::Process,
    server::passphrase,
    storage::on_sqlite,
    tools::{chancery, fails, succeed},
};

const UNIT: &str = include_str!("../../../deploy/chancery.service");

fn command(name: &str, dir: &Path, arguments: &str) -> Command {
    let mut command = chancery();
    command.arg(name).args(arguments.split_whitespace()).current_dir(dir);
    command.env("CHANCERY_LISTEN", "127.0.0.1:0").env("CHANCERY_KDF_MEMORY", "8");
    command
}

#[track_caller]
fn assert_fault(doctor: &mut Command, cause: &str) {
    let said = fails(1, doctor);
    assert!(said.lines().any(|line| line.starts_with("FAULT") && line.contains(cause)), "{said}");
}

#[track_caller]
fn assert_both_refuse(dir: &Path, arguments: &str, cause: &str) {
    assert_fault(&mut command("doctor", dir, arguments), cause);
    let mut serve = Process::spawn(&mut command("serve", dir, arguments), dir, "serve");
    assert!(!serve.wait().success(), "{arguments}");
}

#[track_caller]
fn assert_both_accept(dir: &Path, arguments: &str) {
    succeed(&mut command("doctor", dir, arguments));
    Process::spawn(&mut command("serve", dir, arguments), dir, "serve").line_after("Listening on ");
}

#[test]
fn every_setting_that_stops_a_start_is_a_fault() {
    let temporary = tempfile::tempdir().unwrap();
    let dir = temporary.path();
    Party::root("CA").server("localhost").write(dir, "tls");
    for file in ["short", "a/spool", "b/audit.key", "c/chancery.db.moved"] {
        fs::create_dir_all(dir.join(file).parent().unwrap()).unwrap();
        fs::write(dir.join(file), "short").unwrap();
    }
    succeed(&mut command("bridge-certs", dir, "certs --host 127.0.0.1"));
    let port = Port::reserve();
    let nobody = format!("127.0.0.1:{}", port.number());
    let tls = "--tls-cert tls.pem --tls-key tls.key";
    let web_tier = format!("--bridge {nobody} --peer-certs certs/web");
    for (arguments, cause) in [
        ("--master-key-file absent", "absent"),
        ("--master-key-file short", "32 random bytes"),
        ("--previous-master-key-file certs", "certs"),
        ("--admin-password-file absent", "absent"),
        ("--admin-password-file short --data-dir new", "too short"),
        // Now there is a database, but still no user.
        ("--admin-password-file short --data-dir new", "too short"),
        ("--data-dir a", "spool"),
        ("--data-dir b", "audit.key"),
        ("--data-dir c", "moved to PostgreSQL"),
        ("--database-url sqlite://absent/chancery.db", "absent"),
        ("--back-end sigul", "--bridge"),
        ("--protocol-listen 127.0.0.1:0", "--tls-cert"),
        (&format!("{tls} --protocol-listen 127.0.0.1:0 --protocol-ca absent"), "absent"),
        (&format!("{tls} --protocol-listen 127.0.0.1:0 --koji absent"), "absent"),
        (&format!("{tls} --protocol-listen {nobody} --listen {nobody}"), "same port"),
        (&format!("{web_tier} --demo"), "--demo"),
    ] {
        assert_both_refuse(dir, arguments, cause);
    }

    let for_sigul = format!("{web_tier} --back-end sigul");
    assert_both_accept(dir, &format!("{for_sigul} --data-dir mirror"));
    assert_both_refuse(dir, "--data-dir mirror", "in front of a Sigul server");
    assert_both_accept(dir, "--data-dir own --demo");
    assert_both_refuse(dir, &format!("{for_sigul} --data-dir own"), "a vault of its own");
    assert_both_accept(dir, "--data-dir own --admin-password-file short");
}

#[test]
fn a_role_must_be_able_to_create_the_tables_and_to_use_them() {
    let (dir, postgres) = (tempfile::tempdir().unwrap(), Postgres::start("", &[]));
    postgres.psql("CREATE ROLE guest LOGIN; CREATE ROLE other LOGIN");
    let url = postgres.new_database();
    let as_role = |role| format!("--database-url {}", url.replace("chancery@", role));
    assert_both_refuse(dir.path(), &as_role("guest@"), "OWNER TO");

    postgres.psql("ALTER DATABASE test0 OWNER TO guest");
    for _ in 0..2 {
        let said = succeed(&mut command("doctor", dir.path(), &as_role("guest@")));
        assert!(said.contains("database is empty"), "{said}");
    }
    assert_both_accept(dir.path(), &as_role("guest@"));
    assert_both_refuse(dir.path(), &as_role("other@"), "OWNER TO");
}

#[test]
fn the_master_key_must_be_the_one_that_the_database_was_used_with() {
    let dir = tempfile::tempdir().unwrap();
    for name in ["right", "wrong"] {
        succeed(&mut command("master-key", dir.path(), &format!("new {name}")));
    }
    let server = on_sqlite().set("MASTER_KEY_FILE", dir.path().join("right").display()).start();
    let doctor = |keys: &str| {
        let mut doctor = command("doctor", dir.path(), keys);
        doctor.env("CHANCERY_DATA_DIR", server.data_dir());
        doctor
    };
    assert!(succeed(&mut doctor("")).contains("none is given"));
    assert_fault(&mut doctor("--master-key-file wrong"), "another master key");

    server.add_key("release", "ed25519");
    let admin = server.admin().passphrase(&passphrase("admin"));
    admin.put("/api/v1/keys/release/unattended", json!({})).ok();
    for keys in ["", "--master-key-file wrong", "--previous-master-key-file right"] {
        assert_fault(&mut doctor(keys), "master key is not given: release");
    }
    succeed(&mut doctor("--master-key-file right"));
    succeed(&mut doctor("--master-key-file wrong --previous-master-key-file right"));
}

#[test]
fn the_data_directory_must_be_the_one_that_the_installed_unit_uses_and_can_write() {
    let temporary = tempfile::tempdir().unwrap();
    let dir = temporary.path();
    let (config, data) = (dir.join("chancery.toml"), dir.join("data"));
    let unit = UNIT.replace("/etc/chancery/chancery.toml", config.to_str().unwrap());
    fs::write(dir.join("chancery.service"), unit).unwrap();
    fs::create_dir(dir.join("chancery.service.d")).unwrap();
    let doctor = |settings: &str, drop_in: &str| {
        fs::write(&config, settings).unwrap();
        let drop_in = format!("[Service]\n{drop_in}\n");
        fs::write(dir.join("chancery.service.d/override.conf"), drop_in).unwrap();
        let mut doctor = command("doctor", dir, "--config chancery.toml");
        doctor.env("SYSTEMD_UNIT_PATH", dir);
        doctor
    };
    let (settings, open) =
        (format!("data_dir = {data:?}"), format!("ReadWritePaths=-{}", dir.display()));
    assert_fault(&mut doctor("", &open), "does not let the server write");
    assert_fault(&mut doctor(&settings, ""), "does not let the server write");
    assert!(!succeed(&mut doctor(&settings, &open)).contains("chancery.service"));

    let overriding = format!("{open}\nEnvironment=\"CHANCERY_DATA_DIR=/var/lib/my keys\"");
    assert_fault(&mut doctor(&settings, &overriding), "uses /var/lib/my keys");
    let secret = format!("{open}\nEnvironment=CHANCERY_MASTER_KEY=hush");
    let said = succeed(&mut doctor(&settings, &secret));
    assert!(said.contains("CHANCERY_MASTER_KEY") && !said.contains("hush"), "{said}");
}
