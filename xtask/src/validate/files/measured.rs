//! Every file of the measured sets against the values in their `expected.json`.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, bail};
use serde_json::Value;
use uwb_toolkit::core::{Complex64, quantile};
use uwb_toolkit::io::{self, read_array, read_table};

use crate::validate::reference::{items, load, number, numbers, worst};
use crate::validate::{Checks, Expect};

/// MATLAB 7.4 wrote an HDF5 data layout of 2001, which hdf5-pure does not read.
const REFUSED: &str = "formats/testhdf5_7.4_GLNX86.mat";
/// Sums of up to half a million terms; and single precision, summed as such by the reference.
const ROUNDING: f64 = 1e-11;
const SINGLE_PRECISION: f64 = 1e-6;

pub(super) fn run(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    let expected = load(&folder.join("expected.json"))?;
    let mut groups: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for (name, values) in expected["files"].as_object().context("expected.json lists no files")? {
        if name == REFUSED {
            let says_why = read_array(&folder.join(name), None)
                .is_err_and(|error| error.to_string().contains("save it with -v7"));
            checks.holds(
                &format!("{name}: EXCEPTION, refused with a remedy"),
                "too old for hdf5-pure",
                says_why,
            );
            continue;
        }
        let group = if name.starts_with("formats/") { name } else { name.split('/').next().unwrap_or(name) };
        let errors = File { path: &folder.join(name), errors: Vec::new() }
            .compare(values)
            .with_context(|| name.clone())?;
        groups.entry(group).or_default().extend(errors);
    }
    for (group, errors) in groups {
        let limit = if group.ends_with(".h5") { SINGLE_PRECISION } else { ROUNDING };
        checks.value(
            &format!("{group}: worst of {} values", errors.len()),
            "expected.json",
            worst(errors),
            Expect::AtMost(limit),
        );
    }
    Ok(())
}

struct File<'a> {
    path: &'a Path,
    /// Relative ones.
    errors: Vec<f64>,
}

impl File<'_> {
    fn compare(mut self, expected: &Value) -> anyhow::Result<Vec<f64>> {
        for (key, value) in expected.as_object().into_iter().flatten() {
            match key.as_str() {
                "variables" | "datasets" | "traces" | "data" => {
                    for (name, summary) in value.as_object().into_iter().flatten() {
                        self.array(name, summary)?;
                    }
                }
                "s21" => self.array("S21", value)?,
                "rx_ok" => self.array("cir", value)?,
                "scans" => self.array("scn.scn", value)?,
                "s" => self.scattering_matrix(value)?,
                "db_as_written" | "values_as_written" => self.as_written(value)?,
                "z0" => self
                    .reals("reference_ohm")?
                    .into_iter()
                    .zip(items(value))
                    .for_each(|(got, ohm)| self.number(got, ohm)),
                // Not values of the data, or implied by the shapes above.
                "source" | "bytes" | "sha256" | "mode" | "vars" | "short_blocks" | "other_lines" => {}
                _ => self.number(self.scalar(key)?, value),
            }
        }
        Ok(self.errors)
    }

    fn scalar(&self, key: &str) -> anyhow::Result<f64> {
        let recording = || io::read(&[self.path.to_owned()], &Default::default(), &io::Silent);
        let indices = || {
            anyhow::Ok(Vec::from_iter(recording()?.frames.iter().filter_map(|frame| frame.first_path_index)))
        };
        let column = |name: &str| {
            let table = read_table(self.path)?;
            anyhow::Ok(table.numbers(table.column(name)?)?)
        };
        let finite_mean = |values: Vec<f64>| {
            let finite = Vec::from_iter(values.into_iter().filter(|value| value.is_finite()));
            finite.iter().sum::<f64>() / finite.len() as f64
        };
        Ok(match key {
            "f_first_hz" => self.reals("frequency_hz")?[0],
            "f_last_hz" => self.reals("frequency_hz")?.pop().unwrap_or(f64::NAN),
            "t_start_ps" => self.reals("scn.Tstrt")?[0],
            "t_stop_ps" => self.reals("scn.Tstp")?[0],
            "sum_linear_power" => {
                recording()?.ensemble.responses().as_slice().iter().map(Complex64::norm_sqr).sum()
            }
            "blocks" => {
                recording()?.steps[0].message.split(' ').filter_map(|word| word.parse::<f64>().ok()).sum()
            }
            "hlp_first" => indices()?[0],
            "hlp_median" => median(indices()?),
            "psc_first" => recording()?.frames[0].accumulation_count.map_or(f64::NAN, f64::from),
            "rsl_median_dbm" => median(self.reals("level_dbm")?),
            "ranges" => self.reals("range_m")?.len() as f64,
            "range_median_m" => median(self.reals("range_m")?),
            "rows" => read_table(self.path)?.lines().len() as f64,
            "columns" => read_table(self.path)?.header().len() as f64,
            "non_finite_rssi" => {
                column("RSSI(dBm)")?.iter().filter(|value| !value.is_finite()).count() as f64
            }
            "rssi_mean_dbm" => finite_mean(column("RSSI(dBm)")?),
            "distance_mean_m" => finite_mean(column("Distance")?),
            _ => bail!("nothing checks the key {key}"),
        })
    }

    fn reals(&self, name: &str) -> anyhow::Result<Vec<f64>> {
        Ok(read_array(self.path, Some(name))?.values.iter().map(|value| value.re).collect())
    }

    fn array(&mut self, name: &str, summary: &Value) -> anyhow::Result<()> {
        let array = read_array(self.path, Some(name))?;
        self.summary(&array.shape, &array.values, summary);
        Ok(())
    }

    /// Frequency × port × port.
    fn scattering_matrix(&mut self, summary: &Value) -> anyhow::Result<()> {
        let (points, ports) = (self.reals("frequency_hz")?.len(), self.reals("reference_ohm")?.len());
        let names = (1..=ports).flat_map(|to| (1..=ports).map(move |from| format!("S{to}{from}")));
        let traces = names
            .map(|name| Ok(read_array(self.path, Some(&name))?.values))
            .collect::<anyhow::Result<Vec<_>>>()?;
        self.summary(&[points, ports, ports], &traces.concat(), summary);
        Ok(())
    }

    /// The columns after the first, unconverted.
    fn as_written(&mut self, summary: &Value) -> anyhow::Result<()> {
        let table = read_table(self.path)?;
        let columns =
            (1..table.header().len()).map(|column| table.values(column)).collect::<Result<Vec<_>, _>>()?;
        let shape = [table.lines().len(), columns.len()];
        self.summary(&shape[..if columns.len() > 1 { 2 } else { 1 }], &columns.concat(), summary);
        Ok(())
    }

    fn summary(&mut self, shape: &[usize], values: &[Complex64], expected: &Value) {
        self.errors.push(f64::from(
            Vec::from_iter(shape.iter().map(|&side| side as f64)) != numbers(&expected["shape"]),
        ));
        self.number(values.iter().map(Complex64::norm_sqr).sum(), &expected["sum_abs2"]);
        for (got, key) in [(values.first(), "first"), (values.last(), "last")] {
            let expected = if let [re, im] = numbers(&expected[key])[..] {
                Complex64::new(re, im)
            } else {
                number(&expected[key]).into()
            };
            self.errors.push(
                got.map_or(f64::NAN, |got| (got - expected).norm() / expected.norm().max(f64::MIN_POSITIVE)),
            );
        }
    }

    fn number(&mut self, got: f64, expected: &Value) {
        self.errors.push((got - number(expected)) / number(expected).abs().max(f64::MIN_POSITIVE));
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    quantile(&values, 0.5)
}
