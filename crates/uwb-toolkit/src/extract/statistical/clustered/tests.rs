use std::sync::Mutex;

use uwb_core::Silent;
use uwb_sv::Parameters;

use super::*;
use crate::model::{Options, Simulation};

/// Keeps what it is told, and cancels from some percentage on.
struct Listener {
    stages: Mutex<Vec<u64>>,
    steps: Mutex<Vec<u64>>,
    cancels_at: u64,
}

impl Listener {
    fn new(cancels_at: u64) -> Self {
        Self { stages: Mutex::default(), steps: Mutex::default(), cancels_at }
    }

    fn done(&self) -> u64 {
        self.steps.lock().unwrap().iter().sum()
    }
}

impl Progress for Listener {
    fn begin(&self, _: &str, total: u64) {
        self.stages.lock().unwrap().push(total);
    }

    fn advance(&self, units: u64) {
        self.steps.lock().unwrap().push(units);
    }

    fn is_cancelled(&self) -> bool {
        self.done() >= self.cancels_at
    }
}

fn sweeps() -> Measurement {
    let multipath = uwb_sv::Model::new(Parameters::classic(5e7, 5e8, 8e-9, 2e-9)).unwrap();
    let model = Model::saleh_valenzuela(multipath, Band::new(3e9, 4e9).unwrap());
    let options = Options { distance_m: Some(6.0), snr_db: Some(35.0), ..Options::default() };
    Simulation::new(&model, &options).unwrap().ensemble(0..40).unwrap().into()
}

#[test]
fn progress_is_one_stage_in_small_steps() {
    let listener = Listener::new(u64::MAX);
    sv(&sweeps(), &SvOptions::default(), &listener).unwrap();
    assert_eq!(*listener.stages.lock().unwrap(), [100]);
    assert_eq!(listener.done(), 100);
    assert!(listener.steps.lock().unwrap().iter().all(|&step| step <= 10));
}

#[test]
fn a_cancelled_extraction_stops_where_it_is() {
    for percent in [0, 10, 50] {
        let listener = Listener::new(percent);
        assert!(sv(&sweeps(), &SvOptions::default(), &listener).unwrap_err().is_cancelled());
        assert!(listener.done() < percent + 5);
    }
}

#[test]
fn options_that_contradict_each_other_are_refused_by_their_names() {
    let refusal = |options: SvOptions| sv(&sweeps(), &options, &Silent).unwrap_err().to_string();
    assert!(refusal(SvOptions::default().with_threshold_db(20.0)).contains("`threshold_db`"));
    let both = SvOptions::default().with_cluster_table("starts.csv").with_cluster_starts_s(Vec::new());
    assert!(refusal(both).contains("not both"));
    assert_eq!("procedure".parse(), Ok(Method::Procedure));
    assert!("peaks".parse::<Method>().is_err());
}
