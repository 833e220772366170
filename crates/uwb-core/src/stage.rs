//! One steady stage of progress, out of jobs that each report their own.

use std::sync::{Mutex, MutexGuard, PoisonError};

use uwb_core::Progress;

/// The units of the whole stage.
const PERCENT: u64 = 100;

pub(super) struct Stage<'a> {
    listener: &'a dyn Progress,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    reported: u64,
    /// Where the present job ends, and the share of the way there that each of its stages covers.
    job_end: u64,
    share: f64,
    /// Where the job's present stage has come to, where it ends, and how far one of its units goes.
    position: f64,
    stage_end: f64,
    step: f64,
}

impl<'a> Stage<'a> {
    pub(super) fn begin(listener: &'a dyn Progress, name: &str) -> Self {
        listener.begin(name, PERCENT);
        Self { listener, state: Mutex::default() }
    }

    /// The listener for a job of one stage, which ends at `percent`.
    pub(super) fn until(&self, percent: u64) -> &dyn Progress {
        self.next_job(percent, 1.0)
    }

    /// The same for a job of any number of stages, each of which goes half of the way that is left.
    pub(super) fn towards(&self, percent: u64) -> &dyn Progress {
        self.next_job(percent, 0.5)
    }

    pub(super) fn finish(self) {
        self.report(&mut self.state(), PERCENT);
    }

    fn next_job(&self, job_end: u64, share: f64) -> &dyn Progress {
        let mut state = self.state();
        let done = state.job_end;
        self.report(&mut state, done);
        *state =
            State { reported: state.reported, job_end, share, position: done as f64, ..State::default() };
        self
    }

    fn report(&self, state: &mut State, percent: u64) {
        if percent > state.reported {
            self.listener.advance(percent - state.reported);
            state.reported = percent;
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Stage<'_> {
    fn begin(&self, _stage: &str, total: u64) {
        let mut state = self.state();
        let way = state.share * (state.job_end as f64 - state.position);
        state.stage_end = state.position + way;
        state.step = way / total.max(1) as f64;
    }

    fn advance(&self, units: u64) {
        let mut state = self.state();
        state.position =
            (state.position + state.step * units as f64).min(state.stage_end.max(state.position));
        let percent = state.position as u64;
        self.report(&mut state, percent);
    }

    fn is_cancelled(&self) -> bool {
        self.listener.is_cancelled()
    }
}
