//! A short memory of costly results, so that a batch pays for Argon2 and for loading its key once.
//! An entry is found only by the secret that produced it, so it lets nobody skip a check.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use super::Material;
use crate::protocol::Result;

const LIFETIME: Duration = Duration::from_secs(60);
const CAPACITY: usize = 4096;

pub struct Recent<T> {
    pepper: Material,
    entries: Mutex<HashMap<Tag, (Instant, T)>>,
}

#[derive(Eq, Hash, PartialEq)]
pub struct Tag([u8; 32]);

impl<T: Clone> Recent<T> {
    pub fn new() -> Result<Self> {
        Ok(Self { pepper: Material::random()?, entries: Mutex::default() })
    }

    /// Names an entry by everything that went into it.
    pub fn tag(&self, inputs: &[&[u8]]) -> Result<Tag> {
        Ok(Tag(*self.pepper.derive(inputs)?.expose()))
    }

    pub fn get(&self, tag: &Tag) -> Option<T> {
        let entries = self.entries();
        entries
            .get(tag)
            .filter(|(made, _)| made.elapsed() < LIFETIME)
            .map(|(_, value)| value.clone())
    }

    pub fn keep(&self, tag: Tag, value: T) {
        let mut entries = self.entries();
        if entries.len() < CAPACITY {
            entries.insert(tag, (Instant::now(), value));
        }
    }

    pub fn forget_old(&self) {
        self.entries().retain(|_, (made, _)| made.elapsed() < LIFETIME);
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<Tag, (Instant, T)>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
