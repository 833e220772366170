//! Goodness-of-fit tests beside the Akaike weights.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::random::side_stream;
use uwb_core::{Complex64, Error, Progress, check, quantile};
use uwb_fit::goodness::{self, ChiSquaredTest, NullHypothesis, Test};
use uwb_fit::{Family, Sample};

use super::channel::{Channel, judged_taps};
use super::fading::{FEWEST_RESPONSES, sorted_amplitudes};
use super::{Options, SIGNIFICANCE, spread_out};

const QUANTILE_POINTS: usize = 200;

/// The tests of one family on one point.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FamilyTests {
    /// Its Akaike weight.
    pub weight: f64,
    /// With the p-value from a parametric bootstrap, whose draws are shared by points of like shape.
    pub kolmogorov_smirnov: Test,
    /// `None` where the responses are too few for it.
    pub chi_squared: Option<ChiSquaredTest>,
    /// Pairs of the fitted and the measured quantile. They are not serialised.
    #[serde(skip)]
    pub quantiles: Vec<(f64, f64)>,
}

/// The tests on one tap, or on one tone if the sweeps have no phase.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestedPoint {
    /// The tap's delay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay_s: Option<f64>,
    /// The tone's frequency.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_hz: Option<f64>,
    /// The families that have a fit there.
    pub families: BTreeMap<Family, FamilyTests>,
}

/// The fractions of the tested points at which a family is not rejected at [`SIGNIFICANCE`].
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct PassRates {
    /// Its mean Akaike weight on those points.
    pub mean_weight: f64,
    /// By Kolmogorov-Smirnov.
    pub kolmogorov_smirnov: f64,
    /// By χ², judged on the lower bound of the p-value; `None` for too few responses.
    pub chi_squared_low: Option<f64>,
    /// Judged on the upper bound.
    pub chi_squared_high: Option<f64>,
}

/// Whether the families fit, and not only which fits best.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FitTests {
    /// Draws of each bootstrap.
    pub bootstrap_draws: usize,
    /// Each family's record.
    pub pass_rates: BTreeMap<Family, PassRates>,
    /// Evenly spread over the signal.
    pub points: Vec<TestedPoint>,
}

impl FitTests {
    pub(super) fn of(channel: &Channel, options: &Options, progress: &dyn Progress) -> Result<Self, Error> {
        let draws = options.bootstrap_draws;
        // With fewer, no p-value could come under the significance level.
        check::that(
            "bootstrap_draws",
            draws as f64,
            (19..=1_000_000).contains(&draws),
            "from 19 to a million",
        )?;
        check::positive("tested_points", options.tested_points as f64)?;
        let columns = columns(channel, options.tested_points)?;
        let tested = columns.into_par_iter().map(|(point, values)| {
            progress.check()?;
            Ok((point, test_families(&sorted_amplitudes(values.into_iter()), options).unwrap_or_default()))
        });
        let tested = tested.collect::<Result<Vec<_>, Error>>()?;
        let hypotheses = tested.iter().flat_map(|(_, families)| families).map(|family| family.hypothesis);
        let bootstraps = bootstraps(hypotheses, options, progress)?;
        let completed = |Pending { family, hypothesis, mut tests }: Pending| {
            let (_, distances) = bootstraps.iter().find(|(known, _)| *known == hypothesis)?;
            tests.kolmogorov_smirnov = Test::against(tests.kolmogorov_smirnov.statistic, distances);
            Some((family, tests))
        };
        let points =
            tested.into_iter().filter(|(_, families)| !families.is_empty()).map(|(point, families)| {
                TestedPoint { families: families.into_iter().filter_map(completed).collect(), ..point }
            });
        let points = Vec::from_iter(points);
        check::at_least("points with any spread", points.len(), 1)?;
        let pass_rates =
            options.candidates.families().iter().map(|&family| (family, PassRates::of(family, &points)));
        Ok(Self { bootstrap_draws: draws, pass_rates: pass_rates.collect(), points })
    }
}

