//! Signing the metadata of a dnf or apt repository. It is checked against the files that it lists,
//! then every signature is made and verified, and only then is any written.

mod apt;
mod dnf;
mod files;
mod find;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use super::{Destination, Done, Error, Input, Result, Signing, Source, Task};
use crate::protocol::ops::signing::TEXT_LIMIT;

/// A repository whose metadata was found to match its files.
pub struct Repository {
    outputs: Vec<Output>,
    /// What the user should know, though it is no reason to refuse.
    pub warnings: Vec<String>,
}

/// A `repomd.xml` or a `Release`. The bytes that were checked are the ones that are signed.
struct Metadata {
    path: PathBuf,
    input: Input,
}

struct Output {
    metadata: Metadata,
    path: PathBuf,
    is_clear_signed: bool,
    signed: OnceLock<Vec<u8>>,
}

impl Repository {
    /// `root` is where apt's package paths start, if that cannot be told from `directory`.
    pub fn check(directory: &Path, root: Option<&Path>, jobs: usize) -> Result<Self> {
        let found = find::below(directory)?;
        let mut repository = Self { outputs: Vec::new(), warnings: Vec::new() };
        if let Some(path) = found.repomd {
            let repomd = Metadata::open(path)?;
            repository.warnings.extend(dnf::check(&repomd, jobs)?);
            repository.add(&repomd, "repomd.xml.asc")?;
        }
        let releases = found.releases.into_iter().map(Metadata::open);
        let releases = releases.collect::<Result<Vec<_>>>()?;
        repository.warnings.extend(apt::check(&releases, root, found.root.as_deref(), jobs)?);
        for release in &releases {
            // apt reads InRelease first, so it goes last.
            repository.add(release, "Release.gpg")?;
            repository.add(release, "InRelease")?;
        }
        Ok(repository)
    }

    fn add(&mut self, of: &Metadata, name: &str) -> Result<()> {
        let path = of.path.with_file_name(name);
        if fs::symlink_metadata(&path).is_ok_and(|found| !found.is_file()) {
            let path = path.display();
            return Err(Error::File(format!("{path} is a link or a directory; remove it")));
        }
        let input = Input { file: of.input.file.try_clone()?, metadata: of.input.metadata.clone() };
        let metadata = Metadata { path: of.path.clone(), input };
        let is_clear_signed = name == "InRelease";
        self.outputs.push(Output { metadata, path, is_clear_signed, signed: OnceLock::new() });
        Ok(())
    }

    /// One for each signature. Those of one file share its offset, so do them one at a time.
    pub fn tasks(&self) -> Vec<Task> {
        let task = |output: &Output| Task {
            source: Source::File(output.metadata.path.clone()),
            destination: Destination::File(output.path.clone()),
            fault: None,
        };
        self.outputs.iter().map(task).collect()
    }

    /// Keeps the signature for [`Self::write`].
    pub fn sign(&self, signing: &Signing<'_>, task: &Task) -> Result<Done> {
        let is_its = |output: &&Output| task.destination == Destination::File(output.path.clone());
        for output in self.outputs.iter().filter(is_its) {
            let signed = match output.is_clear_signed {
                true => signing.clear_signed(&output.metadata.input)?,
                false => signing.detached(&output.metadata.input, true)?,
            };
            output.signed.get_or_init(|| signed);
        }
        Ok(Done::Signed)
    }

    /// Renames each signature into place, if all were made and no metadata has changed meanwhile.
    pub fn write(&self) -> Result<()> {
        let mut ready = Vec::new();
        for Output { metadata: Metadata { path, input }, path: to, signed, .. } in &self.outputs {
            input.check_unchanged(Some(path)).map_err(|error| about(path, error))?;
            ready.push((to, signed.get().ok_or_else(|| about(path, "it was not signed"))?));
        }
        ready.into_iter().try_for_each(|(to, signed)| Destination::File(to.clone()).write(signed))
    }
}

impl Metadata {
    fn open(path: PathBuf) -> Result<Self> {
        let input = Source::File(path.clone()).open().map_err(|error| about(&path, error))?;
        if input.size() > TEXT_LIMIT {
            return Err(about(&path, "it is over 32 MiB, which is too large for such a file"));
        }
        Ok(Self { path, input })
    }

    fn directory(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

fn about(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::File(format!("{}: {cause}", path.display()))
}
