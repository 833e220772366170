//! The areas' figures laid over each other: line of sight against none, or one group against the others.

use uwb_toolkit::analysis::{Analysis, Spread};
use uwb_toolkit::campaign::{AreaResults, Campaign};

use super::{SPREAD_AXIS, sight};
use crate::figure::{Figure, Mark, db};
use crate::page::Section;

/// More classes than this could not be told apart.
const MAX_CLASSES: usize = 6;
/// The most areas of a class that get a curve.
const MAX_CURVES: usize = 8;
/// The most values that draw a distribution function.
const CDF_POINTS: usize = 500;
/// How far under their peaks profiles and eigenvalues are drawn.
const RANGE_DB: f64 = 50.0;

/// A legend entry, with the analyses that it stands for.
type Class<'a> = (&'a str, Vec<&'a Analysis>);
type Points = Vec<(f64, f64)>;

/// `None` unless there are areas of both kinds.
pub(super) fn by_sight(campaign: &Campaign) -> Option<Section> {
    let classes = [Some(true), Some(false)].map(|los| {
        let members = campaign.areas.iter().filter(|results| results.area.los == los);
        (sight(los), Vec::from_iter(members.map(|results| &results.analysis)))
    });
    let text = format!(
        "Each curve is one area, up to {MAX_CURVES} of a kind. A distribution pools the responses of all its areas."
    );
    let has_both = classes.iter().all(|(_, members)| !members.is_empty());
    has_both.then(|| with_figures(Section::new("Line of sight against none").text(text), &classes))?
}

/// `None` for one group, or too many.
pub(super) fn by_name(campaign: &Campaign) -> Option<Section> {
    fn class(results: &AreaResults) -> Class<'_> {
        (&results.area.name, vec![&results.analysis])
    }
    let classes = Vec::from_iter(campaign.areas.iter().map(class));
    (2..=MAX_CLASSES)
        .contains(&classes.len())
        .then(|| with_figures(Section::new("Side by side"), &classes))?
}

fn with_figures(section: Section, classes: &[Class]) -> Option<Section> {
    let curves = |figure: Figure, points: fn(&Analysis) -> Option<Points>| {
        classes.iter().fold(figure, |figure, (label, members)| {
            let shown = members.iter().step_by(members.len().div_ceil(MAX_CURVES));
            shown
                .filter_map(|analysis| points(analysis))
                .fold(figure, |f, curve| f.with(Mark::Line, label, curve))
        })
    };
    let pooled = |figure: Figure, values: fn(&Analysis) -> Option<Vec<f64>>| {
        classes.iter().fold(figure, |figure, (label, members)| {
            let all = members.iter().filter_map(|analysis| values(analysis)).flatten();
            let mut sorted = Vec::from_iter(all.filter(|value| value.is_finite()));
            sorted.sort_by(f64::total_cmp);
            let step = sorted.len().div_ceil(CDF_POINTS).max(1);
            figure.with_cdf(Mark::Line, label, sorted.into_iter().skip(step / 2).step_by(step))
        })
    };
    let figure = |name: &str, caption: &str, x_label, y_label| {
        Figure::new(&format!("overlay-{name}"), caption, x_label, y_label)
    };
    const BANDWIDTH: &str = "Bandwidth (GHz)";
    const LEVEL: &str = "Power under the peak (dB)";
    const RATE: &str = "Mutual information (bit/s/Hz)";
    let counted =
        "The eigenvalues that hold 90% of the energy. Few responses hold a count down: see each area's page.";
    let figures = [
        curves(
            figure("profiles", "Power delay profiles.", "Delay after the first path (ns)", LEVEL),
            profile,
        ),
        pooled(figure("delay-spread", "Delay spread.", SPREAD_AXIS, "Probability"), spreads_ns),
        curves(figure("eigenvalues", "Eigenvalues over the whole band.", "Rank", LEVEL), eigenvalues),
        curves(figure("freedom", counted, BANDWIDTH, "Significant eigenvalues"), counts),
        curves(figure("entropy", "The entropy of the eigenvalues.", BANDWIDTH, "Entropy (nat)"), entropies),
        pooled(figure("capacity", "Each area at unit mean gain.", RATE, "Probability"), rates),
    ];
    figures
        .iter()
        .any(|figure| !figure.is_nearly_empty())
        .then(|| figures.into_iter().fold(section, Section::figure))
}

fn under_peak(powers: &[f64]) -> impl Iterator<Item = f64> {
    let peak = powers.iter().copied().fold(0.0, f64::max);
    powers.iter().map(move |power| db(power / peak).max(-RANGE_DB))
}

fn profile(analysis: &Analysis) -> Option<Points> {
    let delay = analysis.delay.as_ref()?;
    let first_path_s = Spread::of(&delay.first_path_s)?.median;
    let points = delay.delay_s.iter().zip(under_peak(&delay.mean_power));
    let kept = points.filter(|(delay_s, _)| (delay.kept_s.0..=delay.kept_s.1).contains(delay_s));
    Some(kept.map(|(delay_s, level_db)| (1e9 * (delay_s - first_path_s), level_db)).collect())
}

fn spreads_ns(analysis: &Analysis) -> Option<Vec<f64>> {
    Some(analysis.delay.as_ref()?.rms_delay_spread_s.iter().map(|spread_s| 1e9 * spread_s).collect())
}

fn eigenvalues(analysis: &Analysis) -> Option<Points> {
    let levels_db = under_peak(analysis.eigen.as_ref()?.eigenvalues.as_slice());
    Some((1..).map(f64::from).zip(levels_db.take_while(|&level_db| level_db > -RANGE_DB)).collect())
}

fn counts(analysis: &Analysis) -> Option<Points> {
    let study = analysis.eigen.as_ref()?;
    let bands = study.by_bandwidth.iter();
    Some(bands.map(|band| (1e-9 * band.bandwidth_hz, study.main_count(&band.measured) as f64)).collect())
}

fn entropies(analysis: &Analysis) -> Option<Points> {
    let bands = analysis.eigen.as_ref()?.by_bandwidth.iter();
    Some(bands.map(|band| (1e-9 * band.bandwidth_hz, band.measured.entropy_nat)).collect())
}

fn rates(analysis: &Analysis) -> Option<Vec<f64>> {
    Some(analysis.capacity.as_ref()?.measured.mutual_information_bit_per_s_hz.clone())
}
