//! A range for each measured response.

use std::collections::BTreeMap;

use serde::Serialize;
use uwb_core::{Ensemble, Error, Grid, Note, Progress, Quantity, SPEED_OF_LIGHT_M_PER_S, check};
use uwb_io::{Label, Labels, Reported};

use super::chip::{Chip, Context};
use super::{
    Arrivals, Basis, Classifier, Comparison, Estimates, Estimator, Feature, Features, Pulse, Receiver,
    ReceiverOptions, Sight, Truth, sight, taps, with_default_estimator,
};
use crate::Measurement;

/// Repeats are evident once this share of the responses has a near twin.
const REPEATED_SHARE: f64 = 0.2;
/// A first path this near the first tap, in units of one over the bandwidth, has its rise cut off.
const CUT_OFF: f64 = 1.0;

/// Two estimates further apart than this, in the same unit, are of different paths.
const APART: f64 = 2.0;

/// A threshold within this many decibels of the strongest path is warned of, in over this share of responses.
const SHALLOW: (f64, f64) = (10.0, 0.1);

/// What to do beside finding the first paths. Labels are named in any letter case.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How paths are sought. The default estimator runs in any case.
    pub receiver: ReceiverOptions,
    /// What the ranges are judged against.
    pub truth: Option<Truth>,
    /// The label by which errors are grouped, and on which a classifier is trained.
    pub label: Option<String>,
    /// Its value for a line of sight. By default `LOS`; or 0 in a label called `NLOS`, and 1 in one called `LOS`.
    pub line_of_sight: Option<String>,
    /// The label that is the same for the repeats of one link.
    pub link: Option<String>,
    /// A classifier to apply, in place of training one.
    pub classifier: Option<Classifier>,
    /// The label of the chip's range, if it has none of the usual names.
    pub chip_range: Option<String>,
    /// The same for the chip's first-path index.
    pub chip_first_path: Option<String>,
    /// How long after the chip's mark a path peaks; by default the median over these responses.
    pub chip_offset_s: Option<f64>,
}

/// The results of [`range`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ranges {
    format_version: u32,
    /// The names of the files.
    pub sources: Vec<String>,
    /// Their axis, in words.
    pub axis: String,
    /// The pulse, as it was given or estimated.
    pub pulse: Pulse,
    /// The estimator behind `range_m`.
    pub default_estimator: Estimator,
    /// For each response; `None` where no path was found, or the chip gave no range to correct.
    pub range_m: Vec<Option<f64>>,
    /// The Cramér-Rao bound on the deviation of each, were its first path alone in the noise.
    pub bound_m: Vec<Option<f64>>,
    /// E/N₀ of each first path.
    pub first_path_snr_db: Vec<Option<f64>>,
    /// Each estimator's ranges and errors.
    pub estimators: BTreeMap<Estimator, Estimates>,
    /// The chip's own, if the files give them.
    pub chip: Option<Estimates>,
    /// The truth, and the default estimator against it.
    pub truth: Option<Comparison>,
    /// Line of sight or not.
    pub nlos: Sight,
    /// Each feature that some response has.
    pub features: BTreeMap<Feature, Vec<Option<f64>>>,
    /// The name of the label by which errors are grouped.
    pub label: Option<String>,
    /// What the files say of each response.
    pub labels: Labels,
    /// What was done.
    pub steps: Vec<Note>,
    /// What may make the results mislead.
    pub warnings: Vec<Note>,
}

