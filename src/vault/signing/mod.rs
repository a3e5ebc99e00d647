//! Signing. Every signature is made through a [`Permit`], and leaves only after its audit row.

mod basis;
mod package;
mod permit;
mod plain;

pub(super) use self::{package::read_head, permit::examine, plain::sha256};

pub use basis::Basis;

use self::permit::Permit;
use super::{
    call::Call,
    dispatch::{Access, Handler, Perform, handler},
};
use crate::protocol::{
    Result,
    ops::signing::{
        Allowance, CheckSigning, RefuseUpload, SignData, SignRpm, SignRpmHeader, SignText,
    },
};

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<CheckSigning>(),
    handler::<RefuseUpload>(),
    handler::<SignData>(),
    handler::<SignRpm>(),
    handler::<SignRpmHeader>(),
    handler::<SignText>(),
];

impl Perform for CheckSigning {
    const ACCESS: Access = Access::Signer;

    fn action(&self) -> &'static str {
        self.operation.name()
    }

    async fn perform(self, call: &mut Call) -> Result<Allowance> {
        Permit::check(call, &self.key, self.operation).await?;
        Ok(Allowance { lane: call.lane().to_owned() })
    }
}

impl Perform for RefuseUpload {
    const ACCESS: Access = Access::Signer;

    fn action(&self) -> &'static str {
        self.operation.name()
    }

    async fn perform(self, call: &mut Call) -> Result<()> {
        Permit::check(call, &self.key, self.operation).await?;
        Err(self.cause)
    }
}
