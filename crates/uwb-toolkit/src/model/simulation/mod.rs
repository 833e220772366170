//! Planning a simulation: the axis, the scaling and the noise.

mod generator;
mod layout;
mod link;
mod options;
mod output;
mod pilot;
mod run;
#[cfg(test)]
mod tests;
mod transmission;
mod worker;

use std::sync::OnceLock;

pub use generator::Generator;
use layout::Layout;
pub use link::Link;
pub use options::{Axis, Domain, Normalization, Options};
pub use output::indices;
use pilot::Estimate;
pub use run::{Realization, Summary};
pub use transmission::{Received, Transmission};
use uwb_core::render::{Pulse, Sampling, Signal};
use uwb_core::{Error, Note, Quantity, Ray, check};
use uwb_io::{Label, Labels, Provenance};

use super::Model;
use super::kind::{PathGain, Source};

/// The seed of the realisations that size the delay window and measure the expected energy.
const PILOT_SEED: u64 = u64::from_be_bytes(*b"pilotrun");

/// The most values in one realisation.
const MAX_VALUES: usize = 1 << 26;

/// The side streams of a realisation. Kinds keep to small numbers for their own.
mod purpose {
    pub(super) const NOISE: u64 = 1 << 32;
    pub(super) const SHADOWING: u64 = NOISE + 1;
    pub(super) const DOPPLER: u64 = NOISE + 2;
}

/// A model with checked [`Options`], ready to run.
///
/// Realisation `i` depends on the seed and `i` alone: not on the thread count, nor on which others
/// are drawn.
#[derive(Clone, Debug)]
pub struct Simulation {
    model: Model,
    /// Before it was moved to the options' distance.
    as_given: Model,
    /// Kept, since a large model takes longer to write out than to draw from.
    recorded: OnceLock<Provenance>,
    options: Options,
    layout: Layout,
    normalization: Normalization,
    /// What [`Normalization::Ensemble`] divides by.
    expected_energy: f64,
    flight_s: f64,
    path_gain: Option<PathGain>,
    /// κ, with the antenna's share, and f₀.
    frequency_law: (f64, f64),
    /// For each value.
    noise_power: f64,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

impl Simulation {
    /// Fills in what the options leave to the model.
    ///
    /// # Errors
    /// Fails for an option that is out of range, contradicts another or does not suit the model.
    pub fn new(model: &Model, options: &Options) -> Result<Self, Error> {
        let as_given = model.clone();
        let model = &model.at_distance(options.distance_m)?;
        let layout = Layout::choose(&*model.kind, options)?;
        let mut simulation = Self {
            model: model.clone(),
            as_given,
            recorded: OnceLock::new(),
            options: options.clone(),
            warnings: model.kind.warnings(layout.band(), options.distance_m),
            layout,
            normalization: options.normalization.unwrap_or(model.normalization),
            expected_energy: 1.0,
            flight_s: layout::flight_s(options),
            path_gain: None,
            frequency_law: (0.0, 1.0),
            noise_power: 0.0,
            steps: Vec::new(),
        };
        let values = simulation.axis().points() as f64 * simulation.responses_per_realization() as f64;
        check::at_most("values in one realisation", values, MAX_VALUES)?;
        simulation.plan_distance()?;
        if options.as_measured {
            simulation.normalization = Normalization::None;
            simulation.steps.push(Note::new(
                "as_measured",
                "Recorded through the model's sounder, with its spectrum and noise.",
            ));
            return Ok(simulation);
        }
        simulation.plan_frequency_law()?;
        simulation.plan_analyser()?;
        if let Layout::Taps(sampling) = simulation.layout.clone() {
            simulation.note_sampling(&sampling);
        }
        // What cannot be rendered is refused now, before any output is opened.
        worker::Worker::new(&simulation)?;
        simulation.plan_normalization()?;
        simulation.plan_noise()?;
        Ok(simulation)
    }

    /// Where the values lie.
    pub fn axis(&self) -> Axis {
        self.layout.axis()
    }

    /// What may make every run misleading. A run's [`Summary`] adds what its own realisations show.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }

