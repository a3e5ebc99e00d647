//! A real PostgreSQL on loopback, which the tests start and which ends with them.
//! `CHANCERY_TEST_DATABASE=postgres` gives every test server a database in it.

use std::{
    env,
    fs::{self, File},
    os::unix::{fs::chown, process::CommandExt},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{
        LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use tempfile::TempDir;

use super::port::Port;

/// PostgreSQL refuses to run as root.
pub const NOBODY: u32 = 65534;

/// Runs PostgreSQL until standard input ends. A line there means a restart. With no line, the
/// tests have gone, however they ended, and the files go too.
const KEEPER: &str = r#""$@" & read -r _; keep=$?; kill -QUIT $!; wait
[ $keep = 0 ] || rm -rf "$PWD""#;

/// Whether the whole suite is to run on PostgreSQL.
pub fn is_wanted() -> bool {
    match env::var("CHANCERY_TEST_DATABASE").as_deref() {
        Ok("postgres") => true,
        Ok("sqlite" | "") | Err(_) => false,
        Ok(other) => panic!("CHANCERY_TEST_DATABASE is postgres or sqlite, not {other}"),
    }
}

/// The URL of an empty database in the one PostgreSQL that tests share.
pub fn new_database() -> String {
    static SHARED: LazyLock<Postgres> = LazyLock::new(|| Postgres::start("fsync = off", &[]));
    SHARED.new_database()
}

pub struct Postgres {
    dir: TempDir,
    port: Port,
    keeper: Option<Child>,
    databases: AtomicUsize,
}

impl Postgres {
    /// `settings` are lines of postgresql.conf, and `files` go beside it.
    pub fn start(settings: &str, files: &[(&str, &[u8])]) -> Self {
        // Not TMPDIR, which the user that PostgreSQL runs as may be unable to enter.
        let dir = tempfile::Builder::new().prefix("chancery-pg").tempdir_in("/tmp").unwrap();
        let mut postgres =
            Self { dir, port: Port::reserve(), keeper: None, databases: AtomicUsize::new(0) };
        give_away(postgres.dir.path());
        let options = "-D data -U chancery -A trust -E UTF8 --locale C --no-sync";
        let made = postgres.command(program("initdb")).args(options.split(' ')).output().unwrap();
        assert!(made.status.success(), "initdb: {}", String::from_utf8_lossy(&made.stderr));

        let port = postgres.port.number();
        let settings = format!(
            "listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\n\
             max_connections = 500\ndynamic_shared_memory_type = mmap\n{settings}\n"
        );
        for (name, content) in files.iter().chain(&[("postgresql.conf", settings.as_bytes())]) {
            let path = postgres.dir.path().join("data").join(name);
            fs::write(&path, content).unwrap();
            give_away(&path);
        }
        postgres.resume();
        postgres
    }

    pub fn new_database(&self) -> String {
        let name = format!("test{}", self.databases.fetch_add(1, Ordering::Relaxed));
        self.psql(&format!("CREATE DATABASE {name}"));
        self.url(&name)
    }

    /// Runs one statement as the superuser.
    pub fn psql(&self, statement: &str) {
        let mut psql = self.command(program("psql"));
        let output = psql.args(["-X", "-c", statement, &self.url("postgres")]).output().unwrap();
        assert!(output.status.success(), "psql: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Ends it at once, as a crash would.
    pub fn halt(&mut self) {
        if let Some(mut keeper) = self.keeper.take() {
            let _ = std::io::Write::write_all(&mut keeper.stdin.take().unwrap(), b"\n");
            keeper.wait().unwrap();
        }
    }

    /// Starts it on the same data and port.
    pub fn resume(&mut self) {
        self.halt();
        let (started, log) = (Instant::now(), self.dir.path().join("log"));
        let mut keeper = self.command("/bin/sh".into());
        keeper.args(["-c", KEEPER, "keeper"]).arg(program("postgres")).args(["-D", "data"]);
        keeper.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(File::create(&log).unwrap());
        // In a group of its own, it outlives a Ctrl-C long enough to clean up.
        self.keeper = Some(keeper.process_group(0).spawn().unwrap());
        loop {
            thread::sleep(Duration::from_millis(20));
            let said = fs::read_to_string(&log).unwrap();
            if said.contains("is ready to accept") {
                return;
            }
            assert!(started.elapsed() < Duration::from_secs(120), "no PostgreSQL:\n{said}");
        }
    }

    pub fn port(&self) -> u16 {
        self.port.number()
    }

    fn url(&self, database: &str) -> String {
        format!("postgres://chancery@127.0.0.1:{}/{database}", self.port.number())
    }

    fn command(&self, program: PathBuf) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.dir.path()).env_clear().env("PATH", "/usr/bin:/bin");
        if rustix::process::geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.halt();
    }
}

/// Makes a file PostgreSQL's alone, as it demands of a private key.
fn give_away(path: &Path) {
    let mode = if path.is_dir() { 0o700 } else { 0o600 };
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode)).unwrap();
    if rustix::process::geteuid().is_root() {
        chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
}

/// Debian keeps the server's programs off PATH, in a directory for each version.
pub fn program(name: &str) -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut dirs: Vec<_> = versions.map(|version| version.path().join("bin")).collect();
    dirs.sort_by(|a, b| b.cmp(a));
    dirs.extend(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
    let dir = dirs.into_iter().find(|dir| dir.join("initdb").is_file());
    dir.expect("PostgreSQL's `initdb` is not installed; run scripts/test").join(name)
}
