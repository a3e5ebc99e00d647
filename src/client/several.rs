//! Signing one package with several keys. Its payload is checked once, each key signs the same
//! header, and the file is written once, with all of the signatures or with none.

use super::{Done, Error, Input, Result, Signing, Task, package::finish};
use crate::formats::{
    openpgp::Signature,
    rpm::{self, Head, Scope, SignOptions},
};

const ADDING: SignOptions = SignOptions { add: true, payload_signature: false };

impl Signing<'_> {
    /// rpm 4 sees only this key's signature, and only this key makes one over the payload.
    pub(crate) fn sign_beside(
        &self,
        others: &[Self],
        options: SignOptions,
        task: &Task,
    ) -> Result<Done> {
        let input = task.open()?;
        let head = Head::read(&mut input.read_from(0)?)?;
        if head.needs_payload(SignOptions::default()) {
            let cause = "this old package has no payload digest, so only one key can sign it";
            return Err(Error::File(cause.into()));
        }
        // The run's other keys may have signed already, and are not to be replaced.
        let keys: Vec<_> = others.iter().chain([self]).map(Self::key).collect();
        let stays = !rpm::has_other_signers(&head, &keys)
            && (self.key.is_version_6() || rpm::is_first_signer(&head, &self.key))
            && rpm::is_signed(&head, &self.key, SignOptions { add: true, ..options });
        let first = SignOptions { add: options.add || stays, ..options };
        let mut signed = self.checked_and_signed(&head, &input, first);
        for other in others {
            signed = match signed {
                Ok(so_far) => other.added(&head, so_far, &input),
                // Each key's approvers are asked now, and not one after the other.
                Err(error) if error.waits_for_approval() => {
                    other.added(&head, None, &input).and(Err(error))
                }
                Err(error) => return Err(error),
            };
        }
        finish(task, &input, &head, signed?.as_ref())
    }

    /// `so_far` is `None` while the package is as it came.
    fn added(&self, original: &Head, so_far: Option<Head>, input: &Input) -> Result<Option<Head>> {
        let current = so_far.as_ref().unwrap_or(original);
        if rpm::is_signed(current, &self.key, ADDING) {
            return Ok(so_far);
        }
        let own =
            self.header_signature(&self.signed(original, input, SignOptions::default(), false)?)?;
        Ok(Some(rpm::add_signature(current, &self.key, &own)?))
    }

    fn header_signature(&self, signed: &Head) -> Result<Signature> {
        let mut found = rpm::signatures(signed).into_iter().filter(|it| it.scope == Scope::Header);
        let own = found.find(|it| self.key.is_issuer(&it.signature));
        own.map(|it| it.signature).ok_or_else(|| Error::bad_reply(rpm::Error::Unsigned))
    }
}
