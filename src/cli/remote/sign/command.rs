//! The arguments of `chancery sign`. The commands that sign files, and their flags, come from the
//! list of kinds.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, error::ErrorKind};

use crate::{
    cli::remote::calling::ServerArgs,
    client::Kind,
    protocol::{KeyName, ops::signing::SignOperation},
};

/// A command that signs something other than a list of files is a further variant.
#[derive(clap::Subcommand)]
pub enum Command {
    #[command(flatten)]
    Files(Box<Files>),
    #[command(about = SignOperation::SignImage.kind().command, alias = "container")]
    Image(Box<super::image::Args>),
    #[command(about = SignOperation::SignOstree.kind().command)]
    Ostree(Box<super::ostree::Args>),
    /// Sign the metadata of a dnf or apt repository, if it matches the packages
    Repo(Box<super::repo::Args>),
}

/// One command for each kind of signature, with that kind's flags.
pub struct Files {
    pub(super) kind: Kind,
    pub(super) upload: bool,
    /// Whether the last of the batch's keys is for the files in packages.
    pub(super) has_ima_key: bool,
    pub(super) batch: Batch,
}

/// Only packages can be signed without being sent whole.
const UPLOAD: &str = "upload";
const IMA_KEY: &str = "ima_key";

impl clap::Subcommand for Files {
    fn augment_subcommands(sign: clap::Command) -> clap::Command {
        sign.subcommands(of_files().map(subcommand))
    }

    fn augment_subcommands_for_update(sign: clap::Command) -> clap::Command {
        Self::augment_subcommands(sign)
    }

    fn has_subcommand(name: &str) -> bool {
        of_files().any(|operation| operation.word() == name)
    }
}

impl FromArgMatches for Files {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |it: SignOperation| Some((it, matches.subcommand_matches(it.word())?));
        let missing = || clap::Error::new(ErrorKind::MissingSubcommand);
        let (operation, given) = of_files().find_map(given).ok_or_else(missing)?;
        let mut batch = Batch::from_arg_matches(given)?;
        let ima_key = (operation == SignOperation::SignRpm).then(|| given.get_one(IMA_KEY));
        let ima_key: Option<&KeyName> = ima_key.flatten();
        batch.key.extend(ima_key.cloned());
        Ok(Self {
            kind: Kind::of(operation, |flag| given.get_flag(flag)).ok_or_else(missing)?,
            upload: !operation.takes_package() || given.get_flag(UPLOAD),
            has_ima_key: ima_key.is_some(),
            batch,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|command| *self = command)
    }
}

fn of_files() -> impl Iterator<Item = SignOperation> {
    SignOperation::ALL.into_iter().filter(|operation| Kind::of(*operation, |_| false).is_some())
}

fn subcommand(operation: SignOperation) -> clap::Command {
    let switch = |name: &'static str, help: &'static str| {
        Arg::new(name).long(name.replace('_', "-")).help(help).action(ArgAction::SetTrue)
    };
    let flags = operation.kind().flags.iter().map(|it| switch(it.name, it.help).short(it.short));
    let upload = operation.takes_package().then(|| {
        switch(UPLOAD, "Send whole packages, so that the server checks and audits every byte")
    });
    let ima_key = (operation == SignOperation::SignRpm).then(|| {
        let help = "Also sign each package's files for IMA, with this X.509 key. Its token or \
            passphrase, and its fingerprint, come after those of --key";
        let option = Arg::new(IMA_KEY).long("ima-key").env("CHANCERY_IMA_KEY").value_name("NAME");
        option.value_parser(clap::value_parser!(KeyName)).help(help)
    });
    let command = clap::Command::new(operation.word()).args(flags.chain(upload).chain(ima_key));
    Batch::augment_args(command).about(operation.kind().command).long_about(None)
}

#[derive(clap::Args)]
pub struct Batch {
    /// Files, directories to search, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// The key to sign with. For packages, repeat it, with a token or passphrase for each key
    #[arg(long, short, env = "CHANCERY_KEY", value_name = "NAME", value_delimiter = ',')]
    #[arg(required = true)]
    pub(super) key: Vec<KeyName>,
    /// Sign only if the key has this fingerprint. Give it once for each key
    #[arg(long, env = "CHANCERY_FINGERPRINT", value_name = "HEX", value_delimiter = ',')]
    pub(super) fingerprint: Vec<String>,
    /// Where to write: a file or - for one input, else a directory
    #[arg(long, short, value_name = "PATH")]
    pub(super) output: Option<PathBuf>,
    /// How many files to work on at once
    #[arg(long, short, env = "CHANCERY_JOBS", default_value_t = 8, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    pub(super) jobs: u16,
    /// Print each file's result and the totals as JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) server: ServerArgs,
}
