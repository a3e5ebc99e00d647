//! Importing an X.509 key from the files that people have.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::*;

fn import(server: &Server, file: &[u8], more: Value) -> Reply {
    create(server, "imported", with(json!({"secret_key": BASE64_STANDARD.encode(file)}), more))
}

#[test]
fn a_key_is_imported_however_it_was_saved_and_keeps_its_certificates() {
    let server = Server::start();
    let (dir, read) = (server.dir(), |name: &str| fs::read(server.dir().join(name)).unwrap());
    make_cas(dir);
    openssl(dir, "req -newkey rsa:2048 -nodes -subj /CN=Boot -keyout key.pem -out boot.csr");
    fs::write(dir.join("leaf.pem"), issued(dir, "boot", "-days 100")).unwrap();
    let export = "pkcs12 -export -inkey key.pem -in leaf.pem -certfile ca.pem";
    for words in [
        format!("{export} -passout pass:secret -out new.p12"),
        format!("{export} -passout pass:secret -legacy -out old.p12"),
        format!("{export} -passout pass: -out open.p12"),
        "pkey -in key.pem -outform DER -out key.der".into(),
        "pkey -in key.pem -aes256 -passout pass:secret -out locked.pem".into(),
        "rsa -in key.pem -traditional -aes128 -passout pass:secret -out pkcs1.pem".into(),
    ] {
        openssl(dir, &words);
    }
    let chain = [read("leaf.pem"), read("ca.pem")].concat();
    let together = String::from_utf8([read("ca.pem"), read("key.pem"), read("leaf.pem")].concat());
    let from_windows =
        format!("\u{feff}Bag Attributes\n{}", together.unwrap()).replace('\n', "\r\n");
    let apart = json!({"certificate": BASE64_STANDARD.encode(&chain)});
    let locked = json!({"secret_key_passphrase": "secret\n"});
    for (file, more) in [
        (read("new.p12"), locked.clone()),
        (read("old.p12"), locked.clone()),
        (read("open.p12"), json!({})),
        (from_windows.into_bytes(), json!({})),
        (read("key.der"), apart.clone()),
        (read("locked.pem"), with(locked.clone(), apart.clone())),
        (read("pkcs1.pem"), with(locked.clone(), apart.clone())),
    ] {
        assert_eq!(import(&server, &file, more).ok().json()["user_id"], "CN=Boot");
        assert_eq!(server.anonymous().get("/keys/imported.crt").ok().body, chain);
        assert_holds_its_key(&server, "imported");
        server.admin().delete("/api/v1/keys/imported").ok();
    }

    openssl(dir, "genpkey -algorithm ed25519 -out edwards.pem");
    openssl(dir, "genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:1024 -out short.pem");
    let stranger = json!({"certificate": BASE64_STANDARD.encode(read("ca.pem"))});
    for (file, more, field, cause) in [
        ("new.p12", json!({}), "secret_key_passphrase", "missing or wrong"),
        ("locked.pem", json!({"secret_key_passphrase": "no"}), "secret_key_passphrase", "wrong"),
        ("leaf.pem", json!({}), "secret_key", "no private key"),
        ("edwards.pem", json!({}), "secret_key", "P-256"),
        ("short.pem", json!({}), "secret_key", "2,048"),
        ("key.pem", stranger, "certificate", "for this key"),
        ("open.p12", json!({"subject": "CN=Other"}), "subject", "comes with its certificate"),
        ("key.pem", json!({"format": "openpgp"}), "secret_key", "format to x509"),
        ("open.p12", json!({"format": "openpgp"}), "secret_key", "format to x509"),
    ] {
        let reply = import(&server, &read(file), more);
        assert_eq!((reply.status, reply.string("field").as_str()), (422, field), "{file}");
        assert!(reply.string("detail").contains(cause), "{file}: {}", reply.text());
    }
    import(&server, &read("key.pem"), json!({"subject": "/CN=Alone"})).ok();
    assert!(published(&server, "imported").contains("Issuer: CN=Alone"));
    let twin =
        create(&server, "twin", json!({"secret_key": BASE64_STANDARD.encode(read("open.p12"))}));
    assert!(twin.refused(409, "already_exists").contains("imported"));
}
