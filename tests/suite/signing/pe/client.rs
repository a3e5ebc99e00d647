//! The client holds a signature against the file, and against the certificates that the key has now.

use serde_json::json;

use super::*;
use crate::support::{
    programs::sample_program,
    site::{KEY, signed},
    stand_in::StandIn,
    tools::fails,
};

#[test]
fn a_new_certificate_is_carried_and_a_reply_for_anything_else_changes_nothing() {
    let shop = Workshop::start(Site::builder(), "rsa2048");
    let detached = |file| signed(shop.0.ci.upload(&format!("{PE}&detached=true"), file));
    let with_old_certificate = detached(sample_program());
    shop.write("a.efi", &sample_program());
    succeed(&mut shop.sign("a.efi"));

    let admin = shop.0.unlocked("admin");
    shop.write("csr", &admin.post(&format!("{KEY}/certificate-request"), json!({})).ok().body);
    succeed(
        &mut shop.tool(
            "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=CA -keyout ca.key -out ca.crt",
        ),
    );
    let issued = succeed(
        &mut shop.tool("openssl x509 -req -in csr -CA ca.crt -CAkey ca.key -copy_extensions copy"),
    );
    let chain = issued + str::from_utf8(&shop.read("ca.crt")).unwrap();
    admin.put(&format!("{KEY}/certificate"), json!({"certificate": chain})).ok();
    succeed(&mut shop.sign("--add a.efi"));
    assert_eq!(shop.entries("a.efi"), 1);
    shop.sbverify("ca", "a.efi");
    shop.osslsigncode("ca", "a.efi");

    fs::create_dir(shop.0.dir().join("esp")).unwrap();
    shop.write("esp/b.efi", &sample_program());
    for (reply, cause) in [
        (detached(changed(sample_program())), "does not match"),
        (with_old_certificate, "does not carry the key's certificates"),
        (detached(sample_program()), "no valid time stamp"),
        (b"<html>".to_vec(), "damaged"),
    ] {
        let chain = chain.clone();
        let server = StandIn::answering(move |_, asked| {
            let body = if asked.target.ends_with(".crt") { chain.as_bytes() } else { &reply };
            (200, String::new(), body.to_vec())
        });
        let said = fails(1, shop.sign("--timestamp esp").env("CHANCERY_URL", &server.url));
        assert!(said.contains(cause), "{said}");
        assert_eq!(shop.read("esp/b.efi"), sample_program());
        assert_eq!(fs::read_dir(shop.0.dir().join("esp")).unwrap().count(), 1);
    }
}
