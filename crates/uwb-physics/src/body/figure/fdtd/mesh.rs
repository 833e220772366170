//! Yee's grid of cubic cells.
//!
//! Vertices are numbered along x, then y, then z. An edge or a face belongs to its lowest vertex, and has the
//! axis that it runs along or faces.

use std::ops::Range;

use super::super::vector::Vector;

/// Rows are whole multiples of this many cells, and it is the thickness of the absorbing layers.
pub(super) const LANES: usize = 16;
/// cΔt/Δx. Under 1/2, a cut face is stable once its area is the mean of its edges' lengths.
pub(super) const COURANT: f64 = 0.495;

/// An edge or a face: its vertex and its axis.
pub(super) type Element = (usize, usize);

#[derive(Clone, Debug)]
pub(super) struct Mesh {
    /// Where vertex 0 is.
    pub(super) origin: Vector,
    pub(super) cell_m: f64,
    pub(super) counts: [usize; 3],
    /// Whether a floor takes the place of the lowest absorbing layer.
    pub(super) has_floor: bool,
}

impl Mesh {
    pub(super) fn cells(&self) -> usize {
        self.counts.iter().product()
    }

    pub(super) fn strides(&self) -> [usize; 3] {
        [1, self.counts[0], self.counts[0] * self.counts[1]]
    }

    pub(super) fn indices(&self, vertex: usize) -> [usize; 3] {
        let [_, row, plane] = self.strides();
        [vertex % row, vertex % plane / row, vertex / plane]
    }

    pub(super) fn position(&self, vertex: usize) -> Vector {
        self.origin + Vector(self.indices(vertex).map(|index| index as f64)) * self.cell_m
    }

    /// The rows or planes that are updated. Those beyond are walls.
    pub(super) fn interior(&self, axis: usize) -> Range<usize> {
        1..self.counts[axis] - 1
    }

    pub(super) fn is_interior(&self, vertex: usize) -> bool {
        let [_, row, plane] = self.indices(vertex);
        self.interior(1).contains(&row) && self.interior(2).contains(&plane)
    }

    /// The edges of a face, in order round it.
    pub(super) fn edges_of(&self, (vertex, axis): Element) -> [Element; 4] {
        let (first, second, strides) = ((axis + 1) % 3, (axis + 2) % 3, self.strides());
        [
            (vertex, first),
            (vertex + strides[first], second),
            (vertex + strides[second], first),
            (vertex, second),
        ]
    }

    /// The edges from which a field at `point` along `direction` is interpolated, with their weights.
    pub(super) fn stencil(&self, point: Vector, direction: Vector) -> Vec<(Element, f64)> {
        let mut stencil = Vec::new();
        for axis in 0..3 {
            let place = ((point - self.origin) * self.cell_m.recip() - Vector::AXES[axis] * 0.5).0;
            for corner in 0..8 {
                let (mut vertex, mut weight) = (0, direction.0[axis]);
                for (other, stride) in self.strides().into_iter().enumerate() {
                    let index = place[other].floor() + f64::from(corner >> other & 1);
                    vertex += index as usize * stride;
                    weight *= 1.0 - (place[other] - index).abs();
                }
                stencil.push(((vertex, axis), weight));
            }
        }
        stencil.retain(|(_, weight)| weight.abs() > 1e-9);
        stencil
    }
}
