//! IMA file signatures, through the routes and the client, judged by rpm and evmctl.

use std::fs;

use chancery::rpm::Head;
use openssl::x509::X509;
use serde_json::json;

use crate::{
    formats::craft::{Parts, strings},
    support::{
        commands::command,
        keys::{add_x509_key, import_local_key},
        packages::{Rpm, RpmKeyring, file_with, sample_rpm},
        site::{RPM, Site, signed},
        tools::{fails, printed, succeed, tool},
    },
};

/// Three of its files have a digest, and two of those are equal. `data` is empty.
fn varied() -> Rpm {
    let script = "echo one > one; echo one > same; ln -s one link; mkdir directory; touch ghost";
    let listed = ["one", "same", "link", "directory"].map(|name| format!("/opt/varied/{name}\n"));
    Rpm::named("varied").payload(0).files(script, &(listed.concat() + "%ghost /opt/varied/ghost"))
}

/// Each file's name and its signature, as rpm reads them.
fn file_signatures(package: &[u8]) -> Vec<(String, Vec<u8>)> {
    let query = ["-qp", "--nosignature", "--qf", "[%{basenames} %{filesignatures}\n]"];
    let listed = succeed(tool("rpm").args(query).arg(file_with(package).path()));
    let pairs = listed.lines().map(|line| line.split_once(' ').unwrap());
    pairs.map(|(name, value)| (name.into(), hex::decode(value).unwrap())).collect()
}

fn evmctl_accepts(certificate: &[u8], content: &str, value: &[u8]) -> bool {
    let directory = tempfile::tempdir().unwrap();
    let der = X509::from_pem(certificate).unwrap().to_der().unwrap();
    for (name, bytes) in [("key.der", &der[..]), ("file", content.as_bytes()), ("file.sig", value)]
    {
        fs::write(directory.path().join(name), bytes).unwrap();
    }
    let mut evmctl = tool("evmctl");
    evmctl.current_dir(&directory).args(["ima_verify", "--sigfile", "--key", "key.der", "file"]);
    evmctl.output().unwrap().status.success()
}

#[track_caller]
fn assert_varied_is_signed(certificate: &[u8], package: &[u8]) {
    let all = file_signatures(package);
    let with_value = Vec::from_iter(all.iter().filter(|(_, value)| !value.is_empty()));
    let [(_, data), (_, one), (_, same)] = with_value[..] else { panic!("{all:?}") };
    assert_eq!((all.len(), one), (6, same));
    assert!(evmctl_accepts(certificate, "", data) && evmctl_accepts(certificate, "one\n", one));
    assert!(!evmctl_accepts(certificate, "two\n", one));
    let longest = data.len().max(one.len()) as u32;
    assert_eq!(Parts::of(package).signature[&275].2, longest.to_be_bytes());
}

/// A header that lists so many files, all of which differ. rpm could not install it.
fn with_files(count: usize) -> Vec<u8> {
    let mut parts = Parts::of(&sample_rpm());
    parts.main.insert(1035, strings(&Vec::from_iter((1..=count).map(|n| format!("{n:064x}")))));
    parts.main.insert(1117, strings(&vec![String::new(); count]));
    parts.build()
}

