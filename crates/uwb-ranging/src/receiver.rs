//! A plan for finding the first path in each response of an ensemble.

use std::f64::consts::TAU;

use rayon::prelude::*;
use uwb_core::{Complex64, Error, Grid, ImpulseResponses, Note, Progress, Quantity, Responses, check};

use crate::arrival::{Detector, Trace};
use crate::filter::Filter;
use crate::noise::Blocks;
use crate::survey::{Fit, Known, Survey};
use crate::{Arrivals, Estimator, Pulse, Shape, sight};

/// Fewer taps leave no room for a path and for the noise beside it.
const FEWEST_TAPS: usize = 16;
/// Responses that a thread takes at once.
const BATCH: usize = 256;

/// How paths are sought.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The probability that noise alone passes for a path in one response; 1e-6 unless changed, since
    /// one false path in a thousand would outweigh every other error.
    pub false_alarm: f64,
    /// How far ahead of a path search-back looks for an earlier one; 200 ns unless changed.
    pub search_back_s: f64,
    /// Peaks further under the strongest than this are not taken for paths, whatever the noise; 30 dB
    /// unless changed, since leakage and a preamble's sidelobes lie not far below.
    pub dynamic_range_db: f64,
    /// The pulse's shape; estimated from the responses unless given.
    pub shape: Option<Shape>,
    /// Its bandwidth; estimated unless given.
    pub bandwidth_hz: Option<f64>,
    /// Whether the band is known to lie about the carrier, as that of transformed sweeps does.
    pub is_centred: bool,
    /// The estimators to run; all unless changed.
    pub estimators: Vec<Estimator>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            false_alarm: 1e-6,
            search_back_s: 200e-9,
            dynamic_range_db: 30.0,
            shape: None,
            bandwidth_hz: None,
            is_centred: false,
            estimators: Estimator::ALL.to_vec(),
        }
    }
}

impl Options {
    /// Sets [`false_alarm`](Self::false_alarm).
    #[must_use]
    pub fn with_false_alarm(self, false_alarm: f64) -> Self {
        Self { false_alarm, ..self }
    }

    /// Sets [`search_back_s`](Self::search_back_s).
    #[must_use]
    pub fn with_search_back_s(self, search_back_s: f64) -> Self {
        Self { search_back_s, ..self }
    }

    /// Sets [`dynamic_range_db`](Self::dynamic_range_db).
    #[must_use]
    pub fn with_dynamic_range_db(self, dynamic_range_db: f64) -> Self {
        Self { dynamic_range_db, ..self }
    }

    /// Sets [`shape`](Self::shape).
    #[must_use]
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape: Some(shape), ..self }
    }

    /// Sets [`bandwidth_hz`](Self::bandwidth_hz).
    #[must_use]
    pub fn with_bandwidth_hz(self, bandwidth_hz: f64) -> Self {
        Self { bandwidth_hz: Some(bandwidth_hz), ..self }
    }

    /// Sets [`estimators`](Self::estimators).
    #[must_use]
    pub fn with_estimators(self, estimators: Vec<Estimator>) -> Self {
        Self { estimators, ..self }
    }

    fn validate(&self, delay_s: Grid) -> Result<(), Error> {
        let rate = self.false_alarm;
        check::that("the false-alarm rate", rate, (1e-30..=0.5).contains(&rate), "from 1e-30 to 0.5")?;
        check::positive("the search-back window", self.search_back_s)?;
        let range_db = self.dynamic_range_db;
        check::that(
            "the dynamic range",
            range_db,
            range_db > 0.0 && range_db <= 120.0,
            "above 0 and at most 120 dB",
        )?;
        check::at_least("taps", delay_s.points(), FEWEST_TAPS)?;
        let Some(bandwidth_hz) = self.bandwidth_hz else { return Ok(()) };
        let (least_hz, most_hz) = (4.0 / delay_s.extent(), 1.0 / delay_s.step());
        // The margin lets 500 MHz pass for 499.2 MHz.
        if (least_hz..=1.01 * most_hz).contains(&bandwidth_hz) {
            return Ok(());
        }
        Err(Error::Unsuitable(format!(
            "these taps can hold a pulse of {} to {}, and not one of {}",
            Quantity(least_hz, "Hz"),
            Quantity(most_hz, "Hz"),
            Quantity(bandwidth_hz, "Hz")
        )))
    }
}

