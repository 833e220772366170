//! `uwb fit`, and the options that choose the candidates.

use std::fmt::Write;
use std::path::PathBuf;

use serde::Serialize;
use uwb_toolkit::RESULTS_FORMAT_VERSION;
use uwb_toolkit::aic::{Candidates, Criterion, Ranking};
use uwb_toolkit::core::Note;
use uwb_toolkit::fit::{self, Family};
use uwb_toolkit::io::{self, Place};

use crate::console::Console;
use crate::input::TableReading;

#[derive(Clone, Copy, clap::ValueEnum)]
enum CriterionName {
    Aic,
    Aicc,
    #[value(alias = "mdl")]
    Bic,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Fits")]
pub(super) struct Choice {
    /// From rayleigh, rice, nakagami, lognormal, weibull, gamma, weibull3, lognormal3; or all [default: the first five]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = families)]
    families: Vec<Vec<Family>>,
    /// What the weights come from
    #[arg(long, value_name = "NAME", default_value = "aic", ignore_case = true)]
    criterion: CriterionName,
}

fn families(name: &str) -> Result<Vec<Family>, fit::Error> {
    Ok(if name == "all" { Family::ALL.to_vec() } else { vec![name.parse()?] })
}

impl Choice {
    pub(super) fn candidates(&self) -> anyhow::Result<Candidates> {
        let criterion = match self.criterion {
            CriterionName::Aic => Criterion::Aic,
            CriterionName::Aicc => Criterion::Aicc,
            CriterionName::Bic => Criterion::Bic,
        };
        let named = self.families.concat();
        Ok(Candidates::new(if named.is_empty() { Family::CLASSIC } else { &named }, criterion)?)
    }
}

/// Rank the fading distributions on one column of amplitudes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  uwb fit amplitudes.csv --column tap7")]
pub(crate) struct Arguments {
    /// A table or an array of amplitudes, powers or decibels; of complex values, the magnitudes are fitted
    file: PathBuf,
    /// The table's column, by name or by number from 0 [default: the only one]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The array to read
    #[arg(long, value_name = "NAME", conflicts_with = "column")]
    var: Option<String>,
    #[command(flatten)]
    reading: TableReading,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Serialize)]
struct Results {
    format_version: u32,
    warnings: Vec<Note>,
    /// Always null: this is one tap's object, from no particular delay.
    delay_s: Option<f64>,
    values: usize,
    #[serde(flatten)]
    ranking: Ranking,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let name = self.column.as_deref().or(self.var.as_deref());
        let mut amplitudes = io::read_amplitudes_with(&self.file, name, &self.reading.options())?;
        let ranking = self.choice.candidates()?.rank(&amplitudes.values).map_err(|error| match error {
            fit::Error::NotAnAmplitude { index, got } if index < amplitudes.lines.len() => {
                let remedy = "amplitudes are finite, linear (not dB) and not negative: mend or remove it, or give --values db";
                let place = Some(Place::Line(amplitudes.lines[index]));
                io::Error::malformed(&self.file, place, format!("the value is {got}"), remedy).into()
            }
            error => anyhow::Error::from(error).context(self.file.display().to_string()),
        })?;
        if ranking.zeros > 0 {
            amplitudes.warnings.push(Note::new(
                "zeros",
                format!("{} exact zeros were left out of every fit.", ranking.zeros),
            ));
        }
        let (warnings, values) = (amplitudes.warnings, amplitudes.values.len());
        let results =
            Results { format_version: RESULTS_FORMAT_VERSION, warnings, delay_s: None, values, ranking };
        console.warn(&results.warnings);
        console
            .show(&results, || format!("{values} values\n{}", summary(&results.ranking).unwrap_or_default()))
    }
}

fn summary(ranking: &Ranking) -> Result<String, std::fmt::Error> {
    let mut fits: Vec<_> = ranking.fits.iter().collect();
    fits.sort_by(|a, b| a.1.difference.total_cmp(&b.1.difference));
    let mut text = format!("{:11}{:>9}{:>15}  parameters\n", "family", "weight", "ln L");
    for (family, ranked) in fits {
        write!(text, "{family:11}{:9.6}{:15.6}", ranked.weight, ranked.fit.log_likelihood)?;
        for (name, value) in ranked.fit.distribution.parameters() {
            let error = ranked.fit.standard_errors().find(|(known, _)| *known == name);
            write!(
                text,
                "  {name} {}{}",
                digits(value, 7),
                error.map_or_else(String::new, |(_, error)| format!(" ± {}", digits(error, 2)))
            )?;
        }
        writeln!(text, "{}", if ranked.fit.on_bound { "  (on its bound)" } else { "" })?;
    }
    ranking
        .not_fitted
        .iter()
        .try_for_each(|(family, reason)| writeln!(text, "{family:11}not fitted: {reason}"))?;
    Ok(text)
}

fn digits(value: f64, count: usize) -> String {
    let scientific = format!("{value:.*e}", count - 1);
    scientific
        .parse::<f64>()
        .ok()
        .filter(|rounded| *rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()))
        .map_or(scientific, |rounded| rounded.to_string())
}
