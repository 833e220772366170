//! Turning the mean power of rays into gains, a batch at a time.

use rand::{Rng, RngExt};
use rand_distr::{Open01, StandardNormal};
use uwb_core::render::phasor;
use uwb_core::{Complex64, Ray};

use crate::arrivals::{is_first, ln_power};
use crate::vector::{BATCH, Batch, PER_DB, exp, ln, ln_uniforms, uniforms};
use crate::{Fading, LogScale, Phase};

/// The range that `ln m` is held to: from a ray that is nearly always off to one that never fades.
const LN_M_RANGE: (f64, f64) = (-12.0, 30.0);

/// Gives each unfaded ray its gain.
#[inline(always)]
pub(crate) fn apply(fading: Fading, phase: Phase, rng: &mut impl Rng, rays: &mut [Ray]) {
    let mut draws = Draws::new();
    for batch in rays.chunks_mut(BATCH) {
        // Whole vectors leave the loops no scalar remainder.
        let count = batch.len().next_multiple_of(8).min(BATCH);
        draws.ln_power.iter_mut().zip(&*batch).for_each(|(level, ray)| *level = ln_power(ray));
        draws.ln_power[batch.len()..count].fill(0.0);
        match fading {
            Fading::Rayleigh => draws.exponential(count, rng),
            Fading::Lognormal { deviation_db } => draws.lognormal(count, PER_DB * deviation_db, rng),
            Fading::Nakagami { .. } => {
                draws.normals(count, rng);
                draws.shapes(count, fading, batch);
                draws.gamma(count, rng);
            }
        }
        draws.gains(count, phase, rng);
        for (ray, (&re, &im)) in batch.iter_mut().zip(draws.first.iter().zip(&draws.second)) {
            ray.gain = Complex64::new(re, im);
        }
    }
}

/// A ray's power is `factor · exp(ln_power)`; `first` and `second` hold what each step hands on.
struct Draws {
    ln_power: Batch,
    factor: Batch,
    first: Batch,
    second: Batch,
}

impl Draws {
    #[inline(always)]
    fn new() -> Self {
        Self { ln_power: [0.0; BATCH], factor: [1.0; BATCH], first: [0.0; BATCH], second: [0.0; BATCH] }
    }

    #[inline(always)]
    fn exponential(&mut self, count: usize, rng: &mut impl Rng) {
        ln_uniforms(rng, &mut self.factor[..count]);
        self.factor[..count].iter_mut().for_each(|factor| *factor = -*factor);
    }

    /// Box and Muller's pair of independent normal draws, in `first` and `second`.
    #[inline(always)]
    fn normals(&mut self, count: usize, rng: &mut impl Rng) {
        ln_uniforms(rng, &mut self.first[..count]);
        uniforms(rng, &mut self.second[..count]);
        for value in &mut self.first[..count] {
            *value = (-2.0 * *value).sqrt();
        }
        self.polar_to_cartesian(count);
    }

    /// From a radius in `first` and turns in `second`.
    #[inline(always)]
    fn polar_to_cartesian(&mut self, count: usize) {
        for (first, second) in self.first[..count].iter_mut().zip(&mut self.second) {
            Complex64 { re: *first, im: *second } = phasor(*second) * *first;
        }
    }

    #[inline(always)]
    fn lognormal(&mut self, count: usize, deviation: f64, rng: &mut impl Rng) {
        self.normals(count / 2, rng);
        self.first[count / 2..count].copy_from_slice(&self.second[..count / 2]);
        for (level, normal) in self.ln_power[..count].iter_mut().zip(&self.first) {
            *level += deviation * (normal - 0.5 * deviation);
        }
    }

