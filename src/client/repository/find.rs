//! Finding the metadata to sign, from a repository's root or from a directory inside it.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use walkdir::{DirEntry, WalkDir};

use super::about;
use crate::client::Result;

/// How far below `dists` a suite may be. `stable/updates` is two deep.
const SUITE_DEPTH: usize = 3;
const MAX_SUITES: usize = 200;

pub struct Found {
    pub repomd: Option<PathBuf>,
    pub releases: BTreeSet<PathBuf>,
    /// The directory that holds `dists`, if there is one.
    pub root: Option<PathBuf>,
}

pub fn below(given: &Path) -> Result<Found> {
    let directory = fs::canonicalize(given).map_err(|error| about(given, error))?;
    let beside = directory.ends_with("repodata").then(|| directory.join("repomd.xml"));
    let repomd = Some(beside.unwrap_or(directory.join("repodata/repomd.xml")));
    let repomd = repomd.filter(|path| path.is_file());
    let mut releases =
        BTreeSet::from_iter([directory.join("Release")].into_iter().filter(|it| it.is_file()));
    let mut above = directory.ancestors().take(SUITE_DEPTH + 1);
    let mut root = above.find(|it| it.ends_with("dists")).and_then(Path::parent);
    if directory.join("dists").is_dir() {
        releases.extend(suites(&directory.join("dists"))?);
        root = Some(&directory);
    } else if directory.ends_with("dists") {
        releases.extend(suites(&directory)?);
    }
    if repomd.is_none() && releases.is_empty() {
        let cause = "it has no repodata/repomd.xml, Release or dists/SUITE/Release; give a \
            repository's directory, after running createrepo_c or `apt-ftparchive release`";
        return Err(about(given, cause));
    }
    if releases.len() > MAX_SUITES {
        return Err(about(given, format!("it has over {MAX_SUITES} suites; sign each by itself")));
    }
    Ok(Found { repomd, releases, root: root.map(Path::to_owned) })
}

/// Links are not followed: `stable` is usually another name for a suite that is here anyway.
fn suites(dists: &Path) -> Result<Vec<PathBuf>> {
    // The small Release files of these directories are indexes, and are not signed.
    let holds_indexes = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() > 1 && (name == "source" || name.starts_with("binary-"))
    };
    let (mut releases, mut linked) = (Vec::new(), Vec::new());
    let entries = WalkDir::new(dists).max_depth(SUITE_DEPTH + 1).into_iter();
    for entry in entries.filter_entry(|entry| !holds_indexes(entry)) {
        let entry = entry.map_err(|error| about(dists, error))?;
        if entry.file_name() == "Release" && entry.path().is_file() {
            releases.push(entry.into_path());
        } else if entry.depth() == 1 && entry.path_is_symlink() {
            linked.push(entry.into_path());
        }
    }
    let real = |path: &Path| fs::canonicalize(path).ok();
    let found = BTreeSet::from_iter(releases.iter().filter_map(|release| real(release)));
    let is_left_out =
        |link: &&PathBuf| real(&link.join("Release")).is_some_and(|it| !found.contains(&it));
    let cause = "it is a link to a suite outside dists; sign each suite by itself, with --root";
    linked.iter().find(is_left_out).map_or(Ok(releases), |link| Err(about(link, cause)))
}
