//! From measured responses to a site.
//!
//! The noise, the spectra, the origin of each response, the fixed echoes and the corners of the profile are
//! read off the measurement. The model is then simulated through that same sounder, and its parameters are
//! moved until some seventy statistics of a response agree in the mean.

mod bench;
mod features;
mod finish;
mod fit;
mod groups;
mod intervals;
mod linear;
mod origin;
mod peaks;
mod record;
mod refine;
mod shape;
mod spectrum;
mod start;
mod unknowns;
mod view;

use uwb_core::matrix::mean;
use uwb_core::{Ensemble, Error, Note, Quantity, check};
pub use uwb_core::{Progress, Silent};

pub use intervals::{Interval, Intervals};

use crate::{Domain, Model, Parameters, Sounder, db_of};
use bench::{Bench, Setting};
use features::{FIRST_PATH, Features, LEVEL};
use fit::{Fit, Sample};
use groups::{Groups, median, variance};
use origin::{Origins, Span};
use peaks::Peaks;
use record::Record;
use shape::Shape;
use spectrum::Spectra;
use unknowns::Unknowns;
use view::Pulse;

const FEWEST_GROUPS: usize = 4;
const FEWEST_POINTS: usize = 32;

/// How much is simulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Enough for the intervals to cover as they claim.
    #[default]
    Intervals,
    /// Enough for the model, in half the time.
    Model,
}

/// What is known of the responses beside their values.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// For each response, a number that it shares with its repeats. If empty, all are independent.
    pub groups: Vec<usize>,
    /// Whether they are a receiver chip's, with its own pulse and no common clock.
    pub is_chip: bool,
    /// The level that a receiver reported for each response ahead of its gain control; otherwise empty.
    pub reported_levels_db: Vec<f64>,
    /// See [`Effort`].
    pub effort: Effort,
    /// The seed of the simulations.
    pub seed: u64,
}

/// A fitted site.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The model, with its sounder.
    pub model: Model,
    /// Its main figures.
    pub intervals: Intervals,
    /// The level of each response.
    pub levels_db: Vec<f64>,
    /// The delay of each one's first path, as it was recorded.
    pub first_paths_s: Vec<f64>,
    /// What was done.
    pub steps: Vec<Note>,
    /// What the figures cannot be trusted for.
    pub warnings: Vec<Note>,
}

