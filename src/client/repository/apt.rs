//! Checking an apt repository: each `Release` against its indexes, and `Packages` and `Sources`
//! against the pool, which the suites share.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{BufReader, Read},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use super::{
    Metadata, about,
    files::{Files, can_be_read, open_index, side_by_side},
};
use crate::{
    client::{Error, Result},
    formats::{
        Fault,
        repository::{Listed, apt},
    },
};

const FIX: &str = "write the indexes and Release anew, with apt-ftparchive, `reprepro export` or \
    `aptly publish update`, and then sign again";

const COMPRESSED: [&str; 6] = [".gz", ".xz", ".zst", ".bz2", ".lzma", ".lz4"];

/// `apt-ftparchive release . > Release` lists these too, as they were at that moment.
const SIGNED_FILES: [&str; 3] = ["Release", "Release.gpg", "InRelease"];

/// A `Packages` or `Sources` in one of its forms.
struct Index {
    path: PathBuf,
    is_sources: bool,
    /// What `Release` says of it when decompressed.
    plain: Option<Listed>,
}

/// The pool's paths start at `given`. Without that, they start beside `Release` in a flat
/// repository, and at `above_dists` in any other. Returns warnings.
pub fn check(
    releases: &[Metadata],
    given: Option<&Path>,
    above_dists: Option<&Path>,
    jobs: usize,
) -> Result<Vec<String>> {
    let mut by_root = BTreeMap::<_, Vec<_>>::new();
    for release in releases {
        let indexes = check_release(release, jobs)?;
        let is_flat = indexes.iter().any(|it| it.path.parent() == Some(release.directory()));
        let root = given.or(above_dists.filter(|_| !is_flat)).unwrap_or(release.directory());
        by_root.entry(root).or_default().extend(indexes);
    }
    let mut warnings = Vec::new();
    for (root, indexes) in by_root {
        let pool = Mutex::new(Files::default());
        let add = |listed| pool.lock().unwrap_or_else(PoisonError::into_inner).add(listed);
        let faults = side_by_side(indexes.iter(), jobs, |index| {
            index.read(add).err().map(|fault| refusal(&index.path, fault))
        });
        faults.into_iter().next().map_or(Ok(()), Err)?;
        let pool = pool.into_inner().unwrap_or_else(PoisonError::into_inner);
        pool.check(root, jobs, FIX)?;
        // A pool may hold the packages of other suites, but a flat repository has no others.
        if releases.iter().all(|release| release.directory() == root) {
            warnings.extend(pool.warn_of_unlisted(root, "deb"));
        }
    }
    Ok(warnings)
}

/// Returns the indexes that list packages.
fn check_release(release: &Metadata, jobs: usize) -> Result<Vec<Index>> {
    let (suite, mut files) = (release.directory(), Files::default());
    let mut add =
        |it: Listed| if SIGNED_FILES.contains(&&*it.path) { Ok(()) } else { files.add(it) };
    apt::read_release(&mut BufReader::new(release.input.read_from(0)?), &mut add)
        .map_err(|fault| refusal(&release.path, fault))?;
    // Of each file's entries, the strongest comes last and stays.
    let all = BTreeMap::from_iter(files.listed.iter().map(|it| (it.path.clone(), it.clone())));
    // An index that is there compressed need not be there plain.
    let is_compressed =
        |path: &str| COMPRESSED.iter().any(|it| all.contains_key(&[path, it].concat()));
    files.listed.retain(|it| !is_compressed(&it.path) || suite.join(&it.path).exists());
    files.check(suite, jobs, FIX)?;

    let (mut indexes, mut stems, mut readable) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    for path in BTreeSet::from_iter(files.listed.iter().map(|it| it.path.as_str())) {
        let stem = COMPRESSED.iter().find_map(|end| path.strip_suffix(end)).unwrap_or(path);
        let name @ ("Packages" | "Sources") = stem.rsplit('/').next().unwrap_or(stem) else {
            continue;
        };
        stems.insert(stem);
        if can_be_read(path) {
            readable.insert(stem);
            let plain = all.get(stem).filter(|_| path != stem).cloned();
            indexes.push(Index { path: suite.join(path), is_sources: name == "Sources", plain });
        }
    }
    if let Some(stem) = stems.difference(&readable).next() {
        let cause = "it is there only in forms that Chancery cannot read; publish it with gzip, xz \
            or zstd too";
        return Err(about(&suite.join(stem), cause));
    }
    if indexes.is_empty() {
        return Err(refusal(&release.path, Fault::invalid("it lists no Packages or Sources")));
    }
    Ok(indexes)
}

impl Index {
    fn read(&self, mut add: impl FnMut(Listed) -> Result<(), Fault>) -> Result<(), Fault> {
        let read = if self.is_sources { apt::read_sources } else { apt::read_packages };
        let mut read = |text: &mut dyn Read| read(&mut BufReader::new(text), &mut add);
        let mut text = open_index(&self.path)?;
        let Some(plain) = &self.plain else { return read(&mut text) };
        let mut text = plain.checking(text)?;
        read(&mut text)?;
        match text.matches()? {
            true => Ok(()),
            false => Err(Fault::invalid(format!("it does not decompress to {}", plain.path))),
        }
    }
}

fn refusal(path: &Path, fault: Fault) -> Error {
    about(path, format!("{fault}; {FIX}"))
}
