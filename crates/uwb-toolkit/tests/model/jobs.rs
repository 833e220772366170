//! What a program can do and the command cannot: stop a job, and look inside an error.

use std::error::Error as _;
use std::sync::atomic::{AtomicU64, Ordering};

use uwb_toolkit::core::render::Band;
use uwb_toolkit::core::{Complex64, Progress, Silent};
use uwb_toolkit::input::{Instrument, Supplied};
use uwb_toolkit::io::{ReadOptions, WaveformReader};
use uwb_toolkit::model::{Domain, Link, Model, Options, Simulation, Transmission};
use uwb_toolkit::{Error, Measurement, ranging};

/// Cancels as soon as any work has been done.
#[derive(Default)]
struct Impatient(AtomicU64);

impl Progress for Impatient {
    fn begin(&self, _stage: &str, _total: u64) {}

    fn advance(&self, units: u64) {
        self.0.fetch_add(units, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed) > 0
    }
}

fn taps() -> (Model, Options) {
    let options = Options::default().with_band(Band::channel(5).unwrap()).with_domain(Domain::Taps);
    (Model::load("4a-cm9").unwrap(), options.with_sample_period_s(2e-9))
}

fn measurement() -> Measurement {
    let (model, options) = taps();
    Simulation::new(&model, &options.with_snr_db(20.0)).unwrap().measurement(0..20, &Silent).unwrap().0
}

#[test]
fn long_jobs_stop_when_asked() {
    let (model, options) = taps();
    let simulation = Simulation::new(&model, &options).unwrap();
    let endless = simulation.run(0..u64::MAX, &Impatient::default(), |_, _| Ok::<(), Error>(()));
    assert!(endless.unwrap_err().about("a run").is_cancelled());

    let sent = WaveformReader::new(vec![Complex64::ONE; 600_000]);
    let mut transmission = Transmission::new(&model, sent, &options, 0, None).unwrap();
    assert!(transmission.receive(&Impatient::default()).unwrap_err().is_cancelled());

    let ranges = ranging::range(measurement(), &Default::default(), &Impatient::default());
    assert!(Error::from(ranges.unwrap_err()).is_cancelled());
}

#[test]
fn a_waveform_in_blocks_is_received_as_it_is_whole() {
    let (model, options) = taps();
    let options = options.with_snr_db(10.0);
    let sent = Vec::from_iter((0..600_000).map(|index| Complex64::cis(f64::from(index).sqrt())));
    let whole = Link::new(&model, &options, 3, None).unwrap().transmit(&sent).unwrap();
    let mut transmission = Transmission::new(&model, WaveformReader::new(sent), &options, 3, None).unwrap();
    let in_blocks = transmission.receive(&Silent).unwrap();
    assert_eq!((in_blocks.len(), transmission.summary().samples), (whole.len(), whole.len()));
    // The transforms are cut at other samples, which moves only their rounding.
    assert!(whole.iter().zip(&in_blocks).all(|(a, b)| (a - b).norm() < 1e-12));
}

#[test]
fn an_error_names_fields_and_leads_to_the_systems_own() {
    let instrument = Instrument::default().with_reference(Supplied::File("missing.s2p".into()));
    let error = instrument.calibrate(measurement(), &ReadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("`reference_variable`") && error.to_string().contains("missing.s2p"));
    let mut sources = std::iter::successors(error.source(), |source| (*source).source());
    let refusal = sources.find_map(|source| source.downcast_ref::<std::io::Error>());
    assert_eq!(refusal.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));

    let idle =
        Instrument::default().with_chip_period_s(1e-9).calibrate(measurement(), &ReadOptions::default());
    assert!(matches!(idle, Err(Error::Usage(text)) if text.contains("`sequence`")));
}

/// For each stage, its units and the steps in which they were reported.
#[derive(Default)]
struct Stages(std::sync::Mutex<Vec<(u64, Vec<u64>)>>);

impl Progress for Stages {
    fn begin(&self, _stage: &str, total: u64) {
        self.0.lock().unwrap().push((total, Vec::new()));
    }

    fn advance(&self, units: u64) {
        self.0.lock().unwrap().last_mut().unwrap().1.push(units);
    }
}

#[test]
fn a_job_of_many_parts_reports_one_stage_that_ends_full() {
    use uwb_toolkit::extract::statistical::{room, taps};
    use uwb_toolkit::{Measurement, analysis, body, model};

    let options = model::Options::default()
        .with_points(200usize)
        .with_snr_db(30.0)
        .with_band(uwb_toolkit::core::render::Band::new(3e9, 4e9).unwrap());
    let preset = model::Model::load("4a-cm3").unwrap();
    let area = Measurement::from(model::Simulation::new(&preset, &options).unwrap().ensemble(0..40).unwrap());
    let sections = analysis::Options::default().with_sections(analysis::Section::ALL.iter().copied());
    let torso = body::Options::default().with_band_hz((2e9, 2.2e9));
    type Job<'a> = &'a dyn Fn(&Stages);
    let jobs: [(&str, Job); 4] = [
        ("analyze", &|stages| drop(analysis::analyze(area.clone(), &sections, stages).unwrap())),
        ("room", &|stages| drop(room(&area, &Default::default(), stages).unwrap())),
        ("taps", &|stages| drop(taps(&area, &Default::default(), stages).unwrap())),
        ("body", &|stages| drop(body::simulate(&torso, stages).unwrap())),
    ];
    for (name, job) in jobs {
        let stages = Stages::default();
        job(&stages);
        let [(total, steps)] = &stages.0.into_inner().unwrap()[..] else {
            panic!("{name} has several stages")
        };
        assert!(steps.iter().sum::<u64>() == *total && steps.len() > 5, "{name}: {steps:?}");
    }
}
