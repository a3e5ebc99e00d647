//! The options that say which server to call and who calls. Every command that calls one takes
//! them, and is asked only for the secrets that its `Access` needs.

use std::{env, path::PathBuf, sync::OnceLock, time::Duration};

use clap::builder::BoolishValueParser;
use url::Url;

use super::{Place, failure};
use crate::{
    cli::{
        Failure, Outcome,
        terminal::{progress, secrets::Wanted},
    },
    client::{CiJob, Connection, Credentials, Patience, Settings},
    protocol::{KeyName, Passphrase, Secret},
    trust::{self, Identity, Policy},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Server")]
pub struct ServerArgs {
    /// The server's address, such as https://sign.example.org
    #[arg(long, global = true, env = "CHANCERY_URL", hide_env_values = true)]
    pub url: Option<String>,
    /// A file that holds a token. Or set CHANCERY_TOKEN
    #[arg(long, global = true, env = "CHANCERY_TOKEN_FILE", value_name = "FILE")]
    token_file: Vec<PathBuf>,
    /// A file that holds a CI job's ID token, to exchange for a token. Or set CHANCERY_ID_TOKEN
    #[arg(long, global = true, env = "CHANCERY_ID_TOKEN_FILE", value_name = "FILE")]
    id_token_file: Vec<PathBuf>,
    /// The audience to ask GitHub or Forgejo for. Else the server's address
    #[arg(long, global = true, env = "CHANCERY_AUDIENCE", value_name = "TEXT")]
    audience: Option<String>,
    /// Wait this long for approval, where a key requires it. Alone, it waits up to a day
    #[arg(long, global = true, env = "CHANCERY_WAIT", value_name = "SECONDS")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "86400")]
    wait: Option<u32>,
    /// Sign in as this user. Or set CHANCERY_USER
    #[arg(long = "user", global = true, value_name = "NAME")]
    sign_in_as: Option<String>,
    /// A file that holds your password. Or set CHANCERY_PASSWORD, or be asked
    #[arg(long, global = true, env = "CHANCERY_PASSWORD_FILE", value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// A file that holds your passphrase for the key. Or set CHANCERY_PASSPHRASE, or be asked
    #[arg(long, global = true, env = "CHANCERY_PASSPHRASE_FILE", value_name = "FILE")]
    passphrase_file: Vec<PathBuf>,
    /// Your client certificate, as PEM, DER or PKCS#12
    #[arg(long, global = true, env = "CHANCERY_CERT", value_name = "FILE")]
    cert: Option<PathBuf>,
    /// The certificate's private key, if it is in a file of its own
    #[arg(long, global = true, env = "CHANCERY_CERT_KEY", value_name = "FILE")]
    cert_key: Option<PathBuf>,
    /// A file that holds that private key's passphrase
    #[arg(long, global = true, env = "CHANCERY_CERT_PASSPHRASE_FILE", value_name = "FILE")]
    cert_passphrase_file: Option<PathBuf>,
    /// Trust these CAs for the server, in place of the system's
    #[arg(long, global = true, env = "CHANCERY_CA_FILE", value_name = "FILE")]
    ca_file: Option<PathBuf>,
    /// How to check the server's certificate for revocation: offline, soft, ev-relaxed or ev
    #[arg(long, global = true, env = "CHANCERY_REVOCATION", value_name = "PRESET")]
    revocation: Option<Policy>,
    /// Send credentials unencrypted to a server that is not on this machine
    #[arg(long, global = true, env = "CHANCERY_ALLOW_PLAIN_HTTP", value_parser = BoolishValueParser::new())]
    allow_plain_http: bool,
    /// How often to try again when the server is busy or out of reach
    #[arg(long, global = true, env = "CHANCERY_RETRIES", default_value_t = 6, value_name = "N")]
    pub(super) retries: u32,
    /// How long the server may stay silent
    #[arg(
        long,
        global = true,
        env = "CHANCERY_TIMEOUT",
        default_value_t = 300,
        value_name = "SECONDS"
    )]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=86_400))]
    pub(super) timeout: u64,
    /// So that it is asked for once.
    #[arg(skip)]
    password: OnceLock<Secret>,
    /// A passphrase that the command has read in a way of its own.
    #[arg(skip)]
    read_passphrase: Option<Secret>,
    #[arg(skip)]
    never_asks: bool,
}

