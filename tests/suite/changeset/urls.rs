//! Tags, branches and directories that are made by URL. Stock `svn` says what each command should do.

use std::process::Command;

use super::site::{BUILDER, MANAGER, Site, WorkingCopy, refused};
use crate::support::tools::succeed;

/// With `trunk` in revisions 1 and 2, and merged into, as most are.
fn with_a_trunk(site: &Site, commit: impl Fn(&WorkingCopy)) -> WorkingCopy<'_> {
    let copy = site.checkout("copy");
    copy.add("trunk/a@b c", "one\n");
    copy.svn(&["mkdir", "tags"]);
    copy.svn(&["propset", "svn:mergeinfo", "/tags:1", "trunk"]);
    commit(&copy);
    copy.add("trunk/later", "two\n");
    commit(&copy);
    copy
}

fn signed(copy: &WorkingCopy, words: &[&str]) -> Command {
    let mut command = copy.signing(words[0], BUILDER, BUILDER);
    command.args(["-m", "Étiquette\r\n"]).args(&words[1..]);
    command
}

#[test]
fn each_command_makes_the_revision_that_svn_would_and_it_verifies() {
    let (site, stock) = (Site::chained(), Site::bare());
    let ours = with_a_trunk(&site, |copy| copy.commit(&[]));
    let theirs = with_a_trunk(&stock, |copy| drop(copy.svn(&["commit", "-m", "A change"])));
    let changed =
        |site: &Site| succeed(site.tool("svnlook").args(["changed", "--copy-info", "repo"]));
    for words in [
        &["copy", "^/trunk", "^/tags/1.0"][..],
        &["cp", "-r", "1", "^/trunk/", "^/tags/0.9 é%25/"],
        &["copy", "^/trunk@1", "^/tags"],
        &["copy", "--parents", "^/trunk/a@b c@", "^/trunk/later", "^/deep/er"],
        &["copy", "^/", "^/snapshot"],
        &["mkdir", "^/branches", "^/branches/one"],
        &["mkdir", "--parents", "^/x/y/z@1@", "^/x/w"],
        &["move", "^/tags/1.0", "^/branches/one"],
        &["copy", "-r", "3", "^/branches/one/1.0@HEAD", "^/tags/again"],
        &["delete", "^/x/y", "^/x", "^/trunk/a@b c@"],
    ] {
        succeed(&mut signed(&ours, words));
        theirs.svn(&[words, &["-m", "By URL"]].concat());
        assert_eq!(changed(&site), changed(&stock), "{words:?}");
    }
    let whole = [format!("{}/trunk", site.url), format!("{}/tags/2.0", site.url)];
    assert_eq!(succeed(signed(&ours, &["copy", "--quiet"]).args(whole)), "");
    assert_eq!(site.youngest(), 13);
    site.assert_sound();
}

#[test]
fn a_command_that_cannot_be_carried_out_says_why_and_commits_nothing() {
    let (site, other) = (Site::chained(), Site::bare());
    let copy = with_a_trunk(&site, |copy| copy.commit(&[]));
    for (words, cause) in [
        (&["mkdir", "^/trunk"][..], "exists already"),
        (&["mkdir", "^/a/b"], "--parents"),
        (&["mkdir", "local"], "not a URL"),
        (&["copy", "^/trunk/later", "^/trunk"], "exists"),
        (&["copy", "^/nothing", "^/tags/1.0"], "non-existent"),
        (&["copy", &other.url, "^/tags/1.0"], "one repository"),
        (&["move", "^/trunk", "^/trunk/inside"], "into itself"),
        (&["delete", "^/nothing"], "nothing at"),
        (&["delete", "^/"], "root"),
    ] {
        refused(&mut signed(&copy, words), cause);
    }
    let tag = ["-m", "Tag", "^/trunk", "^/tags/1.0"];
    refused(copy.signing("copy", MANAGER, BUILDER).args(tag), "belongs to");
    refused(copy.running_svn().arg("copy").args(tag), "`chancery changeset copy`");
    let manifest = succeed(copy.signing("copy", BUILDER, BUILDER).arg("--dry-run").args(tag));
    assert!(manifest.ends_with("add dir /tags/1.0\n copy 2 /trunk\n"), "{manifest}");
    assert_eq!(site.youngest(), 2);
}
