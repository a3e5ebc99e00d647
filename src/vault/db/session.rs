//! A transaction on a connection of its own. The connection is used again only after a clean
//! end, so a fault leaves nothing behind that could outlast its cause.

use std::{
    borrow::Cow,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use futures_util::future::BoxFuture;
use tokio::{runtime::Handle, sync::OwnedMutexGuard};

use super::{connect::Connector, connection::Connection, fault::in_time, pool::Pool};
use crate::protocol::{Code, Error, Result};

const POSTGRES_LOCK_TIMEOUT: &str = "55P03";
const SQLITE_BUSY: &str = "5";
const SQLITE_READONLY: &str = "8";

/// Where a connection rests between transactions. Holding it is having the turn.
pub type Slot = OwnedMutexGuard<Option<Connection>>;

pub struct Session {
    /// Gone after a failed statement. SQLite may then have rolled back by itself, and a further
    /// statement would be committed on its own.
    connection: Option<Connection>,
    slot: Option<Slot>,
    troubled: Arc<AtomicBool>,
}

impl Session {
    /// `troubled` is set by a fault of the database's surroundings.
    pub async fn begin(
        connector: &Connector,
        readers: &Pool,
        mut slot: Slot,
        statement: &'static str,
        troubled: Arc<AtomicBool>,
    ) -> Result<Self> {
        let begun = in_time(async {
            if let Some(mut rested) = slot.take() {
                match rested.execute(statement).await {
                    Ok(()) => return Ok(rested),
                    Err(error) if is_a_wait_in_vain(&error) => return Err(error),
                    // The database may have restarted since. A new connection will tell.
                    Err(_) => {}
                }
            }
            let mut connection = connector.connect().await?;
            match connection.execute(statement).await {
                Ok(()) => Ok(connection),
                Err(error) => {
                    if code(&error).as_deref() == Some(SQLITE_READONLY) {
                        close_all(connection, readers).await;
                    }
                    Err(error)
                }
            }
        });
        let connection = begun.await.inspect_err(|error| note(&troubled, error))?;
        Ok(Self { connection: Some(connection), slot: Some(slot), troubled })
    }

    pub async fn run<T>(
        &mut self,
        work: impl for<'c> FnOnce(&'c mut Connection) -> BoxFuture<'c, Result<T>>,
    ) -> Result<T> {
        let mut connection = self.take()?;
        let result = work(&mut connection).await.inspect_err(|e| note(&self.troubled, e))?;
        self.connection = Some(connection);
        Ok(result)
    }

    /// For reading row by row.
    pub fn connection(&mut self) -> Result<&mut Connection> {
        self.connection.as_mut().ok_or_else(failed_earlier)
    }

    pub async fn commit(mut self) -> Result<()> {
        self.run(|connection| Box::pin(in_time(connection.execute("COMMIT")))).await?;
        if let Some(mut slot) = self.slot.take() {
            *slot = self.connection.take();
        }
        Ok(())
    }

    fn take(&mut self) -> Result<Connection> {
        self.connection.take().ok_or_else(failed_earlier)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Closing the connection rolls back too, so every way out of here does.
        let parts = (self.connection.take(), self.slot.take(), Handle::try_current());
        if let (Some(mut connection), Some(mut slot), Ok(runtime)) = parts {
            runtime.spawn(async move {
                if in_time(connection.execute("ROLLBACK")).await.is_ok() {
                    *slot = Some(connection);
                }
            });
        }
    }
}

fn note(troubled: &AtomicBool, error: &Error) {
    if error.code == Code::Unavailable {
        troubled.store(true, Ordering::Relaxed);
    }
}

/// Whether another writer held the lock for too long, which a second try would only prolong.
fn is_a_wait_in_vain(error: &sqlx::Error) -> bool {
    matches!(code(error).as_deref(), Some(POSTGRES_LOCK_TIMEOUT | SQLITE_BUSY))
}

/// A process's connections share SQLite's index of its log. If that was opened while it was
/// read-only, it stays so until the last of them has closed.
async fn close_all(connection: Connection, readers: &Pool) {
    connection.close().await;
    readers.close_resting().await;
}

fn code(error: &sqlx::Error) -> Option<Cow<'_, str>> {
    error.as_database_error()?.code()
}

fn failed_earlier() -> Error {
    Error::internal("a transaction was used after one of its statements had failed")
}
