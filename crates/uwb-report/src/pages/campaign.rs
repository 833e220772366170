//! The page across the areas of a campaign, which links to a page for each.

mod dispersion;
mod overlay;

use uwb_toolkit::campaign::{AreaResults, Campaign, Group};

use super::path_loss;
use crate::Report;
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::seconds;

/// The groups beyond this many are in the table only.
const LISTED_GROUPS: usize = 12;
const LOSS_AXIS: &str = "Path loss (dB)";
const SPREAD_AXIS: &str = "Rms delay spread (ns)";

impl Report {
    /// The campaign's report, with that of each area.
    pub fn of_campaign(campaign: &Campaign) -> Self {
        if let Some(label) = &campaign.grouped_by {
            return Self::of_groups(campaign, label);
        }
        let header = [
            "Area",
            "Sight",
            "Distance (m)",
            "Position (m)",
            "Responses",
            SPREAD_AXIS,
            "Best family",
            "Significant eigenvalues",
            LOSS_AXIS,
        ];
        let table = Table::new("areas", "Each area's means.", &header, campaign.areas.iter().map(row));
        let mut fits: Vec<_> = campaign
            .groups
            .iter()
            .filter_map(|group| Some((title(group), group.path_loss.as_ref()?)))
            .collect();
        // The labelled groups hold the same links again.
        fits.drain(..usize::from(fits.len() > 2));
        let page = |results: &AreaResults| Self {
            title: format!("Area {}", results.area.name),
            ..Self::of_analysis(&results.analysis)
        };
        let sections = [
            Some(Section::new("Across areas").table(table).figure(path_loss::figure("path-loss", &fits))),
            overlay::by_sight(campaign),
            dispersion::section(campaign),
        ];
        Self {
            title: "Campaign report".to_owned(),
            subject: format!("{} areas", campaign.areas.len()),
            findings: distinct(campaign).flat_map(findings).collect(),
            sections: sections.into_iter().flatten().collect(),
            warnings: campaign.warnings.clone(),
            parts: campaign.areas.iter().map(|results| (results.area.name.clone(), page(results))).collect(),
            ..Self::default()
        }
    }

    /// Groups have no distance, position or sight of their own.
    fn of_groups(campaign: &Campaign, label: &str) -> Self {
        let header = [label, "Responses", SPREAD_AXIS, "Best family", "Significant eigenvalues", LOSS_AXIS];
        let rows = campaign
            .areas
            .iter()
            .map(|results| [results.area.name.as_str().into()].into_iter().chain(means(results)).collect());
        let finding = |results: &AreaResults| {
            let spread = seconds(results.rms_delay_spread_s()?);
            let responses = results.analysis.input.responses;
            let noun = if responses == 1 { "response" } else { "responses" };
            Some(format!(
                "{label} {} ({responses} {noun}): the rms delay spread is {spread} on average.",
                results.area.name
            ))
        };
        let part = |results: &AreaResults| {
            let title = format!("{label} {}", results.area.name);
            (title.clone(), Self { title, ..Self::of_analysis(&results.analysis) })
        };
        let table = Table::new("areas", "Each group's means.", &header, rows);
        let sections = [
            Some(Section::new("Across groups").table(table)),
            overlay::by_name(campaign),
            dispersion::section(campaign),
        ];
        Self {
            title: "Campaign report".to_owned(),
            subject: format!("{} groups by {label}", campaign.areas.len()),
            findings: campaign.areas.iter().take(LISTED_GROUPS).filter_map(finding).collect(),
            sections: sections.into_iter().flatten().collect(),
            warnings: campaign.warnings.clone(),
            parts: campaign.areas.iter().map(part).collect(),
            ..Self::default()
        }
    }
}

/// The groups, less one of sight that holds every area.
fn distinct(campaign: &Campaign) -> impl Iterator<Item = &Group> {
    campaign.groups.iter().filter(|group| group.name == "all" || group.areas < campaign.areas.len())
}

fn sight(los: Option<bool>) -> &'static str {
    los.map_or("", |los| if los { "LOS" } else { "NLOS" })
}

fn title(group: &Group) -> &'static str {
    match group.name {
        "los" => "LOS",
        "nlos" => "NLOS",
        _ => "All",
    }
}

fn findings(group: &Group) -> Vec<String> {
    let spread = group.rms_delay_spread_s.map(|spread| {
        format!(
            "The rms delay spread is {} on average ({} to {} for 80% of them).",
            seconds(spread.mean),
            seconds(spread.q10),
            seconds(spread.q90)
        )
    });
    let sentences = spread
        .into_iter()
        .chain(group.path_loss.iter().flat_map(|results| path_loss::findings(results).into_iter().take(1)))
        .chain(group.spread_against_loss.as_ref().map(dispersion::finding));
    sentences.map(|sentence| format!("{} areas ({}): {sentence}", title(group), group.areas)).collect()
}

fn row(results: &AreaResults) -> Vec<Cell> {
    let area = &results.area;
    let place: [Cell; 4] = [
        area.name.as_str().into(),
        sight(area.los).into(),
        area.distance_m.into(),
        area.position_m.as_ref().map(|position_m| format!("{position_m:?}")).into(),
    ];
    place.into_iter().chain(means(results)).collect()
}

fn means(results: &AreaResults) -> [Cell; 5] {
    let analysis = &results.analysis;
    [
        analysis.input.responses.into(),
        results.rms_delay_spread_s().map(|spread_s| spread_s * 1e9).into(),
        analysis.fading.as_ref().map(|fading| fading.summary.best.to_string()).into(),
        analysis
            .eigen
            .as_ref()
            .and_then(|study| Some(study.main_count(&study.by_bandwidth.last()?.measured)))
            .into(),
        results.loss_db.into(),
    ]
}
