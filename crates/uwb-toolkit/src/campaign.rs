//! Several small-scale areas, analysed one by one and set side by side.

mod correlation;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uwb_core::{Note, Progress, Stage, check};
use uwb_sounding::path_loss::Received;

pub use correlation::Correlation;

use crate::analysis::{Analysis, Options, Spread, analyze};
use crate::path_loss::{PathLoss, Survey};
use crate::{Error, Measurement, RESULTS_FORMAT_VERSION};

/// One `[[area]]` of a manifest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Area {
    /// Its name.
    pub name: String,
    /// Its files and folders.
    pub files: Vec<PathBuf>,
    /// The length of the link.
    pub distance_m: Option<f64>,
    /// Where the area lies, in any frame of coordinates.
    pub position_m: Option<Vec<f64>>,
    /// Whether it has a line of sight.
    pub los: Option<bool>,
}

impl Area {
    /// An area of which nothing else is known. One that is held in memory needs no files.
    pub fn new(name: impl Into<String>, files: Vec<PathBuf>) -> Self {
        Self { name: name.into(), files, distance_m: None, position_m: None, los: None }
    }

    /// Sets [`Area::distance_m`].
    #[must_use]
    pub fn with_distance_m(self, distance_m: f64) -> Self {
        Self { distance_m: Some(distance_m), ..self }
    }

    /// Sets [`Area::position_m`].
    #[must_use]
    pub fn with_position_m(self, position_m: Vec<f64>) -> Self {
        Self { position_m: Some(position_m), ..self }
    }

    /// Sets [`Area::los`].
    #[must_use]
    pub fn with_los(self, los: bool) -> Self {
        Self { los: Some(los), ..self }
    }
}

/// The manifest, if that is what the inputs are: one file that ends in `.toml`.
pub fn manifest_among(inputs: &[PathBuf]) -> Option<&Path> {
    let [path] = inputs else { return None };
    path.extension()?.eq_ignore_ascii_case("toml").then_some(path)
}

/// The areas of a manifest file.
///
/// # Errors
/// Fails if it cannot be read, and as [`parse_manifest`].
pub fn read_manifest(path: &Path) -> Result<Vec<Area>, Error> {
    parse_manifest(path, &uwb_io::read_text(path)?)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    area: Vec<toml::Spanned<Area>>,
}

/// The areas of the manifest `text`, read from `path`, with their files relative to its folder.
///
/// # Errors
/// Names the line of a misspelt key or an impossible value.
pub fn parse_manifest(path: &Path, text: &str) -> Result<Vec<Area>, Error> {
    let refuse = |offset: usize, cause: String| {
        let line = uwb_io::Place::Line(1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count());
        uwb_io::Error::malformed(
            path,
            Some(line),
            cause,
            "a manifest has [[area]] tables of name, files, distance_m, position_m and los",
        )
    };
    let manifest: Manifest = toml::from_str(text)
        .map_err(|error| refuse(error.span().map_or(0, |span| span.start), error.message().to_owned()))?;
    let area = |spanned: toml::Spanned<Area>| {
        let (offset, mut area) = (spanned.span().start, spanned.into_inner());
        check::at_least("files", area.files.len(), 1)
            .and(area.distance_m.map(|distance_m| check::positive("distance_m", distance_m)).transpose())
            .map_err(|error| refuse(offset, error.to_string()))?;
        area.files.iter_mut().for_each(|file| *file = path.with_file_name(&*file));
        Ok(area)
    };
    check::at_least("areas", manifest.area.len(), 1)?;
    manifest.area.into_iter().map(area).collect()
}

/// An area with its results.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AreaResults {
    /// As the manifest has it.
    #[serde(flatten)]
    pub area: Area,
    /// The loss of its mean power, net of noise; `None` for a chip's frames, whose gain control hides it.
    pub loss_db: Option<f64>,
    /// Its analysis.
    pub analysis: Analysis,
}

impl AreaResults {
    /// The mean over its responses.
    pub fn rms_delay_spread_s(&self) -> Option<f64> {
        Some(Spread::of(&self.analysis.delay.as_ref()?.rms_delay_spread_s)?.mean)
    }
}

/// The areas of one label, or all of them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Group {
    /// `all`, `los` or `nlos`.
    pub name: &'static str,
    /// How many areas it has.
    pub areas: usize,
    /// Over those areas' means.
    pub rms_delay_spread_s: Option<Spread>,
    /// `None` unless three of them have a loss and a distance, and the distances differ.
    pub path_loss: Option<PathLoss>,
    /// The areas' mean delay spreads in seconds against their losses in dB; `None` unless four have both.
    pub spread_against_loss: Option<Correlation>,
    /// The same against their distances in metres.
    pub spread_against_distance: Option<Correlation>,
}

/// The name of each group, and the sight that it asks of its areas.
const GROUPS: [(&str, Option<bool>); 3] = [("all", None), ("los", Some(true)), ("nlos", Some(false))];

fn is_in_group(area: &Area, los: Option<bool>) -> bool {
    los.is_none() || area.los == los
}

