//! Running a job without the GIL, while Ctrl-C still works.

use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;

use crate::{Control, Result};

/// [`watch`] for a job with one thread and no progress to show.
pub fn supervise<T: Send>(
    py: Python<'_>,
    job: impl FnOnce(&Control) -> Result<T> + Send,
) -> PyResult<T> {
    watch(py, 1, None, job)
}

/// Run `job`, pausing now and then to run Python's signal handlers and to call
/// `progress(done, total)`. If either raises, the job is cancelled.
pub fn watch<T: Send>(
    py: Python<'_>,
    threads: usize,
    progress: Option<&Bound<'_, PyAny>>,
    job: impl FnOnce(&Control) -> Result<T> + Send,
) -> PyResult<T> {
    let (raised, progress) = (Arc::new(OnceLock::new()), progress.map(|p| p.clone().unbind()));
    let slot = raised.clone();
    let carry_on = move |done_and_total| {
        Python::attach(|py| {
            let report = || progress.iter().try_for_each(|p| p.call1(py, done_and_total).map(drop));
            py.check_signals().and_then(|()| report()).map_err(|error| slot.set(error)).is_ok()
        })
    };
    let result = py.detach(|| job(&Control::watched(threads, carry_on)));
    match raised.get() {
        Some(error) => Err(error.clone_ref(py)),
        None => Ok(result?),
    }
}
