//! Signing one package with several keys, one of which may sign its files. Its payload is checked
//! once, each key signs the same header, and the file is written once, with all of the signatures
//! or with none.

use std::sync::atomic::Ordering;

use super::{
    Certified, Done, Error, Input, Result, Signing, Task, ima::with_file_signatures,
    package::finish,
};
use crate::formats::{
    openpgp::Signature,
    rpm::{self, Head, Scope, SignOptions},
};

const ADDING: SignOptions = SignOptions { add: true, payload_signature: false };

impl Signing<'_> {
    /// `ima` is a key for the package's files.
    pub(crate) fn sign_beside(
        &self,
        others: &[Self],
        ima: Option<&Certified<'_>>,
        options: SignOptions,
        task: &Task,
    ) -> Result<Done> {
        let input = task.open()?;
        let head = Head::read(&mut input.read_from(0)?)?;
        // First, so that nothing is signed for a package whose files cannot be.
        let files = ima.map(|key| key.unsigned_files(&head)).transpose()?.flatten();
        let mut signed = match others {
            [] => self.checked_and_signed(&head, &input, options),
            _ => self.signed_with(others, &head, &input, options),
        };
        if let Some((key, files)) = ima.zip(files) {
            let ask =
                || key.file_signatures(&head, &files, &input, self.upload.load(Ordering::Relaxed));
            signed = match signed {
                Ok(so_far) => {
                    with_file_signatures(so_far.as_ref().unwrap_or(&head), ask()?).map(Some)
                }
                Err(error) if error.waits_for_approval() => ask().and(Err(error)),
                Err(error) => Err(error),
            };
        }
        finish(task, &input, &head, signed?.as_ref())
    }

    /// rpm 4 sees only this key's signature, and only this key makes one over the payload.
    fn signed_with(
        &self,
        others: &[Self],
        head: &Head,
        input: &Input,
        options: SignOptions,
    ) -> Result<Option<Head>> {
        if head.needs_payload(SignOptions::default()) {
            let cause = "this old package has no payload digest, so only one key can sign it";
            return Err(Error::File(cause.into()));
        }
        // The run's other keys may have signed already, and are not to be replaced.
        let keys: Vec<_> = others.iter().chain([self]).map(Self::key).collect();
        let stays = !rpm::has_other_signers(head, &keys)
            && (self.key.is_version_6() || rpm::is_first_signer(head, &self.key))
            && rpm::is_signed(head, &self.key, SignOptions { add: true, ..options });
        let first = SignOptions { add: options.add || stays, ..options };
        let mut signed = self.checked_and_signed(head, input, first);
        for other in others {
            signed = match signed {
                Ok(so_far) => other.added(head, so_far, input),
                // Each key's approvers are asked now, and not one after the other.
                Err(error) if error.waits_for_approval() => {
                    other.added(head, None, input).and(Err(error))
                }
                Err(error) => return Err(error),
            };
        }
        signed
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
