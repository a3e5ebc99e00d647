//! A server that denies the root, and answers some of Subversion's programs from an altered copy
//! of the repository. It is the real `svnserve`, behind a tunnel that looks at who is asking.

use std::fs;

use super::site::{Site, WorkingCopy, refused};
use crate::support::tools::succeed;

const URL: &str = "svn+choosy://localhost/repo";
const AUTHZ: &str = "[/]\n* =\n[/proj]\nbuilder = r\n[/lib]\nbuilder = r\n[/evil]\nbuilder = r\n";
const TUNNEL: &str = r#"cd "$(dirname "$0")" || exit
root=genuine
if tr '\0' ' ' <"/proc/$PPID/cmdline" | grep -Eqf deceived; then root=altered; fi
exec svnserve --tunnel --tunnel-user=builder --root "$PWD/$root""#;
const DUMP_AND_UPDATE: &str = "^svnrdump |^svn update ";
const SENT_ANOTHER: &str = "the server sent another";

#[test]
fn a_genuine_second_answer_does_not_vouch_for_an_altered_dump() {
    let site = laid_out();
    let ours = site.checkout("ours");
    ours.add("proj/build.sh", "echo good\n");
    ours.svn(&["propset", "mode", "safe", "proj/build.sh"]);
    ours.commit(&[]);

    let dump = site.dump();
    let alterations = [
        dump.replace("echo good", "echo evil"),
        dump.replace("\nsafe\n", "\nrash\n"),
        dump.replace("proj/build.sh", "proj/other.sh"),
        dump.clone() + &added("proj/extra"),
    ];
    for altered in alterations {
        let theirs = serve(&site, &altered, DUMP_AND_UPDATE);
        assert_eq!(verdicts(&site), ["changed"]);
        refused(&mut theirs.updating(), "r2 changed");
        assert!(!theirs.has("build.sh"));
        refused(site.changeset("manifest").args([&format!("{URL}/proj"), "-r2"]), "in two ways");
    }
}

#[test]
fn a_dump_may_not_leave_out_a_signed_change() {
    let site = laid_out();
    let ours = site.checkout("ours");
    ours.add("proj/fix", "fixed\n");
    ours.add("proj/notes", "notes\n");
    ours.commit(&[]);
    serve(&site, &site.dump().replace("proj/fix", "lib/fix"), DUMP_AND_UPDATE);
    assert_eq!(verdicts(&site), ["changed"]);
}

#[test]
fn a_path_added_outside_the_readers_directory_is_noticed() {
    let site = laid_out();
    let ours = site.checkout("ours");
    ours.add("proj/build.sh", "echo good\n");
    ours.commit(&[]);
    let theirs = serve(&site, &(site.dump() + &added("evil")), ".");
    assert_eq!(verdicts(&site), ["changed"]);
    refused(theirs.updating().arg("--allow-partial"), "r2 changed");

    serve(&site, &(site.dump() + &added("hidden")), ".");
    assert_eq!(verdicts(&site), ["no-access"]);
}

#[test]
fn a_copy_from_outside_is_compared_with_its_signed_source() {
    let site = laid_out();
    let ours = site.checkout("ours");
    for name in ["kept", "edited", "dropped", "replaced", "deep/file"] {
        ours.add(&format!("lib/code/{name}"), format!("good {name}\n"));
    }
    ours.add("proj/notes", "notes\n");
    ours.commit(&[]);
    ours.svn(&["update"]);
    ours.svn(&["copy", "lib/code", "proj/code"]);
    ours.svn(&["copy", "lib/code/kept", "proj/single"]);
    ours.write("proj/code/edited", "patched\n");
    ours.svn(&["propset", "origin", "lib", "proj/code/deep", "proj/single"]);
    ours.svn(&["delete", "proj/code/dropped", "proj/code/replaced"]);
    ours.add("proj/code/replaced", "new\n");
    ours.add("proj/code/empty", "");
    ours.svn(&["copy", "proj/notes", "proj/code/notes"]);
    ours.commit(&[]);

    let theirs = serve(&site, &site.dump(), ".");
    assert_eq!(verdicts(&site), ["ok"; 2]);
    succeed(&mut theirs.updating());
    assert_eq!(fs::read(theirs.path.join("code/kept")).unwrap(), b"good kept\n");

    let theirs = serve(&site, &site.dump().replace("good kept", "evil kept"), DUMP_AND_UPDATE);
    refused(&mut theirs.updating(), SENT_ANOTHER);
    serve(&site, &site.dump().replace("patched", "spoiled"), DUMP_AND_UPDATE);
    assert_eq!(verdicts(&site), ["ok", "changed"]);
}

