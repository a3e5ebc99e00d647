//! Generating and importing keys.

use base64::{Engine, prelude::BASE64_STANDARD};
use zeroize::Zeroizing;

use super::{KeyRow, KeySecret};
use crate::{
    openpgp::SecretKey,
    protocol::{
        Code, Error, Id, Result, Time,
        ops::keys::{CreateKey, Key, Role},
    },
    vault::{
        call::Call,
        dispatch::{Access, Perform},
        grants::NewGrant,
        secrets::Material,
        users::UserRow,
    },
};

impl Perform for CreateKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        check(&self)?;
        call.require_future(self.expires)?;
        let actor = call.actor()?.clone();
        let owner = self.initial_admin.clone().unwrap_or(actor.name);
        let owner = UserRow::find(call.db(), &owner).await.map_err(|e| e.field("initial_admin"))?;
        let (id, secret) = (Id::random()?, KeySecret(Material::random()?));
        // Saving checks this too, but only after seconds of generating.
        KeyRow::require_free_name(call.db(), &self.name, &id).await?;
        call.event.target = Some(owner.name.to_string());
        call.note("origin", if self.secret_key.is_some() { "imported" } else { "generated" });
        call.note("exportable", self.exportable);

        let grant = NewGrant::wrap(call, &id, &owner.id, &self.passphrase, &secret).await?;
        let now = call.now;
        let key = call.vault.bulk.run(call.lane(), move || make(self, id, &secret, now)).await?;
        call.note("algorithm", &key.info.algorithm);

        let change = call.begin().await?;
        key.save(&change).await?;
        grant.insert(&change, true, call.now).await?;
        key.note(call);
        call.commit(change).await?;
        Ok(key.seen_as((owner.id == actor.id).then_some(Role::KeyAdmin)))
    }
}

pub fn check(wanted: &CreateKey) -> Result<()> {
    wanted.passphrase.check_new("passphrase")?;
    let importing = wanted.secret_key.is_some();
    let misplaced = [
        ("algorithm", importing && wanted.algorithm.is_some()),
        ("user_id", importing && wanted.user_id.is_some()),
        ("secret_key_passphrase", !importing && wanted.secret_key_passphrase.is_some()),
    ];
    match misplaced.into_iter().find(|(_, misplaced)| *misplaced) {
        Some((field, _)) if importing => {
            Err(Error::invalid(format!("An imported key has its own {field}. Leave it out."))
                .field(field))
        }
        Some((field, _)) => {
            Err(Error::invalid("There is no secret_key to import. Add it.").field(field))
        }
        None => Ok(()),
    }
}

fn make(wanted: CreateKey, id: Id, secret: &KeySecret, now: Time) -> Result<KeyRow> {
    let key = obtain(&wanted, now)?;
    let public = key.public();
    let info = public.info()?;
    Ok(KeyRow {
        sealed: secret.seal(&id, &info.fingerprint, &key)?,
        id,
        guards: Default::default(),
        public_key: public.armored()?,
        revocation: key.revocation_certificate(now.into())?,
        info: Key { exportable: wanted.exportable, ..Key::described(wanted.name, info) },
    })
}

/// Generates the key, or imports it. Slow: call it in a pool.
pub fn obtain(wanted: &CreateKey, now: Time) -> Result<SecretKey> {
    let expires = wanted.expires.map(Into::into);
    Ok(match &wanted.secret_key {
        None => {
            let user_id = wanted.user_id.as_deref().unwrap_or(wanted.name.as_str());
            SecretKey::generate(wanted.algorithm.unwrap_or_default(), user_id, now.into(), expires)?
        }
        Some(text) => {
            let key = import(wanted, text.expose(), now)?;
            if expires.is_some() { key.with_expiry(expires, now.into())? } else { key }
        }
    })
}

fn import(wanted: &CreateKey, text: &str, now: Time) -> Result<SecretKey> {
    // Armor has dashes, so it is never taken for bare base64.
    let bare = Zeroizing::new(text.split_ascii_whitespace().collect::<String>());
    let binary = BASE64_STANDARD.decode(&*bare).map(Zeroizing::new);
    let bytes = binary.as_ref().map_or(text.as_bytes(), |binary| binary.as_slice());
    let passphrase = wanted.secret_key_passphrase.as_ref();
    let passphrase = passphrase.map(|text| text.expose().trim_end_matches(['\r', '\n']).as_bytes());
    SecretKey::import(bytes, passphrase, wanted.repair, now.into()).map_err(|error| {
        let error = Error::from(error);
        let wrong_passphrase = error.code == Code::WrongImportPassphrase;
        error.field(if wrong_passphrase { "secret_key_passphrase" } else { "secret_key" })
    })
}
