//! Fills a server's database with a year of use, by SQL. The keys are copies that cannot sign and
//! the audit rows are not chained: the measured pages look at neither.

use chancery::{
    protocol::Time,
    vault::db::{Db, Location},
};
use sqlx::AssertSqlSafe;

use crate::harness::{
    server::{Server, chancery},
    tools::succeed,
};

/// Each unit of `scale` is 100 users, 10 keys, 100 tokens and 10,000 audit rows.
pub fn fill(server: &Server, scale: i64) {
    let script = include_str!("seed.sql")
        .replace(":users", &(100 * scale).to_string())
        .replace(":keys", &(10 * scale).to_string())
        .replace(":rows", &(10_000 * scale).to_string())
        .replace(":now", &Time::now().unix().to_string());
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let location = Location::new(&server.directory.path().join("data"), None).unwrap();
        let db = Db::connect(&location).await.unwrap();
        // Building an index afresh is much quicker than growing it.
        let query = "SELECT name, sql FROM sqlite_master \
            WHERE type = 'index' AND tbl_name = 'audit' AND sql IS NOT NULL";
        let (mut drops, mut creates) = (String::new(), String::new());
        for index in db.all(query, Vec::new()).await.unwrap() {
            drops += &format!("DROP INDEX {};", index.get::<String>("name").unwrap());
            creates += &format!("{};", index.get::<String>("sql").unwrap());
        }
        let all = format!("BEGIN IMMEDIATE; {drops} {script} {creates} COMMIT;");
        let all = format!("PRAGMA cache_size = -500000; {all} PRAGMA wal_checkpoint(TRUNCATE);");
        db.script(AssertSqlSafe(all)).await.unwrap();
        db.close().await;
    });
    // The audit page checks the rows since the last checkpoint, which must now come after these.
    let data = server.directory.path().join("data");
    succeed(chancery().args(["audit", "resume", "--data-dir"]).arg(data));
}
