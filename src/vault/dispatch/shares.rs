//! Counts an operation against its caller: first their address, and their own name once the vault
//! knows it. The pools and the database's queues go by that.

use futures_util::future::BoxFuture;
use tokio::task::JoinHandle;

use crate::{
    protocol::{Operation, Response, Result, budget::Holder, ops::users::Authenticate},
    vault::call::{Access, Call, Handler},
};

pub fn spawn<F>(operation: F) -> JoinHandle<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    tokio::spawn(Holder::current().scope(operation))
}

/// Runs an operation whose caller has been admitted.
pub async fn run(
    call: &mut Call,
    handler: Handler,
    operation: impl FnOnce(&mut Call) -> BoxFuture<'_, Result<Response>>,
) -> Result<Response> {
    if handler.access == Access::Anyone {
        return operation(call).await;
    }
    Holder::identify(call.holder().credential());
    // An operation on a payload spends its time in a pool, and this one reads nothing more.
    let searches =
        handler.read_only && call.payload.is_empty() && handler.name != Authenticate::NAME;
    let _turn = if searches { Some(call.db().turn_to_read().await?) } else { None };
    operation(call).await
}
