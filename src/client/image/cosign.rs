//! cosign's form: an X.509 key signs, and the signature is pushed to the image's own repository.

use std::sync::Mutex;

use super::{
    ImageSignature, Registries,
    registry::{Repository, locked},
};
use crate::{
    client::{Certified, Done, Error, Request, Result},
    formats::{
        image::{Attachment, Claim, Cosigned, Form, MAX_PAYLOAD},
        x509::Chain,
    },
};

/// How often a signature is pushed before another writer is blamed for its absence.
const PUSHES: usize = 3;

pub struct Cosigning<'a> {
    key: Certified<'a>,
    registries: &'a Registries,
    /// Two names for one image share a tag, which is read, extended and written back.
    pushing: Mutex<()>,
}

impl<'a> Cosigning<'a> {
    pub fn new(key: Certified<'a>, registries: &'a Registries) -> Self {
        Self { key, registries, pushing: Mutex::default() }
    }

    /// Where the signature goes.
    pub fn place(claim: &Claim) -> String {
        format!("{}:{}", claim.reference().repository(), Attachment::tag(claim.digest()))
    }

    pub fn sign(&self, claim: &Claim) -> Result<Done> {
        let Certified { connection, name, chain } = &self.key;
        let existing = self.registries.cosign_signatures(claim, std::slice::from_ref(chain))?;
        if existing.into_iter().flatten().any(|signature| signature.claim == *claim) {
            return Ok(Done::Skipped);
        }
        let repository = self.registries.repository(claim.reference())?;
        repository.check_push()?;
        let request = Request::sign("image", name.as_str(), claim.request().into());
        let reply = connection.call(&request, |reply| reply.bytes(MAX_PAYLOAD))?;
        let signed = Cosigned::from_json(&reply).map_err(Error::bad_reply)?;
        if !signed.is_by(chain) {
            return Err(Error::bad_reply("its signature is not valid"));
        }
        let checked = ImageSignature::of(&signed.payload, Form::Cosign, chain.fingerprint()?);
        ImageSignature::require_exactly(checked, claim)?;
        self.push(&repository, claim, &signed).map(|()| Done::Signed)
    }

    /// A registry cannot write a tag on condition that it is unchanged, so it is read back.
    fn push(&self, repository: &Repository, claim: &Claim, signed: &Cosigned) -> Result<()> {
        repository.put_blob(&signed.payload)?;
        let _turn = locked(&self.pushing);
        let mut current = attachment(repository, claim)?;
        for _ in 0..PUSHES {
            let (manifest, config) = current.with(signed)?;
            repository.put_blob(&config)?;
            repository.put_manifest(&Attachment::tag(claim.digest()), &manifest)?;
            current = attachment(repository, claim)?;
            if current.has(signed) {
                return Ok(());
            }
        }
        Err(Error::Registry("the registry does not keep the signature; sign again later".into()))
    }
}

impl Registries {
    /// What these keys have signed of an image.
    pub(super) fn cosign_signatures(
        &self,
        claim: &Claim,
        keys: &[Chain],
    ) -> Result<Vec<Result<ImageSignature>>> {
        let (repository, mut found) = (self.repository(claim.reference())?, Vec::new());
        for layer in attachment(&repository, claim)?.signatures() {
            if let Some(key) = keys.iter().find(|key| layer.is_by(key)) {
                let (payload, fingerprint) =
                    (repository.payload(layer.payload), key.fingerprint()?);
                found.push(
                    payload.and_then(|it| ImageSignature::of(&it, Form::Cosign, fingerprint)),
                );
            }
        }
        Ok(found)
    }
}

fn attachment(repository: &Repository, claim: &Claim) -> Result<Attachment> {
    let manifest = repository.tagged(&Attachment::tag(claim.digest()))?;
    Ok(manifest.as_deref().map(Attachment::parse).transpose()?.unwrap_or_default())
}
