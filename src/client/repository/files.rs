//! The files that metadata lists: gathering them, and comparing them with the disk on several threads.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, Read},
    path::Path,
    sync::{Mutex, PoisonError},
    thread,
};

use walkdir::{DirEntry, WalkDir};

use crate::{
    client::{Error, Result},
    formats::{Fault, compression::Decompressed, repository::Listed},
};

/// The most that one index may decompress to.
const MAX_INDEX: u64 = 8 << 30;
/// The memory for one list of files, and what an entry takes of it beside its path.
const MAX_LIST: usize = 512 << 20;
const ENTRY: usize = 160;

/// A file that several indexes list alike is here once.
#[derive(Default)]
pub struct Files {
    pub listed: BTreeSet<Listed>,
    bytes: usize,
}

impl Files {
    pub fn add(&mut self, listed: Listed) -> Result<(), Fault> {
        let bytes = listed.path.len() + ENTRY;
        self.bytes += if self.listed.insert(listed) { bytes } else { 0 };
        if self.bytes > MAX_LIST {
            return Err(Fault::TooLarge("it lists more files than fit in 512 MiB".into()));
        }
        Ok(())
    }

    /// Refuses unless each file below `root` is as listed. `fix` says what to run then.
    pub fn check(&self, root: &Path, jobs: usize, fix: &str) -> Result<()> {
        let mut faults = side_by_side(self.listed.iter(), jobs, |listed| {
            fault_of(root, listed).map(|fault| format!("{} {fault}", listed.path))
        });
        faults.sort();
        faults.dedup();
        let more = match faults.len().saturating_sub(3) {
            _ if faults.is_empty() => return Ok(()),
            0 => String::new(),
            more => format!(", and {more} more files do not match"),
        };
        faults.truncate(3);
        let (root, faults) = (root.display(), faults.join(", "));
        Err(Error::File(format!(
            "the metadata no longer matches the files in {root}: {faults}{more}; {fix}"
        )))
    }

    /// A warning about packages below `root` that are not listed. A repository may leave some out
    /// on purpose, and one inside it has metadata of its own.
    pub fn warn_of_unlisted(&self, root: &Path, extension: &str) -> Option<String> {
        let listed = BTreeSet::from_iter(self.listed.iter().map(|it| Path::new(&it.path)));
        let is_another = |entry: &DirEntry| {
            let has = |name| entry.path().join(name).exists();
            entry.depth() > 0 && entry.file_type().is_dir() && (has("repodata") || has("Release"))
        };
        let entries = WalkDir::new(root).into_iter().filter_entry(|entry| !is_another(entry));
        let mut unlisted = entries.flatten().map(DirEntry::into_path).filter(|path| {
            path.extension().is_some_and(|it| it == extension)
                && path.strip_prefix(root).is_ok_and(|path| !listed.contains(path))
        });
        let first = unlisted.next()?;
        let others = match unlisted.count() {
            0 => String::new(),
            count => format!(" and {count} more packages"),
        };
        Some(format!("the metadata leaves out {}{others}", first.display()))
    }
}

fn fault_of(root: &Path, listed: &Listed) -> Option<String> {
    let path = root.join(&listed.path);
    let matches = match fs::metadata(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Some("is missing".into()),
        Err(error) => Err(error.into()),
        // Opening a pipe would wait for ever.
        Ok(found) if !found.is_file() => return Some("is not a regular file".into()),
        Ok(found) if listed.size.is_some_and(|size| size != found.len()) => Ok(false),
        Ok(_) => {
            File::open(&path).map_err(Fault::from).and_then(|it| listed.checking(it)?.matches())
        }
    };
    match matches {
        Ok(true) => None,
        Ok(false) => Some("has changed".into()),
        Err(error) => Some(format!("cannot be read ({error})")),
    }
}

/// Whether an index with this name is plain, or compressed in a way that can be read here.
pub fn can_be_read(name: &str) -> bool {
    ![".bz2", ".lzma", ".lz4", ".zck"].iter().any(|end| name.ends_with(end))
}

pub fn open_index(path: &Path) -> Result<impl Read, Fault> {
    Ok(Decompressed::new(File::open(path)?, MAX_INDEX)?)
}

/// Gives each item to `work` on up to `jobs` threads, and gathers what it finds.
pub fn side_by_side<I: Iterator + Send, T: Send>(
    items: I,
    jobs: usize,
    work: impl Fn(I::Item) -> Option<T> + Sync,
) -> Vec<T> {
    let threads = jobs.min(items.size_hint().1.unwrap_or(jobs));
    let (queue, found) = (Mutex::new(items), Mutex::new(Vec::new()));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let job = || {
        while let Some(item) = next() {
            let result = work(item);
            found.lock().unwrap_or_else(PoisonError::into_inner).extend(result);
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // With fewer threads than asked for, the work is only slower.
            let _ = thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });
    found.into_inner().unwrap_or_else(PoisonError::into_inner)
}