/// Finds the first path of each response, and turns it into a range.
///
/// Where the files give a chip's range and first path, that range is corrected by the difference of the
/// first paths. Otherwise delay 0 is the moment of sending.
///
/// # Errors
/// Fails for sweeps without phase or on an uneven grid, fewer than 16 points, a label that is not there,
/// and an option that is out of range or cannot take effect.
pub fn range(
    measurement: impl Into<Measurement>,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Ranges, Error> {
    let Measurement { ensemble, frames, labels, sources, mut steps, mut warnings, .. } = measurement.into();
    let count = ensemble.responses().count();
    labels
        .iter()
        .try_for_each(|(_, label)| check::length("values of a label", label.len(), count).map(drop))?;
    options.chip_offset_s.map(|offset_s| check::finite("the chip's offset", offset_s)).transpose()?;
    let truth_m =
        options.truth.as_ref().map(|truth| truth.ranges_m(&labels, count, &mut warnings)).transpose()?;
    let label = options.label.as_deref().map(|name| labels.get(name)).transpose()?;
    let link = options.link.as_deref().map(|name| labels.get(name)).transpose()?;
    let links = link.map(link_numbers);
    let classes = sight::classes(&labels, options, &mut steps, &mut warnings)?;

    let axis = ensemble.describe_axis();
    let mut seeking = with_default_estimator(&options.receiver);
    seeking.is_centred |= matches!(ensemble, Ensemble::Sweeps(_));
    let cir = taps::of(ensemble, &mut steps)?;
    let receiver = Receiver::new(&cir, &seeking)?;
    steps.extend_from_slice(receiver.steps());
    warnings.extend_from_slice(receiver.warnings());
    progress.begin("ranging", count as u64);
    let arrivals = receiver.arrivals(cir.responses(), progress)?;
    let pulse = receiver.pulse();
    warnings.extend(doubts(&arrivals, cir.delay_s(), pulse));

    let mut estimators: BTreeMap<Estimator, Estimates> =
        seeking.estimators.iter().map(|&estimator| (estimator, from_sending(&arrivals, estimator))).collect();
    let our_delay_s = &estimators[&Estimator::DEFAULT].delay_s;
    let context = Context { labels: &labels, frames: &frames, delay_s: cir.delay_s(), pulse, our_delay_s };
    let chip = Chip::of(&context, options, &mut warnings)?;
    match chip.as_ref().filter(|chip| chip.has_first_paths()) {
        Some(chip) => correct(&mut estimators, chip, options.chip_offset_s, &mut steps, &mut warnings),
        None => steps.push(Note::new("time_origin", "Took delay 0 for the moment of sending.")),
    }
    let mut chip = chip.map(|chip| Estimates {
        delay_s: chip.first_path_s().to_vec(),
        range_m: chip.range_m,
        ..Estimates::default()
    });
    let truth = truth_m.map(|truth_m| {
        estimators.values_mut().chain(&mut chip).for_each(|estimates| estimates.judge(&truth_m, label, link));
        Comparison::of(truth_m, &estimators[&Estimator::DEFAULT], chip.as_ref(), links.as_deref())
    });
    warnings.extend(truth.as_ref().and_then(|truth| truth.scale_warning(&estimators[&Estimator::DEFAULT])));

    let features = with_levels(&arrivals, &labels)?;
    let nlos = Sight::of(&features, classes, links.as_deref(), options, &mut warnings);
    if link.is_none() && (nlos.accuracy.is_some() || nlos.rule.is_some()) {
        warnings.extend(repeats_warning(receiver.repeated_share(cir.responses(), &arrivals)?, nlos.basis));
    }
    let column =
        |&feature: &Feature| (feature, Vec::from_iter(features.iter().map(|features| features.get(feature))));
    let first_path_snr_db = Vec::from_iter(arrivals.iter().map(|arrivals| arrivals.first_path_snr_db));
    Ok(Ranges {
        format_version: crate::RESULTS_FORMAT_VERSION,
        sources,
        axis,
        pulse,
        default_estimator: Estimator::DEFAULT,
        range_m: estimators[&Estimator::DEFAULT].range_m.clone(),
        bound_m: first_path_snr_db.iter().map(|snr_db| snr_db.map(|snr_db| pulse.bound_m(snr_db))).collect(),
        first_path_snr_db,
        estimators,
        chip,
        truth,
        nlos,
        features: Feature::ALL
            .iter()
            .map(column)
            .filter(|(_, values)| values.iter().any(Option::is_some))
            .collect(),
        label: options.label.clone(),
        labels,
        steps,
        warnings,
    })
}

impl Ranges {
    /// Those of the default estimator.
    pub fn default_estimates(&self) -> &Estimates {
        &self.estimators[&self.default_estimator]
    }
}

fn from_sending(arrivals: &[Arrivals], estimator: Estimator) -> Estimates {
    let delay_s = Vec::from_iter(arrivals.iter().map(|arrivals| arrivals.delay_s(estimator)));
    let range_m =
        delay_s.iter().map(|delay_s| delay_s.map(|delay_s| SPEED_OF_LIGHT_M_PER_S * delay_s)).collect();
    Estimates { range_m, delay_s, ..Estimates::default() }
}

fn correct(
    estimators: &mut BTreeMap<Estimator, Estimates>,
    chip: &Chip,
    given_s: Option<f64>,
    steps: &mut Vec<Note>,
    warnings: &mut Vec<Note>,
) {
    let usual_s = given_s.or_else(|| chip.offset_s(&estimators[&Estimator::DEFAULT].delay_s));
    for estimates in estimators.values_mut() {
        let offset_s = given_s.or_else(|| chip.offset_s(&estimates.delay_s)).or(usual_s).unwrap_or(0.0);
        estimates.range_m = chip.corrected_m(&estimates.delay_s, offset_s);
        estimates.chip_offset_s = Some(offset_s);
    }
    let origin = if given_s.is_some() || usual_s.is_none() {
        ""
    } else {
        ", the median where both found the same path"
    };
    let message = format!(
        "Corrected the chip's ranges by the difference of the first paths. A path was taken to peak {:.3} after the chip's mark{origin}.",
        Quantity(usual_s.unwrap_or(0.0), "s")
    );
    steps.push(Note::new("chip_corrected", message));
    if usual_s.is_none() {
        let message = "The chip never found the same first path as we did, so how far its mark lies ahead of a path's \
                       peak is not known. About 1 ns, or 0.3 m, may be left in every range: give the chip's offset.";
        warnings.push(Note::new("chip_offset_unknown", message));
    }
}

/// A number for each link. A response whose link is missing is a link of its own.
fn link_numbers(link: &Label) -> Vec<usize> {
    let mut numbers: Vec<usize> = (0..link.len()).collect();
    for (_, responses) in link.groups().iter().filter(|(value, _)| !value.is_empty()) {
        responses.iter().for_each(|&response| numbers[response] = responses[0]);
    }
    numbers
}

fn with_levels(arrivals: &[Arrivals], labels: &Labels) -> Result<Vec<Features>, Error> {
    let column = |what: Reported| labels.reported(what).map_or(Ok(&[][..]), |name| labels.numbers(name));
    let total_dbm = column(Reported::Level)?;
    let first_path_dbm = column(Reported::FirstPathLevel)?;
    let features = |(response, arrivals): (usize, &Arrivals)| {
        arrivals.features.with_levels(total_dbm.get(response).copied(), first_path_dbm.get(response).copied())
    };
    Ok(arrivals.iter().enumerate().map(features).collect())
}

/// Warnings for responses whose first path is missing or in doubt.
fn doubts(arrivals: &[Arrivals], delay_s: Grid, pulse: Pulse) -> Vec<Note> {
    let first_s = |arrivals: &Arrivals| arrivals.delay_s(Estimator::DEFAULT);
    let is_cut_off = |arrivals: &Arrivals| {
        first_s(arrivals).is_some_and(|s| (s - delay_s.start()) * pulse.bandwidth_hz() < CUT_OFF)
    };
    let has_stray = |arrivals: &Arrivals| {
        first_s(arrivals)
            .zip(arrivals.delay_s(Estimator::LeadingEdge))
            .is_some_and(|(first_s, edge_s)| (first_s - edge_s) * pulse.bandwidth_hz() > APART)
    };
    let counted = |code: &str, count: usize, words: &str| {
        Note::new(code, format!("In {count} of {} responses {words}.", arrivals.len()))
    };
    let note = |code: &str, applies: &dyn Fn(&Arrivals) -> bool, words: &str| {
        let count = arrivals.iter().filter(|arrivals| applies(arrivals)).count();
        (count > 0).then(|| counted(code, count, words))
    };
    let notes = [
        note(
            "no_path",
            &|arrivals| first_s(arrivals).is_none(),
            "nothing passes the threshold, so they have no range",
        ),
        note(
            "starts_late",
            &is_cut_off,
            "the first path lies at the very first taps, so an earlier one may have been cut off",
        ),
        note(
            "early_peak",
            &has_stray,
            "a peak lies further ahead than search-back looks, or ahead of delay 0. It was taken for a spur or a wrapped echo; only leading_edge reports it",
        ),
    ];
    let shallow =
        arrivals.iter().filter(|arrivals| arrivals.depth_db.is_some_and(|depth_db| depth_db < SHALLOW.0));
    let words = format!(
        "the threshold lies within {} dB of the strongest path, so a weaker first path goes unseen. The SNR is low, \
         or too few taps hold noise alone",
        SHALLOW.0
    );
    let is_common = shallow.clone().count() as f64 > SHALLOW.1 * arrivals.len() as f64;
    let shallow = is_common.then(|| counted("high_threshold", shallow.count(), &words));
    notes.into_iter().chain([shallow]).flatten().collect()
}

fn repeats_warning(share: f64, basis: Basis) -> Option<Note> {
    let harm = match basis {
        Basis::HeldOutResponses => {
            "The classifier is then tested on links that it has seen, and its accuracy is too high"
        }
        _ => "The intervals are then too narrow",
    };
    let message = format!(
        "{:.0}% of the responses have a near twin, as repeats of a link do, but no link is named. {harm}: name the label of the link.",
        100.0 * share
    );
    (share >= REPEATED_SHARE).then(|| Note::new("repeated_links", message))
}
