//! Kernel modules, through the route and the client, judged by sign-file, openssl and modinfo.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::Path,
};

use openssl::sha::sha256;
use serde_json::json;

use crate::support::{
    commands::command,
    keys::import_local_key,
    modules::{Object, VERMAGIC, sample_module, sign_file},
    packages::file_with,
    site::{Site, signed, waits},
    tools::{fails, printed, succeed, tool},
};

const MODULE: &str = "/sign/module?key=release";

/// Whether openssl accepts the signature at the end of a module, over all that is before it.
fn openssl_accepts(certificate: &Path, module: &[u8]) -> bool {
    let rest = module.strip_suffix(b"~Module signature appended~\n").unwrap();
    let (rest, length) = rest.split_last_chunk().unwrap();
    let rest = rest.strip_suffix(&[0, 0, 2, 0, 0, 0, 0, 0]).unwrap();
    let (content, signature) = rest.split_at(rest.len() - u32::from_be_bytes(*length) as usize);
    let (content, signature) = (file_with(content), file_with(signature));
    let mut openssl = tool("openssl");
    openssl.args(["cms", "-verify", "-binary", "-inform", "DER", "-noverify", "-certfile"]);
    openssl.arg(certificate).arg("-in").arg(signature.path()).arg("-content").arg(content.path());
    openssl.output().unwrap().status.success()
}

#[test]
fn the_route_signs_as_sign_file_does_and_obeys_rules() {
    let site = Site::start();
    let (key, certificate, token) = import_local_key(&site, "modules", "rsa2048");
    let ci = site.anonymous().bearer(&token);
    let sign = |module: &[u8]| ci.upload("/sign/module?key=modules", module);
    let by_sign_file = |module: &[u8]| {
        let file = file_with(module);
        succeed(sign_file(&key, &certificate).arg(file.path()));
        fs::read(file).unwrap()
    };
    // The second is large enough to be spooled.
    let large = Object { data: vec![7; 1_200_000], ..Object::module("my_large") }.build();
    for module in [sample_module(), large.clone()] {
        let theirs = by_sign_file(&module);
        assert!(signed(sign(&module)) == theirs);
        let stacked = by_sign_file(&theirs);
        assert!(signed(sign(&stacked)) == theirs);
        let row = &site.audit("action=sign-module&outcome=ok")[0];
        assert_eq!(row["sha256"], hex::encode(sha256(&stacked)));
        assert_eq!(row["content_sha256"], hex::encode(sha256(&module)));
    }
    let row = &site.audit("action=sign-module&outcome=ok")[0];
    assert_eq!(row["target"], format!("module my_large 1.2 for {VERMAGIC}"));
    assert_eq!(row["details"]["module"], "my_large");

    let gzipped = tool("gzip").arg("-c").arg(file_with(&large).path()).output().unwrap().stdout;
    assert!(sign(&gzipped).refused(422, "invalid_input").contains("chancery sign module"));
    assert!(sign(b"some text").refused(422, "invalid_input").contains("not a kernel module"));
    let rules = json!({"module_names": ["my-*"]});
    site.unlocked("admin").put("/api/v1/keys/modules/rules", rules).ok();
    signed(sign(&large));
    assert!(sign(&sample_module()).refused(403, "rule_refused").contains("module_names"));
    assert_eq!(site.signatures(), 5);
}

