//! `chancery key create` and `chancery key import`.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use reqwest::Method;
use zeroize::Zeroizing;

use super::{
    api::{Api, ApiArgs},
    failure,
    secrets::Wanted,
    server::Access,
};
use crate::{
    cli::{Failure, Outcome},
    client::{Error, Request},
    openpgp::{self, Algorithm},
    protocol::{Code, KeyName, Secret, Time, UserName, ops::keys::CreateKey},
};

#[derive(clap::Args)]
pub struct Create {
    #[command(flatten)]
    new: NewKey,
    /// rsa4096 (the default), rsa3072, rsa2048, ed25519 or nistp256
    #[arg(long)]
    algorithm: Option<Algorithm>,
    /// Such as "Example Release Key <release@example.org>". Else the key's name
    #[arg(long, value_name = "TEXT")]
    user_id: Option<String>,
    /// A date or an RFC 3339 time. Else it never expires
    #[arg(long, value_name = "TIME")]
    expires: Option<Time>,
}

#[derive(clap::Args)]
pub struct Import {
    #[command(flatten)]
    new: NewKey,
    /// What `gpg --export-secret-keys` wrote, or - for standard input
    file: PathBuf,
    /// A file that holds the passphrase that protects it. Or set CHANCERY_SECRET_KEY_PASSPHRASE,
    /// or be asked
    #[arg(long, env = "CHANCERY_SECRET_KEY_PASSPHRASE_FILE", value_name = "FILE")]
    secret_key_passphrase_file: Option<PathBuf>,
    /// Renew its self-signatures if they use SHA-1 or lack the signing flag
    #[arg(long)]
    repair: bool,
}

#[derive(clap::Args)]
struct NewKey {
    name: KeyName,
    /// The first key admin, whose passphrase you set. Else you
    #[arg(long, value_name = "NAME")]
    initial_admin: Option<UserName>,
    /// Let a key admin export the private key later. This cannot be changed
    #[arg(long)]
    exportable: bool,
}

impl Create {
    pub fn run(self, args: &ApiArgs) -> Outcome {
        let api = args.open(Access::Account)?;
        let Self { new, algorithm, user_id, expires } = self;
        let create = CreateKey { algorithm, user_id, expires, ..new.into_operation(args)? };
        api.print(&post(&api, &create).map_err(failure)?)
    }
}

impl Import {
    pub fn run(self, args: &ApiArgs) -> Outcome {
        let named = |error| Failure::Failed(format!("{}: {error}", self.file.display()));
        let secret_key = Some(read_base64(&self.file).map_err(named)?);
        let api = args.open(Access::Account)?;
        let file = self.secret_key_passphrase_file.as_deref();
        let protection = Wanted { name: "secret-key-passphrase", file };
        let mut create = CreateKey {
            secret_key,
            secret_key_passphrase: protection.given()?,
            repair: self.repair,
            ..self.new.into_operation(args)?
        };
        let key = match post(&api, &create) {
            Err(Error::Refused(problem))
                if problem.is(&[Code::WrongImportPassphrase])
                    && create.secret_key_passphrase.is_none() =>
            {
                let prompt = format!("Passphrase that protects {}", self.file.display());
                create.secret_key_passphrase = Some(protection.given_or_asked(&prompt)?);
                post(&api, &create)
            }
            key => key,
        };
        api.print(&key.map_err(failure)?)
    }
}

impl NewKey {
    fn into_operation(self, args: &ApiArgs) -> Outcome<CreateKey> {
        let Self { name, initial_admin, exportable } = self;
        let prompt = format!("Passphrase for the first key admin of {name}");
        let passphrase = args.server.passphrase().given_or_chosen(&prompt)?;
        Ok(CreateKey { initial_admin, exportable, ..CreateKey::named(name, passphrase.into()) })
    }
}

fn post(api: &Api<'_>, create: &CreateKey) -> Result<serde_json::Value, Error> {
    api.connection.json(&Request::api(Method::POST, &["keys"]).json(create)?)
}

/// In base64, the file reaches the server as it was saved, whatever its encoding.
fn read_base64(path: &Path) -> io::Result<Secret> {
    let file: Box<dyn Read> =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Zeroizing::new(Vec::with_capacity(openpgp::MAX_INPUT + 1));
    if file.take(openpgp::MAX_INPUT as u64 + 1).read_to_end(&mut bytes)? > openpgp::MAX_INPUT {
        return Err(io::Error::other("it is larger than 1 MiB; export only the one key"));
    }
    Ok(BASE64_STANDARD.encode(&*bytes).into())
}
