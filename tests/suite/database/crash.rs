//! The short form of the crash run. The benchmark's `crash` section is the long one.

use crate::support::{crashes, postgres, tools::chancery};

const KILLS: usize = 8;

#[test]
fn nothing_that_was_acknowledged_is_lost_when_the_server_is_killed_under_load() {
    let dir = tempfile::tempdir().unwrap();
    let url = postgres::is_wanted().then(postgres::new_database);
    let acknowledged = crashes::run(KILLS, || {
        let mut command = chancery();
        command.env("CHANCERY_DATA_DIR", dir.path());
        command.envs(url.iter().map(|url| ("CHANCERY_DATABASE_URL", url)));
        command
    });
    let (signatures, users) = acknowledged.counts();
    assert!(signatures >= KILLS && users >= KILLS);
}
