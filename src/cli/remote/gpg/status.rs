//! gpg's status lines, which programs read.

use std::{
    fs::{File, OpenOptions},
    io::{self, Write},
    path::Path,
};

use super::Args;
use crate::cli::{Failure, Outcome};

pub struct Status(Box<dyn Write>);

impl Status {
    /// Unless a place is given, the lines go to standard error for a run that is all pipes, as
    /// git's are, and nowhere for any other.
    pub fn open(args: &Args, data: &Path) -> Outcome<Self> {
        let fault = |error| Failure::Usage(format!("status lines cannot be written: {error}"));
        let is_piped = data == Path::new("-") && args.output.is_none();
        Ok(Self(match (&args.status_file, args.status_fd.or(is_piped.then_some(2))) {
            (Some(path), _) => Box::new(File::create(path).map_err(fault)?),
            (_, None) => Box::new(io::sink()),
            (_, Some(1)) => Box::new(io::stdout()),
            (_, Some(2)) => Box::new(io::stderr()),
            (_, Some(other)) => {
                let path = format!("/dev/fd/{other}");
                Box::new(OpenOptions::new().append(true).open(path).map_err(fault)?)
            }
        }))
    }

    pub fn say(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.0, "[GNUPG:] {line}")
    }
}
