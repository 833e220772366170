//! Yee's update in single precision, with convolutional perfectly matched layers.

use pulp::{Arch, Simd, WithSimd};

use super::COURANT;
use super::medium::{LAYER, Mesh, Row, Run};

/// The steps that one pass down the grid takes, each a row behind the last, while the rows are in cache.
const STEPS_PER_PASS: usize = 16;
/// σΔx/(ε₀c) at the back of a layer, which it grows to as the fourth power of depth.
const ABSORPTION: f64 = 3.2;

/// Rounds to 0 what would become subnormal, which is many times slower to compute with.
#[inline(always)]
fn flushed(value: f32) -> f32 {
    (value + 1e-18) - 1e-18
}

/// The two layers across one axis, for the differences at nodes or at links.
struct Layers {
    /// The first index of each layer.
    starts: [usize; 2],
    /// `exp(−σΔt/ε₀)` at each depth.
    decay: [[f32; LAYER]; 2],
    memory: Vec<f32>,
}

impl Layers {
    /// For an axis of `nodes` and a width of `across`. `first` is the position of the first value that
    /// changes: 1 for nodes, and 0.5 for links.
    fn new(nodes: usize, across: usize, first: f64) -> Self {
        let decay = |index: usize| {
            let depth = 1.0 - (index as f64 + first) / (LAYER as f64 + 0.5);
            (-ABSORPTION * COURANT * depth.powi(4)).exp() as f32
        };
        Self {
            starts: [first as usize, nodes - 1 - LAYER],
            decay: [std::array::from_fn(decay), std::array::from_fn(|index| decay(LAYER - 1 - index))],
            memory: vec![0.0; 2 * LAYER * across],
        }
    }

    /// Corrects both ends of a row, whose differences are `source[i + ahead] − source[i + ahead − 1]`.
    #[inline(always)]
    fn absorb_ends(&mut self, row: usize, field: &mut [f32], source: &[f32], ahead: usize) {
        for side in 0..2 {
            let start = self.starts[side];
            let memory = &mut self.memory[(2 * row + side) * LAYER..][..LAYER];
            let (field, source) = (&mut field[start..][..LAYER], &source[start + ahead - 1..][..=LAYER]);
            for i in 0..LAYER {
                absorb(&mut field[i], &mut memory[i], self.decay[side][i], source[i + 1] - source[i]);
            }
        }
    }

    /// Corrects a whole row, if it lies in a layer.
    #[inline(always)]
    fn absorb_row(&mut self, row: usize, field: &mut [f32], below: &[f32], above: &[f32]) {
        for side in 0..2 {
            let depth = row.wrapping_sub(self.starts[side]);
            let Some(&decay) = self.decay[side].get(depth) else { continue };
            let memory = &mut self.memory[(side * LAYER + depth) * field.len()..];
            for (((field, memory), below), above) in field.iter_mut().zip(memory).zip(below).zip(above) {
                absorb(field, memory, decay, above - below);
            }
        }
    }
}

#[inline(always)]
fn absorb(field: &mut f32, memory: &mut f32, decay: f32, difference: f32) {
    *memory = flushed(decay * *memory + (decay - 1.0) * difference);
    *field += COURANT as f32 * *memory;
}

#[inline(always)]
fn update_links(runs: &[Run], links: &mut [f32], behind: &[f32], ahead: &[f32]) {
    for Run { columns, keep, drive } in runs {
        let nodes = behind[columns.clone()].iter().zip(&ahead[columns.clone()]);
        for (link, (behind, ahead)) in links[columns.clone()].iter_mut().zip(nodes) {
            *link = flushed(keep * *link + drive * (ahead - behind));
        }
    }
}

#[inline(always)]
fn update_nodes(runs: &[Run], nodes: &mut [f32], along: &[f32], below: &[f32], above: &[f32]) {
    for Run { columns, keep, drive } in runs {
        let sideways = along[columns.start - 1..columns.end - 1].iter().zip(&along[columns.clone()]);
        let links = sideways.zip(below[columns.clone()].iter().zip(&above[columns.clone()]));
        for (node, ((left, right), (below, above))) in nodes[columns.clone()].iter_mut().zip(links) {
            *node = flushed(keep * *node + drive * ((right - left) + (above - below)));
        }
    }
}

/// A node's share in an antenna.
#[derive(Clone, Copy)]
struct Contact {
    column: usize,
    weight: f32,
    /// None for the source.
    receiver: Option<usize>,
}

pub(super) struct Solver {
    mesh: Mesh,
    medium: Vec<Row>,
    nodes: Vec<f32>,
    links: [Vec<f32>; 2],
    node_layers: [Layers; 2],
    link_layers: [Layers; 2],
    /// Those of each row, the source's first.
    contacts: Vec<Vec<Contact>>,
    pulse: Vec<f32>,
    records: Vec<Vec<f32>>,
}

