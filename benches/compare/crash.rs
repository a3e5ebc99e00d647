//! Kills the server under load, on each engine, and looks for everything that it acknowledged.
//! `CHANCERY_BENCH_KILLS` says how often.

use crate::harness::{crashes, postgres::Postgres, report::figure, scratch, server, setting};

pub fn run() {
    let (kills, postgres) = (setting("KILLS", 200), Postgres::start("", &[]));
    for (engine, url) in [("SQLite", None), ("PostgreSQL", Some(postgres.new_database()))] {
        let directory = scratch();
        let acknowledged = crashes::run(kills, || {
            let mut command = server::chancery();
            command.env("CHANCERY_DATA_DIR", directory.path());
            command.envs(url.iter().map(|url| ("CHANCERY_DATABASE_URL", url)));
            command
        });
        let (signatures, users) = acknowledged.counts();
        figure(&format!("{engine}: kills, after which the chain verifies"), kills as f64, "");
        figure(&format!("{engine}: signatures received, each with its row"), signatures as f64, "");
        figure(&format!("{engine}: users acknowledged, each kept"), users as f64, "");
    }
}
