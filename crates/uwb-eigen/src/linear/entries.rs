//! A line of a matrix's entries, real or complex.

use uwb_core::Complex64;

use super::lanes::{Line, Real, Units};

pub(super) trait Entries: Copy {
    const LANES: usize;
    const ZERO: Self;
    /// The rounding of 1.
    fn epsilon() -> f64;
    /// From a value for each lane. A real line takes the real parts, here and in [`Entries::set`].
    fn from_fn(value: impl Fn(usize) -> Complex64) -> Self;
    fn at(&self, lane: usize) -> Complex64;
    fn set(&mut self, lane: usize, value: Complex64);
    /// One entry in every lane.
    fn repeated(&self, lane: usize) -> Self;
    /// `self + a · b`.
    fn plus_product(self, units: Units, a: Self, b: Self) -> Self;
    /// `self + a · b*`.
    fn plus_conjugate(self, units: Units, a: Self, b: Self) -> Self;
    /// `self + factor · a`.
    fn plus_times(self, units: Units, factor: f64, a: Self) -> Self;
    /// Sets a lane to the sum of the lanes of `terms`.
    fn set_total(&mut self, lane: usize, terms: Self);
    /// `Re Σ a* b`.
    fn real_inner(units: Units, a: &[Self], b: &[Self]) -> f64;
}

impl<T: Real, const N: usize> Entries for Line<T, N> {
    const LANES: usize = N;
    const ZERO: Self = Line([T::ZERO; N]);

    fn epsilon() -> f64 {
        T::EPSILON.into()
    }

    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> Complex64) -> Self {
        Line::from_fn(|lane| T::of(value(lane).re))
    }

    #[inline(always)]
    fn at(&self, lane: usize) -> Complex64 {
        Complex64::new(self.0[lane].into(), 0.0)
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex64) {
        self.0[lane] = T::of(value.re);
    }

    #[inline(always)]
    fn repeated(&self, lane: usize) -> Self {
        Self::splat(self.0[lane])
    }

    #[inline(always)]
    fn plus_product(self, units: Units, a: Self, b: Self) -> Self {
        self.plus(units, a, b)
    }

    #[inline(always)]
    fn plus_conjugate(self, units: Units, a: Self, b: Self) -> Self {
        self.plus(units, a, b)
    }

    #[inline(always)]
    fn plus_times(self, units: Units, factor: f64, a: Self) -> Self {
        self.plus(units, Self::splat(T::of(factor)), a)
    }

    #[inline(always)]
    fn set_total(&mut self, lane: usize, terms: Self) {
        self.0[lane] = terms.total();
    }

    #[inline(always)]
    fn real_inner(units: Units, a: &[Self], b: &[Self]) -> f64 {
        let mut sum = Self::ZERO;
        for (a, b) in a.iter().zip(b) {
            sum = sum.plus(units, *a, *b);
        }
        sum.total().into()
    }
}

/// A line of complex numbers.
#[derive(Clone, Copy)]
pub(super) struct Pair<T, const N: usize> {
    re: Line<T, N>,
    im: Line<T, N>,
}

impl<T: Real, const N: usize> Entries for Pair<T, N> {
    const LANES: usize = N;
    const ZERO: Self = Self { re: Line::ZERO, im: Line::ZERO };

    fn epsilon() -> f64 {
        T::EPSILON.into()
    }

    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> Complex64) -> Self {
        Self {
            re: Line::from_fn(|lane| T::of(value(lane).re)),
            im: Line::from_fn(|lane| T::of(value(lane).im)),
        }
    }

    #[inline(always)]
    fn at(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.0[lane].into(), self.im.0[lane].into())
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: Complex64) {
        self.re.0[lane] = T::of(value.re);
        self.im.0[lane] = T::of(value.im);
    }

    #[inline(always)]
    fn repeated(&self, lane: usize) -> Self {
        Self { re: self.re.repeated(lane), im: self.im.repeated(lane) }
    }

    #[inline(always)]
    fn plus_product(self, units: Units, a: Self, b: Self) -> Self {
        Self {
            re: self.re.subtracted_from(units, a.im, b.im).subtracted_from(units, a.re, b.re),
            im: self.im.plus(units, a.re, b.im).plus(units, a.im, b.re),
        }
    }

    #[inline(always)]
    fn plus_conjugate(self, units: Units, a: Self, b: Self) -> Self {
        Self {
            re: self.re.plus(units, a.re, b.re).plus(units, a.im, b.im),
            im: self.im.subtracted_from(units, a.re, b.im).subtracted_from(units, a.im, b.re),
        }
    }

    #[inline(always)]
    fn plus_times(self, units: Units, factor: f64, a: Self) -> Self {
        Self { re: self.re.plus_times(units, factor, a.re), im: self.im.plus_times(units, factor, a.im) }
    }

    #[inline(always)]
    fn set_total(&mut self, lane: usize, terms: Self) {
        self.re.set_total(lane, terms.re);
        self.im.set_total(lane, terms.im);
    }

    #[inline(always)]
    fn real_inner(units: Units, a: &[Self], b: &[Self]) -> f64 {
        let mut sum = Line::ZERO;
        for (a, b) in a.iter().zip(b) {
            sum = sum.plus(units, a.re, b.re).plus(units, a.im, b.im);
        }
        sum.total().into()
    }
}
