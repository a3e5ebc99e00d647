//! The sizes that an operator can set. Disk, memory and connections belong to the whole process,
//! so these are set once for it, when it starts to serve.

use std::sync::OnceLock;

static SET: OnceLock<Limits> = OnceLock::new();

#[derive(Clone, Copy)]
pub struct Limits {
    /// Bytes. Without it, only the disk limits the spools.
    pub max_spool: Option<u64>,
    /// Bytes. Without it, the reserve follows the size of the disk.
    pub disk_reserve: Option<u64>,
    /// Bytes a second.
    pub min_upload_rate: u64,
    pub max_connections: u32,
    /// Without it, a quarter of the connections.
    pub connections_per_address: Option<u32>,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        max_spool: None,
        disk_reserve: None,
        min_upload_rate: 1024,
        max_connections: 4096,
        connections_per_address: None,
    };

    /// Only the first call counts.
    pub fn enforce(self) {
        SET.get_or_init(|| self);
    }

    pub fn in_force() -> Self {
        SET.get().copied().unwrap_or(Self::DEFAULT)
    }

    /// False during start-up, and in a command that runs where the database is.
    pub(super) fn is_serving() -> bool {
        SET.get().is_some()
    }
}
