//! Results to make reports of, and the figures of a report as its CSV files give them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use uwb_report::Report;
use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Options, Section, analyze};
use uwb_toolkit::core::Silent;
use uwb_toolkit::core::render::Band;
use uwb_toolkit::io;
use uwb_toolkit::model::{self, Model, Simulation};

pub(crate) type Points = Vec<(f64, f64)>;

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

pub(crate) fn measurement(name: &str) -> Measurement {
    io::read(&[fixture(name)], &Default::default(), &Silent).unwrap().into()
}

/// Noisy sweeps of a preset over 500 MHz, labelled with their distance.
pub(crate) fn simulated(preset: &str, distance_m: f64, count: u64) -> Measurement {
    let mut options = model::Options::default();
    options.seed = distance_m as u64;
    options.band = Some(Band::new(4e9, 4.5e9).unwrap());
    options.points = Some(128);
    options.distance_m = Some(distance_m);
    options.snr_db = Some(35.0);
    let simulation = Simulation::new(&Model::preset(preset).unwrap(), &options).unwrap();
    let mut measurement = Measurement::from(simulation.ensemble(0..count).unwrap());
    measurement.labels.insert("distance_m", io::Label::Numbers(vec![distance_m; count as usize]));
    measurement
}

pub(crate) fn options(sections: &[Section]) -> Options {
    let mut options = Options::default();
    options.sections = sections.to_vec();
    options
}

pub(crate) fn analysis(sections: &[Section]) -> Analysis {
    analyze(measurement("room.npz"), &options(sections), &Silent).unwrap()
}

pub(crate) fn db(power: f64) -> f64 {
    10.0 * power.log10()
}

pub(crate) fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

/// Powers in decibels under `reference`, and no lower than `lowest_db`.
pub(crate) fn levels(powers: &[f64], reference: f64, lowest_db: f64) -> Vec<f64> {
    powers.iter().map(|power| db(power / reference).max(lowest_db)).collect()
}

pub(crate) fn pairs(x: &[f64], y: &[f64]) -> Points {
    assert_eq!(x.len(), y.len());
    x.iter().copied().zip(y.iter().copied()).collect()
}

/// The same formula in another order of operations.
pub(crate) fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(b.abs()).max(1e-3)
}

fn is_same(a: &(f64, f64), b: &(f64, f64)) -> bool {
    is_close(a.0, b.0) && is_close(a.1, b.1)
}

/// A report's CSV files, and which of its figures have yet to be looked at.
pub(crate) struct Figures {
    tables: BTreeMap<String, Vec<csv::StringRecord>>,
    unchecked: BTreeSet<String>,
}

