//! A model's channels beside measured ones that it was not fitted to.

use serde::Serialize;
use uwb_core::{Error, ImpulseResponses, Note, Progress, Sweeps, check};
use uwb_fit::goodness::two_sample;
use uwb_sounding::{Options, prepare};

use super::Place;
use crate::model::Model;

/// Channels drawn from the model, and from each preset.
pub(super) const MODEL_DRAWS: usize = 1000;
const PRESET_DRAWS: usize = 100;
/// Distributions whose CDFs stay this close are alike for any use, however sure a test is.
const CLOSE_CDFS: f64 = 0.15;
const SIGNIFICANCE: f64 = 0.01;

/// What one set of channels looks like, each seen from its first path and net of noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The mean of the rms delay spreads.
    pub mean_rms_delay_spread_s: f64,
    /// The mean of the mean excess delays.
    pub mean_excess_delay_s: f64,
    /// The mean number of taps within 10 dB of the strongest.
    pub mean_paths_within_10_db: f64,
    /// Each response's rms delay spread.
    pub rms_delay_spread_s: Vec<f64>,
    /// Each response's number of taps within 10 dB.
    pub paths_within_10_db: Vec<f64>,
    /// Pairs of excess delay and mean share of a response's energy. They are not serialised.
    #[serde(skip)]
    pub profile: Vec<(f64, f64)>,
}

/// How well a model reproduces a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The mean delay spread agrees, and so do the distributions of delay spread and path count.
    Fits,
    /// The mean delay spread agrees, but not both distributions.
    MeanOnly,
    /// Nothing speaks against the model, but the responses are so few that twice its tolerance would pass.
    Inconclusive,
    /// The mean delay spread is off by more than the tolerance.
    DoesNotFit,
}

/// A standard model's distance from the measurement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NearPreset {
    /// The preset.
    pub name: String,
    /// What it stands for.
    pub description: String,
    /// The rms of the log ratios of the three means in [`Statistics`]: 0.1 is about 10% off.
    pub distance: f64,
    /// Its mean rms delay spread through the same band and noise.
    pub mean_rms_delay_spread_s: f64,
}

/// The model fitted to half of the responses, against the other half.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The verdict.
    pub verdict: Verdict,
    /// The simulated mean rms delay spread over the held-out one, less 1.
    pub delay_spread_error: f64,
    /// How far that may be from 0: the model's tolerance, or two standard errors of few responses.
    pub tolerance: f64,
    /// The largest gap between the CDFs of delay spread.
    pub delay_spread_cdf_gap: f64,
    /// The largest gap between the CDFs of path count.
    pub path_count_cdf_gap: f64,
    /// The responses that the model was not fitted to.
    pub held_out: Statistics,
    /// The model's, through the same band and noise.
    pub simulated: Statistics,
    /// The standard models, nearest first.
    pub presets: Vec<NearPreset>,
}

impl Statistics {
    pub(super) fn of_taps(cir: &ImpulseResponses, place: &Place) -> Result<Self, Error> {
        Self::of(cir.clone().starting_at(0.0)?.to_sweeps()?, place)
    }

    pub(super) fn of(sweeps: Sweeps, place: &Place) -> Result<Self, Error> {
        let mut options = Options::default();
        options.window = Some(place.prepared.window());
        let prepared = prepare(sweeps.into(), &[], &options)?;
        let (cir, statistics) = (prepared.taps(), prepared.delay_statistics());
        let found: Vec<_> = cir
            .responses()
            .rows()
            .zip(&statistics)
            .filter_map(|(row, one)| Some((row, one.as_ref()?)))
            .collect();
        let count = check::at_least("responses with a path above the noise", found.len(), 2)? as f64;

        const LEAD: usize = 8;
        let (delay_s, mut shares) = (cir.delay_s(), vec![(0.0, 0.0); place.prepared.kept().len() + LEAD]);
        for (row, one) in &found {
            let first = ((one.first_path.delay_s - delay_s.start()) / delay_s.step()).round() as usize;
            let slots =
                shares.iter_mut().skip(LEAD.saturating_sub(first)).zip(&row[first.saturating_sub(LEAD)..]);
            slots.for_each(|((sum, terms), h)| {
                (*sum, *terms) = (*sum + h.norm_sqr() / one.moments.energy, *terms + 1.0)
            });
        }
        let profile = shares.iter().enumerate().filter(|(_, (_, terms))| *terms > 0.5 * count);
        let rms_delay_spread_s: Vec<f64> =
            found.iter().map(|(_, one)| one.moments.rms_delay_spread_s).collect();
        let paths_within_10_db: Vec<f64> =
            found.iter().map(|(_, one)| one.paths.within_10_db as f64).collect();
        Ok(Self {
            mean_rms_delay_spread_s: rms_delay_spread_s.iter().sum::<f64>() / count,
            mean_excess_delay_s: found.iter().map(|(_, one)| one.moments.mean_excess_delay_s).sum::<f64>()
                / count,
            mean_paths_within_10_db: paths_within_10_db.iter().sum::<f64>() / count,
            profile: profile
                .map(|(tap, (sum, terms))| ((tap as f64 - LEAD as f64) * delay_s.step(), sum / terms))
                .collect(),
            rms_delay_spread_s,
            paths_within_10_db,
        })
    }

