//! FDTD in the air around the figure, whose skin is a surface impedance. One pulse covers the band.

mod impedance;
mod kernel;
mod mesh;
mod plane;
mod solver;
mod surface;
#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::render::phasor;
use uwb_core::{
    Complex64, Error, Progress, Quantity, Responses, SPEED_OF_LIGHT_M_PER_S, Silent, Stage, Sweeps, check,
    memory,
};

use super::solid::{Shape, Solid};
use super::vector::Vector;
use super::{Dipole, Scene, response};
use crate::wavenumber_per_m;
use impedance::Circuit;
use mesh::{COURANT, LANES, Mesh};
use solver::{STEPS_PER_PASS, Solver};
use surface::Surface;

/// At the highest tone.
const CELLS_PER_WAVELENGTH: f64 = 16.0;
/// Between an antenna and any skin, so that its stencil lies in the air.
const CELLS_PER_CLEARANCE: f64 = 2.0;
/// Across the thinnest part.
const CELLS_PER_THICKNESS: f64 = 8.0;
/// Of air between the figure or an antenna and the absorbing layers.
const MARGIN_CELLS: f64 = 8.0;
/// More cannot be numbered within a plane in 32 bits, nor solved in a day.
const MAX_CELLS: usize = 4_000_000_000;
/// The edges of the band lie this many deviations from the centre of the pulse's Gaussian spectrum.
const BAND_DEVIATIONS: f64 = 1.5;
/// The least deviation, over the centre: a narrower spectrum would only lengthen the run.
const LEAST_PULSE_BANDWIDTH: f64 = 0.2;
/// The pulse is cut this many deviations from its middle, at 4 millionths of its peak.
const PULSE_DEVIATIONS: f64 = 5.0;
/// A receiver has settled once the last pulse length holds under this share of its energy.
const SETTLED: f64 = 1e-3;
/// The mean over all directions of the sum of the direction cosines' fourth powers, which sets the grid's lag.
const MEAN_ANISOTROPY: f64 = 0.6;
/// What a square cell of skin costs, in its lists and in the tables that they are built from.
const BYTES_PER_SKIN_CELL: f64 = 700.0;
const REMEDY: &str = "lower `refinement` or the top of `band_hz`, move the antennas further from any skin, \
    or leave out parts or the floor";

/// The size of an FDTD run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The side of a cell.
    pub cell_m: f64,
    /// The cells along x, y and z, with the absorbing layers.
    pub grid: [usize; 3],
    /// Their product.
    pub cells: usize,
    /// The time steps. A run goes on for up to as many again while a receiver's field has not died away.
    pub steps: usize,
    /// The memory that it needs, roughly.
    pub memory_bytes: u64,
}

/// What FDTD found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// One response for each receiver.
    pub sweeps: Sweeps,
    /// The time steps that were taken.
    pub steps: usize,
    /// Whether each receiver's field had died away by then.
    pub settled: Vec<bool>,
    /// The root mean square over the band by which the skin's impedance is off, over that of free space.
    pub impedance_misfit: f64,
}

impl Scene {
    /// Sizes a run. The cell is the least of a 16th of the shortest wavelength, half of any antenna's distance
    /// from the skin and an 8th of the thinnest part, divided by `refinement`.
    ///
    /// # Errors
    /// Fails for a refinement under 0.5, or over 4 billion cells.
    pub fn fdtd_plan(&self, refinement: f64) -> Result<Plan, Error> {
        let mesh = self.mesh(refinement)?;
        let [columns, rows, planes] = mesh.counts.map(|count| count as f64);
        let layer_cells = (2 * LANES) as f64 * (columns * rows + rows * planes + planes * columns);
        let floor_m2 = if mesh.has_floor { columns * rows * mesh.cell_m.powi(2) } else { 0.0 };
        let skin_cells = (floor_m2 + self.parts().map(area_m2).sum::<f64>()) / mesh.cell_m.powi(2);
        // Six fields and a flag in each cell, and four memories in each layer.
        let bytes = 25.0 * mesh.cells() as f64 + 16.0 * layer_cells + BYTES_PER_SKIN_CELL * skin_cells;
        let flight_steps = (self.longest_route_m() / (COURANT * mesh.cell_m)) as usize;
        Ok(Plan {
            cell_m: mesh.cell_m,
            grid: mesh.counts,
            cells: mesh.cells(),
            steps: (2 * self.pulse(mesh.cell_m).len() + flight_steps).next_multiple_of(STEPS_PER_PASS),
            memory_bytes: bytes as u64,
        })
    }

