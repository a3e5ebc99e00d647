//! `chancery changeset commit`: signs the working copy's changes and commits them. It takes the
//! arguments of `svn commit`, and a certificate to sign with.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
};

use super::{connection::Connection, message::Message, switches};
use crate::{
    changeset::{
        Commit,
        working::{Pending, Selection},
    },
    cli::{Failure, Outcome},
    text_file,
    trust::Identity,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// What to commit [default: .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Your certificate: PEM, DER or PKCS#12
    #[arg(long, value_name = "FILE", env = "CHANCERY_AUTHOR_CERT")]
    cert: PathBuf,
    /// Its private key, unless the certificate's file holds it
    #[arg(long, value_name = "FILE", env = "CHANCERY_AUTHOR_KEY")]
    key: Option<PathBuf>,
    /// The key's passphrase; without this you are asked if one is needed
    #[arg(long, value_name = "FILE", env = "CHANCERY_AUTHOR_PASSPHRASE_FILE")]
    passphrase_file: Option<PathBuf>,
    /// Print the manifest that would be signed, and commit nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    message: Message,
    /// Print nothing
    #[arg(short, long)]
    quiet: bool,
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
    /// Set a revision property, which the signature does not cover
    #[arg(long, value_name = "NAME=VALUE")]
    with_revprop: Vec<String>,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(mut arguments: Arguments) -> Outcome {
    if arguments.with_revprop.iter().any(|property| property.starts_with("chancery:")) {
        return Err(Failure::Usage("revision properties named chancery:* are reserved".into()));
    }
    let (key, passphrase) = (arguments.key.as_deref(), arguments.passphrase_file.as_deref());
    let identity = Identity::load_asking(&arguments.cert, key, passphrase)?;
    let author = match arguments.connection.username.clone() {
        Some(name) => name,
        None => identity.leaf().common_name().map_err(|error| {
            Failure::Usage(format!("{error}; give your Subversion user name with --username"))
        })?,
    };
    arguments.connection.username = Some(author.clone());
    let client = arguments.connection.client()?;
    let pending = Pending::read(&client, &selection(&arguments)?)?;
    let log = match pending.changes.is_empty() {
        true => Default::default(),
        false => arguments.message.obtain(&arguments.connection, &pending.changes)?,
    };
    let mut options = switches([
        ("--quiet", arguments.quiet),
        ("--keep-changelists", arguments.keep_changelists),
        ("--no-unlock", arguments.no_unlock),
    ]);
    options.extend(arguments.with_revprop.iter().map(|it| format!("--with-revprop={it}").into()));

    let (client, pending, identity) = (&client, &pending, &identity);
    let commit =
        Commit { client, pending, identity, author: &author, log: &log.text, options: &options };
    if arguments.dry_run {
        return Ok(io::stdout().write_all(commit.preview()?.as_bytes())?);
    }
    let outcome = commit.run();
    let committed = outcome.inspect_err(|_| log.keep_draft())?;
    if !committed.warnings.is_empty() {
        eprintln!("{}", committed.warnings);
    }
    Ok(io::stdout().write_all(&committed.output)?)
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
