//! `chancery sign`: batches, streams and outputs.

use std::fs::File;

use super::{meddler::*, *};
use crate::support::{
    packages::{Gpg, Rpm},
    server::{passphrase, password},
};

#[test]
fn a_directory_is_signed_in_place_and_a_second_run_asks_the_server_for_nothing() {
    let site = Site::new();
    let shapes = [release(1), release(2).old(), release(3).v6(), release(4).sha256_only()];
    let paths = shapes.iter().enumerate().map(|(number, parts)| {
        site.write(&format!("dist/{}/{number}.rpm", number % 2), parts.clone().build())
    });
    let paths: Vec<_> = paths.collect();
    site.write("dist/README", "not a package");
    site.run("sign rpm dist dist/0/0.rpm").ends(0, "4 signed in");
    site.keyring().assert_accepts_files(&paths);
    assert_eq!(site.server.audit("package=sample-1.0-3.noarch").len(), 1);

    let before = Vec::from_iter(paths.iter().map(|path| site.read(path)));
    site.run("sign rpm dist").ends(0, "0 signed, 4 skipped");
    assert!(paths.iter().map(|path| site.read(path)).eq(before));
    assert_eq!(site.signatures_made(), 4);
}

#[test]
fn only_the_headers_travel_unless_the_payload_must_be_signed() {
    let site = Site::new();
    let package = Rpm::named("large").payload(2 << 20).build();
    let cases = [
        (package.clone(), "", false),
        (package.clone(), "--upload", true),
        (package.clone(), "--payload-signature", true),
        (Parts::of(&package).old().build(), "", true),
    ];
    for (package, option, whole) in cases {
        let meddler = Meddler::start(&site, Intercepted::relay);
        site.write("large.rpm", &package);
        site.run(&format!("sign rpm large.rpm --url {} {option}", meddler.url)).ok();
        site.keyring().assert_accepts(&site.read("large.rpm"));
        let [(_, sent)] = meddler.calls()[..] else { panic!("more than one call") };
        assert!(if whole { sent == package.len() } else { sent < 20_000 }, "{option}: {sent}");
    }
}

#[test]
fn a_payload_is_held_to_its_header_here_and_a_delta_is_signed_once() {
    let site = Site::new();
    let mut other = release(1).md5_only();
    other.payload = b"\n0123  other.iso\n".into();
    site.write("other.rpm", other.build());
    site.run("sign rpm other.rpm").ends(1, "payload is corrupt");

    site.write("update.drpm", release(2).delta().build());
    site.run("sign rpm update.drpm --payload-signature").ends(0, "1 signed");
    assert_eq!(Parts::of(&site.read("update.drpm")).signature_tags().len(), 3);
    site.run("sign rpm update.drpm").ends(0, "1 skipped");
    assert_eq!(site.signatures_made(), 1);
}

#[test]
fn bad_files_stop_nothing_and_each_is_named_with_its_cause() {
    let site = Site::new();
    let good = release(1).build();
    let cut = &good[..good.len() - 1];
    site.write("a-cut.rpm", cut);
    site.write("b-page.rpm", "<html>404</html>");
    site.write("d-good.rpm", &good);
    let words = "sign rpm --jobs 1 --json a-cut.rpm b-page.rpm c-missing\u{1b}.rpm d-good.rpm";
    let ran = site.run(words).ends(1, "a-cut.rpm: the package is truncated in its payload");
    assert!(!ran.0.stderr.contains(&0x1b), "a file's name reached the terminal raw");
    let report = ran.json();
    assert_eq!((&report["signed"], &report["failed"]), (&1.into(), &3.into()));
    let codes = report["files"].as_array().unwrap().iter().map(|file| file["code"].as_str());
    assert!(codes.eq([Some("corrupt_rpm"), Some("corrupt_rpm"), Some("file"), None]));
    site.keyring().assert_accepts(&site.read("d-good.rpm"));
    assert_eq!((site.read("a-cut.rpm"), site.signatures_made()), (cut.into(), 1));

    site.write("signed-then-cut.rpm", &site.read("d-good.rpm")[..cut.len()]);
    site.run("sign rpm signed-then-cut.rpm").ends(1, "truncated");
    fs::create_dir(site.work.join("empty")).unwrap();
    site.run("sign rpm empty").ends(1, "holds no .rpm files");
}

#[test]
fn texts_and_data_get_their_signatures_beside_them() {
    let site = Site::new();
    let (gpg, text) = (Gpg::trusting(&site.public_key), b"Suite: stable\n");
    site.write("Release", text);
    site.write("data/empty", "");
    site.write("data/large", vec![7; 3 << 20]);
    site.run("sign text Release").ok();
    assert_eq!(gpg.clear_signed_text(&site.read("Release.asc")).unwrap(), text);
    site.run("sign data data").ends(0, "2 signed");
    site.run("sign data --armor data").ends(0, "2 signed");
    for name in ["data/empty", "data/large"] {
        for end in ["sig", "asc"] {
            assert!(gpg.accepts_detached(&site.read(format!("{name}.{end}")), &site.read(name)));
        }
    }
    assert!(site.read("data/empty.asc").starts_with(b"-----BEGIN PGP SIGNATURE-----"));
    site.write("mac", "one\rtwo");
    site.run("sign text mac").ends(1, "lone carriage return");
}

