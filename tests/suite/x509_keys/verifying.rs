//! Programs, modules and IMA signatures in `chancery verify`, and on the Sign and Verify pages.

use super::*;
use crate::support::{
    browser::{Browser, PASSPHRASE},
    commands::as_user,
    modules::sample_module,
    packages::sample_rpm,
    programs::sample_program,
    site::Site,
    tools::fails,
    visitor::Visitor,
};

/// With the X.509 keys `boot` and `other`.
fn site() -> Site {
    let site = Site::start();
    create(&site, "boot", json!({"algorithm": "rsa2048"})).ok();
    create(&site, "other", json!({"algorithm": "nistp256"})).ok();
    site
}

/// With a byte changed that each kind's signature covers.
fn changed(name: &str, mut file: Vec<u8>) -> Vec<u8> {
    let at = if name.ends_with(".rpm") { file.len() - 9 } else { 15 };
    file[at] ^= 1;
    file
}

#[test]
fn the_pages_know_a_file_by_its_content_and_trace_it_to_its_audit_row() {
    let (site, own) = (site(), passphrase("admin"));
    let admin = Visitor::signed_in(&site, "admin");
    let sign = |key, content: &[u8]| {
        let fields = [("key", key), ("kind", "auto"), ("passphrase", &own)];
        admin.upload("/sign", "/sign", &fields, &[("file", "upload", content)])
    };
    let verify = |file: &[u8]| site.admin().upload("/api/v1/verify", file).ok().json();
    let kinds = [
        ("a.efi", sample_program(), "sign-pe", "signatures"),
        ("a.ko", sample_module(), "sign-module", "signatures"),
        ("a.rpm", sample_rpm(), "sign-ima", "file_signatures"),
    ];
    let mut last = Vec::new();
    for (name, unsigned, action, list) in kinds {
        assert!(verify(&unsigned)[list].as_array().is_none_or(Vec::is_empty));
        let signed = sign("boot", &unsigned).ok().body;
        let found = &verify(&signed)[list][0];
        assert_eq!(
            [&found["verdict"], &found["key"], &found["audit_row"]["action"]],
            ["good", "boot", action]
        );
        assert_eq!(verify(&changed(name, signed.clone()))[list][0]["verdict"], "bad", "{name}");
        last = signed;
    }
    assert!(sign("boot", b"text").error_by("file").contains("none of those"));
    assert!(sign("release", &sample_program()).error_by("key").contains("needs an X.509 key"));
    assert!(sign("release", b"").ok().text().starts_with("-----BEGIN PGP SIGNATURE"));
    admin
        .upload("/verify", "/verify", &[], &[("file", "a.rpm", &last)])
        .shows("Not enough")
        .lacks("Good");
    let both = sign("release", &last).ok().body;
    assert_eq!(verify(&both)["signatures"][0]["key"], "release");

    let (browser, path) = (Browser::start(&site), site.dir().join("both.rpm"));
    fs::write(&path, &both).unwrap();
    browser.sign_in("admin").open("/sign?key=boot").fill(PASSPHRASE, &own).check("sign-by-content");
    browser.open("/verify").fill("File", path.to_str().unwrap()).press("Verify");
    browser
        .sees("Its files, for IMA")
        .sees("states for its files are signed")
        .check("verified-ima");

    site.unlocked("admin").put("/api/v1/keys/boot/revoked", json!({})).ok();
    assert!(verify(&both)["file_signatures"][0]["problem"].as_str().unwrap().contains("revoked"));
    site.admin().delete("/api/v1/keys/boot").ok();
    assert_eq!(verify(&both)["file_signatures"][0]["verdict"], "unknown-key");
}

#[test]
fn the_command_checks_each_kind_against_a_servers_key_or_a_certificate() {
    let site = site();
    let (tree, run) = (site.dir().join("tree"), |words: &str| as_user(&site, "admin", words));
    fs::create_dir(&tree).unwrap();
    let files = [("a.efi", sample_program()), ("a.ko", sample_module()), ("a.rpm", sample_rpm())];
    files.iter().for_each(|(name, bytes)| fs::write(tree.join(name), bytes).unwrap());
    succeed(tool("xz").arg("--keep").arg(tree.join("a.ko")));
    assert_eq!(fails(1, &mut run("verify --key boot tree")).matches("BAD").count(), 4);
    succeed(&mut run("sign rpm --key release tree"));
    assert!(
        fails(1, &mut run("verify --key release,boot tree/a.rpm")).contains("no IMA signatures")
    );
    for kind in ["pe", "module", "ima"] {
        succeed(&mut run(&format!("sign {kind} --key boot tree")));
    }
    published(&site, "boot");
    openssl(site.dir(), "x509 -in boot.crt -outform DER -out boot.der");
    fs::write(site.dir().join("release.asc"), site.public_key("release")).unwrap();
    let from = |file| format!("--public-key release.asc --public-key {file}");
    for keys in ["--key release,other,boot".to_owned(), from("boot.crt"), from("boot.der")] {
        assert_eq!(succeed(&mut run(&format!("verify {keys} tree"))).matches(": good").count(), 4);
    }
    assert_eq!(fails(1, &mut run("verify --key other tree")).matches("another key").count(), 4);
    assert!(fails(1, &mut run("verify --key boot tree/a.rpm")).contains("OpenPGP key too"));

    // The key is the same, but firmware would not take a certificate that has been changed.
    let (mut program, der) =
        (fs::read(tree.join("a.efi")).unwrap(), fs::read(site.dir().join("boot.der")).unwrap());
    let at = program.windows(der.len()).position(|it| it == der).unwrap();
    program[at + der.len() - 1] ^= 1;
    fs::write(site.dir().join("b.efi"), program).unwrap();
    assert!(fails(1, &mut run("verify --key boot b.efi")).contains("another certificate"));
    // A detached signature of a program is checked as before.
    succeed(&mut run("sign data --key release tree/a.efi"));
    succeed(&mut run("verify --key release,other tree/a.efi"));
    for (name, _) in files {
        fs::write(tree.join(name), changed(name, fs::read(tree.join(name)).unwrap())).unwrap();
        assert!(
            fails(1, &mut run(&format!("verify --key release,boot tree/{name}"))).contains("BAD")
        );
    }
}