    /// False for the records of a sounder that keeps magnitudes only.
    pub fn has_phase(&self) -> bool {
        !matches!(&self.layout, Layout::Recorded(recorder) if !recorder.sounder().domain.has_phase())
    }

    /// The rows that one realisation gives: 1, or for example the positions along a rail.
    pub fn responses_per_realization(&self) -> usize {
        match self.model.kind.source() {
            Source::Sweeps(kind) => kind.responses_per_realization(),
            _ => 1,
        }
    }

    /// Named values that tell those rows apart, one for each row of a realisation.
    pub fn labels(&self) -> Vec<(&'static str, Vec<f64>)> {
        match self.model.kind.source() {
            Source::Sweeps(kind) => kind.labels(),
            _ => Vec::new(),
        }
    }

    /// What is true of each of `responses` responses, to be stored beside them: `distance_m`, if one was given.
    pub fn truth(&self, responses: usize) -> Labels {
        let mut labels = Labels::default();
        if let Some(distance_m) = self.options.distance_m {
            labels.insert("distance_m", Label::Numbers(vec![distance_m; responses]));
        }
        labels
    }

    /// The mean power of a value in a response of unit energy.
    fn power_per_energy(&self) -> f64 {
        match self.axis() {
            Axis::Taps { delay_s, .. } => 1.0 / delay_s.points() as f64,
            _ => 1.0,
        }
    }

    fn plan_distance(&mut self) -> Result<(), Error> {
        let Source::Rays(kind) = self.model.kind.source() else { return Ok(()) };
        self.frequency_law = kind.frequency_law();
        let Some(distance_m) = self.options.distance_m else { return Ok(()) };
        self.steps.push(Note::new("time_of_flight", format!("Delayed by {}.", Quantity(self.flight_s, "s"))));
        if let Some(law) = self.model.kind.site().and_then(|site| site.parameters().path_loss) {
            let message = format!(
                "Path gain {:.2} dB, with {} dB of shadowing.",
                law.level_db(distance_m),
                law.shadowing_db
            );
            self.steps.push(Note::new("path_gain", message));
            return Ok(());
        }
        self.path_gain = kind.path_gain(distance_m)?;
        let Some(gain) = self.path_gain else {
            let message = "This model has no path gain, so the distance only delays it.";
            self.warnings.push(Note::new("no_path_gain", message));
            return Ok(());
        };
        check::that(
            "the path gain at this distance",
            gain.median_db,
            gain.median_db.abs() <= 1e3,
            "within ±1000 dB",
        )?;
        self.frequency_law.0 += gain.antenna_exponent;
        let message =
            format!("Path gain {:.2} dB, with {} dB of shadowing.", gain.median_db, gain.shadowing_db);
        self.steps.push(Note::new("path_gain", message));
        Ok(())
    }

    fn plan_frequency_law(&mut self) -> Result<(), Error> {
        let (exponent, reference_hz) = self.frequency_law;
        if exponent == 0.0 {
            return Ok(());
        }
        let reference = Quantity(reference_hz, "Hz");
        let law = format!("(f / {reference})^{}", (-exponent * 1e9).round() / 1e9);
        let mut message = format!("Amplitudes go as {law}.");
        match &mut self.layout {
            Layout::Taps(sampling) => {
                (sampling.frequency_exponent, sampling.reference_hz) = self.frequency_law
            }
            Layout::Tones(tones_hz) => {
                check::positive("the first tone, for a gain that depends on frequency,", tones_hz.start())?;
            }
            _ => message = format!("Gains are those at {reference}; elsewhere multiply them by {law}."),
        }
        self.steps.push(Note::new("frequency_dependence", message));
        Ok(())
    }

    fn plan_analyser(&mut self) -> Result<(), Error> {
        let (Some(analyser), Axis::Tones(tones_hz)) = (self.options.analyser, self.axis()) else {
            return Ok(());
        };
        let window_s = 1.0 / tones_hz.step();
        let gain = analyser.path_gain(window_s);
        let effect = format!("a path at {} by {gain:.6}", Quantity(window_s, "s"));
        let message = match self.model.kind.source() {
            Source::Sweeps(_) if (gain - 1.0).abs() > 1e-3 => {
                return Err(Error::Unsuitable(format!(
                    "this analyser multiplies {effect}, and smoothing needs a model of rays or taps: narrow its IF bandwidth"
                )));
            }
            Source::Sweeps(_) => format!("The analyser's smoothing is left out: it would multiply {effect}."),
            _ => format!("Smoothed by the analyser, which multiplies {effect}."),
        };
        self.steps.push(Note::new("analyser_smoothing", message));
        Ok(())
    }

