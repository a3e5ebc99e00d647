//! The counting behind every budget: a total, a part of it for each user, and a part of that for
//! each of the user's credentials. It knows nothing of what is counted.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// How many of one caller's requests may wait or run at once.
pub const LANE_LIMIT: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub total: u32,
    /// For a user with all of their tokens, so that making tokens gains no more than this.
    pub user: u32,
    pub credential: u32,
}

impl Size {
    /// Three quarters for a user, and half for a credential.
    pub const fn divided(total: u32) -> Self {
        Self { total, user: total - total / 4, credential: total.div_ceil(2) }
    }

    /// For callers whose credentials are not told apart.
    pub const fn each(share: u32, total: u32) -> Self {
        Self { total, user: share, credential: share }
    }

    /// For work that ends by itself. One caller may use all of it, and callers take turns.
    pub const fn in_turns(total: u32) -> Self {
        Self::each(total, total)
    }
}

#[derive(Debug, Eq, PartialEq)]
pub enum Lack {
    Share,
    Total,
    /// Too many of the caller's requests are waiting.
    Queue,
}

pub struct Shares {
    size: Size,
    total: Arc<Semaphore>,
    users: Lanes,
    credentials: Lanes,
}

/// What was taken. Dropping it gives that back.
pub struct Lease {
    _permits: [OwnedSemaphorePermit; 3],
}

impl Shares {
    pub fn new(size: Size) -> Self {
        Self {
            size,
            total: Arc::new(Semaphore::new(size.total as usize)),
            users: Lanes::new(size.user as usize),
            credentials: Lanes::new(size.credential as usize),
        }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Takes at once or not at all. Where `room` is less than the total, each share shrinks with it.
    pub fn take(
        &self,
        user: &str,
        credential: &str,
        amount: u32,
        room: u32,
    ) -> Result<Lease, Lack> {
        let take = |from: Arc<Semaphore>, width: u32, lack: Lack| {
            let permit = from.clone().try_acquire_many_owned(amount).ok();
            let used = u64::from(width) - from.available_permits() as u64;
            let fits = used * u64::from(self.size.total) <= u64::from(room) * u64::from(width);
            permit.filter(|_| fits).ok_or(lack)
        };
        let own = take(self.credentials.lane(credential), self.size.credential, Lack::Share)?;
        let users = take(self.users.lane(user), self.size.user, Lack::Share)?;
        Ok(Lease {
            _permits: [own, users, take(self.total.clone(), self.size.total, Lack::Total)?],
        })
    }

    /// A request waits in its own lanes first, and those let only one share into the common queue.
    /// So another caller waits for one round, however many requests this one has sent.
    pub async fn wait(&self, user: &str, credential: &str, amount: u32) -> Result<Lease, Lack> {
        let amount = amount.min(self.size.credential);
        let own = self.credentials.enter_with(credential, amount).await?;
        let users = self.users.enter_with(user, amount).await?;
        let total = self.total.clone().acquire_many_owned(amount).await.map_err(|_| Lack::Total)?;
        Ok(Lease { _permits: [own, users, total] })
    }

    /// How many requests wait or hold a lease: each holds on to its lane.
    pub fn depth(&self) -> usize {
        self.credentials.open().values().map(Weak::strong_count).sum()
    }
}

/// A first-come, first-served queue for each name, which exists while someone is in it.
pub struct Lanes {
    width: usize,
    open: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl Lanes {
    pub fn new(width: usize) -> Self {
        Self { width, open: Mutex::default() }
    }

    pub async fn enter(&self, name: &str) -> Result<OwnedSemaphorePermit, Lack> {
        self.enter_with(name, 1).await
    }

    async fn enter_with(&self, name: &str, amount: u32) -> Result<OwnedSemaphorePermit, Lack> {
        let lane = self.lane(name);
        if Arc::strong_count(&lane) > LANE_LIMIT {
            return Err(Lack::Queue);
        }
        lane.acquire_many_owned(amount).await.map_err(|_| Lack::Total)
    }

    fn lane(&self, name: &str) -> Arc<Semaphore> {
        let mut open = self.open();
        open.get(name).and_then(Weak::upgrade).unwrap_or_else(|| {
            // Sweeping only before the map would grow keeps a crowd of addresses cheap.
            if open.len() == open.capacity() {
                open.retain(|_, lane| lane.strong_count() > 0);
            }
            let lane = Arc::new(Semaphore::new(self.width));
            open.insert(name.to_owned(), Arc::downgrade(&lane));
            lane
        })
    }

    fn open(&self) -> MutexGuard<'_, HashMap<String, Weak<Semaphore>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
