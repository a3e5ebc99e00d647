//! Changes whose stored form is not what the working copy shows. Each commit passes the hook only if
//! the client's manifest equals the server's, and both kinds of dump must then agree as well.

use std::{fs, os::unix::fs::symlink};

use super::site::{Site, WorkingCopy};
use crate::support::tools::succeed;

fn with_tree(site: &Site) -> WorkingCopy<'_> {
    let copy = site.checkout("copy");
    for name in ["trunk/a", "trunk/b", "trunk/c", "trunk/sub/x", "trunk/sub/y"] {
        copy.add(name, format!("{name}\n"));
    }
    copy.commit(&[]);
    copy.svn(&["update"]);
    copy
}

#[test]
fn line_ends_and_keywords_are_signed_in_their_stored_form() {
    let site = Site::chained();
    let copy = site.checkout("copy");
    for style in ["native", "LF", "CRLF", "CR"] {
        copy.add(style, "$Id$ $Rev::       $\r\n$Date$ $Mine$\r\n$Author$");
        copy.svn(&["propset", "svn:eol-style", style, style]);
        copy.svn(&["propset", "svn:keywords", "id Revision Date Mine=%r%_%a", style]);
    }
    copy.commit(&[]);
    for style in ["native", "LF", "CRLF", "CR"] {
        let expanded = fs::read_to_string(copy.path.join(style)).unwrap();
        assert!(expanded.contains("$Mine: 1 builder $"), "{expanded}");
        copy.write(style, expanded + " more");
    }
    copy.commit(&[]);
    copy.svn(&["propdel", "svn:keywords", "LF"]);
    copy.svn(&["propset", "svn:eol-style", "native", "CRLF"]);
    copy.svn(&["move", "native", "moved"]);
    copy.commit(&[]);
    site.assert_sound();
}

#[test]
fn an_old_file_that_is_not_in_normal_form_can_be_moved_and_edited() {
    let site = Site::bare();
    fs::write(site.path("text"), "$Id: from another system $\n").unwrap();
    let import = "-m Import put text odd propset svn:keywords Id odd".split(' ');
    succeed(site.tool("svnmucc").args(["-U", &site.url]).args(import));
    site.install(&["--chain"]);
    let copy = site.checkout("copy");
    copy.svn(&["move", "odd", "moved"]);
    copy.commit(&[]);
    copy.write("moved", "$Id: from another system $\nmore\n");
    copy.svn(&["propset", "note", "new", "moved"]);
    copy.commit(&[]);
    site.assert_sound();
}

#[test]
fn links_binary_files_and_odd_names_are_signed_over_svnserve() {
    let site = Site::chained().served("");
    let copy = site.checkout("copy");
    let binary: Vec<u8> =
        (0..300_000_u32).map(|index| (index.wrapping_mul(index) >> 7) as u8).collect();
    copy.add("binary", &binary);
    let names =
        ["two  words ", "a@b", "@first/last@", "Ünï/日本語", "-dash", "100% <&\"'>#?", "x:r1)"];
    for name in names {
        copy.add(name, name);
    }
    symlink("nowhere é", copy.path.join("link")).unwrap();
    copy.svn(&["add", "link"]);
    copy.commit(&[]);

    copy.write("binary", [&binary[1000..], b"\r\n$Id$"].concat());
    fs::remove_file(copy.path.join("link")).unwrap();
    symlink("binary", copy.path.join("link")).unwrap();
    copy.svn(&["update"]);
    copy.svn(&["copy", "x:r1)", "Ünï/copied"]);
    names.iter().for_each(|name| copy.write(name, "changed again"));
    copy.commit(&["--", "two  words ", "@first/last@", "-dash"]);
    copy.commit(&[]);
    site.assert_sound();
    assert_eq!(site.verdicts(&site.url, &["--from", "2"]), ["ok"; 2]);
}

#[test]
fn property_only_changes_are_signed() {
    let site = Site::chained();
    let copy = with_tree(&site);
    fs::write(site.path("value"), b"\0\xff\r\n").unwrap();
    copy.svn(&["propset", "binary", "-F", "../value", "trunk/a", "."]);
    copy.svn(&["propset", "text", " é\r\n<&>\t", "trunk/a", "trunk"]);
    copy.svn(&["propset", "empty", "", "trunk/b"]);
    copy.commit(&[]);
    copy.svn(&["propdel", "binary", "trunk/a", "."]);
    copy.svn(&["propdel", "empty", "trunk/b"]);
    copy.commit(&[]);
    site.assert_sound();
    assert_eq!(site.verdicts(&site.url, &["--from", "3"]), ["ok"]);
}

