//! Sigul's operations on keys.

use base64::{Engine, prelude::BASE64_STANDARD};
use zeroize::Zeroizing;

use super::{
    asking::{Asking, Reply},
    fields::{done, listing, refused, with_payload},
};
use crate::protocol::{
    self, PageLimit,
    ops::keys::{
        CreateKey, DeleteKey, GetPublicKey, KeyChanges, ListKeys, SetKeyExpiry, UpdateKey,
    },
    wire::{Refusal, Version, status},
};

pub async fn list(asking: &Asking) -> Reply {
    let page = |cursor| ListKeys { cursor, limit: PageLimit::MOST, ..ListKeys::default() };
    let keys = asking.ask_all(page).await?;
    let kind = if asking.request.version == Version::One { " (gnupg)" } else { "" };
    Ok(listing("num-keys", keys.iter().map(|key| format!("{}{kind}", key.name))))
}

pub async fn create(asking: &Asking) -> Reply {
    let new = new_key(asking, "passphrase")?;
    let real = asking.text("name-real")?.unwrap_or(new.name.as_str());
    let comment = asking.text("name-comment")?.map(|text| format!(" ({text})")).unwrap_or_default();
    let email = asking.text("name-email")?.map(|text| format!(" <{text}>")).unwrap_or_default();
    let user_id = Some(format!("{real}{comment}{email}"));
    asking.ask(CreateKey { user_id, expires: asking.parsed("expire-date")?, ..new }).await?;
    public(asking).await
}

pub async fn import(asking: &Asking) -> Reply {
    let file = asking.request.payload.clone().into_bytes().await.map_err(protocol::Error::from)?;
    // Base64 carries any file, armored or binary, through the typed operation.
    let secret_key = Some(Zeroizing::new(BASE64_STANDARD.encode(file)).as_str().into());
    let secret_key_passphrase = asking.secret("passphrase")?;
    let new = new_key(asking, "new-passphrase")?;
    asking.ask(CreateKey { secret_key, secret_key_passphrase, ..new }).await.map(done)
}

pub async fn delete(asking: &Asking) -> Reply {
    asking.ask(DeleteKey { key: asking.key()? }).await.map(done)
}

pub async fn rename(asking: &Asking) -> Reply {
    let changes = KeyChanges { name: asking.parsed("new-name")?, ..KeyChanges::default() };
    asking.ask(UpdateKey { key: asking.key()?, changes }).await.map(done)
}

pub async fn public(asking: &Asking) -> Reply {
    Ok(with_payload(asking.ask(GetPublicKey { key: asking.key()? }).await?.into_bytes()))
}

pub async fn set_expiry(asking: &Asking) -> Reply {
    if asking.text("subkey")?.is_some() {
        return Err(refused("a key and its signing subkey expire together; leave `subkey` out"));
    }
    let expires = asking.parsed("expire-date")?;
    asking.ask(SetKeyExpiry { key: asking.key()?, expires }).await.map(done)
}

fn new_key(asking: &Asking, passphrase: &str) -> Reply<CreateKey> {
    if asking.text("keytype")?.is_some_and(|kind| kind != "gnupg") {
        let message = "Chancery keeps OpenPGP keys only; use the key type gnupg";
        return Err(Refusal::new(status::UNSUPPORTED_KEYTYPE, message));
    }
    let named = CreateKey::named(asking.key()?, asking.required_secret(passphrase)?);
    Ok(CreateKey { initial_admin: asking.parsed("initial-key-admin")?, ..named })
}
