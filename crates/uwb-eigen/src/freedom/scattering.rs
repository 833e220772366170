//! A test of uncorrelated scattering.
//!
//! Sampled taps correlate even where scatterers do not: a path between two taps falls on both, and
//! so does any pulse. But uncorrelated scattering is stationary in frequency, so a response is as
//! likely as its mirror image about the centre of the band, which has the conjugate taps. The
//! imaginary part of any product `h(l) h*(l + d)` therefore has a random sign, whatever the paths'
//! delays and amplitude laws. The reference is the measurement itself with those signs turned,
//! block by block. Each half of the band is tested too, for a correlation that is real in the whole.

use rayon::prelude::*;
use serde::Serialize;
use spec_math::cephes64::chdtrc;
use uwb_core::{Error, Progress};

use super::evidence::{Evidence, Taps};
use crate::linear::{Lagged, cubed_trace, dot};

/// How often uncorrelated scattering may be called correlated.
const LEVEL: f64 = 0.01;
/// The longest distance between taps that is tested.
const MOST_LAGS: usize = 64;
/// Runs of successive responses that turn their signs together, so that neighbours may correlate.
const BLOCKS: usize = 48;
/// The share of the band that is tapered at each edge, so that a strong path reaches few taps.
const TAPER: f64 = 0.08;
/// Taps with less signal than noise are left out.
const LEAST_SIGNAL_SHARE: f64 = 0.5;
/// So are those with under this share of the power of one within this many taps: on the flank of a
/// path, what is left of the antennas' dispersion weighs most.
const FLANK_SHARE: f64 = 0.1;
const FLANK_TAPS: usize = 3;
/// Two slopes are fitted at each lag, and this many pairs of taps leave three to test.
const FEWEST_PAIRS: usize = 5;
const FEWEST_RESPONSES: usize = 8;
/// At one lag, taps that share under 2% of their power are as good as uncorrelated, and a real
/// antenna's dispersion gives as much.
const LEAST_CORRELATION: f64 = 0.15;
/// Nor does a single pair of taps make a finding: the pairs' squared correlations have to sum to this.
const LEAST_OVER_PAIRS: f64 = 0.3;
/// Over all lags, a tap has to share this much of its power with others, `Σ |ρ|²`.
const LEAST_TOTAL: f64 = 0.25;
/// Responses may be this many times as dependent as was found, and by this much besides, which
/// raises the correlation at every lag alike.
const UNSEEN_DEPENDENCE: (f64, f64) = (2.0, 0.5);
/// "Uncorrelated" is said only if neighbours that correlate this much would have been found.
const DETECTABLE: f64 = 0.4;

/// What the test says of the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Its scattering is correlated.
    Correlated,
    /// It is not, as far as matters.
    Uncorrelated,
    /// There are too few independent responses, or too few taps above the noise, to tell.
    Undecided,
}

/// The test of uncorrelated scattering. Correlations are root mean squares over pairs of taps, net
/// of chance, noise and the pulse.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScatteringTest {
    /// The verdict.
    pub verdict: Verdict,
    /// The chance of so much correlation under uncorrelated scattering, allowing for all the lags
    /// that were tried. `None`, as the rest is, where no test could be made.
    pub p_value: Option<f64>,
    /// The correlation of neighbouring taps.
    pub neighbour_correlation: Option<f64>,
    /// The correlation of neighbours that the test would just find.
    pub detectable_correlation: Option<f64>,
    /// `Σ |ρ|²` of a tap with those up to 64 either side of it.
    pub total_correlation: Option<f64>,
}

/// The evidence at one lag, or pooled over lags.
struct Products {
    /// `T(a, b)`: the sum over pairs of taps of block a's products times block b's; zero for a = b.
    gram: Vec<f64>,
    blocks: usize,
    /// The pairs of taps.
    pairs: usize,
    /// What the sum of `gram` grows by for a unit of `|ρ|²`.
    scale: f64,
    /// The same, for a correlation that is not diluted by noise.
    net_scale: f64,
}

impl ScatteringTest {
    /// No test was made.
    pub(super) const UNDECIDED: Self = Self {
        verdict: Verdict::Undecided,
        p_value: None,
        neighbour_correlation: None,
        detectable_correlation: None,
        total_correlation: None,
    };

