//! Sub-band FDTD: one run for each band, with the material as it is at that band's centre.

mod medium;
mod solver;

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::render::{SweepRenderer, phasor};
use uwb_core::{Complex64, Error, Progress, Ray, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, check, memory};

use super::{Material, Trunk, response};
use crate::{Polarization, VACUUM_PERMITTIVITY_F_PER_M, wavenumber_per_m};
use medium::Mesh;
use solver::Solver;

/// cΔt/Δx. The margin under 1/√2 keeps the cells that the outline cuts stable.
const COURANT: f64 = 0.65;
const CELLS_PER_WAVELENGTH_IN_AIR: f64 = 40.0;
const CELLS_PER_WAVELENGTH_IN_TISSUE: f64 = 12.0;
/// With normal polarisation the error is only of first order in the cell, which is finer by this.
const FINER_IF_NORMAL: f64 = 1.5;
/// ω₀σ of the Gaussian pulse: it leaves next to nothing at low frequencies, which would linger.
const PULSE_WIDTH_RAD: f64 = 5.0;
/// A receiver has settled once its field is this far under its own peak, or under [`ROUNDING`].
const SETTLED: f32 = 1e-3;
/// What single precision leaves of the strongest field.
const ROUNDING: f32 = 1e-7;
/// The most times that a run is lengthened by a quarter of its planned steps.
const MAX_EXTENSIONS: usize = 28;
/// Under a second on the largest grid.
const STEPS_BETWEEN_CHECKS: usize = 32;
/// A generous count: three fields and their coefficients.
const BYTES_PER_CELL: f64 = 32.0;
const MAX_CELLS: usize = 20_000_000;
const MAX_BANDS: usize = 200;
const MAX_RECEIVERS: usize = 1000;

/// How finely to solve.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FdtdOptions {
    /// The most that one band spans; 500 MHz by default, and never over half the lowest frequency.
    pub sub_band_hz: f64,
    /// Divides the cell, from 0.5 up; 1 by default. At 1 the cell is the least of a 40th of the wavelength
    /// in air, a 12th of that in the tissue, and a third of the antennas' height; with normal polarisation,
    /// two thirds of that.
    pub refinement: f64,
}

impl Default for FdtdOptions {
    fn default() -> Self {
        Self { sub_band_hz: 500e6, refinement: 1.0 }
    }
}

impl FdtdOptions {
    /// Sets [`sub_band_hz`](Self::sub_band_hz).
    #[must_use]
    pub fn with_sub_band_hz(self, sub_band_hz: f64) -> Self {
        Self { sub_band_hz, ..self }
    }

    /// Sets [`refinement`](Self::refinement).
    #[must_use]
    pub fn with_refinement(self, refinement: f64) -> Self {
        Self { refinement, ..self }
    }
}

/// The run of one band.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SubBand {
    /// Where the material was evaluated.
    pub centre_hz: f64,
    /// The real relative permittivity; none for a conductor.
    pub permittivity: Option<f64>,
    /// All of the loss, as a conductivity; none for a conductor.
    pub conductivity_s_per_m: Option<f64>,
    /// The side of a cell.
    pub cell_m: f64,
    /// The cells of the grid, with its absorbing layers.
    pub cells: usize,
    /// The time steps.
    pub steps: usize,
    /// Whether the field at every receiver had died away by the last step.
    pub settled: bool,
    /// The most that this run and the next differ on the tone between them, over the receivers; none
    /// for the last.
    pub edge_step_db: Option<f64>,
}

/// What the solver found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fdtd {
    /// One response for each receiver; each tone comes from the band that it lies in.
    pub sweeps: Sweeps,
    /// The runs, from the lowest band up.
    pub bands: Vec<SubBand>,
}

struct Plan {
    tones: Range<usize>,
    centre_hz: f64,
    permittivity: Option<Complex64>,
    mesh: Mesh,
}

impl Plan {
    fn step_s(&self) -> f64 {
        COURANT * self.mesh.cell_m / SPEED_OF_LIGHT_M_PER_S
    }

    fn step_rad(&self) -> f64 {
        TAU * self.centre_hz * self.step_s()
    }
}

