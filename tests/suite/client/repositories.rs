//! `chancery sign repo`, with metadata from the real tools, and dnf and apt as the judges.

use serde_json::json;

use super::*;
use crate::support::{
    process::eventually,
    repositories::{Apt, Dnf, sample_deb},
    server::passphrase,
    site::RULES,
    tools::{succeed, tool},
};

fn shell(site: &Site, line: &str) -> String {
    succeed(tool("sh").current_dir(&site.work).args(["-ec", line]))
}

/// Asserts that the command says why, and that the server signs nothing.
#[track_caller]
fn refuses(site: &Site, directory: &str, cause: &str) -> Ran {
    let before = site.signatures_made();
    let ran = site.run(&format!("sign repo {directory}")).ends(1, cause);
    assert_eq!(site.signatures_made(), before);
    ran
}

#[test]
fn dnf_installs_from_a_signed_repository_and_stale_metadata_is_refused() {
    let site = Site::new();
    let key_url = format!("{}/keys/release.asc", site.server.url);
    let dnf = Dnf::new(&site.work, &key_url);
    site.write("repo/sub/a&b.rpm", sample_rpm());
    refuses(&site, "repo", "no repodata/repomd.xml");
    shell(&site, "createrepo_c --general-compress-type xz repo");
    site.run("sign rpm repo").ok();
    refuses(&site, "repo", "sub/a&b.rpm has changed").ends(1, "run `createrepo_c ");
    assert!(!site.names("repo/repodata").contains(&"repomd.xml.asc".into()));

    shell(&site, "createrepo_c repo");
    site.write("repo/late.rpm", release(2).build());
    site.run("sign repo repo").ends(0, "leaves out").ends(0, "1 signed");
    let installed = dnf.install("sample");
    assert!(installed.status.success(), "{}", printed(&installed));
    shell(&site, "rm -r root; sed -i 's/<revision>./<revision>x/' repo/repodata/repomd.xml");
    let refused = dnf.install("sample");
    assert!(!refused.status.success() && printed(&refused).contains("Bad GPG signature"));

    let report = site.run("sign repo repo/repodata --json").ok().json();
    assert!(report["files"][0]["output"].as_str().unwrap().ends_with("repodata/repomd.xml.asc"));
    let signature = site.read("repo/repodata/repomd.xml.asc");
    refuses(&site, "repo --fingerprint 00", "nothing was signed");
    shell(&site, "rm repo/sub/*; mkfifo 'repo/sub/a&b.rpm'");
    refuses(&site, "repo", "is not a regular file");
    shell(&site, "rm repo/sub/*");
    refuses(&site, "repo", "sub/a&b.rpm is missing");
    shell(&site, "for it in repo/repodata/*other.xml*; do echo >> $it; done");
    refuses(&site, "repo", "other.xml");
    assert_eq!(site.read("repo/repodata/repomd.xml.asc"), signature);
    shell(&site, "createrepo_c --location-prefix .. repo");
    refuses(&site, "repo", "leaves the repository");
}

const SOURCE: &str = "mkdir -p hello/debian/source; echo '3.0 (native)' > hello/debian/source/format
    printf 'Source: hello\\nMaintainer: B <b@example.org>\\n\\nPackage: hello\\nArchitecture: all\\n' \
        > hello/debian/control
    printf 'hello (1.0) stable; urgency=low\\n\\n  * First.\\n\\n -- B <b@example.org>  %s\\n' \
        \"$(date -R)\" > hello/debian/changelog
    dpkg-source -b hello";

