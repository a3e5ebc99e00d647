//! `chancery audit checkpoint` and `audit export`: fetches them from a server into a new file, for
//! `audit verify` to read later.

use std::{
    io,
    path::{Path, PathBuf},
};

use reqwest::Method;

use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{Access, ServerArgs, failure},
    },
    client::{Error, Request},
};

#[derive(clap::Args)]
pub struct Download {
    /// Where to save it. The file appears only once it is whole
    #[arg(value_name = "FILE")]
    file: PathBuf,
    #[command(flatten)]
    server: ServerArgs,
}

impl Download {
    pub fn run(self, what: &str) -> Outcome {
        let path = &self.file;
        // An earlier checkpoint is the evidence; replacing it unseen would destroy that.
        if path.symlink_metadata().is_ok() {
            return Err(Failure::Usage(format!("{} exists. Name a new file.", path.display())));
        }
        let unwritable = |cause| Error::Write { path: path.display().to_string(), cause };
        let directory = path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        let request = Request::api(Method::GET, &["audit", what]);
        let draft = self.server.connect(Access::Account)?.call(&request, |mut reply| {
            let mut draft = tempfile::NamedTempFile::new_in(directory).map_err(unwritable)?;
            io::copy(&mut reply, &mut draft)?;
            Ok(draft)
        });
        let kept = draft
            .and_then(|draft| draft.persist_noclobber(path).map_err(|it| unwritable(it.error)));
        kept.map(drop).map_err(failure)
    }
}
