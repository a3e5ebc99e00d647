//! Subversion's global options, which go to every Subversion program that a command runs.

use std::{io, path::PathBuf};

use zeroize::Zeroizing;

use super::switches;
use crate::{changeset::svn::Client, cli::Outcome};

#[derive(clap::Args)]
#[command(next_help_heading = "Subversion's global options")]
pub struct Connection {
    /// The Subversion user; for a commit, the certificate's CN by default
    #[arg(long, value_name = "NAME", env = "CHANCERY_SVN_USERNAME")]
    pub username: Option<String>,
    /// Other users of this machine can see it; prefer --password-from-stdin
    #[arg(long, allow_hyphen_values = true, conflicts_with = "password_from_stdin")]
    password: Option<String>,
    /// Read the Subversion password from standard input
    #[arg(long)]
    password_from_stdin: bool,
    /// Do not cache credentials
    #[arg(long)]
    no_auth_cache: bool,
    /// Ask no questions
    #[arg(long)]
    pub non_interactive: bool,
    /// Ask questions even without a terminal
    #[arg(long, conflicts_with = "non_interactive")]
    pub force_interactive: bool,
    #[arg(long, hide = true)]
    trust_server_cert: bool,
    /// Accept a server certificate with these faults
    #[arg(long, value_name = "LIST")]
    trust_server_cert_failures: Option<String>,
    /// Read Subversion's configuration from here
    #[arg(long, value_name = "DIR")]
    pub config_dir: Option<PathBuf>,
    /// Set one configuration option
    #[arg(long, value_name = "FILE:SECTION:OPTION=VALUE")]
    pub config_option: Vec<String>,
}

impl Connection {
    pub fn client(&mut self) -> Outcome<Client> {
        let mut password = self.password.take().map(Zeroizing::new);
        if self.password_from_stdin {
            let mut line = Zeroizing::new(String::with_capacity(1024));
            io::stdin().read_line(&mut line)?;
            password = Some(Zeroizing::new(line.trim_end_matches(['\r', '\n']).to_owned()));
        }
        let mut options = switches([
            ("--no-auth-cache", self.no_auth_cache),
            ("--non-interactive", self.non_interactive),
            ("--force-interactive", self.force_interactive && password.is_none()),
            ("--trust-server-cert", self.trust_server_cert),
        ]);
        let valued = [
            ("--username", self.username.as_ref().map(Into::into)),
            (
                "--trust-server-cert-failures",
                self.trust_server_cert_failures.as_ref().map(Into::into),
            ),
            ("--config-dir", self.config_dir.as_ref().map(Into::into)),
        ];
        let settings = self.config_option.iter().map(|it| ("--config-option", Some(it.into())));
        for (name, value) in valued.into_iter().chain(settings) {
            options.extend(value.into_iter().flat_map(|value| [name.into(), value]));
        }
        Ok(Client { options, password })
    }
}
