//! The frequency dependence of the channel, and the spectra of the sounder and its noise.

use std::f64::consts::PI;

use uwb_core::fft::Planner;
use uwb_core::matrix::{Rows, column_means, dot, mean};
use uwb_core::{Complex64, Error, Responses, Window};

use super::Interval;
use super::groups::{Groups, median};
use super::record::{Record, cyclic};
use crate::sounder::spline_db;
use crate::{DB_PER_LN, Domain, db_of, power_of};

/// The numbers of knots to choose from. More would take the ripple between fixed paths for the sounder's.
const KNOTS: [usize; 4] = [0, 4, 8, 16];
/// A departure under this is not worth a knot, however sure it is.
const NEGLIGIBLE_DB: f64 = 0.4;
/// Antennas of constant gain give a κ of 1, and the 802.15.4a sites up to 1.5 more. A steeper law is the sounder's.
const STEEPEST: f64 = 3.0;
/// The spectrum is followed down to this share of its peak.
const DEEPEST: f64 = 1e-5;

#[derive(Default)]
pub(super) struct Spectra {
    /// κ, where it can be told.
    pub(super) exponent: Option<Interval>,
    pub(super) gain_db: Vec<f64>,
    pub(super) noise_db: Vec<f64>,
}

/// The mean power in equal parts of the band.
struct Parts {
    /// Each response's.
    rows: Rows,
    powers: Vec<f64>,
    variances_db2: Vec<f64>,
}

impl Spectra {
    /// `is_calibrated` is false for a receiver whose own pulse hides the channel's slope.
    pub(super) fn of(record: &Record, groups: &Groups, is_calibrated: bool) -> Result<Self, Error> {
        let Some(sweeps) = &record.sweeps else { return Ok(of_magnitudes(record)) };
        let is_own_pulse = record.window == Window::Rectangular;
        let noise_db = if is_own_pulse { noise_colour(record, sweeps, groups)? } else { Vec::new() };
        let parts = signal_parts(record, sweeps, &noise_db, groups)?;
        let mut spectra = Self { noise_db, ..Self::default() };
        let count = parts.powers.len();
        if !is_calibrated || record.band.low_hz() <= 0.0 {
            spectra.gain_db = parts.knots_db(&vec![0.0; count], groups);
            return Ok(spectra);
        }
        // The power of a part in decibels falls by κ times this.
        let law_db = Vec::from_iter((0..count).map(|part| {
            2.0 * db_of(
                (record.band.low_hz() + middle(part, count) * record.band.width_hz())
                    / record.band.centre_hz(),
            )
        }));
        // Where the spectrum is no power law, its edges are the sounder's.
        for range in [0..count, parts.middle_half()] {
            let exponent = parts.exponent(&law_db, range, groups);
            spectra.gain_db =
                parts.knots_db(&Vec::from_iter(law_db.iter().map(|db| -exponent.value * db)), groups);
            spectra.exponent = Some(exponent);
            if spectra.gain_db.is_empty() {
                break;
            }
        }
        if spectra.exponent.is_some_and(|exponent| exponent.low.max(-exponent.high) > STEEPEST) {
            spectra.exponent = None;
            spectra.gain_db = parts.knots_db(&vec![0.0; count], groups);
        }
        Ok(spectra)
    }
}

fn middle(part: usize, count: usize) -> f64 {
    (part as f64 + 0.5) / count as f64
}

/// The means of `count` nearly equal runs.
fn part_means(values: &[f64], count: usize) -> Vec<f64> {
    let edge = |part: usize| (part * values.len() + count / 2) / count;
    (0..count).map(|part| mean(values[edge(part)..edge(part + 1)].iter().copied())).collect()
}

