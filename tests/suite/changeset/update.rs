//! `chancery changeset update`: nothing unverified comes in, and a rollback is noticed.

use std::{env, fs};

use super::site::{Site, refused};
use crate::support::tools::{succeed, tool};

#[test]
fn only_the_incoming_revisions_are_verified_again() {
    let site = Site::chained().served("");
    let reader = site.checkout("reader");
    site.commit_files(1..=2);
    assert!(succeed(&mut reader.updating()).contains("Sound: r1 to r2"));
    let writer = site.checkout("writer");
    writer.write("file1", "content 1\nmore\n");
    writer.svn(&["move", "file2", "moved"]);
    writer.commit(&[]);
    assert!(succeed(&mut reader.updating()).contains("Sound: r3 to r3"));
    assert!(reader.has("moved"));
    assert!(succeed(&mut reader.updating()).contains("nothing new"));
    succeed(reader.updating().args(["-r", "2", "moved"]));
    assert!(!reader.has("moved"));
}

#[test]
fn a_bad_incoming_revision_stops_the_update() {
    let site = Site::chained();
    let reader = site.checkout("reader");
    site.commit_files(1..=2);
    fs::write(site.path("log"), "Rewritten").unwrap();
    succeed(site.tool("svnadmin").args(["setlog", "repo", "-r2", "--bypass-hooks", "log"]));
    refused(&mut reader.updating(), "the first fault is at r2");
    assert!(!reader.has("file1"));
}

#[test]
fn a_rollback_is_noticed_even_from_a_fresh_checkout() {
    let site = Site::chained();
    site.commit_files(1..=1);
    succeed(site.tool("svnadmin").args(["hotcopy", "repo", "backup"]));
    site.commit_files(2..=2);
    succeed(&mut site.checkout("reader").updating());

    fs::remove_dir_all(site.path("repo")).unwrap();
    fs::rename(site.path("backup"), site.path("repo")).unwrap();
    let fresh = site.checkout("fresh");
    refused(&mut fresh.updating(), "r2 was verified before, and now it ends at r1");
    fresh.add("other", "well signed, on the shortened history");
    fresh.commit(&[]);
    refused(&mut fresh.updating(), "r2 is not the one verified before");
    succeed(fresh.updating().arg("--forget-head"));
    succeed(&mut fresh.updating());
}

#[test]
fn a_server_that_sends_other_bytes_than_it_proved_is_caught() {
    let site = Site::chained();
    let reader = site.checkout("reader");
    site.commit_files(1..=1);
    let dump: String = site
        .dump()
        .split_inclusive('\n')
        .filter(|line| {
            !line.starts_with("Text-content-md5") && !line.starts_with("Text-content-sha1")
        })
        .collect();
    site.load("forged", &dump.replace("content 1", "CONTENT 1"));
    // An `svn` that swaps the repositories just as the update begins.
    fs::create_dir(site.path("bin")).unwrap();
    let swap = "[ \"$1\" = update ] && mv ../repo ../honest && mv ../forged ../repo";
    site.script("bin/svn", &format!("{swap}\nexec {} \"$@\"", tool("svn").get_program().display()));
    let path = format!("{}:{}", site.path("bin").display(), env::var("PATH").unwrap());
    refused(reader.updating().env("PATH", path), "than the signed revisions hold");
}
