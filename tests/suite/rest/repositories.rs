//! Package managers install from repositories that Chancery signed, and from no others.

use std::{fs, process::Output};

use crate::support::{
    packages::{Gpg, sample_rpm},
    server::Server,
    tools::{printed, succeed, tool},
};

#[test]
fn dnf_installs_with_gpgcheck_and_repo_gpgcheck() {
    let server = Server::start();
    let (dir, repo) = (server.dir(), server.dir().join("repo"));
    fs::create_dir(&repo).unwrap();
    fs::write(dir.join("key.asc"), server.add_key("release", "rsa2048")).unwrap();
    let ci = server.anonymous().bearer(&server.token("admin", "release"));
    let settings = format!(
        "[main]\nreposdir=\n[signed]\nname=signed\nbaseurl=file://{}\ngpgkey=file://{}/key.asc\n\
         gpgcheck=1\nrepo_gpgcheck=1\nskip_if_unavailable=0\n",
        repo.display(),
        dir.display(),
    );
    fs::write(dir.join("dnf.conf"), settings).unwrap();

    let install = |root: &str, package: &[u8]| -> Output {
        fs::write(repo.join("sample.rpm"), package).unwrap();
        succeed(tool("createrepo_c").arg(&repo));
        let index = fs::read(repo.join("repodata/repomd.xml")).unwrap();
        let signature = ci.upload("/sign/data?key=release&armor=true", index).ok();
        fs::write(repo.join("repodata/repomd.xml.asc"), signature.body).unwrap();
        // dnf insists on being root, which a user namespace grants to anyone.
        let mut dnf = tool("dnf");
        if !rustix::process::geteuid().is_root() {
            let program = dnf.get_program().to_owned();
            dnf = tool("unshare");
            dnf.arg("--map-root-user").arg(program);
        }
        dnf.env("HOME", dir).arg("--config").arg(dir.join("dnf.conf"));
        dnf.arg("--installroot").arg(dir.join(root));
        dnf.args(["--releasever", "1", "--assumeyes", "install", "sample"]).output().unwrap()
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
    let (dir, key) = (server.dir(), server.public_key("release"));
    for made in ["repo", "lists/partial", "cache"] {
        fs::create_dir_all(dir.join(made)).unwrap();
    }
    fs::write(dir.join("repo/Packages"), "").unwrap();
    fs::write(dir.join("key.asc"), &key).unwrap();
    let release = succeed(tool("apt-ftparchive").arg("release").arg(dir.join("repo")));
    let signed = ci.upload("/sign/text?key=release", &release).ok().text();
    assert_eq!(
        Gpg::trusting(&key).clear_signed_text(signed.as_bytes()).unwrap(),
        release.as_bytes()
    );

    let at = dir.display();
    let source = format!("deb [signed-by={at}/key.asc] file://{at}/repo ./\n");
    fs::write(dir.join("sources.list"), source).unwrap();
    let update = |in_release: &str| {
        fs::write(dir.join("repo/InRelease"), in_release).unwrap();
        let mut apt = tool("apt-get");
        for setting in [
            format!("Dir::Etc::SourceList={at}/sources.list"),
            format!("Dir::State::Lists={at}/lists"),
            format!("Dir::Cache={at}/cache"),
            "Dir::Etc::SourceParts=-".to_owned(),
            "APT::Sandbox::User=root".to_owned(),
        ] {
            apt.arg("-o").arg(setting);
        }
        apt.args(["update", "--error-on=any"]).output().unwrap()
    };
    assert!(!update(&signed.replacen("Date:", "Origin: Other\nDate:", 1)).status.success());
    let accepted = update(&signed);
    assert!(accepted.status.success(), "{}", printed(&accepted));
}
