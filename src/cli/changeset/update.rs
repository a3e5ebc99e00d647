//! `chancery changeset update`: verifies the incoming revisions, and only then updates the working
//! copy.

use std::{env, path::PathBuf};

use super::{AuthorList, connection::Connection, report::Reporting, switches, verify::revision};
use crate::{
    changeset::{Authors, Update, verify::Problem},
    cli::{Failure, Outcome},
};

#[derive(clap::Args)]
pub struct Arguments {
    /// What to update
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    authors: AuthorList,
    /// Update to this revision [default: the newest]
    #[arg(short, long, value_name = "REV", value_parser = revision)]
    revision: Option<u64>,
    /// Accept a history that was rolled back on purpose, such as after a restore
    #[arg(long)]
    forget_head: bool,
    #[command(flatten)]
    reporting: Reporting,
    /// Limit the update to this depth
    #[arg(long)]
    depth: Option<String>,
    /// Change the working copy's depth
    #[arg(long, value_name = "DEPTH")]
    set_depth: Option<String>,
    /// Resolve conflicts this way
    #[arg(long, value_name = "ACTION")]
    accept: Option<String>,
    /// Treat unversioned obstructions as changes
    #[arg(long)]
    force: bool,
    /// Leave externals alone; their revisions are not verified
    #[arg(long)]
    ignore_externals: bool,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(mut arguments: Arguments) -> Outcome {
    let mut options = switches([
        ("--quiet", arguments.reporting.quiet),
        ("--force", arguments.force),
        ("--ignore-externals", arguments.ignore_externals),
    ]);
    let valued = [
        ("depth", arguments.depth),
        ("set-depth", arguments.set_depth),
        ("accept", arguments.accept),
    ];
    options.extend(
        valued.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value?).into())),
    );
    let update = Update {
        client: &arguments.connection.client()?,
        authors: &Authors::read(&arguments.authors.file)?,
        paths: &arguments.paths,
        revision: arguments.revision,
        options: &options,
        allow_partial: arguments.reporting.allow_partial,
        heads: &heads()?,
        forget_head: arguments.forget_head,
    };
    let mut advice = "";
    let updated = update.run(|report| {
        if let Some(Problem::RolledBack(..) | Problem::Rewritten(_)) = report.problem {
            advice =
                "; if the rollback was meant, check out afresh and run this with --forget-head";
        }
        Ok(arguments.reporting.print(report)?)
    })?;
    updated
        .then_some(())
        .ok_or(Failure::Failed(format!("the working copy was not updated{advice}")))
}

fn heads() -> Outcome<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let state = state.or(env::home_dir().map(|home| home.join(".local/state")));
    let unknown =
        Failure::Usage("set HOME or XDG_STATE_HOME, where verified heads are kept".into());
    Ok(state.ok_or(unknown)?.join("chancery/changeset-heads"))
}
