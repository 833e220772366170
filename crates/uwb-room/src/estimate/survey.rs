//! What is read off the measurement itself: the sounder, the origins, the peaks and the profile's corners.

use uwb_core::matrix::mean;
use uwb_core::{Ensemble, Error, Note, Quantity, check};

use super::bench::{Bench, Setting};
use super::features::{FIRST_PATH, Features, LEVEL};
use super::fit::Sample;
use super::groups::{Groups, median, variance};
use super::origin::{Origins, Span};
use super::peaks::Peaks;
use super::record::Record;
use super::shape::Shape;
use super::spectrum::Spectra;
use super::unknowns::Unknowns;
use super::view::Pulse;
use super::{FEWEST_POINTS, Interval, Options, start};
use crate::{Domain, Parameters, Sounder, db_of};

pub(super) struct Survey {
    pub(super) bench: Bench,
    pub(super) unknowns: Unknowns,
    pub(super) measured: Sample,
    pub(super) base: Parameters,
    pub(super) sounder: Sounder,
    pub(super) exponent: Option<Interval>,
    /// The delay from which the fit counts a time of flight.
    pub(super) zero_s: f64,
    pub(super) steps: Vec<Note>,
    pub(super) warnings: Vec<Note>,
}

impl Survey {
    pub(super) fn of(ensemble: &Ensemble, groups: &Groups, options: &Options) -> Result<Self, Error> {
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
        let span = Span::of(&record, &origins, width, options.is_chip);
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
        let (steps, mut warnings) = notes(&record, &origins, span.length as f64 * tap_s, range_db, &sounder);
        warnings.extend(tail_warning(shape.tail_over_noise_db));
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

fn tail_warning(over_noise_db: f64) -> Option<Note> {
    /// Under this, less than one decay time of the tail is clear of the noise.
    const LEAST_DB: f64 = 10.0;
    let message = format!(
        "The multipath's tail begins at {over_noise_db:+.0} dB against the noise, which hides its later part: the \
         reverberation time is that of the early decay, and weak echoes count as dense."
    );
    (over_noise_db < LEAST_DB).then(|| Note::new("noise_limited", message))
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
