//! `uwb analyze`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::analysis::{Options, Section, analyze};
use uwb_toolkit::campaign::{Campaign, parse_manifest};
use uwb_toolkit::io::{Batch, read_text};

use super::fit::Choice;
use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;
use crate::units;

/// Report how a measured channel fades and how many degrees of freedom it has
#[derive(clap::Args)]
#[command(
    alias = "analyse",
    after_help = "Examples:\n  uwb analyze sweeps/ -o report\n  uwb analyze CTF.mat --band 55GHz:65GHz --axis 2 --only all"
)]
pub(crate) struct Arguments {
    /// Files or folders, or one campaign manifest (.toml)
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for report.html, results.json, and the figures and tables [default: uwb-report]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// From delay, fading, eigen, capacity, tests, tones, density, maxent, doppler; or all [default: the first four]
    #[arg(long, value_name = "SECTION,...", value_delimiter = ',', value_parser = sections)]
    only: Vec<Vec<Section>>,
    /// Give a page for each value of this label, or for each file or folder
    #[arg(long, value_name = "COLUMN")]
    group_by: Option<String>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
    #[command(flatten)]
    preparation: Preparation,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    settings: Settings,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sections")]
struct Settings {
    /// eigen: the number of bandwidths [default: 12]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// eigen: the energy fractions to count eigenvalues at, beside 0.9 [default: 0.5,0.99]
    #[arg(long, value_name = "S,...", value_delimiter = ',')]
    fractions: Option<Vec<f64>>,
    /// capacity: the signal-to-noise ratio [default: 10dB]
    #[arg(long, value_name = "DB", value_parser = units::decibels, allow_hyphen_values = true)]
    snr: Option<f64>,
    /// tests: the most taps to test [default: 48]
    #[arg(long, value_name = "N")]
    tested: Option<usize>,
    /// tests: the draws of each bootstrap [default: 199]
    #[arg(long, value_name = "N")]
    bootstrap: Option<usize>,
    /// maxent: the order of the autoregression [default: by MDL]
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    /// doppler: the time between successive responses
    #[arg(long, value_name = "T", value_parser = units::time_s)]
    interval: Option<f64>,
    /// The seed of the simulated references and the bootstrap
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

fn sections(name: &str) -> Result<Vec<Section>, String> {
    let named: Vec<Section> =
        Section::ALL.iter().copied().filter(|section| name == "all" || section.name() == name).collect();
    let names = || Section::ALL.iter().map(|section| section.name()).collect::<Vec<_>>().join(", ");
    if named.is_empty() { Err(format!("choose from {}, or all", names())) } else { Ok(named) }
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let options = self.options()?;
        if let [manifest] = &self.inputs[..]
            && manifest.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            return self.campaign(manifest, &options, console);
        }
        if let Some(label) = &self.group_by {
            let measurement =
                self.instrument.measure(&self.inputs, &self.reading.labelling(label), console)?;
            let campaign = Campaign::by_label(&measurement, label, &options, console)
                .with_context(|| describe(&self.inputs))?;
            return self.publish(&campaign, console);
        }
        let measurement = self.instrument.measure(&self.inputs, &self.reading, console)?;
        let analysis = analyze(measurement, &options, console).with_context(|| describe(&self.inputs))?;
        console.warn(&analysis.warnings);
        console.publish_with(Batch::default(), self.output.as_deref(), &analysis, |folder, batch| {
            if let Some(section) = &analysis.maxent {
                batch.add(&folder.join("autoregression.toml"), section.model()?.to_toml().as_bytes())?;
            }
            Ok(Report::of_analysis(&analysis))
        })
    }

    fn campaign(&self, manifest: &Path, options: &Options, console: &Console) -> anyhow::Result<()> {
        if self.group_by.is_some() {
            return Err(Usage(
                "--group-by is for files of responses; a manifest has its own areas".to_owned(),
            )
            .into());
        }
        let campaign = Campaign::analyze(
            parse_manifest(manifest, &read_text(manifest)?)?,
            |area| self.instrument.measure(&area.files, &self.reading, console),
            |area, error| anyhow::Error::from(error).context(format!("area {:?}", area.name)),
            options,
            console,
        )?;
        self.publish(&campaign, console)
    }

    fn publish(&self, campaign: &Campaign, console: &Console) -> anyhow::Result<()> {
        console.warn(&campaign.warnings);
        console.publish(self.output.as_deref(), campaign, || Report::of_campaign(campaign))
    }

    fn options(&self) -> anyhow::Result<Options> {
        let (mut options, settings) = (Options::default(), &self.settings);
        if !self.only.is_empty() {
            options.sections = self.only.concat();
        } else if settings.interval.is_some() {
            options.sections.push(Section::Doppler);
        }
        (options.preparation, options.candidates) = (self.preparation.options(), self.choice.candidates()?);
        options.freedom.steps = settings.steps.unwrap_or(options.freedom.steps);
        options.freedom.fractions = settings.fractions.clone().unwrap_or(options.freedom.fractions);
        options.snr_db = settings.snr.unwrap_or(options.snr_db);
        options.tested_points = settings.tested.unwrap_or(options.tested_points);
        options.bootstrap_draws = settings.bootstrap.unwrap_or(options.bootstrap_draws);
        (options.order, options.interval_s) = (settings.order, settings.interval);
        (options.seed, options.freedom.seed) = (settings.seed, settings.seed);
        Ok(options)
    }
}
