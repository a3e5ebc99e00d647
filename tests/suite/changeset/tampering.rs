//! Histories that were dumped, edited and loaded again. Each edit is caught at its revision.

use std::fs;

use super::site::{Site, refused};
use crate::support::tools::succeed;

/// The dump's opening, then revision 0, 1, ... Checksums go, as a forger would see to.
fn revisions(site: &Site) -> (String, Vec<String>) {
    let is_checksum =
        |line: &&str| line.starts_with("Text-content-md5") || line.starts_with("Text-content-sha1");
    let dump: String =
        site.dump().split_inclusive('\n').filter(|line| !is_checksum(line)).collect();
    let mut parts = dump.split("Revision-number: ");
    let opening = parts.next().unwrap().to_owned();
    (opening, parts.map(|part| part.split_once('\n').unwrap().1.to_owned()).collect())
}

fn forge(site: &Site, name: &str, edit: impl FnOnce(&mut Vec<String>)) -> Vec<String> {
    let (mut dump, mut revisions) = revisions(site);
    edit(&mut revisions);
    for (number, revision) in revisions.iter().enumerate() {
        dump += &format!("Revision-number: {number}\n{revision}");
    }
    site.load(name, &dump);
    let verdicts = site.verdicts(name, &[]);
    assert_eq!(site.verdicts(&site.url.replace("/repo", &format!("/{name}")), &[]), verdicts);
    verdicts
}

fn replace(revision: usize, old: &'static str, new: &'static str) -> impl FnOnce(&mut Vec<String>) {
    move |revisions| {
        assert!(revisions[revision].contains(old));
        revisions[revision] = revisions[revision].replace(old, new);
    }
}

#[test]
fn each_edit_of_a_dump_is_caught_at_its_revision() {
    let site = Site::chained();
    site.commit_files(1..=4);
    assert_eq!(forge(&site, "same", |_| {}), ["ok"; 4]);
    let second_changed = ["ok", "changed", "ok", "ok"];
    assert_eq!(forge(&site, "content", replace(2, "content 2", "CONTENT 2")), second_changed);
    assert_eq!(forge(&site, "log", replace(2, "Add number", "Add NUMBER")), second_changed);
    assert_eq!(forge(&site, "author", replace(2, "builder", "visitor")), second_changed);
    assert_eq!(forge(&site, "path", replace(2, "path: file2", "path: other")), second_changed);
    assert_eq!(
        forge(&site, "stripped", replace(4, "svn:signature", "old:signature")),
        ["ok", "ok", "ok", "unsigned"]
    );
    assert_eq!(forge(&site, "dropped", |all| drop(all.remove(2))), ["ok", "removed", "ok"]);
    assert_eq!(forge(&site, "beheaded", |all| drop(all.remove(1))), ["removed", "ok", "ok"]);
    assert_eq!(
        forge(&site, "swapped", |all| all.swap(2, 3)),
        ["ok", "reordered", "reordered", "reordered"]
    );

    refused(&mut site.verifying("content"), "the first fault is at r2");
    refused(&mut site.verifying("author"), "names visitor as its author, but builder signed it");
    refused(&mut site.verifying("swapped"), "r2: it was signed to follow what is now r3");
}

#[test]
fn a_signature_that_was_altered_anywhere_is_caught_at_its_revision() {
    let site = Site::unchained();
    site.commit_files(1..=1);
    let honest = site.revision_property(1, "svn:signature");
    let lines: Vec<_> = honest.lines().collect();
    for line in &lines[1..lines.len() - 2] {
        let (start, rest) = line.split_at(20);
        let other = if rest.starts_with('A') { 'B' } else { 'A' };
        fs::write(
            site.path("value"),
            honest.replace(line, &format!("{start}{other}{}", &rest[1..])),
        )
        .unwrap();
        succeed(site.tool("svnadmin").args([
            "setrevprop",
            "repo",
            "-r1",
            "svn:signature",
            "value",
        ]));
        assert_ne!(site.verdicts("repo", &[]), ["ok"], "{line}");
    }
}

#[test]
fn moving_the_start_of_signing_hides_nothing_in_a_chain() {
    let site = Site::chained();
    site.commit_files(1..=3);
    let skip_first = |all: &mut Vec<String>| replace(0, "1 1 chained", "1 2 chained")(all);
    let edited = forge(&site, "edited", |all| {
        skip_first(all);
        replace(1, "content 1", "CONTENT 1")(all);
    });
    assert_eq!(edited, ["changed", "ok", "ok"]);
    let stripped = forge(&site, "stripped", |all| {
        skip_first(all);
        replace(1, "svn:signature", "old:signature")(all);
    });
    assert_eq!(stripped, ["removed", "ok"]);
    forge(&site, "emptied", |all| {
        replace(0, "1 1 chained", "1 9 chained")(all);
        replace(3, "svn:signature", "old:signature")(all);
    });
    refused(&mut site.verifying("emptied"), "no revision is signed");
}

#[test]
fn a_revision_that_is_loaded_twice_is_a_replay() {
    let site = Site::unchained();
    site.commit_files(1..=1);
    let copy = site.checkout("copy");
    copy.svn(&["delete", "file1"]);
    copy.commit(&[]);
    assert_eq!(forge(&site, "twice", |all| all.push(all[1].clone())), ["ok", "ok", "replayed"]);
}

#[test]
fn a_cut_tail_shows_against_an_earlier_head() {
    let site = Site::chained();
    site.commit_files(1..=2);
    let said = succeed(&mut site.verifying("repo"));
    let head = said.lines().find_map(|line| line.strip_prefix("Head: ")).unwrap();
    assert_eq!(forge(&site, "cut", |all| all.truncate(2)), ["ok"]);
    refused(site.verifying("cut").args(["--head", head]), "rolled back");
    site.commit_files(3..=3);
    succeed(site.verifying("repo").args(["--head", head]));
}

#[test]
fn history_moved_into_another_repository_is_not_sound() {
    let site = Site::chained();
    site.commit_files(1..=1);
    let uuid = succeed(site.tool("svnlook").args(["uuid", "repo"]));
    succeed(site.tool("svnadmin").args(["setuuid", "repo"]));
    assert_eq!(site.verdicts("repo", &[]), ["changed"]);
    assert_eq!(site.verdicts("repo", &["--uuid", uuid.trim()]), ["ok"]);
}

#[test]
fn an_edit_of_the_repositorys_own_files_is_caught_at_its_revision() {
    let site = Site::chained();
    site.commit_files(1..=3);
    let file = site.path("repo/db/revs/0/2");
    let mut bytes = fs::read(&file).unwrap();
    let at = bytes.windows(9).position(|window| window == b"content 2").unwrap();
    bytes[at] = b'C';
    fs::remove_file(&file).unwrap();
    fs::write(&file, bytes).unwrap();
    assert_eq!(site.verdicts("repo", &[]), ["ok", "unreadable"]);
}
