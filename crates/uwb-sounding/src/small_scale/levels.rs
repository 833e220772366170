//! Large-scale levels: shadowing, distance or gain control.
//!
//! A level moves the early and the late taps of a response together, and fading does not. So the
//! covariance of the two halves' log energies is the variance of the level, whatever the law.
//!
//! Dividing by the energy would take out the fading of the energy as well, and with few taps bend
//! Rayleigh toward Rice. Instead each response is given the energy that has its rank under fading
//! alone: a gamma law, with the shape that the difference of the two halves shows. Where
//! the halves agree better in their geometric means, as under lognormal fading, those and a normal
//! law serve instead.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Gamma, Normal, StudentsT};
use uwb_core::{Complex64, Note, Responses, quantile};

use super::dependence::Dependence;
use super::steadiness::amounts_of_fading;
use crate::numeric::{db, falling_root, mean, median, shares_of, sorted, variance};
use uwb_core::vector::sum_of;

/// How often equal levels may be called different.
const FALSE_ALARMS: f64 = 1e-3;
/// Less than this adds under 3% to the amount of fading.
const LEAST_SPREAD_DB: f64 = 0.5;
/// A tap is used if it has this many times the noise power in all but the weakest tenth of the responses.
const ABOVE_NOISE: f64 = 3.0;
/// What is left of a half's energy at least, once the noise is subtracted.
const LEAST_NET_SHARE: f64 = 0.05;
/// A tap with under this share of the others' amount of fading is a better gauge of the level, and weighs more.
const STEADY: f64 = 0.35;
const HEAVIEST: f64 = 50.0;
/// Taps are thinned evenly to this many, which give a level to 0.3 dB.
const MOST_TAPS: usize = 512;

/// How the responses' levels differ beyond their fading.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LevelSpread {
    /// The standard deviation of the level.
    pub spread_db: f64,
    /// Whether that is more than chance, and more than 0.5 dB.
    pub differ: bool,
    /// Whether the levels were taken out before fading and correlation were judged.
    pub removed: bool,
    /// The level of each response about the mean power; empty unless they differ.
    pub level_db: Vec<f64>,
    /// What each response's power is divided by to take the levels out.
    #[serde(skip)]
    pub(super) gains: Vec<f64>,
}

#[derive(Clone, Copy)]
struct HalfTap {
    tap: usize,
    /// One over its mean share of a response's energy.
    inverse_share: f64,
    weight: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Mean {
    Arithmetic,
    Geometric,
}

struct Half {
    taps: Vec<HalfTap>,
    weight: f64,
}

impl LevelSpread {
    /// From the taps `own`, of which `stride` apart are independent. `None` if they are too few
    /// for two halves.
    pub(super) fn of(
        responses: &Responses,
        own: &[usize],
        noise: &[f64],
        stride: f64,
        dependence: &Dependence,
    ) -> Option<Self> {
        let (taps, shares) = usable(responses, own, noise, stride)?;
        let measure = |weights: &[f64]| {
            let halves = halves(&taps, &shares, weights, stride)?;
            let rows = responses.as_slice().par_chunks_exact(responses.points()).zip(noise);
            let levels: Vec<_> =
                rows.map(|(row, &noise)| halves.each_ref().map(|half| half.levels(row, noise))).collect();
            let arithmetic = Estimate::of(&levels, &halves, Mean::Arithmetic)?;
            let geometric = Estimate::of(&levels, &halves, Mean::Geometric);
            Some(geometric.filter(|geometric| geometric.shape > arithmetic.shape).unwrap_or(arithmetic))
        };
        let mut estimate = measure(&vec![1.0; taps.len()])?;
        let fading = amounts_of_fading(responses, &taps, &estimate.energies, 0.0);
        let usual = median(fading.iter().copied());
        if fading.iter().any(|&amount| amount < STEADY * usual) {
            // The first estimate's own error is part of what a steady tap seems to fade by.
            let weight = |&amount: &f64| {
                if amount < STEADY * usual {
                    usual / (amount - estimate.shape.recip()).max(usual / HEAVIEST)
                } else {
                    1.0
                }
            };
            estimate = measure(&Vec::from_iter(fading.iter().map(weight)))?;
        }

        // Repeats tell of the level only if there is little else, as on a link whose gain drifts.
        let all = Vec::from_iter(0..responses.count());
        let (rows, effective) = match dependence.separate.len() {
            ..super::FEWEST_INDEPENDENT => (&all, all.len() as f64),
            _ => (&dependence.separate, dependence.effective),
        };
        let [early, late] =
            estimate.logs.each_ref().map(|logs| Vec::from_iter(rows.iter().map(|&row| logs[row])));
        let covariance = early.iter().zip(&late).map(|(a, b)| a * b).sum::<f64>() / rows.len() as f64
            - mean(&early) * mean(&late);
        let correlation = covariance / (variance(&early) * variance(&late)).sqrt();
        let freedom = effective - 2.0;
        let by_chance = StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(1.0 - FALSE_ALARMS);
        let unbiased = covariance.max(0.0) * rows.len() as f64 / (rows.len() - 1) as f64;
        let spread_db = db(unbiased.sqrt().exp());
        let differ = correlation > by_chance / (freedom + by_chance * by_chance).sqrt()
            && spread_db >= LEAST_SPREAD_DB;
        let (level_db, gains) = if differ {
            (estimate.levels_db(), estimate.gains())
        } else {
            (Vec::new(), vec![1.0; responses.count()])
        };
        Some(Self { spread_db, differ, removed: false, level_db, gains })
    }