    fn note_sampling(&mut self, sampling: &Sampling) {
        let band = sampling.band;
        let pulse = match sampling.pulse {
            Pulse::Ideal => format!("an ideal pulse over {band}"),
            Pulse::RootRaisedCosine { roll_off } => {
                format!("a root-raised cosine of roll-off {roll_off} over {band}")
            }
            Pulse::Gaussian => format!("a Gaussian pulse over {band}"),
            _ => "the given pulse".to_owned(),
        };
        let signal = if sampling.signal == Signal::Passband { "real passband" } else { "complex baseband" };
        self.steps.push(Note::new("pulse", format!("Sampled as {signal} taps, through {pulse}.")));
        let longest_s = 1.0 / layout::needed_rate_hz(band, &self.options);
        // The margin lets a period pass that was typed with three digits.
        if sampling.delay_s.step() > 1.005 * longest_s {
            let message = format!(
                "The pulse aliases: it needs a sample period of at most {}.",
                Quantity(longest_s, "s")
            );
            self.warnings.push(Note::new("aliased_pulse", message));
        }
    }

    fn plan_normalization(&mut self) -> Result<(), Error> {
        let when = if self.path_gain.is_some() { " before the path gain" } else { "" };
        let message = match self.normalization {
            Normalization::None => return Ok(()),
            Normalization::Realization => format!("Scaled each realisation to energy 1{when}."),
            Normalization::Ensemble => {
                let estimate = match self.model.kind.source() {
                    Source::Rays(kind) if self.path_gain.is_some() => pilot::ray_energy(kind)?,
                    _ => pilot::rendered_energy(self)?,
                };
                self.expected_energy = self.accept(estimate)?;
                let error = if estimate.error > 1e-4 {
                    format!(" ± {:.1}%", 100.0 * estimate.error)
                } else {
                    String::new()
                };
                format!("Divided by the model's expected energy{when}, {:.4e}{error}.", estimate.value)
            }
        };
        self.steps.push(Note::new("normalization", message));
        Ok(())
    }

    fn plan_noise(&mut self) -> Result<(), Error> {
        if let Some(snr_db) = self.options.snr_db {
            let is_unit = self.path_gain.is_none() && self.normalization != Normalization::None;
            let energy = if is_unit { 1.0 } else { self.accept(pilot::rendered_energy(self)?)? };
            self.noise_power = energy * self.power_per_energy() * 10f64.powf(-snr_db / 10.0);
            let message = format!(
                "Added noise of power {:.4e} on each value, for an SNR of {snr_db} dB.",
                self.noise_power
            );
            self.steps.push(Note::new("noise", message));
        }
        if let (Some(analyser), Some(db)) = (self.options.analyser, self.options.analyser_noise_db_per_hz) {
            let power = analyser.noise_power(10f64.powf(db / 10.0));
            self.noise_power += power;
            let message = format!("Added the analyser's noise, {:.2} dB on each tone.", 10.0 * power.log10());
            self.steps.push(Note::new("analyser_noise", message));
        }
        Ok(())
    }

    /// The value of an estimate of energy, with a warning if it is a rough one.
    fn accept(&mut self, estimate: Estimate) -> Result<f64, Error> {
        check::positive("the model's expected energy on this axis", estimate.value)?;
        if estimate.error > 0.03 {
            let message = format!(
                "The model's expected energy, which sets the scale or the noise, is known only to {:.0}%.",
                100.0 * estimate.error
            );
            self.warnings.push(Note::new("rough_expected_energy", message));
        }
        Ok(estimate.value)
    }
}

fn energy(rays: &[Ray]) -> f64 {
    rays.iter().map(|ray| ray.gain.norm_sqr()).sum()
}
