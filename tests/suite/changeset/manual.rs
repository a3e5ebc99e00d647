//! The manual's examples of signing and checking commits, run as they stand.

use std::fs;

use super::site::{MANAGER, Site};
use crate::support::{
    manual::{block, path_with_chancery},
    tools::{fails, succeed},
};

#[test]
fn the_examples_commit_for_a_listed_author_and_for_nobody_else() {
    let site = Site::bare();
    let urls = ["trunk", "tags"].map(|it| format!("{}/{it}", site.url));
    succeed(site.svn().args(["mkdir", "-m", "Layout"]).args(urls));
    let copy = site.checkout("copy");
    let (cert, key) = site.builder.write(&copy.path, "builder");
    let example = |page, words| {
        let script = block(page, words).replace("/srv/svn/project", "../repo");
        let script = script.replace("/srv/svn", "..").replace("REPO", "../repo").replace("42", "2");
        let mut shell = site.tool("bash");
        shell.current_dir(&copy.path).env("PATH", path_with_chancery()).args(["-ec", &script]);
        shell.env("CHANCERY_AUTHOR_CERT", &cert).env("CHANCERY_AUTHOR_KEY", &key);
        shell
    };
    succeed(&mut example("changesets.md", "install-hooks"));
    copy.add("src/file", "fixed\n");
    let signing = ["changeset commit", "changeset copy"];

    site.set_authors(&fs::read_to_string(site.path(&format!("{MANAGER}.pem"))).unwrap());
    for words in signing {
        assert!(fails(1, &mut example("changesets.md", words)).contains("signer is unknown"));
    }
    assert_eq!(site.youngest(), 1);

    site.set_authors(&site.builder.certificate.pem());
    for words in signing {
        succeed(&mut example("changesets.md", words));
    }
    assert_eq!(site.verdicts("repo", &[]), ["ok"; 3]);
    succeed(&mut example("changeset-format.md", "openssl cms"));
}