impl Solver {
    pub(super) fn new(
        mesh: Mesh,
        medium: Vec<Row>,
        source: ([f64; 2], Vec<f32>),
        receivers_m: &[[f64; 2]],
    ) -> Self {
        let (source_m, pulse) = source;
        let mut contacts = vec![Vec::new(); mesh.rows];
        let receivers = receivers_m.iter().enumerate().map(|(index, &point_m)| (Some(index), point_m));
        for (receiver, point_m) in std::iter::once((None, source_m)).chain(receivers) {
            for (column, row, weight) in mesh.corners(point_m) {
                contacts[row].push(Contact { column, weight, receiver });
            }
        }
        let field = || vec![0.0; mesh.columns * mesh.rows];
        let layers = |first| {
            [Layers::new(mesh.columns, mesh.rows, first), Layers::new(mesh.rows, mesh.columns, first)]
        };
        Self {
            mesh,
            medium,
            nodes: field(),
            links: [field(), field()],
            node_layers: layers(1.0),
            link_layers: layers(0.5),
            contacts,
            pulse,
            records: vec![Vec::new(); receivers_m.len()],
        }
    }

    /// The field at each receiver after each step so far.
    pub(super) fn records(&self) -> &[Vec<f32>] {
        &self.records
    }

    pub(super) fn advance(&mut self, steps: usize, arch: Arch) {
        struct Advance<'a>(&'a mut Solver, std::ops::Range<usize>);
        impl WithSimd for Advance<'_> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, _: S) {
                let Self(solver, steps) = self;
                let rows = solver.medium.len();
                for first in steps.clone().step_by(STEPS_PER_PASS) {
                    let depth = STEPS_PER_PASS.min(steps.end - first);
                    for front in 0..rows + depth - 1 {
                        for lag in (front + 1).saturating_sub(rows)..depth.min(front + 1) {
                            solver.update_row(front - lag, first + lag);
                        }
                    }
                }
            }
        }
        let done = self.records[0].len();
        self.records.iter_mut().for_each(|record| record.resize(done + steps, 0.0));
        arch.dispatch(Advance(self, done..done + steps));
    }

    /// Needs the row below to have taken this step, and the row above the step before.
    #[inline(always)]
    fn update_row(&mut self, row: usize, step: usize) {
        let (width, medium) = (self.mesh.columns, &self.medium[row]);
        let (nodes, next) = self.nodes[row * width..][..2 * width].split_at_mut(width);
        let [along, across] = &mut self.links;
        let along = &mut along[row * width..][..width];
        let (earlier, above) = across[..(row + 1) * width].split_at_mut(row * width);

        update_links(&medium.links[0], along, nodes, &nodes[1..]);
        update_links(&medium.links[1], above, nodes, next);
        self.link_layers[0].absorb_ends(row, along, nodes, 1);
        self.link_layers[1].absorb_row(row, above, nodes, next);
        if row == 0 {
            return;
        }
        let below = &earlier[(row - 1) * width..];
        update_nodes(&medium.nodes, nodes, along, below, above);
        self.node_layers[0].absorb_ends(row, nodes, along, 0);
        self.node_layers[1].absorb_row(row, nodes, below, above);
        for &Contact { column, weight, receiver } in &self.contacts[row] {
            match receiver {
                None => nodes[column] += weight * self.pulse.get(step).unwrap_or(&0.0),
                Some(receiver) => self.records[receiver][step] += weight * nodes[column],
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{medium, pulse};
    use super::*;
    use crate::Polarization;
    use crate::body::ellipse::Ellipse;

    fn solver(polarization: Polarization) -> Solver {
        let mesh = Mesh::new([0.04, 0.03], 1e-3, 1 << 20).unwrap();
        let medium = medium::build(mesh, Ellipse::new(0.0213, 0.0147), polarization, None, 0.1);
        Solver::new(mesh, medium, ([0.0, 0.02], pulse(0.1)), &[[0.0251, -0.0033]])
    }

    #[test]
    fn vector_passes_equal_single_scalar_steps() {
        let [mut fast, mut plain] = [Polarization::Normal; 2].map(solver);
        fast.advance(500, Arch::new());
        (0..500).for_each(|_| plain.advance(1, Arch::Scalar));
        assert!(fast.records()[0].iter().any(|value| value.abs() > 1e-4));
        assert_eq!(fast.records(), plain.records());
    }

    #[test]
    fn cut_cells_stay_stable() {
        for mut solver in [Polarization::Normal, Polarization::Tangential].map(solver) {
            solver.advance(10_000, Arch::new());
            // The pulse has a height of 1, and single precision leaves about 1e-7 of it.
            assert!(solver.nodes.iter().all(|value| value.abs() < 1e-5));
        }
    }
}
