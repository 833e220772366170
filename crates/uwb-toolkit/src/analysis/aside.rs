//! The progress of a job that runs beside another, which has the listener until it ends.

use std::sync::{Mutex, MutexGuard, PoisonError};

use uwb_core::Progress;

pub(super) struct Aside<'a> {
    listener: &'a dyn Progress,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_heard: bool,
    /// The name of the present stage, its units, and those that are done.
    stage: Option<(String, u64, u64)>,
}

impl<'a> Aside<'a> {
    pub(super) fn of(listener: &'a dyn Progress) -> Self {
        Self { listener, state: Mutex::default() }
    }

    /// The other job has ended: the listener learns where this one is, and hears the rest.
    pub(super) fn take_over(&self) {
        let mut state = self.state();
        state.is_heard = true;
        if let Some((stage, total, done)) = state.stage.take().filter(|(_, total, done)| done < total) {
            self.listener.begin(&stage, total);
            self.listener.advance(done);
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Aside<'_> {
    fn begin(&self, stage: &str, total: u64) {
        let mut state = self.state();
        if state.is_heard {
            self.listener.begin(stage, total);
        } else {
            state.stage = Some((stage.to_owned(), total, 0));
        }
    }

    fn advance(&self, units: u64) {
        match &mut *self.state() {
            State { is_heard: true, .. } => self.listener.advance(units),
            State { stage: Some((_, _, done)), .. } => *done += units,
            State { stage: None, .. } => {}
        }
    }

    fn is_cancelled(&self) -> bool {
        self.listener.is_cancelled()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Log(Mutex<Vec<String>>);

    impl Progress for Log {
        fn begin(&self, stage: &str, total: u64) {
            self.0.lock().unwrap().push(format!("{stage} of {total}"));
        }

        fn advance(&self, units: u64) {
            self.0.lock().unwrap().push(format!("+{units}"));
        }
    }

    #[test]
    fn the_listener_hears_of_the_stage_that_is_under_way_and_of_no_finished_one() {
        let log = Log(Mutex::default());
        let aside = Aside::of(&log);
        aside.begin("fits", 5);
        aside.advance(5);
        aside.begin("capacity", 9);
        aside.advance(2);
        aside.advance(3);
        assert!(log.0.lock().unwrap().is_empty());
        aside.take_over();
        aside.advance(4);
        assert_eq!(*log.0.lock().unwrap(), ["capacity of 9", "+5", "+4"]);
    }
}
