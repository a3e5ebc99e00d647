//! Disk space. Spools share what is really free beyond a reserve, which is the database's. The last
//! of that reserve is for urgent changes alone.

use std::{
    path::Path,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use indicatif::HumanBytes;
use tokio::sync::Semaphore;

use super::{Budget, Holder, Lease, Limits, Size, kib};
use crate::protocol::{BLOCK, Code, Error, Result};

/// Or a quarter of a disk that is too small for this.
const RESERVE: u64 = 256 << 20;
/// One part in this many of the reserve is for urgent changes.
const URGENT_PART: u64 = 8;

static SPOOLS: LazyLock<Budget> = LazyLock::new(|| {
    let countable = Semaphore::MAX_PERMITS.try_into().unwrap_or(u32::MAX);
    let total = kib(Limits::in_force().max_spool.unwrap_or(u64::MAX));
    Budget::new("disk space for uploads", Size::divided(total.min(countable)))
});

/// What the spools have on disk. It is missing from the free space, and is theirs all the same.
static WRITTEN: AtomicU64 = AtomicU64::new(0);

/// One spool's part of the budget.
pub struct Claim {
    dir: Arc<Path>,
    holder: Holder,
    leases: Vec<Lease>,
    granted: u64,
    written: u64,
}

impl Claim {
    /// For the caller of the current request.
    pub fn new(dir: Arc<Path>) -> Self {
        Self { dir, holder: Holder::current(), leases: Vec::new(), granted: 0, written: 0 }
    }

    /// Takes what is still needed for the spool to grow to `length` bytes.
    pub fn cover(&mut self, length: u64) -> Result<()> {
        if length > self.granted {
            let (amount, room) = (kib(length - self.granted), room(&self.dir, length)?);
            self.leases.push(SPOOLS.take_within(&self.holder, amount, room)?);
            self.granted += u64::from(amount) * 1024;
        }
        Ok(())
    }

    pub fn has_on_disk(&mut self, length: u64) {
        WRITTEN.fetch_add(length - self.written, SeqCst);
        self.written = length;
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        WRITTEN.fetch_sub(self.written, SeqCst);
    }
}

/// Refuses a payload that could not be spooled even if it were the only one. It takes nothing, so
/// that nobody can hold space by merely announcing an upload.
pub fn admit(dir: &Path, length: u64) -> Result<()> {
    if length < BLOCK as u64 { Ok(()) } else { room(dir, length).map(drop) }
}

/// How many KiB all spools may have now, if a credential's share of that can hold `length` bytes.
fn room(dir: &Path, length: u64) -> Result<u32> {
    let share = u64::from(SPOOLS.size().credential) * 1024;
    if length > share {
        let message = format!(
            "This needs more than the {} of disk that one caller's uploads may take. Send less, \
             or have the server's --max-spool raised.",
            HumanBytes(share)
        );
        return Err(Error::new(Code::TooLarge, message));
    }
    // Read first, so that a block that is written meanwhile makes the room seem smaller.
    let written = WRITTEN.load(SeqCst);
    let Some(Disk { free, reserve }) = Disk::of(dir) else { return Ok(u32::MAX) };
    let room = free.saturating_add(written).saturating_sub(reserve);
    if length > room / 2 {
        return Err(Error::unavailable(format!(
            "The server's disk is too full for this: one caller's uploads may take {} of it now. \
             Free some space and retry.",
            HumanBytes(room / 2)
        )));
    }
    Ok(kib(room))
}

/// Refuses a change that would use up the space that freezing and revoking need.
pub fn admit_change(database: &Path) -> Result<()> {
    let is_nearly_full = |disk: Disk| disk.free < disk.reserve / URGENT_PART;
    if Limits::is_serving()
        && !Holder::current().is_urgent()
        && Disk::of(database).is_some_and(is_nearly_full)
    {
        return Err(Error::unavailable(
            "The server's disk is full, but for a reserve to freeze keys and revoke access with. \
             Free some space and retry.",
        ));
    }
    Ok(())
}

struct Disk {
    free: u64,
    reserve: u64,
}

impl Disk {
    /// `None` for a file system that does not tell its size. A write then meets any fault itself.
    fn of(path: &Path) -> Option<Self> {
        let disk = rustix::fs::statvfs(path).ok().filter(|disk| disk.f_blocks > 0)?;
        let bytes = |blocks: u64| blocks.saturating_mul(disk.f_frsize);
        let reserve = Limits::in_force().disk_reserve;
        Some(Self {
            free: bytes(disk.f_bavail),
            reserve: reserve.unwrap_or(RESERVE.min(bytes(disk.f_blocks) / 4)),
        })
    }
}
