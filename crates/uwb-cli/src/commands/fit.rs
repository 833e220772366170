//! `uwb fit`, and the options that choose the candidates.

use std::fmt::Write;
use std::path::PathBuf;

use uwb_toolkit::aic::{Candidates, Criterion, Ranking};
use uwb_toolkit::amplitudes::fit_file;
use uwb_toolkit::fit::{self, Family};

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

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let name = self.column.as_deref().or(self.var.as_deref());
        let fitted = fit_file(&self.file, name, &self.reading.options(), &self.choice.candidates()?)?;
        console.warn(&fitted.warnings);
        console.show(&fitted, || {
            format!("{} values\n{}", fitted.values, summary(&fitted.ranking).unwrap_or_default())
        })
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