/// Finds first paths in responses of one pulse and one delay axis.
///
/// Real taps are taken for baseband, or for magnitudes if none is negative. Each response has its own
/// noise level, so gain control does no harm.
#[derive(Clone, Debug)]
pub struct Receiver {
    delay_s: Grid,
    pulse: Pulse,
    detector: Detector,
    estimators: Vec<Estimator>,
    blocks: Blocks,
    /// What each tap is multiplied by to bring the band onto the carrier; empty if it lies there.
    mixer: Vec<Complex64>,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

impl Receiver {
    /// Learns the colour of the noise, and what the options leave open of the pulse, from up to 256
    /// of these responses.
    ///
    /// # Errors
    /// Fails for an option out of range, and for fewer than 16 taps.
    pub fn new(cir: &ImpulseResponses, options: &Options) -> Result<Self, Error> {
        let delay_s = cir.delay_s();
        options.validate(delay_s)?;
        let survey = Survey::of(cir.responses());
        let width = options.bandwidth_hz.map(|hz| (hz * delay_s.step()).min(1.0));
        let known = Known { shape: options.shape, width, is_centred: options.is_centred };
        let found = survey.pulse(known);
        let assumed =
            Fit { shape: known.shape.unwrap_or(Shape::Ideal), width: width.unwrap_or(1.0), centre: 0.0 };
        let fit = found.unwrap_or(assumed);
        let pulse = Pulse::new(fit.shape, fit.width / delay_s.step())?;
        let filter =
            if survey.is_coherent() { Filter::coherent } else { Filter::incoherent }(fit.shape, fit.width);
        let noise = survey.noise(fit, &filter);
        let blocks = Blocks::new(delay_s.points(), noise.colour.samples_per_tap);
        let turns = (0..delay_s.points()).filter(|_| fit.centre != 0.0);
        let mut receiver = Self {
            delay_s,
            pulse,
            detector: Detector::new(filter, noise, blocks.length, delay_s, options),
            estimators: options.estimators.clone(),
            blocks,
            mixer: turns.map(|tap| Complex64::cis(-TAU * fit.centre * tap as f64)).collect(),
            steps: Vec::new(),
            warnings: Vec::new(),
        };
        receiver.describe(options, fit, found.is_some());
        Ok(receiver)
    }

    fn describe(&mut self, options: &Options, fit: Fit, is_found: bool) {
        let pulse = self.pulse;
        if options.shape.is_some() && options.bandwidth_hz.is_some() {
            self.steps.push(Note::new("pulse", format!("The pulse is {pulse}.")));
        } else if is_found {
            self.steps.push(Note::new("pulse", format!("Estimated the pulse from the responses: {pulse}.")));
        } else {
            let message = format!(
                "No response stands clear enough of its noise to show the pulse, which is taken as {pulse}."
            );
            self.warnings.push(Note::new("pulse_assumed", message));
        }
        if fit.centre != 0.0 {
            let offset = Quantity(fit.centre / self.delay_s.step(), "Hz");
            self.steps.push(Note::new(
                "band_centred",
                format!("The band lies about {offset:.3} in the taps, and was moved to 0."),
            ));
        }
        self.steps.push(if self.detector.filter.is_coherent() {
            Note::new(
                "filter",
                "Sought paths through a filter that gives the pulse the spectrum of a Hann window.",
            )
        } else {
            Note::new("magnitudes", "The taps are magnitudes, so paths were sought in them unfiltered.")
        });
        if !self.detector.filter.is_coherent() && fit.shape == Shape::Ideal {
            let message = "These magnitudes have the long sidelobes of an unwindowed pulse, which hide weak first paths \
                           and, at one tap to a pulse, blur the timing. Give complex taps, or window them first.";
            self.warnings.push(Note::new("unwindowed_magnitudes", message));
        }
        let message = format!(
            "A path has to pass the level that noise reaches in a share {:e} of responses, the sidelobes of later \
             paths, and {} dB under the strongest. Search-back looks {} ahead.",
            options.false_alarm,
            options.dynamic_range_db,
            Quantity(options.search_back_s, "s")
        );
        self.steps.push(Note::new("threshold", message));
    }

