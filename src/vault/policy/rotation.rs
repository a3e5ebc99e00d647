//! Making a key's successor. The old key certifies it and its address publishes it, so this passes
//! the gate like any other use of the private key.

use super::{approvals, gate::Gate};
use crate::{
    formats::{
        openpgp::Algorithm,
        x509::{Chain, Profile},
    },
    protocol::{
        Error, Id, Result,
        ops::{
            audit::Event,
            invites::NewInvite,
            keys::{CreateKey, Role},
            rotation::{RotateKey, Rotation, Successor},
            signing::SignOperation,
        },
    },
    vault::{
        audit,
        call::{Access, Call, Perform},
        db::{
            Sql, args,
            authentic::{fields, tables::GRANTS},
        },
        keyring::{Inheritance, KeySecret, Order},
        keys::{KeyRow, create, grants::NewGrant, hsm, invites, line::Line},
    },
};

impl Perform for RotateKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Rotation> {
        let gate = Gate::of(call, &self.key).await?;
        let (old, successor) = (gate.key.clone(), self.successor.clone());
        call.event.target = Some(successor.name.to_string());
        let wanted = wanted(call, self, &old)?;
        let (id, secret, user) = (Id::random()?, KeySecret::random()?, call.actor()?.id.clone());
        // Checked again later. Nobody should approve, or wait for, what cannot be done.
        KeyRow::require_free_name(call.db(), &wanted.name, &id).await?;
        Line::after(call.db(), &old, Vec::new()).await?;
        let is_lost = successor.hsm_lost;
        let (permit, exit) = gate.rotate(call, successor).await?;

        let grant = NewGrant::wrap(call, &id, &user, &wanted.passphrase, &secret).await?;
        let (vault, origin) = (call.vault.clone(), create::origin(&wanted));
        let inheritance = Inheritance {
            certification: !is_lost && old.info.revoked.is_none() && old.info.format.is_open_pgp(),
            hsm: !is_lost && wanted.hsm.is_none(),
        };
        let in_use = old.hsm.as_ref().filter(|_| inheritance.certification || inheritance.hsm);
        // Generating takes longest, so the work waits where that happens.
        let pool = call.vault.pool_for(
            wanted.hsm.as_deref().or(old.info.hsm.as_deref().filter(|_| inheritance.hsm)),
            true,
        );
        let order = Order { wanted, id, secret: secret.clone(), now: call.now };
        let make = move || {
            let (new, certified) = vault.keyring.make_successor(permit, &order, inheritance)?;
            Ok((create::row_for(&order, new)?, certified))
        };
        let (mut new, certified) = hsm::run_in(pool, call, in_use, make).await?;

        let (change, old) = exit.begin(call).await?;
        let heirs = approvals::heirs_of(&change, &old).await?;
        let own = heirs.iter().find(|heir| heir.user == user).cloned();
        new.line = Some(Line::after(&change, &old, heirs).await?);
        new.guards.rules = old.guards.rules.clone();
        new.save(&change).await?;
        grant.insert(&change, true, call.now).await?;
        approvals::inherit_quorum(&change, &old, &new).await?;
        if let Some(own) = own {
            approvals::admit_heir(&change, &new, &own).await?;
        }
        let mut created = about(call, &new, "create-key", call.actor()?.name.as_str());
        created.details.insert("origin".to_owned(), origin.to_owned());
        created
            .details
            .extend(create::facts(&new).map(|(name, it)| (name.to_owned(), it.to_owned())));
        audit::append(&change, call.now, created).await?;
        let invites = invite_users(call, &change, &old, &new, &secret).await?;
        call.note("successor", &new.info.fingerprint);
        call.note("certified", certified);
        call.commit(change).await?;
        new.info.predecessor = Some(old.info.name);
        Ok(Rotation { key: new.seen_as(Some(Role::KeyAdmin)), certified, invites })
    }
}

