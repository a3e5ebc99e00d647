//! `chancery completions` and `chancery man`: shell completions and manual pages, made from the
//! same definitions as `--help`.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
};

use clap::CommandFactory;

use crate::cli::{Cli, Failure, Outcome};

#[derive(clap::Args)]
pub struct Completions {
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
pub struct Man {
    /// Write chancery.1, chancery-sign-rpm.1 and all the others into this directory
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn completions(args: &Completions) -> Outcome {
    // Through memory, because the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "chancery", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

pub fn man(args: &Man) -> Outcome {
    let command = naming_variables(Cli::command());
    let Some(directory) = &args.output else {
        return Ok(clap_mangen::Man::new(command).render(&mut io::stdout())?);
    };
    fs::create_dir_all(directory)
        .and_then(|()| clap_mangen::generate_to(command, directory))
        .map_err(|error| Failure::Failed(format!("{}: {error}", directory.display())))
}

/// The page generator leaves out the variables that `--help` shows.
fn naming_variables(command: clap::Command) -> clap::Command {
    let named = |option: clap::Arg| match (option.get_help(), option.get_env()) {
        (Some(help), Some(variable)) => {
            let help = format!("{help} [env: {}]", variable.display());
            option.help(help)
        }
        _ => option,
    };
    command.mut_args(named).mut_subcommands(naming_variables)
}
