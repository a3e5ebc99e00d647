//! One running Subversion program, whose output is read as a stream.

use std::{
    env,
    fs::File,
    io::{self, Read, Seek, Write},
    process::{Child, Command, Stdio},
};

use crate::{
    changeset::{Error, Result},
    trust::printable,
};

pub struct Process {
    child: Child,
    /// A file, so that a talkative program never blocks while its other output is being read.
    errors: File,
}

/// A command whose paths and text are UTF-8, as they are in a repository. Hooks and cron jobs have
/// no locale, and Subversion would then refuse every name outside ASCII.
pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    let set = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(set).unwrap_or_default();
    if !locale.to_ascii_lowercase().replace('-', "").contains("utf8") {
        command.env("LC_ALL", "C.UTF-8");
    }
    command
}

impl Process {
    pub(super) fn start(command: &mut Command, password: Option<&str>) -> Result<Self> {
        let errors = tempfile::tempfile()?;
        command.stdout(Stdio::piped()).stderr(errors.try_clone()?);
        Ok(Self { child: spawn(command, password)?, errors })
    }

    /// All that the program prints, if it succeeds.
    pub fn output(mut self) -> Result<Vec<u8>> {
        let mut output = Vec::new();
        self.read_to_end(&mut output)?;
        self.finish().map(|()| output)
    }

    /// Waits for the end. A failure is told in the program's own words.
    pub fn finish(&mut self) -> Result<()> {
        self.child.stdout = None;
        let status = self.child.wait()?;
        match self.complaints()? {
            _ if status.success() => Ok(()),
            said if said.is_empty() => {
                Err(Error::Subversion(format!("Subversion ended with {status}")))
            }
            said => Err(Error::Subversion(said)),
        }
    }

    /// What the program has printed on standard error, made safe for a terminal.
    pub fn complaints(&mut self) -> Result<String> {
        let mut said = Vec::new();
        self.errors.rewind()?;
        (&self.errors).take(1 << 20).read_to_end(&mut said)?;
        let said = String::from_utf8_lossy(&said);
        Ok(said.trim().lines().map(printable).collect::<Vec<_>>().join("\n"))
    }
}

pub(super) fn spawn(command: &mut Command, password: Option<&str>) -> Result<Child> {
    if password.is_some() {
        command.stdin(Stdio::piped());
    }
    let mut child = command.spawn().map_err(|error| {
        let program = command.get_program().display();
        Error::Refused(format!("cannot run {program}: {error}; install Subversion 1.14 or later"))
    })?;
    if let (Some(password), Some(mut input)) = (password, child.stdin.take()) {
        // A program that ends before it reads this says why itself.
        let _ = writeln!(input, "{password}");
    }
    Ok(child)
}

impl Read for Process {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.child.stdout.as_mut().map_or(Ok(0), |output| output.read(buffer))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both do nothing once the program has been waited for.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
