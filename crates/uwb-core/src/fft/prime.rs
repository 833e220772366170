//! Transforms of a prime length, such as an analyser's 401 or 1601 points, by Rader's algorithm.
//!
//! In the order of the powers of a generator, all bins but the first are a circular convolution of one
//! point less. RustFFT does that too, but works the order out anew in each transform, which takes a
//! third of its time. Here it is a table.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::{Direction, Fft, FftDirection, Length};

use crate::Complex64;
use crate::vector::dispatch;

/// RustFFT has kernels of its own for shorter ones.
const SHORTEST: usize = 37;
/// Beyond the cache, the table costs what it saves.
const LONGEST: usize = 1 << 16;
/// A convolution with a larger factor is slower than Bluestein's algorithm.
const QUICK_FACTORS: [usize; 5] = [2, 3, 5, 7, 11];
/// Values by which a buffer may have to be moved to start on a cache line.
const SLACK: usize = 4;

pub(super) struct Prime {
    direction: FftDirection,
    /// The forward transform of the convolution.
    inner: Arc<dyn Fft<f64>>,
    /// The powers of the generator, and for each bin after the first, which power it is.
    powers: Vec<u32>,
    exponents: Vec<u32>,
    /// The transform of the convolution's kernel, over its length.
    kernel: Vec<Complex64>,
}

impl Prime {
    /// `None` unless `length` is a prime that gains by it. `plan` gives a forward transform.
    pub(super) fn new(
        length: usize,
        direction: FftDirection,
        plan: impl FnOnce(usize) -> Arc<dyn Fft<f64>>,
    ) -> Option<Self> {
        let cycle = Some(length).filter(|length| (SHORTEST..LONGEST).contains(length))? - 1;
        let without = |rest: usize, factor: usize| {
            std::iter::successors(Some(rest), |rest| rest.is_multiple_of(factor).then(|| rest / factor))
                .last()
        };
        if QUICK_FACTORS.into_iter().try_fold(cycle, without)? != 1
            || (2..=length.isqrt()).any(|factor| length.is_multiple_of(factor))
        {
            return None;
        }
        let powers_of = |base: u32| {
            let next = move |power: &u32| Some(power * base % length as u32).filter(|&power| power != 1);
            Vec::from_iter(std::iter::successors(Some(1), next))
        };
        let powers = (2..length as u32).map(powers_of).find(|powers| powers.len() == cycle)?;
        let mut exponents = vec![0; cycle];
        powers.iter().zip(0..).for_each(|(&power, exponent)| exponents[power as usize - 1] = exponent);

        // A second forward transform in place of the inverse reverses the order, and so does the kernel.
        let sign = if direction == FftDirection::Forward { -1.0 } else { 1.0 };
        let term = |index: usize| {
            let turns = f64::from(powers[(cycle - index) % cycle]) / length as f64;
            Complex64::cis(sign * TAU * (turns - turns.round())) / cycle as f64
        };
        let (inner, mut kernel) = (plan(cycle), Vec::from_iter((0..cycle).map(term)));
        inner.process(&mut kernel);
        Some(Self { direction, inner, powers, exponents, kernel })
    }

    fn transform(&self, values: &mut [Complex64], scratch: &mut [Complex64]) {
        let (terms, scratch) = self.aligned_part(scratch);
        let (bins, scratch) = self.aligned_part(scratch);
        terms.iter_mut().zip(&self.powers).for_each(|(term, &power)| *term = values[power as usize]);
        self.inner.process_outofplace_with_scratch(terms, bins, scratch);
        let first = values[0];
        values[0] += bins[0];
        dispatch(
            #[inline(always)]
            || bins.iter_mut().zip(&self.kernel).for_each(|(bin, factor)| *bin *= factor),
        );
        bins[0] += first;
        self.inner.process_outofplace_with_scratch(bins, terms, scratch);
        values[1..]
            .iter_mut()
            .zip(&self.exponents)
            .for_each(|(bin, &exponent)| *bin = terms[exponent as usize]);
    }

    /// Room for the convolution at the start of a cache line, and the rest.
    fn aligned_part<'a>(&self, scratch: &'a mut [Complex64]) -> (&'a mut [Complex64], &'a mut [Complex64]) {
        let offset = scratch.as_ptr().align_offset(SLACK * size_of::<Complex64>()).min(SLACK);
        scratch[offset..].split_at_mut(self.kernel.len())
    }
}

impl Length for Prime {
    fn len(&self) -> usize {
        self.kernel.len() + 1
    }
}

impl Direction for Prime {
    fn fft_direction(&self) -> FftDirection {
        self.direction
    }
}

impl Fft<f64> for Prime {
    fn process_with_scratch(&self, buffer: &mut [Complex64], scratch: &mut [Complex64]) {
        assert!(buffer.len().is_multiple_of(self.len()), "a buffer holds whole transforms");
        buffer.chunks_exact_mut(self.len()).for_each(|values| self.transform(values, scratch));
    }

    fn process_outofplace_with_scratch(
        &self,
        input: &mut [Complex64],
        output: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        self.process_immutable_with_scratch(input, output, scratch);
    }

    fn process_immutable_with_scratch(
        &self,
        input: &[Complex64],
        output: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        output.copy_from_slice(input);
        self.process_with_scratch(output, scratch);
    }

    fn get_inplace_scratch_len(&self) -> usize {
        2 * (self.kernel.len() + SLACK) + self.inner.get_outofplace_scratch_len()
    }

    fn get_outofplace_scratch_len(&self) -> usize {
        self.get_inplace_scratch_len()
    }

    fn get_immutable_scratch_len(&self) -> usize {
        self.get_inplace_scratch_len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{complex_normal, stream};

    #[test]
    fn every_length_that_it_takes_is_transformed_as_rustfft_does() {
        let (mut rng, mut planner, mut taken) = (stream(1, 0), super::super::Planner::new(), Vec::new());
        for length in (0..1700).chain([16_001, 40_961, 65_521]) {
            for direction in [FftDirection::Forward, FftDirection::Inverse] {
                let Some(prime) = Prime::new(length, direction, |cycle| planner.forward(cycle)) else {
                    continue;
                };
                taken.push(length);
                let mut ours = Vec::from_iter((0..2 * length).map(|_| complex_normal(&mut rng)));
                let mut theirs = ours.clone();
                prime.process(&mut ours);
                planner.0(length, direction).process(&mut theirs);
                // Bins are of order √length, and either transform rounds a few dozen times.
                let is_near =
                    |(a, b): (&Complex64, &Complex64)| (a - b).norm() < 1e-14 * (length as f64).sqrt();
                assert!(ours.iter().zip(&theirs).all(is_near), "{length}");
            }
        }
        assert!([101, 401, 701, 1601, 16_001].iter().all(|length| taken.contains(length)));
    }
}
