//! Repositories and commits that the real ostree makes.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
};

use super::tools::{succeed, tool};

pub struct Ostree(pub PathBuf);

impl Ostree {
    pub fn init(directory: &Path) -> Self {
        let repository = Self(directory.to_owned());
        succeed(&mut repository.command("init --mode=archive"));
        repository
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = tool("ostree");
        command.args(words.split_whitespace()).arg(format!("--repo={}", self.0.display()));
        command
    }

    /// Commits a tree of one file with these options, and returns the checksum.
    pub fn commit(&self, options: &[&str]) -> String {
        let tree = tempfile::tempdir().unwrap();
        fs::write(tree.path().join("file"), "content").unwrap();
        succeed(self.command("commit --no-xattrs").args(options).arg(tree.path())).trim().to_owned()
    }

    /// `kind` is `commit` or `commitmeta`.
    pub fn path(&self, checksum: &str, kind: &str) -> PathBuf {
        self.0.join(format!("objects/{}/{}.{kind}", &checksum[..2], &checksum[2..]))
    }

    pub fn object(&self, options: &[&str]) -> Vec<u8> {
        fs::read(self.path(&self.commit(options), "commit")).unwrap()
    }
}

/// A commit object that is bound to `os/stable`.
pub fn sample_commit() -> Vec<u8> {
    static SAMPLE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let directory = tempfile::tempdir().unwrap();
        let options =
            ["--branch=os/stable", "--subject=First", "--add-metadata-string=version=1.0"];
        Ostree::init(directory.path()).object(&options)
    });
    SAMPLE.clone()
}