impl Trunk {
    /// The responses at `distances_m` round the torso. The bands are shared among the threads.
    ///
    /// # Errors
    /// Fails for a distance outside the perimeter, an option out of range, or more than 1000 receivers,
    /// 200 bands or 20 million cells; for want of memory; or if it is cancelled.
    pub fn fdtd(
        &self,
        material: &Material,
        distances_m: &[f64],
        options: FdtdOptions,
        progress: &dyn Progress,
    ) -> Result<Fdtd, Error> {
        check::at_least("receivers", distances_m.len(), 1)?;
        check::at_most("receivers", distances_m.len() as f64, MAX_RECEIVERS)?;
        let plans = self.plans(material, options)?;
        let place = |&distance_m: &f64| {
            Ok(self.outline.point_above(self.angle_at(distance_m)?, self.geometry.height_m))
        };
        let receivers_m: Vec<[f64; 2]> = distances_m.iter().map(place).collect::<Result<_, Error>>()?;
        let at_once = plans.iter().rev().take(rayon::current_num_threads());
        let cells: usize = at_once.map(|plan| plan.mesh.columns * plan.mesh.rows).sum();
        let remedy = "lower `refinement` or the top of `band_hz`, or use fewer threads";
        memory::ensure("the FDTD grids", BYTES_PER_CELL * cells as f64, remedy)?;
        let updates = |plan: &Plan| (plan.mesh.columns * plan.mesh.rows * self.planned_steps(plan)) as u64;
        progress.begin("FDTD", plans.iter().map(updates).sum());
        // The finest grids go first, so that the threads finish together.
        let mut runs: Vec<_> = (plans.iter().rev().par_bridge())
            .map(|plan| self.run(plan, &receivers_m, progress))
            .collect::<Result<_, _>>()?;
        runs.sort_by(|a, b| a.0.centre_hz.total_cmp(&b.0.centre_hz));
        for upper in 1..runs.len() {
            let (below, above) = runs.split_at_mut(upper);
            let ((band, rows), (_, next_rows)) = (&mut below[upper - 1], &above[0]);
            let ratios = rows.iter_mut().zip(next_rows).filter_map(|(row, next)| Some(row.pop()? / next[0]));
            band.edge_step_db = ratios.map(|ratio| (20.0 * ratio.norm().log10()).abs()).reduce(f64::max);
        }
        let joined = (0..receivers_m.len()).flat_map(|row| runs.iter().flat_map(move |run| &run.1[row]));
        let responses = Responses::new(joined.copied().collect(), self.tones_hz.points())?;
        let bands = runs.iter().map(|run| run.0).collect();
        Ok(Fdtd { sweeps: Sweeps::new(self.tones_hz.to_vec(), responses)?, bands })
    }

    fn plans(&self, material: &Material, options: FdtdOptions) -> Result<Vec<Plan>, Error> {
        check::that("refinement", options.refinement, options.refinement >= 0.5, "0.5 or more")?;
        let (low_hz, span_hz) = (self.tones_hz.start(), self.tones_hz.last() - self.tones_hz.start());
        let widest_hz = check::positive("sub_band_hz", options.sub_band_hz)?.min(low_hz / 2.0);
        let count = check::at_most("sub-bands", (span_hz / widest_hz - 1e-9).max(1.0), MAX_BANDS)?;
        let (width_hz, tones) = (span_hz / count as f64, self.tones_hz.points());
        let edge = |band: usize| if band == count { tones } else { (band * (tones - 1)).div_ceil(count) };
        let is_normal = self.geometry.polarization == Polarization::Normal;
        let refinement = options.refinement * if is_normal { FINER_IF_NORMAL } else { 1.0 };
        let plan = |band: usize| {
            let centre_hz = low_hz + (band as f64 + 0.5) * width_hz;
            let permittivity = material.permittivity(centre_hz);
            let index =
                check::finite("the permittivity", permittivity.map_or(1.0, |value| value.norm()))?.sqrt();
            let density = CELLS_PER_WAVELENGTH_IN_AIR.max(CELLS_PER_WAVELENGTH_IN_TISSUE * index);
            let wavelength_m = SPEED_OF_LIGHT_M_PER_S / centre_hz;
            let cell_m = (wavelength_m / density).min(self.geometry.height_m / 3.0) / refinement;
            let reach_m =
                self.outline.semi_axes_m.map(|axis_m| axis_m + self.geometry.height_m + wavelength_m / 2.0);
            let mesh = Mesh::new(reach_m, cell_m, MAX_CELLS)?;
            Ok(Plan { tones: edge(band)..edge(band + 1), centre_hz, permittivity, mesh })
        };
        (0..count).filter(|&band| edge(band) < edge(band + 1)).map(plan).collect()
    }

    /// The distance in air that takes as long as going once round, or through the tissue as far as a
    /// wave survives there. Whatever comes later is caught by the test of settling.
    fn longest_route_m(&self, plan: &Plan) -> f64 {
        let index = plan.permittivity.map_or(Complex64::ONE, Complex64::sqrt);
        let survived_m = -f64::from(ROUNDING).ln() / (wavenumber_per_m(plan.centre_hz) * index.im.abs());
        let through_m = index.re * survived_m.min(self.geometry.width_m.max(self.geometry.depth_m));
        self.perimeter_m().max(through_m) + TAU * self.geometry.height_m
    }

    fn planned_steps(&self, plan: &Plan) -> usize {
        pulse(plan.step_rad()).len() + (self.longest_route_m(plan) / (COURANT * plan.mesh.cell_m)) as usize
    }

