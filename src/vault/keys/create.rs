//! Generating and importing keys, and adopting those in an HSM.

use super::{
    KeyRow,
    grants::NewGrant,
    hsm::{self, HsmRow},
};
use crate::{
    formats::openpgp::Algorithm,
    protocol::{
        Error, Id, Result,
        kinds::KeyFormat,
        ops::{
            keys::{CreateKey, Key, Role},
            rules::{self, Rules},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        identity::UserRow,
        keyring::{KeySecret, NewKey, Order},
    },
};

impl Perform for CreateKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        check_here(call, &self)?;
        let actor = call.actor()?.clone();
        let owner = self.initial_admin.clone().unwrap_or(actor.name);
        let owner = UserRow::find(call.db(), &owner).await.map_err(|e| e.field("initial_admin"))?;
        let (id, secret) = (Id::random()?, KeySecret::random()?);
        // Saving checks this too, but only after seconds of generating.
        KeyRow::require_free_name(call.db(), &self.name, &id).await?;
        call.event.target = Some(owner.name.to_string());
        call.note("exportable", self.exportable);
        let operations = self.operations.clone().unwrap_or_default();
        let rules = rules::checked(Rules { operations, ..Rules::default() })?;
        for (rule, value) in rules.listed() {
            call.note(rule, value);
        }

        let grant = NewGrant::wrap(call, &id, &owner.id, &self.passphrase, &secret).await?;
        let (vault, hsm) = (call.vault.clone(), self.hsm.clone());
        call.note("origin", origin(&self));
        let order = Order { wanted: self, id, secret, now: call.now };
        let make = move || row_for(&order, vault.keyring.make(&order)?);
        let mut key =
            call.vault.pool_for(hsm.as_deref().map(str::trim), true).run(call.lane(), make).await?;
        key.guards.rules = rules;
        facts(&key).for_each(|(name, value)| call.note(name, value));

        let change = call.begin().await?;
        key.save(&change).await?;
        grant.insert(&change, true, call.now).await?;
        key.note(call);
        call.commit(change).await?;
        Ok(key.seen_as((owner.id == actor.id).then_some(Role::KeyAdmin)))
    }
}

/// Checks a request against this vault, as far as that needs no slow work.
pub fn check_here(call: &Call, wanted: &CreateKey) -> Result<()> {
    check(wanted)?;
    wanted.hsm.iter().try_for_each(|name| call.vault.keyring.hsms().chosen(name).map(drop))?;
    call.require_future(wanted.expires)
}

pub fn check(wanted: &CreateKey) -> Result<()> {
    wanted.passphrase.check_new("passphrase")?;
    wanted.hsm_pin.iter().try_for_each(hsm::check_pin)?;
    let CreateKey { algorithm, user_id, hsm, hsm_pin, hsm_key, certificate, .. } = wanted;
    let (importing, in_hsm) = (wanted.secret_key.is_some(), hsm.is_some());
    let is_x509 = wanted.format == KeyFormat::X509;
    for operation in wanted.operations.iter().flatten() {
        operation.require_format(&wanted.name, wanted.format).map_err(|e| e.field("format"))?;
    }
    let faults = [
        (
            "subject",
            !is_x509 && wanted.subject.is_some(),
            "Only an X.509 key has a subject. Set format to x509, or give user_id.",
        ),
        ("user_id", is_x509 && user_id.is_some(), "An X.509 key has no user_id. Give subject."),
        ("repair", is_x509 && wanted.repair, "Only an OpenPGP key can be repaired."),
        (
            "algorithm",
            is_x509 && algorithm.is_some_and(|it| it == Algorithm::Ed25519 || it.is_post_quantum()),
            "An X.509 key is RSA or P-256. Choose rsa2048, rsa3072, rsa4096 or nistp256.",
        ),
        (
            "operations",
            wanted.operations.as_ref().is_some_and(Vec::is_empty),
            "Choose at least one operation, or leave the list out to allow them all.",
        ),
        (
            "algorithm",
            (importing || hsm_key.is_some()) && algorithm.is_some(),
            "An imported or adopted key has its own algorithm. Leave it out.",
        ),
        (
            "user_id",
            (importing || certificate.is_some()) && user_id.is_some(),
            "An imported key has its own user_id. Leave it out.",
        ),
        (
            "secret_key_passphrase",
            !importing && wanted.secret_key_passphrase.is_some(),
            "There is no secret_key to import. Add it.",
        ),
        (
            "secret_key",
            importing && in_hsm,
            "Chancery does not put a secret key into an HSM. Do that with the vendor's tool, and \
             then adopt it with hsm_key.",
        ),
        ("hsm", !in_hsm && (hsm_pin.is_some() || hsm_key.is_some()), "Name the HSM too."),
        ("hsm_pin", in_hsm && hsm_pin.is_none(), "Give the HSM's user PIN."),
        (
            "hsm_key",
            certificate.is_some() && hsm_key.is_none() && !(is_x509 && importing),
            "A certificate is for a key that is in an HSM already. Give that key's label.",
        ),
        ("exportable", in_hsm && wanted.exportable, "A key in an HSM cannot be exported."),
        (
            "algorithm",
            in_hsm && algorithm.is_some_and(|it| it.is_post_quantum()),
            "A post-quantum key cannot be kept in an HSM. Choose RSA, Ed25519 or P-256.",
        ),
    ];
    match faults.into_iter().find(|(_, is_found, _)| *is_found) {
        Some((field, _, message)) => Err(Error::invalid(message).field(field)),
        None => Ok(()),
    }
}

pub fn origin(wanted: &CreateKey) -> &'static str {
    match (&wanted.secret_key, &wanted.hsm_key) {
        (Some(_), _) => "imported",
        (_, Some(_)) => "adopted",
        _ => "generated",
    }
}

/// For the audit row of a key's making.
pub fn facts(key: &KeyRow) -> impl Iterator<Item = (&'static str, &str)> {
    let place = key.hsm.as_ref().map(|it| &it.place);
    let facts = [
        ("format", (!key.info.format.is_open_pgp()).then_some(key.info.format.name())),
        ("algorithm", Some(key.info.algorithm.as_str())),
        ("hsm", place.map(|it| it.hsm.as_str())),
        ("hsm_key", place.map(|it| it.label.as_str())),
        ("extractable", place.map(|it| if it.extractable { "true" } else { "false" })),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?)))
}

pub fn row_for(Order { wanted, id, .. }: &Order, new: NewKey) -> Result<KeyRow> {
    let NewKey { private, public, revocation, in_hsm } = new;
    let info = Key {
        format: wanted.format,
        exportable: wanted.exportable,
        hsm: in_hsm.as_ref().map(|it| it.hsm.clone()),
        hsm_key: in_hsm.as_ref().map(|it| it.label.clone()),
        ..Key::described(wanted.name.clone(), public.info)
    };
    Ok(KeyRow {
        id: id.clone(),
        info,
        public_key: public.text,
        revocation,
        private,
        guards: Default::default(),
        hsm: in_hsm.map(HsmRow::new),
        line: None,
    })
}
