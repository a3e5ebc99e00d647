//! Standing in for gpg, as git, rpmsign, debsign and other tools call it. Signing goes to the server.
//! Verifying is done here for the configured key, and is handed to the real gpg for any other.

mod git;
mod key;
mod list;
mod options;
mod passphrase;
mod real;
mod sign;
mod status;
mod verify;

use std::{env, ffi::OsString, path::Path};

pub use options::Args;

use crate::cli::{Failure, Outcome, terminal::show};

/// Under these names, the program is the stand-in and nothing else.
const NAMES: [&str; 3] = ["gpg", "gpg2", "chancery-gpg"];

/// What git and jj pass first. Their settings cannot hold a subcommand, so these stand for one.
const FIRST_OPTIONS: [&str; 4] = ["--status-fd", "--keyid-format", "-bsau", "-abu"];

/// debsign, aptly and Maven choose their options by the first line.
const VERSION: &str = concat!(
    "gpg (GnuPG) 2.2.0\nThis is not GnuPG, but Chancery ",
    env!("CARGO_PKG_VERSION"),
    ", which takes its options and signs on a server."
);

/// The command line, with `gpg` put in where the program's name or its first option implies it.
pub fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<OsString> = env::args_os().collect();
    let first = arguments.get(1).and_then(|first| first.to_str()).unwrap_or_default();
    if is_named_gpg() || FIRST_OPTIONS.iter().any(|option| first.starts_with(option)) {
        arguments.splice(..1, ["chancery".into(), "gpg".into()]);
    }
    arguments
}

fn is_named_gpg() -> bool {
    let program = env::args_os().next().unwrap_or_default();
    Path::new(&program).file_name().is_some_and(|name| NAMES.iter().any(|it| name == *it))
}

pub fn run(mut args: Args) -> Outcome {
    if args.version {
        return VERSION.lines().try_for_each(show::line);
    }
    args.refuse_what_cannot_be_done()?;
    if args.verify {
        return verify::run(args);
    }
    passphrase::take(&mut args)?;
    if args.list_keys || args.list_secret_keys {
        list::run(&args)
    } else if args.detach_sign || args.clearsign {
        sign::run(&args)
    } else {
        Err(Failure::Usage(
            "Chancery stands in for gpg's --detach-sign, --clearsign, --verify and --list-keys; \
             give one of those, or run the real gpg"
                .into(),
        ))
    }
}
