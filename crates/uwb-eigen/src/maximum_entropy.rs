//! The least committal channel that has a given frequency autocorrelation: an autoregression over
//! tones. After the Newcom survey (2006), section 9.

use std::f64::consts::{E, PI};

use rand::Rng;
use rayon::prelude::*;
use uwb_core::fft::Planner;
use uwb_core::random::complex_normal;
use uwb_core::{Complex64, Error, Progress, Responses, Silent, check};

/// The highest order of an autoregression.
pub const MAX_ORDER: usize = 4096;

/// `R(k) = E[H(i + k) H*(i)]` for k from 0 to `max_lag`, averaged over tones and sweeps.
///
/// Every lag's sum is divided by the number of tones, which keeps the fitted model stable.
///
/// # Errors
/// Fails unless there are more tones than `max_lag`.
pub fn autocorrelation(sweeps: &Responses, max_lag: usize) -> Result<Vec<Complex64>, Error> {
    let tones = check::at_least("tones", sweeps.points(), max_lag.saturating_add(1))?;
    let length = (tones + max_lag).next_power_of_two();
    let mut planner = Planner::new();
    let forward = planner.forward(length);
    let (mut sum, mut padded) = (vec![Complex64::ZERO; length], Vec::new());
    for row in sweeps.rows() {
        row.clone_into(&mut padded);
        padded.resize(length, Complex64::ZERO);
        forward.process(&mut padded);
        sum.iter_mut().zip(&padded).for_each(|(sum, bin)| *sum += bin.norm_sqr());
    }
    planner.inverse(length).process(&mut sum);
    let terms = length as f64 * sweeps.as_slice().len() as f64;
    Ok(sum[..=max_lag].iter().map(|sum| sum / terms).collect())
}

/// The entropy per tone when only the mean power is known, and that it arrives within a fraction
/// `occupied` of the delay window, over a floor of power `floor`: the profile is then flat.
///
/// # Errors
/// Fails unless `power` and `floor` are positive, and `occupied` above 0 and at most 1.
pub fn power_only_entropy_nat(power: f64, occupied: f64, floor: f64) -> Result<f64, Error> {
    check::that("occupied", occupied, occupied > 0.0 && occupied <= 1.0, "above 0 and at most 1")?;
    let level = check::positive("power", power)? / occupied + check::positive("floor", floor)?;
    Ok((PI * E).ln() + occupied * level.ln() + (1.0 - occupied) * floor.ln())
}

/// `H(i) + Σ aₖ H(i − k) = w(i)`, with white Gaussian w. It is held as reflection coefficients,
/// each of magnitude under 1, so it is always stable.
#[derive(Clone, Debug, PartialEq)]
pub struct Autoregression {
    power: f64,
    reflection: Vec<Complex64>,
}

impl Autoregression {
    /// The process of mean power `power` with these reflection coefficients.
    ///
    /// # Errors
    /// Fails unless the power is positive and there are at most [`MAX_ORDER`] coefficients, each
    /// of magnitude under 1.
    pub fn new(power: f64, reflection: Vec<Complex64>) -> Result<Self, Error> {
        check::at_most("coefficients", reflection.len() as f64, MAX_ORDER)?;
        for size in reflection.iter().map(|k| k.norm()) {
            check::that("reflection", size, size < 1.0, "of magnitude under 1")?;
        }
        Ok(Self { power: check::positive("power", power)?, reflection })
    }

    /// Solves the Yule-Walker equations for `R(0) … R(order)` by Levinson's recursion.
    ///
    /// # Errors
    /// Fails as [`Autoregression::new`] does if the values are no autocorrelation.
    pub fn fit(autocorrelation: &[Complex64]) -> Result<Self, Error> {
        check::at_least("lags", autocorrelation.len(), 1)?;
        check::at_most("coefficients", autocorrelation.len() as f64 - 1.0, MAX_ORDER)?;
        let (mut coefficients, mut reflection, mut error) = (Vec::new(), Vec::new(), autocorrelation[0].re);
        for order in 1..autocorrelation.len() {
            let k = -(autocorrelation[order] + predicted(&coefficients, &autocorrelation[..order])) / error;
            raise_order(&mut coefficients, k);
            error *= 1.0 - k.norm_sqr();
            reflection.push(k);
        }
        Self::new(autocorrelation[0].re, reflection)
    }

    /// Burg's method on all sweeps together: each reflection coefficient is the one that leaves
    /// the least forward and backward prediction error.
    ///
    /// The lags of [`autocorrelation`] carry a triangular taper, whose sidelobes put a floor some
    /// 25 dB under the channel and so raise the entropy. This estimate has none.
    ///
    /// # Errors
    /// Fails for sweeps that are all zero, or an order of over [`MAX_ORDER`] or of no fewer than the tones.
    pub fn burg(sweeps: &Responses, order: usize) -> Result<Self, Error> {
        Self::burg_with_progress(sweeps, order, &Silent)
    }

