//! The transport to a vault behind a bridge. Sessions are kept and used again, because the three TLS
//! handshakes of a new one cost more than a signature.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use futures_util::future::BoxFuture;
use tokio::time::timeout;

use super::Transport;
use crate::protocol::{
    Error, Operation, Request, Response, Result,
    budget::{Budget, Holder, Size},
    ops::status::GetStatus,
    wire::{self, Client, link::PATIENCE, session::Session},
};

const SESSIONS: Size = Size::divided(96);
const URGENT_SESSIONS: Size = Size::each(2, 16);
/// Well before the vault would close it, so that the two never cross.
const IDLE_TIME: Duration = Duration::from_secs(PATIENCE.as_secs() / 2);
const OPENING_TIME: Duration = Duration::from_secs(60);
const STATUS_TIME: Duration = Duration::from_secs(10);

pub struct Remote {
    client: Client,
    idle: Mutex<Vec<(Instant, Session)>>,
    room: Budget,
}

impl Transport for Remote {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        Box::pin(async move {
            if request.name != GetStatus::NAME {
                return self.ask(request).await;
            }
            timeout(STATUS_TIME, self.ask(request)).await.unwrap_or_else(|_| Err(silent()))
        })
    }
}

impl Remote {
    pub fn new(client: Client) -> Self {
        let room = Budget::new("sessions with the vault", SESSIONS).with_reserve(URGENT_SESSIONS);
        Self { client, idle: Mutex::default(), room }
    }

    /// Nothing is sent twice: a request whose answer was lost may have been carried out.
    async fn ask(&self, request: Request) -> Result<Response> {
        let _place = self.room.wait(&Holder::current(), 1).await?;
        let mut session = match self.idle_session() {
            Some(session) => session,
            None => {
                let opened = timeout(OPENING_TIME, self.client.session()).await;
                opened.map_err(|_| silent())?.map_err(|error| {
                    unavailable(format!("The vault cannot be reached: {error}."))
                })?
            }
        };
        let answer = session.ask(request).await.map_err(|error| match error {
            wire::Error::Storage(error) => error,
            error => unavailable(format!(
                "The bridge or the vault went away before answering ({error}). The request may \
                 have been carried out. Try again."
            )),
        })?;
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push((Instant::now(), session));
        answer
    }

    fn idle_session(&self) -> Option<Session> {
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        idle.retain(|(since, _)| since.elapsed() < IDLE_TIME);
        std::iter::from_fn(|| idle.pop()).find_map(|(_, mut it)| it.is_open().then_some(it))
    }
}

fn silent() -> Error {
    unavailable("The vault does not answer. Check that it runs and can reach the bridge.".into())
}

fn unavailable(message: String) -> Error {
    tracing::error!(cause = message, "the vault is unavailable");
    Error::unavailable(message)
}
