//! One unbroken chain, whoever commits when.

use std::{
    fs::{self, File},
    process::{Child, Stdio},
    thread,
    time::{Duration, Instant, SystemTime},
};

use super::site::{BUILDER, MANAGER, Site};
use crate::support::tools::{printed, succeed};

fn start_commit(site: &Site, name: &str, user: &str) -> Child {
    let copy = site.checkout(name);
    copy.add(name, name);
    copy.committing(user)
        .arg("-mAdd")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn wait_until(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "waited in vain");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Holds the first commit between its hook and its landing, until the file `go` appears.
fn hold_first_commit(site: &Site) -> Child {
    fs::rename(site.path("repo/hooks/pre-commit"), site.path("repo/hooks/ours")).unwrap();
    site.script(
        "repo/hooks/pre-commit",
        "\"$1/hooks/ours\" \"$@\" || exit\nmkdir \"$1/held\" 2>/dev/null || exit 0\n\
         while [ -d \"$1\" ] && [ ! -e \"$1/go\" ]; do sleep 0.05; done",
    );
    let first = start_commit(site, "first", BUILDER);
    wait_until(|| site.path("repo/held").exists());
    first
}

fn date_turn(site: &Site, time: SystemTime) {
    File::open(site.path("repo/chancery/turn")).unwrap().set_modified(time).unwrap();
}

fn eight_committers_land(site: &Site) {
    let copies: Vec<_> = (0..8).map(|number| site.checkout(&format!("copy{number}"))).collect();
    for (number, copy) in copies.iter().enumerate() {
        copy.add(&format!("file{number}"), "text");
    }
    thread::scope(|scope| {
        for (copy, user) in copies.iter().zip([BUILDER, MANAGER].iter().cycle()) {
            scope.spawn(move || {
                let output = copy.committing(user).arg("-mAdd").output().unwrap();
                assert!(
                    output.status.success() && output.stderr.is_empty(),
                    "{}",
                    printed(&output)
                );
                assert_eq!(printed(&output).matches("Adding").count(), 1);
            });
        }
    });
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 8]);
    assert!(!succeed(&mut site.verifying(&site.url)).contains("not chained"));
}

#[test]
fn eight_committers_at_once_all_land_over_file() {
    eight_committers_land(&Site::chained());
}

#[test]
fn eight_committers_at_once_all_land_over_svnserve() {
    eight_committers_land(&Site::chained().served(""));
}

#[test]
fn a_commit_waits_for_one_that_has_passed_the_hook_and_not_yet_landed() {
    let site = Site::chained();
    let first = hold_first_commit(&site);
    let second = start_commit(&site, "second", MANAGER);
    // The second has been judged sound, for the same HEAD, once its hook holds the turn's lock.
    wait_until(|| File::open(site.path("repo/chancery/turn")).unwrap().try_lock().is_err());
    assert_eq!(site.youngest(), 0);
    fs::write(site.path("repo/go"), "").unwrap();
    for commit in [first, second] {
        let output = commit.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", printed(&output));
    }
    assert_eq!(site.revision_property(2, "svn:author"), MANAGER);
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 2]);
}

#[test]
fn a_commit_that_stalls_after_the_hook_loses_its_turn_and_cannot_land() {
    let site = Site::chained();
    let first = hold_first_commit(&site);
    date_turn(&site, SystemTime::now() - Duration::from_secs(3600));
    let second = start_commit(&site, "second", MANAGER).wait_with_output().unwrap();
    assert!(second.status.success(), "{}", printed(&second));
    fs::write(site.path("repo/go"), "").unwrap();
    assert!(!first.wait_with_output().unwrap().status.success());
    assert_eq!(site.verdicts("repo", &[]), ["ok"]);
}

#[test]
fn a_committer_who_may_not_read_head_still_joins_the_chain() {
    let site = Site::chained().served("[/secret]\nbuilder =\n");
    let copy = site.checkout("copy");
    copy.add("secret/plan", "text");
    succeed(copy.committing(MANAGER).arg("-mPlan"));
    site.commit_files(2..=2);
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 2]);
}

#[test]
fn a_move_is_signed_again_when_head_changes_even_without_a_chain() {
    let site = Site::unchained();
    site.commit_files(1..=4);
    let copies: Vec<_> = (1..=4).map(|number| site.checkout(&format!("copy{number}"))).collect();
    thread::scope(|scope| {
        for (number, copy) in (1..).zip(&copies) {
            copy.svn(&["move", &format!("file{number}"), &format!("moved{number}")]);
            scope.spawn(|| copy.commit(&[]));
        }
    });
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 8]);
}

#[test]
fn a_chain_can_begin_after_unchained_revisions() {
    let site = Site::unchained();
    site.commit_files(1..=1);
    site.install(&["--chain"]);
    site.commit_files(2..=3);
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 3]);
    assert!(!site.revision_property(2, "chancery:stamp").ends_with("unchained"));
}
