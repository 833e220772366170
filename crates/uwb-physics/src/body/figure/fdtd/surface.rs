//! Where the solids cut the grid: the conformal method of Dey and Mittra, with a surface impedance.
//!
//! Faraday's law is taken round the part of a face that lies in the air. Along the cut, `E = Z n × H`, which
//! only involves the face's own field and so cannot feed energy in. Lengths and areas are in cells.

use std::collections::HashMap;

use rayon::prelude::*;
use uwb_core::matrix::Cholesky;
use uwb_core::{Error, Progress};

use super::super::solid::Solid;
use super::super::vector::Vector;
use super::impedance::Circuit;
use super::mesh::{COURANT, Element, Mesh};

/// Shorter edges would only cost precision.
const LEAST_LENGTH: f64 = 1e-3;
/// Where the skin lies almost in a face, that face's field is almost normal to it and carries no current.
const LEAST_SINE: f64 = 0.25;
/// The share of its safe area that a face keeps when it lends. Whole cells are stable down to 0.735.
const LENDER_KEEPS: f64 = 0.76;
/// The steps in which the lenders of an unstable cell get their area back.
const REPAYMENTS: u32 = 4;

/// A face whose update is not the plain one.
#[derive(Clone, Copy, Debug)]
pub(super) struct CutFace {
    /// Its area in the air, with the surface's inductance and what it has borrowed or lent.
    pub(super) area: f64,
    /// The area of skin whose current it stands for.
    pub(super) skin: f64,
    /// The index of the solid that cuts it.
    pub(super) solid: usize,
    /// The mean length of its edges: an area at which it is stable whatever its neighbours are.
    safe_area: f64,
}

const WHOLE: CutFace = CutFace { area: 1.0, skin: 0.0, solid: 0, safe_area: 1.0 };

pub(super) struct Surface<'a> {
    mesh: &'a Mesh,
    is_inside: Vec<bool>,
    /// The length in the air of each edge that has one end inside.
    cut_edges: HashMap<Element, f64>,
    pub(super) faces: HashMap<Element, CutFace>,
}

impl<'a> Surface<'a> {
    /// `circuits` has one entry for each solid.
    pub(super) fn new(
        mesh: &'a Mesh,
        solids: &[Solid],
        circuits: &[Circuit],
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let is_inside = inside(mesh, solids);
        let cut_edges = cut_edges(mesh, solids, &is_inside);
        progress.check()?;
        let mut surface = Self { mesh, is_inside, cut_edges, faces: HashMap::new() };
        let cut = surface.cut_faces();
        let measure = |&face: &Element| (face, surface.measure(face, solids, circuits));
        surface.faces = cut.par_iter().map(measure).collect();
        progress.check()?;
        let lenders = surface.enlarge(&cut);
        surface.stabilise(&lenders, progress)?;
        Ok(surface)
    }

    /// The length of an edge that lies in the air.
    pub(super) fn length(&self, edge @ (vertex, axis): Element) -> f64 {
        match [vertex, vertex + self.mesh.strides()[axis]].map(|end| self.is_inside(end)) {
            [false, false] => 1.0,
            [true, true] => 0.0,
            _ => self.cut_edges.get(&edge).copied().unwrap_or(1.0),
        }
    }

    fn is_inside(&self, vertex: usize) -> bool {
        self.is_inside.get(vertex) == Some(&true)
    }

    fn face(&self, face: Element) -> CutFace {
        self.faces.get(&face).copied().unwrap_or(WHOLE)
    }

    /// In order, so that nothing depends on the order of a hash map.
    fn cut_faces(&self) -> Vec<Element> {
        let strides = self.mesh.strides();
        let round = |&(vertex, axis): &Element| {
            [1, 2].into_iter().flat_map(move |turn| {
                let (facing, beside) = ((axis + turn) % 3, (axis + 3 - turn) % 3);
                [(vertex, facing), (vertex.saturating_sub(strides[beside]), facing)]
            })
        };
        let mut faces: Vec<Element> = self.cut_edges.keys().flat_map(round).collect();
        faces.par_sort_unstable();
        faces.dedup();
        faces.retain(|&(vertex, _)| self.mesh.is_interior(vertex));
        faces
    }

