//! How an empty vault gets its first admin: from a given password, a one-time link or `--demo`.
//! `serve` and `vault` both take these flags.

mod demo;

use std::{path::PathBuf, sync::Arc};

use clap::builder::BoolishValueParser;
use url::Url;

use crate::{
    cli::{Failure, Outcome, settings},
    protocol::{Code, Password},
    vault::Vault,
};

const PASSWORD_VARIABLE: &str = "CHANCERY_ADMIN_PASSWORD";

#[derive(clap::Args)]
pub struct FirstRun {
    /// On an empty database, also make a key and a token, and print how to use them
    #[arg(long, env = "CHANCERY_DEMO", value_parser = BoolishValueParser::new())]
    demo: bool,

    /// On an empty database, create the user `admin` with this password.
    /// CHANCERY_ADMIN_PASSWORD does the same
    #[arg(long, env = "CHANCERY_ADMIN_PASSWORD_FILE", value_name = "FILE")]
    admin_password_file: Option<PathBuf>,
}

impl FirstRun {
    /// For a web tier, which has no database to prepare.
    pub fn leave_to_the_vault(&self) -> Outcome {
        let misplaced = || Failure::Usage("With --bridge, give --demo to `chancery vault`.".into());
        if self.demo { Err(misplaced()) } else { Ok(()) }
    }

    /// The first admin's password, if one is given.
    pub fn password(&self) -> Outcome<Option<Password>> {
        let given = settings::secret(PASSWORD_VARIABLE, self.admin_password_file.as_deref())?;
        Ok(given.map(Password::from))
    }

    /// Returns what to tell the person who started the server. It goes to standard output, and
    /// never to the log.
    pub async fn prepare(&self, vault: &Arc<Vault>, url: &Url) -> Outcome<String> {
        let given = self.password()?;
        if self.demo {
            return demo::prepare(vault, url, given).await;
        }
        if let Some(password) = given {
            create_admin(vault, password).await?;
        }
        Ok(match vault.setup_code().await? {
            None => String::new(),
            Some(code) => format!(
                "\n\nOpen this link to create the first admin. It works once, for a day:\n\n  \
                 {url}setup?code={}\n",
                code.expose(),
            ),
        })
    }
}

/// Returns false if the vault has users already.
pub async fn create_admin(vault: &Arc<Vault>, password: Password) -> Outcome<bool> {
    vault.first_admin("admin".parse()?, password).await.map_err(|error| match error.code {
        Code::InvalidInput => Failure::Usage(format!("{PASSWORD_VARIABLE}: {error}")),
        _ => error.into(),
    })
}
