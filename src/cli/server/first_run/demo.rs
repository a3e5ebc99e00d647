//! `--demo`: an admin, a key and a token, made by the same operations as any others. Their secrets
//! are shown once, on the first start.

use std::sync::Arc;

use url::Url;

use super::create_admin;
use crate::{
    adapter::Adapter,
    cli::Outcome,
    protocol::{
        Caller, Credential, Id, KeyName, Passphrase, Password,
        ops::{keys::CreateKey, signing::SignOperation, tokens::CreateToken},
        snippet,
    },
    vault::Vault,
};

const ALREADY_SET_UP: &str = "\n\nThis vault is set up already, so --demo made nothing. Its \
    credentials were printed at its first start.\nFor a new demo, give another --data-dir.\n";

pub async fn prepare(vault: &Arc<Vault>, url: &Url, given: Option<Password>) -> Outcome<String> {
    let generated = Id::random()?;
    let shown = if given.is_some() { "(the one that you set)" } else { generated.as_str() };
    let password = given.unwrap_or_else(|| generated.as_str().into());
    if !create_admin(vault, password.clone()).await? {
        return Ok(ALREADY_SET_UP.to_owned());
    }

    let (key, passphrase): (KeyName, Passphrase) = ("demo".parse()?, Id::random()?.as_str().into());
    let credential = Credential::Password { user: "admin".to_owned(), password };
    let admin = Caller { credential, ..Caller::default() }.with_passphrase(passphrase.clone());
    let user_id = Some("Chancery demo key".to_owned());
    let create = CreateKey { user_id, ..CreateKey::named(key.clone(), passphrase.clone()) };
    let adapter = Adapter::new(vault.clone());
    adapter.call(&admin, create).await?;
    let create = CreateToken { key, name: "demo".parse()?, operations: None, expires: None };
    let token = adapter.call(&admin, create).await?.token;

    let (passphrase, token) = (passphrase.expose(), token.expose());
    let origin = url.origin().ascii_serialization();
    // On one line, so that it can be copied out of a log.
    let curl = snippet::curl(&origin, &"demo".parse()?, SignOperation::SignRpm, token);
    let curl = curl.replace("\\\n  ", "");
    Ok(format!(
        "

The demo is ready. These details are shown this once.

  Portal      {url}
  User        admin
  Password    {shown}
  Key         demo
  Passphrase  {passphrase}
  Token       {token}
  Public key  {url}keys/demo.asc

Sign a package:

  {curl}
"
    ))
}
