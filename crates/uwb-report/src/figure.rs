//! What a figure shows, apart from how it is drawn.

use crate::table::{Cell, Table};

/// Fewer points than this make no figure, and are shown as a table.
const FEWEST_POINTS: usize = 3;
/// A logarithmic probability axis reaches no lower.
const LEAST_PROBABILITY: f64 = 1e-6;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Line,
    Dashed,
    Dots,
    /// Larger dots, for the few points that matter.
    Markers,
}

#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) label: String,
    pub(crate) mark: Mark,
    pub(crate) points: Vec<(f64, f64)>,
}

impl Series {
    /// A single point makes no line.
    pub(crate) fn drawn_mark(&self) -> Mark {
        match self.mark {
            Mark::Line | Mark::Dashed if self.points.len() == 1 => Mark::Markers,
            mark => mark,
        }
    }
}

/// Values on an even grid of cells; row 0 is drawn at the bottom.
#[derive(Clone, Debug)]
pub(crate) struct HeatMap {
    /// The outer edges of the first and the last column.
    pub(crate) x_range: (f64, f64),
    pub(crate) y_range: (f64, f64),
    pub(crate) rows: Vec<Vec<f64>>,
    /// What the colour means, with its unit.
    pub(crate) label: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Figure {
    /// The stem of its SVG and CSV files.
    pub(crate) name: String,
    pub(crate) caption: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    pub(crate) series: Vec<Series>,
    pub(crate) heat_map: Option<HeatMap>,
    pub(crate) y_range: Option<(f64, f64)>,
    pub(crate) log_x: bool,
    pub(crate) log_y: bool,
    pub(crate) equal_aspect: bool,
    has_matrix_csv: bool,
}

impl Figure {
    /// Axis labels carry their unit, as in "Delay (ns)".
    pub(crate) fn new(name: &str, caption: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        let (name, x_label, y_label) = (name.to_owned(), x_label.to_owned(), y_label.to_owned());
        Self { name, caption: caption.into(), x_label, y_label, ..Self::default() }
    }

    /// Adds a series, less its points that are not finite. Series of one label share a colour, a
    /// symbol and a legend entry; an empty label has none.
    pub(crate) fn with(
        mut self,
        mark: Mark,
        label: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points: Vec<_> = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        if !points.is_empty() {
            self.series.push(Series { label: label.to_owned(), mark, points });
        }
        self
    }

    /// Adds the empirical distribution function of `values`.
    pub(crate) fn with_cdf(self, mark: Mark, label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let share = |rank: usize| rank as f64 / values.len() as f64;
        let stairs =
            values.iter().enumerate().flat_map(|(rank, &x)| [(x, share(rank)), (x, share(rank + 1))]);
        self.with(mark, label, stairs).with_y_range(0.0, 1.0)
    }

    /// Where a map has more cells than pixels, each pixel shows the largest value in it.
    pub(crate) fn with_heat_map(self, heat_map: HeatMap) -> Self {
        let has_cells = heat_map.rows.first().is_some_and(|row| !row.is_empty());
        Self { heat_map: has_cells.then_some(heat_map), ..self }
    }

    /// The heat map's CSV file has a line for each row of cells, and is a tenth as large.
    pub(crate) fn with_matrix_csv(self) -> Self {
        Self { has_matrix_csv: true, ..self }
    }

    /// Puts the distribution functions that were added on a logarithmic axis, where rare values show.
    /// It reaches down to the least probability of the dots, or without dots to that of the lines.
    pub(crate) fn with_log_probability(self) -> Self {
        let has_dots = self.series.iter().any(|series| series.mark == Mark::Dots);
        let leading = self.series.iter().filter(|series| series.mark == Mark::Dots || !has_dots);
        let probabilities = leading.flat_map(|series| &series.points).map(|point| point.1);
        let least = probabilities.filter(|&probability| probability > 0.0).fold(0.1, f64::min);
        self.with_log_y().with_y_range(10f64.powf(least.max(LEAST_PROBABILITY).log10().floor()), 1.0)
    }

    pub(crate) fn with_y_range(self, low: f64, high: f64) -> Self {
        Self { y_range: Some((low, high)), ..self }
    }

    pub(crate) fn with_log_x(self) -> Self {
        Self { log_x: true, ..self }
    }

    pub(crate) fn with_log_y(self) -> Self {
        Self { log_y: true, ..self }
    }

    pub(crate) fn with_equal_aspect(self) -> Self {
        Self { equal_aspect: true, ..self }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.series.is_empty() && self.heat_map.is_none()
    }

    pub(crate) fn is_nearly_empty(&self) -> bool {
        let points: usize = self.series.iter().map(|series| series.points.len()).sum();
        self.heat_map.is_none() && points < FEWEST_POINTS
    }

    /// Every plotted value: one to a row, unless a matrix was asked for.
    pub(crate) fn data(&self) -> Table {
        let (x_label, y_label) = (self.x_label.as_str(), self.y_label.as_str());
        let Some(map) = &self.heat_map else {
            let rows = self.series.iter().flat_map(|series| {
                series.points.iter().map(|&(x, y)| vec![series.label.as_str().into(), x.into(), y.into()])
            });
            return Table::new(&self.name, &self.caption, &["Series", x_label, y_label], rows);
        };
        let x = centres(map.x_range, map.rows[0].len());
        let y = centres(map.y_range, map.rows.len());
        let rows = y.iter().zip(&map.rows);
        if self.has_matrix_csv {
            let corner = Cell::from(format!("{}: {y_label} down, {x_label} across", map.label));
            let header = [corner].into_iter().chain(x.iter().copied().map(Cell::from));
            let rows =
                rows.map(|(y, values)| [y].into_iter().chain(values).copied().map(Cell::from).collect());
            return Table::matrix(&self.name, [header.collect()].into_iter().chain(rows));
        }
        let cells = rows.flat_map(|(&y, values)| {
            x.iter().zip(values).map(move |(&x, &value)| [x, y, value].map(Cell::from).to_vec())
        });
        Table::new(&self.name, "", &[x_label, y_label, &map.label], cells)
    }
}

/// The centres of `count` cells between these edges, rounded to a millionth of a cell or less.
fn centres((low, high): (f64, f64), count: usize) -> Vec<f64> {
    let width = (high - low) / count as f64;
    let steps = 10f64.powf(6.0 - width.abs().log10().floor());
    let rounded = |exact: f64| if steps.is_finite() { (exact * steps).round() / steps } else { exact };
    (0..count).map(|index| rounded(low + width * (index as f64 + 0.5))).collect()
}

/// A power ratio in decibels, for an axis.
pub(crate) fn db(power: f64) -> f64 {
    10.0 * power.log10()
}
