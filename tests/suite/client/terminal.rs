//! What a person sees at a terminal: prompts, the progress bar, completions and the manual.

use super::*;
use crate::support::{
    server::{passphrase, password},
    tools::{succeed, tool},
};

#[test]
fn secrets_are_asked_for_and_a_batch_shows_its_progress() {
    let site = Site::new();
    let path = site.write("x.rpm", sample_rpm());
    let mut command = Command::new(chancery().get_program());
    site.set_up(&mut command)
        .args(["sign", "rpm", "x.rpm", "--user", "admin"])
        .env("TERM", "xterm");
    let mut session = rexpect::session::spawn_command(command, Some(120_000)).unwrap();
    session.exp_string("Your password: ").unwrap();
    session.send_line(&password("admin")).unwrap();
    let mut seen = session.exp_string("Your passphrase for release: ").unwrap();
    session.send_line(&passphrase("admin")).unwrap();
    seen += &session.exp_string("1 signed in").unwrap();
    assert!(seen.contains("/1 files"), "{seen}");
    site.keyring().assert_accepts_files(&[path]);
}

#[test]
fn completions_load_in_bash_and_every_command_has_a_manual_page() {
    let directory = tempfile::tempdir().unwrap();
    let script = directory.path().join("completions");
    fs::write(&script, succeed(chancery().args(["completions", "bash"]))).unwrap();
    let complete = r#". "$0"; COMP_WORDS=(chancery sign rpm --jo) COMP_CWORD=3
        _chancery chancery --jo rpm; echo "${COMPREPLY[@]}""#;
    assert_eq!(succeed(tool("bash").args(["-c", complete]).arg(&script)), "--jobs\n");

    assert!(succeed(chancery().arg("man")).contains(".TH chancery 1"));
    succeed(chancery().args(["man", "--output"]).arg(directory.path()));
    let page = fs::read_to_string(directory.path().join("chancery-sign-rpm.1")).unwrap();
    assert!(page.contains(r"\-\-jobs") && page.contains("CHANCERY_URL"));
}
