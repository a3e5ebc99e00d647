//! Simple signing: an OpenPGP key signs, and the signature is a file in a lookaside directory.

use super::{ImageSignature, Lookaside, Registries};
use crate::{
    client::{Connection, Done, Error, Request, Result},
    formats::{
        image::{Claim, Form},
        openpgp::{InlineSigned, PublicKey},
    },
    protocol::KeyName,
};

pub struct SimpleSigning<'a> {
    pub connection: &'a Connection,
    pub name: &'a KeyName,
    pub key: PublicKey,
    pub registries: &'a Registries,
    /// Without it, each image has the one that registries.d names.
    pub lookaside: Option<Lookaside>,
}

impl SimpleSigning<'_> {
    /// Where the signature goes.
    pub fn place(&self, claim: &Claim) -> Result<String> {
        Ok(self.store(claim)?.directory(claim)?.display().to_string())
    }

    pub fn sign(&self, claim: &Claim) -> Result<Done> {
        let (Self { connection, name, key, .. }, store) = (self, self.store(claim)?);
        store.prepare(claim)?;
        let keys = std::slice::from_ref(key);
        let existing = self.registries.simple_signatures(claim, keys, Some(&store))?;
        if existing.into_iter().flatten().any(|signature| signature.claim == *claim) {
            return Ok(Done::Skipped);
        }
        let request = Request::sign("container", name.as_str(), claim.request().into());
        let signature = connection.call(&request, |reply| reply.bytes(InlineSigned::LIMIT))?;
        let message = InlineSigned::parse(&signature).map_err(Error::bad_reply)?;
        ImageSignature::require_exactly(verify(&message, key), claim)?;
        store.add(claim, &signature).map(|()| Done::Signed)
    }

    fn store(&self, claim: &Claim) -> Result<Lookaside> {
        Lookaside::of(claim, self.lookaside.as_ref(), true)
    }
}

impl Registries {
    /// What these keys have signed of an image, and what cannot be read.
    pub(super) fn simple_signatures(
        &self,
        claim: &Claim,
        keys: &[PublicKey],
        lookaside: Option<&Lookaside>,
    ) -> Result<Vec<Result<ImageSignature>>> {
        let repository = self.repository(claim.reference())?;
        let files = Lookaside::of(claim, lookaside, false)?.signatures(claim, &repository)?;
        let check = |file: &Vec<u8>| match InlineSigned::parse(file) {
            Ok(message) => {
                let key = keys.iter().find(|key| key.is_issuer(&message.signature))?;
                Some(verify(&message, key))
            }
            Err(error) => Some(Err(error.into())),
        };
        Ok(files.iter().filter_map(check).collect())
    }
}

fn verify(message: &InlineSigned, key: &PublicKey) -> Result<ImageSignature> {
    let verified = message.verify(key)?;
    let found = ImageSignature::of(&message.content, Form::SimpleSigning, verified.fingerprint)?;
    Ok(ImageSignature { created: Some(verified.created), ..found })
}