    /// The same, with a listener that can also cancel it.
    ///
    /// # Errors
    /// As [`Autoregression::burg`], and if `progress` cancels.
    pub fn burg_with_progress(
        sweeps: &Responses,
        order: usize,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        /// An error this small is rounding: the sweeps are predicted exactly.
        const ROUNDING: f64 = 1e-14;
        let tones = check::at_least("tones", sweeps.points(), order.saturating_add(1))?;
        check::at_most("coefficients", order as f64, MAX_ORDER)?;
        let power = check::positive("power", sweeps.mean_power().iter().sum::<f64>() / tones as f64)?;
        // At order m, forward[i] belongs to tone i, and backward[i] to the m + 1 tones from i on.
        let mut errors = Vec::from_iter(sweeps.rows().map(|row| (row.to_vec(), row.to_vec())));
        let (mut reflection, mut left) = (Vec::new(), 1.0);
        progress.begin("autoregression", order as u64);
        for stage in 1..=order {
            progress.check()?;
            progress.advance(1);
            let sums: Vec<(Complex64, f64)> = errors
                .par_iter()
                .map(|(forward, backward)| {
                    let pairs = forward[stage..].iter().zip(backward);
                    pairs.fold((Complex64::ZERO, 0.0), |sum, (f, b)| {
                        (sum.0 + f * b.conj(), sum.1 + f.norm_sqr() + b.norm_sqr())
                    })
                })
                .collect();
            let (cross, total) =
                sums.iter().fold((Complex64::ZERO, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
            let k = if left > ROUNDING && total > 0.0 {
                -2.0 * (1.0 - ROUNDING) * cross / total
            } else {
                Complex64::ZERO
            };
            errors.par_iter_mut().for_each(|(forward, backward)| {
                for (f, b) in forward[stage..].iter_mut().zip(backward) {
                    (*f, *b) = (*f + k * *b, *b + k.conj() * *f);
                }
            });
            left *= 1.0 - k.norm_sqr();
            reflection.push(k);
        }
        Self::new(power, reflection)
    }

    /// The same fit at a lower order.
    pub fn truncated(&self, order: usize) -> Self {
        Self { power: self.power, reflection: self.reflection.iter().copied().take(order).collect() }
    }

    /// The mean power of a tone.
    pub fn power(&self) -> f64 {
        self.power
    }

    /// The reflection coefficients.
    pub fn reflection(&self) -> &[Complex64] {
        &self.reflection
    }

    /// `a₁ … a_order`.
    pub fn coefficients(&self) -> Vec<Complex64> {
        let mut coefficients = Vec::new();
        self.reflection.iter().for_each(|&k| raise_order(&mut coefficients, k));
        coefficients
    }

    /// The power σ² of w.
    pub fn innovation_power(&self) -> f64 {
        self.reflection.iter().fold(self.power, |power, k| power * (1.0 - k.norm_sqr()))
    }

    /// The entropy per tone, `ln(πe σ²)`, at each order from 0 to this one.
    pub fn entropy_by_order_nat(&self) -> Vec<f64> {
        let mut entropies = vec![(PI * E * self.power).ln()];
        for (order, k) in self.reflection.iter().enumerate() {
            entropies.push(entropies[order] + (-k.norm_sqr()).ln_1p());
        }
        entropies
    }

    /// The order, up to this one, of minimum description length for that many complex values.
    pub fn best_order(&self, values: usize) -> usize {
        let (count, entropies) = (values as f64, self.entropy_by_order_nat());
        let length = |order: &usize| count * entropies[*order] + *order as f64 * count.ln();
        (0..entropies.len()).min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0)
    }

    /// `σ² / |1 + Σ aₖ exp(j2πkτ)|²` at `τ = 0, 1/points, …` of the delay window `1/Δf`.
    pub fn delay_spectrum(&self, points: usize) -> Vec<f64> {
        let mut polynomial = vec![Complex64::ZERO; points];
        for (slot, a) in (0..points).cycle().zip([Complex64::ONE].into_iter().chain(self.coefficients())) {
            polynomial[slot] += a;
        }
        Planner::new().inverse(points).process(&mut polynomial);
        let innovation_power = self.innovation_power();
        polynomial.iter().map(|value| innovation_power / value.norm_sqr()).collect()
    }

    /// Fills `sweep` with one realisation, stationary from its first tone.
    pub fn draw(&self, rng: &mut impl Rng, sweep: &mut [Complex64]) {
        let (mut coefficients, mut error) = (Vec::new(), self.power);
        for tone in 0..sweep.len() {
            sweep[tone] = complex_normal(rng) * error.sqrt() - predicted(&coefficients, &sweep[..tone]);
            // The first tones have a shorter past, and take the predictors of lower order.
            if let Some(&k) = self.reflection.get(tone) {
                raise_order(&mut coefficients, k);
                error *= 1.0 - k.norm_sqr();
            }
        }
    }
}

/// `Σ aₖ x(n − k)`, where `past` ends with `x(n − 1)`.
fn predicted(coefficients: &[Complex64], past: &[Complex64]) -> Complex64 {
    coefficients.iter().zip(past.iter().rev()).map(|(a, x)| a * x).sum()
}

fn raise_order(coefficients: &mut Vec<Complex64>, k: Complex64) {
    let order = coefficients.len();
    for low in 0..order.div_ceil(2) {
        let (a, b) = (coefficients[low], coefficients[order - 1 - low]);
        coefficients[low] = a + k * b.conj();
        coefficients[order - 1 - low] = b + k * a.conj();
    }
    coefficients.push(k);
}