    /// Turns the normal draws in `first` into each ray's m.
    #[inline(always)]
    fn shapes(&mut self, count: usize, fading: Fading, rays: &[Ray]) {
        let Fading::Nakagami {
            log_m_mean: mean,
            log_m_deviation: deviation,
            log_m_mean_fall_per_s: mean_fall,
            log_m_deviation_fall_per_s: deviation_fall,
            log_scale,
            first_ray_m,
        } = fading
        else {
            return;
        };
        if mean_fall == 0.0 && deviation_fall == 0.0 {
            self.first[..count].iter_mut().for_each(|value| *value = mean + deviation * *value);
        } else {
            for (value, ray) in self.first.iter_mut().zip(rays) {
                let deviation = (deviation - deviation_fall * ray.delay_s).max(0.0);
                *value = mean - mean_fall * ray.delay_s + deviation * *value;
            }
        }
        let to_ln = if log_scale == LogScale::Db { PER_DB } else { 1.0 };
        for value in &mut self.first[..count] {
            *value = (to_ln * *value).clamp(LN_M_RANGE.0, LN_M_RANGE.1);
        }
        for value in &mut self.first[..count] {
            *value = exp(*value);
        }
        if let Some(m) = first_ray_m {
            self.first
                .iter_mut()
                .zip(rays)
                .filter(|(_, ray)| is_first(ray))
                .for_each(|(value, _)| *value = m);
        }
    }

    /// Gamma draws of mean 1 from shapes in `first` and normal draws in `second`, by Marsaglia and
    /// Tsang's method. Nine in ten pass its quick test; the others are finished one by one.
    #[inline(always)]
    fn gamma(&mut self, count: usize, rng: &mut impl Rng) {
        let mut uniform = [0.0; BATCH];
        uniforms(rng, &mut uniform[..count]);
        let (mut doubtful, mut small) = (0u64, 0u64);
        for (index, &uniform) in uniform[..count].iter().enumerate() {
            let (m, normal) = (self.first[index], self.second[index]);
            let (scale, cube) = candidate(m, normal);
            self.factor[index] = scale * cube / m;
            let square = normal * normal;
            doubtful |= u64::from(uniform >= 1.0 - 0.0331 * square * square).wrapping_shl(index as u32);
            small |= u64::from(m < 1.0).wrapping_shl(index as u32);
        }
        for index in set_bits(doubtful) {
            let m = self.first[index];
            self.factor[index] = finish_gamma(m, self.second[index], uniform[index], rng) / m;
        }
        // A shape under 1 was drawn as m + 1, which a power of a uniform draw brings down.
        let boosts = &mut uniform[..(small.count_ones() as usize).next_multiple_of(4)];
        ln_uniforms(rng, boosts);
        for (index, boost) in set_bits(small).zip(boosts) {
            self.ln_power[index] += *boost / self.first[index];
        }
    }

    /// Leaves the real parts in `first` and the imaginary ones in `second`.
    #[inline(always)]
    fn gains(&mut self, count: usize, phase: Phase, rng: &mut impl Rng) {
        for index in 0..count {
            self.first[index] = self.factor[index].sqrt() * exp(0.5 * self.ln_power[index]);
        }
        uniforms(rng, &mut self.second[..count]);
        match phase {
            Phase::Uniform => self.polar_to_cartesian(count),
            Phase::Signed => {
                for (first, second) in self.first[..count].iter_mut().zip(&mut self.second) {
                    (*first, *second) = (first.copysign(*second - 0.5), 0.0);
                }
            }
        }
    }
}

/// The d and v of the method: the draw is `d · v`, if it is accepted.
#[inline(always)]
fn candidate(m: f64, normal: f64) -> (f64, f64) {
    let scale = m + if m < 1.0 { 2.0 / 3.0 } else { -1.0 / 3.0 };
    let root = 1.0 + normal / (9.0 * scale).sqrt();
    (scale, root * root * root)
}

#[inline(always)]
fn finish_gamma(m: f64, mut normal: f64, mut uniform: f64, rng: &mut impl Rng) -> f64 {
    loop {
        let (scale, cube) = candidate(m, normal);
        if cube > 0.0 && ln(uniform) < 0.5 * normal * normal + scale * (1.0 - cube + ln(cube)) {
            return scale * cube;
        }
        (normal, uniform) = (rng.sample(StandardNormal), rng.sample(Open01));
    }
}

#[inline(always)]
fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}
