//! From responses to the tables of a body-area model: bins of delay whose levels are jointly normal.

use std::f64::consts::{LN_10, PI};

use uwb_cm802154a::TapCluster;
use uwb_core::render::phasor;
use uwb_core::{Complex64, matrix};

/// Twice the resolution of the band, which is what a Hann window leaves.
pub(super) const TAP_SPACING_S: f64 = 0.5e-9;
/// The points of a bin at which the power is taken.
const SAMPLES_PER_BIN: u32 = 8;

/// The energy in each of `bins`, the first of which is centred on `delay_s` and also takes the bin before it.
/// Over all delays the energies add up to the mean of `|H|²`.
pub(super) fn energies(sweep: &[Complex64], step_hz: f64, delay_s: f64, bins: usize) -> Vec<f64> {
    let hann = |tone: usize| (PI * (tone as f64 + 0.5) / sweep.len() as f64).sin().powi(2);
    let windowed: Vec<Complex64> = sweep.iter().enumerate().map(|(tone, value)| value * hann(tone)).collect();
    let energy = |values: &[Complex64]| values.iter().map(Complex64::norm_sqr).sum::<f64>();
    let sample_s = TAP_SPACING_S / f64::from(SAMPLES_PER_BIN);
    let scale = energy(sweep) / sweep.len() as f64 / energy(&windowed) * sample_s * step_hz;
    let power = |time_s: f64| {
        let turn = phasor(step_hz * time_s);
        windowed.iter().rev().fold(Complex64::ZERO, |sum, value| sum * turn + value).norm_sqr()
    };
    let bin = |bin: f64| {
        let start_s = delay_s + (bin - 0.5) * TAP_SPACING_S;
        (0..SAMPLES_PER_BIN).map(|sample| power(start_s + (f64::from(sample) + 0.5) * sample_s)).sum::<f64>()
            * scale
    };
    (0..bins).map(|index| bin(index as f64) + if index == 0 { bin(-1.0) } else { 0.0 }).collect()
}

/// The cluster whose taps have the means and the covariance of these levels, a row for each response.
pub(super) fn cluster(start_s: f64, levels_db: &[Vec<f64>]) -> TapCluster {
    let covariance = matrix::covariance([levels_db]);
    let deviation_db: Vec<f64> = covariance.iter().enumerate().map(|(tap, row)| row[tap].sqrt()).collect();
    let correlation = |(tap, row): (usize, &Vec<f64>)| {
        let entry = |other: usize| row[other] / (deviation_db[tap] * deviation_db[other]);
        (0..row.len()).map(|other| rounded(entry(other), 4)).collect()
    };
    let tidy = |values: &[f64]| values.iter().map(|&value| rounded(value, 2)).collect();
    TapCluster::new(
        start_s,
        tidy(&matrix::column_means(levels_db)),
        tidy(&deviation_db),
        covariance.iter().enumerate().map(correlation).collect(),
    )
}

/// The expected energy of a cluster, whose taps are lognormal.
pub(super) fn mean_energy(cluster: &TapCluster) -> f64 {
    let taps = cluster.mean_db.iter().zip(&cluster.deviation_db);
    taps.map(|(mean, deviation)| 10f64.powf(0.1 * mean + 0.005 * LN_10 * deviation * deviation)).sum()
}

/// To a number of decimals, so that a model file is easy to read.
pub(super) fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_rays_land_in_their_bins_with_their_energies() {
        let ray = |tone: u32, delay_s: f64| phasor(-20e6 * f64::from(tone) * delay_s);
        let sweep: Vec<Complex64> = (0..201).map(|tone| ray(tone, 1e-9) + 0.01 * ray(tone, 9e-9)).collect();
        let (first, echo) = (energies(&sweep, 20e6, 1e-9, 8), energies(&sweep, 20e6, 9e-9, 4));
        // A Hann window's main lobe is two bins wide, and holds all but 0.05% of the energy.
        assert!((first[0] + first[1] - 1.0).abs() < 0.002 && first[0] > 0.9, "{first:?}");
        assert!(((echo[0] + echo[1]) / 1e-4 - 1.0).abs() < 0.02, "{echo:?}");
    }
}
