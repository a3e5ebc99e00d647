//! Renewing the self-signatures of a key made elsewhere, so that rpm and apt accept it.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet,
    packet::{Signature, signature::SignatureBuilder},
    types::{KeyFlags, SignatureType},
};

use super::arrival::Arrival;
use crate::formats::openpgp::{
    Error, Result,
    bindings::{self, Binder, Subject},
    error::internal,
    own_key::{held_signing_part, no_signing_part},
    selection,
};

impl Arrival<'_> {
    /// Refuses a key whose signatures would fail, unless it is to be repaired. A repair also renews
    /// the self-signatures that only some verifiers refuse.
    pub fn sound(&self, repair: bool, now: SystemTime) -> Result<Cert> {
        let policy = selection::lenient();
        let cert = selection::current(self.cert, &policy, now)?;
        if selection::is_revoked(&cert.revocation_status()) {
            return Err(Error::BadKey("the key is revoked; make a new key".into()));
        }
        let has_primary = self.pairs.holds(self.cert.fingerprint().as_bytes());
        let old = bindings::in_force(&cert);
        let cannot_sign = held_signing_part(&cert, self.pairs).is_none();
        let has_outdated = || self.packets().any(|packet| is_outdated_packet(&packet));
        let fault = match old.iter().any(|(_, binding)| bindings::is_weak(binding)) {
            _ if cannot_sign && !has_primary => return Err(no_signing_part()),
            true => "the key's self-signatures use SHA-1 or weaker, which rpm and apt now refuse",
            false if cannot_sign => "no part of the key has the signing flag",
            false if repair && has_primary && has_outdated() => {
                return self.renewed(&old, false, now);
            }
            false => return Ok(self.cert.clone()),
        };
        if !has_primary {
            return Err(Error::BadKey(format!("{fault}, and {}", Error::PrimaryOffline)));
        }
        if repair {
            self.renewed(&old, cannot_sign, now)
        } else {
            Err(Error::NeedsRepair(fault.into()))
        }
    }

    fn renewed(
        &self,
        in_force: &[(Subject<'_>, &Signature)],
        add_flag: bool,
        now: SystemTime,
    ) -> Result<Cert> {
        let binder = Binder::new(self.cert.primary_key().key(), self.pairs)?;
        let (mut replaced, mut renewed) = (Vec::new(), Vec::new());
        for &(subject, binding) in in_force {
            let mut builder = SignatureBuilder::from(binding.clone());
            if add_flag && !matches!(subject, Subject::Subkey(_)) {
                let flags = binding.key_flags().unwrap_or_else(KeyFlags::empty);
                let flags = flags.set_certification().set_signing();
                builder = builder.set_key_flags(flags).map_err(internal)?;
            } else if !is_outdated(binding) {
                continue;
            }
            // Dated like the old one, so that the key's earlier signatures become good too.
            let time = bindings::just_after(binding).min(now);
            renewed.push(binder.bind(subject, builder, time)?.into());
            replaced.push(binding);
        }
        // A subkey that is revoked, or of a kind such as ElGamal, is not in force. rpm still
        // refuses the whole key if it has no binding. Its date stays, so a revocation stays later.
        for subkey in self.cert.keys().subkeys() {
            let newest = subkey.self_signatures().next();
            let Some(binding) = newest.filter(|it| is_outdated(it) && !replaced.contains(it))
            else {
                continue;
            };
            let time = binding.signature_creation_time().unwrap_or(now);
            renewed.push(
                binder.bind(Subject::Subkey(subkey.key()), binding.clone().into(), time)?.into(),
            );
        }
        let kept = self.packets().filter(|packet| match packet {
            Packet::Signature(old) => !replaced.contains(&old) && !is_outdated(old),
            _ => true,
        });
        Cert::try_from(Vec::from_iter(kept.chain(renewed))).map_err(internal)
    }

    fn packets(&self) -> impl Iterator<Item = Packet> + use<> {
        self.cert.clone().into_tsk().into_packets()
    }
}

fn is_outdated_packet(packet: &Packet) -> bool {
    matches!(packet, Packet::Signature(signature) if is_outdated(signature))
}

/// A revocation stays, however weak its hash.
fn is_outdated(signature: &Signature) -> bool {
    use SignatureType::{CertificationRevocation, KeyRevocation, SubkeyRevocation};
    (bindings::is_weak(signature) || selection::has_critical(signature))
        && !matches!(signature.typ(), KeyRevocation | SubkeyRevocation | CertificationRevocation)
}
