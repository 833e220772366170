//! `uwb analyze`.

pub(super) mod rail;

use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::analysis::{Options, Section, analyze};
use uwb_toolkit::campaign::{Area, Campaign, manifest_among, read_manifest};
use uwb_toolkit::core::Silent;
use uwb_toolkit::io::Batch;

use super::fit::Choice;
use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::preparation::Preparation;
use crate::processing::Instrument;
use crate::units;
use rail::Rail;

/// Report how a measured channel fades and how many degrees of freedom it has
#[derive(clap::Args)]
#[command(
    alias = "analyse",
    after_help = "Examples:\n  uwb analyze sweeps/ -o report\n  uwb analyze CTF.mat --band 55GHz:65GHz --axis 2 --only all\n  uwb analyze rail/ --only angles --spacing 1.5cm"
)]
pub(crate) struct Arguments {
    /// Files or folders, or one campaign manifest (.toml)
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for report.html, results.json, and the figures and tables [default: uwb-report]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// From delay, fading, eigen, capacity, tests, tones, density, maxent, doppler, angles; or all [default: the first four]
    #[arg(long, value_name = "SECTION,...", value_delimiter = ',', value_parser = Section::parse_list)]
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
    #[command(flatten)]
    rail: Rail,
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

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let options = self.options()?.with_response_map(self.output.is_some() || !console.json());
        if let Some(manifest) = manifest_among(&self.inputs) {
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
            for (name, text) in analysis.model_files()? {
                batch.add(&folder.join(name), text.as_bytes())?;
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
        let reader = self.instrument.reader(&self.reading);
        let measure = |area: &Area| reader.measurement(&area.files, &Silent);
        let campaign = Campaign::of_areas(read_manifest(manifest)?, measure, options, console)?;
        self.publish(&campaign, console)
    }

    fn publish(&self, campaign: &Campaign, console: &Console) -> anyhow::Result<()> {
        console.warn(&campaign.warnings);
        console.publish(self.output.as_deref(), campaign, || Report::of_campaign(campaign))
    }

    fn options(&self) -> anyhow::Result<Options> {
        let settings = &self.settings;
        let usual = Options::default();
        let mut options = Options::default()
            .with_preparation(self.preparation.options())
            .with_candidates(self.choice.candidates()?)
            .with_steps(settings.steps.unwrap_or(usual.freedom.steps))
            .with_fractions(settings.fractions.clone().unwrap_or(usual.freedom.fractions))
            .with_snr_db(settings.snr.unwrap_or(usual.snr_db))
            .with_tested_points(settings.tested.unwrap_or(usual.tested_points))
            .with_bootstrap_draws(settings.bootstrap.unwrap_or(usual.bootstrap_draws))
            .with_seed(settings.seed);
        options.order = settings.order;
        if let Some(interval_s) = settings.interval {
            options = options.with_interval_s(interval_s);
        }
        if let Some(positions) = self.rail.positions()? {
            options = options.with_positions(positions);
        }
        Ok(if self.only.is_empty() { options } else { options.with_sections(self.only.concat()) })
    }
}