    /// The warning `levels_differ`, if they do.
    pub fn warning(&self) -> Option<Note> {
        let effect = if self.removed {
            "It was taken out before fading and correlation were judged, and is still in the mean profile and the capacity."
        } else {
            "Left in, it makes the amplitude law look heavier and the growth of the eigenvalues slower."
        };
        let message = format!(
            "The responses' levels vary by {:.1} dB beyond what fading explains, as with shadowing, distance or gain control. {effect}",
            self.spread_db
        );
        self.differ.then(|| Note::new("levels_differ", message))
    }

    /// The step `levels`, if they were taken out.
    pub fn step(&self) -> Option<Note> {
        let message = "Took each response's large-scale level out for fading and correlation, leaving its energy the fading of \
            its own. --normalize none keeps the levels.";
        self.removed.then(|| Note::new("levels", message))
    }
}

impl Half {
    /// The arithmetic and the geometric mean of a response's taps, each over its usual power.
    fn levels(&self, row: &[Complex64], noise_power: f64) -> [f64; 2] {
        /// Factors to a logarithm: too few to leave the range of `f64`, once they are scaled.
        const FACTORS: usize = 8;
        let relative = |one: &HalfTap| row[one.tap].norm_sqr() * one.inverse_share;
        let gross = sum_of(&self.taps, |one| one.weight * relative(one)) / self.weight;
        let noise = noise_power * sum_of(&self.taps, |one| one.weight * one.inverse_share) / self.weight;
        let scale = gross.max(f64::MIN_POSITIVE).recip();
        let log_of = |group: &[HalfTap]| match group.iter().all(|one| one.weight == 1.0) {
            true => group.iter().map(|one| relative(one) * scale).product::<f64>().ln(),
            false => group.iter().map(|one| one.weight * (relative(one) * scale).ln()).sum(),
        };
        // Noise adds nothing to the mean logarithm of a stronger signal.
        let geometric = gross * (self.taps.chunks(FACTORS).map(log_of).sum::<f64>() / self.weight).exp();
        [(gross - noise).max(LEAST_NET_SHARE * gross), geometric]
    }
}

/// The energies of the responses, as two halves measure them.
struct Estimate {
    logs: [Vec<f64>; 2],
    energies: Vec<f64>,
    /// The shape of the gamma law that fading alone gives the energy; for a geometric mean, one
    /// over the variance of its logarithm.
    shape: f64,
    mean: Mean,
}

impl Estimate {
    /// `levels` are by response, by half and by kind of mean.
    fn of(levels: &[[[f64; 2]; 2]], halves: &[Half; 2], mean: Mean) -> Option<Self> {
        /// From half a Rayleigh tap to a static link.
        const LN_SHAPES: (f64, f64) = (-0.7, 20.0);
        let net = [0, 1].map(|half| Vec::from_iter(levels.iter().map(|levels| levels[half][mean as usize])));
        // A response that is all zero has no level; it is put with the weakest that have one.
        let net = net.map(|energies| {
            let least = energies.iter().copied().filter(|&energy| energy > 0.0).fold(f64::INFINITY, f64::min);
            Vec::from_iter(energies.iter().map(|energy| energy.max(least)))
        });
        let logs = net.each_ref().map(|energies| Vec::from_iter(energies.iter().map(|energy| energy.ln())));
        let apart = variance(&Vec::from_iter(logs[0].iter().zip(&logs[1]).map(|(a, b)| a - b)));
        let total = halves[0].weight + halves[1].weight;
        let [early, late] = halves.each_ref().map(|half| half.weight / total);
        let pairs = net[0].iter().zip(&net[1]);
        let (shape, energies) = match mean {
            Mean::Arithmetic => {
                let excess = |ln_shape: f64| {
                    trigamma(early * ln_shape.exp()) + trigamma(late * ln_shape.exp()) - apart
                };
                (
                    falling_root(LN_SHAPES.0, LN_SHAPES.1, excess).exp(),
                    pairs.map(|(a, b)| early * a + late * b).collect(),
                )
            }
            Mean::Geometric => {
                ((early * late * apart).recip(), pairs.map(|(a, b)| a.powf(early) * b.powf(late)).collect())
            }
        };
        apart.is_finite().then_some(Self { logs, energies, shape, mean })
    }

