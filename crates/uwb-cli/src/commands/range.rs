//! `uwb range`.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use clap::builder::Resettable;
use clap::parser::ValueSource;
use uwb_report::Report;
use uwb_toolkit::core::render::Band;
use uwb_toolkit::io::{Batch, read_text};
use uwb_toolkit::model::Model;
use uwb_toolkit::ranging::{self, ReceiverOptions, Shape, StudyOptions, Truth};

use super::simulation::parse_channel;
use crate::console::{Console, Usage};
use crate::input::{Reading, describe};
use crate::processing::Instrument;
use crate::units;

/// The options that only a model takes, and those that it shares with measurements.
const FOR_MODELS: [&str; 5] = ["channel", "distance", "snr", "count", "seed"];
const FOR_BOTH: [&str; 10] = [
    "inputs",
    "output",
    "json",
    "threads",
    "band",
    "sample_period",
    "pulse",
    "false_alarm",
    "search_back",
    "dynamic_range",
];
/// The step of `--snr LOW:HIGH`.
const USUAL_STEP_DB: f64 = 5.0;
const MOST_RATIOS: f64 = 200.0;

/// Find the range of each response and how wrong it is, or try a receiver on a model
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  uwb range frames.csv --truth TRUE_RANGE --label NLOS --link LINK\n  \
                        uwb range industrial-nlos --channel 5 --distance 10m --snr 10dB:50dB")]
