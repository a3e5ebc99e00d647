//! Accepts connections, with TLS or without, and serves HTTP/1.1 on them until told to stop.

use std::{
    net::SocketAddr,
    pin::pin,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{Router, body::Body};
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    time::timeout,
};
use tokio_rustls::TlsAcceptor;
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tower::ServiceExt;

use super::{App, connections::Spare};
use crate::trust::tls::chain_pem;

const HEADER_LIMIT: usize = 32 * 1024;
/// What a connection reads ahead. It keeps a buffer of this size for as long as it is open.
const BUFFER_LIMIT: usize = 64 * 1024;
const HANDSHAKE_TIME: Duration = Duration::from_secs(10);
const SHUTDOWN_TIME: Duration = Duration::from_secs(30);
const LINGER_TIME: Duration = Duration::from_secs(30);
const LINGER_IDLE: Duration = Duration::from_secs(2);

/// The other end of a request's connection.
#[derive(Clone)]
pub struct Peer {
    pub address: SocketAddr,
    /// The chain whose key it proved in the handshake, as PEM. Nobody has verified it yet.
    pub certificates: Option<Arc<str>>,
    /// Present if the connection was let in over a limit.
    pub spare: Option<Arc<Spare>>,
}

pub struct Listener {
    pub socket: TcpListener,
    pub tls: Option<Arc<rustls::ServerConfig>>,
}

#[derive(Clone)]
struct Server {
    router: Router,
    tls: Option<TlsAcceptor>,
    idle: Duration,
    stop: CancellationToken,
}

impl Listener {
    /// After `stop`, requests under way get some time to finish.
    pub async fn serve(self, app: App, stop: CancellationToken) {
        let (tls, idle) = (self.tls.map(TlsAcceptor::from), app.settings.idle_timeout);
        let server = Server { router: app.router(), tls, idle, stop: stop.clone() };
        let connections = TaskTracker::new();
        while let Some(accepted) = stop.run_until_cancelled(self.socket.accept()).await {
            match accepted {
                Ok((stream, address)) => {
                    let place = app.connections.admit(address, &app.settings.trusted_proxies);
                    let server = server.clone();
                    let peer = Peer { address, certificates: None, spare: place.spare() };
                    connections.spawn(async move {
                        place.keep(server.connection(stream, peer)).await;
                    });
                }
                Err(error) => {
                    tracing::warn!(cause = error.to_string(), "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
        drop(self.socket);
        connections.close();
        if timeout(SHUTDOWN_TIME, connections.wait()).await.is_err() {
            tracing::warn!(open = connections.len(), "stopped with requests under way");
        }
    }
}

impl Server {
    async fn connection(&self, mut stream: TcpStream, peer: Peer) {
        let address = peer.address;
        // Both only tune the connection; it works without them.
        let _ = stream.set_nodelay(true);
        // This ends a download that the client has stopped reading.
        #[cfg(target_os = "linux")]
        let _ = rustix::net::sockopt::set_tcp_user_timeout(&stream, self.idle.as_millis() as u32);

        match &self.tls {
            None => self.http(&mut stream, peer).await,
            Some(tls) => match timeout(HANDSHAKE_TIME, tls.accept(&mut stream)).await {
                Ok(Ok(mut session)) => {
                    let certificates = session.get_ref().1.peer_certificates().map(chain_pem);
                    self.http(&mut session, Peer { certificates, ..peer }).await;
                }
                Ok(Err(error)) => tracing::debug!(%address, %error, "the TLS handshake failed"),
                Err(_) => return,
            },
        }
        linger(stream).await;
    }

    async fn http(&self, io: &mut (dyn Io + '_), peer: Peer) {
        let (router, is_spare) = (self.router.clone(), peer.spare.is_some());
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer.clone());
            router.clone().oneshot(request.map(Body::new))
        });
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(self.idle)
                .max_header_size(HEADER_LIMIT)
                .max_buf_size(BUFFER_LIMIT)
                .keep_alive(!is_spare)
                // The vault finishes what it has begun. So a request runs on when its client hangs
                // up, and keeps counting against their share.
                .half_close(true)
                .serve_connection(TokioIo::new(io), service)
        );
        // A client that breaks off or sends garbage is no fault of ours, and has had its reply.
        if self.stop.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    }
}

trait Io: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// Closing a socket that has unread data resets it, and the client loses the refusal that we
/// sent in mid-upload. So we stop writing, and discard what still comes for a while.
async fn linger(mut stream: TcpStream) {
    let _ = stream.shutdown().await;
    let (started, mut discarded) = (Instant::now(), vec![0; BUFFER_LIMIT]);
    while started.elapsed() < LINGER_TIME {
        if !matches!(timeout(LINGER_IDLE, stream.read(&mut discarded)).await, Ok(Ok(1..))) {
            return;
        }
    }
}
