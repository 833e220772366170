//! One steady stage of progress, out of jobs that each report their own.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::Progress;

/// The units of the whole stage.
const PERCENT: u64 = 100;

/// It counts in percent, and never goes back.
pub struct Stage<'a> {
    listener: &'a dyn Progress,
    name: &'a str,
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
    /// Begins the one stage that `listener` hears of.
    pub fn begin(listener: &'a dyn Progress, name: &'a str) -> Self {
        listener.begin(name, PERCENT);
        Self { listener, name, state: Mutex::default() }
    }

    /// The listener for a job of one stage, which ends at `percent`.
    pub fn until(&self, percent: u64) -> &dyn Progress {
        self.next_job(percent, 1.0)
    }

    /// The same for a job of any number of stages, each of which goes half of the way that is left.
    pub fn towards(&self, percent: u64) -> &dyn Progress {
        self.next_job(percent, 0.5)
    }

    /// The listener for job `index` of `count` alike ones, each of one stage.
    pub fn part(&self, index: usize, count: usize) -> &dyn Progress {
        self.until((index as u64 + 1) * PERCENT / count.max(1) as u64)
    }

    /// Goes on where it was, after the listener may have heard of another stage.
    pub fn resume(&self) {
        self.listener.begin(self.name, PERCENT);
        self.listener.advance(self.state().reported);
    }

    /// Reports what is left.
    pub fn finish(self) {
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
