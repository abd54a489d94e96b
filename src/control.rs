//! What a caller controls from outside a run: threads, cancellation and progress.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// Shared between a run and whoever watches it. Nothing here changes a result.
#[derive(Debug)]
pub struct Control {
    threads: usize,
    cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
}

impl Control {
    pub fn new(threads: usize) -> Self {
        Self {
            threads: threads.max(1),
            cancelled: AtomicBool::new(false),
            done: AtomicU64::new(0),
            total: AtomicU64::new(0),
        }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Every loop that can outlast a few milliseconds calls this.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Units of work done, and expected in all.
    pub fn progress(&self) -> (u64, u64) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }

    pub(crate) fn expect(&self, work: usize) {
        self.total.fetch_add(work as u64, Relaxed);
    }

    pub(crate) fn advance(&self, work: usize) {
        self.done.fetch_add(work as u64, Relaxed);
    }

    /// Apply `job` to every item, on as many threads as allowed, and keep the order.
    ///
    /// Threads are scoped, not pooled, so that a process that forks inherits no dead pool.
    pub(crate) fn map<T: Send, R: Send>(
        &self,
        items: &mut [T],
        job: impl Fn(&mut T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let work = |share: &mut [T]| share.iter_mut().map(&job).collect::<Result<Vec<R>>>();
        let mut shares = items.chunks_mut(items.len().div_ceil(self.threads).max(1));
        let own = shares.next().unwrap_or_default();
        std::thread::scope(|scope| {
            let workers: Vec<_> = shares.map(|share| scope.spawn(|| work(share))).collect();
            let mut results = work(own)?;
            for worker in workers {
                let share = worker.join();
                results.extend(share.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok(results)
        })
    }
}

/// `range` in consecutive pieces of at most `size`, between which a loop can check for a cancel.
pub(crate) fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start + size))
}