    pub(super) fn of(evidence: &Evidence, progress: &dyn Progress) -> Result<Self, Error> {
        let (count, tones) = (evidence.tones.count(), evidence.tones.points());
        let mut test = Self::UNDECIDED;
        if count < FEWEST_RESPONSES || tones < 2 * FEWEST_PAIRS {
            return Ok(test);
        }
        let allowance = (UNSEEN_DEPENDENCE.0 * evidence.dependence + UNSEEN_DEPENDENCE.1) / count as f64;
        let mut findings = Vec::new();
        // Each band has its share of the level: half for the pooled test, and the rest for the
        // lags, of which the nearest have most.
        for (band, share) in [(0..tones, 0.5), (0..tones / 2, 0.25), (tones / 2..tones, 0.25)] {
            let lags = by_lag(&evidence.taps(band.clone(), TAPER)?, evidence.is_diffuse, progress)?;
            let Some(pooled) = Products::pooled(&lags) else { continue };
            let mut excesses =
                Vec::from_iter(lags.iter().map(|(_, products)| products.sum() / products.scale));
            excesses.sort_by(f64::total_cmp);
            let usual = uwb_core::quantile(&excesses, 0.5).clamp(0.0, allowance);
            // What all lags share is dependence between blocks, which widens chance as much as it raises it.
            let widening = 1.0 + usual * count as f64;
            for (lag, products) in &lags {
                let p_value = products.p_value(usual, widening) * (lag * (lag + 1)) as f64 / (0.5 * share);
                findings.push((
                    p_value,
                    products.squared_correlation(usual) >= products.least_squared_correlation(),
                ));
            }
            let total = |baseline: f64| 2.0 * lags.len() as f64 * pooled.squared_correlation(baseline);
            findings
                .push((pooled.p_value(allowance, widening) / (0.5 * share), total(allowance) >= LEAST_TOTAL));
            if let (true, Some((1, neighbours))) = (band.len() == tones, lags.first()) {
                test.neighbour_correlation = Some(neighbours.squared_correlation(usual).min(1.0).sqrt());
                test.detectable_correlation = Some(neighbours.detectable(widening).min(1.0));
                test.total_correlation = Some(total(usual));
            }
        }
        test.p_value = findings.iter().map(|(p_value, _)| p_value.min(1.0)).reduce(f64::min);
        if findings.iter().any(|&(p_value, matters)| p_value < LEVEL && matters) {
            test.verdict = Verdict::Correlated;
        } else if test.detectable_correlation.is_some_and(|least| least <= DETECTABLE) {
            test.verdict = Verdict::Uncorrelated;
        }
        Ok(test)
    }
}

/// The products at each lag that has enough pairs of taps.
fn by_lag(
    taps: &Taps,
    is_diffuse: &[bool],
    progress: &dyn Progress,
) -> Result<Vec<(usize, Products)>, Error> {
    /// Lags whose sums are taken in one pass over the responses.
    const LAGS_PER_PASS: usize = 16;
    let signal_share = |tap: usize| 1.0 - taps.noise_power / taps.power[tap];
    let is_flank = |tap: usize| {
        let near = &taps.power[tap.saturating_sub(FLANK_TAPS)..taps.power.len().min(tap + FLANK_TAPS + 1)];
        near.iter().any(|power| taps.power[tap] < FLANK_SHARE * power)
    };
    let used = Vec::from_iter(
        taps.within(is_diffuse).filter(|&tap| signal_share(tap) >= LEAST_SIGNAL_SHARE && !is_flank(tap)),
    );
    let count = taps.values.count();
    let blocks = count.min(BLOCKS);
    let rows = Vec::from_iter((0..blocks).map(|block| block * count / blocks..(block + 1) * count / blocks));
    let cross_pairs = (count * count - rows.iter().map(|rows| rows.len().pow(2)).sum::<usize>()) as f64;
    let (Some(&earliest), Some(&latest)) = (used.first(), used.last()) else { return Ok(Vec::new()) };
    let mut is_used = vec![false; latest + 1 + MOST_LAGS];
    used.iter().for_each(|&tap| is_used[tap] = true);
    let at_lag = |lag: usize, lagged: &Lagged| {
        let firsts = Vec::from_iter(used.iter().copied().filter(|tap| is_used[tap + lag]));
        if firsts.len() < FEWEST_PAIRS {
            return None;
        }
        let norms = Vec::from_iter(
            firsts.iter().map(|&tap| (taps.power[tap] * taps.power[tap + lag]).sqrt().recip()),
        );
        // What is left of the signal's spectrum correlates all pairs alike, and the noise's
        // spectrum each pair by its share of noise.
        let nuisances = orthonormal([
            vec![1.0; firsts.len()],
            norms.iter().map(|norm| taps.noise_power * norm).collect(),
        ]);
        let places = Vec::from_iter(firsts.iter().map(|tap| tap - earliest));
        let mut gram = lagged.gram(lag, &places, &norms, &nuisances);
        gram.iter_mut().step_by(blocks + 1).for_each(|own| *own = 0.0);
        // A correlation of any phase has half its square in the imaginary part.
        let scale = 0.5 * cross_pairs * (firsts.len() - nuisances.len()) as f64;
        let diluted = firsts.iter().map(|&tap| signal_share(tap) * signal_share(tap + lag)).sum::<f64>()
            / firsts.len() as f64;
        Some((lag, Products { gram, blocks, pairs: firsts.len(), scale, net_scale: scale * diluted }))
    };
    let mut lagged = Lagged::of(&taps.values, &rows, earliest..latest + 1, MOST_LAGS);
    let mut found = Vec::new();
    for first in (1..=MOST_LAGS).step_by(LAGS_PER_PASS) {
        progress.check()?;
        let lags = first..first + LAGS_PER_PASS;
        lagged.sum_at(lags.clone());
        found.par_extend(lags.into_par_iter().filter_map(|lag| at_lag(lag, &lagged)));
    }
    Ok(found)
}

