//! From the fit's parameters to those of a model file.

use uwb_core::matrix::covariance;

use super::features::{DECAY, K_FACTOR};
use super::fit::Fit;
use super::refine::{consistent, correlation};
use super::{Interval, Intervals};
use crate::{Domain, Parameters, Sounder};

/// The fit counts the time of flight from `zero_s`. Moves what is the instrument's doing to the sounder.
pub(super) fn time_of_flight(
    p: &mut Parameters,
    sounder: &mut Sounder,
    intervals: &mut Intervals,
    zero_s: f64,
    is_triggered: bool,
) {
    let large = &mut p.large_scale;
    let recorded_s = large.time_of_flight_s + zero_s;
    if is_triggered || sounder.domain == Domain::SweepMagnitudes {
        sounder.trigger_s = is_triggered.then_some([recorded_s, large.time_of_flight_deviation_s]);
        large.time_of_flight_s = 0.0;
        large.time_of_flight_deviation_s = 0.0;
        large.correlations.level_time_of_flight = 0.0;
        large.correlations.k_factor_time_of_flight = 0.0;
        large.correlations.decay_time_of_flight = 0.0;
        intervals.time_of_flight_s = None;
    } else {
        large.time_of_flight_s = recorded_s.max(0.0);
        sounder.delay_offset_s = recorded_s.min(0.0);
        intervals.time_of_flight_s = intervals.time_of_flight_s.map(|s| s.map(|s| (s + zero_s).max(0.0)));
    }
    large.correlations = consistent(large.correlations.named().map(|(_, value)| value));
}

/// The level that was fitted is the gain control's, and the channel's is the reported one.
pub(super) fn reported_levels(
    p: &mut Parameters,
    sounder: &mut Sounder,
    intervals: &mut Intervals,
    levels_db: &[f64],
    fit: &Fit<'_>,
    loadings: [f64; 4],
) {
    let large = &mut p.large_scale;
    sounder.gain_control_db = Some([large.level_db, large.level_deviation_db]);
    [intervals.level_db, intervals.level_deviation_db] = Interval::of_sample(levels_db, fit.groups);
    large.level_db = intervals.level_db.value;
    large.level_deviation_db = intervals.level_deviation_db.value;
    let with = |index: usize| {
        let pairs = Vec::from_iter(fit.measured.column(index).zip(levels_db).map(|(own, &db)| vec![own, db]));
        let moments = covariance([&pairs[..]]);
        correlation(
            moments[0][1],
            loadings[index] * large.level_deviation_db,
            moments[0][0] * moments[1][1],
            fit,
        )
    };
    [large.correlations.level_k_factor, large.correlations.level_decay] = [K_FACTOR, DECAY].map(with);
    large.correlations.level_time_of_flight = 0.0;
}

/// To so many significant digits.
pub(super) fn digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn hundredths(value: f64) -> f64 {
    (100.0 * value).round() / 100.0 + 0.0
}

/// Keeps the digits that a measurement can determine, for a file that people read. Delays keep a
/// hundredth of a tap.
pub(super) fn round(p: &mut Parameters, sounder: &mut Sounder, tap_s: f64) {
    let quantum_s = 10f64.powf((0.01 * tap_s).log10().floor());
    let delay = |delay_s: f64| digits((delay_s / quantum_s).round() * quantum_s, 12) + 0.0;
    let large = &mut p.large_scale;
    let decibels = [&mut large.level_db, &mut large.level_deviation_db, &mut large.k_factor_deviation_db];
    let decibels = decibels.into_iter().chain(&mut large.k_factor_db).chain([&mut large.decay_deviation_db]);
    let decibels =
        decibels.chain([&mut sounder.noise_db, &mut sounder.noise_slope, &mut sounder.noise_deviation_db]);
    let spectra = sounder.spectrum_db.iter_mut().chain(&mut sounder.noise_spectrum_db);
    for value in decibels.chain(spectra).chain(sounder.gain_control_db.iter_mut().flatten()) {
        *value = hundredths(*value);
    }
    let delays = [&mut large.time_of_flight_s, &mut large.time_of_flight_deviation_s, &mut p.dense.onset_s];
    for delay_s in
        delays.into_iter().chain([&mut sounder.delay_offset_s]).chain(sounder.trigger_s.iter_mut().flatten())
    {
        *delay_s = delay(*delay_s);
    }
    large.decay_s = digits(large.decay_s, 4);
    large.correlations =
        crate::Correlations::from_array(large.correlations.named().map(|(_, value)| hundredths(value)));
    p.frequency_exponent = digits(p.frequency_exponent, 4);
    for echo in &mut p.fixed_echoes {
        *echo = [delay(echo[0]), hundredths(echo[1]), delay(echo[2]), hundredths(echo[3])];
    }
    p.dense.shape.iter_mut().for_each(|knot| *knot = [digits(knot[0], 4), hundredths(knot[1])]);
    let echoes = p.drawn_echoes.iter_mut().flat_map(|echoes| {
        [
            &mut echoes.share,
            &mut echoes.rate_per_s,
            &mut echoes.rate_growth_db,
            &mut echoes.rate_deviation_db,
            &mut echoes.deviation_db,
        ]
        .into_iter()
        .chain(&mut echoes.duration_s)
    });
    let clusters = p.clusters.iter_mut().flat_map(|c| {
        [&mut c.share, &mut c.rate_per_s, &mut c.decay_s, &mut c.deviation_db, &mut c.first_db]
            .into_iter()
            .chain(&mut c.first_decay_s)
            .chain(&mut c.decay_growth)
            .chain(&mut c.energy_decay_s)
            .chain(&mut c.duration_s)
    });
    echoes.chain(clusters).for_each(|value| *value = digits(*value, 4));
}
