//! What a build without the `server` feature says to a command that it lacks: why it is missing,
//! and how to get it.

use std::ffi::OsString;

use clap::Command;

use super::{Failure, Outcome, help};

/// Runs before parsing, since this build does not know those commands' flags either.
pub(super) fn refuse_server_commands(root: &Command, arguments: &[OsString]) -> Outcome {
    let words = arguments.iter().skip(1).map_while(|word| word.to_str());
    let words = Vec::from_iter(words.skip_while(|word| *word == "help").take(2));
    let path: &[&str] = match words.as_slice() {
        ["audit", "reindex" | "resume"] => &words,
        [name, ..] if help::is_listed(name) => std::slice::from_ref(name),
        _ => return Ok(()),
    };
    match path.iter().try_fold(root, |command, name| command.find_subcommand(name)) {
        Some(_) => Ok(()),
        None => Err(refusal(&format!("`chancery {}`", path.join(" ")))),
    }
}

pub(super) fn refusal(what: &str) -> Failure {
    Failure::Usage(format!(
        "{what} needs the full build of Chancery, and this build is the client alone. To get the \
         full one, run `cargo install --locked --path .` in its source, without \
         --no-default-features."
    ))
}
