//! Several small-scale areas, analysed one by one and set side by side.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uwb_core::{Note, Progress, check};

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
    /// The first error of `measure`; or of an analysis, after `blame` has put it down to its area.
    pub fn analyze<E>(
        areas: Vec<Area>,
        mut measure: impl FnMut(&Area) -> Result<Measurement, E>,
        blame: impl Fn(&Area, uwb_core::Error) -> E,
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Self, E> {
        const GROUPS: [(&str, Option<bool>); 3] = [("all", None), ("los", Some(true)), ("nlos", Some(false))];
        let is_in = |area: &Area, los: Option<bool>| los.is_none() || area.los == los;
        let (mut surveys, mut results, mut warnings) =
            (GROUPS.map(|_| Survey::default()), Vec::new(), Vec::new());
        for area in areas {
            let measurement = measure(&area)?;
            for (survey, _) in surveys.iter_mut().zip(GROUPS).filter(|(_, (_, los))| is_in(&area, *los)) {
                area.distance_m
                    .into_iter()
                    .for_each(|distance_m| survey.add_measurement(&area.name, distance_m, &measurement));
            }
            let analysis = analyze(measurement, options, progress).map_err(|error| blame(&area, error))?;
            warnings.extend(
                analysis
                    .warnings
                    .iter()
                    .map(|warning| Note::new(&warning.code, format!("{}: {}", area.name, warning.message))),
            );
            results.push(AreaResults { area, analysis });
        }
        let groups = GROUPS.into_iter().zip(surveys).map(|((name, los), survey)| {
            let members = results.iter().filter(|results| is_in(&results.area, los));
            let rms_delay_spread_s =
                Spread::of(&Vec::from_iter(members.clone().filter_map(AreaResults::rms_delay_spread_s)));
            Group { name, areas: members.count(), rms_delay_spread_s, path_loss: survey.fit().ok() }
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
        let area = |(value, _): &(String, Vec<usize>)| Area {
            name: if value.is_empty() { format!("no {label}") } else { value.clone() },
            files: measurement.sources.iter().map(PathBuf::from).collect(),
            distance_m: None,
            position_m: None,
            los: None,
        };
        let mut members = groups.iter().map(|(_, responses)| responses.as_slice());
        let measure = |_: &Area| measurement.select(members.next().unwrap_or_default());
        let blame =
            |area: &Area, error| uwb_core::Error::Unsuitable(format!("{label} {}: {error}", area.name));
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
