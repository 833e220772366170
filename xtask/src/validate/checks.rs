//! The table of checks.

use std::path::PathBuf;

/// What a value has to be. NaN meets none of these.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expect {
    /// A value and an absolute tolerance.
    Near(f64, f64),
    /// A value and a tolerance relative to it.
    Relative(f64, f64),
    AtMost(f64),
    AtLeast(f64),
}

impl Expect {
    fn is_met_by(self, got: f64) -> bool {
        match self {
            Self::Near(expected, tolerance) => (got - expected).abs() <= tolerance,
            Self::Relative(expected, tolerance) => (got - expected).abs() <= tolerance * expected.abs(),
            Self::AtMost(limit) => got <= limit,
            Self::AtLeast(limit) => got >= limit,
        }
    }

    /// The "expected" and "tolerance" cells.
    fn cells(self) -> (String, String) {
        match self {
            Self::Near(expected, tolerance) => (number(expected), format!("± {}", number(tolerance))),
            Self::Relative(expected, tolerance) => {
                (number(expected), format!("± {}%", number(100.0 * tolerance)))
            }
            Self::AtMost(limit) => (format!("≤ {}", number(limit)), "bound".to_owned()),
            Self::AtLeast(limit) => (format!("≥ {}", number(limit)), "bound".to_owned()),
        }
    }
}

struct Row {
    /// Check, source, expected, got and tolerance.
    cells: [String; 5],
    passed: bool,
}

pub(super) struct Checks {
    measurements: Option<PathBuf>,
    thorough: bool,
    rows: Vec<Row>,
}

impl Checks {
    pub(super) fn new(measurements: Option<PathBuf>, thorough: bool) -> Self {
        Self { measurements, thorough, rows: Vec::new() }
    }

    /// The folder of real data, if one was given.
    pub(super) fn measurements(&self) -> Option<PathBuf> {
        self.measurements.clone()
    }

    /// Whether the long statistical studies were asked for.
    pub(super) fn thorough(&self) -> bool {
        self.thorough
    }

    /// The seed of a study: `usual`, unless `UWB_SEED` asks for fresh campaigns.
    pub(super) fn seed(&self, usual: u64) -> anyhow::Result<u64> {
        const VARIABLE: &str = "UWB_SEED";
        anyhow::Context::context(std::env::var(VARIABLE).map_or(Ok(usual), |text| text.parse()), VARIABLE)
    }

    /// Adds a row; `source` says where the expected value comes from.
    pub(super) fn value(&mut self, check: &str, source: &str, got: f64, expect: Expect) {
        let (expected, tolerance) = expect.cells();
        let cells = [check.to_owned(), source.to_owned(), expected, number(got), tolerance];
        self.rows.push(Row { cells, passed: expect.is_met_by(got) });
    }

    /// Adds a row for a statement that has to be true.
    pub(super) fn holds(&mut self, check: &str, source: &str, is_true: bool) {
        let cells = [check, source, "yes", if is_true { "yes" } else { "no" }, "exact"].map(str::to_owned);
        self.rows.push(Row { cells, passed: is_true });
    }

    pub(super) fn count(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn misses(&self) -> usize {
        self.rows.iter().filter(|row| !row.passed).count()
    }

    pub(super) fn table(&self) -> String {
        let rows = self.rows.iter().map(|row| {
            row.cells.iter().cloned().chain([if row.passed { "ok" } else { "MISS" }.to_owned()]).collect()
        });
        crate::table::aligned(&["check", "source", "expected", "got", "tolerance", "verdict"], rows.collect())
    }
}

/// Six significant digits, without trailing zeros.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_value_or_nan_is_a_miss() {
        let mut checks = Checks::new(None, false);
        for expect in [Expect::Near(1.0, 0.1), Expect::Relative(1.0, 0.1), Expect::AtMost(1.1)] {
            [1.05, 1.2, f64::NAN].into_iter().for_each(|got| checks.value("x", "y", got, expect));
        }
        [1.2, 1.05, f64::NAN].into_iter().for_each(|got| checks.value("x", "y", got, Expect::AtLeast(1.1)));
        assert_eq!((checks.count(), checks.misses()), (12, 8));
    }
}
