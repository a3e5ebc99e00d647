//! Spreading independent pieces of work over the machine's cores.

use std::{num::NonZero, panic, thread};

const MOST_THREADS: usize = 8;

/// Like `Iterator::map`, and in the same order.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    let shares = items.chunks(items.len().div_ceil(threads).max(1));
    thread::scope(|scope| {
        let running: Vec<_> = shares
            .map(|share| scope.spawn(|| share.iter().map(&work).collect::<Vec<_>>()))
            .collect();
        let results = running.into_iter().map(|thread| thread.join());
        results
            .flat_map(|share| share.unwrap_or_else(|cause| panic::resume_unwind(cause)))
            .collect()
    })
}
