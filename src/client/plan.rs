//! From the paths on a command line to a list of tasks: what is read, and where its result goes.
//! A plan in which one result would overwrite another, or an input, is refused before any work.

use std::{
    collections::{HashMap, HashSet},
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use walkdir::WalkDir;

use super::{Destination, Error, Kind, Result, Source};
use crate::formats::rpm::SignOptions;

#[derive(Clone, Debug)]
pub struct Task {
    pub source: Source,
    pub destination: Destination,
    /// Why it cannot be done, where that showed while planning.
    pub fault: Option<String>,
}

/// `output` is a file or `-` for a single input, and otherwise a directory.
pub fn plan(kind: Kind, paths: &[PathBuf], output: Option<&Path>) -> Result<Vec<Task>> {
    let several = paths.len() > 1 || paths.iter().any(|path| path.is_dir());
    let is_directory = |path: &&Path| {
        several || path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/")
    };
    let directory = output.filter(is_directory);
    if several && output == Some(Path::new("-")) {
        return Err(Error::Usage(
            "standard output takes one file; give a directory instead".into(),
        ));
    }
    if directory.is_some_and(Path::is_file) {
        return Err(Error::Usage("with several inputs, --output must be a directory".into()));
    }
    let mut tasks = Vec::new();
    for path in paths {
        if Source::named(path) == Source::Stdin {
            if several || directory.is_some() {
                return Err(Error::Usage("standard input goes alone, to a file or to -".into()));
            }
            let destination = output.map_or(Destination::Stdout, Destination::named);
            return Ok(vec![Task { source: Source::Stdin, destination, fault: None }]);
        }
        for Found { path, relative, fault } in find(&[kind], path) {
            let destination = match (directory, output) {
                (Some(directory), _) => {
                    Destination::File(named_for(kind, directory.join(relative)))
                }
                (None, Some(file)) => Destination::named(file),
                (None, None) => Destination::File(named_for(kind, path.clone())),
            };
            let is_pipe = output.is_none() && fs::metadata(&path).is_ok_and(|it| !it.is_file());
            let fault = fault.or(is_pipe.then(|| "it is not a regular file; give --output".into()));
            tasks.push(Task { source: Source::File(path), destination, fault });
        }
    }
    without_clashes(kind, tasks)
}

/// A file itself, or the packages below a directory, each with any fault met in finding it.
pub fn packages_below(path: &Path) -> impl Iterator<Item = (Source, Option<String>)> + use<> {
    below(path, &[Kind::Rpm(SignOptions::default())])
}

/// The same, with the modules and programs that X.509 keys sign.
pub(crate) fn signed_below(path: &Path) -> impl Iterator<Item = (Source, Option<String>)> + use<> {
    let (modules, programs) = (Kind::Module { detached: false }, Kind::Pe(Default::default()));
    below(path, &[Kind::Rpm(SignOptions::default()), modules, programs])
}

fn below(path: &Path, kinds: &[Kind]) -> impl Iterator<Item = (Source, Option<String>)> + use<> {
    find(kinds, path).into_iter().map(|found| (Source::named(&found.path), found.fault))
}

struct Found {
    path: PathBuf,
    /// Its place below an output directory.
    relative: PathBuf,
    fault: Option<String>,
}

/// A file itself, or the files below a directory that these kinds of signing are for.
fn find(kinds: &[Kind], root: &Path) -> Vec<Found> {
    let found = |path: &Path, fault| {
        let relative = path.strip_prefix(root).ok().filter(|_| path != root);
        let relative = relative.or(path.file_name().map(Path::new)).unwrap_or(path).to_owned();
        Found { path: path.to_owned(), relative, fault }
    };
    if !root.is_dir() {
        return vec![found(root, None)];
    }
    let visible = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let entries = WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(visible);
    let mut all: Vec<Found> = entries
        .filter_map(|entry| match entry {
            Ok(entry) => kinds
                .iter()
                .any(|kind| is_wanted(*kind, entry.path()))
                .then(|| found(entry.path(), None)),
            Err(error) => Some(found(error.path().unwrap_or(root), Some(error.to_string()))),
        })
        .collect();
    if all.is_empty() {
        let wanted =
            match Vec::from_iter(kinds.iter().flat_map(|kind| kind.names()).copied()).as_slice() {
                [] => "files to sign".to_owned(),
                names => format!("{} files", names.join(" or ")),
            };
        all.push(found(root, Some(format!("the directory holds no {wanted}"))));
    }
    all
}

/// A dangling link is wanted, so that it is reported.
fn is_wanted(kind: Kind, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_signature =
        [".asc", ".sig", kind.suffix()].iter().any(|end| !end.is_empty() && name.ends_with(end));
    let fits = |part: &&str| {
        if part.starts_with('.') { name.ends_with(part) } else { name.starts_with(part) }
    };
    let named = !is_signature && (kind.names().is_empty() || kind.names().iter().any(fits));
    named && (path.is_file() || !path.exists())
}

fn named_for(kind: Kind, path: PathBuf) -> PathBuf {
    let mut name = OsString::from(path);
    name.push(kind.suffix());
    name.into()
}

/// A file that is named twice, or also through a symbolic link, is done once.
fn without_clashes(kind: Kind, tasks: Vec<Task>) -> Result<Vec<Task>> {
    let real = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let real_source = |task: &Task| match &task.source {
        Source::File(path) => real(path),
        Source::Stdin => PathBuf::new(),
    };
    let inputs: HashSet<PathBuf> = tasks.iter().map(real_source).collect();
    let (mut source_of, mut kept) = (HashMap::new(), Vec::with_capacity(tasks.len()));
    for task in tasks {
        if let Destination::File(path) = &task.destination {
            let (source, target) = (real_source(&task), real(path));
            let clash = |with: &str| {
                Error::Usage(format!("{} would be {with}; sign the files apart", path.display()))
            };
            // A detached signature in place of its data would lose the data.
            let in_place = source == target && kind.keeps_input();
            if inputs.contains(&target) && !in_place {
                return Err(clash("both an input and an output"));
            }
            match source_of.insert(target, source.clone()) {
                Some(earlier) if earlier == source => continue,
                Some(_) => return Err(clash("the output of two files")),
                None => {}
            }
        }
        kept.push(task);
    }
    Ok(kept)
}