    fn measure(&self, face @ (vertex, axis): Element, solids: &[Solid], circuits: &[Circuit]) -> CutFace {
        let [first, second] = [1, 2].map(|turn| (axis + turn) % 3);
        let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(along, across)| {
            let strides = self.mesh.strides();
            let is_inside = self.is_inside(vertex + along * strides[first] + across * strides[second]);
            (Vector::AXES[first] * along as f64 + Vector::AXES[second] * across as f64, is_inside)
        });
        let lengths = self.mesh.edges_of(face).map(|edge| self.length(edge));
        // The polygon in the air, and whether the skin runs from each corner to the next.
        let mut polygon: Vec<(Vector, bool)> = Vec::with_capacity(6);
        for (side, length) in lengths.into_iter().enumerate() {
            match (corners[side], corners[(side + 1) % 4]) {
                ((from, false), (_, false)) => polygon.push((from, false)),
                ((from, false), (to, true)) => {
                    polygon.extend([(from, false), (from + (to - from) * length, true)])
                }
                ((from, true), (to, false)) => polygon.push((to + (from - to) * length, false)),
                _ => {}
            }
        }
        let mut cut = CutFace { area: 0.0, safe_area: lengths.iter().sum::<f64>() / 4.0, ..WHOLE };
        for (&(from, is_skin), &(to, _)) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            cut.area += from.cross(to).0[axis] / 2.0;
            if is_skin {
                let middle = self.mesh.position(vertex) + (from + to) * (self.mesh.cell_m / 2.0);
                let clearances = solids.iter().map(|solid| solid.clearance(middle)).enumerate();
                let nearest = clearances.min_by(|a, b| a.1.0.total_cmp(&b.1.0));
                let (solid, (_, normal)) = nearest.expect("a scene has a part");
                cut.skin += (to - from).norm() / normal.across(Vector::AXES[axis]).norm().max(LEAST_SINE);
                cut.solid = solid;
            }
        }
        cut.area += cut.skin * circuits[cut.solid].inductance;
        cut
    }

    /// Raises small faces to their safe area, and returns the faces that it was taken from.
    ///
    /// Area that came from nowhere would act as an inductive coat, which binds creeping waves to the skin.
    fn enlarge(&mut self, cut: &[Element]) -> Vec<Element> {
        let strides = self.mesh.strides();
        let is_small = |face: &Element| self.face(*face).area < self.face(*face).safe_area;
        let small: Vec<Element> = cut.iter().copied().filter(is_small).collect();
        let mut lenders = Vec::new();
        for &face @ (vertex, axis) in &small {
            let [first, second] = [1, 2].map(|turn| strides[(axis + turn) % 3]);
            let neighbours = [vertex - second, vertex + first, vertex + second, vertex - first];
            let offers: [(Element, f64, f64); 4] = std::array::from_fn(|side| {
                let lender = (neighbours[side], axis);
                let length = self.length(self.mesh.edges_of(face)[side]);
                let can_lend = length > 0.0 && small.binary_search(&lender).is_err();
                let known = self.face(lender);
                let spare =
                    if can_lend { (known.area - LENDER_KEEPS * known.safe_area).max(0.0) } else { 0.0 };
                (lender, spare, spare * length)
            });
            let total: f64 = offers.iter().map(|offer| offer.2).sum();
            let borrower = self.faces.entry(face).or_insert(WHOLE);
            let needed = borrower.safe_area - borrower.area;
            borrower.area = borrower.safe_area;
            for (lender, spare, share) in offers {
                if share > 0.0 && self.mesh.is_interior(lender.0) {
                    self.faces.entry(lender).or_insert(WHOLE).area -= spare.min(needed * share / total);
                    lenders.push(lender);
                }
            }
        }
        lenders
    }

    /// Gives lenders their area back until each of their cells is stable by itself, and so the whole grid is.
    fn stabilise(&mut self, lenders: &[Element], progress: &dyn Progress) -> Result<(), Error> {
        let strides = self.mesh.strides();
        let mut cells: Vec<usize> =
            lenders.iter().flat_map(|&(vertex, axis)| [vertex, vertex - strides[axis]]).collect();
        cells.par_sort_unstable();
        cells.dedup();
        for left in (1..=REPAYMENTS).rev() {
            let is_doubtful = |&cell: &usize| !progress.is_cancelled() && !self.is_stable(cell);
            cells = cells.into_par_iter().filter(is_doubtful).collect();
            for face in cells.iter().flat_map(|&cell| faces_of(cell, strides)) {
                if let Some(face) = self.faces.get_mut(&face) {
                    face.area += (face.safe_area - face.area).max(0.0) / f64::from(left);
                }
            }
        }
        progress.check()
    }

    /// Whether `2 · areas/S² − L` is positive definite, where L is the Laplacian of the graph that joins the
    /// cell's faces by their edges' lengths.
    fn is_stable(&self, cell: usize) -> bool {
        let strides = self.mesh.strides();
        let faces = faces_of(cell, strides);
        let mut matrix = vec![vec![0.0; 6]; 6];
        for (row, &(vertex, axis)) in faces.iter().enumerate() {
            matrix[row][row] = 2.0 * self.face(faces[row]).area / (COURANT * COURANT);
            for (column, &(other_vertex, other_axis)) in faces.iter().enumerate() {
                if other_axis != axis {
                    let length = self.length((vertex + other_vertex - cell, 3 - axis - other_axis));
                    matrix[row][column] = length;
                    matrix[row][row] -= length;
                }
            }
        }
        Cholesky::of(&matrix).is_some()
    }
}

