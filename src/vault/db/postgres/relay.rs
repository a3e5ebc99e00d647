//! Hands sqlx a TLS session that we have opened. sqlx takes no stream, only an address, so it gets
//! a Unix socket that accepts one connection, from this process, and is then gone.

use std::{io, process};

use futures_util::future::try_join;
use sqlx::{PgConnection, postgres::PgConnectOptions};
use tokio::{
    io::{AsyncWriteExt, copy, split},
    net::{UnixListener, UnixStream},
};

use super::{reach, tls};
use crate::protocol::Id;

pub async fn sign_in(far: tls::Stream, options: PgConnectOptions) -> sqlx::Result<PgConnection> {
    // Linux has names for sockets that need no directory to write in.
    let private = (!cfg!(target_os = "linux")).then(tempfile::tempdir).transpose()?;
    let dir = match &private {
        Some(dir) => dir.path().display().to_string(),
        None => format!("\0chancery-{}", Id::random().map_err(io::Error::other)?),
    };
    let listener = UnixListener::bind(format!("{dir}/.s.PGSQL.{}", options.get_port()))?;
    let mut relay = None;
    let accept = async {
        let near = own_connection(listener).await?;
        relay = Some(tokio::spawn(carry(near, far)));
        Ok(())
    };
    match (try_join(reach::sign_in(options.socket(dir)), accept).await, relay) {
        (Ok((connection, ())), _) => Ok(connection),
        // In TLS 1.3, a server's refusal of our certificate comes after the handshake.
        (Err(ended @ sqlx::Error::Io(_)), Some(relay)) => match relay.await {
            Ok(Err(cause)) => Err(tls::failed(cause)),
            _ => Err(ended),
        },
        (Err(error), _) => Err(error),
    }
}

async fn own_connection(listener: UnixListener) -> io::Result<UnixStream> {
    loop {
        let (stream, _) = listener.accept().await?;
        if stream.peer_cred()?.pid().is_some_and(|pid| pid.unsigned_abs() == process::id()) {
            return Ok(stream);
        }
    }
}

/// Ends with either side, so that a dropped connection still rolls back at once.
async fn carry(mut near: UnixStream, far: tls::Stream) -> io::Result<()> {
    let ((mut from_near, mut to_near), (mut from_far, mut to_far)) = (near.split(), split(far));
    tokio::select! {
        biased;
        received = copy(&mut from_far, &mut to_near) => received.map(drop),
        sent = copy(&mut from_near, &mut to_far) => sent.and(to_far.shutdown().await),
    }
}