#[test]
fn the_routes_sign_as_evmctl_does_and_keep_the_packages_own_signature() {
    let site = Site::start();
    let (key, certificate, token) = import_local_key(&site, "ima", "rsa2048");
    let (certificate, ci) = (fs::read(certificate).unwrap(), site.anonymous().bearer(&token));
    let sign = |package: &[u8]| ci.upload("/sign/ima?key=ima", package);
    let (keyring, v4) = (RpmKeyring::trusting(&site.public_key("release")), varied().build());
    for package in [Parts::of(&v4).v6().build(), v4.clone()] {
        let ima_last = signed(sign(&signed(site.ci.upload(RPM, &package))));
        let ima_first = signed(site.ci.upload(RPM, signed(sign(&package))));
        for both in [ima_last, ima_first] {
            keyring.assert_accepts(&both);
            assert_varied_is_signed(&certificate, &both);
        }
    }
    let rows = site.audit("action=sign-ima");
    assert_eq!((rows.len(), &rows[0]["nevra"]), (4, &json!("varied-1.0-1.noarch")));
    assert_eq!([&rows[0]["details"]["files"], &rows[0]["details"]["signatures"]], ["3", "2"]);

    let head = Head::read(&mut &v4[..]).unwrap();
    let prefix = signed(ci.upload("/sign/ima-header?key=ima", head.bytes()));
    assert!([&prefix, &v4[head.main_header_offset()..]].concat() == signed(sign(&v4)));
    let hashed =
        |number| varied().define(&format!("_binary_filedigest_algorithm {number}")).build();
    for (package, hash) in [(v4.clone(), "sha256"), (hashed(9), "sha384"), (hashed(10), "sha512")] {
        let file = site.dir().join("one");
        fs::write(&file, "one\n").unwrap();
        let options = ["ima_sign", "--sigfile", "-n", "--hashalgo", hash, "--key"];
        succeed(tool("evmctl").args(options).args([&key, &file]));
        let theirs = ("one".to_owned(), fs::read(file.with_extension("sig")).unwrap());
        assert!(file_signatures(&signed(sign(&package))).contains(&theirs), "{hash}");
    }
    let source = Rpm::named("source").source().build();
    assert!(signed(sign(&source)) == source);

    let made = site.signatures();
    assert!(sign(&hashed(1)).refused(422, "invalid_input").contains("MD5"));
    assert!(sign(&hashed(2)).refused(422, "invalid_input").contains("SHA-1"));
    assert!(sign(&Parts::of(&v4).delta().build()).refused(422, "invalid_input").contains("delta"));
    assert!(sign(&v4[..v4.len() - 1]).refused(422, "corrupt_rpm").contains("truncated"));
    assert!(sign(&with_files(90_000)).refused(413, "too_large").contains("a P-256 key"));
    let set_rules = |rules| site.unlocked("admin").put("/api/v1/keys/ima/rules", rules).ok();
    set_rules(json!({"module_names": ["my_*"]}));
    assert!(sign(&v4).refused(403, "rule_refused").contains("module_names"));
    set_rules(json!({"rpm_names": ["sample"]}));
    assert!(sign(&v4).refused(403, "rule_refused").contains("rpm_names"));
    assert_eq!(site.signatures(), made);
}

#[test]
fn one_run_of_the_client_signs_packages_and_their_files() {
    let site = Site::start();
    let certificate = add_x509_key(&site, "ima", "nistp256").into_bytes();
    let ima_token = site.token("admin", "ima");
    let client = |words, tokens: &str| {
        let mut command = command(&site, words);
        command.env("CHANCERY_TOKEN", tokens);
        command
    };
    let run = |words, tokens: &str| printed(&client(words, tokens).output().unwrap());
    let both = format!("{} {ima_token}", site.token);
    let out = site.dir().join("out");
    fs::create_dir(&out).unwrap();
    let (package, weak) =
        (varied().build(), varied().define("_binary_filedigest_algorithm 1").build());
    let source = Rpm::named("source").source().build();
    for (name, bytes) in [("a.rpm", &package), ("source.rpm", &source), ("weak.rpm", &weak)] {
        fs::write(out.join(name), bytes).unwrap();
    }
    let read = |name: &str| fs::read(out.join(name)).unwrap();

    // With the wrong token for its files, a package does not get its own signature either.
    fails(2, &mut client("sign rpm --ima-key ima out/a.rpm", &site.token));
    fails(1, &mut client("sign rpm --ima-key ima out/a.rpm", &format!("{0} {0}", site.token)));
    assert!(read("a.rpm") == package);
    let before = site.signatures();
    let said = run("sign rpm --key release --ima-key ima out", &both);
    assert!(said.contains("2 signed, 1 failed") && said.contains("MD5"), "{said}");
    let keyring = RpmKeyring::trusting(&site.public_key("release"));
    keyring.assert_accepts_files(&[out.join("a.rpm"), out.join("source.rpm")]);
    assert_varied_is_signed(&certificate, &read("a.rpm"));
    assert!(read("weak.rpm") == weak);
    assert!(run("sign rpm --ima-key ima out", &both).contains("0 signed, 2 skipped"));
    assert!(run("sign ima --key ima out", &ima_token).contains("0 signed, 2 skipped"));
    assert_eq!(site.signatures() - before, 3);
    assert_eq!(site.audit("action=sign-ima&outcome=ok")[0]["details"]["header_only"], "true");

    // Another key's file signatures are replaced, and the header shrinks with them.
    let (_, _, old_token) = import_local_key(&site, "old", "rsa2048");
    fs::write(out.join("many.rpm"), with_files(300)).unwrap();
    succeed(&mut client("sign ima --key old --upload out/many.rpm out/a.rpm", &old_token));
    let with_rsa = read("many.rpm").len();
    // A package counts once, however many files it has.
    let used = site.audit("action=sign-ima&outcome=ok&key=ima").len();
    let rules = json!({"signatures_per_hour": used + 2});
    site.unlocked("admin").put("/api/v1/keys/ima/rules", rules).ok();
    succeed(&mut client("sign ima --key ima out/many.rpm out/a.rpm", &ima_token));
    assert!(read("many.rpm").len() < with_rsa - 300 * 350);
    assert_varied_is_signed(&certificate, &read("a.rpm"));
    keyring.assert_accepts(&read("a.rpm"));
}