/// What is read off a measurement before anything is simulated.
struct Survey {
    bench: Bench,
    unknowns: Unknowns,
    measured: Sample,
    base: Parameters,
    sounder: Sounder,
    exponent: Option<Interval>,
    /// The delay from which the fit counts a time of flight.
    zero_s: f64,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

/// Fits a site to sweeps or impulse responses. Taps that are all real and not negative are magnitudes.
///
/// # Errors
/// Fails for under four independent responses or 32 points, uneven tones, a response that is all zero,
/// no path above the noise, or options of another length than the responses.
pub fn estimate(ensemble: &Ensemble, options: &Options, progress: &dyn Progress) -> Result<Estimate, Error> {
    let count = ensemble.responses().count();
    check::at_least("points", ensemble.responses().points(), FEWEST_POINTS)?;
    for (what, given) in
        [("groups", options.groups.len()), ("reported levels", options.reported_levels_db.len())]
    {
        check::length(what, if given == 0 { count } else { given }, count)?;
    }
    options
        .reported_levels_db
        .iter()
        .try_for_each(|&db| crate::parameters::level("a reported level", db).map(drop))?;
    let groups = Groups::new((0..count).map(|index| options.groups.get(index).copied().unwrap_or(index)));
    check::at_least("independent responses", groups.count(), FEWEST_GROUPS)?;

    let Survey { bench, unknowns, measured, base, mut sounder, exponent, zero_s, mut steps, warnings } =
        Survey::of(ensemble, &groups, options)?;
    let effective = measured.effective(&groups);
    let fit = Fit {
        bench: &bench,
        unknowns: &unknowns,
        groups: &groups,
        measured: &measured,
        effective,
        seed: options.seed,
    };
    let full = fit.converge(base, options.effort, progress)?;
    let chosen = fit.select(&full, options.effort)?;
    let mut p = unknowns.parameters(&chosen.values, &chosen.base);
    let mut intervals = Intervals { frequency_exponent: exponent, ..Intervals::of(&fit, &full, &p)? };

    let offset_db = p.large_scale.level_db - measured.means[LEVEL];
    let mut levels_db = Vec::from_iter(measured.column(LEVEL).map(|db| db + offset_db));
    if !options.reported_levels_db.is_empty() {
        levels_db.clone_from(&options.reported_levels_db);
        let loadings = refine::loadings(&fit, &chosen, &full.linear);
        finish::reported_levels(&mut p, &mut sounder, &mut intervals, &levels_db, &fit, loadings);
    }
    finish::time_of_flight(&mut p, &mut sounder, &mut intervals, zero_s, options.is_chip);
    finish::round(&mut p, &mut sounder, bench.tap_s);
    p.sounder = Some(sounder);
    let message = format!(
        "Matched {} statistics of each response (the energy in bins of delay, entropies and how uneven the taps are) \
         with those of the model, simulated through the same sounder. Information criteria chose its terms.",
        measured.means.len()
    );
    steps.push(Note::new("simulated_fit", message));
    let first_paths_s = measured.column(FIRST_PATH).map(|tap| zero_s + tap * bench.tap_s).collect();
    Ok(Estimate { model: Model::new(p)?, intervals, levels_db, first_paths_s, steps, warnings })
}

impl Survey {
    fn of(ensemble: &Ensemble, groups: &Groups, options: &Options) -> Result<Self, Error> {
        let mut record = Record::new(ensemble)?;
        let spectra = Spectra::of(&record, groups, !options.is_chip)?;
        let (mut base, mut sounder) = start::instrument(&record, &spectra, options.is_chip);
        let pulse = Pulse::new(&base, &sounder, record.window)?;
        let (width, tap_s) = (pulse.width, crate::recorder::tap_s(&base, &sounder));
        check::at_least(
            "pulse widths in a response",
            (record.points() as f64 / width) as usize,
            FEWEST_POINTS / 2,
        )?;
        start::noise(&mut record, &mut sounder, &pulse, groups);
        let range_db = dynamic_range_db(&record)?;

        // A whole record is added to every place, so that an early first path is no negative time of flight.
        let mut origins = Origins::of(&record);
        let span = Span::of(&record, &origins, width);
        let period = record.points() as f64;
        origins.first_paths.iter_mut().chain(&mut origins.common).for_each(|tap| *tap += period);
        let aligned = span.all(&record, &origins);
        let peaks = Peaks::of(&aligned, &pulse, groups);
        let shape = Shape::of(&aligned, &peaks, span.length as f64 - 1.0, width, groups);
        let features = Features::new(&aligned, &peaks, &shape, span, width);

        let middle = median(origins.first_paths.iter().copied());
        // Six median deviations are four standard ones.
        let reach = 6.0 * median(origins.first_paths.iter().map(|tap| (tap - middle).abs())) + width;
        let limits = [middle - reach, middle + reach];
        let responses = aligned.iter().zip(&origins.first_paths);
        let measured = Sample::new(
            responses.map(|(one, tap)| features.observe(one, tap.clamp(limits[0], limits[1]))).collect(),
        );

        let signal = start::signal_share(&aligned);
        base.fixed_echoes = start::fixed_echoes(&peaks, signal, tap_s);
        base.large_scale.level_db = measured.means[LEVEL] - db_of(pulse.energy);
        base.large_scale.level_deviation_db = variance(measured.column(LEVEL)).sqrt().min(40.0);
        let (steps, warnings) = notes(&record, &origins, span.length as f64 * tap_s, range_db, &sounder);
        let window = record.window;
        let setting = Setting {
            parameters: &base,
            sounder: &sounder,
            window,
            pulse: &pulse,
            origins: &origins,
            peaks: &peaks,
            span,
            limits,
        };
        let bench = Bench::new(&setting, features, options.seed)?;
        Ok(Self {
            unknowns: Unknowns::new(
                &peaks,
                shape,
                signal,
                &bench,
                origins.common.unwrap_or(measured.means[FIRST_PATH]),
            ),
            bench,
            zero_s: record.first_delay_s - period * tap_s,
            exponent: spectra.exponent,
            measured,
            base,
            sounder,
            steps,
            warnings,
        })
    }
}

/// The strongest tap of a typical response over its noise.
fn dynamic_range_db(record: &Record) -> Result<f64, Error> {
    let peak_db =
        |(power, noise): (&Vec<f64>, &f64)| db_of(power.iter().copied().fold(0.0, f64::max) / noise);
    let range_db = mean(record.powers.iter().zip(&record.noise).map(peak_db));
    // The strongest of n taps of noise is about ln n times their mean.
    if range_db < db_of((record.points() as f64).ln() + 3.0) {
        let cause = "no path stands above the noise, or the channel fills the whole record: check the input, \
            or measure with a finer frequency step";
        return Err(Error::Unsuitable(cause.to_owned()));
    }
    Ok(range_db)
}

fn notes(
    record: &Record,
    origins: &Origins,
    span_s: f64,
    range_db: f64,
    sounder: &Sounder,
) -> (Vec<Note>, Vec<Note>) {
    let origin =
        if origins.common.is_some() { "one origin that they share" } else { "each one's own first path" };
    let message = format!(
        "Looked at the responses over {} from {origin}, under the window \"{}\". The noise, from the quietest eighth of \
         the taps, is {range_db:.0} dB under the strongest.",
        Quantity(span_s, "s"),
        record.window
    );
    let mut steps = vec![Note::new("span", message)];
    let mut warnings = Vec::new();
    if record.domain == Domain::SweepMagnitudes {
        let message = "Sweeps without phase show only differences of delay. The measured and the model's sweeps were both \
            given minimum phase, and the strongest path is taken for the direct one: the time of flight is unknown, and \
            the K-factor and the delays of echoes hold only if no path comes before it.";
        warnings.push(Note::new("no_phase", message));
    } else if record.domain == Domain::TapMagnitudes {
        let message = "The taps are magnitudes: the pulse's width comes from how alike neighbours are, and phases are drawn.";
        steps.push(Note::new("magnitudes", message));
    }
    if record.domain.has_phase() && !sounder.spectrum_db.is_empty() {
        let message = "The mean spectrum is no power law, so its shape counts as the sounder's. A slope of the antennas \
            across the middle of the band cannot be told from the channel's.";
        steps.push(Note::new("sounder_spectrum", message));
    }
    (steps, warnings)
}
