//! `chancery changeset commit`: its signature, and the arguments that it shares with `svn commit`.

use std::fs;

use super::site::{BUILDER, Site, refused};
use crate::support::{
    pki::Spec,
    tools::{printed, succeed},
};

#[test]
fn openssl_accepts_the_signature_over_the_printed_manifest() {
    let site = Site::chained();
    site.commit_files(1..=2);
    fs::write(site.path("signature"), site.revision_property(2, "svn:signature")).unwrap();
    fs::write(site.path("ca.pem"), site.ca.certificate.pem()).unwrap();
    let manifest = succeed(site.changeset("manifest").args(["repo", "-r2"]));
    let accepts = |text: &str| {
        fs::write(site.path("manifest"), text).unwrap();
        let arguments = "cms -verify -binary -inform PEM -in signature -content manifest \
                         -CAfile ca.pem -purpose any";
        site.tool("openssl").args(arguments.split(' ')).output().unwrap().status.success()
    };
    assert!(accepts(&manifest));
    assert!(!accepts(&manifest.replace("file2", "file3")));
    let names = succeed(site.tool("svnlook").args(["proplist", "--revprop", "repo"]));
    assert!(!names.contains("chancery:signature"), "{names}");
}

#[test]
fn the_manifest_is_the_documented_text() {
    let site = Site::unchained();
    let copy = site.checkout("copy");
    copy.add("old", "abc");
    copy.add("gone", "");
    copy.commit(&[]);
    copy.svn(&["copy", "old", "né w%"]);
    copy.svn(&["propset", "a", "abc", "old"]);
    copy.svn(&["delete", "gone"]);
    copy.add("dir/empty", "");
    succeed(copy.committing(BUILDER).args(["-m", "abc"]));

    let uuid = succeed(site.tool("svnlook").args(["uuid", "repo"]));
    let nonce = site.revision_property(2, "chancery:stamp").split(' ').nth(1).unwrap().to_owned();
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    let empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
    let expected = format!(
        "chancery-changeset 1\nrepository {uuid}nonce {nonce}\nprevious unchained\n\
         author builder\nlog {abc}\n\
         add dir /dir\n properties 0\n\
         add file /dir/empty\n text {empty}\n properties 0\n\
         delete /gone\n\
         add file /n%C3%A9%20w%25\n copy 1 /old\n\
         modify file /old\n properties 1\n property a {abc}\n"
    );
    assert_eq!(succeed(site.changeset("manifest").args(["repo", "-r2"])), expected);
}

#[test]
fn an_rsa_key_in_pkcs12_signs_under_the_certificates_name() {
    let site = Site::bare();
    let packager = site.ca.issue(Spec::client("packager").rsa());
    packager.write(site.path(""), "packager");
    site.set_authors(&packager.certificate.pem());
    site.install(&[]);
    fs::write(site.path("passphrase"), "open sesame\n").unwrap();
    let export =
        "pkcs12 -export -in packager.pem -inkey packager.key -out me.p12 -passout file:passphrase";
    succeed(site.tool("openssl").args(export.split(' ')));
    site.checkout("copy").add("file", "text");
    let arguments = ["--cert", "me.p12", "--passphrase-file", "passphrase", "-m", "", "copy"];
    succeed(site.changeset("commit").args(arguments).env("LC_ALL", "C"));
    assert_eq!(site.revision_property(1, "svn:author"), "packager");
    site.assert_sound();
}

#[test]
fn an_ed25519_key_is_refused_with_the_kinds_that_work() {
    let site = Site::unchained();
    let key = openssl::pkey::PKey::generate_ed25519().unwrap();
    site.ca.issue(Spec::client(BUILDER).key(key)).write(site.path(""), "edwards");
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.signing_with("edwards", BUILDER).arg("-mAdd"), "RSA or ECDSA");
}

