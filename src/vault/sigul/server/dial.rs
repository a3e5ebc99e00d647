//! Keeps connections ready at a bridge. Each one that is taken or lost is dialled again.

use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;
use tokio::{
    io::AsyncReadExt,
    sync::Semaphore,
    time::{Instant, sleep},
};
use tokio_util::task::TaskTracker;

use super::Service;
use crate::protocol::{
    budget::Holder,
    wire::{
        Error, Fields, Version,
        codec::{RequestHeader, chunk::Stream},
        frame,
        link::{Link, PATIENCE},
        tls::{Dialer, OWN_VAULT},
    },
};

const READY: usize = 8;
const MOST_LINKS: usize = 1024;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// Shorter than a bridge lets a request wait for a vault, so the first after a restart works.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

impl Service {
    /// Serves a bridge until `stopping`, and then until the requests under way have ended.
    pub async fn dial(self: Arc<Self>, bridge: Dialer) {
        let (room, links) = (Arc::new(Semaphore::new(MOST_LINKS)), TaskTracker::new());
        let dialling = (0..READY).map(|nth| self.keep_one_ready(&bridge, &room, &links, nth == 0));
        self.stopping.run_until_cancelled(join_all(dialling)).await;
        links.close();
        links.wait().await;
    }

    async fn keep_one_ready(
        self: &Arc<Self>,
        bridge: &Dialer,
        room: &Arc<Semaphore>,
        links: &TaskTracker,
        speaks: bool,
    ) {
        let (mut pause, mut announce) = (FIRST_PAUSE, speaks);
        while let Ok(place) = room.clone().acquire_owned().await {
            let start = Instant::now();
            let taken = async {
                let (link, is_own) = bridge.dial(Some(OWN_VAULT)).await?;
                if std::mem::take(&mut announce) {
                    tracing::info!(bridge = bridge.address(), "connected to the bridge");
                }
                wait_until_taken(link, is_own).await
            };
            match taken.await {
                Ok((link, header, client)) => {
                    pause = FIRST_PAUSE;
                    let service = self.clone();
                    links.spawn(client.scope(async move {
                        match header {
                            Some(header) => service.serve_opened(header, link, None).await,
                            None => service.serve(link, None).await,
                        }
                        drop(place);
                    }));
                }
                Err(error) => {
                    let held = start.elapsed() > LONGEST_PAUSE;
                    pause = if held { FIRST_PAUSE } else { LONGEST_PAUSE.min(pause * 2) };
                    if speaks {
                        tracing::warn!(%error, ?pause, "no connection to the bridge; will redial");
                        announce = true;
                    }
                    sleep(pause).await;
                }
            }
        }
    }
}

/// Our own bridge calls the roll first. From any other, the request's header is the first sign.
/// Either says whose share the request takes, until the client has proved its name.
async fn wait_until_taken(
    mut link: Link,
    is_own: bool,
) -> Result<(Link, Option<Result<RequestHeader, Error>>, Holder), Error> {
    link.receiver.wait_at_most(None);
    let (header, client) = if is_own {
        let roll_call = link.read_u8().await?;
        link.sender.send(Stream::Outer, &[roll_call]).await?;
        (None, format!("client {roll_call}"))
    } else {
        match frame::request_header(&mut link).await {
            Err(error @ Error::Connection(_)) => return Err(error),
            header => {
                let user = header.as_ref().ok().and_then(user_of);
                (Some(header), user.unwrap_or_default())
            }
        }
    };
    link.receiver.wait_at_most(Some(PATIENCE));
    Ok((link, header, Holder::named(&client)))
}

/// Sigul's bridge has checked this name against the client's certificate.
fn user_of(header: &RequestHeader) -> Option<String> {
    Some(Fields::decode(&header.fields).ok()?.text("user", Version::One).ok()??.to_owned())
}