#[test]
fn the_client_signs_a_tree_in_place_and_keeps_each_modules_compression() {
    let site = Site::x509("nistp256");
    let certificate = file_with(&site.anonymous().get("/keys/release.crt").ok().body);
    let (tree, module) = (site.dir().join("modules"), sample_module());
    fs::create_dir_all(tree.join("kernel")).unwrap();
    let old = [&module[..], &chancery::formats::module::trailer(b"another's").repeat(2)].concat();
    // The signature of this one cannot be appended within one page.
    let data = vec![1; 4096 - 64 - (module.len() - 17)];
    let full = Object { data, ..Object::module("sample") }.build();
    let files = [
        ("kernel/plain.ko", None, &module),
        ("kernel/full.ko", None, &full),
        ("old.ko", None, &old),
        ("a.ko.xz", Some("xz"), &old),
        ("b.ko.zst", Some("zstd"), &module),
        ("c.ko.gz", Some("gzip"), &module),
    ];
    let through = |name: Option<&str>, flags, path: &Path| match name {
        Some(name) => tool(name).arg(flags).arg(path).output().unwrap().stdout,
        None => fs::read(path).unwrap(),
    };
    for (name, compressor, content) in files {
        fs::write(tree.join(name), through(compressor, "-c", file_with(content).path())).unwrap();
        fs::set_permissions(tree.join(name), fs::Permissions::from_mode(0o640)).unwrap();
    }
    let cut = &fs::read(tree.join("a.ko.xz")).unwrap()[..100];
    let untouched = [("cut.ko.xz", cut), ("cut.ko", &module[..500]), ("modules.dep", b"text")];
    untouched.iter().for_each(|(name, bytes)| fs::write(tree.join(name), bytes).unwrap());
    let client = |words| {
        let mut command = command(&site, words);
        command.env("CHANCERY_TOKEN", &site.token);
        command
    };

    let said = fails(1, &mut client("sign module modules"));
    assert!(said.contains("6 signed, 2 failed"), "{said}");
    assert!(said.contains("cut.ko.xz: this xz file is damaged"), "{said}");
    assert!(said.contains("cut.ko: the module is damaged"), "{said}");
    untouched
        .iter()
        .for_each(|(name, bytes)| assert_eq!(fs::read(tree.join(name)).unwrap(), *bytes));
    for (name, compressor, content) in files {
        let path = tree.join(name);
        let mut plain = through(compressor, "-dc", &path);
        assert!(plain.starts_with(if *content == full { &full } else { &module }), "{name}");
        assert_eq!(plain.windows(7).filter(|it| it == b"~Module").count(), 1, "{name}");
        assert!(openssl_accepts(certificate.path(), &plain), "{name}");
        plain[70] ^= 1;
        assert!(!openssl_accepts(certificate.path(), &plain), "{name}");
        assert_eq!(fs::metadata(&path).unwrap().mode() & 0o777, 0o640);
        // Debian's kmod is built without gzip.
        if compressor != Some("gzip") {
            let shown = succeed(tool("modinfo").arg(&path));
            assert!(shown.contains("PKCS#7") && shown.contains("sha256"), "{shown}");
        }
    }
    let again = printed(&client("sign module modules --output copy").output().unwrap());
    assert!(again.contains("0 signed, 6 skipped"), "{again}");
    let copy = fs::read(site.dir().join("copy/a.ko.xz")).unwrap();
    assert_eq!((copy, site.signatures()), (fs::read(tree.join("a.ko.xz")).unwrap(), 6));

    // A hard-linked twin stays as it was.
    let (own, twin) = (site.dir().join("own.ko"), site.dir().join("twin.ko"));
    fs::write(&own, &module).unwrap();
    fs::hard_link(&own, &twin).unwrap();
    succeed(&mut client("sign module own.ko"));
    succeed(&mut client("sign module --detached twin.ko"));
    assert_eq!(fs::read(&twin).unwrap(), module);
    let trailer =
        chancery::formats::module::trailer(&fs::read(twin.with_extension("ko.p7s")).unwrap());
    assert!(openssl_accepts(certificate.path(), &[&module[..], &trailer].concat()));

    // One approval is for a module however it is signed.
    let site = site.and_approver();
    let id = waits(site.ci.upload(MODULE, &old));
    site.approve("approver", &id, 1).ok();
    assert!(openssl_accepts(certificate.path(), &signed(site.ci.upload(MODULE, &module))));
}
