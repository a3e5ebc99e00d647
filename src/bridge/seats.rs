//! Counts what each client or address has open, so that none can take all the room.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, Weak},
};

use crate::protocol::wire::{Refusal, status};

const SEATS_EACH: usize = 256;

#[derive(Default)]
pub struct Seats(Mutex<HashMap<String, Weak<()>>>);

/// Free again when dropped.
pub type Seat = Arc<()>;

impl Seats {
    pub fn take(&self, client: &str) -> Result<Seat, Refusal> {
        let mut seats = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        seats.retain(|_, taken| taken.strong_count() > 0);
        let taken = seats.entry(client.to_owned()).or_default();
        if taken.strong_count() >= SEATS_EACH {
            let message = format!("{client} has {SEATS_EACH} requests open; wait for one to end");
            return Err(Refusal::new(status::UNKNOWN_ERROR, message));
        }
        let seat = taken.upgrade().unwrap_or_default();
        *taken = Arc::downgrade(&seat);
        Ok(seat)
    }
}
