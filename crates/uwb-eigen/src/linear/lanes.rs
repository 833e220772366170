//! Cache lines of numbers, whose loops the compiler turns into the vector instructions that are
//! chosen at run time.

use std::ops::{Add, Mul, Neg, Sub};

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

/// `f32` or `f64`.
pub(super) trait Real:
    Copy
    + Send
    + Sync
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
{
    const ZERO: Self;
    const EPSILON: Self;
    fn of(value: f64) -> Self;
    fn fused(self, factor: Self, addend: Self) -> Self;
}

macro_rules! real {
    ($type:ty) => {
        impl Real for $type {
            const ZERO: Self = 0.0;
            const EPSILON: Self = <$type>::EPSILON;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $type
            }
            #[inline(always)]
            fn fused(self, factor: Self, addend: Self) -> Self {
                self.mul_add(factor, addend)
            }
        }
    };
}
real!(f32);
real!(f64);

/// What the processor has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Units {
    /// No fused multiply-add.
    Plain,
    /// Registers that hold part of a line: AVX2 or NEON.
    Narrow,
    /// 32 registers of a whole line each: AVX-512.
    Wide,
}

/// Lets a test run the code for lesser processors.
#[cfg(test)]
static WIDEST: std::sync::atomic::AtomicU8 = std::sync::atomic::AtomicU8::new(Units::Wide as u8);

/// Runs a test's `check` with the code for each kind of processor.
#[cfg(test)]
pub(super) fn with_each_units(mut check: impl FnMut(Units)) {
    static ALONE: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _alone = ALONE.lock();
    for widest in [Units::Plain, Units::Narrow, Units::Wide] {
        WIDEST.store(widest as u8, std::sync::atomic::Ordering::Relaxed);
        check(widest);
    }
}

/// Runs `job`, which has to be inlined, with the widest instructions at hand.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx2+fma", "x86_64+avx2+fma"))]
pub(crate) fn dispatch<T, F: FnOnce(Units) -> T>(job: F) -> T {
    let units = if target_cfg_f!(target_feature = "avx512f") {
        Units::Wide
    } else if target_cfg_f!(target_feature = "fma") || cfg!(target_arch = "aarch64") {
        Units::Narrow
    } else {
        Units::Plain
    };
    #[cfg(test)]
    let units = [Units::Plain, Units::Narrow, Units::Wide]
        [usize::from(WIDEST.load(std::sync::atomic::Ordering::Relaxed).min(units as u8))];
    job(units)
}

/// A loop of up to eight rounds, written out. The compiler would otherwise put its rounds, and not
/// the numbers of a [`Line`], into the lanes of a vector.
macro_rules! unrolled {
    ($index:ident < $count:expr => $body:expr) => {
        unrolled!($index in [0 1 2 3 4 5 6 7] < $count => $body)
    };
    ($index:ident in [$($value:literal)*] < $count:expr => $body:expr) => {{
        $({ let $index: usize = $value; if $index < $count { $body } })*
    }};
}
pub(super) use unrolled;

/// 64 bytes of numbers.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Line<T, const N: usize>(pub(super) [T; N]);

impl<T: Real, const N: usize> Line<T, N> {
    pub(super) const ZERO: Self = Self([T::ZERO; N]);

    #[inline(always)]
    pub(super) fn splat(value: T) -> Self {
        Self([value; N])
    }

    #[inline(always)]
    pub(super) fn from_fn(value: impl Fn(usize) -> T) -> Self {
        let mut line = Self::ZERO;
        for lane in 0..N {
            line.0[lane] = value(lane);
        }
        line
    }

    /// `self + a · b`.
    #[inline(always)]
    pub(super) fn plus(mut self, units: Units, a: Self, b: Self) -> Self {
        for lane in 0..N {
            self.0[lane] = match units {
                Units::Plain => a.0[lane] * b.0[lane] + self.0[lane],
                _ => a.0[lane].fused(b.0[lane], self.0[lane]),
            };
        }
        self
    }

    /// `a · b − self`. Twice over it subtracts a product, with no instruction spent on signs.
    #[inline(always)]
    pub(super) fn subtracted_from(mut self, units: Units, a: Self, b: Self) -> Self {
        for lane in 0..N {
            self.0[lane] = -self.0[lane];
        }
        self.plus(units, a, b)
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub(super) fn total(mut self) -> T {
        let mut half = N / 2;
        while half > 0 {
            for lane in 0..half {
                self.0[lane] = self.0[lane] + self.0[lane + half];
            }
            half /= 2;
        }
        self.0[0]
    }
}
