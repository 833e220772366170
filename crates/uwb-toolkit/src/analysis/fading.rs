//! The families ranked on each tap, and on each tone.

use std::collections::BTreeMap;

use serde::Serialize;
use uwb_aic::{Candidates, FamilySummary, Ranking, summarize};
use uwb_core::{Complex64, Error, Note, Progress, Responses, Sweeps, check, memory};
use uwb_fit::Family;
use uwb_sounding::SmallScale;

use super::Spread;
use super::channel::judged_taps;

/// The fewest responses that a point's fit can use.
pub(super) const FEWEST_RESPONSES: usize = 3;
/// Neighbouring tones repeat each other, so pooling more values than this adds only time.
const MOST_POOLED: usize = 200_000;

/// What one fit takes as a result, as JSON and as a row of a table.
const BYTES_PER_FIT: f64 = 1500.0;

/// The ranking on one tap.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tap {
    /// Its delay.
    pub delay_s: f64,
    /// Whether it holds more than noise.
    pub is_signal: bool,
    /// Whether it counts in the summary: it is clear of the noise, and is no leakage, clipped tap
    /// or fixed path.
    pub is_judged: bool,
    /// The ranking.
    #[serde(flatten)]
    pub ranking: Ranking,
}

/// The ranking on one tone.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tone {
    /// Its frequency.
    pub frequency_hz: f64,
    /// The ranking.
    #[serde(flatten)]
    pub ranking: Ranking,
}

/// The rankings over the points that hold signal.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FadingSummary {
    /// The points that were fitted.
    pub points: usize,
    /// Those that could not be, as for want of spread.
    pub not_fitted: usize,
    /// Exact zeros left out of the fits.
    pub zeros: usize,
    /// The family of the greatest mean weight; on taps that are not raw, Rayleigh in place of one
    /// that contains it, unless the lead is more than chance.
    pub best: Family,
    /// The parameters of that family, over the points.
    pub parameters: BTreeMap<&'static str, Spread>,
    /// Each family's record.
    pub families: BTreeMap<Family, FamilySummary>,
    /// The linear K-factor, if Rice is a candidate.
    pub rice_k: Option<Spread>,
}

/// The amplitudes of one tap, for drawing beside their fits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The index into [`Fading::taps`].
    pub tap: usize,
    /// Those above zero, ascending.
    pub amplitudes: Vec<f64>,
}

/// Which distribution each tap follows.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fading {
    /// The families and the criterion.
    pub candidates: Candidates,
    /// Whether the summary says how the channel fades. It does not for a static link, or under
    /// eight independent responses.
    pub is_decided: bool,
    /// The responses that were fitted.
    pub responses: usize,
    /// Over the taps that show the channel's law.
    pub summary: FadingSummary,
    /// Every kept tap.
    pub taps: Vec<Tap>,
    /// The strongest tap, and the one halfway through the signal. They are not serialised.
    #[serde(skip)]
    pub examples: Vec<Example>,
}

/// Which distribution the transfer function's magnitude follows.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tones {
    /// The families and the criterion.
    pub candidates: Candidates,
    /// Over the tones; `None` for under three responses.
    pub summary: Option<FadingSummary>,
    /// Every tone; empty for under three responses.
    pub tones: Vec<Tone>,
    /// All tones of all responses as one sample. They are correlated, so its weights overstate.
    pub pooled: Ranking,
    /// That sample above zero, ascending; thinned evenly past 200 000 values. It is not serialised.
    #[serde(skip)]
    pub pooled_amplitudes: Vec<f64>,
}

impl FadingSummary {
    /// `per_independent` is the number of points to an independent one, if Rayleigh is to be tested.
    fn of(rankings: &[&Ranking], per_independent: Option<f64>) -> Result<Self, Error> {
        let families = summarize(rankings.iter().copied());
        let Some((&best, _)) = families.iter().max_by(|a, b| a.1.mean_weight.total_cmp(&b.1.mean_weight))
        else {
            let reason = rankings.iter().flat_map(|ranking| ranking.not_fitted.values()).next();
            return Err(Error::Unsuitable(format!(
                "nothing could be fitted: {}",
                reason.map_or("there is no signal", String::as_str)
            )));
        };
        // These hold Rayleigh as a special case, so they gain on it by chance.
        let nests_rayleigh =
            matches!(best, Family::Rice | Family::Nakagami | Family::Weibull | Family::Weibull3);
        let best = match per_independent.filter(|_| nests_rayleigh) {
            Some(stride) if families.keys().all(|&rival| rayleigh_stands(rankings, rival, stride)) => {
                Family::Rayleigh
            }
            _ => best,
        };
        let mut parameters: BTreeMap<&'static str, Vec<f64>> = BTreeMap::new();
        for fit in rankings.iter().filter_map(|ranking| ranking.fits.get(&best)) {
            fit.fit
                .distribution
                .parameters()
                .for_each(|(name, value)| parameters.entry(name).or_default().push(value));
        }
        let parameters =
            parameters.iter().filter_map(|(name, values)| Some((*name, Spread::of(values)?))).collect();
        let points = rankings.iter().filter(|ranking| ranking.best.is_some()).count();
        let factors = rankings
            .iter()
            .filter_map(|ranking| ranking.fits.get(&Family::Rice)?.fit.distribution.parameter("k"));
        let zeros = rankings.iter().map(|ranking| ranking.zeros).sum();
        let rice_k = Spread::of(&factors.collect::<Vec<_>>());
        Ok(Self { points, not_fitted: rankings.len() - points, zeros, best, parameters, families, rice_k })
    }