    /// The pulse, as it was given or estimated.
    pub fn pulse(&self) -> Pulse {
        self.pulse
    }

    /// What is done to the responses.
    pub fn steps(&self) -> &[Note] {
        &self.steps
    }

    /// What may make the results mislead.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }

    /// The arrivals of each response, on all threads.
    ///
    /// # Errors
    /// Fails unless the responses have the taps that were planned for, and when `progress` cancels.
    pub fn arrivals(&self, responses: &Responses, progress: &dyn Progress) -> Result<Vec<Arrivals>, Error> {
        let taps = check::length("taps", responses.points(), self.delay_s.points())?;
        let mut all = vec![Arrivals::default(); responses.count()];
        let batches = all.par_chunks_mut(BATCH).zip(responses.as_slice().par_chunks(BATCH * taps));
        batches.try_for_each(|(arrivals, rows)| {
            let mut workspace = Workspace::new(self);
            for (arrivals, row) in arrivals.iter_mut().zip(rows.chunks_exact(taps)) {
                *arrivals = workspace.trace(row).arrivals(&self.estimators, self.delay_s);
            }
            progress.advance(arrivals.len() as u64);
            progress.check()
        })?;
        Ok(all)
    }

    /// The share of the responses that have a near twin among the others, as the frames of a static
    /// link do. `arrivals` are those of [`Receiver::arrivals`].
    ///
    /// # Errors
    /// Fails unless the responses have the taps that were planned for, and an arrival each.
    pub fn repeated_share(&self, responses: &Responses, arrivals: &[Arrivals]) -> Result<f64, Error> {
        check::length("taps", responses.points(), self.delay_s.points())?;
        check::length("arrivals", arrivals.len(), responses.count())?;
        let mut workspace = Workspace::new(self);
        let outlines = responses.rows().zip(arrivals).filter_map(|(row, arrivals)| {
            let first = (arrivals.delay_s(Estimator::DEFAULT)? - self.delay_s.start()) / self.delay_s.step();
            Some(sight::outline(&workspace.trace(row), first))
        });
        Ok(sight::repeated_share(&outlines.collect::<Vec<_>>()))
    }
}

/// One thread's buffers.
struct Workspace<'a> {
    receiver: &'a Receiver,
    /// The taps, with the filter's margin of zeros on either side.
    padded: Vec<Complex64>,
    power: Vec<f64>,
    blocks: Blocks,
}

impl<'a> Workspace<'a> {
    fn new(receiver: &'a Receiver) -> Self {
        let taps = receiver.delay_s.points();
        let padded = vec![Complex64::ZERO; taps + 2 * receiver.detector.filter.margin()];
        Self { receiver, padded, power: vec![0.0; taps], blocks: receiver.blocks.clone() }
    }

    fn trace(&mut self, row: &[Complex64]) -> Trace<'_> {
        let Receiver { detector, mixer, .. } = self.receiver;
        let margin = detector.filter.margin();
        let taps = &mut self.padded[margin..][..row.len()];
        taps.copy_from_slice(row);
        taps.iter_mut().zip(mixer).for_each(|(tap, turn)| *tap *= turn);
        detector.filter.power(&self.padded, &mut self.power);
        Trace::new(detector, &self.padded[margin..][..row.len()], &self.power, &mut self.blocks)
    }
}