fn faces_of(cell: usize, strides: [usize; 3]) -> [Element; 6] {
    std::array::from_fn(|face| (cell + face / 3 * strides[face % 3], face % 3))
}

fn inside(mesh: &Mesh, solids: &[Solid]) -> Vec<bool> {
    let mut is_inside = vec![false; mesh.cells()];
    is_inside.par_chunks_mut(mesh.counts[0]).enumerate().for_each(|(row, flags)| {
        for solid in solids {
            let chord = solid.chord(mesh.position(row * flags.len()), Vector::AXES[0] * mesh.cell_m);
            let [start, end] = [chord.start, chord.end].map(|place| (place.ceil() as usize).min(flags.len()));
            flags[start.min(end)..end].fill(true);
        }
    });
    is_inside
}

fn cut_edges(mesh: &Mesh, solids: &[Solid], is_inside: &[bool]) -> HashMap<Element, f64> {
    let mut edges = Vec::new();
    for (axis, stride) in mesh.strides().into_iter().enumerate() {
        let ends = is_inside.iter().zip(&is_inside[stride..]).enumerate();
        let cut = ends.filter(|(_, (from, to))| from != to).map(|(vertex, _)| (vertex, axis));
        edges.extend(cut.filter(|&(vertex, _)| mesh.indices(vertex)[axis] + 1 < mesh.counts[axis]));
    }
    let measure = |edge @ (vertex, axis): Element| {
        let (start, step) = (mesh.position(vertex), Vector::AXES[axis] * mesh.cell_m);
        let (start, step) = if is_inside[vertex] { (start + step, -step) } else { (start, step) };
        let chords = solids.iter().map(|solid| solid.chord(start, step));
        let entries = chords.filter(|chord| !chord.is_empty() && chord.end > 0.0).map(|chord| chord.start);
        (edge, entries.fold(1.0, f64::min).max(LEAST_LENGTH))
    };
    edges.into_par_iter().map(measure).collect()
}
