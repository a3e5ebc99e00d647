//! Generating and importing keys.

use super::{KeyRow, grants::NewGrant};
use crate::{
    protocol::{
        Error, Id, Result, Time,
        kinds::KeyFormat,
        ops::{
            keys::{CreateKey, Key, Role},
            rules::{self, Rules},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        identity::UserRow,
        keyring::{KeySecret, NewKey},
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
        let (id, secret) = (Id::random()?, KeySecret::random()?);
        // Saving checks this too, but only after seconds of generating.
        KeyRow::require_free_name(call.db(), &self.name, &id).await?;
        call.event.target = Some(owner.name.to_string());
        call.note("origin", if self.secret_key.is_some() { "imported" } else { "generated" });
        call.note("exportable", self.exportable);
        let operations = self.operations.clone().unwrap_or_default();
        let rules = rules::checked(Rules { operations, ..Rules::default() })?;
        for (rule, value) in rules.listed() {
            call.note(rule, value);
        }

        let grant = NewGrant::wrap(call, &id, &owner.id, &self.passphrase, &secret).await?;
        let now = call.now;
        let mut key =
            call.vault.bulk.run(call.lane(), move || make(self, id, &secret, now)).await?;
        key.guards.rules = rules;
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
    if wanted.operations.as_ref().is_some_and(Vec::is_empty) {
        let message = "Choose at least one operation, or leave the list out to allow them all.";
        return Err(Error::invalid(message).field("operations"));
    }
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
    let NewKey { private, public, revocation } = NewKey::make(&wanted, &id, secret, now)?;
    Ok(KeyRow {
        id,
        info: Key { exportable: wanted.exportable, ..Key::described(wanted.name, public.info()?) },
        public_key: public.armored()?,
        revocation,
        format: KeyFormat::OpenPgp,
        private,
        guards: Default::default(),
    })
}
