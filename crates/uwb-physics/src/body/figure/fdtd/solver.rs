//! The order of the updates: several time steps pass over a tile while it is in the cache.
//!
//! Each value is computed from the same neighbours as in a plain sweep, so neither the tiles nor the threads
//! change a result.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use uwb_core::{Error, Progress};

use super::super::Dipole;
use super::impedance::Circuit;
use super::mesh::{Element, Mesh};
use super::plane::{ByRow, LoadedFace, Plane, ShortEdge, Tap};
use super::surface::Surface;

/// The time steps of one pass over the grid.
pub(super) const STEPS_PER_PASS: usize = 8;
/// The fields that a tile keeps in use: half of a common second-level cache.
const TILE_BYTES: usize = 768 << 10;
/// The planes either side of the cut between two slabs that are updated after both.
const SEAM: usize = STEPS_PER_PASS + 1;

pub(super) struct Solver {
    planes: Vec<Plane>,
    rows: Range<usize>,
    tile_rows: usize,
    /// The field at each receiver, step by step.
    pub(super) records: Vec<Vec<f32>>,
}

impl Solver {
    pub(super) fn new(
        mesh: &Mesh,
        surface: &Surface<'_>,
        circuits: &[Circuit],
        transmitter: &Dipole,
        receivers: &[Dipole],
    ) -> Self {
        let mut faces: Vec<Element> = surface.faces.keys().copied().collect();
        faces.par_sort_unstable();
        let is_short = |edge: &Element| mesh.is_interior(edge.0) && surface.length(*edge) < 1.0;
        let mut edges: Vec<Element> =
            faces.par_iter().flat_map_iter(|&face| mesh.edges_of(face)).filter(is_short).collect();
        edges.par_sort_unstable();
        edges.dedup();
        let mut taps = Vec::new();
        for (index, dipole) in std::iter::once(transmitter).chain(receivers).enumerate() {
            // Sending and receiving use the same weights, which makes the scheme reciprocal.
            for (edge, weight) in mesh.stencil(dipole.position(), dipole.moment) {
                let length = surface.length(edge);
                taps.extend((length > 0.0).then(|| (edge, (weight / length) as f32, index.checked_sub(1))));
            }
        }
        taps.sort_by_key(|tap| tap.0);

        let ([_, columns, points], rows) = (mesh.strides(), mesh.counts[1]);
        let row_of = |(vertex, _): Element| vertex % points / columns;
        let build = |index: usize| {
            let mut plane = Plane::new(mesh, index);
            let edge = |&edge: &Element| {
                (
                    row_of(edge),
                    ShortEdge::new(plane.electric.slot(edge.0 % points, edge.1), surface.length(edge)),
                )
            };
            plane.edges = ByRow::new(in_plane(&edges, index, |edge| edge.0 / points).iter().map(edge), rows);
            let face = |&face: &Element| {
                let (slot, cut) = (plane.magnetic.slot(face.0 % points, face.1), surface.faces[&face]);
                (row_of(face), LoadedFace::new(slot, cut, circuits[cut.solid]))
            };
            plane.faces = ByRow::new(in_plane(&faces, index, |face| face.0 / points).iter().map(face), rows);
            let tap = |&(edge, weight, receiver): &(Element, f32, Option<usize>)| {
                let slot = plane.electric.slot(edge.0 % points, edge.1);
                (row_of(edge), Tap { slot, weight, receiver, record: Vec::new() })
            };
            plane.taps = ByRow::new(in_plane(&taps, index, |tap| tap.0.0 / points).iter().map(tap), rows);
            plane
        };
        Self {
            planes: (0..mesh.counts[2]).into_par_iter().map(build).collect(),
            rows: mesh.interior(1),
            tile_rows: (TILE_BYTES / (STEPS_PER_PASS * columns * 6 * size_of::<f32>())).max(4),
            records: vec![Vec::new(); receivers.len()],
        }
    }

