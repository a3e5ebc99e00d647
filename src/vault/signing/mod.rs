//! Signing. Every kind takes the same steps: the caller is checked, the input is described, rules
//! and approvers judge that description, the keyring signs, and the audit row is made durable.

mod commit;
mod description;
mod input;
pub(crate) mod kinds;
mod permit;
mod preconditions;
mod timestamp;

pub use commit::SignatureRecorder;
pub use description::Description;
pub use input::{examine, sha256};
pub use kinds::{Kind, handler_for};

use self::{input::is_large, permit::Applicant};
use crate::{
    protocol::{
        Result,
        ops::signing::{Allowance, CheckSigning, RefuseUpload, SignRpmHeader, Signed},
    },
    vault::{
        call::{Access, Call, Handler, Perform, handler},
        keys::hsm,
    },
};

/// Each kind's own operation comes from [`handler_for`].
pub static OPERATIONS: &[Handler] =
    &[handler::<CheckSigning>(), handler::<RefuseUpload>(), handler::<SignRpmHeader>()];

impl<K: Kind> Perform for K {
    const ACCESS: Access = Access::Signer;

    fn action(&self) -> &'static str {
        K::OPERATION.name()
    }

    async fn perform(self, call: &mut Call) -> Result<Signed> {
        let applicant = Applicant::check(call, self.key(), K::OPERATION).await?;
        let (kind, description, mut parsed) = Description::of(call, self).await?;
        let completion = kind.completion(call, &parsed)?;
        let in_hsm = applicant.hsm();
        let (mut permit, release) = applicant.judge(call, &description).await?;
        while K::has_parts_left(&parsed) {
            let (vault, now) = (call.vault.clone(), call.now);
            let part = move || {
                vault
                    .keyring
                    .sign_part(&permit, now, |signer| K::sign_part(&mut parsed, signer))?;
                Ok((permit, parsed))
            };
            (permit, parsed) = hsm::run(call, in_hsm.as_ref(), false, part).await?;
        }
        let (vault, input, now) = (call.vault.clone(), call.payload.clone(), call.now);
        let sign = move || {
            vault.keyring.sign(permit, now, |signer| kind.sign(parsed, input, signer, now.into()))
        };
        let mut output = hsm::run(call, in_hsm.as_ref(), is_large(call), sign).await?;
        if let Some(complete) = completion {
            output = complete(call, output).await?;
        }
        release.commit(call, output).await
    }
}

impl Perform for CheckSigning {
    const ACCESS: Access = Access::Signer;

    fn action(&self) -> &'static str {
        self.operation.name()
    }

    async fn perform(self, call: &mut Call) -> Result<Allowance> {
        Applicant::check(call, &self.key, self.operation).await?;
        Ok(Allowance { lane: call.holder().to_string() })
    }
}

impl Perform for RefuseUpload {
    const ACCESS: Access = Access::Signer;

    fn action(&self) -> &'static str {
        self.operation.name()
    }

    async fn perform(self, call: &mut Call) -> Result<()> {
        Applicant::check(call, &self.key, self.operation).await?;
        Err(self.cause)
    }
}
