//! Budgets. Whatever a caller can make the server hold is taken from one before it is used, and
//! counts against that caller's share. `docs/limits.md` lists them all.

pub mod disk;
mod holder;
mod limits;
pub mod memory;
mod pace;
mod shares;

use std::{num::NonZero, sync::LazyLock, thread};

pub use holder::Holder;
pub use limits::Limits;
pub use pace::Pace;
pub use shares::{Lack, Lanes, Lease, Size};

use super::{Code, Error, Result};
use shares::{LANE_LIMIT, Shares};

/// Budgets of bytes count in KiB.
pub const MIB: u32 = 1024;

/// Each upload holds about two blocks, so this bounds their memory too.
pub static UPLOADS: LazyLock<Budget> =
    LazyLock::new(|| Budget::new("uploads under way", Size::divided(256)));

pub struct Budget {
    /// What it counts, as it reads after "your share of".
    what: &'static str,
    common: Shares,
    /// For urgent requests that find no room in the common part.
    reserve: Option<Shares>,
}

impl Budget {
    pub fn new(what: &'static str, size: Size) -> Self {
        Self { what, common: Shares::new(size), reserve: None }
    }

    #[must_use]
    pub fn with_reserve(self, size: Size) -> Self {
        Self { reserve: Some(Shares::new(size)), ..self }
    }

    pub fn size(&self) -> Size {
        self.common.size()
    }

    /// For what a caller can hold for as long as they like. It is taken at once, or refused.
    pub fn take(&self, holder: &Holder, amount: u32) -> Result<Lease> {
        self.take_within(holder, amount, u32::MAX)
    }

    /// The same, while only `room` of the total exists.
    fn take_within(&self, holder: &Holder, amount: u32, room: u32) -> Result<Lease> {
        let take = |from: &Shares| from.take(holder.user(), holder.credential(), amount, room);
        let taken = take(&self.common).or_else(|lack| self.reserve(holder).map_or(Err(lack), take));
        taken.map_err(|lack| refusal(&lack, self.what))
    }

    /// For what comes free by itself. More than a credential's share counts as that share.
    pub async fn wait(&self, holder: &Holder, amount: u32) -> Result<Lease> {
        let from = match self.reserve(holder) {
            None => &self.common,
            Some(reserve) => match self.take(holder, amount) {
                Ok(lease) => return Ok(lease),
                Err(_) => reserve,
            },
        };
        let taken = from.wait(holder.user(), holder.credential(), amount).await;
        taken.map_err(|lack| refusal(&lack, self.what))
    }

    /// How many requests wait for the common part, or hold some of it.
    pub fn depth(&self) -> usize {
        self.common.depth()
    }

    fn reserve(&self, holder: &Holder) -> Option<&Shares> {
        self.reserve.as_ref().filter(|_| holder.is_urgent())
    }
}

impl From<Lack> for Error {
    fn from(lack: Lack) -> Self {
        refusal(&lack, "turns")
    }
}

fn refusal(lack: &Lack, what: &str) -> Error {
    let message = match lack {
        Lack::Share => format!("You are using your whole share of {what}. Send fewer at once."),
        Lack::Total => format!("The server is at its limit of {what}. Retry in a moment."),
        Lack::Queue => format!("You have over {LANE_LIMIT} requests waiting. Send fewer at once."),
    };
    Error::new(Code::Busy, message).retry_after(1)
}

pub fn kib(bytes: u64) -> u32 {
    bytes.div_ceil(1024).try_into().unwrap_or(u32::MAX)
}

/// Hashes, encrypts or copies a block on another thread. There is one turn more than there are
/// cores, so that a lone upload keeps them busy, and many uploads take no more than that.
pub async fn start_on_a_block<T: Send + 'static>(
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<tokio::task::JoinHandle<T>> {
    static TURNS: LazyLock<Budget> = LazyLock::new(|| {
        let cores = thread::available_parallelism().map_or(1, NonZero::get) as u32;
        Budget::new("turns at uploads", Size::in_turns(cores + 1))
    });
    let turn = TURNS.wait(&Holder::current(), 1).await?;
    Ok(tokio::task::spawn_blocking(move || {
        let _held = turn;
        job()
    }))
}
