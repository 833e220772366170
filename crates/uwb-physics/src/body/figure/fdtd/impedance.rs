//! A surface impedance as a passive circuit, so that one run covers the whole band.

use uwb_core::matrix::{Cholesky, difference, dot, gram};
use uwb_core::{Complex64, Grid};

use super::super::surface_impedance;
use crate::body::Material;
use crate::wavenumber_per_m;

const FITTED_TONES: u32 = 16;
/// The poles that are tried, in half octaves either side of the band's centre.
const POLE_STEPS: i32 = 12;

/// `Z/η₀ = resistance + jx · inductance + relaxing · jx/(jx + pole)`, where x is the phase over one cell.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Circuit {
    pub(super) resistance: f64,
    pub(super) inductance: f64,
    pub(super) relaxing: f64,
    pub(super) pole: f64,
    /// The root mean square of what the fit leaves of `Z/η₀`.
    pub(super) misfit: f64,
}

impl Circuit {
    /// The least-squares fit over the band in which no element is negative.
    pub(super) fn fit(material: &Material, tones_hz: Grid, cell_m: f64) -> Self {
        let span_hz = tones_hz.last() - tones_hz.start();
        let sampled = |function: &dyn Fn(f64) -> Complex64| -> Vec<f64> {
            let at =
                |step| function(tones_hz.start() + span_hz * f64::from(step) / f64::from(FITTED_TONES - 1));
            (0..FITTED_TONES).map(at).flat_map(|value| [value.re, value.im]).collect()
        };
        let jx = |hz: f64| Complex64::new(0.0, wavenumber_per_m(hz) * cell_m);
        let target = sampled(&|hz| surface_impedance(material, hz));
        let size = |values: &[f64]| (dot(values, values) / f64::from(FITTED_TONES)).sqrt();

        let mut best = Self { misfit: size(&target), ..Self::default() };
        for step in -POLE_STEPS..=POLE_STEPS {
            let pole = jx(tones_hz.centre()).im * 2f64.powf(f64::from(step) / 2.0);
            let terms = [sampled(&|_| Complex64::ONE), sampled(&jx), sampled(&|hz| jx(hz) / (jx(hz) + pole))];
            for subset in 1..8 {
                let used = |term: usize| f64::from(subset >> term & 1);
                let columns: Vec<Vec<f64>> =
                    (0..3).map(|term| terms[term].iter().map(|value| value * used(term)).collect()).collect();
                let Some(factor) = Cholesky::of(&gram(&columns, 1e-12)) else { continue };
                let sizes = factor.solve(&Vec::from_iter(columns.iter().map(|column| dot(column, &target))));
                let value = |row: usize| (0..3).map(|term| sizes[term] * columns[term][row]).sum();
                let misfit = size(&difference(&Vec::from_iter((0..target.len()).map(value)), &target));
                if misfit < best.misfit && sizes.iter().all(|&size| size >= 0.0) {
                    best =
                        Self { resistance: sizes[0], inductance: sizes[1], relaxing: sizes[2], pole, misfit };
                }
            }
        }
        best
    }
}
