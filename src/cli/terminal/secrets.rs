//! Where a secret comes from: a file, a variable or a prompt. Never an argument, which every user
//! of the machine can read.

use std::{
    env,
    io::{self, IsTerminal},
    path::Path,
};

use crate::{
    cli::{Failure, Outcome},
    protocol::Secret,
    text_file,
};

/// A secret by the name that its option and variables are made from: `new-password` is
/// `--new-password-file`, `CHANCERY_NEW_PASSWORD_FILE` and `CHANCERY_NEW_PASSWORD`.
pub struct Wanted<'a> {
    pub name: &'a str,
    pub file: Option<&'a Path>,
}

impl Wanted<'_> {
    /// From the file or the variable, if either is there.
    pub fn given(&self) -> Outcome<Option<Secret>> {
        if let Some(file) = self.file {
            let secret =
                text_file::secret_file(file).map_err(|error| Failure::Usage(error.to_string()))?;
            return Ok(Some(secret.as_str().into()));
        }
        match env::var(self.variable()) {
            Ok(secret) => Ok((!secret.is_empty()).then(|| secret.into())),
            Err(env::VarError::NotPresent) => Ok(None),
            Err(_) => Err(Failure::Usage(format!("{} is not UTF-8", self.variable()))),
        }
    }

    pub fn given_or_asked(&self, prompt: &str) -> Outcome<Secret> {
        self.given()?.map_or_else(|| self.ask(prompt), Ok)
    }

    /// For one that is being set: a prompt asks twice.
    pub fn given_or_chosen(&self, prompt: &str) -> Outcome<Secret> {
        if let Some(secret) = self.given()? {
            return Ok(secret);
        }
        let secret = self.ask(prompt)?;
        if self.ask("Once more")?.expose() != secret.expose() {
            return Err(Failure::Failed("the two differ, so nothing was changed".into()));
        }
        Ok(secret)
    }

    fn ask(&self, prompt: &str) -> Outcome<Secret> {
        // A job with neither stream on a terminal has nobody to answer, even if /dev/tty opens.
        let attended = io::stdin().is_terminal() || io::stderr().is_terminal();
        let typed = attended.then(|| rpassword::prompt_password(format!("{prompt}: ")).ok());
        typed.flatten().map(Secret::from).ok_or_else(|| self.missing())
    }

    pub fn missing(&self) -> Failure {
        let (name, variable) = (self.name, self.variable());
        Failure::Usage(format!("no {}: give --{name}-file or {variable}", name.replace('-', " ")))
    }

    fn variable(&self) -> String {
        format!("CHANCERY_{}", self.name.to_uppercase().replace('-', "_"))
    }
}
