//! Checking a dnf repository: `repomd.xml` against its indexes, and `primary` against the packages.

use std::{io::BufReader, path::Path};

use super::{
    Metadata, about,
    files::{Files, can_be_read, open_index},
};
use crate::{
    client::Result,
    formats::{Fault, repository::dnf},
};

/// Returns a warning, if there is one.
pub fn check(repomd: &Metadata, jobs: usize) -> Result<Option<String>> {
    let root = repomd.directory().parent().unwrap_or(Path::new("/"));
    // Not --update, which goes by sizes and whole seconds, and so can miss a new signature.
    let fix = format!("run `createrepo_c {}`, and then sign again", root.display());
    let refusal = |path: &Path, fault: Fault| about(path, format!("{fault}; {fix}"));

    let (mut indexes, mut primaries) = (Files::default(), Vec::new());
    let read =
        dnf::read_repomd(&mut BufReader::new(repomd.input.read_from(0)?), &mut |kind, it| {
            primaries.extend((kind == "primary").then(|| it.path.clone()));
            indexes.add(it)
        });
    read.map_err(|fault| refusal(&repomd.path, fault))?;
    let [primary] = primaries.as_slice() else {
        return Err(refusal(&repomd.path, Fault::invalid("it must list one primary index")));
    };
    indexes.check(root, jobs, &fix)?;

    let (path, mut packages) = (root.join(primary), Files::default());
    if !can_be_read(primary) {
        let cause = "Chancery reads only gzip, xz and zstd; run createrepo_c again with \
            --general-compress-type gz";
        return Err(about(&path, cause));
    }
    open_index(&path)
        .and_then(|index| dnf::read_primary(&mut BufReader::new(index), &mut |it| packages.add(it)))
        .map_err(|fault| refusal(&path, fault))?;
    packages.check(root, jobs, &format!("packages must be signed first, so {fix}"))?;
    Ok(packages.warn_of_unlisted(root, "rpm"))
}