#[test]
fn a_log_message_is_signed_as_subversion_stores_it() {
    let site = Site::unchained();
    let copy = site.checkout("copy");
    let saved: [(&[u8], &[&str]); 3] = [
        ("\u{feff}é <&>\r\n\r\n- two \r".as_bytes(), &[]),
        (b"\xe9 <&>\n\n- two \n", &["--encoding", "ISO-8859-1"]),
        ("é <&>\n\n- two \n".as_bytes(), &["--with-revprop", "ticket=7", "--quiet"]),
    ];
    for (revision, (bytes, options)) in (1..).zip(saved) {
        fs::write(site.path("log"), bytes).unwrap();
        copy.add(&format!("file{revision}"), "");
        succeed(copy.committing(BUILDER).args(["-F", "../log"]).args(options));
        assert_eq!(site.revision_property(revision, "svn:log"), "é <&>\n\n- two \n");
    }
    assert_eq!(site.revision_property(3, "ticket"), "7");
    site.assert_sound();
}

#[test]
fn a_message_from_the_editor_is_used_and_outlives_a_refusal() {
    let site = Site::unchained();
    let copy = site.checkout("copy");
    copy.add("file", "text");
    let edit = |stem| {
        let mut command = copy.changeset("commit");
        command.args(["--cert", &format!("../{stem}.pem"), "--key", &format!("../{stem}.key")]);
        command.args(["--username", BUILDER, "--force-interactive"]).env("TMPDIR", site.path(""));
        command.env("SVN_EDITOR", "sed -i '1s/^/Typed by hand/'");
        command
    };
    let said = printed(&refused(&mut edit("release-manager"), "kept in "));
    let draft = said.lines().find_map(|line| line.strip_prefix("Your log message is kept in "));
    assert!(fs::read_to_string(draft.unwrap()).unwrap().starts_with("Typed by hand\n"));
    succeed(&mut edit(BUILDER));
    assert_eq!(site.revision_property(1, "svn:log"), "Typed by hand\n");
}

#[test]
fn a_partial_commit_signs_only_what_it_sends() {
    let site = Site::chained();
    let copy = site.checkout("copy");
    for name in ["named@2", "listed", "changelisted", "dir/file", "dir/sub/deep", "left"] {
        copy.add(name, name);
    }
    copy.commit(&["named@2"]);
    fs::write(site.path("targets"), "listed\r\n").unwrap();
    copy.commit(&["--targets", "../targets"]);
    copy.svn(&["changelist", "some", "changelisted"]);
    copy.commit(&["--cl", "some"]);
    copy.commit(&["--depth", "files", "dir"]);
    copy.commit(&["-N", "dir/../dir/sub"]);
    let left: Vec<_> = copy.svn(&["status"]).lines().map(|line| line[8..].to_owned()).collect();
    assert_eq!(left, ["dir/sub/deep", "left"]);
    site.assert_sound();
}

#[test]
fn externals_are_committed_only_on_request_and_only_if_they_follow_head() {
    let site = Site::chained();
    let copy = site.checkout("copy");
    for name in ["one/file", "two/file", "single", "app/main"] {
        copy.add(name, "old");
    }
    copy.svn(&["propset", "svn:externals", "^/one 'a b'\n^/two@1 pinned\n^/single single", "app"]);
    copy.commit(&[]);
    copy.svn(&["update"]);
    for name in ["app/a b/file", "app/pinned/file", "app/single", "app/main"] {
        copy.write(name, "newer");
    }
    let changed = || succeed(site.tool("svnlook").args(["changed", "repo"]));
    copy.commit(&["app"]);
    assert_eq!(changed(), "U   app/main\n");
    copy.commit(&["app", "--include-externals"]);
    assert_eq!(changed(), "U   one/file\nU   single\n");
    site.assert_sound();
}

#[test]
fn nothing_is_committed_without_changes_or_without_hooks() {
    let site = Site::bare();
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.committing(BUILDER).arg("-mAdd"), "install-hooks");
    site.install(&[]);
    succeed(copy.committing(BUILDER).args(["-mAdd", "--dry-run"]));
    copy.svn(&["revert", "file"]);
    succeed(&mut copy.committing(BUILDER));
    assert_eq!(site.youngest(), 0);
}

#[test]
fn an_out_of_date_working_copy_gets_subversions_own_error() {
    let site = Site::chained();
    site.commit_files(1..=1);
    let (first, second) = (site.checkout("first"), site.checkout("second"));
    first.write("file1", "first");
    first.commit(&[]);
    second.write("file1", "second");
    refused(second.committing(BUILDER).arg("-mEdit"), "out of date");
}
