//! The things that can be signed, one file for each. A kind reads its input and writes its format.
//! It checks no permission and sees no secret. `protocol/kinds/list.rs` names the kinds.

mod data;
mod ima;
mod image;
mod module;
mod ostree;
mod pe;
mod rpm;
mod text;

use std::time::SystemTime;

use futures_util::future::BoxFuture;

use super::Description;
use crate::{
    protocol::{
        KeyName, Operation, Payload, Result,
        ops::signing::{
            SignContainer, SignData, SignIma, SignImage, SignModule, SignOperation, SignOstree,
            SignPe, SignRpm, SignText, Signed,
        },
    },
    vault::{
        call::{Call, Handler, handler},
        keyring::FormatSigner,
    },
};

/// An operation that makes a signature. Its fields are the key and the kind's flags.
pub trait Kind: Operation<Reply = Signed> {
    const OPERATION: SignOperation;

    /// OpenPGP's or X.509's, as the list of kinds says.
    type Signer: FormatSigner;

    /// What `describe` read from the input and `sign` needs, so that it is read only once.
    type Parsed: Send + 'static;

    fn key(&self) -> &KeyName;

    /// Says what rules, approvers and the audit row are to see. It may block.
    fn describe(&self, input: Payload, description: &mut Description) -> Result<Self::Parsed>;

    /// A kind that makes many signatures for one input makes them in parts, before `sign`. Other
    /// callers have their turns in between.
    fn has_parts_left(_: &Self::Parsed) -> bool {
        false
    }

    /// Does the next part, which should take a few milliseconds.
    fn sign_part(_: &mut Self::Parsed, _: &Self::Signer) -> Result<()> {
        Ok(())
    }

    /// Makes the reply, which may be made of parts of the input. It may block.
    fn sign(
        &self,
        parsed: Self::Parsed,
        input: Payload,
        signer: &Self::Signer,
        now: SystemTime,
    ) -> Result<Payload>;

    /// A further step, for a kind that must wait for another server. It is prepared before rules
    /// and approvers are asked, so an error here troubles nobody.
    fn completion(&self, _: &Call, _: &Self::Parsed) -> Result<Option<Completion>> {
        Ok(None)
    }
}

/// Turns what `sign` made into the reply. It holds no signing thread and must not block. It comes
/// before the audit row, so if it fails no signature leaves.
pub type Completion =
    Box<dyn for<'a> FnOnce(&'a mut Call, Payload) -> BoxFuture<'a, Result<Payload>> + Send>;

pub fn handler_for(operation: SignOperation) -> Handler {
    match operation {
        SignOperation::SignRpm => handler::<SignRpm>(),
        SignOperation::SignText => handler::<SignText>(),
        SignOperation::SignData => handler::<SignData>(),
        SignOperation::SignIma => handler::<SignIma>(),
        SignOperation::SignModule => handler::<SignModule>(),
        SignOperation::SignPe => handler::<SignPe>(),
        SignOperation::SignImage => handler::<SignImage>(),
        SignOperation::SignContainer => handler::<SignContainer>(),
        SignOperation::SignOstree => handler::<SignOstree>(),
    }
}
