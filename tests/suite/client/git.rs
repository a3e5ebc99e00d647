//! Chancery as git's `gpg.program`.

use chancery::protocol::Time;
use serde_json::json;

use super::*;
use crate::support::{packages::Gpg, process::eventually, server::passphrase, tools::tool};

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

#[test]
fn git_gets_the_key_that_it_asked_for_or_an_error() {
    let (site, gpg) = (Site::new(), Gpg::empty());
    let run = |words: &str| git(&site, &gpg, words);
    run("init").ok();
    run("commit --allow-empty -m first").ok();
    let fingerprint = site.server.admin().get("/api/v1/keys/release").string("fingerprint");
    run(&format!("tag -u 0x{} by-id -m one", &fingerprint[24..])).ok();
    for other in ["Other<other@example.org>", "other@example.org", "0x0123456789ABCDEF"] {
        assert!(!run(&format!("tag -u {other} wrong -m one")).0.status.success(), "{other}");
    }
    assert_eq!((run("tag").0.stdout, site.signatures_made()), (b"by-id\n".to_vec(), 1));
}

#[test]
fn the_verdict_on_a_key_that_has_expired_since_is_gpgs() {
    let site = Site::new();
    let (run, admin) = (|words| git(&site, &Gpg::empty(), words), site.server.admin());
    run("init").ok();
    run("commit --allow-empty -S -m first").ok();
    eventually("an expiry that is soon and still to come", || {
        let soon = json!({"passphrase": passphrase("admin"), "expires": Time::now().plus(3)});
        (admin.put("/api/v1/keys/release/expiry", soon).status == 200).then_some(())
    });
    let trusting = Gpg::trusting(&site.server.public_key("release"));
    eventually("gpg to call the key expired", || {
        let verdict = git(&site, &trusting, "-c gpg.program=gpg log -1 --format=%G?").0.stdout;
        (verdict == b"Y\n").then_some(())
    });
    eventually("the same verdict from us", || {
        (run("log -1 --format=%G?").0.stdout == b"Y\n").then_some(())
    });
    run("verify-commit HEAD").ends(1, "expired at");
}