#[test]
fn standard_input_is_signed_to_standard_output() {
    let site = Site::new();
    let piped = |kind: &str, input: &[u8]| {
        let input = File::open(site.write("input", input)).unwrap();
        Ran::of(site.command(&format!("sign {kind} -")).stdin(input)).ok().0.stdout
    };
    let signed = piped("rpm", &sample_rpm());
    site.keyring().assert_accepts(&signed);
    assert_eq!(piped("rpm", &signed), signed);
    let gpg = Gpg::trusting(&site.public_key);
    assert!(gpg.accepts_detached(&piped("data", b"data"), b"data"));
    assert_eq!(gpg.clear_signed_text(&piped("text", b"text\n")).unwrap(), b"text\n");
}

#[test]
fn an_output_leaves_the_inputs_alone_and_never_overwrites_one() {
    let site = Site::new();
    site.write("in/a/x.rpm", release(1).build());
    site.write("in/b/x.rpm", release(2).build());
    site.run("sign rpm in --output out").ok();
    site.run("sign rpm in/a/x.rpm --output one.rpm").ok();
    site.run("sign rpm one.rpm --output copies/").ends(0, "1 skipped");
    let outputs = ["out/a/x.rpm", "out/b/x.rpm", "one.rpm", "copies/one.rpm"];
    site.keyring().assert_accepts_files(&outputs.map(|name| site.work.join(name)));

    site.run("sign rpm in/a/x.rpm in/b/x.rpm --output flat").ends(2, "the output of two files");
    site.run("sign data in/a/x.rpm --output in/a/x.rpm").ends(2, "both an input and an output");
    site.run("sign rpm in --output -").ends(2, "one file");
    site.run("sign rpm in/a/x.rpm --output - --json").ends(2, "--json");
    assert_eq!(site.read("in/a/x.rpm"), release(1).build());
}

#[test]
fn adding_keeps_another_keys_signature_on_a_v6_package() {
    let site = Site::new();
    site.server.add_key("second", "ed25519");
    site.write("token", format!("\u{FEFF}{}\r\n", site.server.token("admin", "second")));
    site.write("v6.rpm", release(1).v6().build());
    site.run("sign rpm v6.rpm").ok();
    site.run("sign rpm v6.rpm --add --key second --token-file token").ends(0, "1 signed");
    site.run("verify v6.rpm --key release").ok();
    site.run("verify v6.rpm --key second").ok();
}

#[test]
fn a_wrong_secret_costs_one_guess_and_ends_the_batch() {
    let site = Site::new();
    let paths =
        Vec::from_iter((0..20).map(|n| site.write(&format!("{n}.rpm"), release(n).build())));
    let as_admin = |passphrase: &str| {
        let mut command = site.command("sign rpm . --user admin");
        Ran::of(
            command
                .env("CHANCERY_PASSWORD", password("admin"))
                .env("CHANCERY_PASSPHRASE", passphrase),
        )
    };
    as_admin("a typo").ends(1, "0 signed, 1 failed, 19 not tried");
    assert_eq!(site.server.audit("outcome=refused").len(), 1);
    Ran::of(site.command("sign rpm .").env("CHANCERY_TOKEN", "wrong")).ends(1, "19 not tried");
    site.server.add_key("other", "ed25519");
    site.run("sign rpm . --key other --jobs 1").ends(1, "0 signed, 10 failed, 10 not tried");
    as_admin("").ends(2, "CHANCERY_PASSPHRASE");
    as_admin(&passphrase("admin")).ends(0, "20 signed");
    site.keyring().assert_accepts_files(&paths);
}

#[test]
fn wrong_settings_are_usage_errors_and_a_wrong_key_signs_nothing() {
    let site = Site::new();
    site.write("x", "data");
    let without = |variable| Ran::of(site.command("sign data x").env_remove(variable));
    without("CHANCERY_URL").ends(2, "CHANCERY_URL");
    without("CHANCERY_TOKEN").ends(2, "CHANCERY_TOKEN");
    without("CHANCERY_KEY").ends(2, "--key");
    site.run("sign data x --url http://sign.invalid").ends(2, "--allow-plain-http");
    site.run("sign data x --url localhost:8080").ends(2, "https://");
    let ran =
        site.run("sign data x --url https://admin:hunter2@sign.invalid").ends(2, "credentials");
    assert!(!printed(&ran.0).contains("hunter2"));
    site.run("sign data x --key missing").ends(1, "missing");
    site.run("sign data x --fingerprint 00FF").ends(1, "nothing was signed");
    assert_eq!(site.names("."), ["x"]);
    let fingerprint = site.server.admin().get("/api/v1/keys/release").string("fingerprint");
    site.run(&format!("sign data x --fingerprint {}", fingerprint.to_lowercase())).ok();
}
