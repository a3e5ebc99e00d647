//! `chancery sign ostree`, judged by `ostree pull`.

use std::fs;

use serde_json::json;

use super::{
    Ran, Site,
    meddler::{Meddler, response},
};
use crate::support::{
    ostree::Ostree,
    tools::{printed, succeed},
};

impl Site {
    /// Pulls a ref into a new repository that trusts one key. The error is what ostree printed.
    fn pull_commit(&self, from: &Ostree, name: &str, key: &str) -> Result<(), String> {
        let directory = tempfile::tempdir().unwrap();
        let own = Ostree::init(directory.path());
        let key = self.write("trusted.asc", self.server.public_key(key));
        let mut add = own.command("remote add --set=gpg-verify=true");
        succeed(
            add.arg("--gpg-import")
                .arg(key)
                .arg("origin")
                .arg(format!("file://{}", from.0.display())),
        );
        let output = own.command("pull origin").arg(name).output().unwrap();
        if output.status.success() { Ok(()) } else { Err(printed(&output)) }
    }
}

#[test]
fn ostree_pulls_a_commit_that_was_signed_and_refuses_another_key_or_a_changed_byte() {
    let mut site = Site::new();
    site.server.add_key("second", "rsa2048");
    let repository = Ostree::init(&site.work.join("repo"));
    let checksum =
        repository.commit(&["--branch=os/stable", "--add-detached-metadata-string=a=kept"]);
    assert!(site.pull_commit(&repository, "os/stable", "release").is_err());
    site.run("verify --ostree repo os/stable").ends(1, "the commit is not signed");
    site.run("sign ostree --repo repo os/stable").ends(1, "sign-ostree");

    site.token = site.token_for("release", "sign-ostree");
    let report =
        site.run(&format!("sign ostree --json --repo repo os/stable {checksum}")).ok().json();
    assert_eq!((&report["signed"], &report["skipped"]), (&json!(1), &json!(0)));
    site.pull_commit(&repository, "os/stable", "release").unwrap();
    assert!(
        site.pull_commit(&repository, "os/stable", "second").unwrap_err().contains("not found")
    );
    site.run("verify --ostree repo os/stable").ends(0, "os/stable: good");
    site.run("verify --key second --ostree repo os/stable").ends(1, "which is not this key");
    site.run("sign ostree --repo repo os/stable").ends(0, "1 skipped");
    site.write("repo/refs/heads/os/other", &checksum);
    assert!(site.pull_commit(&repository, "os/other", "release").unwrap_err().contains("binding"));
    site.run("verify --ostree repo os/other").ends(1, "made for other refs");

    site.token = site.token_for("second", "sign-ostree");
    site.run(&format!("sign ostree --key second --repo repo {checksum}")).ends(0, "1 signed");
    site.pull_commit(&repository, "os/stable", "release").unwrap();
    site.pull_commit(&repository, "os/stable", "second").unwrap();
    let kept = succeed(&mut repository.command("show --print-detached-metadata-key=a os/stable"));
    assert_eq!((kept.trim(), site.signatures_made()), ("'kept'", 2));

    // A commit that differs in one byte, under its own checksum, with the first one's signatures.
    let mut changed = fs::read(repository.path(&checksum, "commit")).unwrap();
    let time = changed.len() - 6 - 64 - 1;
    changed[time] ^= 1;
    let forged = hex::encode(openssl::sha::sha256(&changed));
    site.write(repository.path(&forged, "commit").to_str().unwrap(), changed);
    let [from, to] = [&checksum, &forged].map(|it| repository.path(it, "commitmeta"));
    fs::copy(from, to).unwrap();
    site.write("repo/refs/heads/os/stable", format!("{forged}\r\n"));
    assert!(
        site.pull_commit(&repository, "os/stable", "release")
            .unwrap_err()
            .contains("BAD signature")
    );
    site.run("verify --ostree repo os/stable").ends(1, "does not match");
}

#[test]
fn a_damaged_repository_or_a_wrong_reply_leaves_the_signatures_as_they_were() {
    let mut site = Site::new();
    site.token = site.token_for("release", "sign-ostree");
    let repository = Ostree::init(&site.work.join("repo"));
    let [good, swapped, damaged] =
        ["good", "swapped", "damaged"].map(|name| repository.commit(&["--branch", name]));
    fs::copy(repository.path(&good, "commit"), repository.path(&swapped, "commit")).unwrap();
    fs::write(repository.path(&damaged, "commitmeta"), "junk").unwrap();

    let meddler = Meddler::start(&site, |mut call| {
        let time = call.body.len() - 6 - 64 - 1;
        call.body[time] ^= 1;
        response(200, "", &call.forward().ok().body)
    });
    let mut command = site.command("sign ostree --repo repo good");
    Ran::of(command.env("CHANCERY_URL", &meddler.url)).ends(1, "nothing was written");
    assert!(!repository.path(&good, "commitmeta").exists());

    site.server.add_key("quantum", "mldsa65-ed25519");
    site.run("sign ostree --key quantum --repo repo good").ends(2, "version 6");
    site.run("sign ostree --repo . good").ends(2, "not an ostree repository");
    site.run("sign ostree --repo repo swapped damaged missing ../heads/good good")
        .ends(1, "swapped: the commit does not match its checksum")
        .ends(1, "damaged: the commit's .commitmeta file is damaged")
        .ends(1, "missing: the repository has no such ref")
        .ends(1, "1 signed, 4 failed");
    assert_eq!(fs::read(repository.path(&damaged, "commitmeta")).unwrap(), b"junk");
    assert!(!repository.path(&swapped, "commitmeta").exists());
}
