//! The vault's side of an operation: who may ask for it, and what it does.

use futures_util::future::BoxFuture;

use super::Call;
use crate::protocol::{Operation, Request, Response, Result, Subject};

/// Who may ask for an operation at all. What depends on a key is checked by the operation.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Access {
    /// The credential is not looked at.
    Anyone,
    /// A user, or a credential that can only sign.
    Signer,
    /// A user. A byte-protocol peer counts: each such operation then asks for a passphrase.
    KeyUser,
    /// A user who has proved it.
    User,
    Admin,
}

/// The vault's side of an operation.
pub trait Perform: Operation {
    const ACCESS: Access;
    /// A read that merely finds nothing, or is malformed, is not worth an audit row.
    const READ_ONLY: bool = false;

    /// What the audit log calls it.
    fn action(&self) -> &'static str {
        Self::NAME
    }

    fn perform(self, call: &mut Call) -> impl Future<Output = Result<Self::Reply>> + Send;
}

/// An operation as the dispatcher sees it, whatever its type. Lists of these are statics, since
/// each use of a constant would compile its operations again.
#[derive(Clone, Copy)]
pub struct Handler {
    pub name: &'static str,
    pub access: Access,
    pub read_only: bool,
    pub decode: fn(&Request) -> Result<Box<dyn Decoded>>,
}

pub const fn handler<O: Perform>() -> Handler {
    Handler {
        name: O::NAME,
        access: O::ACCESS,
        read_only: O::READ_ONLY,
        decode: |request| Ok(Box::new(Typed::<O>(request.operation()?))),
    }
}

/// An operation whose fields have been read.
pub trait Decoded: Send {
    fn action(&self) -> &'static str;

    fn subject(&self) -> Subject;

    fn run(self: Box<Self>, call: &mut Call) -> BoxFuture<'_, Result<Response>>;
}

struct Typed<O>(O);

impl<O: Perform> Decoded for Typed<O> {
    fn action(&self) -> &'static str {
        self.0.action()
    }

    fn subject(&self) -> Subject {
        self.0.subject()
    }

    fn run(self: Box<Self>, call: &mut Call) -> BoxFuture<'_, Result<Response>> {
        Box::pin(async move {
            let reply = self.0.perform(call).await?;
            Response::new::<O>(&reply, std::mem::take(&mut call.reply_payload))
        })
    }
}