    /// The variance of the delay spreads, over the square of their mean.
    fn spread_variance(&self) -> f64 {
        let squares =
            self.rms_delay_spread_s.iter().map(|s| (s / self.mean_rms_delay_spread_s - 1.0).powi(2));
        squares.sum::<f64>() / (self.rms_delay_spread_s.len() - 1) as f64
    }

    /// A tap's worth is added to the delays, under which they mean nothing.
    fn distance(&self, other: &Self, tap_s: f64) -> f64 {
        let means = |of: &Self| {
            [
                of.mean_rms_delay_spread_s + tap_s,
                of.mean_excess_delay_s.max(0.0) + tap_s,
                of.mean_paths_within_10_db,
            ]
        };
        (means(self).iter().zip(means(other)).map(|(own, other)| (own / other).ln().powi(2)).sum::<f64>()
            / 3.0)
            .sqrt()
    }
}

impl Comparison {
    pub(super) fn warning(&self) -> Option<Note> {
        let message = match self.verdict {
            Verdict::Fits => return None,
            Verdict::MeanOnly => "The model matches the mean delay spread, but its channels do not vary as the measured ones do.".to_owned(),
            Verdict::Inconclusive => format!("The responses are too few to judge the model: an error of {:.0}% in the mean delay spread would pass.", 100.0 * self.tolerance),
            Verdict::DoesNotFit => format!("The model does not fit: its mean delay spread is off by {:+.0}%.", 100.0 * self.delay_spread_error),
        };
        Some(Note::new(
            if self.verdict == Verdict::Inconclusive { "few_responses" } else { "poor_fit" },
            message,
        ))
    }

    pub(super) fn of(
        place: &Place,
        simulated: Sweeps,
        tolerance: f64,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let held_out = Statistics::of_taps(&place.halves[1], place)?;
        let simulated = Statistics::of(simulated, place)?;
        if held_out.mean_rms_delay_spread_s == 0.0 {
            let cause = "each response is a single tap, which leaves no multipath to model";
            return Err(Error::Unsuitable(cause.to_owned()));
        }
        let delay_spread_error = simulated.mean_rms_delay_spread_s / held_out.mean_rms_delay_spread_s - 1.0;
        let test = |of: fn(&Statistics) -> &Vec<f64>| {
            two_sample(of(&held_out), of(&simulated)).map_err(|error| Error::Unsuitable(error.to_string()))
        };
        let tests = [test(|of| &of.rms_delay_spread_s)?, test(|of| &of.paths_within_10_db)?];
        let are_alike = tests.iter().all(|test| test.statistic < CLOSE_CDFS || test.p_value > SIGNIFICANCE);

        // Both halves scatter, and a few responses understate it. A model that varies as they do knows better.
        let own = if are_alike { simulated.spread_variance() } else { 0.0 };
        let variance = held_out.spread_variance().max(own);
        let chance = 2.0 * (2.0 * variance / held_out.rms_delay_spread_s.len() as f64).sqrt();
        let (is_rough, tolerance) = (chance > 2.0 * tolerance, tolerance.max(chance));
        let verdict = match (delay_spread_error.abs() <= tolerance, are_alike) {
            (false, _) => Verdict::DoesNotFit,
            (true, false) => Verdict::MeanOnly,
            (true, true) if is_rough => Verdict::Inconclusive,
            (true, true) => Verdict::Fits,
        };
        let presets = nearest_presets(place, &held_out, seed, progress);
        let [delay_spread_cdf_gap, path_count_cdf_gap] = tests.map(|test| test.statistic);
        Ok(Self {
            verdict,
            delay_spread_error,
            tolerance,
            delay_spread_cdf_gap,
            path_count_cdf_gap,
            held_out,
            simulated,
            presets,
        })
    }
}

/// Of the presets with rays, but for the twins of 2004. One that is lost in this noise is left out.
fn nearest_presets(
    place: &Place,
    held_out: &Statistics,
    seed: u64,
    progress: &dyn Progress,
) -> Vec<NearPreset> {
    let models: Vec<Model> =
        Model::presets().map(|(model, _)| model).filter(|model| !model.name().ends_with("-2004")).collect();
    progress.begin("presets", models.len() as u64);
    let near = |model: &Model| {
        progress.advance(1);
        let sweeps = place.sounder.record(PRESET_DRAWS, model.ray_lists(seed)?, seed).ok()?;
        let statistics = Statistics::of(sweeps, place).ok()?;
        Some(NearPreset {
            name: model.name().to_owned(),
            description: model.description().to_owned(),
            distance: statistics.distance(held_out, place.halves[1].delay_s().step()),
            mean_rms_delay_spread_s: statistics.mean_rms_delay_spread_s,
        })
    };
    let mut presets: Vec<NearPreset> = models.iter().filter_map(near).collect();
    presets.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    presets
}
