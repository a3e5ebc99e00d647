//! Counts each request against its caller, with the memory that its JSON or form and its reply take.
//! Until a request has proved who sent it, the caller is its address.

use std::{cell::RefCell, net::IpAddr, sync::LazyLock};

use axum::{
    body::{Body, HttpBody, to_bytes},
    extract::{MatchedPath, Request},
    http::Method,
    middleware::Next,
    response::{IntoResponse, Response},
};
use bytes::Bytes;

use super::{App, listener::Peer, urgent::is_urgent};
use crate::protocol::{
    Error, Result,
    budget::{Budget, Holder, Lease, MIB, Size, kib},
};

/// This much comes with the connection, so that no small request is ever refused for memory.
const FREE_KIB: u32 = 64;
const BODY: &str = "memory for request bodies";

static BODIES: LazyLock<Budget> = LazyLock::new(|| Budget::new(BODY, Size::divided(64 * MIB)));
/// Apart, so that strangers at many addresses cannot keep users out.
static STRANGERS_BODIES: LazyLock<Budget> =
    LazyLock::new(|| Budget::new(BODY, Size::each(4 * MIB, 16 * MIB)));
static REPLIES: LazyLock<Budget> = LazyLock::new(|| {
    Budget::new("memory for replies", Size::each(16 * MIB, 48 * MIB))
        .with_reserve(Size::each(2 * MIB, 16 * MIB))
});

tokio::task_local! {
    static HELD: RefCell<Held>;
}

/// What a request's body takes, until its handler has returned.
#[derive(Default)]
struct Held {
    bytes: u64,
    taken_kib: u32,
    leases: Vec<Lease>,
}

pub async fn around(app: &App, source: Option<IpAddr>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
    let (urgent, reads) = (is_urgent(request.method(), route), request.method() == Method::GET);
    let place = request.extensions().get::<Peer>().zip(source);
    let place = place.map(|(peer, source)| app.connections.admit_request(peer, source, urgent));
    let served = async {
        let _place = place.transpose()?;
        let response = HELD.scope(RefCell::default(), next.run(request)).await;
        // Only a read can be refused this late. The reply to a change is small, or is a download.
        if reads { counted(response).await } else { Ok(response) }
    };
    let holder = source.map(Holder::at).unwrap_or_default().urgent(urgent);
    holder.scope(served).await.into_response()
}

/// Takes memory for more of the current request's body. One request needs at most a whole share.
pub fn hold(bytes: u64) -> Result<()> {
    let holder = Holder::current();
    let budget = if holder.is_stranger() { &STRANGERS_BODIES } else { &BODIES };
    let take = |held: &mut Held| {
        held.bytes += bytes;
        let needed = kib(held.bytes).saturating_sub(FREE_KIB).min(budget.size().credential);
        if needed > held.taken_kib {
            held.leases.push(budget.take(&holder, needed - held.taken_kib)?);
            held.taken_kib = needed;
        }
        Ok(())
    };
    HELD.try_with(|held| take(&mut held.borrow_mut())).map_err(Error::internal)?
}

/// A page or a list stays in memory for as long as its caller takes to read it.
async fn counted(response: Response) -> Result<Response> {
    let size = kib(response.body().size_hint().exact().unwrap_or(0));
    if size <= FREE_KIB {
        return Ok(response);
    }
    let lease = REPLIES.take(&Holder::current(), size.min(REPLIES.size().credential))?;
    let (head, body) = response.into_parts();
    let bytes = to_bytes(body, usize::MAX).await.map_err(Error::internal)?;
    Ok(Response::from_parts(head, Body::from(until_sent(bytes, lease))))
}

/// Keeps `held` for as long as the bytes: the connection queues them long after the body has ended.
pub fn until_sent(bytes: Bytes, held: impl Send + 'static) -> Bytes {
    struct Sending<T> {
        bytes: Bytes,
        _held: T,
    }
    impl<T> AsRef<[u8]> for Sending<T> {
        fn as_ref(&self) -> &[u8] {
            &self.bytes
        }
    }
    Bytes::from_owner(Sending { bytes, _held: held })
}