    /// The cell updates a second that the present threads reach on this figure, timed for a moment on a coarse
    /// grid. Unlike all else here it differs from run to run.
    ///
    /// # Errors
    /// Fails for a refinement that [`Self::fdtd_plan`] refuses.
    pub fn fdtd_rate_per_s(&self, refinement: f64) -> Result<f64, Error> {
        const TRIAL_CELLS: f64 = 1e6;
        const TRIAL: Duration = Duration::from_millis(200);
        let fine = self.mesh(refinement)?;
        let mesh = self.mesh_of(fine.cell_m * (fine.cells() as f64 / TRIAL_CELLS).cbrt().max(1.0))?;
        let mut solver = self.solver(&mesh, &Silent)?;
        let start = Instant::now();
        while start.elapsed() < TRIAL {
            solver.pass(&[0.0; STEPS_PER_PASS], slabs(), pulp::Arch::new(), &Silent)?;
        }
        Ok((mesh.cells() * solver.records[0].len()) as f64 / start.elapsed().as_secs_f64())
    }

    /// The responses of all receivers, as short dipoles: patterns play no part.
    ///
    /// # Errors
    /// As [`Self::fdtd_plan`]; also if the grid does not fit in memory, or the run is cancelled.
    pub fn fdtd(&self, refinement: f64, progress: &dyn Progress) -> Result<Solution, Error> {
        let plan = self.fdtd_plan(refinement)?;
        memory::ensure("the FDTD grid", plan.memory_bytes as f64, REMEDY)?;
        /// Of a run, the share that the planned steps are shown as. As many more may follow, while echoes last.
        const PLANNED_PERCENT: u64 = 90;
        let stage = Stage::begin(progress, "FDTD steps");
        let progress = stage.until(PLANNED_PERCENT);
        progress.begin("planned", plan.steps as u64);
        let mesh = self.mesh(refinement)?;
        let pulse = self.pulse(mesh.cell_m);
        let mut solver = self.solver(&mesh, progress)?;
        let settled =
            |solver: &Solver| Vec::from_iter(solver.records.iter().map(|r| has_settled(r, pulse.len())));
        for step in (0..2 * plan.steps).step_by(STEPS_PER_PASS) {
            if step >= plan.steps && !settled(&solver).contains(&false) {
                break;
            }
            if step == plan.steps {
                stage.until(100).begin("further", plan.steps as u64);
            }
            let drive: [f32; STEPS_PER_PASS] =
                std::array::from_fn(|i| pulse.get(step + i).copied().unwrap_or(0.0));
            solver.pass(&drive, slabs(), pulp::Arch::new(), progress)?;
            progress.advance(STEPS_PER_PASS as u64);
        }

        let sweep = |record: &Vec<f32>| {
            progress.check()?;
            Ok(self.sweep(record, &pulse, mesh.cell_m))
        };
        let rows: Vec<Vec<Complex64>> = solver.records.par_iter().map(sweep).collect::<Result<_, Error>>()?;
        stage.finish();
        Ok(Solution {
            sweeps: Sweeps::new(
                self.tones_hz.to_vec(),
                Responses::new(rows.concat(), self.tones_hz.points())?,
            )?,
            steps: solver.records[0].len(),
            settled: settled(&solver),
            impedance_misfit: Circuit::fit(&self.material, self.tones_hz, mesh.cell_m).misfit,
        })
    }

    fn dipoles(&self) -> impl Iterator<Item = &Dipole> {
        std::iter::once(&self.transmitter).chain(&self.receivers)
    }

    fn mesh(&self, refinement: f64) -> Result<Mesh, Error> {
        check::that("refinement", refinement, refinement >= 0.5, "0.5 or more")?;
        let clearances_m = self
            .dipoles()
            .flat_map(|dipole| self.solids.iter().map(|solid| solid.clearance(dipole.position()).0));
        let limits_m = (clearances_m.map(|clearance_m| clearance_m / CELLS_PER_CLEARANCE))
            .chain(self.parts().map(|solid| solid.thickness_m() / CELLS_PER_THICKNESS));
        let wavelength_m = SPEED_OF_LIGHT_M_PER_S / self.tones_hz.last();
        self.mesh_of(limits_m.fold(wavelength_m / CELLS_PER_WAVELENGTH, f64::min) / refinement)
    }

    fn mesh_of(&self, cell_m: f64) -> Result<Mesh, Error> {
        let reach = |direction: Vector| {
            let points = self
                .parts()
                .map(|solid| solid.furthest(direction))
                .chain(self.dipoles().map(Dipole::position));
            let reach_m = points.map(|point| point.dot(direction)).fold(f64::NEG_INFINITY, f64::max);
            reach_m / cell_m + MARGIN_CELLS + LANES as f64
        };
        let mut low = Vector::AXES.map(|axis| -reach(-axis));
        if self.floor.is_some() {
            // Plane 1 lies just under the floor.
            low[2] = -1.001;
        }
        let spans: [f64; 3] = std::array::from_fn(|axis| (reach(Vector::AXES[axis]) - low[axis]).ceil());
        let too_many =
            |error| Error::Unsuitable(format!("{error}, at {:.3} each: {REMEDY}", Quantity(cell_m, "m")));
        check::at_most("cells", spans.iter().product(), MAX_CELLS).map_err(too_many)?;
        let [columns, rows, planes] = spans.map(|span| span as usize);
        check::at_most("cells in a plane", (columns * rows) as f64, MAX_CELLS / 4)?;
        let counts = [columns.next_multiple_of(LANES), rows, planes];
        Ok(Mesh { origin: Vector(low) * cell_m, cell_m, counts, has_floor: self.floor.is_some() })
    }