/// Net of noise, with each response at about unit power.
fn signal_parts(
    record: &Record,
    sweeps: &Responses,
    noise_db: &[f64],
    groups: &Groups,
) -> Result<Parts, Error> {
    let tones = sweeps.points();
    let count = if tones >= 192 { 48 } else { 16 };
    let colour = Vec::from_iter((0..count).map(|part| power_of(spline_db(noise_db, middle(part, count)))));
    let window_gain = mean(record.window.weights(tones)?.iter().map(|weight| weight * weight));
    // What minimum phase leaves on the quiet taps is not the noise of the tones.
    let tones_per_tap =
        if record.domain == Domain::SweepMagnitudes { 0.0 } else { tones as f64 / window_gain };
    let per_colour = tones_per_tap / mean(colour.iter().copied());
    let row = |(sweep, noise): (&[Complex64], &f64)| -> Vec<f64> {
        let parts = part_means(&Vec::from_iter(sweep.iter().map(Complex64::norm_sqr)), count);
        let level = mean(parts.iter().copied());
        parts
            .iter()
            .zip(&colour)
            .map(|(power, colour)| (power - noise * per_colour * colour) / level)
            .collect()
    };
    Ok(Parts::new(sweeps.rows().zip(&record.noise).map(row).collect(), groups))
}

/// From periodograms of the quiet taps.
fn noise_colour(record: &Record, sweeps: &Responses, groups: &Groups) -> Result<Vec<f64>, Error> {
    const PARTS: usize = 16;
    let (taps, length) = (sweeps.points(), record.quiet_taps());
    if length < PARTS {
        return Ok(Vec::new());
    }
    let mut planner = Planner::new();
    let (inverse, forward) = (planner.inverse(taps), planner.forward(length));
    let hann = Window::Hann.weights(length)?;
    let row = |sweep: &[Complex64]| -> Vec<f64> {
        let mut cir = sweep.to_vec();
        inverse.process(&mut cir);
        let mut quiet = Vec::from_iter(hann.iter().zip(record.quiet..).map(|(w, tap)| cir[tap % taps] * w));
        forward.process(&mut quiet);
        // Medians pass over a receiver's spurious tones.
        let part = |part: usize| {
            median(quiet[part * length / PARTS..(part + 1) * length / PARTS].iter().map(Complex64::norm_sqr))
        };
        let parts = Vec::from_iter((0..PARTS).map(part));
        let level = mean(parts.iter().copied()).max(f64::MIN_POSITIVE);
        parts.iter().map(|power| power / level).collect()
    };
    Ok(Parts::new(sweeps.rows().map(row).collect(), groups).knots_db(&[0.0; PARTS], groups))
}

impl Parts {
    fn new(rows: Rows, groups: &Groups) -> Self {
        let (means, covariance) = (column_means(&rows), groups.covariance_of_mean(&rows));
        let least = DEEPEST * means.iter().copied().fold(1e-30, f64::max);
        let errors = || (0..means.len()).map(|part| covariance[part][part].sqrt());
        let powers =
            Vec::from_iter(means.iter().zip(errors()).map(|(mean, error)| mean.max(error).max(least)));
        let variances_db2 =
            errors().zip(&powers).map(|(error, power)| (DB_PER_LN * error / power).powi(2)).collect();
        Self { rows, powers, variances_db2 }
    }

    /// Of the parts within 20 dB of the strongest.
    fn middle_half(&self) -> std::ops::Range<usize> {
        let least = 0.01 * self.powers.iter().copied().fold(0.0, f64::max);
        let first = self.powers.iter().position(|&power| power >= least).unwrap_or(0);
        let end = self.powers.iter().rposition(|&power| power >= least).map_or(0, |last| last + 1);
        let quarter = (end - first) / 4;
        if quarter == 0 { 0..self.powers.len() } else { first + quarter..end - quarter }
    }

    /// By least squares. Parts that noise blurs weigh less.
    fn exponent(&self, law_db: &[f64], range: std::ops::Range<usize>, groups: &Groups) -> Interval {
        let usual = median(self.variances_db2.iter().copied()) + 1e-12;
        let weight =
            |part: usize| f64::from(range.contains(&part)) / self.variances_db2[part].max(4.0 * usual);
        let weights = Vec::from_iter((0..law_db.len()).map(weight));
        let centre = dot(&weights, law_db) / weights.iter().sum::<f64>();
        let mut contrast = Vec::from_iter(weights.iter().zip(law_db).map(|(w, db)| w * (db - centre)));
        let scale = -dot(&contrast, law_db);
        contrast.iter_mut().for_each(|term| *term /= scale);
        let value = dot(&contrast, &Vec::from_iter(self.powers.iter().map(|&power| db_of(power))));
        let per_power =
            Vec::from_iter(contrast.iter().zip(&self.powers).map(|(c, power)| DB_PER_LN * c / power));
        let (_, variance) = groups.mean_and_variance(self.rows.iter().map(|row| dot(&per_power, row)));
        Interval::about(value.clamp(-10.0, 10.0), groups.student() * variance.sqrt())
    }

