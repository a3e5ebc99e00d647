//! `chancery changeset verify`, which checks a repository's signed revisions, and `changeset
//! manifest`, which prints the text that one signature covers.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use super::{AuthorList, connection::Connection, report::Reporting};
use crate::{
    changeset::{
        Authors,
        verify::{self, Head, Source, Start, Verification},
    },
    cli::{Failure, Outcome},
};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    authors: AuthorList,
    /// The first revision that must be signed [default: where the repository says signing began]
    #[arg(long, value_name = "REV", value_parser = revision)]
    from: Option<u64>,
    /// The head that an earlier run printed; it must still be there
    #[arg(long, value_name = "REV:DIGEST")]
    head: Option<Head>,
    /// Print the verdicts as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    location: Location,
}

#[derive(clap::Args)]
pub struct ManifestArguments {
    /// The revision
    #[arg(short, long, value_name = "REV", value_parser = revision)]
    revision: u64,
    #[command(flatten)]
    location: Location,
}

#[derive(clap::Args)]
struct Location {
    /// The repository's directory, or any URL in it
    #[arg(value_name = "REPO|URL")]
    repository: PathBuf,
    /// The UUID that the revisions were signed for [default: the repository's, or its origin's]
    #[arg(long)]
    uuid: Option<String>,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(mut arguments: Arguments) -> Outcome {
    let authors = Authors::read(&arguments.authors.file)?;
    let client = arguments.location.connection.client()?;
    let report = Verification {
        source: &Source::open(&arguments.location.repository, &client)?,
        authors: &authors,
        from: arguments.from.map_or(Start::OfSigning { not_before: 1 }, Start::At),
        uuid: arguments.location.uuid.as_deref(),
        head: arguments.head,
    }
    .run()?;
    match arguments.json {
        true => arguments.reporting.print_json(&report)?,
        false => arguments.reporting.print(&report)?,
    }
    report.is_sound(arguments.reporting.allow_partial).then_some(()).ok_or(Failure::Reported)
}

pub fn manifest(ManifestArguments { revision, mut location }: ManifestArguments) -> Outcome {
    let client = location.connection.client()?;
    let source = Source::open(&location.repository, &client)?;
    let manifest = verify::manifest(&source, revision, location.uuid.as_deref())?;
    Ok(io::stdout().write_all(manifest.as_bytes())?)
}

pub fn revision(text: &str) -> Result<u64, &'static str> {
    text.trim_start_matches('r').parse().map_err(|_| "give a revision by its number")
}