#[test]
fn copies_with_edits_moves_replacements_and_deletions_are_signed() {
    let site = Site::chained();
    let copy = with_tree(&site);
    copy.svn(&["copy", "trunk", "branch"]);
    copy.write("branch/a", "edited in the copy");
    copy.svn(&["propset", "p", "v", "branch", "branch/sub/x"]);
    copy.svn(&["delete", "branch/b", "branch/c"]);
    copy.add("branch/c", "replaced in the copy");
    copy.svn(&["move", "trunk/a", "trunk/moved"]);
    copy.write("trunk/moved", "edited after the move");
    copy.svn(&["delete", "trunk/b", "trunk/sub"]);
    copy.svn(&["copy", "trunk/c", "trunk/b"]);
    copy.commit(&[]);

    copy.svn(&["update"]);
    copy.svn(&["delete", "branch", "trunk/c"]);
    copy.add("branch/a", "in a new directory of the old name");
    copy.svn(&["mkdir", "trunk/c"]);
    copy.svn(&["copy", "^/trunk/sub@1", "trunk/sub"]);
    copy.commit(&[]);
    site.assert_sound();
}

#[test]
fn a_copy_of_a_mixed_revision_working_copy_is_signed() {
    let site = Site::chained();
    let copy = with_tree(&site);
    copy.svn(&["delete", "trunk/a", "trunk/sub/x"]);
    copy.write("trunk/b", "newer than its directory");
    copy.add("trunk/new", "newer than its directory");
    copy.add("trunk/brief", "never in the directory's revision");
    copy.commit(&[]);
    copy.svn(&["delete", "trunk/brief"]);
    copy.commit(&[]);
    copy.svn(&["copy", "trunk", "whole"]);
    copy.commit(&[]);
    copy.svn(&["copy", "trunk", "shallow"]);
    copy.svn(&["delete", "shallow/c"]);
    copy.commit(&["--depth", "empty", "shallow"]);
    copy.commit(&[]);
    site.assert_sound();
}

#[test]
fn a_move_is_signed_with_the_source_revision_that_svn_sends() {
    let site = Site::chained();
    let copy = with_tree(&site);
    copy.write("trunk/b", "moves HEAD on");
    copy.commit(&[]);
    // Out of a directory that is deleted, out of one that is replaced, and inside a copy.
    copy.svn(&["copy", "trunk/sub", "copied"]);
    copy.svn(&["move", "copied/x", "copied/z"]);
    copy.svn(&["move", "trunk/a", "a"]);
    copy.svn(&["move", "trunk/sub/x", "x"]);
    copy.svn(&["delete", "--force", "trunk/sub"]);
    copy.commit(&[]);
    copy.svn(&["update"]);
    copy.write("a", "moves HEAD on");
    copy.commit(&[]);
    copy.svn(&["move", "trunk/c", "c"]);
    copy.svn(&["delete", "--force", "trunk"]);
    copy.svn(&["copy", "copied", "trunk"]);
    copy.svn(&["move", "trunk/y", "y"]);
    copy.commit(&[]);
    site.assert_sound();
}

#[test]
fn merges_and_switched_and_sparse_working_copies_are_signed() {
    let site = Site::chained();
    let copy = with_tree(&site);
    copy.svn(&["copy", "trunk", "branch"]);
    copy.commit(&[]);
    copy.write("branch/a", "edited on the branch");
    copy.add("branch/dir/new", "added on the branch");
    copy.svn(&["delete", "branch/b"]);
    copy.commit(&[]);
    copy.svn(&["update"]);
    copy.svn(&["merge", "^/branch", "trunk"]);
    copy.commit(&[]);

    copy.svn(&["update", "--set-depth", "exclude", "branch/sub"]);
    copy.svn(&["switch", "^/branch/sub", "trunk/sub"]);
    copy.write("trunk/sub/x", "goes to the branch");
    copy.svn(&["copy", "branch", "tag"]);
    copy.commit(&[]);
    site.assert_sound();
    site.load("loaded", &site.dump());
    assert_eq!(site.verdicts("loaded", &[]), ["ok"; 5]);
}
