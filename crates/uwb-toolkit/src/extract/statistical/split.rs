//! Parting the responses into a half to fit and a half to judge on, with no repeat on both sides.

use rand::RngExt;
use uwb_core::matrix::{Rows, column_means, difference, dot, mean};
use uwb_core::random::side_stream;
use uwb_core::{Complex64, Ensemble, Error, Note, check, quantile};
use uwb_sounding::Independence;

use super::is_magnitudes;
use crate::Measurement;

/// Four to fit and four to judge on.
const FEWEST_GROUPS: usize = 8;
/// The values by which responses are told apart.
const PATTERN_POINTS: usize = 256;
/// Patterns that correlate this well, and far better than most pairs, are one channel measured again.
const REPEAT_CORRELATION: f64 = 0.7;
/// Neighbours that correlate less, on average, count as independent.
const NEIGHBOUR_CORRELATION: f64 = 0.2;
/// A response is compared with the first of each of this many latest groups, which bounds the work.
const REMEMBERED_GROUPS: usize = 1000;

pub(crate) struct Split {
    /// For each response, its group: a link, a set of repeats or a block of neighbours.
    pub(super) groups: Vec<usize>,
    /// The responses to fit, and those to judge on.
    pub(crate) halves: [Vec<usize>; 2],
    /// The groups in each.
    pub(crate) independent: [usize; 2],
    pub(crate) step: Note,
    /// Whether the sets of repeats were too few to be kept apart.
    is_mixed: bool,
}

impl Split {
    /// `link` names the label of each response's link. By default that is `link`, or the file of a chip's frames.
    pub(super) fn of(measurement: &Measurement, link: Option<&str>) -> Result<Self, Error> {
        let count = check::at_least("responses", measurement.ensemble.responses().count(), FEWEST_GROUPS)?;
        let by_label = |name: &str| {
            let links = measurement.labels.get(name)?.groups();
            check::at_least("links", links.len(), FEWEST_GROUPS)?;
            let mut groups = vec![0; count];
            for (group, (_, members)) in links.iter().enumerate() {
                members.iter().for_each(|&response| groups[response] = group);
            }
            Ok::<_, Error>(Self::new(groups, &format!("links, by the label \"{name}\"")))
        };
        if let Some(name) = link {
            return by_label(name);
        }
        let usual = ["link"].into_iter().chain((!measurement.frames.is_empty()).then_some("file"));
        Ok(usual
            .filter_map(|name| by_label(name).ok())
            .next()
            .unwrap_or_else(|| Self::unlabelled(&measurement.ensemble)))
    }

    /// Of repeats that lie in both halves.
    pub(super) fn warnings(&self, independence: Option<Independence>) -> Vec<Note> {
        if !self.is_mixed && !independence.is_some_and(|independence| independence.is_static) {
            return Vec::new();
        }
        let repeats = "The responses are repeats of one or a few channels. The model takes their fading pattern for the \
            place's, and any intervals are too narrow. Move an antenna by half a wavelength or more between responses.";
        let alike = "Since the responses repeat each other, the half that judges the model is no independent test of it.";
        vec![Note::new("static_link", repeats), Note::new("halves_alike", alike)]
    }

    fn unlabelled(ensemble: &Ensemble) -> Self {
        let patterns = patterns(ensemble);
        let (mut groups, mut leaders) = repeats(&patterns);
        let is_too_few = leaders.len() < FEWEST_GROUPS;
        if is_too_few {
            groups = Vec::from_iter(0..patterns.len());
            leaders.clone_from(&groups);
        }
        let at_lag = |lag: usize| {
            mean(leaders.iter().zip(&leaders[lag..]).map(|(&a, &b)| dot(&patterns[a], &patterns[b])))
        };
        let longest = (leaders.len() / (2 * FEWEST_GROUPS)).max(1);
        let reach = (1..longest).take_while(|&lag| at_lag(lag) > NEIGHBOUR_CORRELATION).count();
        // Most of a block then lies out of reach of the next.
        let block = (1 + 3 * reach).min(longest);
        let kind = match (leaders.len() < patterns.len(), block) {
            (false, 1) => "responses".to_owned(),
            (true, 1) => "sets of responses that repeat each other".to_owned(),
            _ => format!("blocks of {block} neighbouring channels"),
        };
        let mut split = Self::new(groups.iter().map(|group| group / block).collect(), &kind);
        split.is_mixed = is_too_few;
        split
    }

