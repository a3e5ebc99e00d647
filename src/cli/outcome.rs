//! How a command ends: 0 done, 1 refused or failed, 2 usage. Commands return a `Failure`, and only
//! this module turns it into a message and an exit code.

use std::process::ExitCode;

use crate::trust::printable_lines;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The arguments or settings are wrong.
    Usage(String),
    /// The work was refused or failed.
    Failed(String),
    /// The work failed, and the command has said why already.
    Reported,
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Failed(error.to_string())
    }
}

pub(super) fn usage(error: impl ToString) -> Failure {
    Failure::Usage(error.to_string())
}

pub fn exit_code(outcome: Outcome) -> ExitCode {
    let (code, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Reported) => return ExitCode::FAILURE,
        Err(Failure::Failed(message)) => (1, message),
        Err(Failure::Usage(message)) => (2, message),
    };
    eprintln!("error: {}", printable_lines(&message));
    ExitCode::from(code)
}
