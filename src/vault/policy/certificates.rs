//! Getting an X.509 key a certificate from a CA. A request takes the private key, and another
//! certificate changes where the key's signatures count, so both pass the gate.

use super::gate::Gate;
use crate::{
    formats::x509::{Chain, parse_subject},
    protocol::{
        Error, Result,
        kinds::KeyFormat,
        ops::{
            key_certificates::{RequestKeyCertificate, SetKeyCertificates},
            keys::{Key, Role},
        },
    },
    trust::Fingerprint,
    vault::{
        call::{Access, Call, Perform},
        keyring::chain_for,
        keys::hsm,
    },
};

impl Perform for RequestKeyCertificate {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let gate = Gate::of(call, &self.key).await?;
        gate.key.require_format(KeyFormat::X509)?;
        if let Some(subject) = &self.subject {
            parse_subject(subject).map_err(|cause| Error::from(cause).field("subject"))?;
        }
        call.note("subject", self.subject.as_ref().unwrap_or(&gate.key.info.user_id));
        let in_hsm = gate.key.hsm.clone();
        let (permit, exit) = gate.request_certificate(call, self.subject.clone()).await?;
        let vault = call.vault.clone();
        let sign = move || vault.keyring.request_certificate(permit, self.subject.as_deref());
        let request = hsm::run(call, in_hsm.as_ref(), true, sign).await?;

        let (change, _) = exit.begin(call).await?;
        call.commit(change).await.map(|()| request)
    }
}

impl Perform for SetKeyCertificates {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let gate = Gate::of(call, &self.key).await?;
        gate.key.require_format(KeyFormat::X509)?;
        let (own, now) = (Chain::from_pem(gate.key.public_key.as_bytes())?, call.now);
        let check = move || chain_for(&own, &self.certificate, now);
        let chain = call.vault.bulk.run(call.lane(), check).await?;
        call.note("certificate", Fingerprint::of(&chain.leaf().to_der()?));
        let (permit, exit) = gate.set_certificates(call, &chain).await?;
        let vault = call.vault.clone();
        let store = move || vault.keyring.set_certificates(permit, &chain);
        let renewed = call.vault.bulk.run(call.lane(), store).await?;

        let (change, mut key) = exit.begin(call).await?;
        key.renew(renewed);
        key.save(&change).await?;
        call.note("subject", &key.info.user_id);
        call.commit(change).await?;
        Ok(key.seen_as(Some(Role::KeyAdmin)))
    }
}