impl PassRates {
    /// A point where the family has no fit counts as failed.
    fn of(family: Family, points: &[TestedPoint]) -> Self {
        let tests = || points.iter().filter_map(|point| point.families.get(&family));
        let rate = |p_value: fn(&FamilyTests) -> Option<f64>| {
            let passes = tests().filter_map(p_value).map(|p| f64::from(p > SIGNIFICANCE));
            passes.reduce(|a, b| a + b).map(|passed| passed / points.len() as f64)
        };
        Self {
            mean_weight: tests().fold(0.0, |sum, tests| sum + tests.weight) / points.len() as f64,
            kolmogorov_smirnov: rate(|tests| Some(tests.kolmogorov_smirnov.p_value)).unwrap_or(0.0),
            chi_squared_low: rate(|tests| Some(tests.chi_squared?.p_value_low)),
            chi_squared_high: rate(|tests| Some(tests.chi_squared?.p_value_high)),
        }
    }
}

/// The points to test, as yet without results, and their values.
fn columns(channel: &Channel, most: usize) -> Result<Vec<(TestedPoint, Vec<Complex64>)>, Error> {
    let point = |delay_s, frequency_hz| TestedPoint { delay_s, frequency_hz, families: BTreeMap::new() };
    if let Ok(view) = channel.small_scale() {
        let cir = view.for_fading().taps();
        check::at_least("responses", cir.responses().count(), FEWEST_RESPONSES)?;
        let column = |tap| (point(Some(cir.delay_s().at(tap)), None), cir.responses().column(tap).collect());
        return Ok(spread_out(&judged_taps(view), most).into_iter().map(column).collect());
    }
    let sweeps = channel.small_scale_sweeps()?;
    check::at_least("responses", sweeps.responses().count(), FEWEST_RESPONSES)?;
    let column = |tone: usize| {
        (point(None, Some(sweeps.frequency_hz()[tone])), sweeps.responses().column(tone).collect())
    };
    Ok(spread_out(&Vec::from_iter(0..sweeps.responses().points()), most).into_iter().map(column).collect())
}

/// A family's tests on one point, whose bootstrap is still to be drawn.
struct Pending {
    family: Family,
    hypothesis: NullHypothesis,
    tests: FamilyTests,
}

/// Each distinct hypothesis, with the distances that were drawn under it.
fn bootstraps(
    hypotheses: impl Iterator<Item = NullHypothesis>,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<(NullHypothesis, Vec<f64>)>, Error> {
    let mut distinct = Vec::new();
    for hypothesis in hypotheses {
        if !distinct.contains(&hypothesis) {
            distinct.push(hypothesis);
        }
    }
    progress.begin("fit tests", (distinct.len() * options.bootstrap_draws) as u64);
    let bootstrap = |(index, hypothesis): (usize, NullHypothesis)| {
        let distances = (0..options.bootstrap_draws as u64).into_par_iter().map(|draw| {
            progress.check()?;
            progress.advance(1);
            Ok(hypothesis.draw(&mut side_stream(options.seed, draw, index as u64)))
        });
        Ok((hypothesis, distances.filter_map(Result::transpose).collect::<Result<_, Error>>()?))
    };
    distinct.into_par_iter().enumerate().map(bootstrap).collect()
}

fn test_families(sorted: &[f64], options: &Options) -> Result<Vec<Pending>, uwb_fit::Error> {
    let sample = Sample::new(sorted)?;
    let shown = sorted.len().min(QUANTILE_POINTS);
    let probabilities = (0..shown).map(|rank| (rank as f64 + 0.5) / shown as f64);
    // Value i of n stands at probability (i + ½)/n.
    let measured = |p: f64| quantile(sorted, (p * sorted.len() as f64 - 0.5) / (sorted.len() - 1) as f64);
    let tests = options.candidates.rank(sorted)?.fits.into_iter().map(|(family, ranked)| {
        let fitted = ranked.fit.distribution;
        let tests = FamilyTests {
            weight: ranked.weight,
            kolmogorov_smirnov: Test::against(goodness::distance(&sample, &fitted), &[]),
            chi_squared: goodness::chi_squared(&sample, &fitted).ok(),
            quantiles: probabilities.clone().map(|p| (fitted.quantile(p), measured(p))).collect(),
        };
        Pending { family, hypothesis: NullHypothesis::new(&fitted, sample.count()), tests }
    });
    Ok(tests.collect())
}
