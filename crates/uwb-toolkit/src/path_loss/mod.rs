//! The log-distance law from a table of losses, or from files measured at known distances.

mod columns;
mod files;
mod names;
mod repeats;
mod tables;

use serde::Serialize;
use uwb_core::Note;
use uwb_io::Values;
use uwb_sounding::path_loss::{LogDistance, Received, signal_quality_db};

pub use names::distance_in_name;
pub use repeats::Repeats;

use crate::analysis::Spread;
use crate::{Error, Measurement, RESULTS_FORMAT_VERSION};

/// With more noise than this, an error of 3% in its estimate moves the loss by over 1 dB.
const MOSTLY_NOISE: f64 = 0.9;

/// The loss at one distance.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The file, line or area.
    pub label: String,
    /// The distance.
    pub distance_m: f64,
    /// The loss; for a received level, its negative.
    pub loss_db: f64,
    /// Of sweeps: κ in `|H| ∝ f^(−κ)`, antennas included.
    pub frequency_exponent: Option<f64>,
    /// Of several responses: the signal quality Q, about their mean energy.
    pub quality_db: Option<Spread>,
    /// Of responses: the share of their power that is noise and was taken out, if it could be measured.
    pub noise_share: Option<f64>,
}

impl Link {
    fn new(label: String, distance_m: f64, loss_db: f64) -> Self {
        Self { label, distance_m, loss_db, frequency_exponent: None, quality_db: None, noise_share: None }
    }

    /// From the mean power of responses, net of noise; `None` for chip frames, whose gain control hides the loss.
    fn of_measurement(label: &str, distance_m: f64, measurement: &Measurement) -> Option<Self> {
        let responses = measurement.ensemble.responses();
        let Received { loss_db, frequency_exponent, noise_share, .. } =
            measurement.frames.is_empty().then(|| Received::of(&measurement.ensemble))?;
        let quality_db = Spread::of(&signal_quality_db(responses)).filter(|_| responses.count() > 1);
        Some(Self {
            label: label.to_owned(),
            distance_m,
            loss_db,
            frequency_exponent,
            quality_db,
            noise_share,
        })
    }
}

/// Links being gathered for a fit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// The column of losses or levels; by default it is found by its name.
    pub column: Option<String>,
    /// The column of distances; by default it is found by its name.
    pub distance_column: Option<String>,
    /// The metres in the unit of that column; by default its name or its cells say.
    pub distance_unit_m: Option<f64>,
    /// What the losses or levels are; by default their name or their unit says.
    pub values: Option<Values>,
    /// Which rows of a table are repeats of one link.
    pub repeats: Repeats,
    links: Vec<Link>,
    is_level: bool,
    /// The transmitted power that all levels are brought to.
    first_sent_db: Option<f64>,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

/// The fitted law.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PathLoss {
    format_version: u32,
    /// What was left out or guessed.
    pub warnings: Vec<Note>,
    /// How the data were read.
    pub steps: Vec<Note>,
    /// Whether the data were received levels, so that a loss is the negative of a level.
    pub from_levels: bool,
    /// The fit, with 95% intervals.
    #[serde(flatten)]
    pub fit: LogDistance,
    /// κ over the links that have one.
    pub frequency_exponent: Option<Spread>,
    /// The points of the fit.
    pub links: Vec<Link>,
}

impl Survey {
    /// Adds a link, or warns that the responses have no loss to give.
    pub fn add_measurement(&mut self, label: &str, distance_m: f64, measurement: &Measurement) {
        self.warnings.extend_from_slice(&measurement.warnings);
        match Link::of_measurement(label, distance_m, measurement) {
            Some(link) => self.links.push(link),
            None => self.warn(
                "no_loss",
                format!("{label}: a chip's gain control hides the loss, so its frames were left out."),
            ),
        }
    }

    /// Fits the links.
    ///
    /// # Errors
    /// As [`LogDistance::fit`].
    pub fn fit(self) -> Result<PathLoss, Error> {
        let Self { links, is_level, mut steps, mut warnings, .. } = self;
        let fit =
            LogDistance::fit(&Vec::from_iter(links.iter().map(|link| (link.distance_m, link.loss_db))))?;
        if fit.exponent.value < 0.0 {
            warnings.push(Note::new("negative_exponent", "The loss falls with distance: check that the column's name says whether it is a loss or a level."));
        }
        if links.iter().any(|link| link.noise_share.is_some()) {
            steps.push(Note::new(
                "noise_removal",
                "Subtracted the noise, where delays beside the channel show it.",
            ));
        }
        let drowned = links.iter().filter(|link| link.noise_share > Some(MOSTLY_NOISE));
        let drowned = Vec::from_iter(drowned.map(|link| link.label.as_str()));
        if !drowned.is_empty() {
            let message = format!(
                "Over nine tenths of the power is noise, so the loss is uncertain, in {}.",
                drowned.join(", ")
            );
            warnings.push(Note::new("noise_limited", message));
        }
        let frequency_exponent =
            Spread::of(&Vec::from_iter(links.iter().filter_map(|link| link.frequency_exponent)));
        Ok(PathLoss {
            format_version: RESULTS_FORMAT_VERSION,
            warnings,
            steps,
            from_levels: is_level,
            fit,
            frequency_exponent,
            links,
        })
    }

    fn note(&mut self, code: &str, message: String) {
        add_once(&mut self.steps, Note::new(code, message));
    }

    fn warn(&mut self, code: &str, message: String) {
        add_once(&mut self.warnings, Note::new(code, message));
    }
}

fn add_once(notes: &mut Vec<Note>, note: Note) {
    if !notes.contains(&note) {
        notes.push(note);
    }
}
