//! What a figure shows, apart from how it is drawn.

use crate::table::{Cell, Table};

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
}

impl Figure {
    /// Axis labels carry their unit, as in "Delay (ns)".
    pub(crate) fn new(name: &str, caption: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        let (name, x_label, y_label) = (name.to_owned(), x_label.to_owned(), y_label.to_owned());
        Self { name, caption: caption.into(), x_label, y_label, ..Self::default() }
    }

    /// Adds a series, less its points that are not finite. Series of one label share a colour and
    /// a legend entry; an empty label has none.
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

    /// Large maps are drawn coarser, each cell showing the largest value in it.
    pub(crate) fn with_heat_map(self, heat_map: HeatMap) -> Self {
        Self { heat_map: Some(heat_map), ..self }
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

    /// Every plotted value, one to a row.
    pub(crate) fn data(&self) -> Table {
        let (x_label, y_label) = (self.x_label.as_str(), self.y_label.as_str());
        let Some(map) = &self.heat_map else {
            let rows = self.series.iter().flat_map(|series| {
                series.points.iter().map(|&(x, y)| vec![series.label.as_str().into(), x.into(), y.into()])
            });
            return Table::new(&self.name, "", &["Series", x_label, y_label], rows);
        };
        let centre = |(low, high): (f64, f64), index: usize, count: usize| -> Cell {
            (low + (high - low) * (index as f64 + 0.5) / count as f64).into()
        };
        let rows = map.rows.iter().enumerate().flat_map(|(i, row)| {
            row.iter().enumerate().map(move |(j, &value)| {
                vec![centre(map.x_range, j, row.len()), centre(map.y_range, i, map.rows.len()), value.into()]
            })
        });
        Table::new(&self.name, "", &[x_label, y_label, &map.label], rows)
    }
}

/// A power ratio in decibels, for an axis.
pub(crate) fn db(power: f64) -> f64 {
    10.0 * power.log10()
}
