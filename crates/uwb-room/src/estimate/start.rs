//! First values of the parameters that have a statistic of their own, read off the measurement.

use uwb_core::Line;
use uwb_core::matrix::mean;

use super::groups::{Groups, variance};
use super::origin::Aligned;
use super::peaks::Peaks;
use super::record::Record;
use super::spectrum::Spectra;
use super::view::Pulse;
use crate::{DB_PER_LN, Dense, Domain, LargeScale, Parameters, Sounder, db_of, power_of};

/// The sounder's grid and spectra, with no channel and no noise yet.
pub(super) fn instrument(record: &Record, spectra: &Spectra, is_chip: bool) -> (Parameters, Sounder) {
    let sounder = Sounder {
        domain: record.domain,
        points: record.points(),
        first_delay_s: record.first_delay_s,
        delay_offset_s: 0.0,
        trigger_s: None,
        gain_control_db: None,
        spectrum_db: spectra.gain_db.clone(),
        minimum_phase: is_chip && record.domain == Domain::Taps,
        noise_db: 0.0,
        noise_slope: 0.0,
        noise_deviation_db: 0.0,
        noise_spectrum_db: spectra.noise_db.clone(),
    };
    let parameters = Parameters {
        band_hz: record.band,
        frequency_exponent: spectra.exponent.map_or(0.0, |exponent| exponent.value),
        fixed_echoes: Vec::new(),
        large_scale: LargeScale::default(),
        dense: Dense::default(),
        drawn_echoes: None,
        clusters: None,
        path_loss: None,
        sounder: None,
    };
    (parameters, sounder)
}

/// Fits the noise against the level, keeping the terms that BIC does, and puts each response's noise
/// on that law as far as its own estimate is chance.
pub(super) fn noise(record: &mut Record, sounder: &mut Sounder, pulse: &Pulse, groups: &Groups) {
    let taps = record.points() as f64;
    let level_db = |(power, noise): (&Vec<f64>, &f64)| {
        let energy: f64 = power.iter().sum();
        let clear: f64 = power.iter().filter(|&&tap| tap > 8.0 * noise).sum();
        db_of((energy - noise * taps).max(clear).max(0.01 * energy))
    };
    let levels_db = Vec::from_iter(record.powers.iter().zip(&record.noise).map(level_db));
    let noises_db = Vec::from_iter(record.noise.iter().map(|&noise| db_of(noise)));
    let [level_db, noise_db] = [&levels_db, &noises_db].map(|values| mean(values.iter().copied()));
    // The logarithm of the median of n independent exponential values has the variance 1/(n ln²2).
    let chance = DB_PER_LN.powi(2) * 2.08 * pulse.width / record.quiet_taps() as f64;
    let total = variance(noises_db.iter().copied());
    let count = groups.count() as f64;
    let line = Line::fit(levels_db.iter().copied().zip(noises_db.iter().copied())).filter(|line| {
        count * (total / line.residual_rms.powi(2)).ln() > groups.penalty() && total > 1.5 * chance
    });
    sounder.noise_slope = line.map_or(0.0, |line| line.slope.clamp(-1.0, 1.5));
    let on_law = Vec::from_iter(levels_db.iter().map(|db| noise_db + sounder.noise_slope * (db - level_db)));
    let left = variance(noises_db.iter().zip(&on_law).map(|(own, law)| own - law));
    let is_varying = left > chance && 0.5 * count * (left / chance - 1.0).powi(2) > 2.0 * groups.penalty();
    let real = if is_varying { left - chance } else { 0.0 };
    sounder.noise_deviation_db = real.sqrt().min(40.0);
    sounder.noise_db = noise_db - db_of(pulse.noise_gain);
    for ((noise, own), law) in record.noise.iter_mut().zip(noises_db).zip(on_law) {
        *noise = power_of(law + (own - law) * real / (real + chance));
    }
}

/// The mean share of a response's energy that is not noise.
pub(super) fn signal_share(aligned: &[Aligned]) -> f64 {
    mean(aligned.iter().map(|one| 1.0 - one.noise * one.shares.len() as f64)).max(0.01)
}

pub(super) fn fixed_echoes(peaks: &Peaks, signal: f64, tap_s: f64) -> Vec<[f64; 4]> {
    let in_peaks: f64 = peaks.echoes.iter().chain([&peaks.direct]).map(|peak| peak.share).sum();
    let clear = peaks.clear([0.0, peaks.remainder.len() as f64]);
    let is_clear =
        |tap: usize| clear.iter().any(|[from, to]| (from..to).contains(&&(tap as f64 - peaks.origin)));
    let seen: f64 =
        (0..peaks.remainder.len()).filter(|&tap| is_clear(tap)).map(|tap| peaks.remainder[tap]).sum();
    let multipath = (signal - in_peaks).max(seen).max(1e-4);
    let row = |echo: &super::peaks::Peak| {
        [echo.delay * tap_s, db_of(echo.share / multipath), echo.deviation * tap_s, 0.0]
    };
    peaks.echoes.iter().map(row).collect()
}
