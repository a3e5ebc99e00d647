//! Running tasks side by side. One bad file stops nothing; a fault that every file would meet does.

use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use super::{Done, Error, Result};
use crate::protocol::Code;

/// One file can be forbidden for its content. So many, with none signed, mean that the credential
/// is for another key or operation.
const FORBIDDEN_LIMIT: usize = 10;

#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Tally {
    pub signed: usize,
    pub skipped: usize,
    pub failed: usize,
    pub not_tried: usize,
}

/// Does each task with `work`, up to `jobs` at once, and tells `report` of each, one at a time.
pub fn run_batch<'a, T: Sync>(
    tasks: &'a [T],
    jobs: usize,
    work: impl Fn(&T) -> Result<Done> + Sync,
    report: impl FnMut(&'a T, Result<Done>) + Send,
) -> Tally {
    let (queue, ended) = (Mutex::new(tasks.iter()), AtomicBool::new(false));
    let results = Mutex::new((Tally { not_tried: tasks.len(), ..Tally::default() }, 0, report));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let job = || {
        while let Some(task) = next().filter(|_| !ended.load(Ordering::Relaxed)) {
            let result = work(task);
            // Jobs that were under way meet the same fault. It is told once.
            if result.as_ref().is_err_and(|error| error.ends_batch())
                && ended.swap(true, Ordering::Relaxed)
            {
                return;
            }
            let (tally, forbidden, report) =
                &mut *results.lock().unwrap_or_else(PoisonError::into_inner);
            tally.not_tried -= 1;
            match result {
                Ok(Done::Signed) => tally.signed += 1,
                Ok(Done::Skipped) => tally.skipped += 1,
                Err(_) => tally.failed += 1,
            }
            if matches!(&result, Err(Error::Refused(problem)) if problem.is(&[Code::Forbidden])) {
                *forbidden += 1;
                ended.fetch_or(
                    *forbidden >= FORBIDDEN_LIMIT && tally.signed == 0,
                    Ordering::Relaxed,
                );
            }
            report(task, result);
        }
    };
    thread::scope(|scope| {
        for _ in 1..jobs.min(tasks.len()) {
            // With fewer threads than asked for, the batch is only slower.
            let _ = thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner).0
}
