//! Debian's real tools sign through the stand-in, and dscverify and apt judge.

use std::os::unix::fs::PermissionsExt;

use super::*;
use crate::support::{
    repositories::{Apt, sample_deb},
    tools::succeed,
};

fn program(site: &Linked, name: &str, text: &str) {
    fs::set_permissions(site.write(name, text), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn debsign_and_dpkg_buildpackage_sign_uploads_that_dscverify_accepts() {
    let site = Linked::new("ed25519");
    site.write("hello/debian/source/format", "3.0 (native)\n");
    site.write(
        "hello/debian/control",
        format!(
            "Source: hello\nSection: misc\nPriority: optional\nMaintainer: {USER_ID}\n\n\
             Package: hello\nArchitecture: all\nDescription: A test package\n"
        ),
    );
    site.write(
        "hello/debian/changelog",
        format!(
            "hello (1.0) stable; urgency=low\n\n  * First.\n\n -- {USER_ID}  \
             Thu, 01 Jan 2026 00:00:00 +0000\n"
        ),
    );
    program(&site, "hello/debian/rules", "#!/usr/bin/make -f\nclean:\n");
    let gpg = Gpg::trusting(&site.public_key);
    site.write("keyring.gpg", gpg.run(&["--export"]));
    let dscverify = || {
        let mut judge = tool("dscverify");
        judge.current_dir(&site.work).env("GNUPGHOME", gpg.home()).arg("--no-default-keyrings");
        judge.arg("--keyring").arg(site.work.join("keyring.gpg"));
        Ran::of(judge.args(["hello_1.0_source.changes", "hello_1.0.dsc"]))
    };

    // The maintainer's name and address choose the key.
    site.shell("mkdir .gnupg; cd hello; dpkg-buildpackage -S -d -nc").ok();
    dscverify().ends(0, "All files validated successfully");
    assert_eq!(site.signatures_made(), 3);
    site.shell("debsign --re-sign -k $FPR hello_1.0_source.changes").ok();
    dscverify().ends(0, "All files validated successfully");
    assert_eq!(site.signatures_made(), 6);

    site.shell("debsign --re-sign -m 'Other <other@example.org>' hello_1.0_source.changes")
        .ends(2, "is not a key's name");
    site.shell("sed -i s/First/Fixed/ hello_1.0_source.changes").ok();
    dscverify().ends(1, "failed signature check");
}

#[test]
fn aptly_and_reprepro_publish_repositories_that_apt_accepts() {
    let site = Linked::new("ed25519");
    site.write("hello.deb", sample_deb());
    site.shell(
        "aptly repo create -distribution=stable local; aptly repo add local hello.deb
         aptly publish repo -batch -architectures=amd64 -gpg-key=$FPR local",
    )
    .ok();

    let manual = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/gpg.md")).unwrap();
    let hook =
        manual.lines().skip_while(|it| !it.contains("#!/bin/sh")).take_while(|it| !it.is_empty());
    program(
        &site,
        "reprepro/conf/sign",
        &hook.map(|it| format!("{}\n", it.trim())).collect::<String>(),
    );
    symlink(chancery().get_program(), site.work.join("bin/chancery")).unwrap();
    let suite = "Codename: stable\nArchitectures: amd64\nComponents: main\nSignWith: !sign\n";
    site.write("reprepro/conf/distributions", suite);
    succeed(site.tool("reprepro").args(["-b", "reprepro", "includedeb", "stable", "hello.deb"]));
    assert_eq!(site.signatures_made(), 4);

    for (number, root) in [".aptly/public", "reprepro"].into_iter().enumerate() {
        let (root, machine) = (site.work.join(root), site.work.join(format!("apt{number}")));
        let apt = Apt::new(&machine, &site.public_key);
        apt.assert_judges_each_signature(&root, "stable main", &root.join("dists/stable"));
    }
}
