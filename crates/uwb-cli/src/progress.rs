//! One bar for a whole run on a terminal, and a few lines in a log.
//!
//! A thread of its own draws them, so that they also move while a stage has nothing to report.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const TICK: Duration = Duration::from_millis(100);
/// A terminal gets its bar once nothing has been printed for this long.
const BAR_DELAY: Duration = Duration::from_millis(500);
/// A log gets its first line after this long, and then one whenever the run has doubled in length.
const FIRST_LINE: Duration = Duration::from_secs(2);
/// But no later than this after the last.
const LONGEST_SILENCE: Duration = Duration::from_secs(300);
/// The steps of a full bar.
const BAR_STEPS: u64 = 1000;

struct State {
    stage: String,
    done: u64,
    total: u64,
    bar: Option<ProgressBar>,
    last_printed: Instant,
    /// Whether the results are being printed, so that there is nothing more to wait for.
    is_over: bool,
}

impl State {
    /// The stage and how far it is; `None` once it is complete, when other work goes on unreported.
    fn share(&self) -> Option<f64> {
        (self.done < self.total).then(|| self.done as f64 / self.total as f64)
    }

    fn words(&self) -> String {
        self.share().map_or_else(
            || "working".to_owned(),
            |share| format!("{}: {:.0}%", self.stage, (100.0 * share).floor()),
        )
    }

    fn draw_bar(&mut self, started: Instant) {
        let position = self.share().map(|share| (share * BAR_STEPS as f64) as u64);
        let message = self.words();
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{elapsed_precise} {wide_bar} {msg:36!}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(BAR_STEPS).with_style(style).with_elapsed(started.elapsed())
        });
        bar.set_position(position.unwrap_or(bar.position()));
        bar.set_message(message);
    }
}

/// Shows progress on standard error for as long as it lives.
pub(crate) struct Meter {
    state: Arc<Mutex<State>>,
    /// Dropping it ends the drawing thread.
    _alive: Sender<()>,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Meter {
    pub(crate) fn start() -> Self {
        let started = Instant::now();
        let state = State {
            stage: String::new(),
            done: 0,
            total: 0,
            bar: None,
            last_printed: started,
            is_over: false,
        };
        let state = Arc::new(Mutex::new(state));
        let shared = Arc::clone(&state);
        let (alive, ended) = mpsc::channel();
        let draw = move || {
            let on_terminal = io::stderr().is_terminal();
            let mut next_line = FIRST_LINE;
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let mut state = lock(&shared);
                let elapsed = started.elapsed();
                if state.is_over {
                    return;
                } else if on_terminal && state.last_printed.elapsed() > BAR_DELAY {
                    state.draw_bar(started);
                } else if !on_terminal && elapsed > next_line {
                    next_line = elapsed + elapsed.min(LONGEST_SILENCE);
                    let _ = writeln!(io::stderr(), "[{} s] {}", elapsed.as_secs(), state.words());
                }
            }
        };
        // A run that cannot have the thread goes on without a bar.
        let _ = std::thread::Builder::new().spawn(draw);
        Self { state, _alive: alive }
    }

    pub(crate) fn begin(&self, stage: &str, total: u64) {
        let mut state = lock(&self.state);
        stage.clone_into(&mut state.stage);
        state.done = 0;
        state.total = total;
    }

    pub(crate) fn advance(&self, units: u64) {
        let mut state = lock(&self.state);
        state.done = state.done.saturating_add(units);
    }

    /// Takes the bar away for something to be printed. It comes back if the run goes on.
    pub(crate) fn clear(&self) {
        let mut state = lock(&self.state);
        state.last_printed = Instant::now();
        if let Some(bar) = state.bar.take() {
            bar.finish_and_clear();
        }
    }

    /// Takes it away for good.
    pub(crate) fn finish(&self) {
        lock(&self.state).is_over = true;
        self.clear();
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.finish();
    }
}
