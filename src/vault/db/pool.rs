//! The connections for reading. They are made as they are needed, and by our own connector, which
//! sqlx's pool cannot call.

use std::{
    io::ErrorKind,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use futures_util::future::BoxFuture;
use tokio::{
    runtime::Handle,
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{sleep, timeout},
};

use super::{Engine, connect::Connector, connection::Connection, fault};

const READERS: u32 = 8;
/// How long a read waits for a connection, or for a database that is restarting.
const PATIENCE: Duration = Duration::from_secs(5);
const BETWEEN_TRIES: Duration = Duration::from_millis(200);
/// A connection to PostgreSQL that has rested longer than this is tested before it is used.
const TRUSTED_FOR: Duration = Duration::from_millis(250);
/// After this long, a firewall may have forgotten it without a word.
const KEPT_FOR: Duration = Duration::from_secs(600);

pub struct Pool {
    connector: Arc<Connector>,
    places: Arc<Semaphore>,
    resting: Mutex<Vec<(Connection, Instant)>>,
    closing: AtomicBool,
}

/// A connection in use. If its work fails or is abandoned, it goes back only if it still answers.
struct Loan(Option<(Connection, Arc<Pool>, OwnedSemaphorePermit)>);

impl Pool {
    pub fn new(connector: Arc<Connector>) -> Arc<Self> {
        let (resting, closing) = Default::default();
        Arc::new(Self {
            connector,
            places: Arc::new(Semaphore::new(READERS as usize)),
            resting,
            closing,
        })
    }

    pub async fn run<T>(
        self: &Arc<Self>,
        work: impl for<'c> FnOnce(&'c mut Connection) -> BoxFuture<'c, sqlx::Result<T>>,
    ) -> sqlx::Result<T> {
        let place = timeout(PATIENCE, self.places.clone().acquire_owned()).await;
        let place = place.map_err(|_| sqlx::Error::PoolTimedOut)?;
        let place = place.map_err(|_| sqlx::Error::PoolClosed)?;
        let mut loan = Loan(None);
        let (connection, ..) = loan.0.insert((self.take().await?, self.clone(), place));
        let result = work(connection).await?;
        if let Some((connection, _, _place)) = loan.0.take() {
            self.resting().push((connection, Instant::now()));
        }
        Ok(result)
    }

    /// Waits for the reads under way.
    pub async fn close(&self) {
        self.closing.store(true, Ordering::Relaxed);
        let _all = self.places.acquire_many(READERS).await;
        self.places.close();
        self.close_resting().await;
    }

    pub async fn close_resting(&self) {
        let resting = std::mem::take(&mut *self.resting());
        for (connection, _) in resting {
            connection.close().await;
        }
    }

    pub fn is_closed(&self) -> bool {
        self.closing.load(Ordering::Relaxed)
    }

    async fn take(&self) -> sqlx::Result<Connection> {
        let started = Instant::now();
        let next = || self.resting().pop();
        while let Some((mut connection, since)) = next() {
            if self.connector.engine == Engine::Sqlite || since.elapsed() < TRUSTED_FOR {
                return Ok(connection);
            }
            if since.elapsed() < KEPT_FOR
                && started.elapsed() < PATIENCE
                && answers(&mut connection).await
            {
                return Ok(connection);
            }
        }
        loop {
            match self.connector.connect().await {
                Err(error) if may_pass(&error) && started.elapsed() < PATIENCE => {}
                result => return result,
            }
            sleep(BETWEEN_TRIES).await;
        }
    }

    fn resting(&self) -> MutexGuard<'_, Vec<(Connection, Instant)>> {
        self.resting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        if let (Some((mut connection, pool, place)), Ok(runtime)) =
            (self.0.take(), Handle::try_current())
        {
            runtime.spawn(async move {
                // It answers once the abandoned statement has ended, and keeps its place until then.
                if fault::in_time(connection.ping()).await.is_ok() {
                    pool.resting().push((connection, Instant::now()));
                }
                drop(place);
            });
        }
    }
}

async fn answers(connection: &mut Connection) -> bool {
    matches!(timeout(PATIENCE, connection.ping()).await, Ok(Ok(())))
}

fn may_pass(error: &sqlx::Error) -> bool {
    match error {
        sqlx::Error::Io(cause) => cause.kind() == ErrorKind::ConnectionRefused,
        sqlx::Error::Database(cause) => cause.is_transient_in_connect_phase(),
        _ => false,
    }
}
