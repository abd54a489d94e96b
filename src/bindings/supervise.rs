//! Running a job without the GIL, while Ctrl-C still works.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;

use crate::{Control, Result};

const POLL: Duration = Duration::from_millis(20);

/// [`watch`] for a job with one thread and no progress to show.
pub fn supervise<T: Send>(
    py: Python<'_>,
    job: impl FnOnce(&Control) -> Result<T> + Send,
) -> PyResult<T> {
    watch(py, 1, None, job)
}

/// Run `job` on another thread. This one wakes now and then to run Python's signal handlers and
/// to call `progress(done, total)`; if either raises, the job is cancelled.
pub fn watch<T: Send>(
    py: Python<'_>,
    threads: usize,
    progress: Option<&Bound<'_, PyAny>>,
    job: impl FnOnce(&Control) -> Result<T> + Send,
) -> PyResult<T> {
    let (control, finished) = (Control::new(threads), AtomicBool::new(false));
    let caller = thread::current();
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, || {
            let result = job(&control);
            finished.store(true, Ordering::Release);
            caller.unpark();
            result
        })?;
        let polled: PyResult<()> = (|| loop {
            py.detach(|| thread::park_timeout(POLL));
            if finished.load(Ordering::Acquire) || worker.is_finished() {
                return Ok(());
            }
            py.check_signals()?;
            if let Some(progress) = progress {
                progress.call1(control.progress())?;
            }
        })();
        control.cancel();
        let result =
            py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        polled?;
        Ok(result?)
    })
}
