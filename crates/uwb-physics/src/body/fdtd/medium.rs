//! The grid, and the coefficients that put the torso on it without a staircase.
//!
//! Both polarisations are one scheme: the axial field lives on nodes, and the transverse field, turned
//! by a right angle, on the links between them. Only the place of the material differs.

use std::ops::Range;

use uwb_core::{Complex64, Error, check};

use super::COURANT;
use crate::Polarization;
use crate::body::ellipse::Ellipse;

/// The cells of each absorbing layer.
pub(super) const LAYER: usize = 24;

/// Nodes about the origin. The outermost stay 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mesh {
    pub(super) columns: usize,
    pub(super) rows: usize,
    pub(super) cell_m: f64,
}

impl Mesh {
    /// Free space out to `reach_m` on each axis, and the absorbing layers beyond.
    pub(super) fn new(reach_m: [f64; 2], cell_m: f64, max_cells: usize) -> Result<Self, Error> {
        let [columns, rows] = reach_m.map(|reach_m| 2.0 * ((reach_m / cell_m).ceil() + LAYER as f64) + 3.0);
        check::at_most("cells in one band's grid", columns * rows, max_cells)?;
        Ok(Self { columns: columns as usize, rows: rows as usize, cell_m })
    }

    fn point_m(self, column: usize, row: usize) -> [f64; 2] {
        [(column, self.columns), (row, self.rows)]
            .map(|(at, count)| (at as f64 - (count / 2) as f64) * self.cell_m)
    }

    /// The column, row and bilinear weight of the four nodes about a point.
    pub(super) fn corners(self, [x_m, y_m]: [f64; 2]) -> [(usize, usize, f32); 4] {
        let (x, y) =
            (x_m / self.cell_m + (self.columns / 2) as f64, y_m / self.cell_m + (self.rows / 2) as f64);
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(right, up)| {
            let (column, row) = (x as usize + right, y as usize + up);
            (column, row, ((1.0 - (x - column as f64).abs()) * (1.0 - (y - row as f64).abs())) as f32)
        })
    }
}

/// Neighbours in a row with one update: `field = keep · field + drive · difference`.
pub(super) struct Run {
    pub(super) columns: Range<usize>,
    pub(super) keep: f32,
    pub(super) drive: f32,
}

/// The runs of one row. Fields that never change, as inside a conductor, have none.
pub(super) struct Row {
    pub(super) nodes: Vec<Run>,
    /// The links to the next column, and to the next row.
    pub(super) links: [Vec<Run>; 2],
}

/// `step_rad` is ωΔt at the frequency of `permittivity`, which a conductor has none of.
pub(super) fn build(
    mesh: Mesh,
    outline: Ellipse,
    polarization: Polarization,
    permittivity: Option<Complex64>,
    step_rad: f64,
) -> Vec<Row> {
    let cutter = Cutter { outline, cell_m: mesh.cell_m, polarization, permittivity, step_rad };
    let row = |row: usize| Row {
        nodes: runs(1..mesh.columns - 1, |column| cutter.node(mesh.point_m(column, row))),
        links: [0, 1].map(|axis| {
            runs(0..mesh.columns - 1, |column| {
                cutter.link(cutter.beside(mesh.point_m(column, row), axis, 0.5), axis)
            })
        }),
    };
    (0..mesh.rows - 1).map(row).collect()
}

fn runs(columns: Range<usize>, update: impl Fn(usize) -> (f64, f64)) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for column in columns {
        let (keep, drive) = update(column);
        let (keep, drive) = (keep as f32, drive as f32);
        match runs.last_mut() {
            Some(run) if (run.keep, run.drive) == (keep, drive) => run.columns.end += 1,
            _ => runs.push(Run { columns: column..column + 1, keep, drive }),
        }
    }
    runs.retain(|run| run.drive != 0.0);
    runs
}

struct Cutter {
    outline: Ellipse,
    cell_m: f64,
    polarization: Polarization,
    permittivity: Option<Complex64>,
    step_rad: f64,
}

impl Cutter {
    fn beside(&self, mut point_m: [f64; 2], axis: usize, cells: f64) -> [f64; 2] {
        point_m[axis] += cells * self.cell_m;
        point_m
    }

    /// A node on the outline counts as inside, however its position was rounded.
    fn is_inside(&self, point_m: [f64; 2]) -> bool {
        self.outline.relative_radius(point_m) <= 1.0 + 1e-9
    }

    /// The `keep` and `drive` of a node.
    fn node(&self, point_m: [f64; 2]) -> (f64, f64) {
        let inside = || self.outline.share_of_square(point_m, self.cell_m);
        match (self.permittivity, self.polarization) {
            (Some(tissue), Polarization::Tangential) => self.lossy(1.0 + (tissue - 1.0) * inside()),
            (Some(_), Polarization::Normal) => (1.0, COURANT),
            (None, Polarization::Tangential) if self.is_inside(point_m) => (1.0, 0.0),
            (None, Polarization::Tangential) => self.stable(point_m, 1.0),
            (None, Polarization::Normal) => self.stable(point_m, 1.0 - inside()),
        }
    }

    /// The `keep` and `drive` of the link about `point_m` that runs along `axis`.
    fn link(&self, point_m: [f64; 2], axis: usize) -> (f64, f64) {
        let ends_inside = |cells: f64| self.is_inside(self.beside(point_m, axis, cells));
        let open = |axis: usize| 1.0 - self.outline.share_of_segment(point_m, axis, self.cell_m);
        match (self.permittivity, self.polarization) {
            (Some(_), Polarization::Tangential) => (1.0, COURANT),
            // The electric field lies across the link, and meets air and tissue in series.
            (Some(tissue), Polarization::Normal) => {
                self.lossy((open(1 - axis) + (1.0 - open(1 - axis)) / tissue).inv())
            }
            (None, Polarization::Tangential) if [-0.5, 0.5].map(ends_inside) == [true; 2] => (1.0, 0.0),
            // The field falls to 0 over the part of the link that is outside.
            (None, Polarization::Tangential) => (1.0, COURANT / open(axis).max(1e-3)),
            (None, Polarization::Normal) => (1.0, COURANT * open(1 - axis)),
        }
    }

    fn lossy(&self, permittivity: Complex64) -> (f64, f64) {
        let loss = -permittivity.im * self.step_rad / 2.0;
        ((permittivity.re - loss) / (permittivity.re + loss), COURANT / (permittivity.re + loss))
    }

    /// A node beside a conductor, made heavier than its open `area` where Gershgorin's bound on the
    /// update would otherwise pass the limit of stability.
    fn stable(&self, point_m: [f64; 2], area: f64) -> (f64, f64) {
        let coupling = |(axis, side): (usize, f64)| {
            let ends_on_conductor = self.polarization == Polarization::Tangential
                && self.is_inside(self.beside(point_m, axis, side));
            self.link(self.beside(point_m, axis, side / 2.0), axis).1
                * if ends_on_conductor { 1.0 } else { 2.0 }
        };
        let bound: f64 = [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)].map(coupling).iter().sum();
        if bound == 0.0 { (1.0, 0.0) } else { (1.0, COURANT / area.max(bound * COURANT / 3.96)) }
    }
}