/// The successor is like the old key in all that the request does not name.
fn wanted(call: &Call, rotate: RotateKey, old: &KeyRow) -> Result<CreateKey> {
    let RotateKey { successor, new_passphrase, hsm_pin, .. } = rotate;
    new_passphrase.check_new("new_passphrase")?;
    check_place(call, &successor, old)?;
    let same = old.info.algorithm.parse().ok().filter(|_| successor.hsm_key.is_none());
    let algorithm: Option<Algorithm> = successor.algorithm.or(same);
    let is_version_6 = old.info.is_version_6();
    let is_open_pgp = old.info.format.is_open_pgp();
    if is_open_pgp && algorithm.is_some_and(Algorithm::is_post_quantum) != is_version_6 {
        return Err(mixed_versions(is_version_6));
    }
    let called = successor.user_id.or(Some(old.info.user_id.clone()));
    let (user_id, subject) = if is_open_pgp { (called, None) } else { (None, called) };
    // This only shapes the certificate. The rules are copied later.
    let profile = || Profile::of(&Chain::from_pem(old.public_key.as_bytes())?);
    let is_for_modules = !is_open_pgp && profile()? == Profile::Modules;
    let wanted = CreateKey {
        format: old.info.format,
        algorithm,
        user_id,
        subject,
        operations: is_for_modules.then(|| vec![SignOperation::SignModule]),
        expires: successor.expires,
        exportable: old.info.exportable && successor.hsm.is_none(),
        hsm: successor.hsm.map(|name| name.trim().to_owned()),
        hsm_pin,
        hsm_key: successor.hsm_key,
        ..CreateKey::named(successor.name, new_passphrase)
    };
    create::check_here(call, &wanted).map(|()| wanted)
}

fn check_place(call: &Call, successor: &Successor, old: &KeyRow) -> Result<()> {
    if (successor.hsm.is_some() || successor.hsm_lost) && !call.actor()?.admin {
        let message = "Only a key admin who is also a server admin may choose where a successor is \
            kept. Leave that out, and it is kept where the old key is.";
        return Err(Error::forbidden(message).field("hsm"));
    }
    if successor.hsm_lost && old.hsm.is_none() {
        return Err(Error::invalid("This key is not in an HSM.").field("hsm_lost"));
    }
    if successor.hsm_key.is_some() && old.guards.rules.approvals > 0 {
        let message = "Approvers cannot tell who has a copy of an adopted key. Leave out hsm_key, \
            and the successor is generated in the HSM.";
        return Err(Error::invalid(message).field("hsm_key"));
    }
    Ok(())
}

/// From a file that mixes the two versions, GnuPG imports nothing and rpm 4 reports errors.
fn mixed_versions(old_is_version_6: bool) -> Error {
    let message = match old_is_version_6 {
        true => {
            "A version 6 key's successor must be one too. Choose mldsa65-ed25519 or mldsa87-ed448."
        }
        false => {
            "A post-quantum key cannot succeed this one, since the machines that trust this one \
             could not read it. Create it as a key of its own, and sign with both."
        }
    };
    Error::invalid(message).field("algorithm")
}

/// Invites the old key's other users, each to the role that they have. Disabled users are left out.
async fn invite_users(
    call: &Call,
    tx: &Sql,
    old: &KeyRow,
    new: &KeyRow,
    secret: &KeySecret,
) -> Result<Vec<NewInvite>> {
    let mut made = Vec::new();
    for grant in GRANTS.all(tx, fields![key_id: old.id]).await? {
        let (user, key_admin): (Id, bool) = (grant.get("user_id")?, grant.get("key_admin")?);
        let is_enabled = "SELECT id FROM users WHERE id = $1 AND disabled = 0";
        if user == call.actor()?.id || !tx.exists(is_enabled, args![user]).await? {
            continue;
        }
        let invite = invites::to_key(call, tx, &new.id, secret, &user, key_admin).await?;
        let mut event = about(call, new, "create-grant-invite", invite.details.user.as_str());
        event.details.insert("invite".to_owned(), invite.details.id.to_string());
        event.details.insert("key_admin".to_owned(), key_admin.to_string());
        audit::append(tx, call.now, event).await?;
        made.push(invite);
    }
    made.sort_by(|a, b| a.details.user.cmp(&b.details.user));
    Ok(made)
}

/// A row for the successor's own log.
fn about(call: &Call, new: &KeyRow, action: &str, target: &str) -> Event {
    let succeeds = call.event.fingerprint.clone().map(|old| ("succeeds".to_owned(), old));
    Event {
        action: action.to_owned(),
        key: Some(new.info.name.to_string()),
        key_id: Some(new.id.to_string()),
        fingerprint: Some(new.info.fingerprint.clone()),
        target: Some(target.to_owned()),
        details: succeeds.into_iter().collect(),
        ..call.event.clone()
    }
}
