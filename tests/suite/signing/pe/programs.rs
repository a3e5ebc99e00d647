//! Replacing, adding and skipping signatures, and what rules and approvers see of a program.

use serde_json::json;

use super::*;
use crate::support::{
    programs::*,
    site::{signed, waits},
    tools::fails,
};

#[test]
fn boot_files_are_signed_in_place_and_once() {
    let shop = Workshop::start(Site::builder(), "rsa2048");
    fs::create_dir(shop.0.dir().join("esp")).unwrap();
    let names = ["esp/shim.efi", "esp/BOOTX64.EFI", "esp/vmlinuz-6.9", "esp/linux.efi"];
    shop.write(names[0], &installed(SHIM));
    shop.write(names[1], &installed(LOADER));
    shop.write(names[2], &sample_program());
    let kernel = kernel("6.9.1-example", 1_500_001);
    unified_image(&shop.0.dir().join(names[3]), "PRETTY_NAME=\"Example 1\"\n", &kernel);
    shop.write("esp/loader.conf", b"timeout 3\n");
    let unsigned = names.map(|name| (shop.read(name), shop.pesign(name)));

    succeed(&mut shop.sign("esp"));
    for (name, (before, digest)) in names.iter().zip(&unsigned) {
        shop.sbverify("release", name);
        shop.osslsigncode("release", name);
        assert_eq!(shop.pesign(name), *digest);
        assert_ne!(shop.pesign("changed"), *digest);
        assert_eq!(shop.0.audit(&format!("digest={digest}")).len(), 1);
        // The route gives the same file, also for one that is signed already.
        assert!(signed(shop.0.ci.upload(PE, before)) == shop.read(name));
        assert!(
            signed(shop.0.ci.upload(&format!("{PE}&add=true"), shop.read(name))) == shop.read(name)
        );
    }
    let row = &shop.0.audit("action=sign-pe")[0];
    let summary = "Unified kernel image for x86_64: Example 1; Linux 6.9.1-example; SBAT systemd,";
    assert!(row["target"].as_str().unwrap().starts_with(summary), "{row}");
    assert_eq!(row["sha256"], hex::encode(openssl::sha::sha256(&shop.read(names[3]))));

    let before = shop.signatures();
    succeed(&mut shop.sign("esp"));
    succeed(&mut shop.sign("esp/shim.efi --output copy.efi"));
    assert_eq!(shop.signatures(), before);
    assert!(shop.read("copy.efi") == shop.read(names[0]));
    shop.write("copy.efi", &changed(shop.read("copy.efi")));
    succeed(&mut shop.sign("--add copy.efi"));
    shop.sbverify("release", "copy.efi");
    assert_eq!(shop.entries("copy.efi"), 1);

    shop.write("loader.efi", &installed(LOADER));
    assert!(shop.sign("loader.efi -o -").output().unwrap().stdout == shop.read(names[1]));
    succeed(&mut shop.sign("--detached loader.efi"));
    shop.judged("sbverify --cert release.crt --detached loader.efi.pk7", "loader.efi");
    assert!(shop.read("loader.efi") == installed(LOADER));

    let longer = [shop.read(names[2]), b"more".to_vec()].concat();
    shop.write("longer.efi", &longer);
    let cause = "4 bytes after its certificate table";
    assert!(fails(1, &mut shop.sign("longer.efi")).contains(cause));
    assert!(shop.0.ci.upload(PE, &longer).refused(422, "invalid_input").contains(cause));
    assert_eq!(shop.read("longer.efi"), longer);
}

#[test]
fn a_second_signature_goes_where_firmware_or_windows_looks_for_it() {
    let shop = Workshop::start(Site::builder(), "rsa2048");
    let (second, curve) = (shop.add_key("second", "rsa2048"), shop.add_key("curve", "nistp256"));
    let sign_as = |key: &str, token: &str, arguments: &str| {
        let mut client = shop.sign(arguments);
        client.env("CHANCERY_KEY", key).env("CHANCERY_TOKEN", token);
        client
    };

    shop.write("a.efi", &installed(LOADER));
    assert!(fails(1, &mut sign_as("curve", &curve, "a.efi")).contains("only RSA"));
    let refused =
        shop.0.anonymous().bearer(&curve).upload("/sign/pe?key=curve", shop.read("a.efi"));
    assert!(refused.refused(422, "invalid_input").contains("only RSA"));
    succeed(&mut sign_as("second", &second, "a.efi"));
    let (once, add) = (shop.read("a.efi"), format!("{PE}&add=true"));
    succeed(&mut shop.sign("--add a.efi"));
    assert!(signed(shop.0.ci.upload(&add, &once)) == shop.read("a.efi"));
    assert_eq!(shop.entries("a.efi"), 2);
    shop.sbverify("second", "a.efi");
    shop.sbverify("release", "a.efi");
    succeed(&mut shop.sign("a.efi"));
    assert_eq!(shop.entries("a.efi"), 1);
    shop.sbverify("release", "a.efi");

    shop.write("stale.efi", &changed(once));
    assert!(fails(1, &mut shop.sign("--add stale.efi")).contains("has changed since"));
    let refused = shop.0.ci.upload(&add, shop.read("stale.efi"));
    assert!(refused.refused(422, "invalid_input").contains("has changed since"));

    for machine in [I386, X86_64] {
        // An installer's archive follows its sections, and is signed with them.
        let installer = [program(machine, WINDOWS, &[(".text", b"code")]), b"archive".to_vec()];
        shop.write("a.exe", &installer.concat());
        succeed(&mut shop.sign("a.exe"));
        succeed(&mut sign_as("curve", &curve, "--add a.exe"));
        succeed(&mut sign_as("second", &second, "--add a.exe"));
        let thrice = shop.read("a.exe");
        assert!(signed(shop.0.ci.upload(&add, &thrice)) == thrice);
        assert_eq!(shop.entries("a.exe"), 1);
        for key in ["release", "curve", "second"] {
            assert!(shop.osslsigncode(key, "a.exe").contains("Number of verified signatures: 3"));
        }
    }
}

#[test]
fn rules_judge_type_and_architecture_and_an_approval_is_for_one_digest() {
    let shop = Workshop::start(Site::builder(), "rsa2048");
    let site = &shop.0;
    let signed_before = signed(site.ci.upload(PE, sample_program()));
    site.add_member("approver", true);
    site.set_rules(json!({"pe_types": ["efi"], "pe_arches": ["x86_64"], "approvals": 1}));
    for (machine, subsystem, section, rule) in [
        (X86_64, WINDOWS, ".text", "pe_types"),
        (X86_64, EFI, ".linux", "pe_types"),
        (AARCH64, EFI, ".text", "pe_arches"),
    ] {
        let reply = site.ci.upload(PE, program(machine, subsystem, &[(section, b"code")]));
        assert!(reply.status == 403 && reply.text().contains(rule), "{}", reply.text());
    }

    shop.write("a.efi", &sample_program());
    let id = waits(site.ci.upload(PE, sample_program()));
    let files = site.admin().get(&format!("/api/v1/approvals/{id}/files")).items();
    assert_eq!(files[0]["description"], "EFI program for x86_64");
    assert_eq!(files[0]["sha256"], shop.pesign("a.efi"));
    site.approve("approver", &id, 1).ok();
    waits(site.ci.upload(PE, changed(sample_program())));
    signed(site.ci.upload(PE, signed_before));
}