    fn solver(&self, mesh: &Mesh, progress: &dyn Progress) -> Result<Solver, Error> {
        let fit = |solid| Circuit::fit(self.material_of(solid), self.tones_hz, mesh.cell_m);
        let circuits: Vec<Circuit> = self.solids.iter().map(fit).collect();
        let surface = Surface::new(mesh, &self.solids, &circuits, progress)?;
        Ok(Solver::new(mesh, &surface, &circuits, &self.transmitter, &self.receivers))
    }

    /// The longest way to a receiver that is sure to be waited for: by the floor, or by the furthest point of
    /// any part, or once round the stoutest one.
    fn longest_route_m(&self) -> f64 {
        let from = self.transmitter.position();
        let extremes = Vector::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        let turning: Vec<Vector> =
            extremes.flat_map(|way| self.parts().map(move |solid| solid.furthest(way))).collect();
        let girth_m = self.parts().map(girth_m).fold(0.0, f64::max);
        let longest = |receiver: &Dipole| {
            let to = receiver.position();
            let image = Vector([to.0[0], to.0[1], -to.0[2]]);
            let by_floor_m = if self.floor.is_some() { (image - from).norm() + girth_m / 4.0 } else { 0.0 };
            let by_parts_m = turning.iter().map(|&point| (point - from).norm() + (to - point).norm());
            by_parts_m.fold(by_floor_m.max(girth_m), f64::max)
        };
        self.receivers.iter().map(longest).fold(0.0, f64::max)
    }

    /// The current at each step: a sine under a Gaussian, odd about its middle so that it leaves no charge.
    fn pulse(&self, cell_m: f64) -> Vec<f32> {
        let step_rad = |hz: f64| wavenumber_per_m(hz) * cell_m * COURANT;
        let centre = step_rad(self.tones_hz.centre());
        let deviation =
            ((step_rad(self.tones_hz.last()) - centre) / BAND_DEVIATIONS).max(LEAST_PULSE_BANDWIDTH * centre);
        let half = (PULSE_DEVIATIONS / deviation) as i64;
        let value = |step: f64| ((centre * step).sin() * (-0.5 * (deviation * step).powi(2)).exp()) as f32;
        (-half..=half).map(|step| value(step as f64)).collect()
    }

    fn sweep(&self, record: &[f32], pulse: &[f32], cell_m: f64) -> Vec<Complex64> {
        let ending = pulse.len() / 2;
        let fade = |left: usize| 0.5 - 0.5 * (PI * left.min(ending) as f64 / ending as f64).cos();
        let faded: Vec<f64> = record
            .iter()
            .enumerate()
            .map(|(step, &value)| f64::from(value) * fade(record.len() - step))
            .collect();
        let pulse: Vec<f64> = pulse.iter().copied().map(f64::from).collect();
        let tone = |hz: f64| {
            let k = wavenumber_per_m(hz);
            // The grid's waves are slow, so take the frequency at which they have the true wavelength.
            let phase = k * cell_m;
            let turns = (COURANT * phase / 2.0 * (1.0 - MEAN_ANISOTROPY * phase * phase / 24.0)).asin() / PI;
            // The current acts half a step before the field that it changes.
            let ratio = spectrum(&faded, turns) * phasor(-turns / 2.0) / spectrum(&pulse, turns);
            response(ratio * COURANT / Complex64::new(0.0, phase * cell_m), k)
        };
        self.tones_hz.iter().map(tone).collect()
    }
}

/// Two for each thread even out the load, as the slabs hold unequal shares of the skin.
fn slabs() -> usize {
    match rayon::current_num_threads() {
        1 => 1,
        threads => 2 * threads,
    }
}

fn girth_m(solid: &Solid) -> f64 {
    match solid.shape {
        Shape::Sphere { radius_m } => TAU * radius_m,
        Shape::Cylinder { outline, .. } => outline.perimeter_m(),
        Shape::Floor => 0.0,
    }
}

fn area_m2(solid: &Solid) -> f64 {
    let girth_m = girth_m(solid);
    match solid.shape {
        Shape::Cylinder { length_m, .. } => girth_m * (length_m + girth_m / TAU),
        _ => girth_m * girth_m / PI,
    }
}

fn has_settled(record: &[f32], ending: usize) -> bool {
    let energy = |values: &[f32]| values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>();
    energy(&record[record.len() - ending..]) <= SETTLED * energy(record)
}

/// The transform at `turns` per step, by Horner's rule.
fn spectrum(values: &[f64], turns: f64) -> Complex64 {
    let turn = phasor(-turns);
    values.iter().rev().fold(Complex64::ZERO, |sum, value| sum * turn + value)
}