    /// One of each two successive groups goes to each half. Chance says which, lest the order have a period.
    pub(crate) fn new(groups: Vec<usize>, kind: &str) -> Self {
        let count = groups.iter().max().map_or(0, |last| last + 1);
        let swaps: Vec<bool> = side_stream(0, 0, 1).random_iter().take(count.div_ceil(2)).collect();
        let half_of = |group: usize| (group % 2) ^ usize::from(swaps[group / 2]);
        let halves = [0, 1]
            .map(|half| Vec::from_iter((0..groups.len()).filter(|&index| half_of(groups[index]) == half)));
        let independent = [0, 1].map(|half| (0..count).filter(|&group| half_of(group) == half).count());
        let message = format!(
            "Judged a fit to {} of the {count} {kind} on the other {}.",
            independent[0], independent[1]
        );
        Self { groups, halves, independent, step: Note::new("split", message), is_mixed: false }
    }
}

/// What is a response's own, as a unit vector that no gain, phase or delay changes: the magnitudes of some
/// tones, or of the taps after the strongest, less those that all responses share.
fn patterns(ensemble: &Ensemble) -> Rows {
    let sweeps = match ensemble {
        Ensemble::ImpulseResponses(cir) if !is_magnitudes(ensemble) => cir.to_sweeps().ok(),
        _ => None,
    };
    let is_profile = sweeps.is_none() && matches!(ensemble, Ensemble::ImpulseResponses(_));
    let magnitudes = |row: &[Complex64]| {
        if !is_profile {
            return unit(
                row.iter().step_by(row.len().div_ceil(PATTERN_POINTS)).map(|tone| tone.norm()).collect(),
            );
        }
        let peak = (0..row.len()).max_by(|&a, &b| row[a].re.total_cmp(&row[b].re)).unwrap_or(0);
        unit(
            row.iter()
                .cycle()
                .skip(peak)
                .take(PATTERN_POINTS.min(row.len()))
                .map(|tap| tap.re.sqrt())
                .collect(),
        )
    };
    let rows: Rows = sweeps
        .as_ref()
        .map_or(ensemble.responses(), |sweeps| sweeps.responses())
        .rows()
        .map(magnitudes)
        .collect();
    let shared = column_means(&rows);
    // Differences take out the slow part, which independent responses can have in common.
    let own = |row: &Vec<f64>| difference(row, &shared);
    let steps = |own: Vec<f64>| if is_profile { difference(&own[2..], &own) } else { own };
    rows.iter().map(own).map(steps).map(unit).collect()
}

fn unit(mut values: Vec<f64>) -> Vec<f64> {
    let length = dot(&values, &values).sqrt().max(f64::MIN_POSITIVE);
    values.iter_mut().for_each(|value| *value /= length);
    values
}

/// Each response's set of repeats, and the first response of each set.
fn repeats(patterns: &Rows) -> (Vec<usize>, Vec<usize>) {
    let mut rng = side_stream(0, 0, 2);
    let mut any = || &patterns[rng.random_range(0..patterns.len())];
    let mut chance = Vec::from_iter((0..500).map(|_| dot(any(), any()).abs()));
    chance.sort_by(f64::total_cmp);
    // Seven median deviations are nearly five standard ones.
    let least = (7.0 * quantile(&chance, 0.5)).clamp(REPEAT_CORRELATION, 0.97);
    let mut leaders: Vec<usize> = Vec::new();
    let group = |(index, pattern): (usize, &Vec<f64>)| {
        let mut latest = (0..leaders.len()).rev().take(REMEMBERED_GROUPS);
        latest.find(|&group| dot(&patterns[leaders[group]], pattern) > least).unwrap_or_else(|| {
            leaders.push(index);
            leaders.len() - 1
        })
    };
    let groups = patterns.iter().enumerate().map(group).collect();
    (groups, leaders)
}