    pub(super) fn warnings(&self, points: &str) -> impl Iterator<Item = Note> + use<> {
        let unfitted = format!(
            "{} {points} could not be fitted, as for want of spread; the results give each reason.",
            self.not_fitted
        );
        let zeros = format!("{} exact zeros on the {points} were left out of every fit.", self.zeros);
        let notes =
            [(self.not_fitted, Note::new("not_fitted", unfitted)), (self.zeros, Note::new("zeros", zeros))];
        notes.into_iter().filter(|(count, _)| *count > 0).map(|(_, note)| note)
    }
}

impl Fading {
    pub(super) fn of(
        view: &SmallScale,
        candidates: &Candidates,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let prepared = view.for_fading();
        let cir = prepared.taps();
        let rankings = rank_each(cir.responses(), candidates, progress)?;
        let mut signal = judged_taps(view);
        let per_independent = view.conditions().map(|_| view.taps_per_independent());
        let summary = FadingSummary::of(
            &signal.iter().map(|&tap| &rankings[tap]).collect::<Vec<_>>(),
            per_independent,
        )?;

        signal.retain(|&tap| rankings[tap].best.is_some());
        let power = &prepared.profile()[prepared.kept()];
        let strongest = signal.iter().copied().max_by(|&a, &b| power[a].total_cmp(&power[b]));
        let mut chosen: Vec<usize> = strongest.into_iter().chain([signal[signal.len() / 2]]).collect();
        chosen.dedup();
        let example =
            |&tap: &usize| Example { tap, amplitudes: sorted_amplitudes(cir.responses().column(tap)) };

        let tap = |(tap, ranking): (usize, Ranking)| Tap {
            delay_s: cir.delay_s().at(tap),
            is_signal: prepared.is_signal()[tap],
            is_judged: view.is_judged()[tap],
            ranking,
        };
        let taps = rankings.into_iter().enumerate().map(tap).collect();
        Ok(Self {
            candidates: candidates.clone(),
            is_decided: view.is_decidable(),
            responses: view.responses().len(),
            summary,
            taps,
            examples: chosen.iter().map(example).collect(),
        })
    }
}

impl Tones {
    pub(super) fn of(
        sweeps: &Sweeps,
        candidates: &Candidates,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let responses = sweeps.responses();
        let amplitudes: Vec<f64> = pooled(responses).map(Complex64::norm).collect();
        let ranking = candidates.rank(&amplitudes).map_err(unsuitable)?;
        let is_enough = responses.count() >= FEWEST_RESPONSES;
        let rankings = if is_enough { rank_each(responses, candidates, progress)? } else { Vec::new() };
        let tones = rankings.iter().zip(sweeps.frequency_hz());
        Ok(Self {
            candidates: candidates.clone(),
            summary: FadingSummary::of(&rankings.iter().collect::<Vec<_>>(), None).ok(),
            tones: tones
                .map(|(ranking, &frequency_hz)| Tone { frequency_hz, ranking: ranking.clone() })
                .collect(),
            pooled: ranking,
            pooled_amplitudes: sorted_amplitudes(pooled(responses)),
        })
    }
}

/// Whether `rival` gains no more over Rayleigh than its further parameters would by chance: a
/// likelihood-ratio test, pooled over the taps. On few taps, mean weights alone often pick a rival.
fn rayleigh_stands(rankings: &[&Ranking], rival: Family, per_independent: f64) -> bool {
    /// The normal quantile of a 1% level.
    const DEVIATIONS: f64 = 2.326;
    let gains = rankings.iter().filter_map(|ranking| {
        Some(
            ranking.fits.get(&rival)?.fit.log_likelihood
                - ranking.fits.get(&Family::Rayleigh)?.fit.log_likelihood,
        )
    });
    let further = rival.free_parameters().saturating_sub(1) as f64;
    let taps = gains.clone().count() as f64;
    let freedom = further * (taps / per_independent).max(1.0);
    // Wilson and Hilferty's quantile of χ², over its mean.
    let by_chance = (1.0 - 2.0 / (9.0 * freedom) + DEVIATIONS * (2.0 / (9.0 * freedom)).sqrt()).powi(3);
    rival == Family::Rayleigh || taps > 0.0 && 2.0 * gains.sum::<f64>() < by_chance * further * taps
}

/// What the rankings of so many points take.
pub(super) fn result_bytes(points: usize, candidates: &Candidates) -> f64 {
    BYTES_PER_FIT * (candidates.families().len() * points) as f64
}

fn rank_each(
    responses: &Responses,
    candidates: &Candidates,
    progress: &dyn Progress,
) -> Result<Vec<Ranking>, Error> {
    check::at_least("responses", responses.count(), FEWEST_RESPONSES)?;
    let bytes = result_bytes(responses.points(), candidates);
    memory::ensure("ranking the families", bytes, "take a shorter span of delays, or a narrower band")?;
    progress.begin("fits", responses.points() as u64);
    candidates.rank_columns(responses.as_slice(), responses.points(), progress)
}

/// All values, or evenly spaced ones that visit every tone alike.
pub(super) fn pooled(responses: &Responses) -> impl Iterator<Item = Complex64> {
    let stride = responses.as_slice().len().div_ceil(MOST_POOLED);
    responses
        .rows()
        .enumerate()
        .flat_map(move |(index, row)| row.iter().skip(index % stride).step_by(stride).copied())
}

pub(super) fn sorted_amplitudes(values: impl Iterator<Item = Complex64>) -> Vec<f64> {
    let mut amplitudes: Vec<f64> = values.map(Complex64::norm).filter(|&amplitude| amplitude > 0.0).collect();
    amplitudes.sort_unstable_by(f64::total_cmp);
    amplitudes
}

pub(super) fn unsuitable(cause: uwb_fit::Error) -> Error {
    Error::Unsuitable(cause.to_string())
}
