//! Who gets the database next. Callers take turns, so that nobody's backlog holds up a signature's
//! audit row or a freeze.

use std::path::PathBuf;

use super::{Db, Location, session::Slot};
use crate::protocol::{
    Result,
    budget::{Budget, Holder, Lease, Size, disk},
};

/// With the reserve, this leaves one of the pool's connections to credentials and signing.
const READS: Size = Size::each(3, 6);
const ONE: Size = Size::in_turns(1);

pub struct Queue {
    /// The place next to the write lock. There is one for all callers, and one for urgent requests.
    next_writer: Budget,
    reads: Budget,
    /// The database, where it is on this machine's disk.
    file: Option<PathBuf>,
}

impl Queue {
    pub fn new(location: &Location) -> Self {
        Self {
            next_writer: Budget::new("changes", ONE).with_reserve(ONE),
            reads: Budget::new("reads", READS).with_reserve(ONE),
            file: match location {
                Location::Sqlite(file) => Some(file.clone()),
                Location::Postgres(_) => None,
            },
        }
    }
}

impl Db {
    /// The server's own writers, such as the one for signatures' rows, go straight to the lock.
    pub(super) async fn turn_to_write(&self) -> Result<Slot> {
        self.queue.file.iter().try_for_each(|file| disk::admit_change(file))?;
        let _next = match Holder::of_request() {
            Some(holder) => Some(self.queue.next_writer.wait(&holder, 1).await?),
            None => None,
        };
        Ok(self.writer.clone().lock_owned().await)
    }

    /// For lists and searches, which can keep a connection for long.
    pub(crate) async fn turn_to_read(&self) -> Result<Lease> {
        self.queue.reads.wait(&Holder::current(), 1).await
    }
}
