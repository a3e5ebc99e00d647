//! Verifying honest repositories: mirrors, older history, retired authors, and limited access.

use super::site::{BUILDER, MANAGER, Site, refused};
use crate::support::{
    pki::{DAY, Spec},
    tools::succeed,
};

#[test]
fn a_mirror_made_by_svnsync_is_sound() {
    let site = Site::chained();
    site.commit_files(1..=2);
    let copy = site.checkout("copy");
    copy.svn(&["move", "file1", "moved"]);
    copy.svn(&["propset", "note", "text", "moved", "."]);
    copy.commit(&[]);
    site.create("mirror");
    site.script("mirror/hooks/pre-revprop-change", "exit 0");
    let mirror = site.url.replace("/repo", "/mirror");
    succeed(site.tool("svnsync").args(["init", &mirror, &site.url]));
    succeed(site.tool("svnsync").args(["sync", &mirror]));
    assert_eq!(site.verdicts("mirror", &[]), ["ok"; 3]);
    assert_eq!(site.verdicts(&mirror, &[]), ["ok"; 3]);
}

#[test]
fn verifying_starts_where_signing_began() {
    let site = Site::bare();
    let copy = site.checkout("copy");
    copy.add("dir/old", "from before signing\n");
    copy.svn(&["commit", "-mOld"]);
    site.install(&["--chain"]);
    copy.write("dir/old", "from before signing\nand after\n");
    copy.commit(&[]);
    let said = succeed(&mut site.verifying(&format!("{}/dir", site.url)));
    assert!(said.starts_with("r2 ok: signed by builder\nSound: r2 to r2"), "{said}");
    assert!(said.contains("before r2 were not checked"), "{said}");
    assert_eq!(site.verdicts("repo", &["--from", "1"]), ["unsigned", "ok"]);
    refused(site.verifying("repo").args(["--from", "3"]), "there is no r3");
}

#[test]
fn a_certificate_verifies_what_it_signed_while_it_was_in_force() {
    let site = Site::chained();
    site.commit_files(1..=1);
    let pem = site.builder.certificate.pem();
    site.set_authors(&format!("Chancery-Revoked: {}\n{pem}", jiff::Timestamp::now()));
    assert_eq!(site.verdicts("repo", &[]), ["ok"]);
    site.set_authors(&format!("Chancery-Revoked: 2001-01-01\n{pem}"));
    assert_eq!(site.verdicts("repo", &[]), ["revoked"]);
    site.set_authors(&site.ca.certificate.pem());
    assert_eq!(site.verdicts("repo", &[]), ["unknown-author"]);
}

#[test]
fn expiry_is_judged_by_the_revisions_date() {
    let site = Site::chained();
    let now = jiff::Timestamp::now().as_second();
    let expired = site.ca.issue(Spec::client(BUILDER).valid(now - 9 * DAY, now - 3 * DAY));
    expired.write(site.path(""), BUILDER);
    site.set_authors(&expired.certificate.pem());
    // Stands in for the hook as it was while the certificate was in force.
    site.script(
        "repo/hooks/pre-commit",
        "export LC_ALL=C.UTF-8; cd \"$1\"\n\
         svnlook propget --revprop -t \"$2\" . chancery:signature > sent\n\
         svnadmin setrevprop -t \"$2\" . svn:signature sent",
    );
    site.commit_files(1..=2);

    let date = jiff::Timestamp::from_second(now - 5 * DAY).unwrap();
    std::fs::write(site.path("date"), format!("{date:.6}")).unwrap();
    succeed(site.tool("svnadmin").args(["setrevprop", "repo", "-r1", "svn:date", "date"]));
    assert_eq!(site.verdicts("repo", &[]), ["ok", "expired"]);
}

#[test]
fn a_reader_is_told_which_revisions_they_may_not_see() {
    let site = Site::chained().served("[/secret]\nbuilder =\n");
    site.commit_files(1..=1);
    let copy = site.checkout("copy");
    copy.add("secret/plan", "text");
    copy.write("file1", "content 1\nedited along with the secret\n");
    succeed(copy.committing(MANAGER).arg("-mPlan"));
    copy.write("file1", "content 1\nedited along with the secret\nand again\n");
    copy.commit(&["file1"]);

    assert_eq!(site.verdicts(&site.url, &[]), ["ok", "no-access", "ok"]);
    refused(&mut site.verifying(&site.url), "you lack access to all or part of r2");
    let said = succeed(site.verifying(&site.url).arg("--allow-partial"));
    assert!(said.contains("You lack access to 1 of them"), "{said}");

    let reader = site.checkout("files");
    reader.svn(&["update", "-r1"]);
    refused(&mut reader.updating(), "lack access");
    succeed(reader.updating().arg("--allow-partial"));
}

#[test]
fn an_empty_repository_is_sound_and_a_working_copy_is_no_repository() {
    let site = Site::chained();
    site.assert_sound();
    site.checkout("copy");
    refused(&mut site.verifying("copy"), "not a Subversion repository");
}
