//! The verdicts of `analyze` over campaigns that are drawn at random.

mod campaign;

use anyhow::Context;
use rayon::prelude::*;
use statrs::distribution::{Binomial, DiscreteCDF};
use uwb_toolkit::analysis::{Analysis, Section};
use uwb_toolkit::core::random::side_stream;
use uwb_toolkit::eigen::freedom::{Trend, Verdict};
use uwb_toolkit::fit::Family;

use super::{analysed, law, mean_spread_s, options, trend, verdict, warns};
use crate::validate::{Checks, Expect};
use campaign::{Campaign, Truth};

const CAMPAIGNS: (u64, u64) = (20, 1000);
const SEED: u64 = 802154;
/// Names another seed, for a study on fresh campaigns.
const SEED_VARIABLE: &str = "UWB_SEED";
/// Warnings that put the delay spread in doubt.
const DOUBTS: [&str; 4] = ["noise_limited", "no_noise_floor", "unresolved_spread", "clipped"];

/// What the analysis made of one campaign. `None` where a question does not arise.
#[derive(Debug)]
struct Outcome {
    false_correlation: Option<bool>,
    false_saturation: Option<bool>,
    wrong_law: Option<bool>,
    missed_correlation: Option<bool>,
    missed_saturation: Option<bool>,
    missed_lognormal: Option<bool>,
    spread_error: f64,
    is_doubted: bool,
    is_uncovered: Option<bool>,
}

type Fault = fn(&Outcome) -> Option<bool>;

/// Each fault, with the share of the campaigns that may have it.
const FAULTS: [(&str, f64, Fault); 9] = [
    ("false \"correlated\"", 0.05, |outcome| outcome.false_correlation),
    ("false \"sublinear\"", 0.05, |outcome| outcome.false_saturation),
    ("wrong law for Rayleigh", 0.05, |outcome| outcome.wrong_law),
    ("plain correlation missed", 0.1, |outcome| outcome.missed_correlation),
    ("plain saturation missed", 0.1, |outcome| outcome.missed_saturation),
    ("plain lognormal fading missed", 0.1, |outcome| outcome.missed_lognormal),
    ("delay spread over 10% off", 0.1, |outcome| Some(outcome.spread_error > 0.1)),
    ("delay spread over 20% off, unwarned", 0.02, |outcome| {
        Some(outcome.spread_error > 0.2 && !outcome.is_doubted)
    }),
    ("delay spread outside its interval", 0.1, |outcome| outcome.is_uncovered),
];

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let seed = std::env::var(SEED_VARIABLE).map_or(Ok(SEED), |text| text.parse()).context(SEED_VARIABLE)?;
    let count = if checks.thorough() { CAMPAIGNS.1 } else { CAMPAIGNS.0 };
    let outcomes: Vec<Outcome> =
        (0..count).into_par_iter().map(|index| outcome(seed, index)).collect::<anyhow::Result<_>>()?;
    for (name, allowed, fault) in FAULTS {
        let asked = Vec::from_iter(outcomes.iter().filter_map(fault));
        let found = asked.iter().filter(|&&is| is).count() as f64;
        // A few campaigns cannot show a rate: they may have as many faults as it gives 95 times in 100.
        let most = if checks.thorough() {
            (allowed * asked.len() as f64).floor()
        } else {
            Binomial::new(allowed, asked.len() as u64)?.inverse_cdf(0.95) as f64
        };
        checks.value(
            &format!("random campaigns: {name}, of {}", asked.len()),
            "planted",
            found,
            Expect::AtMost(most),
        );
    }
    Ok(())
}

/// Whether the page would say that the data hardly tell the two best laws apart.
fn is_near_tie(analysis: &Analysis) -> bool {
    analysis.fading.as_ref().is_some_and(|fading| {
        let families = &fading.summary.families;
        let half = 0.5 * families[&fading.summary.best].mean_weight;
        families.values().filter(|record| record.mean_weight > half).count() > 1
    })
}

fn outcome(seed: u64, index: u64) -> anyhow::Result<Outcome> {
    let campaign = Campaign::draw(&mut side_stream(seed, index, 0), index)?;
    let analyse = |campaign: &Campaign, sections: &[Section]| -> anyhow::Result<(Analysis, f64)> {
        let (ensemble, spread_s) =
            campaign.measure(&mut side_stream(seed, index, 1), &mut side_stream(seed, index, 2))?;
        let mut settings = options(sections);
        // The verdicts do not depend on how many bandwidths are tabulated.
        settings.freedom.steps = 3;
        Ok((analysed(ensemble, &settings).with_context(|| format!("{campaign:?}"))?, spread_s))
    };
    let (analysis, true_spread_s) = analyse(&campaign, &[Section::Delay, Section::Fading, Section::Eigen])?;
    let is_correlated = |analysis: &Analysis| verdict(analysis) == Some(Verdict::Correlated);
    let saturates = |analysis: &Analysis| trend(analysis) == Some(Trend::Sublinear);
    let is_lognormal = |analysis: &Analysis| law(analysis) == Some(Family::Lognormal);
    let missed = |is_planted: bool,
                  section: Section,
                  finds: &dyn Fn(&Analysis) -> bool|
     -> anyhow::Result<Option<bool>> {
        let is_plain = is_planted && {
            let (clean, _) = analyse(&campaign.without_nuisances(), &[section])?;
            finds(&clean) && !is_near_tie(&clean)
        };
        Ok(is_plain.then(|| !finds(&analysis)))
    };

    let has_correlation = matches!(campaign.truth, Truth::Correlated { .. });
    let has_lognormal = matches!(campaign.truth, Truth::Lognormal { .. });
    let is_dense = matches!(campaign.truth, Truth::Plain | Truth::Lognormal { paths: 0, .. });
    let interval_s = analysis.delay.as_ref().and_then(|delay| delay.rms_delay_spread_interval_s);
    let spread_error = (mean_spread_s(&analysis) / true_spread_s - 1.0).abs();
    let outcome = Outcome {
        false_correlation: (!has_correlation).then(|| is_correlated(&analysis)),
        false_saturation: is_dense.then(|| saturates(&analysis)),
        wrong_law: (!has_lognormal).then(|| law(&analysis).is_some_and(|law| law != Family::Rayleigh)),
        missed_correlation: missed(has_correlation, Section::Eigen, &is_correlated)?,
        missed_saturation: missed(
            matches!(campaign.truth, Truth::FewPaths { .. }),
            Section::Eigen,
            &saturates,
        )?,
        missed_lognormal: missed(has_lognormal, Section::Fading, &is_lognormal)?,
        // No figure at all is as far off as can be.
        spread_error: if spread_error.is_nan() { f64::INFINITY } else { spread_error },
        is_doubted: DOUBTS.iter().any(|code| warns(&analysis, code)),
        // A window adds correlated taps up in phase, so it changes their profile itself.
        is_uncovered: interval_s
            .filter(|_| !has_correlation)
            .map(|(low_s, high_s)| !(low_s..=high_s).contains(&true_spread_s)),
    };
    Ok(outcome)
}
