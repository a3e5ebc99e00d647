//! The log message, from `-m`, `-F` or an editor. It is signed, so it must be settled before `svn`
//! runs, and be in the form that Subversion stores: UTF-8 with LF line ends.

use std::{
    env,
    ffi::OsString,
    fs,
    io::{self, IsTerminal, Seek, Write},
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempPath;

use super::connection::Connection;
use crate::{
    changeset::Changes,
    cli::{Failure, Outcome},
    text_file,
};

const CUT: &str = "--This line, and those below, will be ignored--";

#[derive(clap::Args)]
pub struct Message {
    /// The log message
    #[arg(short, long, allow_hyphen_values = true, conflicts_with = "file")]
    message: Option<OsString>,
    /// Read the log message from this file
    #[arg(short = 'F', long)]
    file: Option<PathBuf>,
    /// Accept a message that is also the name of a file
    #[arg(long)]
    force_log: bool,
    /// Write the log message with this editor
    #[arg(long, value_name = "COMMAND")]
    editor_cmd: Option<String>,
    /// The log message's character set [default: UTF-8]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Default)]
pub struct Log {
    pub text: String,
    /// The file that the editor saved, which goes away with this value.
    draft: Option<TempPath>,
}

impl Message {
    pub fn obtain(&self, connection: &Connection, changes: &Changes) -> Outcome<Log> {
        let bytes = match (&self.message, &self.file) {
            (Some(message), _) if !self.force_log && Path::new(message).exists() => {
                return Err(usage("the log message is a file's name; use -F, or --force-log"));
            }
            (Some(message), _) => message.as_encoded_bytes().to_vec(),
            (_, Some(file)) => {
                fs::read(file).map_err(|error| usage(format!("{}: {error}", file.display())))?
            }
            (None, None) => return self.edit(connection, changes),
        };
        Ok(Log { text: self.decode(&bytes)?, draft: None })
    }

    fn edit(&self, connection: &Connection, changes: &Changes) -> Outcome<Log> {
        let may_ask = connection.force_interactive || io::stdin().is_terminal();
        let editor = self.editor(connection).filter(|_| may_ask && !connection.non_interactive);
        let editor = editor.ok_or(usage(
            "give a log message with -m or -F, or set SVN_EDITOR and use a terminal",
        ))?;
        let mut draft = tempfile::Builder::new().prefix("svn-commit.").suffix(".tmp").tempfile()?;
        writeln!(draft, "\n{CUT}\n")?;
        for line in changes.to_string().lines().filter(|line| !line.starts_with(' ')) {
            writeln!(draft, "{line}")?;
        }
        let draft = draft.into_temp_path();
        let script = format!("{editor} \"$1\"");
        let status = Command::new("sh").args(["-c", &script, "sh"]).arg(&draft).status()?;
        let written = fs::read(&draft)?;
        let mut log = Log { text: String::new(), draft: Some(draft) };
        if !status.success() {
            log.keep_draft();
            return Err(Failure::Failed(format!("the editor ended with {status}")));
        }
        let text = match self.decode(&written) {
            Ok(text) => text,
            Err(failure) => {
                log.keep_draft();
                return Err(failure);
            }
        };
        log.text = text.split(CUT).next().unwrap_or_default().to_owned();
        if log.text.trim().is_empty() {
            return Err(Failure::Failed(
                "the log message is empty; -m '' commits without one".into(),
            ));
        }
        Ok(log)
    }

    /// Looks where `svn` looks, in the same order.
    fn editor(&self, connection: &Connection) -> Option<String> {
        let variable = |name| env::var(name).ok().filter(|value| !value.trim().is_empty());
        let configured = || {
            let set = |option: &String| {
                Some(option.strip_prefix("config:helpers:editor-cmd=")?.to_owned())
            };
            let own =
                connection.config_dir.clone().or(env::home_dir().map(|it| it.join(".subversion")));
            let mut directories = own.into_iter().chain(["/etc/subversion".into()]);
            let in_files =
                || directories.find_map(|directory| editor_in(&directory.join("config")));
            connection.config_option.iter().rev().find_map(set).or_else(in_files)
        };
        (self.editor_cmd.clone().or_else(|| variable("SVN_EDITOR")).or_else(configured))
            .or_else(|| variable("VISUAL"))
            .or_else(|| variable("EDITOR"))
    }

    fn decode(&self, bytes: &[u8]) -> Outcome<String> {
        let converted = self.encoding.as_deref().map(|name| to_utf8(bytes, name)).transpose()?;
        let bytes = text_file::without_bom(converted.as_deref().unwrap_or(bytes));
        let text = std::str::from_utf8(&bytes).ok().filter(|text| !text.contains('\0'));
        let text = text.ok_or(usage("the log message is not UTF-8 text; name its --encoding"))?;
        Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
    }
}

impl Log {
    /// Saves a message that was typed in an editor from being lost with a failed commit.
    pub fn keep_draft(self) {
        if let Some(Ok(path)) = self.draft.map(TempPath::keep) {
            eprintln!("Your log message is kept in {}", path.display());
        }
    }
}

fn editor_in(config: &Path) -> Option<String> {
    let text = fs::read_to_string(config).ok()?;
    let section = text.lines().skip_while(|line| line.trim_end() != "[helpers]").skip(1);
    section.take_while(|line| !line.starts_with('[')).find_map(|line| {
        Some(
            line.strip_prefix("editor-cmd")?
                .trim_start()
                .strip_prefix(['=', ':'])?
                .trim()
                .to_owned(),
        )
    })
}

fn to_utf8(bytes: &[u8], encoding: &str) -> Outcome<Vec<u8>> {
    let mut input = tempfile::tempfile()?;
    input.write_all(bytes)?;
    input.rewind()?;
    let output = Command::new("iconv").args(["-f", encoding, "-t", "UTF-8"]).stdin(input).output();
    let output = output.map_err(|error| usage(format!("--encoding needs iconv: {error}")))?;
    let failed = usage(format!("iconv cannot read the log message as {encoding}"));
    output.status.success().then_some(output.stdout).ok_or(failed)
}

fn usage(message: impl Into<String>) -> Failure {
    Failure::Usage(message.into())
}
