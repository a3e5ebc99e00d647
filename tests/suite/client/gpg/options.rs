//! The argument lists of tools that CI does not run, the options that are refused, and verifying.

use std::os::unix::fs::PermissionsExt;

use super::*;

#[test]
fn the_arguments_of_maven_goreleaser_makepkg_and_jj_are_honoured() {
    let site = Linked::new("ed25519");
    let gpg = Gpg::trusting(&site.public_key);
    symlink(chancery().get_program(), site.work.join("bin/chancery")).unwrap();
    symlink(env!("CARGO_BIN_EXE_chancery-gpg"), site.work.join("bin/chancery-gpg")).unwrap();
    site.write("data", "data\r\n");
    site.shell("gpg --version | head -n 1 | cut -d' ' -f2,3").ends(0, "(GnuPG) 2.");
    site.shell("gpg --list-secret-key $FPR").ends(0, USER_ID);
    site.shell("gpg --list-keys --with-colons | grep ^fpr | cut -d: -f10")
        .ends(0, &site.fingerprint);
    site.shell("gpg --list-secret-key nobody@example.org").ends(2, "is not a key's name");
    for (line, is_armored) in [
        (
            "echo unused | gpg --batch --pinentry-mode loopback --passphrase-fd 0 --local-user $FPR \
             --armor --detach-sign --batch --no-tty --output data.sig data",
            true,
        ),
        (
            "gpg --armor --detach-sign --status-fd 1 --batch --no-tty --pinentry-mode error \
             --lock-never --output data.sig data | grep SIG_CREATED",
            true,
        ),
        ("chancery-gpg --output data.sig --detach-sig data", false),
        ("gpg --detach-sign --use-agent -u $FPR --no-armor data", false),
        ("chancery -abu release@example.org < data > data.sig", true),
        // rpmsign 6, with data that is no package.
        (
            "gpg --no-verbose --no-armor --no-secmem-warning --homedir x --digest-algo=sha256 \
             -u $FPR -sbo data.sig -- - < data",
            false,
        ),
    ] {
        site.shell(&format!("rm -f data.sig; {line}")).ok();
        let signature = site.read("data.sig");
        assert_eq!(signature.starts_with(b"-----BEGIN PGP SIGNATURE"), is_armored, "{line}");
        assert!(gpg.accepts_detached(&signature, b"data\r\n"), "{line}");
    }
    assert!(!gpg.accepts_detached(&site.read("data.sig"), b"date\r\n"));
    site.shell("gpg --verify data.sig data; gpg --verify data.sig").ends(0, "Good signature");
    site.shell("chancery --keyid-format=long --status-fd=1 --verify data.sig - < data")
        .ends(0, "GOODSIG");
    site.shell("echo other | gpg --status-fd 3 --verify data.sig - 3>&1").ends(1, "BADSIG");

    let (before, signatures) = (site.read("data.sig"), site.signatures_made());
    for (words, code, cause) in [
        ("-b data", 1, "data.sig exists"),
        ("--yes -b -o data data", 2, "would replace the file that it signs"),
        ("--yes -b --digest-algo SHA512 data", 2, "always signs with SHA256"),
        ("--yes -b --weak-digest SHA256 data", 2, "--weak-digest"),
        ("--yes -b --personal-digest-preferences SHA1,SHA512 data", 2, "always signs with"),
        ("--yes -b --textmode data", 2, "--textmode"),
        ("--yes -b --homedir elsewhere data", 2, "name it with -u"),
        ("--yes -b -u release -u other data", 2, "one key"),
        ("--yes -b --passphrase hunter2 data", 2, "--passphrase-fd"),
        ("--yes -b --faked-system-time 1 data", 2, "--faked-system-time"),
        ("--yes -b --dry-run data", 2, "--dry-run"),
        ("--yes -b data data", 2, "one file"),
        ("--yes -b missing", 1, "missing"),
        ("-se -r release data", 2, "only signs"),
        ("--sign data", 2, "--detach-sign or --clearsign"),
        ("data", 2, "real gpg"),
    ] {
        let ran = Ran::of(&mut site.gpg(words)).ends(code, cause);
        assert!(!printed(&ran.0).contains("hunter2"));
    }
    assert_eq!((site.read("data.sig"), site.signatures_made()), (before, signatures));
    assert_eq!(site.read("data"), b"data\r\n");
    Ran::of(&mut site.gpg("--clearsign data")).ok();
    assert!(gpg.clear_signed_text(&site.read("data.asc")).unwrap().starts_with(b"data"));
}

#[test]
fn another_keys_signature_reaches_the_real_gpg_past_every_stand_in_on_the_path() {
    let (dir, gpg) = (tempfile::tempdir().unwrap(), Gpg::empty());
    let at = |name: &str| dir.path().join(name);
    gpg.generate("ed25519", "sign", "");
    fs::write(at("data"), "data").unwrap();
    gpg.run(&["--detach-sign", at("data").to_str().unwrap()]);
    ["link", "script"].iter().for_each(|name| fs::create_dir(at(name)).unwrap());
    symlink(chancery().get_program(), at("link/gpg")).unwrap();
    let script = format!("#!/bin/sh\nexec {} gpg \"$@\"\n", chancery().get_program().display());
    fs::write(at("script/gpg"), script).unwrap();
    fs::set_permissions(at("script/gpg"), fs::Permissions::from_mode(0o755)).unwrap();
    let stand_ins = format!("{0}/link:{0}/script", dir.path().display());
    let verify = |path: &str| {
        let mut command = chancery();
        command.current_dir(&dir).env("PATH", path).env("GNUPGHOME", gpg.home());
        Ran::of(command.args(["gpg", "--verify", "data.sig", "data"]))
    };
    verify(&format!("{stand_ins}:{}", env::var("PATH").unwrap())).ends(0, "gpg: Good signature");
    verify(&stand_ins).ends(1, "the real gpg is not on the PATH");
}
