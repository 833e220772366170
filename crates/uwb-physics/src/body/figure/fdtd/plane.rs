//! One horizontal plane of the grid, with all that its update needs but the fields above and below.
//!
//! H is scaled by the impedance of free space, and E by the length of its edge that lies in the air.

use std::ops::Range;

use super::impedance::Circuit;
use super::kernel::{self, Absorption, Lanes, Source};
use super::mesh::{COURANT, LANES, Mesh};
use super::surface::CutFace;

/// The fields start as noise of this size. Ahead of a wave they would otherwise pass through the subnormal
/// numbers, on which processors are many times slower.
const NOISE: f32 = 1e-20;

/// The three components of a field over a plane, each starting on a cache line.
pub(super) struct Field {
    values: Vec<f32>,
    start: usize,
    /// From one component to the next.
    pitch: usize,
}

impl Field {
    fn new(points: usize, seed: usize) -> Self {
        // An odd number of cache lines, so that the components do not compete for the same sets.
        let pitch = ((points / LANES + 4) | 1) * LANES;
        let mut values = vec![0.0; 3 * pitch + 64 * LANES];
        let start = values.as_ptr().align_offset(size_of::<Lanes>()) % LANES + seed * 11 % 63 * LANES;
        let mut state = (seed as u32).wrapping_mul(0x9E37_79B9);
        for value in &mut values[start..] {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            *value = state.cast_signed() as f32 * (NOISE / i32::MAX as f32);
        }
        Self { values, start, pitch }
    }

    /// Where a component of a point of the plane is stored.
    pub(super) fn slot(&self, point: usize, axis: usize) -> usize {
        self.start + axis * self.pitch + point
    }

    #[inline(always)]
    fn lanes(&self, axis: usize, first: usize, count: usize) -> &[Lanes] {
        self.values[self.slot(first, axis)..][..count].as_chunks().0
    }

    #[inline(always)]
    fn lanes_mut(&mut self, first: usize, count: usize) -> [&mut [Lanes]; 3] {
        let (x, rest) = self.values[self.start + first..].split_at_mut(self.pitch);
        let (y, z) = rest.split_at_mut(self.pitch);
        [x[..count].as_chunks_mut().0, y[..count].as_chunks_mut().0, z[..count].as_chunks_mut().0]
    }

    /// The block from `first` on, its neighbours in the plane from `beside`, and the same block of `other`.
    #[inline(always)]
    fn source<'a>(&'a self, other: &'a Self, first: usize, beside: [usize; 2], count: usize) -> Source<'a> {
        Source {
            here: [self.lanes(0, first, count), self.lanes(1, first, count), self.lanes(2, first, count)],
            beside: [
                [self.lanes(1, beside[0], count), self.lanes(2, beside[0], count)],
                [self.lanes(2, beside[1], count), self.lanes(0, beside[1], count)],
                [other.lanes(0, first, count), other.lanes(1, first, count)],
            ],
        }
    }
}

/// Items of a plane, which can be had by row.
pub(super) struct ByRow<T> {
    pub(super) items: Vec<T>,
    /// Where each row starts among them, and the last ends.
    starts: Vec<u32>,
}

impl<T> ByRow<T> {
    /// From items with their rows, in order.
    pub(super) fn new(placed: impl Iterator<Item = (usize, T)>, rows: usize) -> Self {
        let (item_rows, items): (Vec<usize>, Vec<T>) = placed.unzip();
        let starts = (0..=rows).map(|row| item_rows.partition_point(|&other| other < row) as u32).collect();
        Self { items, starts }
    }

    #[inline(always)]
    fn of(&mut self, rows: &Range<usize>) -> &mut [T] {
        &mut self.items[self.starts[rows.start] as usize..self.starts[rows.end] as usize]
    }
}

/// An edge that is partly or wholly inside. It takes its share of the plain update.
pub(super) struct ShortEdge {
    slot: u32,
    length: f32,
    value: f32,
}

impl ShortEdge {
    pub(super) fn new(slot: usize, length: f64) -> Self {
        Self { slot: slot as u32, length: length as f32, value: 0.0 }
    }
}

/// A cut face, whose circuit is stepped by the trapezoidal rule.
pub(super) struct LoadedFace {
    slot: u32,
    /// The weights of the old value, of the plain update and of `lagging` in the new value.
    weights: [f32; 3],
    /// How fast `lagging` follows the value.
    rate: f32,
    value: f32,
    /// The current in the inductor of the circuit's relaxing term.
    lagging: f32,
}

impl LoadedFace {
    pub(super) fn new(slot: usize, face: CutFace, circuit: Circuit) -> Self {
        let pole = circuit.pole * COURANT;
        let rate = pole / (1.0 + pole / 2.0);
        let relaxing = face.skin * COURANT * circuit.relaxing * (1.0 - rate / 2.0);
        let damping = (face.skin * COURANT * circuit.resistance + relaxing) / 2.0;
        let weights =
            [face.area - damping, 1.0, relaxing].map(|weight| (weight / (face.area + damping)) as f32);
        Self { slot: slot as u32, weights, rate: rate as f32, value: 0.0, lagging: 0.0 }
    }
}

/// An edge of an antenna's stencil.
pub(super) struct Tap {
    pub(super) slot: usize,
    pub(super) weight: f32,
    /// None for the transmitter.
    pub(super) receiver: Option<usize>,
    /// The field at each step since it was last collected.
    pub(super) record: Vec<f32>,
}

/// A stretch of one depth in a layer, with the memories of its two derivatives.
type Layer = (Absorption, Vec<[Lanes; 2]>);

