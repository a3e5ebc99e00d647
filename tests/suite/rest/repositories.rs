//! Package managers install from repositories that Chancery signed, and from no others.

use crate::support::{
    packages::{Gpg, sample_rpm},
    repositories::{Apt, Dnf},
    server::Server,
    tools::printed,
};

#[test]
fn dnf_installs_with_gpgcheck_and_repo_gpgcheck() {
    let server = Server::start();
    server.add_key("release", "rsa2048");
    let ci = server.anonymous().bearer(&server.token("admin", "release"));
    let install = |machine: &str, package: &[u8]| {
        let dnf =
            Dnf::new(&server.dir().join(machine), &format!("{}/keys/release.asc", server.url));
        dnf.publish("sample", package, &ci, "release");
        dnf.install("sample")
    };
    let unsigned = install("unsigned", &sample_rpm());
    assert!(printed(&unsigned).contains("is not signed"), "{}", printed(&unsigned));
    let signed = install("signed", &ci.upload("/sign/rpm?key=release", sample_rpm()).ok().body);
    assert!(signed.status.success(), "{}", printed(&signed));
    assert!(printed(&signed).contains("Installed:"), "{}", printed(&signed));
}

#[test]
fn apt_accepts_an_inrelease_whose_text_gained_no_line() {
    let (server, ci) = Server::with_token();
    let key = server.public_key("release");
    let apt = Apt::new(server.dir(), &key);
    let release = apt.release();
    let signed = ci.upload("/sign/text?key=release", &release).ok().text();
    assert_eq!(
        Gpg::trusting(&key).clear_signed_text(signed.as_bytes()).unwrap(),
        release.as_bytes()
    );
    assert!(!apt.update(&signed.replacen("Date:", "Origin: Other\nDate:", 1)).status.success());
    let accepted = apt.update(&signed);
    assert!(accepted.status.success(), "{}", printed(&accepted));
}