#[test]
fn directories_replaced_inside_a_copy_from_outside_still_verify() {
    let site = laid_out();
    let ours = site.checkout("ours");
    for name in ["lib/code/made/file", "lib/code/copied/file", "lib/other/more", "proj/notes"] {
        ours.add(name, name);
    }
    ours.commit(&[]);
    ours.svn(&["update"]);
    ours.svn(&["copy", "lib/code", "proj/code"]);
    ours.svn(&["delete", "proj/code/made", "proj/code/copied"]);
    ours.svn(&["copy", "lib/other", "proj/code/copied"]);
    ours.svn(&["mkdir", "proj/code/made"]);
    ours.svn(&["propset", "first", "1", "proj/code/made"]);
    ours.commit(&[]);
    ours.svn(&["update"]);
    ours.svn(&["propset", "second", "2", "proj/code/made"]);
    ours.commit(&[]);

    let theirs = serve(&site, &site.dump(), ".");
    assert_eq!(verdicts(&site), ["ok"; 3]);
    succeed(&mut theirs.updating());
    assert!(theirs.has("code/copied/more"));
}

#[test]
fn a_second_working_copy_outside_the_directory_is_compared_too() {
    let site = laid_out();
    let ours = site.checkout("ours");
    ours.add("proj/notes", "notes\n");
    ours.add("lib/build.sh", "echo good\n");
    ours.commit(&[]);
    let updating_both = |altered: &str| {
        let theirs = serve(&site, altered, "^svn update ");
        fs::remove_dir_all(site.path("library")).ok();
        succeed(site.svn().args(["checkout", "-r1", &format!("{URL}/lib"), "library"]));
        let mut command = theirs.updating();
        command.args([".", "../library"]);
        command
    };
    succeed(&mut updating_both(&site.dump()));
    refused(&mut updating_both(&site.dump().replace("echo good", "echo evil")), SENT_ANOTHER);
}

#[test]
fn an_update_may_not_keep_a_file_whose_deletion_was_signed() {
    let site = laid_out();
    let ours = site.checkout("ours");
    ours.add("proj/unsafe", "old\n");
    ours.add("proj/notes", "notes\n");
    ours.commit(&[]);
    ours.svn(&["delete", "proj/unsafe"]);
    ours.commit(&[]);
    let altered = site.dump().replace("unsafe\nNode-action: delete", "notes\nNode-action: delete");
    refused(&mut serve(&site, &altered, "^svn update ").updating(), SENT_ANOTHER);
}

#[test]
fn a_directory_that_was_deleted_and_made_again_still_verifies() {
    let site = laid_out();
    let ours = site.checkout("ours");
    ours.add("proj/first", "one\n");
    ours.commit(&[]);
    ours.svn(&["update"]);
    ours.svn(&["delete", "proj"]);
    ours.commit(&[]);
    ours.add("proj/second", "two\n");
    ours.commit(&[]);
    publish(&site, &site.dump(), ".");
    assert_eq!(verdicts(&site), ["ok"; 3]);
}

/// Signing begins at r2.
fn laid_out() -> Site {
    let site = Site::bare();
    let urls = ["proj", "lib"].map(|it| format!("{}/{it}", site.url));
    succeed(site.svn().args(["mkdir", "-m", "Layout"]).args(urls));
    site.install(&["--chain"]);
    site.script("tunnel", TUNNEL);
    let settings = format!("[tunnels]\nchoosy = \"{}\"\n", site.path("tunnel").display());
    fs::create_dir_all(site.path(".subversion")).unwrap();
    fs::write(site.path(".subversion/config"), settings).unwrap();
    site
}

/// The commands that match `deceived` are answered from the altered dump.
fn publish(site: &Site, altered: &str, deceived: &str) {
    let is_checksum =
        |line: &str| line.starts_with("Text-") && (line.contains("-md5") || line.contains("-sha1"));
    let altered: String = altered.split_inclusive('\n').filter(|it| !is_checksum(it)).collect();
    for (root, dump) in [("genuine", site.dump()), ("altered", altered)] {
        fs::remove_dir_all(site.path(root)).ok();
        fs::create_dir(site.path(root)).unwrap();
        site.load(&format!("{root}/repo"), &dump);
        let conf = site.path(root).join("repo/conf");
        let settings = "[general]\nanon-access = none\nauthz-db = authz\n";
        fs::write(conf.join("svnserve.conf"), settings).unwrap();
        fs::write(conf.join("authz"), AUTHZ).unwrap();
    }
    fs::write(site.path("deceived"), deceived).unwrap();
}

/// Returns a new working copy of `/proj` at r1, with no head remembered.
fn serve<'a>(site: &'a Site, altered: &str, deceived: &str) -> WorkingCopy<'a> {
    publish(site, altered, deceived);
    for stale in ["theirs", ".local"] {
        fs::remove_dir_all(site.path(stale)).ok();
    }
    succeed(site.svn().args(["checkout", "-r1", &format!("{URL}/proj"), "theirs"]));
    site.working_copy("theirs")
}

fn verdicts(site: &Site) -> Vec<String> {
    site.verdicts(&format!("{URL}/proj"), &[])
}

/// A record that adds a directory to the last revision of a dump.
fn added(path: &str) -> String {
    format!("Node-path: {path}\nNode-kind: dir\nNode-action: add\n\n")
}
