//! `chancery bridge-certs`.

use std::{fs, os::unix::fs::PermissionsExt};

use crate::support::tools::{chancery, printed, succeed, tool};

#[test]
fn each_part_gets_a_certificate_for_its_own_role_and_users_are_added_later() {
    let dir = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| {
        chancery().current_dir(&dir).args(["bridge-certs", "c"]).args(arguments).output().unwrap()
    };
    assert_eq!(run(&[]).status.code(), Some(2));
    assert_eq!(run(&["--host", "chancery-vault"]).status.code(), Some(2));
    let made = run(&["--host", "bridge.example.org", "--host", "192.0.2.7"]);
    assert!(printed(&made).contains("--bridge bridge.example.org:44333"), "{}", printed(&made));
    let key = dir.path().join("c/vault/key.pem");
    let before = fs::read(&key).unwrap();
    assert!(run(&["--user", "builder"]).status.success());
    assert_eq!(run(&["--host", "elsewhere"]).status.code(), Some(2));
    assert_eq!(run(&["--user", "chancery-web"]).status.code(), Some(2));
    assert_eq!(fs::read(&key).unwrap(), before);
    assert_eq!(fs::metadata(&key).unwrap().permissions().mode() & 0o077, 0);

    let verify = |part: &str, checks: &str| {
        let mut openssl = tool("openssl");
        openssl.current_dir(dir.path().join("c").join(part));
        openssl.args(["verify", "-x509_strict", "-CAfile", "ca.pem"]).args(checks.split(' '));
        openssl.arg("cert.pem");
        openssl
    };
    succeed(&mut verify("bridge", "-purpose sslserver -verify_hostname bridge.example.org"));
    succeed(&mut verify("bridge", "-verify_ip 192.0.2.7"));
    succeed(&mut verify("vault", "-purpose sslserver -verify_hostname chancery-vault"));
    for part in ["vault", "web", "users/builder"] {
        succeed(&mut verify(part, "-purpose sslclient"));
    }
    for (part, role) in [("users/builder", "-purpose sslserver"), ("bridge", "-purpose sslclient")]
    {
        assert!(!verify(part, role).output().unwrap().status.success(), "{part}");
    }
}