    /// The spline for what `known_db` leaves, of unit mean power, with as many knots as BIC chooses.
    fn knots_db(&self, known_db: &[f64], groups: &Groups) -> Vec<f64> {
        let count = self.powers.len();
        let levels_db =
            Vec::from_iter(self.powers.iter().zip(known_db).map(|(&power, db)| db_of(power) - db));
        let residuals = |knots: &[f64]| -> Vec<f64> {
            levels_db
                .iter()
                .enumerate()
                .map(|(part, db)| db - spline_db(knots, middle(part, count)))
                .collect()
        };
        let fitted = |size: usize| {
            let mut knots = vec![0.0; size.max(1)];
            for _ in 0..4 {
                let steps = part_means(&residuals(&knots), knots.len());
                knots.iter_mut().zip(steps).for_each(|(knot, step)| *knot += step);
            }
            let terms = residuals(&knots).into_iter().zip(&self.variances_db2);
            let misfit: f64 = terms.map(|(db, variance)| db * db / (variance + NEGLIGIBLE_DB.powi(2))).sum();
            (misfit + groups.penalty() * knots.len() as f64, knots)
        };
        let best = KNOTS.into_iter().map(fitted).min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, knots)| knots).filter(|knots| knots.len() > 1).map_or_else(Vec::new, of_unit_power)
    }
}

fn of_unit_power(knots_db: Vec<f64>) -> Vec<f64> {
    let level_db = db_of(mean(knots_db.iter().map(|&db| power_of(db))));
    knots_db.iter().map(|db| db - level_db).collect()
}

/// Magnitudes show only how wide the pulse is, in how alike neighbouring taps are.
fn of_magnitudes(record: &Record) -> Spectra {
    /// Taps count as signal where the mean profile is this far over the noise.
    const CLEAR: f64 = 10.0;
    let profile = record.mean_profile(f64::sqrt);
    let floor = mean(cyclic(&profile, record.quiet).take(record.quiet_taps()));
    let signal = Vec::from_iter((0..profile.len()).filter(|&tap| profile[tap] > CLEAR.sqrt() * floor));
    let quiet = Vec::from_iter(record.quiet..record.quiet + record.quiet_taps());
    let noise_db = cosine_taper_db(record, &quiet).unwrap_or_default();
    Spectra {
        exponent: None,
        gain_db: cosine_taper_db(record, &signal).unwrap_or(noise_db.clone()),
        noise_db,
    }
}

/// The amplitude spectrum `cosᵖ(πf/B)` gives neighbours the correlation `ρ = p/(p + 1)`. The ratio of the
/// powers of two Gaussian taps is under t for three pairs in four if `ρ² = ((1 + t)² − 4(t − 1)²)/4t`.
fn cosine_taper_db(record: &Record, taps: &[usize]) -> Option<Vec<f64>> {
    /// Fewer pairs leave ρ² a standard error over 0.1.
    const FEWEST_PAIRS: usize = 400;
    let ratios = record.powers.iter().flat_map(|power| {
        taps.iter().map(|tap| (power[(tap + 1) % power.len()] / power[tap % power.len()]).ln().abs())
    });
    let ratios = Vec::from_iter(ratios.filter(|ratio| ratio.is_finite()));
    let pairs = Some(ratios.len()).filter(|&pairs| pairs >= FEWEST_PAIRS)?;
    let t = median(ratios.into_iter()).exp();
    let squared = ((1.0 + t).powi(2) - 4.0 * (t - 1.0).powi(2)) / (4.0 * t);
    if squared < 0.1 + 4.0 / (pairs as f64).sqrt() {
        return Some(Vec::new());
    }
    let correlation = squared.sqrt().min(0.97);
    let order = correlation / (1.0 - correlation);
    let knot_db = |knot: usize| (2.0 * order * db_of((PI * middle(knot, 16)).sin())).max(db_of(DEEPEST));
    Some(of_unit_power((0..16).map(knot_db).collect()))
}
