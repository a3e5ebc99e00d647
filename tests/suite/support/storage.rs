//! Servers on a chosen database engine, whichever the test run uses, and what their data holds.

use std::process::Command;

use chancery::vault::db::Db;

use super::{
    process::Process,
    server::{Builder, NEW_POSTGRES, Server},
};

pub fn on_sqlite() -> Builder {
    Server::builder().in_one_process().unset("DATABASE_URL")
}

pub fn on_postgres() -> Builder {
    Server::builder().in_one_process().set("DATABASE_URL", NEW_POSTGRES)
}

/// Puts `binary`, which is ours or runs it, in the place of a server that is one process.
pub fn relaunch(server: &mut Server, binary: &mut Command) {
    server.process.kill();
    binary.args(["serve", "--listen", "127.0.0.1:0", "--kdf-memory", "8", "--log-level", "error"]);
    let storage = server.command();
    binary.envs(storage.get_envs().filter_map(|(name, value)| Some((name, value?))));
    server.process = Process::spawn(binary, server.dir(), "relaunched");
    server.url = server.process.line_after("Listening on ");
}

/// Every row that neither a running server nor a restore adds to by itself.
pub fn lasting_rows(server: &Server) -> Vec<String> {
    let changing = ["audit", "audit_checkpoints", "migrations", "readiness_probe"];
    server.dump(|table| !changing.contains(&table))
}

/// Runs `work` during a long read, such as a backup's, which keeps SQLite from emptying its log.
pub fn during_a_long_read<T>(server: &Server, work: impl FnOnce() -> T) -> T {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let db = runtime.block_on(Db::connect(&server.database())).unwrap();
    let read = runtime.block_on(db.snapshot()).unwrap();
    runtime.block_on(read.all("SELECT id FROM users", Vec::new())).unwrap();
    let result = work();
    runtime.block_on(read.commit()).unwrap();
    runtime.block_on(db.close());
    result
}
