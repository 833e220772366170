//! Turning the mean power of rays into gains, a batch at a time.

use rand::{Rng, RngExt};
use rand_distr::{Open01, StandardNormal};
use uwb_core::render::phasor;
use uwb_core::{Complex64, Ray};

use crate::arrivals::{is_first, ln_power};
use crate::parameters::WEIBULL_SHAPES;
use crate::vector::{BATCH, Batch, LANES, PER_DB, exp, ln, ln_each, ln_gamma, ln_uniforms, uniforms};
use crate::{Fading, LogScale, Parameters, Phase, SoftOnset};

/// The range that `ln m` is held to: from a ray that is nearly always off to one that never fades.
const LN_M_RANGE: (f64, f64) = (-12.0, 30.0);
/// After so many rise times a soft onset is lost in rounding.
const RISEN: f64 = 38.0;

/// Gives each unfaded ray its gain.
#[inline(always)]
pub(crate) fn apply(p: &Parameters, rng: &mut impl Rng, rays: &mut [Ray]) {
    let start_s = rays.first().map_or(0.0, |ray| ray.delay_s);
    let mut draws = Draws::new();
    for batch in rays.chunks_mut(BATCH) {
        // Whole vectors leave the loops no scalar remainder.
        let count = batch.len().next_multiple_of(LANES).min(BATCH);
        draws.ln_power.iter_mut().zip(&*batch).for_each(|(level, ray)| *level = ln_power(ray));
        draws.ln_power[batch.len()..count].fill(0.0);
        match p.fading {
            Fading::Rayleigh => draws.exponential(count, rng),
            Fading::Lognormal { deviation_db } => draws.lognormal(count, PER_DB * deviation_db, rng),
            Fading::Nakagami { .. } => {
                draws.normals(count, rng);
                draws.shapes(count, p.fading, batch);
                draws.gamma(count, rng);
            }
            Fading::Weibull { shape, log_shape_deviation } => {
                draws.weibull(count, shape, log_shape_deviation, rng)
            }
        }
        draws.gains(count, p.phase, rng);
        if let Some(onset) = p.soft_onset {
            draws.soften(count, onset, start_s, batch);
        }
        for (ray, (&re, &im)) in batch.iter_mut().zip(draws.first.iter().zip(&draws.second)) {
            ray.gain = Complex64::new(re, im);
        }
    }
}

/// A ray's power is `factor/m · exp(ln_power)`; `first` and `second` hold what each step hands on.
#[repr(C, align(64))]
struct Draws {
    ln_power: Batch,
    factor: Batch,
    first: Batch,
    second: Batch,
    /// The m of a ray that does not draw one, and otherwise 0.
    fixed_m: Batch,
    /// The mean of `factor`.
    m: Batch,
    /// The v of each gamma candidate.
    cube: Batch,
    /// The uniform draw that tests it.
    uniform: Batch,
}

impl Draws {
    #[inline(always)]
    fn new() -> Self {
        let zeros = [0.0; BATCH];
        Self {
            ln_power: zeros,
            factor: [1.0; BATCH],
            first: zeros,
            second: zeros,
            fixed_m: zeros,
            m: [1.0; BATCH],
            cube: zeros,
            uniform: zeros,
        }
    }

    #[inline(always)]
    fn exponential(&mut self, count: usize, rng: &mut impl Rng) {
        ln_uniforms(rng, &mut self.factor[..count]);
        self.factor[..count].iter_mut().for_each(|factor| *factor = -*factor);
    }

