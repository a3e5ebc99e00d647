//! What each release left in `tests/releases` must work for ever: its data directory, its backup,
//! its HSM and its API. `docs/upgrades.md` says how to write this release's.

use std::{
    env, fs,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use chancery::formats::{module, x509::Chain};
use rustix::process::Signal;
use serde_json::{Value, json};

use super::openapi;
use crate::hsm::with_hsm;
use crate::support::{
    hsm::{PIN, SoftHsm},
    http::with,
    modules::sample_module,
    packages::{RpmKeyring, sample_rpm},
    postgres,
    server::{Builder, passphrase},
    signing::{assert_log_is_sound, assert_signs},
    storage::on_sqlite,
    tools::{chancery, succeed},
};

const BACKUP_PASSPHRASE: (&str, &str) = ("CHANCERY_BACKUP_PASSPHRASE", "passphrase of the backup");
const KEYS: [&str; 4] = ["rsa2048", "ed25519", "nistp256", "mldsa65-ed25519"];

static RELEASES: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases");
    let this = all.join(env!("CARGO_PKG_VERSION"));
    if env::var_os("CHANCERY_WRITE_RELEASE").is_some() {
        write_release(&this);
    }
    assert!(this.exists(), "{} is missing; see docs/upgrades.md", this.display());
    fs::read_dir(all).unwrap().map(|release| release.unwrap().path()).collect()
});

#[test]
fn the_data_directory_of_every_release_opens_and_signs() {
    for release in &*RELEASES {
        let dir = tempfile::tempdir().unwrap();
        copy_files(&release.join("data"), dir.path());
        assert_works(on_sqlite().set("DATA_DIR", dir.path().display()), release);
    }
}

#[test]
fn the_backup_of_every_release_restores_into_postgresql_and_signs() {
    for release in &*RELEASES {
        let (dir, url) = (tempfile::tempdir().unwrap(), postgres::new_database());
        let mut restore = chancery();
        restore.arg("restore").arg(release.join("backup.pgp")).arg("--data-dir").arg(dir.path());
        succeed(restore.envs([BACKUP_PASSPHRASE, ("CHANCERY_DATABASE_URL", &url)]));
        let settings = on_sqlite().set("DATA_DIR", dir.path().display()).set("DATABASE_URL", url);
        assert_works(settings, release);
    }
}

#[test]
fn the_api_of_every_release_is_still_served() {
    for release in &*RELEASES {
        let broken =
            openapi::breaks(&read(&release.join("openapi.json")), chancery::web::api::document());
        assert!(broken.is_empty(), "since {}: {broken:#?}", release.display());
    }
}

fn assert_works(settings: Builder, release: &Path) {
    let hsm = SoftHsm::new();
    if release.join("softhsm").exists() {
        fs::remove_dir_all(hsm.token_dir()).unwrap();
        let token = hsm.dir().join("tokens/of-the-release");
        fs::create_dir(&token).unwrap();
        copy_files(&release.join("softhsm"), &token);
    }
    let server = &with_hsm(settings, &hsm, &SoftHsm::module()).start();
    let keys = read(&release.join("keys.json"));
    for (name, key) in keys.as_object().unwrap() {
        let (token, public_key) = (key["token"].as_str().unwrap(), key["public"].as_str().unwrap());
        let ci = server.anonymous().bearer(token);
        if let Ok(chain) = Chain::from_pem(public_key.as_bytes()) {
            assert_eq!(ci.get(&format!("/keys/{name}.crt")).text(), public_key);
            let signed = ci.upload(&format!("/sign/module?key={name}"), sample_module()).ok().body;
            module::verify(signed.as_slice(), &chain).unwrap();
            continue;
        }
        assert_eq!(server.public_key(name), public_key);
        if name == "release" {
            assert_signs(&ci, public_key);
            assert_signs(&server.user("builder").passphrase(&passphrase("builder")), public_key);
            let package = ci.upload("/sign/rpm?key=release", sample_rpm()).ok().body;
            RpmKeyring::trusting(public_key).assert_accepts(&package);
        } else {
            ci.upload(&format!("/sign/text?key={name}"), "text\n").ok();
        }
    }
    assert_log_is_sound(server);
}

fn write_release(release: &Path) {
    let hsm = SoftHsm::new();
    let mut server = with_hsm(on_sqlite(), &hsm, &SoftHsm::module()).start();
    server.add_user("builder");
    let names = KEYS.map(|algorithm| if algorithm == "rsa2048" { "release" } else { algorithm });
    names.iter().zip(KEYS).for_each(|(name, algorithm)| drop(server.add_key(name, algorithm)));
    let successor = json!({
        "name": "in-an-hsm", "hsm": "main", "hsm_pin": PIN,
        "passphrase": passphrase("admin"), "new_passphrase": passphrase("admin"),
    });
    server.admin().post("/api/v1/keys/ed25519/successor", successor).ok();
    let x509 =
        json!({"format": "x509", "algorithm": "nistp256", "passphrase": passphrase("admin")});
    let in_hsm = json!({"name": "x509-in-an-hsm", "hsm": "main", "hsm_pin": PIN});
    for key in [json!({"name": "x509"}), in_hsm] {
        server.admin().post("/api/v1/keys", with(x509.clone(), key)).ok();
    }
    let mut keys = json!({});
    for name in names.into_iter().chain(["in-an-hsm", "x509", "x509-in-an-hsm"]) {
        let (end, kind) =
            if name.starts_with("x509") { ("crt", "module") } else { ("asc", "data") };
        let public = server.anonymous().get(&format!("/keys/{name}.{end}")).ok().text();
        server.grant(name, "builder", false);
        let token =
            json!({"name": "ci", "passphrase": passphrase("builder"), "expires": "9000-01-01"});
        let token = server.user("builder").post(&format!("/api/v1/keys/{name}/tokens"), token);
        let token = token.ok().string("token");
        server
            .anonymous()
            .bearer(&token)
            .upload(&format!("/sign/{kind}?key={name}"), sample_module())
            .ok();
        keys[name] = json!({"token": token, "public": public});
    }
    server.admin().get("/api/v1/audit/checkpoint").ok();
    server.process.signal(Signal::TERM);
    assert!(server.process.wait().success());
    server.sql("VACUUM");

    let _ = fs::remove_dir_all(release);
    fs::create_dir_all(release.join("data")).unwrap();
    copy_files(&server.data_dir(), &release.join("data"));
    fs::create_dir(release.join("softhsm")).unwrap();
    copy_files(&hsm.token_dir(), &release.join("softhsm"));
    succeed(
        server.command().envs([BACKUP_PASSPHRASE]).arg("backup").arg(release.join("backup.pgp")),
    );
    for (file, json) in [("keys.json", &keys), ("openapi.json", chancery::web::api::document())] {
        fs::write(release.join(file), format!("{json:#}\n")).unwrap();
    }
}

pub(super) fn copy_files(from: &Path, to: &Path) {
    for file in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if file.path().is_file() {
            fs::copy(file.path(), to.join(file.file_name())).unwrap();
        }
    }
}

fn read(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}