/// What a command's calls must prove.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    Public,
    /// Who the caller is.
    Account,
    /// That, and the caller's passphrase for this key.
    Key(&'a KeyName),
    /// A token, or else the same as `Key`.
    Signing(&'a KeyName),
    /// Who the caller is, by the credential that would sign. No key is opened.
    Signer,
    /// That the caller is a CI job which this key trusts.
    CiJob(&'a KeyName),
}

impl ServerArgs {
    pub fn connect(&self, access: Access<'_>) -> Outcome<Connection> {
        self.connect_for(access, Place::ONLY)
    }

    pub fn connect_for(&self, access: Access<'_>, place: Place) -> Outcome<Connection> {
        let url = self.parsed_url()?;
        let identity =
            self.cert.as_ref().filter(|_| !matches!(access, Access::Public)).map(|cert| {
                Identity::load_asking(
                    cert,
                    self.cert_key.as_deref(),
                    self.cert_passphrase_file.as_deref(),
                )
            });
        let tls = trust::client::Options {
            ca_file: self.ca_file.clone(),
            identity: identity.transpose()?,
            revocation: self.revocation.unwrap_or_default(),
        };
        let settings = Settings {
            url,
            credentials: self.credentials(access, place)?,
            tls,
            allow_plain_http: self.allow_plain_http,
            retries: self.retries,
            timeout: Duration::from_secs(self.timeout),
            patience: Patience::new(self.wait.map(|wait| Duration::from_secs(wait.into()))),
            notify: Box::new(progress::say),
        };
        Connection::open(settings).map_err(failure)
    }

    pub fn use_passphrase(&mut self, passphrase: Secret) {
        self.read_passphrase = Some(passphrase);
    }

    /// A password or passphrase that is missing is then an error, even on a terminal.
    pub fn never_ask(&mut self) {
        self.never_asks = true;
    }

    pub fn passphrase(&self) -> Wanted<'_> {
        Wanted { name: "passphrase", file: self.passphrase_file.first().map(PathBuf::as_path) }
    }

    pub fn passphrase_for(&self, key: &KeyName) -> Outcome<Secret> {
        self.ask_for(&self.passphrase(), key)
    }

    pub fn password(&self) -> Outcome<Secret> {
        if let Some(password) = self.password.get() {
            return Ok(password.clone());
        }
        let wanted = Wanted { name: "password", file: self.password_file.as_deref() };
        let password = self.given_or_asked(&wanted, "Your password")?;
        Ok(self.password.get_or_init(|| password).clone())
    }

    fn ask_for(&self, passphrase: &Wanted<'_>, key: &KeyName) -> Outcome<Secret> {
        let prompt = format!("Your passphrase for {key}");
        self.read_passphrase.clone().map_or_else(|| self.given_or_asked(passphrase, &prompt), Ok)
    }

    fn given_or_asked(&self, wanted: &Wanted<'_>, prompt: &str) -> Outcome<Secret> {
        match self.never_asks {
            true => wanted.given()?.ok_or_else(|| wanted.missing()),
            false => wanted.given_or_asked(prompt),
        }
    }

    fn parsed_url(&self) -> Outcome<Url> {
        let usage =
            |cause: &str| Failure::Usage(format!("{cause}, such as https://sign.example.org"));
        let url = self.url.as_deref().map(str::trim).filter(|url| !url.is_empty());
        let url = url.ok_or_else(|| usage("no server: give --url or CHANCERY_URL"))?;
        // The value is not repeated, as it could hold a password.
        url.parse().map_err(|_| usage("the server's address must be a URL"))
    }

    fn credentials(&self, access: Access<'_>, place: Place) -> Outcome<Credentials> {
        let passphrase = wanted("passphrase", &self.passphrase_file, place)?;
        let user = self.sign_in_as.clone().or(env::var("CHANCERY_USER").ok());
        let user = user.filter(|user| !user.is_empty());
        // A token only signs. So where both are set, it serves for that, and the user for the rest.
        let prefers_token = match access {
            Access::Public => return Ok(Credentials::default()),
            Access::CiJob(key) => {
                return Ok(Credentials { job: self.job(key, place)?, ..Default::default() });
            }
            Access::Signing(_) | Access::Signer => self.sign_in_as.is_none(),
            Access::Account | Access::Key(_) => user.is_none() && self.cert.is_none(),
        };
        if prefers_token && let Some(token) = self.token(place)? {
            // A personal API token stands in for a password, and opens no key.
            let passphrase = match access {
                Access::Key(key) | Access::Signing(key) if token.expose().contains("chp_") => {
                    Some(self.ask_for(&passphrase, key)?.into())
                }
                _ => None,
            };
            return Ok(Credentials { token: Some(token), passphrase, ..Credentials::default() });
        }
        if let (Access::Signing(key), None, None) = (access, &user, &self.cert)
            && let Some(job) = self.job(key, place)?
        {
            return Ok(Credentials { job: Some(job), ..Credentials::default() });
        }
        if user.is_none() && self.cert.is_none() {
            return Err(Failure::Usage(
                match access {
                    Access::Signing(_) => {
                        "no credentials: set CHANCERY_TOKEN, or give --user or --cert"
                    }
                    Access::Signer => {
                        "no key: set CHANCERY_KEY, or else CHANCERY_TOKEN or CHANCERY_USER"
                    }
                    _ => "no credentials: give --user or --cert",
                }
                .into(),
            ));
        }
        let user = user.map(|user| self.password().map(|it| (user, it.into()))).transpose()?;
        let passphrase = match access {
            // A certificate alone may use an unattended key.
            Access::Signing(_) if user.is_none() => {
                self.read_passphrase.clone().or(passphrase.given()?)
            }
            Access::Key(key) | Access::Signing(key) => Some(self.ask_for(&passphrase, key)?),
            Access::Public | Access::Account | Access::Signer | Access::CiJob(_) => None,
        };
        let passphrase = passphrase.map(Passphrase::from);
        Ok(Credentials { user, passphrase, ..Credentials::default() })
    }

    /// A signing token is for one key, so for several the variable holds one for each.
    fn token(&self, place: Place) -> Outcome<Option<Secret>> {
        let given = wanted("token", &self.token_file, place)?.given()?;
        let Some(list) = given.as_ref().filter(|_| place.of > 1 && self.token_file.len() < 2)
        else {
            return Ok(given);
        };
        let tokens = list.expose().split(|c: char| c == ',' || c.is_whitespace());
        let tokens: Vec<_> = tokens.filter(|token| !token.is_empty()).collect();
        if matches!(tokens[..], [only] if !only.contains("chp_")) {
            return Err(place.one_for_each("--token-file, or a token in CHANCERY_TOKEN,"));
        }
        Ok(place.pick(&tokens, "a token")?.map(|token| (*token).into()))
    }

    fn job(&self, key: &KeyName, place: Place) -> Outcome<Option<CiJob>> {
        let id_token = wanted("id-token", &self.id_token_file, place)?.given()?;
        Ok(CiJob::find(key, id_token, self.audience.clone()))
    }
}

fn wanted<'a>(name: &'a str, files: &'a [PathBuf], place: Place) -> Outcome<Wanted<'a>> {
    Ok(Wanted { name, file: place.pick(files, &format!("--{name}-file"))?.map(PathBuf::as_path) })
}
