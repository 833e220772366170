//! Delay spread against path loss and against distance.

use uwb_toolkit::analysis::SIGNIFICANCE;
use uwb_toolkit::campaign::{AreaResults, Campaign, Correlation, Group};

use super::{LOSS_AXIS, SPREAD_AXIS, distinct, sight, title};
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::Table;

const NS: f64 = 1e9;

/// What the delay spread is drawn against.
struct Abscissa {
    figure: &'static str,
    words: &'static str,
    axis: &'static str,
    value: fn(&AreaResults) -> Option<f64>,
    correlation: fn(&Group) -> Option<Correlation>,
}

const ABSCISSAE: [Abscissa; 2] = [
    Abscissa {
        figure: "delay-spread-against-loss",
        words: "path loss",
        axis: LOSS_AXIS,
        value: |results| results.loss_db,
        correlation: |group| group.spread_against_loss,
    },
    Abscissa {
        figure: "delay-spreads",
        words: "distance",
        axis: "Distance (m)",
        value: |results| results.area.distance_m,
        correlation: |group| group.spread_against_distance,
    },
];

/// `None` if there is nothing to draw.
pub(super) fn section(campaign: &Campaign) -> Option<Section> {
    let figures = ABSCISSAE.each_ref().map(|abscissa| figure(campaign, abscissa));
    if figures.iter().all(Figure::is_nearly_empty) {
        return None;
    }
    let section = figures.into_iter().fold(Section::new("Delay spread across areas"), Section::figure);
    let rows = Vec::from_iter(ABSCISSAE.iter().flat_map(|abscissa| {
        distinct(campaign).filter_map(move |group| {
            let found = (abscissa.correlation)(group)?;
            let numbers =
                [found.coefficient, found.interval.0, found.interval.1, found.p_value, found.line.slope * NS];
            let names = [abscissa.axis.into(), title(group).into(), found.areas.into()];
            Some(names.into_iter().chain(numbers.map(Into::into)).collect())
        })
    }));
    let caption = "Pearson's correlation of the areas' mean delay spreads, with its 95% interval. A blocked link tends \
        to have both more loss and more spread, so all areas together can correlate where neither kind does.";
    let header = ["Against", "Areas", "Count", "Correlation", "From", "To", "p-value", "Slope (ns per unit)"];
    Some(if rows.is_empty() {
        section
    } else {
        section.table(Table::new("correlations", caption, &header, rows))
    })
}

fn figure(campaign: &Campaign, abscissa: &Abscissa) -> Figure {
    let point =
        |results: &AreaResults| Some(((abscissa.value)(results)?, NS * results.rms_delay_spread_s()?));
    let caption = format!("Each area's mean delay spread against its {}.", abscissa.words);
    let mut figure = Figure::new(abscissa.figure, caption, abscissa.axis, SPREAD_AXIS);
    for los in [Some(true), Some(false), None] {
        let members = campaign.areas.iter().filter(|results| results.area.los == los);
        figure = figure.with(Mark::Markers, sight(los), members.filter_map(point));
    }
    let Some(Correlation { line, .. }) = campaign.groups.first().and_then(abscissa.correlation) else {
        return figure;
    };
    let values = || campaign.areas.iter().filter_map(point).map(|(x, _)| x);
    let ends = [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)];
    figure.with(Mark::Dashed, "Fit to all", ends.map(|x| (x, NS * line.at(x))))
}

pub(super) fn finding(against_loss: &Correlation) -> String {
    let Correlation { coefficient, interval: (low, high), p_value, line, .. } = against_loss;
    let evidence =
        format!("a correlation of {coefficient:.2}, with a 95% interval from {low:.2} to {high:.2}");
    if *p_value >= SIGNIFICANCE {
        return format!("No relation between delay spread and path loss is shown ({evidence}).");
    }
    let change = if line.slope > 0.0 { "grows" } else { "falls" };
    format!(
        "The delay spread {change} by {:.2} ns for each dB of path loss ({evidence}).",
        NS * line.slope.abs()
    )
}
