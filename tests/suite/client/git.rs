//! Chancery as git's `gpg.program`.

use super::*;
use crate::support::{packages::Gpg, tools::tool};

fn git(site: &Site, gpg: &Gpg, words: &str) -> Ran {
    let program = format!("gpg.program={}", chancery().get_program().display());
    let mut command = tool("git");
    command.env("GIT_CONFIG_GLOBAL", "/dev/null").env("GIT_CONFIG_NOSYSTEM", "1");
    command.args([
        "-c",
        "user.name=Builder",
        "-c",
        "user.email=builder@example.org",
        "-c",
        &program,
    ]);
    Ran::of(site.set_up(&mut command).env("GNUPGHOME", gpg.home()).args(words.split(' ')))
}

#[test]
fn git_signs_through_chancery_and_both_chancery_and_gpg_accept_it() {
    let site = Site::new();
    let (stranger, trusting) = (Gpg::empty(), Gpg::trusting(&site.public_key));
    let run = |words| git(&site, &stranger, words);
    run("init").ok();
    run("commit --allow-empty -S -m first").ok();
    run("-c user.signingkey=release tag -s v1 -m one").ok();
    assert_eq!(site.signatures_made(), 2);
    run("tag -v v1").ends(0, "Good signature");
    run("log -1 --format=%G?:%GS").ends(0, "G:release");
    git(&site, &trusting, "-c gpg.program=gpg tag -v v1").ends(0, "gpg: Good signature");

    let tag = String::from_utf8(run("cat-file tag v1").0.stdout).unwrap();
    site.write("forged", tag.replace("\none\n", "\ntwo\n"));
    let forged = String::from_utf8(run("hash-object -t tag -w forged").ok().0.stdout).unwrap();
    git(&site, &stranger, &format!("verify-tag {}", forged.trim())).ends(1, "BAD signature");
}

#[test]
fn another_keys_signature_goes_to_gpg_and_a_refusal_makes_no_tag() {
    let (site, gpg) = (Site::new(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "");
    let run = |words: &str| git(&site, &gpg, words);
    run("init").ok();
    run("commit --allow-empty -m first").ok();
    run(&format!("-c gpg.program=gpg tag -u {fingerprint} theirs -m one")).ok();
    run("tag -v theirs").ends(0, "gpg: Good signature");
    assert!(!run("tag -u missing ours -m one").0.status.success());
    assert_eq!(run("tag").0.stdout, b"theirs\n");
}
