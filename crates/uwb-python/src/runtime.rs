//! Running a job without the GIL, with progress and Ctrl-C.
//!
//! Each job has a thread pool of its own, which ends with it. Rayon's global pool is never started,
//! so a forked child inherits no pool whose threads are gone.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use uwb_toolkit::Error;
use uwb_toolkit::core::Progress;

use crate::errors::exception;
use crate::keywords::Keywords;

/// How often the calling thread looks for Ctrl-C and reports progress.
const POLL: Duration = Duration::from_millis(50);
/// As the command allows.
const MAX_THREADS: usize = 1024;

/// The name of a stage, its units done, and its units in all.
type Stage = (String, u64, u64);

#[derive(Default)]
struct Watch {
    stage: Mutex<Stage>,
    is_cancelled: AtomicBool,
}

impl Watch {
    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs Python's signal handlers, and tells the listener where the job is.
    fn poll(&self, py: Python<'_>, listener: Option<&Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let stage = self.stage().clone();
        listener.filter(|_| stage.2 > 0).map_or(Ok(()), |listener| listener.call1(py, stage).map(drop))
    }
}

impl Progress for Watch {
    fn begin(&self, stage: &str, total: u64) {
        *self.stage() = (stage.to_owned(), 0, total);
    }

    fn advance(&self, units: u64) {
        let (_, done, total) = &mut *self.stage();
        *done = done.saturating_add(units).min(*total);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

/// Takes the keywords `threads` and `progress`, refuses any that are left, and runs the job.
pub(crate) fn run<T: Send>(
    mut keywords: Keywords<'_>,
    job: impl FnOnce(&dyn Progress) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let py = keywords.py();
    let threads = keywords.take::<usize>("threads")?;
    if threads.is_some_and(|count| !(1..=MAX_THREADS).contains(&count)) {
        return Err(PyValueError::new_err(format!("threads: give a whole number from 1 to {MAX_THREADS}")));
    }
    let listener = keywords.take::<Bound<'_, PyAny>>("progress")?.map(Bound::unbind);
    keywords.finish()?;
    let watch = Watch::default();
    let outcome = py.detach(|| {
        let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
        builder.build_scoped(ThreadBuilder::run, |pool| supervise(pool, &watch, listener.as_ref(), job))
    });
    let result = outcome
        .map_err(|error| PyRuntimeError::new_err(format!("no threads could be started: {error}")))??;
    watch.poll(py, listener.as_ref())?;
    Ok(result)
}

/// Waits for the job. An exception from a signal handler or the listener cancels it, and is raised in its place.
fn supervise<T: Send>(
    pool: &ThreadPool,
    watch: &Watch,
    listener: Option<&Py<PyAny>>,
    job: impl FnOnce(&dyn Progress) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(job(watch))));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return result.map_err(exception),
                // The scope raises the job's panic.
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the job panicked"));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            // A daemon thread may outlive the interpreter.
            if let Some(Err(interruption)) = Python::try_attach(|py| watch.poll(py, listener)) {
                watch.is_cancelled.store(true, Ordering::Relaxed);
                return Err(interruption);
            }
        }
    })
}

/// Runs short work on the calling thread, without the GIL.
pub(crate) fn inline<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_none() {
        // A pool of this thread alone, for good: parallel loops then run here, and start no thread.
        std::mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
    }
    py.detach(work)
}