    /// The band's record, and at each receiver its tones and the first of the next band.
    fn run(
        &self,
        plan: &Plan,
        receivers_m: &[[f64; 2]],
        progress: &dyn Progress,
    ) -> Result<(SubBand, Vec<Vec<Complex64>>), Error> {
        progress.check()?;
        let (step_s, step_rad) = (plan.step_s(), plan.step_rad());
        let medium =
            medium::build(plan.mesh, self.outline, self.geometry.polarization, plan.permittivity, step_rad);
        let (pulse, source_m) = (pulse(step_rad), self.outline.point_above(0.0, self.geometry.height_m));
        let mut solver = Solver::new(plan.mesh, medium, (source_m, pulse.clone()), receivers_m);

        let planned = self.planned_steps(plan);
        let ending = (2.0 * TAU / step_rad) as usize;
        let advance = |solver: &mut Solver, steps: usize, units_per_step: usize| {
            (0..steps).step_by(STEPS_BETWEEN_CHECKS).try_for_each(|done| {
                let taken = STEPS_BETWEEN_CHECKS.min(steps - done);
                solver.advance(taken, pulp::Arch::new());
                progress.advance((taken * units_per_step) as u64);
                progress.check()
            })
        };
        advance(&mut solver, planned, plan.mesh.columns * plan.mesh.rows)?;
        for _ in 0..MAX_EXTENSIONS {
            if has_settled(solver.records(), ending) {
                break;
            }
            advance(&mut solver, planned / 4, 0)?;
        }

        let tones_hz =
            self.tones_hz.slice(plan.tones.start..self.tones_hz.points().min(plan.tones.end + 1))?;
        let mut transform = SweepRenderer::new(tones_hz);
        let mut drive = spectrum(&mut transform, &pulse, step_s, 0, tones_hz.points())?;
        for (drive, turns) in drive.iter_mut().zip(tones_hz.iter().map(|hz| hz * step_s)) {
            // The source acts half a step before the field that it changes.
            *drive *= phasor(turns / 2.0) * (TAU * turns / (4.0 * COURANT * COURANT));
        }
        let sweep = |record: &Vec<f32>| {
            let received = spectrum(&mut transform, record, step_s, ending, tones_hz.points())?;
            let ratios = received.iter().zip(&drive).zip(tones_hz.iter());
            Ok(ratios.map(|((received, drive), hz)| response(received / drive, hz)).collect())
        };
        let sweeps = solver.records().iter().map(sweep).collect::<Result<_, Error>>()?;
        let to_conductivity = -TAU * plan.centre_hz * VACUUM_PERMITTIVITY_F_PER_M;
        let band = SubBand {
            centre_hz: plan.centre_hz,
            permittivity: plan.permittivity.map(|value| value.re),
            conductivity_s_per_m: plan.permittivity.map(|value| value.im * to_conductivity),
            cell_m: plan.mesh.cell_m,
            cells: plan.mesh.columns * plan.mesh.rows,
            steps: solver.records()[0].len(),
            settled: has_settled(solver.records(), ending),
            edge_step_db: None,
        };
        Ok((band, sweeps))
    }
}

/// A sine under a Gaussian, odd about its middle so that it leaves no charge behind.
fn pulse(step_rad: f64) -> Vec<f32> {
    let half = (5.5 * PULSE_WIDTH_RAD / step_rad) as i64;
    let value = |phase: f64| (phase.sin() * (-0.5 * (phase / PULSE_WIDTH_RAD).powi(2)).exp()) as f32;
    (-half..=half).map(|step| value(step as f64 * step_rad)).collect()
}

fn has_settled(records: &[Vec<f32>], ending: usize) -> bool {
    let peak = |values: &[f32]| values.iter().fold(0.0, |peak: f32, value| peak.max(value.abs()));
    let floor = ROUNDING * records.iter().map(|record| peak(record)).fold(0.0, f32::max);
    records.iter().all(|record| peak(&record[record.len() - ending..]) <= (SETTLED * peak(record)).max(floor))
}

/// The transform on the renderer's tones, with the last `ending` steps faded out. Each step is a ray.
fn spectrum(
    transform: &mut SweepRenderer,
    record: &[f32],
    step_s: f64,
    ending: usize,
    tones: usize,
) -> Result<Vec<Complex64>, Error> {
    let term = |(step, &value): (usize, &f32)| {
        let left = record.len() - step;
        let fade = if left < ending { 0.5 - 0.5 * (PI * left as f64 / ending as f64).cos() } else { 1.0 };
        Ray::new(step as f64 * step_s, (f64::from(value) * fade).into(), 0)
    };
    let mut values = vec![Complex64::ZERO; tones];
    transform.render(&Vec::from_iter(record.iter().enumerate().map(term)), &mut values)?;
    Ok(values)
}