/// The absorbing layers of one field in one plane, with their memories.
struct Layers {
    /// At the start and the end of each row.
    row_ends: [Absorption; 2],
    row_end_memory: Vec<[[Lanes; 2]; 2]>,
    /// For each row, if it lies in a layer.
    rows: Vec<Option<Box<Layer>>>,
    /// If the whole plane does.
    plane: Option<Layer>,
}

impl Layers {
    /// `shift` is where the field stands past its vertex: 0 for E and a half for H.
    fn new(mesh: &Mesh, plane: usize, shift: f64) -> Self {
        let [columns, rows, _] = mesh.counts;
        let depth = |axis: usize, index: usize| {
            let place = index as f64 + shift;
            let low = if axis == 2 && mesh.has_floor { 0.0 } else { LANES as f64 - place };
            low.max(place - (mesh.counts[axis] - LANES) as f64)
        };
        let layer = |depth: f64, points: usize| {
            (depth > 0.0).then(|| (Absorption::new(|_| depth), vec![[[0.0; LANES]; 2]; points / LANES]))
        };
        Self {
            row_ends: [0, columns - LANES].map(|first| Absorption::new(|lane| depth(0, first + lane))),
            row_end_memory: vec![[[[0.0; LANES]; 2]; 2]; rows],
            rows: (0..rows).map(|row| layer(depth(1, row), columns).map(Box::new)).collect(),
            plane: layer(depth(2, plane), columns * rows),
        }
    }

    #[inline(always)]
    fn apply(
        &mut self,
        target: &mut [&mut [Lanes]; 3],
        source: &Source<'_>,
        rows: &Range<usize>,
        width: usize,
    ) {
        for row in rows.clone() {
            let first = (row - rows.start) * width;
            let (start, end) = self.row_end_memory[row].split_at_mut(1);
            self.row_ends[0].apply::<0>(target, source, first, start);
            self.row_ends[1].apply::<0>(target, source, first + width - 1, end);
            if let Some((absorption, memory)) = self.rows[row].as_deref_mut() {
                absorption.apply::<1>(target, source, first, memory);
            }
        }
        if let Some((absorption, memory)) = &mut self.plane {
            absorption.apply::<2>(target, source, 0, &mut memory[rows.start * width..rows.end * width]);
        }
    }
}

pub(super) struct Plane {
    columns: usize,
    pub(super) electric: Field,
    pub(super) magnetic: Field,
    electric_layers: Layers,
    magnetic_layers: Layers,
    pub(super) edges: ByRow<ShortEdge>,
    pub(super) faces: ByRow<LoadedFace>,
    pub(super) taps: ByRow<Tap>,
}

impl Plane {
    /// Plane `index` of an empty grid.
    pub(super) fn new(mesh: &Mesh, index: usize) -> Self {
        let [columns, rows, _] = mesh.counts;
        let mut electric = Field::new(columns * rows, 2 * index);
        for (row, axis) in (0..rows).flat_map(|row| [(row, 1), (row, 2)]) {
            let wall = electric.slot(row * columns, axis);
            electric.values[wall] = 0.0;
        }
        Self {
            columns,
            electric,
            magnetic: Field::new(columns * rows, 2 * index + 1),
            electric_layers: Layers::new(mesh, index, 0.0),
            magnetic_layers: Layers::new(mesh, index, 0.5),
            edges: ByRow::new(std::iter::empty(), rows),
            faces: ByRow::new(std::iter::empty(), rows),
            taps: ByRow::new(std::iter::empty(), rows),
        }
    }

    #[inline(always)]
    pub(super) fn step_magnetic(&mut self, above: &Self, rows: &Range<usize>) {
        let (first, count) = (rows.start * self.columns, rows.len() * self.columns);
        let source = self.electric.source(&above.electric, first, [first + 1, first + self.columns], count);
        let mut target = self.magnetic.lanes_mut(first, count);
        kernel::update(&mut target, &source);
        self.magnetic_layers.apply(&mut target, &source, rows, self.columns / LANES);
        for face in self.faces.of(rows) {
            let stored = &mut self.magnetic.values[face.slot as usize];
            let [keep, drive, lag] = face.weights;
            *stored = keep * face.value + drive * (*stored - face.value) + lag * face.lagging;
            face.lagging += face.rate * (0.5 * (*stored + face.value) - face.lagging);
            face.value = *stored;
        }
    }

    #[inline(always)]
    pub(super) fn step_electric(&mut self, below: &Self, rows: &Range<usize>, drive: f32) {
        let (first, count) = (rows.start * self.columns, rows.len() * self.columns);
        let source = self.magnetic.source(&below.magnetic, first, [first - 1, first - self.columns], count);
        let mut target = self.electric.lanes_mut(first, count);
        kernel::update(&mut target, &source);
        self.electric_layers.apply(&mut target, &source, rows, self.columns / LANES);
        // A conducting wall parts the end of each row from the start of the next.
        for start in (0..count / LANES).step_by(self.columns / LANES) {
            (target[1][start][0], target[2][start][0]) = (0.0, 0.0);
        }
        let values = &mut self.electric.values;
        for tap in self.taps.of(rows).iter().filter(|tap| tap.receiver.is_none()) {
            values[tap.slot] += tap.weight * drive;
        }
        for edge in self.edges.of(rows) {
            let stored = &mut values[edge.slot as usize];
            edge.value += edge.length * (*stored - edge.value);
            *stored = edge.value;
        }
        for tap in self.taps.of(rows).iter_mut().filter(|tap| tap.receiver.is_some()) {
            tap.record.push(tap.weight * values[tap.slot]);
        }
    }
}
