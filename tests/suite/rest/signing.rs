//! Signing packages, text and data, judged by rpm, gpg and sqv.

use chancery::rpm::Head;
use serde_json::json;

use crate::support::{
    packages::{Gpg, Rpm, RpmKeyring, file_with, sample_rpm, sqv_accepts},
    server::{Server, passphrase},
    tools::{succeed, tool},
};

const RPM: &str = "/sign/rpm?key=release";
const DATA: &str = "/sign/data?key=release";

fn sha256(bytes: &[u8]) -> String {
    hex::encode(openssl::sha::sha256(bytes))
}

fn head(package: &[u8]) -> Head {
    Head::read(&mut &package[..]).unwrap()
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    openssl::rand::rand_bytes(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_ci_job_posts_a_package_and_rpm_accepts_what_comes_back() {
    let server = Server::start();
    let packages = [
        sample_rpm(),
        Rpm::named("big").payload(3 << 20).build(),
        Rpm::named("s").source().build(),
    ];
    for algorithm in ["rsa2048", "ed25519"] {
        let keyring = RpmKeyring::trusting(&server.add_key(algorithm, algorithm));
        let ci = server.anonymous().bearer(&server.token("admin", algorithm));
        for package in &packages {
            for options in ["", "&payload_signature=true"] {
                let signed =
                    ci.upload(&format!("/sign/rpm?key={algorithm}{options}"), package).ok();
                assert_eq!(signed.header("content-type"), "application/x-rpm");
                keyring.assert_accepts(&signed.body);
                let untouched = &package[head(package).main_header_offset()..];
                assert!(signed.body[head(&signed.body).main_header_offset()..] == *untouched);
                assert_eq!(server.audit("")[0]["sha256"], sha256(package));
            }
        }
    }
}

#[test]
fn a_signature_has_its_audit_row_when_it_arrives() {
    let (server, ci) = Server::with_token();
    let package = sample_rpm();
    let signed = ci.upload(RPM, &package).ok();
    let row = &server.audit("")[0];
    assert_eq!(row["id"].to_string(), signed.header("chancery-audit-id"));
    assert_eq!(row["request_id"], signed.header("x-request-id"));
    assert_eq!([&row["action"], &row["outcome"]], ["sign-rpm", "ok"]);
    assert_eq!([&row["user"], &row["key"], &row["source"]], ["admin", "release", "127.0.0.1"]);
    assert_eq!(row["nevra"], "sample-1.0-1.noarch");
    assert_eq!(row["content_sha256"], hex::encode(head(&signed.body).header_sha256()));
    let token = &server.admin().get("/api/v1/tokens").items()[0];
    assert_eq!(row["credential"], format!("token:{}", token["id"].as_str().unwrap()));
    assert_eq!(token["last_used"], row["time"]);
}

#[test]
fn signing_twice_with_one_key_changes_nothing() {
    let (_server, ci) = Server::with_token();
    let once = ci.upload(RPM, sample_rpm()).ok().body;
    assert!(ci.upload(RPM, &once).ok().body == once);
}

#[test]
fn the_headers_alone_get_a_signature_that_fits_the_package() {
    let (server, ci) = Server::with_token();
    let (package, route) = (sample_rpm(), "/sign/rpm-header?key=release");
    let head = head(&package);
    let prefix = ci.upload(route, head.bytes()).ok().body;
    let signed = [&prefix[..], &package[head.main_header_offset()..]].concat();
    RpmKeyring::trusting(&server.public_key("release")).assert_accepts(&signed);
    assert_eq!(server.audit("")[0]["nevra"], "sample-1.0-1.noarch");

    ci.upload(route, b"any other data at all").refused(422, "corrupt_rpm");
    assert!(
        ci.upload(route, &package).refused(422, "corrupt_rpm").contains("after the main header")
    );
}

#[test]
fn a_damaged_package_is_refused_and_nothing_is_signed() {
    let (server, ci) = Server::with_token();
    for package in [sample_rpm(), Rpm::named("big").payload(2 << 20).build()] {
        let flipped = |at: usize| {
            let mut bytes = package.clone();
            bytes[at] ^= 1;
            bytes
        };
        let damaged = [
            Vec::new(),
            b"<html>502 Bad Gateway</html>".to_vec(),
            package[..200].to_vec(),
            package[..package.len() - 1].to_vec(),
            [&package[..], b"\n"].concat(),
            flipped(package.len() - 9),
            flipped(head(&package).bytes().len() - 40),
        ];
        for bytes in damaged {
            ci.upload(RPM, bytes).refused(422, "corrupt_rpm");
        }
    }
    assert!(server.audit("action=sign-rpm&outcome=ok").is_empty());
    assert_eq!(server.audit("action=sign-rpm&outcome=refused").len(), 14);
}

#[test]
fn text_and_data_signatures_pass_gpg_and_sqv_with_every_kind_of_key() {
    let server = Server::start();
    let (text, data) = (b"Origin: Example\n- dash\nFrom here\n", noise(1 << 20));
    for algorithm in ["rsa2048", "ed25519", "nistp256"] {
        let key = server.add_key(algorithm, algorithm);
        let gpg = Gpg::trusting(&key);
        let user = server.admin().passphrase(&passphrase("admin"));
        let signed = user.upload(&format!("/sign/text?key={algorithm}"), text).ok();
        assert_eq!(gpg.clear_signed_text(&signed.body).unwrap(), text);
        for (armor, data) in [(false, &data[..]), (true, &data[..]), (true, b"")] {
            let signature =
                user.upload(&format!("/sign/data?key={algorithm}&armor={armor}"), data).ok();
            assert_eq!(signature.body.starts_with(b"-----BEGIN PGP SIGNATURE-----\n"), armor);
            assert!(gpg.accepts_detached(&signature.body, data));
            assert!(sqv_accepts(&key, &signature.body, data));
        }
    }
}

#[test]
fn curl_works_raw_or_as_a_form_and_is_told_when_it_mangles_a_package() {
    let server = Server::start();
    let key = server.add_key("release", "ed25519");
    let authorization = format!("Authorization: Bearer {}", server.token("admin", "release"));
    let package = Rpm::named("big").payload(9 << 20).build();
    let (file, output) = (file_with(&package), server.dir().join("output"));
    let curl = |route: &str, flag: &str, prefix: &str| {
        let mut curl = tool("curl");
        curl.args([
            "-sS",
            "-H",
            &authorization,
            flag,
            &format!("{prefix}{}", file.path().display()),
        ]);
        succeed(curl.arg("-o").arg(&output).arg(format!("{}{route}", server.url)));
        std::fs::read(&output).unwrap()
    };
    let text = |reply: Vec<u8>| String::from_utf8(reply).unwrap();

    RpmKeyring::trusting(&key).assert_accepts(&curl(RPM, "--data-binary", "@"));
    RpmKeyring::trusting(&key).assert_accepts(&curl(RPM, "-F", "file=@"));
    assert!(sqv_accepts(&key, &curl(DATA, "--data-binary", "@"), &package));
    assert!(sqv_accepts(&key, &curl(DATA, "-F", "file=@"), &package));
    assert!(text(curl(RPM, "-d", "@")).contains("--data-binary"));
    assert!(text(curl(DATA, "-F", "small=x;filename=")).contains("no field named `file`"));
}

#[test]
fn a_form_that_is_cut_short_or_holds_two_files_is_refused() {
    let (_server, ci) = Server::with_token();
    let ci = ci.header("content-type", "multipart/form-data; boundary=X");
    let part = "--X\r\nContent-Disposition: form-data; name=\"file\"\r\n\r\nbytes\r\n";
    ci.upload(DATA, format!("{part}--X--\r\n")).ok();
    ci.upload(DATA, part).refused(400, "bad_request");
    ci.upload(DATA, format!("{part}{part}--X--\r\n")).refused(422, "invalid_input");
}

#[test]
fn a_token_for_data_cannot_sign_a_package_header() {
    let (server, _) = Server::with_token();
    let operations = ["sign-data", "sign-text"];
    let token =
        json!({"name": "data", "passphrase": passphrase("admin"), "operations": operations});
    let token = server.admin().post("/api/v1/keys/release/tokens", token).ok().string("token");
    let (ci, package) = (server.anonymous().bearer(&token), sample_rpm());
    ci.upload(DATA, &package).ok();
    ci.upload(RPM, &package).refused(403, "forbidden");
    ci.upload(DATA, head(&package).main_header()).refused(403, "forbidden");
    ci.upload("/sign/text?key=release", head(&package).main_header()).refused(403, "forbidden");
}

#[test]
fn a_mistyped_option_is_named_and_not_ignored() {
    let (_server, ci) = Server::with_token();
    assert!(ci.upload("/sign/data", b"x").refused(422, "invalid_input").contains("key"));
    let detail =
        ci.upload("/sign/data?key=release&armour=true", b"x").refused(422, "invalid_input");
    assert!(detail.contains("armour") && detail.contains("`armor`"), "{detail}");
    ci.upload("/sign/data?key=other", b"x").refused(404, "key_not_found");
}
