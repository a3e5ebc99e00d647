//! `chancery changeset commit`: signs the working copy's changes and commits them. It takes the
//! arguments of `svn commit`, and a certificate to sign with.

use std::{fs, path::PathBuf};

use super::{signing::Signing, switches};
use crate::{
    changeset::working::{Pending, Selection},
    cli::{Failure, Outcome},
    text_file,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// What to commit [default: .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Limit the commit to this depth
    #[arg(long, value_parser = ["empty", "files", "immediates", "infinity"])]
    depth: Option<String>,
    /// The same as --depth empty
    #[arg(short = 'N', long, conflicts_with = "depth")]
    non_recursive: bool,
    /// Read more paths from this file, one to a line
    #[arg(long, value_name = "FILE")]
    targets: Option<PathBuf>,
    /// Commit only the members of this changelist
    #[arg(long, visible_alias = "cl", value_name = "NAME")]
    changelist: Vec<String>,
    /// Keep the changelists afterwards
    #[arg(long)]
    keep_changelists: bool,
    /// Keep the locks afterwards
    #[arg(long)]
    no_unlock: bool,
    /// Also commit externals of this repository that have no fixed revision
    #[arg(long)]
    include_externals: bool,
    #[command(flatten)]
    signing: Signing,
}

pub fn run(arguments: Arguments) -> Outcome {
    let selection = selection(&arguments)?;
    let options = switches([
        ("--quiet", arguments.signing.quiet),
        ("--keep-changelists", arguments.keep_changelists),
        ("--no-unlock", arguments.no_unlock),
    ]);
    arguments.signing.commit(options, |client| Pending::read(client, &selection))
}

fn selection(arguments: &Arguments) -> Outcome<Selection> {
    let mut targets = arguments.paths.clone();
    if let Some(file) = &arguments.targets {
        let failed =
            |cause: &dyn std::error::Error| Failure::Usage(format!("{}: {cause}", file.display()));
        let bytes = text_file::without_bom(&fs::read(file).map_err(|error| failed(&error))?);
        let lines =
            std::str::from_utf8(&bytes).map_err(|error| failed(&error))?.split(['\r', '\n']);
        targets.extend(lines.map(str::trim).filter(|line| !line.is_empty()).map(PathBuf::from));
    }
    Ok(Selection {
        targets,
        depth: arguments.depth.clone().or(arguments.non_recursive.then(|| "empty".into())),
        changelists: arguments.changelist.clone(),
        include_externals: arguments.include_externals,
    })
}
