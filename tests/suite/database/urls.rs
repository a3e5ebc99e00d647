//! psql is the judge of a database URL. `urls.txt` is the table. `CHANCERY_TEST_PSQL` names another
//! psql to ask, such as a newer one.

use std::{
    env, fs,
    net::TcpListener,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use chancery::vault::db::{Db, Location};
use openssl::symm::Cipher;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::{prelude::*, test_runner::TestRunner};

use crate::support::{
    pki::{Party, Spec},
    port::Port,
    postgres::{Postgres, program},
    process::eventually,
    signing::{assert_log_is_sound, key_and_token, sign},
    storage::on_sqlite,
    tools::{chancery, printed, seeded, succeed},
};

const TABLE: &str = include_str!("urls.txt");
const RULES: &str = "local all chancery trust\nhost all chancery all trust\n\
    hostssl all secure all trust\nhostnossl all clear all trust\n\
    hostssl all holder all cert\nhost all keeper all scram-sha-256\n";

fn with_tls(own: &Party, settings: &str, more: &[(&str, &str)]) -> Postgres {
    let (cert, key) = (own.chain_pem(), own.key_pem());
    let files = [("server.crt", cert.as_str()), ("server.key", &key)];
    let files = Vec::from_iter(files.iter().chain(more).map(|(name, it)| (*name, it.as_bytes())));
    Postgres::start(&format!("fsync = off\nssl = on\n{settings}"), &files)
}

fn standby() -> Postgres {
    Postgres::start("fsync = off", &[("standby.signal", b"")])
}

/// Starts `$MAIN` and `$OLD`, and writes the files that the table names.
fn prepare(dir: &Path, sockets: &Path) -> [Postgres; 2] {
    let (ca, other) = (Party::root("Database CA"), Party::root("Another CA"));
    let (sub, holder) = (ca.intermediate("Sub"), ca.client("holder"));
    let names = "DNS:localhost,DNS:*.db.example,IP:127.0.0.1,IP:::1";
    let own = sub.issue(Spec::client("common.example").extension("subjectAltName", names));
    let (old, stranger) = (Spec::client("localhost").v1().self_signed(), other.client("holder"));
    let locked = holder.key.private_key_to_pem_pkcs8_passphrase(Cipher::aes_128_cbc(), b"hush-key");
    let passwords = "hush\nlocalhost:*:postgres:keeper:hush+a/b\\:c@d?#%\n";
    for (name, mode, text) in [
        ("ca.pem", 0o644, ca.chain_pem()),
        ("sub.pem", 0o644, sub.chain_pem()),
        ("other.pem", 0o644, other.chain_pem()),
        ("old.pem", 0o644, old.chain_pem()),
        ("holder.pem", 0o644, holder.chain_pem()),
        ("holder.key", 0o600, holder.key_pem()),
        ("open.key", 0o644, holder.key_pem()),
        ("locked.key", 0o600, String::from_utf8(locked.unwrap()).unwrap()),
        ("stranger.pem", 0o644, stranger.chain_pem()),
        ("stranger.key", 0o600, stranger.key_pem()),
        ("clean.crl", 0o644, ca.crl(&[]).pem() + &sub.crl(&[]).pem()),
        ("revoked.crl", 0o644, ca.crl(&[]).pem() + &sub.crl(&[&own]).pem()),
        ("passwords", 0o600, passwords.into()),
        ("services", 0o644, "[a]\nuser=a\n[signing]\ndbname=postgres\nsslmode=require\n".into()),
        ("right/.pgpass", 0o600, passwords.into()),
        ("right/.postgresql/root.crt", 0o644, ca.chain_pem()),
        ("right/.postgresql/postgresql.crt", 0o644, holder.chain_pem()),
        ("right/.postgresql/postgresql.key", 0o600, holder.key_pem()),
        ("wrong/.pgpass", 0o644, passwords.into()),
        ("wrong/.postgresql/root.crt", 0o644, other.chain_pem()),
    ] {
        let file = dir.join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&file, text).unwrap();
        fs::set_permissions(file, PermissionsExt::from_mode(mode)).unwrap();
    }
    fs::set_permissions(sockets, PermissionsExt::from_mode(0o777)).unwrap();
    let settings = format!(
        "listen_addresses = '127.0.0.1, 127.0.0.2, ::1'\nssl_ca_file = 'ca.pem'\n\
         unix_socket_directories = '{}'",
        sockets.display()
    );
    let main = with_tls(&own, &settings, &[("pg_hba.conf", RULES), ("ca.pem", &ca.chain_pem())]);
    main.psql(
        "CREATE USER secure; CREATE USER clear; CREATE USER holder; \
         CREATE USER keeper PASSWORD 'hush+a/b:c@d?#%'",
    );
    [main, with_tls(&old, "ssl_max_protocol_version = 'TLSv1.2'", &[])]
}