impl Products {
    fn pooled(lags: &[(usize, Self)]) -> Option<Self> {
        let (_, first) = lags.first()?;
        let total =
            |value: &dyn Fn(&Self) -> f64| lags.iter().map(|(_, products)| value(products)).sum::<f64>();
        Some(Self {
            gram: (0..first.gram.len()).map(|cell| total(&|products| products.gram[cell])).collect(),
            blocks: first.blocks,
            pairs: lags.iter().map(|(_, products)| products.pairs).sum(),
            scale: total(&|products| products.scale),
            net_scale: total(&|products| products.net_scale),
        })
    }

    fn sum(&self) -> f64 {
        self.gram.iter().sum()
    }

    /// `|ρ|²` beyond `baseline`.
    fn squared_correlation(&self, baseline: f64) -> f64 {
        ((self.sum() - baseline * self.scale) / self.net_scale).max(0.0)
    }

    /// The deviation of the sum under random signs.
    fn deviation(&self) -> f64 {
        (2.0 * dot(&self.gram, &self.gram)).sqrt()
    }

    /// The least that matters.
    fn least_squared_correlation(&self) -> f64 {
        LEAST_CORRELATION.powi(2).max(LEAST_OVER_PAIRS / self.pairs as f64)
    }

    fn detectable(&self, widening: f64) -> f64 {
        /// The level that the nearest lag has, 0.1%, takes this many with the skew of few taps.
        const DEVIATIONS: f64 = 4.0;
        (DEVIATIONS * widening * self.deviation() / self.net_scale)
            .max(self.least_squared_correlation())
            .sqrt()
    }

    /// The chance that random signs give so large a sum beyond `baseline`, from the χ² law with
    /// the same three moments.
    fn p_value(&self, baseline: f64, widening: f64) -> f64 {
        /// A sum with less skew than this is normal, and χ² serves for that too.
        const LEAST_SKEW: f64 = 0.01;
        let cubed_trace = cubed_trace(&self.gram, self.blocks);
        let deviation = self.deviation();
        let freedom = 8.0 / (8.0 * cubed_trace / deviation.powi(3)).max(LEAST_SKEW).powi(2);
        let chi_squared =
            freedom + (self.sum() - baseline * self.scale) / (widening * deviation) * (2.0 * freedom).sqrt();
        if chi_squared > 0.0 { chdtrc(freedom, chi_squared) } else { 1.0 }
    }
}

/// Takes out the part along a unit vector.
fn remove(values: &mut [f64], direction: &[f64]) {
    let along = dot(values, direction);
    values.iter_mut().zip(direction).for_each(|(value, unit)| *value -= along * unit);
}

/// Gram-Schmidt, leaving out a vector that adds no direction.
fn orthonormal(vectors: [Vec<f64>; 2]) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut vector in vectors {
        let size = dot(&vector, &vector);
        basis.iter().for_each(|direction| remove(&mut vector, direction));
        let left = dot(&vector, &vector);
        if left > f64::EPSILON * size {
            basis.push(vector.iter().map(|value| value / left.sqrt()).collect());
        }
    }
    basis
}
