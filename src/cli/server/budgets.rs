//! The flags for the budgets that a server, a vault and a bridge all have.

use super::values::size;
use crate::protocol::budget::Limits;

#[derive(clap::Args)]
#[command(next_help_heading = "Budgets")]
pub struct Budgets {
    /// The most disk that uploads under way may take together. One caller gets half [default: all
    /// that is free beyond the reserve]
    #[arg(long, env = "CHANCERY_MAX_SPOOL", value_name = "SIZE", value_parser = size)]
    max_spool: Option<u64>,

    /// Free disk that uploads leave to the database [default: 256MiB, or a quarter of a smaller
    /// disk]
    #[arg(long, env = "CHANCERY_DISK_RESERVE", value_name = "SIZE", value_parser = size)]
    disk_reserve: Option<u64>,

    /// The least that an upload must bring each second
    #[arg(long, env = "CHANCERY_MIN_UPLOAD_RATE", value_name = "SIZE", value_parser = size,
        default_value_t = Limits::DEFAULT.min_upload_rate)]
    min_upload_rate: u64,
}

impl Budgets {
    pub(super) fn limits(&self) -> Limits {
        let Self { max_spool, disk_reserve, min_upload_rate } = *self;
        Limits { max_spool, disk_reserve, min_upload_rate, ..Limits::DEFAULT }
    }
}