    fn levels_db(&self) -> Vec<f64> {
        let typical = mean(&self.energies);
        self.energies.iter().map(|energy| db(energy / typical)).collect()
    }

    /// Each energy over the one of its rank under fading alone, at a mean of 1.
    fn gains(&self) -> Vec<f64> {
        let count = self.energies.len();
        let mut order = Vec::from_iter(0..count);
        order.sort_by(|&a, &b| self.energies[a].total_cmp(&self.energies[b]));
        let mut gains = vec![0.0; count];
        for (rank, &index) in order.iter().enumerate() {
            let probability = (rank as f64 + 0.5) / count as f64;
            let by_fading = match self.mean {
                Mean::Arithmetic => gamma_quantile(self.shape, probability),
                Mean::Geometric => (Normal::standard().inverse_cdf(probability) / self.shape.sqrt()).exp(),
            };
            gains[index] = self.energies[index] / by_fading;
        }
        let typical = mean(&gains);
        gains.iter().map(|gain| gain / typical).collect()
    }
}

/// The taps that stand above the noise in weak responses too, and the mean share of a response's
/// energy on each.
fn usable(
    responses: &Responses,
    own: &[usize],
    noise: &[f64],
    stride: f64,
) -> Option<(Vec<usize>, Vec<f64>)> {
    let own = Vec::from_iter(own.iter().copied().step_by(own.len().div_ceil(MOST_TAPS).max(1)));
    let sums_of = |indices: Range<usize>| {
        let (mut shares, mut clearances, mut powers) = (vec![0.0; own.len()], Vec::new(), Vec::new());
        for (row, noise) in indices.map(|index| (responses.row(index), noise[index])) {
            powers.clear();
            powers.extend(own.iter().map(|&tap| row[tap].norm_sqr()));
            let scale = sum_of(&powers, |&power| power).recip();
            if scale.is_finite() {
                shares.iter_mut().zip(&powers).for_each(|(share, power)| *share += (power - noise) * scale);
                clearances.push(noise * scale);
            }
        }
        (shares, clearances)
    };
    let (sums, clearances): (Vec<Vec<f64>>, Vec<Vec<f64>>) =
        shares_of(responses.count()).into_par_iter().map(sums_of).unzip();
    let mut shares =
        Vec::from_iter((0..own.len()).map(|place| sums.iter().map(|sums| sums[place]).sum::<f64>()));
    let clearances = clearances.concat();
    shares.iter_mut().for_each(|share| *share /= clearances.len() as f64);
    let ascending = sorted(shares.iter().copied());
    let enough = *ascending.get(ascending.len().saturating_sub((4.0 * stride) as usize))?;
    let least = (ABOVE_NOISE * quantile(&sorted(clearances), 0.9)).min(enough).max(f64::MIN_POSITIVE);
    Some(own.into_iter().zip(shares).filter(|(_, share)| *share >= least).unzip())
}

/// The early and the late taps, parted by a stride so that they share no path.
fn halves(taps: &[usize], shares: &[f64], weights: &[f64], stride: f64) -> Option<[Half; 2]> {
    /// With more taps than this, one path on the border hardly matters.
    const MANY: usize = 32;
    let count = taps.len();
    let borders = if count > MANY { count / 2..count / 2 + 1 } else { count / 3..count / 2 + 1 };
    let border =
        taps[borders.filter(|&index| index < count).min_by(|&a, &b| shares[a].total_cmp(&shares[b]))?] as f64;
    let half = |is_in: &dyn Fn(f64) -> bool| {
        let members = (0..count).filter(|&index| is_in(taps[index] as f64));
        let taps = Vec::from_iter(members.clone().map(|index| HalfTap {
            tap: taps[index],
            inverse_share: shares[index].recip(),
            weight: weights[index],
        }));
        (!taps.is_empty()).then(|| Half { taps, weight: members.map(|index| weights[index]).sum() })
    };
    Some([half(&|tap| tap <= border - 0.5 * stride)?, half(&|tap| tap > border + 0.5 * stride - 0.5)?])
}

/// The variance of the logarithm of a gamma variable: within 0.1% from the asymptotic series.
fn trigamma(shape: f64) -> f64 {
    let far = shape + 2.0;
    shape.powi(-2) + (shape + 1.0).powi(-2) + 1.0 / far + 0.5 * far.powi(-2) + far.powi(-3) / 6.0
}

/// At a mean of 1.
fn gamma_quantile(shape: f64, probability: f64) -> f64 {
    /// From here on Wilson and Hilferty's approximation is within 0.1%, and much faster.
    const LARGE: f64 = 20.0;
    match Gamma::new(shape, shape) {
        Ok(law) if shape < LARGE => law.inverse_cdf(probability),
        _ => (1.0 - 1.0 / (9.0 * shape) + Normal::standard().inverse_cdf(probability) / (3.0 * shape.sqrt()))
            .powi(3),
    }
}
