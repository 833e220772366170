//! The trials of a study: batches of clean responses, ranged at each signal-to-noise ratio.

use std::collections::BTreeMap;

use uwb_core::random::{complex_normal, side_stream};
use uwb_core::{Complex64, Error, Grid, ImpulseResponses, Responses, SPEED_OF_LIGHT_M_PER_S, Silent};

use super::{Errors, Estimator, Outcome, Receiver, ReceiverOptions};

/// The side stream of the noise, clear of those that a simulation uses.
const NOISE_STREAM: u64 = 1 << 33;

/// Responses of energy 1, and noise of power 1 for each of their taps.
#[derive(Default)]
pub(super) struct Batch {
    clean: Vec<Complex64>,
    noise: Vec<Complex64>,
    /// The delay of the first ray of each, for a model of rays.
    first_ray_s: Vec<Option<f64>>,
}

impl Batch {
    /// Adds those responses of realisation `index` that have any energy.
    pub(super) fn add(
        &mut self,
        rows: &[Complex64],
        taps: usize,
        first_ray_s: Option<f64>,
        seed: u64,
        index: u64,
    ) {
        let mut rng = side_stream(seed, index, NOISE_STREAM);
        for row in rows.chunks_exact(taps) {
            let size = row.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            if size > 0.0 {
                self.clean.extend(row.iter().map(|tap| tap / size));
                self.noise.extend(row.iter().map(|_| complex_normal(&mut rng)));
                self.first_ray_s.push(first_ray_s);
            }
        }
    }

    pub(super) fn taps(&self) -> usize {
        self.clean.len()
    }

    fn received(&self, snr_db: f64, delay_s: Grid) -> Result<ImpulseResponses, Error> {
        let scale = 10f64.powf(-snr_db / 20.0);
        let values = self.clean.iter().zip(&self.noise).map(|(tap, noise)| tap + noise * scale).collect();
        ImpulseResponses::new(delay_s, None, Responses::new(values, delay_s.points())?)
    }
}

/// What one estimator did at one ratio.
#[derive(Clone, Default)]
struct Tally {
    errors_m: Vec<f64>,
    undetected: usize,
    late: usize,
    early: usize,
}

pub(super) struct Trials<'a> {
    options: ReceiverOptions,
    snr_db: &'a [f64],
    delay_s: Grid,
    /// Without it, errors count from the first path.
    flight_s: Option<f64>,
    /// Planned on the first batch.
    receivers: Option<Receivers>,
    tallies: BTreeMap<Estimator, Vec<Tally>>,
}

struct Receivers {
    for_clean: Receiver,
    for_noisy: Receiver,
}

impl Receivers {
    fn new(batch: &Batch, options: &ReceiverOptions, delay_s: Grid) -> Result<Self, Error> {
        /// The pulse is plain at this ratio, and the noise at its opposite.
        const CLEAR_DB: f64 = 100.0;
        let for_clean = Receiver::new(&batch.received(CLEAR_DB, delay_s)?, options)?;
        let mut known = options.clone();
        known.shape = Some(for_clean.pulse().shape());
        known.bandwidth_hz = Some(for_clean.pulse().bandwidth_hz());
        Ok(Self { for_noisy: Receiver::new(&batch.received(-CLEAR_DB, delay_s)?, &known)?, for_clean })
    }
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        options: ReceiverOptions,
        snr_db: &'a [f64],
        delay_s: Grid,
        flight_s: Option<f64>,
    ) -> Self {
        let tallies =
            options.estimators.iter().map(|&estimator| (estimator, vec![Tally::default(); snr_db.len()]));
        Self { tallies: tallies.collect(), options, snr_db, delay_s, flight_s, receivers: None }
    }

    pub(super) fn run(&mut self, batch: &Batch) -> Result<(), Error> {
        if batch.taps() == 0 {
            return Ok(());
        }
        let receivers = match &mut self.receivers {
            Some(receivers) => receivers,
            unplanned => unplanned.insert(Receivers::new(batch, &self.options, self.delay_s)?),
        };
        let mut first_paths_s = batch.first_ray_s.clone();
        if first_paths_s.contains(&None) {
            let clean = Responses::new(batch.clean.clone(), self.delay_s.points())?;
            let arrivals = receivers.for_clean.arrivals(&clean, &Silent)?;
            first_paths_s = arrivals.iter().map(|arrivals| arrivals.delay_s(Estimator::DEFAULT)).collect();
        }
        let resolution_s = 1.0 / receivers.for_noisy.pulse().bandwidth_hz();
        for (ratio, &snr_db) in self.snr_db.iter().enumerate() {
            let all =
                receivers.for_noisy.arrivals(batch.received(snr_db, self.delay_s)?.responses(), &Silent)?;
            for (arrivals, first_s) in all.iter().zip(&first_paths_s) {
                let Some(first_s) = *first_s else { continue };
                let truth_s = self.flight_s.unwrap_or(first_s);
                for (&estimator, tallies) in &mut self.tallies {
                    let tally = &mut tallies[ratio];
                    let found_s = arrivals.delay_s(estimator);
                    tally
                        .errors_m
                        .push(SPEED_OF_LIGHT_M_PER_S * (found_s.unwrap_or(arrivals.peak_delay_s) - truth_s));
                    match found_s.map(|found_s| found_s - first_s) {
                        None => tally.undetected += 1,
                        Some(lag_s) if lag_s > resolution_s => tally.late += 1,
                        Some(lag_s) if lag_s < -resolution_s => tally.early += 1,
                        Some(_) => {}
                    }
                }
            }
        }
        Ok(())
    }

    pub(super) fn receiver(&self) -> Option<&Receiver> {
        self.receivers.as_ref().map(|receivers| &receivers.for_noisy)
    }

    /// The responses that have been ranged at each ratio.
    pub(super) fn responses(&self) -> usize {
        self.tallies[&Estimator::DEFAULT][0].errors_m.len()
    }

    pub(super) fn outcomes(&self) -> BTreeMap<Estimator, Vec<Outcome>> {
        let outcome = |(tally, &snr_db): (&Tally, &f64)| {
            let share = |count: usize| count as f64 / tally.errors_m.len() as f64;
            Some(Outcome {
                snr_db,
                errors: Errors::of(tally.errors_m.iter().copied())?,
                missed_share: share(tally.undetected + tally.late),
                undetected_share: share(tally.undetected),
                early_share: share(tally.early),
            })
        };
        let outcomes = |tallies: &[Tally]| tallies.iter().zip(self.snr_db).filter_map(outcome).collect();
        self.tallies.iter().map(|(&estimator, tallies)| (estimator, outcomes(tallies))).collect()
    }
}