    /// Box and Muller's pair of independent normal draws, in `first` and `second`.
    #[inline(always)]
    fn normals(&mut self, count: usize, rng: &mut impl Rng) {
        uniforms(rng, &mut self.first[..count]);
        uniforms(rng, &mut self.second[..count]);
        ln_each(&mut self.first[..count]);
        for (first, second) in self.first[..count].iter_mut().zip(&mut self.second) {
            Complex64 { re: *first, im: *second } = phasor(*second) * (-2.0 * *first).sqrt();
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

    /// The power `E^(2/k)` of an exponential draw E, over its mean `Γ(1 + 2/k)`.
    #[inline(always)]
    fn weibull(&mut self, count: usize, shape: f64, log_deviation: f64, rng: &mut impl Rng) {
        let (least, most) = (ln(*WEIBULL_SHAPES.start()), ln(*WEIBULL_SHAPES.end()));
        self.normals(count, rng);
        ln_uniforms(rng, &mut self.second[..count]);
        for index in 0..count {
            let exponent = 2.0 * exp(-(ln(shape) + log_deviation * self.first[index]).max(least).min(most));
            self.ln_power[index] += exponent * ln(-self.second[index]) - ln_gamma(1.0 + exponent);
        }
    }

    /// Turns the normal draws in `first` into each ray's `ln m`.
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
        if let Some(m) = first_ray_m {
            self.fixed_m[rays.len()..].fill(0.0);
            for (fixed_m, ray) in self.fixed_m.iter_mut().zip(rays) {
                *fixed_m = if is_first(ray) { m } else { 0.0 };
            }
        }
    }

    /// Gamma draws of mean m from `ln m` in `first` and normal draws in `second`, by Marsaglia and
    /// Tsang's method (2000). Bounds decide nearly all candidates, the others take its full test together, and the
    /// few that fail are drawn again one by one.
    #[inline(always)]
    fn gamma(&mut self, count: usize, rng: &mut impl Rng) {
        let uniform = &mut self.uniform;
        uniforms(rng, &mut uniform[..count]);
        let [mut doubtful, mut rejected, mut small] = [[false; BATCH]; 3];
        // A root and a division in one loop would wait for each other.
        for index in 0..count {
            let drawn_m = exp(self.first[index]);
            self.m[index] = if self.fixed_m[index] > 0.0 { self.fixed_m[index] } else { drawn_m };
            self.first[index] = divisor(self.m[index]);
        }
        for index in 0..count {
            let (m, normal) = (self.m[index], self.second[index]);
            let (scale, root) = candidate(m, self.first[index], normal);
            let cube = root * root * root;
            self.factor[index] = scale * cube;
            self.cube[index] = cube;
            let (passes, fails) = by_bounds(scale, root, normal, uniform[index]);
            (doubtful[index], rejected[index]) = (!(passes | fails), fails);
            small[index] = m < 1.0;
        }
        let (mut doubtful, mut rejected, small) = (bits(&doubtful), bits(&rejected), bits(&small));
        while doubtful != 0 {
            // Lanes beyond the doubtful draws test the first again, which changes nothing.
            let first = doubtful.trailing_zeros() as usize;
            let mut indices = [first; LANES];
            let [mut m, mut normal, mut cube, mut level] = [[0.0; LANES]; 4];
            for lane in 0..LANES {
                let index = if doubtful == 0 { first } else { doubtful.trailing_zeros() as usize } % BATCH;
                doubtful &= doubtful.wrapping_sub(1);
                indices[lane] = index;
                (m[lane], normal[lane]) = (self.m[index], self.second[index]);
                (cube[lane], level[lane]) = (self.cube[index], uniform[index]);
            }
            for lane in 0..LANES {
                let fails = !passes_test(scale(m[lane]), cube[lane], normal[lane], level[lane]);
                rejected |= u64::from(fails).wrapping_shl(indices[lane] as u32);
            }
        }
        for index in set_bits(rejected) {
            self.factor[index] = redraw_gamma(self.m[index], rng);
        }
        // A shape under 1 was drawn as m + 1, which a power of a uniform draw brings down.
        let boosted = (small.count_ones() as usize).next_multiple_of(4);
        uniforms(rng, &mut uniform[..boosted]);
        ln_each(&mut uniform[..boosted.next_multiple_of(LANES).min(BATCH)]);
        for (index, boost) in set_bits(small).zip(uniform) {
            self.ln_power[index] += *boost / self.m[index];
        }
    }

    /// Leaves the real parts in `first` and the imaginary ones in `second`.
    #[inline(always)]
    fn gains(&mut self, count: usize, phase: Phase, rng: &mut impl Rng) {
        uniforms(rng, &mut self.second[..count]);
        // Each loop has one division or root, which the processor does beside the rest.
        match phase {
            Phase::Uniform => {
                for index in 0..count {
                    Complex64 { re: self.first[index], im: self.second[index] } = phasor(self.second[index]);
                    self.factor[index] /= self.m[index];
                }
            }
            Phase::Signed => {
                for index in 0..count {
                    (self.first[index], self.second[index]) = (1f64.copysign(self.second[index] - 0.5), 0.0);
                    self.factor[index] /= self.m[index];
                }
            }
        }
        for index in 0..count {
            let amplitude = self.factor[index].sqrt() * exp(0.5 * self.ln_power[index]);
            self.first[index] *= amplitude;
            self.second[index] *= amplitude;
        }
    }

    /// Scales the gains of the first cluster, which begins at `start_s`, by its onset.
    #[inline(always)]
    fn soften(&mut self, count: usize, onset: SoftOnset, start_s: f64, rays: &[Ray]) {
        let rise_per_s = 1.0 / onset.rise_s;
        if (rays[0].delay_s - start_s) * rise_per_s > RISEN {
            return;
        }
        let (mut delay_s, mut depth) = ([start_s; BATCH], [0.0; BATCH]);
        for (index, ray) in rays.iter().enumerate() {
            delay_s[index] = ray.delay_s;
            depth[index] = if ray.cluster == 0 { onset.depth } else { 0.0 };
        }
        for index in 0..count {
            let scale = (1.0 - depth[index] * exp((start_s - delay_s[index]) * rise_per_s)).sqrt();
            self.first[index] *= scale;
            self.second[index] *= scale;
        }
    }
}

/// The d of Marsaglia and Tsang's method.
#[inline(always)]
fn scale(m: f64) -> f64 {
    m + if m < 1.0 { 2.0 / 3.0 } else { -1.0 / 3.0 }
}

/// The reciprocal of its c.
#[inline(always)]
fn divisor(m: f64) -> f64 {
    (9.0 * scale(m)).sqrt()
}

/// Its d, and the cube root of its v: the draw is `d · v`, if it is accepted.
#[inline(always)]
fn candidate(m: f64, divisor: f64, normal: f64) -> (f64, f64) {
    (scale(m), 1.0 + normal / divisor)
}

/// Whether a candidate is sure to pass, and whether it is sure to fail. One in two hundred is neither.
///
/// It passes if `u < exp(−y)`, where `y = x⁴/(108 d) · ∫ 4s³/(1 − s + s r) ds` from 0 to 1, and r is the root. By
/// convexity the integral lies between `1/(0.2 + 0.8 r)` and `0.2 + 0.8/r`; and `1 − y ≤ exp(−y) ≤ 1/(1 + y)`.
#[inline(always)]
fn by_bounds(scale: f64, root: f64, normal: f64, uniform: f64) -> (bool, bool) {
    /// Over twice the error of the full test for a unit of d, so that the bounds never decide otherwise.
    const MARGIN: f64 = 1e-11;
    let (square, room, margin) = (normal * normal, 1.0 - uniform, MARGIN * scale);
    let (fourth, weight) = (square * square, 108.0 * scale);
    let passes = passes_squeeze(normal, uniform)
        | (root > 0.0) & ((room - margin) * weight * root > fourth * (0.2 * root + 0.8));
    (passes, !passes & (uniform * fourth > (room + margin) * weight * (0.2 + 0.8 * root)))
}

#[inline(always)]
fn passes_squeeze(normal: f64, uniform: f64) -> bool {
    let square = normal * normal;
    uniform < 1.0 - 0.0331 * square * square
}

#[inline(always)]
fn passes_test(scale: f64, cube: f64, normal: f64, uniform: f64) -> bool {
    (cube > 0.0) & (ln(uniform) < 0.5 * normal * normal + scale * (1.0 - cube + ln(cube)))
}

#[inline(always)]
fn redraw_gamma(m: f64, rng: &mut impl Rng) -> f64 {
    loop {
        let normal = rng.sample(StandardNormal);
        let uniform = rng.sample(Open01);
        let (scale, root) = candidate(m, divisor(m), normal);
        let cube = root * root * root;
        if passes_squeeze(normal, uniform) || passes_test(scale, cube, normal, uniform) {
            return scale * cube;
        }
    }
}

#[inline(always)]
fn bits(flags: &[bool; BATCH]) -> u64 {
    /// Multiplying by this gathers the low bits of eight bytes in the highest.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut mask = [0; 8];
    for (byte, flags) in mask.iter_mut().zip(flags.as_chunks::<8>().0) {
        *byte = (u64::from_le_bytes(flags.map(u8::from)).wrapping_mul(GATHER) >> 56) as u8;
    }
    u64::from_le_bytes(mask)
}

#[inline(always)]
fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lowest
    })
}

#[cfg(test)]
mod tests {
    use uwb_core::random::stream;

    use super::*;

    #[test]
    fn the_bounds_decide_nearly_all_candidates_and_none_against_the_test() {
        const CANDIDATES: u32 = 2_000_000;
        let (mut rng, mut undecided) = (stream(1, 0), 0);
        for index in 0..CANDIDATES {
            let is_usual = index % 2 == 0;
            let m = f64::exp(if is_usual {
                rng.random_range(-1.0..2.0)
            } else {
                rng.random_range(LN_M_RANGE.0..LN_M_RANGE.1)
            });
            let normal = rng.sample::<f64, _>(StandardNormal) * if is_usual { 1.0 } else { 3.0 };
            let (uniform, (scale, root)) = (rng.sample(Open01), candidate(m, divisor(m), normal));
            let is_accepted =
                passes_squeeze(normal, uniform) || passes_test(scale, root * root * root, normal, uniform);
            match by_bounds(scale, root, normal, uniform) {
                (false, false) => undecided += u32::from(is_usual),
                decision => assert_eq!(decision, (is_accepted, !is_accepted), "{m}, {normal}, {uniform}"),
            }
        }
        assert!(undecided < CANDIDATES / 2 / 100, "{undecided}");
    }
}
