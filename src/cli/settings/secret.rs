//! A secret among a server's settings. It comes from a file or a variable, and is never asked for,
//! since nobody may be there to answer.

use std::{env, path::Path};

use crate::{
    cli::{Failure, Outcome},
    protocol::Secret,
    text_file,
};

/// A secret from its file, or else from its variable. No flag takes one, since any user of the
/// machine can read a process's arguments.
pub fn secret(variable: &str, file: Option<&Path>) -> Outcome<Option<Secret>> {
    let value = match env::var(variable) {
        Err(env::VarError::NotUnicode(_)) => {
            return Err(Failure::Usage(format!("{variable} is not UTF-8 text.")));
        }
        value => value.ok().filter(|value| !value.is_empty()).map(Secret::from),
    };
    match (value, file) {
        (Some(_), Some(_)) => {
            Err(Failure::Usage(format!("Both {variable} and its file are set. Keep one.")))
        }
        (None, Some(file)) => match text_file::secret_file(file) {
            Ok(text) => Ok(Some(text.as_str().into())),
            Err(error) => Err(Failure::Usage(error.to_string())),
        },
        (value, None) => Ok(value),
    }
}