// A file has a band or a sample period, but a model takes both.
#[command(mut_arg("band", |band| band.conflicts_with(Resettable::Reset)))]
pub(crate) struct Arguments {
    // First, since the other fields take their options out of the matches.
    #[command(flatten)]
    given: Given,
    /// Files or folders of responses; or presets and model files (.toml)
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for report.html, results.json, ranges.csv and the figures [default: uwb-report]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    judging: Judging,
    #[command(flatten)]
    receiver: Receiver,
    #[command(flatten)]
    trial: Trial,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    instrument: Instrument,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Measurements")]
struct Judging {
    /// The column of true ranges, or one distance for all, such as 2.5m
    #[arg(long, value_name = "COLUMN")]
    truth: Option<String>,
    /// The column of classes: errors are grouped by it, and a classifier is trained on it
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// Its value for a line of sight [default: LOS; 0 in a column called NLOS; 1 in one called LOS]
    #[arg(long, value_name = "VALUE", requires = "label", allow_hyphen_values = true)]
    los: Option<String>,
    /// The column that is the same for the repeats of one link; or file, or folder
    #[arg(long, value_name = "COLUMN")]
    link: Option<String>,
    /// Write the trained classifier to this TOML file
    #[arg(long, value_name = "FILE", requires = "label", conflicts_with = "classifier")]
    save_classifier: Option<PathBuf>,
    /// Apply this saved classifier, in place of training one
    #[arg(long, value_name = "FILE")]
    classifier: Option<PathBuf>,
    /// The column of the chip's ranges [default: by its name]
    #[arg(long, value_name = "COLUMN")]
    chip_range: Option<String>,
    /// The column of the chip's first-path index [default: by its name]
    #[arg(long, value_name = "COLUMN")]
    chip_first_path: Option<String>,
    /// How long after the chip's index a path peaks [default: the median over the responses]
    #[arg(long, value_name = "T", value_parser = units::time_s, allow_hyphen_values = true)]
    chip_offset: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Receiver")]
struct Receiver {
    /// The probability that noise passes for a path in one response [default: 1e-6]
    #[arg(long, value_name = "P")]
    false_alarm: Option<f64>,
    /// How far ahead of a path to look for an earlier one [default: 200ns]
    #[arg(long, value_name = "T", value_parser = units::time_s)]
    search_back: Option<f64>,
    /// How far under the strongest path the first may be [default: 30dB]
    #[arg(long, value_name = "DB", value_parser = units::decibels)]
    dynamic_range: Option<f64>,
    /// ideal, gaussian, rrc[:ROLL_OFF] or rc[:ROLL_OFF] [default: estimated; for a model, ideal]
    #[arg(long, value_name = "SHAPE")]
    pulse: Option<Shape>,
    /// The bandwidth of a measured pulse, such as 499.2MHz [default: estimated]
    #[arg(long, value_name = "B", value_parser = units::frequency_hz)]
    bandwidth: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Models (which also take --band and --sample-period)")]
struct Trial {
    /// The band of an IEEE 802.15.4 UWB channel, 0 to 15 [default: the model's own band]
    #[arg(long, value_name = "N", value_parser = parse_channel, conflicts_with = "band")]
    channel: Option<Band>,
    /// The true range, such as 10m
    #[arg(long, value_name = "D", value_parser = units::length_m)]
    distance: Option<f64>,
    /// E/N0, a response's energy over the noise of a tap: one value, or LOW:HIGH[:STEP] [default: 0dB:40dB:5dB]
    #[arg(long, value_name = "DB", value_parser = ratios, allow_hyphen_values = true)]
    snr: Option<Ratios>,
    /// The number of realisations [default: enough for 500 responses]
    #[arg(short = 'n', long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Decides the channels and the noise [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

#[derive(Clone)]
struct Ratios(Vec<f64>);

fn ratios(text: &str) -> Result<Ratios, String> {
    let parts = text.split(':').map(units::decibels).collect::<Result<Vec<f64>, String>>()?;
    let (low, high, step) = match parts[..] {
        [only] => (only, only, USUAL_STEP_DB),
        [low, high] => (low, high, USUAL_STEP_DB),
        [low, high, step] => (low, high, step),
        _ => return Err("give one ratio or LOW:HIGH[:STEP], such as 0dB:30dB".to_owned()),
    };
    // The slack keeps a rounded last step from standing beside the upper end.
    let steps = ((high - low) / step - 1e-6).ceil();
    if !(low <= high && step > 0.0 && steps <= MOST_RATIOS) {
        return Err(format!(
            "give the lower end first, and a positive step that makes at most {MOST_RATIOS} steps"
        ));
    }
    Ok(Ratios((0..steps as u32).map(|index| low + f64::from(index) * step).chain([high]).collect()))
}

/// The names of the options on the command line, so that none is passed over in silence.
struct Given(Vec<String>);

impl clap::FromArgMatches for Given {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        // Groups of options are named after their types, with a capital.
        let options = matches.ids().map(clap::Id::as_str).filter(|id| id.starts_with(char::is_lowercase));
        let typed = options.filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine));
        Ok(Self(typed.map(str::to_owned).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for Given {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command
    }
}

impl Given {
    fn refuse(&self, is_foreign: impl Fn(&str) -> bool, reason: &str) -> Result<(), Usage> {
        match self.0.iter().find(|id| is_foreign(id)) {
            Some(id) => Err(Usage(format!("--{} {reason}", id.replace('_', "-")))),
            None => Ok(()),
        }
    }
}

/// A bare word that names no file is a preset, if perhaps a misspelt one.
fn is_model(input: &Path) -> bool {
    match input.extension() {
        Some(extension) => extension.eq_ignore_ascii_case("toml"),
        // The folder of an earlier report may bear a preset's name.
        None if input.to_str().and_then(Model::preset).is_some() => true,
        None => {
            !input.exists()
                && input.parent() == Some(Path::new(""))
                && !input.to_string_lossy().ends_with('/')
        }
    }
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        match self.inputs.iter().filter(|input| is_model(input)).count() {
            0 => self.measure(console),
            models if models == self.inputs.len() => self.study(console),
            _ => Err(Usage("give models or files of responses, and not both".to_owned()).into()),
        }
    }

    fn measure(&self, console: &Console) -> anyhow::Result<()> {
        self.given
            .refuse(|id| FOR_MODELS.contains(&id), "applies to a model, and the input is a measurement")?;
        if self.reading.options().band_hz.is_some() && self.reading.options().sample_period_s.is_some() {
            let cause =
                "--band cannot be used with --sample-period: a measurement is sweeps or impulse responses";
            return Err(Usage(cause.to_owned()).into());
        }
        let options = self.judging.options(self.receiver.options())?;
        let named = |name: &Option<String>| name.clone().unwrap_or_default();
        let reading = self.reading.labelling(&named(&options.label)).labelling(&named(&options.link));
        let measurement = self.instrument.measure(&self.inputs, &reading, console)?;
        let results =
            ranging::range(measurement, &options, console).with_context(|| describe(&self.inputs))?;
        console.warn(&results.warnings);
        let mut batch = Batch::default();
        if let Some(path) = &self.judging.save_classifier {
            let classifier = results.nlos.classifier.as_ref();
            let classifier = classifier.ok_or_else(|| {
                anyhow!("{}: no classifier was trained; the warnings say why", path.display())
            })?;
            batch.add(path, ranging::classifier_to_toml(classifier).as_bytes())?;
        }
        console.publish_with(batch, self.output.as_deref(), &results, |_, _| Ok(Report::of_ranges(&results)))
    }

    fn study(&self, console: &Console) -> anyhow::Result<()> {
        let models = self.inputs.iter().map(Model::load).collect::<Result<Vec<_>, _>>()?;
        let is_foreign = |id: &str| !FOR_MODELS.contains(&id) && !FOR_BOTH.contains(&id);
        self.given.refuse(is_foreign, "applies to measurements, and the input is a model")?;
        let mut options = StudyOptions::default();
        options.receiver = self.receiver.options();
        options.snr_db = self.trial.snr.clone().map_or(options.snr_db, |ratios| ratios.0);
        options.band = self.reading.band()?.or(self.trial.channel);
        options.sample_period_s = self.reading.options().sample_period_s;
        options.distance_m = self.trial.distance;
        options.realizations = self.trial.count;
        options.seed = self.trial.seed.unwrap_or(options.seed);
        let results = ranging::studies(&models, &options, console)?;
        console.warn(&results.warnings);
        match &results.studies[..] {
            [only] => console.publish(self.output.as_deref(), only, || Report::of_ranging_study(only)),
            _ => console.publish(self.output.as_deref(), &results, || Report::of_ranging_studies(&results)),
        }
    }
}

impl Receiver {
    fn options(&self) -> ReceiverOptions {
        let mut options = ReceiverOptions::default();
        options.false_alarm = self.false_alarm.unwrap_or(options.false_alarm);
        options.search_back_s = self.search_back.unwrap_or(options.search_back_s);
        options.dynamic_range_db = self.dynamic_range.unwrap_or(options.dynamic_range_db);
        options.shape = self.pulse;
        options.bandwidth_hz = self.bandwidth;
        options
    }
}

impl Judging {
    fn options(&self, receiver: ReceiverOptions) -> anyhow::Result<ranging::Options> {
        let load = |path: &PathBuf| {
            ranging::classifier_from_toml(&read_text(path)?).with_context(|| path.display().to_string())
        };
        let truth = |text: &String| {
            units::length_m(text).map_or_else(|_| Truth::Label(text.clone()), Truth::Distance)
        };
        let mut options = ranging::Options::default();
        options.receiver = receiver;
        options.truth = self.truth.as_ref().map(truth);
        options.label = self.label.clone();
        options.line_of_sight = self.los.clone();
        options.link = self.link.clone();
        options.classifier = self.classifier.as_ref().map(load).transpose()?;
        options.chip_range = self.chip_range.clone();
        options.chip_first_path = self.chip_first_path.clone();
        options.chip_offset_s = self.chip_offset;
        Ok(options)
    }
}