impl Figures {
    pub(crate) fn of(report: &Report) -> Self {
        let files = Vec::from_iter(report.files().into_iter().filter(|(name, _)| !name.starts_with("part-")));
        let names = BTreeSet::from_iter(files.iter().map(|(name, _)| name));
        assert_eq!(names.len(), files.len(), "two files have one name");
        let table = |(name, bytes): &(String, Vec<u8>)| {
            let stem = name.strip_suffix(".csv")?;
            let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&bytes[..]);
            Some((stem.to_owned(), reader.records().map(Result::unwrap).collect()))
        };
        Self {
            tables: files.iter().filter_map(table).collect(),
            unchecked: names.iter().filter_map(|name| name.strip_suffix(".svg")).map(str::to_owned).collect(),
        }
    }

    pub(crate) fn is_unchecked(&self, figure: &str) -> bool {
        self.unchecked.contains(figure)
    }

    /// With the line of titles.
    pub(crate) fn rows(&mut self, name: &str) -> &[csv::StringRecord] {
        self.unchecked.remove(name);
        self.tables.get(name).unwrap_or_else(|| panic!("there is no {name}.csv"))
    }

    #[track_caller]
    pub(crate) fn series(&mut self, figure: &str, label: &str) -> Points {
        let rows = self.rows(figure)[1..].iter().filter(|row| &row[0] == label);
        let points = Vec::from_iter(rows.map(|row| (row[1].parse().unwrap(), row[2].parse().unwrap())));
        assert!(!points.is_empty(), "{figure} has no series {label:?}");
        points
    }

    /// The series is the finite ones of these points, in order.
    #[track_caller]
    pub(crate) fn expect(&mut self, figure: &str, label: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let expected = Vec::from_iter(points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()));
        let drawn = self.series(figure, label);
        assert_eq!(drawn.len(), expected.len(), "{figure}, {label}");
        for (drawn, expected) in drawn.iter().zip(&expected) {
            assert!(is_same(drawn, expected), "{figure}, {label}: {drawn:?} in place of {expected:?}");
        }
    }

    /// The series is a choice of these points.
    #[track_caller]
    pub(crate) fn expect_among(
        &mut self,
        figure: &str,
        label: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        let points = Vec::from_iter(points);
        for drawn in self.series(figure, label) {
            assert!(points.iter().any(|point| is_same(point, &drawn)), "{figure}, {label}: {drawn:?}");
        }
    }

    /// The series lies on this curve.
    #[track_caller]
    pub(crate) fn expect_on(&mut self, figure: &str, label: &str, curve: impl Fn(f64) -> f64) {
        for (x, y) in self.series(figure, label) {
            assert!(is_close(y, curve(x)), "{figure}, {label}: {y} at {x}, in place of {}", curve(x));
        }
    }

    /// Each corner of the stairs has the share of the values that are smaller, or no larger.
    #[track_caller]
    pub(crate) fn expect_cdf(&mut self, figure: &str, label: &str, values: impl IntoIterator<Item = f64>) {
        let mut values = Vec::from_iter(values.into_iter().filter(|value| value.is_finite()));
        values.sort_by(f64::total_cmp);
        let corners = self.series(figure, label);
        // Stairs of many values may be drawn with fewer steps.
        let slack = if corners.len() < 2 * values.len() { 2.0 / corners.len() as f64 } else { 1e-12 };
        for (x, share) in corners {
            let under = values.partition_point(|&value| value < x && !is_close(value, x));
            let up_to = values.partition_point(|&value| value < x || is_close(value, x));
            let [least, most] = [under, up_to].map(|count| count as f64 / values.len() as f64);
            assert!(least - slack <= share && share <= most + slack, "{figure}, {label}: {share} at {x}");
        }
    }

    /// Each cell of a heat map as x, y and value, row by row, from either layout of its file.
    pub(crate) fn cells(&mut self, figure: &str) -> Vec<[f64; 3]> {
        let number = |text: &str| text.parse::<f64>().unwrap();
        let (header, rows) = self.rows(figure).split_first().unwrap();
        if header[1].parse::<f64>().is_err() {
            return rows.iter().map(|row| [0, 1, 2].map(|column| number(&row[column]))).collect();
        }
        let cells = |row: &csv::StringRecord| {
            let columns = header.iter().zip(row).skip(1);
            Vec::from_iter(columns.map(|(x, value)| [number(x), number(&row[0]), number(value)]))
        };
        rows.iter().flat_map(cells).collect()
    }

    /// `x` and `y` are the centres of the cells, and `values` has a row for each `y`.
    #[track_caller]
    pub(crate) fn expect_map(
        &mut self,
        figure: &str,
        x: &[f64],
        y: &[f64],
        values: &[Vec<f64>],
        tolerance: f64,
    ) {
        let cells = self.cells(figure);
        assert_eq!(cells.len(), x.len() * y.len(), "{figure}");
        let is_centre = |got: f64, axis: &[f64], index: usize| {
            (got - axis[index]).abs() < 1e-5 * (axis[1] - axis[0]).abs()
        };
        for (index, cell) in cells.iter().enumerate() {
            let (row, column) = (index / x.len(), index % x.len());
            let is_right = (cell[2] - values[row][column]).abs() <= tolerance;
            assert!(
                is_centre(cell[0], x, column) && is_centre(cell[1], y, row) && is_right,
                "{figure}: {cell:?}"
            );
        }
    }

    #[track_caller]
    pub(crate) fn assert_all_checked(&self) {
        assert!(
            self.unchecked.is_empty(),
            "no test compares these figures with the results: {:?}",
            self.unchecked
        );
    }
}
