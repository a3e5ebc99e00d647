//! The minimum rate of an upload. A sender starts with some patience, which waiting uses up and
//! each byte earns back. Time that the server spends on its own work does not count.

use std::time::{Duration, Instant};

use super::Limits;
use crate::protocol::{Code, Error, Result};

pub struct Pace {
    /// The longest pause, and so the most that a fast start can save up.
    idle: Duration,
    rate: u64,
    left: Duration,
}

impl Pace {
    pub fn new(idle: Duration) -> Self {
        Self { idle, rate: Limits::in_force().min_upload_rate.max(1), left: idle }
    }

    /// Waits for the sender, for as long as there is patience left.
    pub async fn wait<T>(&mut self, read: impl Future<Output = T>) -> Result<T> {
        let started = Instant::now();
        let read = tokio::time::timeout(self.left, read).await;
        self.left = self.left.saturating_sub(started.elapsed());
        read.map_err(|_| {
            let (rate, idle) = (indicatif::HumanBytes(self.rate), self.idle.as_secs());
            let message = format!(
                "The upload is too slow. It must bring {rate} a second, and never pause for \
                 {idle} s. Send it again."
            );
            Error::new(Code::Timeout, message)
        })
    }

    pub fn arrived(&mut self, bytes: usize) {
        let earned = Duration::from_nanos((bytes as u64).saturating_mul(1_000_000_000) / self.rate);
        self.left = self.idle.min(self.left + earned);
    }
}
