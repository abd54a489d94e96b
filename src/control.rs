//! What a caller controls from outside a run: threads, cancellation and progress.

use std::cell::Cell;
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::{Error, Result};

const POLL: Duration = Duration::from_millis(40);

/// A run that ends sooner starts no timer, which would cost more than a short run does. Until then
/// each thread reads the clock at one check in `CHECKS_PER_READING`.
const UNTIMED: Duration = Duration::from_millis(2);
const CHECKS_PER_READING: u32 = 16;

thread_local!(static CHECKS: Cell<u32> = const { Cell::new(0) });

/// Shared between a run and whoever watches it. Nothing here changes a result.
pub struct Control {
    threads: usize,
    /// Whether the run is cancelled, or the watcher is due. It is all that a hot loop reads.
    alert: Arc<AtomicBool>,
    cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
    watcher: Option<Watcher>,
}

/// The caller's own thread does the work and the watching, since handing a short job to another
/// thread can take longer than the job.
struct Watcher {
    thread: ThreadId,
    carry_on: Box<dyn Fn((u64, u64)) -> bool + Send + Sync>,
    began: Instant,
    /// A message has the next alert raised after a while, so a slow watcher never starves the run.
    /// Dropping this stops the thread that raises them.
    timer: OnceLock<Sender<()>>,
}

impl Control {
    pub fn new(threads: usize) -> Self {
        Self {
            threads: threads.max(1),
            alert: Arc::default(),
            cancelled: AtomicBool::new(false),
            done: AtomicU64::new(0),
            total: AtomicU64::new(0),
            watcher: None,
        }
    }

    /// For a run on this thread, which calls `carry_on` with the progress 25 times a second, and
    /// is cancelled if that returns false.
    pub fn watched(
        threads: usize,
        carry_on: impl Fn((u64, u64)) -> bool + Send + Sync + 'static,
    ) -> Self {
        let watcher = Watcher {
            thread: thread::current().id(),
            carry_on: Box::new(carry_on),
            began: Instant::now(),
            timer: OnceLock::new(),
        };
        Self { watcher: Some(watcher), alert: Arc::new(true.into()), ..Self::new(threads) }
    }

    fn start_timer(&self) -> Sender<()> {
        let (alert, (timer, resumed)) = (self.alert.clone(), mpsc::channel());
        alert.store(false, Relaxed);
        thread::spawn(move || {
            while resumed.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                alert.store(true, Relaxed);
                resumed.recv().ok();
            }
        });
        timer
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
        self.alert.store(true, Relaxed);
    }

    /// Every loop that can outlast a few milliseconds calls this.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.alert.load(Relaxed) { self.attend() } else { Ok(()) }
    }

    #[cold]
    fn attend(&self) -> Result<()> {
        if let Some(watcher) = &self.watcher
            && !self.cancelled.load(Relaxed)
        {
            if let Some(timer) = watcher.timer.get() {
                if watcher.thread == thread::current().id() {
                    self.alert.store(false, Relaxed);
                    if !(watcher.carry_on)(self.progress()) {
                        self.cancel();
                    }
                    timer.send(()).ok();
                }
            } else if CHECKS.replace((CHECKS.get() + 1) % CHECKS_PER_READING) == 0
                && watcher.began.elapsed() > UNTIMED
            {
                watcher.timer.get_or_init(|| self.start_timer());
            }
        }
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
        let helpers = self.threads.min(items.len()).saturating_sub(1);
        // Whoever is free takes the next item, so a thread that is slow to start holds nothing up.
        let queue = Mutex::new(items.iter_mut().enumerate());
        let next = || queue.lock().ok()?.next();
        let work = || {
            let mut results = Vec::new();
            while let Some((index, item)) = next() {
                results.push((index, job(item)));
                if results.last().is_some_and(|last| last.1.is_err()) {
                    break;
                }
            }
            results
        };
        let mut results = thread::scope(|scope| {
            let (working, all_done) = mpsc::channel::<()>();
            let spawn = |working| scope.spawn(move || (work(), drop(working)).0);
            let workers: Vec<_> = std::iter::repeat_n(working, helpers).map(spawn).collect();
            let mut results = work();
            while all_done.recv_timeout(POLL / 8) == Err(RecvTimeoutError::Timeout) {
                // This keeps up the watch. The workers see a cancel for themselves.
                self.check().ok();
            }
            for worker in workers {
                results.extend(worker.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            results
        });
        // Items are taken in order, so the first error is the same on any number of threads.
        results.sort_unstable_by_key(|result| result.0);
        results.into_iter().map(|result| result.1).collect()
    }
}

/// `range` in consecutive pieces of at most `size`, between which a loop can check for a cancel.
pub(crate) fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(size).map(move |start| start..end.min(start + size))
}