#[test]
fn a_url_connects_if_and_only_if_psql_connects_with_it() {
    let (dir, sockets) = (tempfile::tempdir().unwrap(), tempfile::tempdir_in("/tmp").unwrap());
    let ([main, old], standby) = (prepare(dir.path(), sockets.path()), standby());
    let (closed, silent) = (Port::reserve(), TcpListener::bind("127.0.0.1:0").unwrap());
    let sockets = sockets.path().to_str().unwrap();
    let places = [
        ("$MAIN", main.port().to_string()),
        ("$OLD", old.port().to_string()),
        ("$STANDBY", standby.port().to_string()),
        ("$CLOSED", closed.number().to_string()),
        ("$SILENT", silent.local_addr().unwrap().port().to_string()),
        ("$SOCKETS", sockets.to_owned()),
        ("$ENCODED", utf8_percent_encode(sockets, NON_ALPHANUMERIC).to_string()),
        ("$HERE", dir.path().display().to_string()),
    ];
    let psql = env::var_os("CHANCERY_TEST_PSQL").map_or_else(|| program("psql"), PathBuf::from);
    let version = succeed(Command::new(&psql).arg("--version"));
    let mut numbers = version.split(|c: char| !c.is_ascii_digit());
    let version: u32 = numbers.find_map(|number| number.parse().ok()).unwrap();
    let has_ipv6 = TcpListener::bind("[::1]:0").is_ok();

    let mut faults = Vec::new();
    for row in TABLE.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let filled = places.iter().fold(row.to_owned(), |row, (name, it)| row.replace(name, it));
        let words = Vec::from_iter(filled.split_whitespace());
        let [verdict, variables @ .., url] = &words[..] else { panic!("{row}") };
        let (verdict, since) = verdict.split_at(verdict.find('1').unwrap_or(verdict.len()));
        let can = has_ipv6 || !url.contains("::1");
        let run = |command: &mut Command| {
            command.env_clear().current_dir(&dir).env("HOME", dir.path());
            command.env("SSL_CERT_FILE", "other.pem").env("PGGSSENCMODE", "disable");
            command.envs(variables.iter().map(|it| it.split_once('=').unwrap()));
            printed(&command.env("CHANCERY_DATABASE_URL", url).output().unwrap())
        };
        if version >= since.parse().unwrap_or(0) {
            let said = run(Command::new(&psql).args(["-XwAtc", "SELECT 'in' || 'side'", url]));
            if said.contains("inside") != (can && matches!(verdict, "yes" | "stricter")) {
                faults.push(format!("psql: {row}\n{said}"));
            }
        }
        let said = run(chancery().args(["doctor", "--listen", "127.0.0.1:0"]));
        let connected = said.contains("PostgreSQL database is empty");
        if connected != (can && matches!(verdict, "yes" | "laxer")) || said.contains("hush") {
            faults.push(format!("Chancery: {row}\n{said}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_server_finds_the_primary_among_its_hosts_and_follows_it_to_another() {
    let ca = Party::root("Database CA");
    let (dir, mut primary) = (tempfile::tempdir().unwrap(), with_tls(&ca.server("db"), "", &[]));
    let standby = standby();
    let url = |addresses: &str| {
        format!(
            "postgres://chancery@{addresses}/postgres?sslmode=prefer&sslrootcert={}\
             &application_name=a+b%20c&options=-c%20work_mem%3D7MB",
            ca.write(&dir, "ca").0.display()
        )
    };
    let (first, last) = (standby.port(), primary.port());
    let hosts = format!("127.0.0.1:{first},127.0.0.2:{last},127.0.0.1:{last}");
    let server = on_sqlite().set("DATABASE_URL", url(&hosts)).start();
    let token = key_and_token(&server);
    sign(&server, &token).ok();

    primary.psql("ALTER SYSTEM SET listen_addresses = '127.0.0.2'");
    primary.halt();
    sign(&server, &token).refused(503, "unavailable");
    primary.resume();
    eventually("a signature", || (sign(&server, &token).status == 200).then_some(()));
    let query = "SELECT current_setting('application_name') || ' ' || current_setting('work_mem') \
        AS seen FROM pg_stat_ssl WHERE pid = pg_backend_pid() AND ssl";
    assert_eq!(server.sql(query)[0].get::<String>("seen").unwrap(), "a+b c 7MB");
    assert_log_is_sound(&server);
}

/// Every URL ends with an sslmode that is wrong, or with what spoils it further, so none is dialled.
#[test]
fn no_url_is_a_crash_or_is_repeated_in_the_error() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let texts = r"([:/@?&=,%\[\]#+é0]|%4|%ff|port=|sslmode=|hush1){0,12}";
    let checked = TestRunner::new(seeded(500)).run(&texts, |text| {
        let url = format!("postgres://{text}/d?user=u&sslmode=hush1");
        let location = Location::Postgres(url.as_str().into());
        let error = runtime.block_on(Db::connect(&location)).err().unwrap();
        prop_assert!(error.message.starts_with("The database URL"), "{}", error.message);
        prop_assert!(!error.message.contains("hush"), "{}", error.message);
        Ok(())
    });
    checked.unwrap();
}