    /// Takes a step for each value of `drive`, at most [`STEPS_PER_PASS`], in up to `slabs` parallel slabs.
    pub(super) fn pass(
        &mut self,
        drive: &[f32],
        slabs: usize,
        arch: Arch,
        progress: &dyn Progress,
    ) -> Result<(), Error> {
        let count = self.planes.len();
        let slabs = slabs.min(count / (2 * SEAM)).max(1);
        let cuts: Vec<usize> = (1..slabs).map(|slab| slab * count / slabs).collect();
        let run = |planes: &mut [Plane], reach: Reach| {
            let (rows, tile_rows) = (self.rows.clone(), self.tile_rows);
            arch.dispatch(Sweep { planes, reach, rows, tile_rows, drive, progress });
        };
        split(&mut self.planes, &cuts).into_par_iter().enumerate().for_each(|(slab, planes)| {
            run(planes, Reach::Slab { is_first: slab == 0, is_last: slab + 1 == slabs });
        });
        let seam_starts: Vec<usize> = cuts.iter().map(|cut| cut - SEAM).collect();
        let seams = split(&mut self.planes, &seam_starts).into_par_iter().skip(1);
        seams.for_each(|planes| run(&mut planes[..2 * SEAM], Reach::Seam));
        progress.check()?;

        let start = self.records[0].len();
        self.records.iter_mut().for_each(|record| record.resize(start + drive.len(), 0.0));
        for tap in self.planes.iter_mut().flat_map(|plane| &mut plane.taps.items) {
            let Some(receiver) = tap.receiver else { continue };
            self.records[receiver][start..]
                .iter_mut()
                .zip(tap.record.drain(..))
                .for_each(|(sum, part)| *sum += part);
        }
        Ok(())
    }
}

fn in_plane<T>(sorted: &[T], index: usize, plane_of: impl Fn(&T) -> usize) -> &[T] {
    let [start, end] = [index, index + 1].map(|bound| sorted.partition_point(|item| plane_of(item) < bound));
    &sorted[start..end]
}

fn split<'a>(mut planes: &'a mut [Plane], cuts: &[usize]) -> Vec<&'a mut [Plane]> {
    let mut pieces = Vec::new();
    for &cut in cuts.iter().rev() {
        let (rest, piece) = planes.split_at_mut(cut);
        pieces.push(piece);
        planes = rest;
    }
    pieces.push(planes);
    pieces.reverse();
    pieces
}

/// Which planes of a piece each step of a pass updates.
#[derive(Clone, Copy)]
enum Reach {
    /// One plane fewer each step, at the ends that have a neighbour.
    Slab { is_first: bool, is_last: bool },
    /// What two slabs left out between them.
    Seam,
}

impl Reach {
    /// The planes of H, and those of E.
    fn planes(self, step: usize, count: usize) -> [Range<usize>; 2] {
        match self {
            Self::Slab { is_first, is_last } => {
                let end = count - 1 - if is_last { 0 } else { step };
                if is_first { [1..end, 1..end] } else { [step..end, step + 1..end] }
            }
            Self::Seam => [SEAM - 1 - step..SEAM + step, SEAM - 1 - step..SEAM + step + 1],
        }
    }
}

struct Sweep<'a> {
    planes: &'a mut [Plane],
    reach: Reach,
    rows: Range<usize>,
    tile_rows: usize,
    drive: &'a [f32],
    progress: &'a dyn Progress,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    /// Each step lags the one before by a plane and a row, so that what it reads is ready and still there.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (count, steps) = (self.planes.len(), self.drive.len());
        for tile in (0..self.rows.end + steps).step_by(self.tile_rows) {
            if self.progress.is_cancelled() {
                return;
            }
            for front in 0..count + steps {
                for (step, &drive) in self.drive.iter().enumerate().take(front + 1) {
                    let lagged = |row: usize| row.saturating_sub(step).clamp(self.rows.start, self.rows.end);
                    let rows = lagged(tile)..lagged(tile + self.tile_rows);
                    let index = front - step;
                    let [magnetic, electric] = self.reach.planes(step, count);
                    if !rows.is_empty() && magnetic.contains(&index) {
                        let (lower, upper) = self.planes.split_at_mut(index + 1);
                        lower[index].step_magnetic(&upper[0], &rows);
                    }
                    if !rows.is_empty() && electric.contains(&index) {
                        let (lower, upper) = self.planes.split_at_mut(index);
                        upper[0].step_electric(&lower[index - 1], &rows, drive);
                    }
                }
            }
        }
    }
}