impl Group {
    fn new(name: &'static str, members: &[&AreaResults], survey: Survey) -> Self {
        let spreads_s = Vec::from_iter(members.iter().filter_map(|results| results.rms_delay_spread_s()));
        let spread_against = |value: fn(&AreaResults) -> Option<f64>| {
            let pairs = members.iter().filter_map(|results| value(results).zip(results.rms_delay_spread_s()));
            Correlation::of(&Vec::from_iter(pairs))
        };
        Self {
            name,
            areas: members.len(),
            rms_delay_spread_s: Spread::of(&spreads_s),
            path_loss: survey.fit().ok(),
            spread_against_loss: spread_against(|results| results.loss_db),
            spread_against_distance: spread_against(|results| results.area.distance_m),
        }
    }
}

/// Results for each area, and across areas.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Campaign {
    format_version: u32,
    /// Those of the areas, each after its area's name.
    pub warnings: Vec<Note>,
    /// The label whose values are the areas, if they are not a manifest's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grouped_by: Option<String>,
    /// The groups that have areas.
    pub groups: Vec<Group>,
    /// In the order of the manifest.
    pub areas: Vec<AreaResults>,
}

impl Campaign {
    /// Analyses the areas one at a time; `measure` reads one.
    ///
    /// # Errors
    /// The first error of `measure`, or of an analysis, which names its area.
    pub fn of_areas(
        areas: Vec<Area>,
        measure: impl FnMut(&Area) -> Result<Measurement, Error>,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let blame = |area: &Area, error| Error::from(error).about(format!("area {:?}", area.name));
        Self::analyze(areas, measure, blame, options, progress)
    }

    /// As [`Campaign::of_areas`], with an error type of the caller's.
    ///
    /// # Errors
    /// The first error of `measure`; or of an analysis, after `blame` has put it down to its area.
    pub fn analyze<E>(
        areas: Vec<Area>,
        mut measure: impl FnMut(&Area) -> Result<Measurement, E>,
        blame: impl Fn(&Area, uwb_core::Error) -> E,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Self, E> {
        let mut surveys = GROUPS.map(|_| Survey::default());
        let mut results = Vec::new();
        let mut warnings = Vec::new();
        let (stage, count) = (Stage::begin(progress, "analysing areas"), areas.len());
        for (index, area) in areas.into_iter().enumerate() {
            let distance_m = area.distance_m.map(|distance_m| check::positive("distance_m", distance_m));
            progress.check().and(distance_m.transpose()).map_err(|error| blame(&area, error))?;
            let measurement = measure(&area)?;
            stage.resume();
            for (survey, (_, los)) in surveys.iter_mut().zip(GROUPS) {
                if let Some(distance_m) = area.distance_m.filter(|_| is_in_group(&area, los)) {
                    survey.add_measurement(&area.name, distance_m, &measurement);
                }
            }
            let loss_db = measurement.frames.is_empty().then(|| Received::of(&measurement.ensemble).loss_db);
            let analysis = analyze(measurement, options, stage.part(index, count))
                .map_err(|error| blame(&area, error))?;
            let named =
                |warning: &Note| Note::new(&warning.code, format!("{}: {}", area.name, warning.message));
            warnings.extend(analysis.warnings.iter().map(named));
            results.push(AreaResults { area, loss_db, analysis });
        }
        stage.finish();
        let groups = GROUPS.into_iter().zip(surveys).map(|((name, los), survey)| {
            let members = results.iter().filter(|results| is_in_group(&results.area, los));
            Group::new(name, &Vec::from_iter(members), survey)
        });
        Ok(Self {
            format_version: RESULTS_FORMAT_VERSION,
            warnings,
            grouped_by: None,
            groups: groups.filter(|group| group.areas > 0).collect(),
            areas: results,
        })
    }

    /// Analyses apart the responses of each value of a label, as if each were an area.
    ///
    /// # Errors
    /// Fails if there is no such label, if it has more than 1000 values, or if an analysis fails.
    pub fn by_label(
        measurement: &Measurement,
        label: &str,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        /// A label with more values is a measured quantity, and each would get a page.
        const MOST_GROUPS: usize = 1000;
        let groups = measurement.labels.get(label)?.groups();
        check::at_most("groups", groups.len() as f64, MOST_GROUPS)?;
        let area = |(value, _): &(String, Vec<usize>)| {
            let name = if value.is_empty() { format!("no {label}") } else { value.clone() };
            Area::new(name, measurement.sources.iter().map(PathBuf::from).collect())
        };
        let mut members = groups.iter().map(|(_, responses)| responses.as_slice());
        let measure = |_: &Area| Ok(measurement.select(members.next().unwrap_or_default())?);
        let blame = |area: &Area, error| Error::from(error).about(format!("{label} {}", area.name));
        let mut campaign =
            Self::analyze(groups.iter().map(area).collect(), measure, blame, options, progress)?;
        // What was noticed in reading is every group's, and is said once.
        let is_of_reading =
            |warning: &Note| measurement.warnings.iter().any(|read| warning.message.ends_with(&read.message));
        campaign.warnings.retain(|warning| !is_of_reading(warning));
        campaign.warnings.splice(..0, measurement.warnings.iter().cloned());
        campaign.grouped_by = Some(label.to_owned());
        Ok(campaign)
    }
}
