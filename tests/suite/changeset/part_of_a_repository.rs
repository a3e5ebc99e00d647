//! A user who may read `/proj` and `/lib`, but not the repository's root.

use std::{fs, process::Command};

use super::{
    apache::Apache,
    site::{BUILDER, MANAGER, Site, WorkingCopy, refused},
};
use crate::support::tools::succeed;

const AUTHZ: &str = "[/]\nrelease-manager = rw\n[/proj]\nbuilder = rw\n[/lib]\nbuilder = rw\n";

#[test]
fn over_apache_they_commit_tag_update_and_verify() {
    let mut site = laid_out();
    fs::write(site.path("repo/conf/authz"), AUTHZ).unwrap();
    let _apache = Apache::serve(&mut site);
    story(&site);
}

#[test]
fn over_svnserve_they_do_the_same() {
    let site = laid_out().served("");
    fs::write(site.path("repo/conf/authz"), AUTHZ).unwrap();
    site.install(&["--chain"]);
    story(&site);
}

fn laid_out() -> Site {
    let site = Site::bare();
    let urls = ["proj/trunk", "proj/tags", "lib", "other"].map(|it| format!("{}/{it}", site.url));
    succeed(site.svn().args(["mkdir", "--parents", "-m", "Layout"]).args(urls));
    site
}

fn story(site: &Site) {
    let (ours, theirs) =
        (site.checkout_of("/proj/trunk", "ours"), site.checkout_of("/proj/trunk", "theirs"));
    assert!(!site.svn().args(["info", &site.url]).output().unwrap().status.success());
    within_the_project(site, &ours, &theirs);
    beside_other_projects(site, &ours, &theirs);
    after_tampering(site, &theirs);
}

fn by_url(copy: &WorkingCopy, user: &str, verb: &str, urls: &[&str]) -> Command {
    let mut command = copy.signing(verb, user, user);
    command.args(["-m", "By URL"]).args(urls);
    command
}

fn verdicts(site: &Site, from: u64) -> Vec<String> {
    site.verdicts(&format!("{}/proj/trunk", site.url), &["--from", &from.to_string()])
}

/// Revisions 2 to 5. They verify in full, though the tag lies outside the working copy.
fn within_the_project(site: &Site, ours: &WorkingCopy, theirs: &WorkingCopy) {
    ours.add("src/first", "one\n");
    ours.commit(&["src"]);
    ours.svn(&["move", "src/first", "src/second"]);
    ours.write("src/second", "two\n");
    ours.commit(&[]);
    succeed(&mut by_url(ours, BUILDER, "copy", &["^/proj/trunk", "^/proj/tags/1.0"]));
    succeed(&mut by_url(ours, BUILDER, "mkdir", &["^/proj/branches"]));
    assert_eq!(verdicts(site, 2), ["ok"; 4]);
    succeed(&mut theirs.updating());
    assert_eq!(fs::read(theirs.path.join("src/second")).unwrap(), b"two\n");
}

/// Revisions 6 to 9.
fn beside_other_projects(site: &Site, ours: &WorkingCopy, theirs: &WorkingCopy) {
    let library = site.checkout_of("/lib", "library");
    library.add("vendored/file", "library\n");
    library.commit(&[]);
    succeed(&mut by_url(ours, MANAGER, "mkdir", &["^/other/hidden"]));

    // The hook names the link to a revision that the committer cannot read.
    ours.svn(&["update"]);
    ours.svn(&["copy", "^/lib/vendored", "vendored"]);
    ours.write("vendored/file", "patched\n");
    ours.svn(&["propset", "origin", "lib", "vendored"]);
    ours.commit(&[]);
    succeed(&mut by_url(ours, MANAGER, "mkdir", &["^/lib/both", "^/proj/trunk/both"]));

    assert_eq!(verdicts(site, 6), ["no-access", "no-access", "ok", "ok"]);
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 8]);
    let manifest = |location: &str| {
        let login = ["--username", BUILDER, "--password", "pw", "--no-auth-cache"];
        succeed(site.changeset("manifest").args([location, "-r8"]).args(login))
    };
    assert_eq!(manifest(&format!("{}/proj", site.url)), manifest("repo"));

    refused(&mut theirs.updating(), "--allow-partial");
    assert!(!theirs.has("vendored"));
    succeed(theirs.updating().arg("--allow-partial"));
    assert_eq!(fs::read(theirs.path.join("vendored/file")).unwrap(), b"patched\n");
}

/// Passing over what is out of sight does not pass over damage that is in sight.
fn after_tampering(site: &Site, theirs: &WorkingCopy) {
    fs::write(site.path("log"), "Rewritten").unwrap();
    for revision in ["-r3", "-r8"] {
        succeed(site.tool("svnadmin").args(["setlog", "--bypass-hooks", "repo", revision, "log"]));
    }
    let found = verdicts(site, 2);
    assert_eq!([&found[1], &found[6]], ["changed"; 2]);
    refused(theirs.updating().args(["--allow-partial", "--forget-head"]), "r3 changed");
}