#[test]
fn apt_accepts_flat_repositories_and_suites_and_stale_metadata_is_refused() {
    let site = Site::new();
    let judge = |root: &str, source: &str, suite: &str| {
        let (apt, root) =
            (Apt::new(&site.work.join("apt"), &site.public_key), site.work.join(root));
        apt.assert_judges_each_signature(&root, source, &root.join(suite));
    };
    site.write("flat/debs/hello.deb", sample_deb());
    shell(&site, "cd flat; apt-ftparchive packages . > Packages; xz -k Packages");
    shell(&site, "cd flat; apt-ftparchive release . > Release");
    site.run("sign repo flat").ends(0, "2 signed");
    judge("flat", "./", ".");
    // For the source `deb URL debs/`, the packages' paths start above the indexes.
    shell(&site, "cd flat; rm Packages*; apt-ftparchive packages debs > debs/Packages");
    shell(&site, "cd flat/debs; gzip -k Packages; apt-ftparchive release . > Release");
    refuses(&site, "flat/debs", "debs/hello.deb is missing");
    site.run("sign repo flat/debs --root flat").ok();
    judge("flat", "debs/", "debs");
    // Release is new, but one form of the index is old.
    shell(&site, "cd flat/debs; : > Packages; apt-ftparchive release . > Release");
    refuses(&site, "flat/debs --root flat", "does not decompress to Packages");

    let suite = |name| {
        format!(
            "Codename: {name}\nArchitectures: amd64 source\nComponents: main\n\
             DebIndices: Packages Release .gz\n\n"
        )
    };
    site.write("pooled/conf/distributions", suite("stable") + &suite("stable/updates"));
    site.write("hello.deb", sample_deb());
    shell(&site, SOURCE);
    shell(
        &site,
        "for suite in stable stable/updates; do reprepro -b pooled includedeb $suite hello.deb; done
         reprepro -b pooled -S misc -P optional includedsc stable hello_1.0.dsc
         ln -s stable pooled/dists/current",
    );
    site.run("sign repo pooled").ends(0, "4 signed");
    site.run("sign repo pooled/dists/current").ends(0, "2 signed");
    let signed = shell(&site, "cd pooled/dists; find . -name InRelease | sort");
    assert_eq!(signed, "./stable/InRelease\n./stable/updates/InRelease\n");
    let before = site.read("pooled/dists/stable/InRelease");
    for (damage, cause) in [
        ("echo >> pool/main/h/hello/hello_1.0.tar.xz", "hello_1.0.tar.xz has changed"),
        ("sed -i s/debian-binary/debian-Binary/ pool/main/h/hello/*.deb", "amd64.deb has changed"),
        ("rm dists/stable/main/source/Sources.gz", "main/source/Sources.gz is missing"),
        (
            "sed -i 's, main/source/Rel, ../../../Rel,' dists/stable/Release",
            "leaves the repository",
        ),
        ("ln -sf Release dists/stable/Release.gpg", "Release.gpg is a link"),
        ("cp -a dists/stable away; ln -s ../away dists/old", "a suite outside dists"),
    ] {
        shell(&site, &format!("rm -rf copy; cp -a pooled copy; cd copy; {damage}"));
        refuses(&site, "copy", cause);
        assert_eq!(site.read("copy/dists/stable/InRelease"), before);
    }
    judge("pooled", "stable main", "dists/stable");
}

#[test]
fn a_repository_is_one_request_for_approval_and_is_signed_whole_or_not_at_all() {
    let site = Site::new();
    site.write("flat/hello.deb", sample_deb());
    shell(
        &site,
        "cd flat; apt-ftparchive packages . > Packages; apt-ftparchive release . > Release",
    );
    let (admin, unsigned) =
        (site.server.admin().passphrase(&passphrase("admin")), site.names("flat"));
    let token = json!({"name": "data", "operations": ["sign-data"]});
    let token = admin.post("/api/v1/keys/release/tokens", token).ok().string("token");
    Ran::of(site.command("sign repo flat").env("CHANCERY_TOKEN", token)).ends(1, "sign-text");
    assert_eq!(site.names("flat"), unsigned);

    let approver = site.server.add_user("approver");
    site.server.grant("release", "approver", true);
    admin.put(RULES, json!({"approvals": 1})).ok();
    let request = || {
        eventually("one request for both files", || {
            let open = approver.get("/api/v1/approvals?pending=true").items();
            let only = open.first().filter(|it| open.len() == 1 && it["files"] == 2)?;
            Some(only["id"].as_str()?.to_owned())
        })
    };
    let approve = |id: String| {
        let vote = json!({"passphrase": passphrase("approver"), "files": 2});
        approver.post(&format!("/api/v1/approvals/{id}/approve"), vote).ok();
    };
    site.run("sign repo flat").ends(1, "nothing was written");
    approve(request());
    site.run("sign repo flat").ends(0, "2 signed");

    // Approval comes for a Release that has been replaced meanwhile, or no longer fits a package.
    let before = site.read("flat/InRelease");
    for (change, cause) in [
        ("sed -i '1i Origin: new' flat/Release", "it changed while it was being signed"),
        ("echo >> flat/hello.deb", "hello.deb has changed"),
    ] {
        let mut waiting = site.command("sign repo flat --wait=60");
        let waiting = std::thread::spawn(move || Ran::of(&mut waiting));
        let id = request();
        shell(&site, change);
        approve(id);
        waiting.join().unwrap().ends(1, cause);
        assert_eq!(site.read("flat/InRelease"), before);
    }
}
