//! What the installed hooks refuse, and how they get along with hooks that were there first.

use std::{fs, process::Command};

use super::site::{BUILDER, MANAGER, Site, WorkingCopy, refused};
use crate::support::{
    pki::{DAY, Spec},
    tools::succeed,
};

/// A stock `svn commit` that carries a signature made earlier.
fn resending(copy: &WorkingCopy, stamp: &str, signature: &str, log: &str) -> Command {
    let mut command = copy.running_svn();
    command.args(["commit", "-m", log, &format!("--with-revprop=chancery:stamp={stamp}")]);
    command.arg(format!("--with-revprop=chancery:signature={signature}"));
    command
}

#[test]
fn an_unsigned_commit_is_refused() {
    let site = Site::chained().served("");
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.running_svn().args(["commit", "-mAdd"]), "not signed");
    let stamp = format!("1 {} none", "0".repeat(32));
    refused(&mut resending(&copy, &stamp, "nonsense", "Add"), "not CMS");
    assert_eq!(site.youngest(), 0);
}

#[test]
fn a_commit_that_was_altered_after_signing_is_refused() {
    let site = Site::bare();
    let save = |name| {
        format!("svnlook propget --revprop -t \"$2\" \"$1\" chancery:{name} > \"$1/{name}\"")
    };
    let hook = format!(
        "[ -e \"$1/stamp\" ] && exit\nexport LC_ALL=C.UTF-8\n{}\n{}\nexit 1",
        save("stamp"),
        save("signature")
    );
    site.script("repo/hooks/pre-commit", &hook);
    site.install(&[]);
    let copy = site.checkout("copy");
    copy.add("file", "signed");
    refused(copy.committing(BUILDER).arg("-mAdd"), "pre-commit");
    let [stamp, signature] =
        ["repo/stamp", "repo/signature"].map(|it| fs::read_to_string(site.path(it)).unwrap());
    let resend = |log| resending(&copy, &stamp, &signature, log);

    refused(&mut resend("Another message"), "not the change that was signed");
    copy.write("file", "altered");
    refused(&mut resend("Add"), "not the change that was signed");
    copy.write("file", "signed");
    copy.svn(&["propset", "svn:executable", "*", "file"]);
    refused(&mut resend("Add"), "not the change that was signed");
    copy.svn(&["propdel", "svn:executable", "file"]);
    succeed(&mut resend("Add"));
}

#[test]
fn a_replayed_commit_is_refused_even_after_dump_and_load() {
    let site = Site::unchained();
    site.commit_files(1..=1);
    let copy = site.checkout("copy");
    copy.svn(&["delete", "file1"]);
    copy.commit(&[]);
    copy.add("file1", "content 1\n");
    let [stamp, signature] =
        ["chancery:stamp", "svn:signature"].map(|it| site.revision_property(1, it));
    refused(&mut resending(&copy, &stamp, &signature, "Add number 1"), "replay");

    let dump = site.dump();
    fs::remove_dir_all(site.path("repo")).unwrap();
    site.load("repo", &dump);
    assert!(site.install(&[]).contains("From r1 on"));
    refused(&mut resending(&copy, &stamp, &signature, "Add number 1"), "replay");
    succeed(copy.committing(BUILDER).args(["-m", "Add number 1"]));
    site.assert_sound();
}

#[test]
fn only_the_committers_own_listed_and_current_certificate_is_accepted() {
    let site = Site::chained().served("");
    let now = jiff::Timestamp::now().as_second();
    let expired = site.ca.issue(Spec::client(BUILDER).expired());
    let early = site.ca.issue(Spec::client(BUILDER).valid(now + DAY, now + 2 * DAY));
    let (revoked, unknown) = (site.ca.client(BUILDER), site.ca.client(BUILDER));
    let listed = fs::read_to_string(site.path("authors.pem")).unwrap();
    let [a, b, c] = [&expired, &early, &revoked].map(|party| party.certificate.pem());
    site.set_authors(&format!("{listed}{a}{b}Chancery-Revoked: {}\n{c}", jiff::Timestamp::now()));

    let copy = site.checkout("copy");
    copy.add("file", "text");
    for (party, words) in [
        (expired, "expired"),
        (early, "not valid before"),
        (revoked, "revoked"),
        (unknown, "unknown"),
    ] {
        party.write(site.path(""), "other");
        refused(copy.signing_with("other", BUILDER).arg("-mAdd"), words);
    }
    refused(copy.signing_with(BUILDER, MANAGER).arg("-mAdd"), "belongs to builder");
    assert_eq!(site.youngest(), 0);
    copy.commit(&[]);
}

#[test]
fn a_missing_author_list_stops_all_commits() {
    let site = Site::chained();
    fs::remove_file(site.path("authors.pem")).unwrap();
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.committing(BUILDER).arg("-mAdd"), "authors.pem");
}

#[test]
fn existing_hooks_keep_running_however_often_ours_are_installed() {
    let site = Site::bare();
    site.script(
        "repo/hooks/pre-commit",
        "echo ran >> \"$1/runs\"\n[ ! -e \"$1/frozen\" ] || { echo Frozen >&2; exit 1; }",
    );
    site.install(&["--chain"]);
    assert!(site.install(&[]).contains("signed and chained"));
    site.commit_files(1..=1);
    assert_eq!(fs::read_to_string(site.path("repo/runs")).unwrap(), "ran\n");

    fs::write(site.path("repo/frozen"), "").unwrap();
    let copy = site.checkout("copy");
    copy.write("file1", "edited");
    refused(copy.committing(BUILDER).arg("-mEdit"), "Frozen");

    site.script("repo/hooks/pre-commit", "exit 0");
    refused(
        site.changeset("install-hooks").args(["repo", "--authors", "authors.pem"]),
        "merge them",
    );
}

#[test]
fn signed_revision_properties_cannot_be_edited() {
    let site = Site::bare();
    succeed(site.svn().args(["mkdir", "-mBefore", &format!("{}/old", site.url)]));
    site.script("repo/hooks/pre-revprop-change", "exit 0");
    site.install(&[]);
    site.commit_files(2..=2);
    let editing = |revision: &str, arguments: &[&str]| {
        let mut command = site.svn();
        command.args(arguments).args(["--revprop", "-r", revision, &site.url]);
        command
    };
    for name in ["svn:signature", "svn:log", "svn:author", "svn:date", "chancery:stamp"] {
        refused(
            &mut editing("2", &["propset", "--force", name, "2020-01-01T00:00:00.000000Z"]),
            "cannot be changed",
        );
        refused(&mut editing("2", &["propdel", name]), "cannot be changed");
    }
    refused(&mut editing("0", &["propdel", "chancery:signing"]), "cannot be changed");
    succeed(&mut editing("2", &["propset", "reviewed", "yes"]));
    succeed(&mut editing("1", &["propset", "svn:log", "From before signing"]));
    site.assert_sound();

    fs::remove_file(site.path("repo/hooks/pre-revprop-change.before-chancery")).unwrap();
    refused(&mut editing("2", &["propset", "reviewed", "no"]), "cannot be changed here");
}
