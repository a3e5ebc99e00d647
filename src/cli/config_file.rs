//! The TOML file. Its keys become the defaults of the flags with the same names, so there is one
//! list of settings and one parser for each.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::{Arg, ArgMatches, Command, FromArgMatches};
use toml::{Table, Value};

use super::{Failure, Outcome};
use crate::text_file;

/// The id of the flag that names the file.
const FILE: &str = "config";

/// Parses the command line, over the file that it names.
pub fn parse<Cli: FromArgMatches>(
    mut command: Command,
    arguments: &[std::ffi::OsString],
) -> Outcome<Cli> {
    let lenient = command.clone().ignore_errors(true).try_get_matches_from(arguments);
    if let Some(path) = lenient.ok().as_ref().and_then(named_file) {
        let table = read(&path)?;
        // The client alone does not know the server's keys, and its `health` reads the same file.
        let unknown = table.keys().find(|key| cfg!(feature = "server") && !knows(&command, key));
        if let Some(key) = unknown {
            let fix = "Keys are named as the flags in `chancery serve --help`";
            return Err(Failure::Usage(format!("{}: unknown key {key:?}. {fix}.", path.display())));
        }
        let defaults =
            table.iter().map(|(key, value)| Ok((key.as_str(), texts(&path, key, value)?)));
        command = with_defaults(command, &defaults.collect::<Outcome<Vec<_>>>()?);
    }
    Cli::from_arg_matches(&command.get_matches_from(arguments))
        .map_err(|error| Failure::Usage(error.to_string()))
}

fn named_file(matches: &ArgMatches) -> Option<PathBuf> {
    let here = matches.try_get_one::<PathBuf>(FILE).ok().flatten().cloned();
    here.or_else(|| named_file(matches.subcommand()?.1))
}

fn read(path: &Path) -> Outcome<Table> {
    let fault =
        |cause: &dyn std::fmt::Display| Failure::Usage(format!("{}: {cause}", path.display()));
    let bytes = text_file::without_bom(&fs::read(path).map_err(|error| fault(&error))?);
    let text = str::from_utf8(&bytes).map_err(|_| fault(&"not UTF-8 text; save it as UTF-8"))?;
    // The parser's own rendering quotes the line, which can hold a database password.
    text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        fault(&format_args!("line {}: {}", before.matches('\n').count() + 1, error.message()))
    })
}

fn texts(path: &Path, key: &str, value: &Value) -> Outcome<Vec<String>> {
    Ok(match value {
        Value::String(text) => vec![text.clone()],
        Value::Integer(number) => vec![number.to_string()],
        Value::Boolean(flag) => vec![flag.to_string()],
        Value::Array(items) => {
            items.iter().map(|item| texts(path, key, item)).collect::<Outcome<Vec<_>>>()?.concat()
        }
        _ => {
            let fix = "must be a string, a whole number, true or false, or a list";
            return Err(Failure::Usage(format!("{}: {key} {fix}", path.display())));
        }
    })
}

/// One file serves every command that takes one, so a key that any of them knows is no error.
fn knows(command: &Command, key: &str) -> bool {
    takes_file(command) && command.get_arguments().any(|arg| is_named(arg, key))
        || command.get_subcommands().any(|command| knows(command, key))
}

fn with_defaults(mut command: Command, defaults: &[(&str, Vec<String>)]) -> Command {
    if takes_file(&command) {
        command =
            command.mut_args(|arg| match defaults.iter().find(|(key, _)| is_named(&arg, key)) {
                Some((_, values)) => {
                    arg.required(false).hide_default_value(true).default_values(values)
                }
                None => arg,
            });
    }
    command.mut_subcommands(|command| with_defaults(command, defaults))
}

fn takes_file(command: &Command) -> bool {
    command.get_arguments().any(|arg| arg.get_id() == FILE)
}

/// Only a flag that also has a variable is a setting.
fn is_named(arg: &Arg, key: &str) -> bool {
    arg.get_id() != FILE
        && arg.get_env().is_some()
        && arg.get_long() == Some(&key.replace('_', "-"))
}
