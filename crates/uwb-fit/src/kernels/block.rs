//! Numbers that go through a formula side by side, which the compiler turns into vector instructions.

use std::ops::{Add, Mul, Sub};

/// Enough that no step waits for the one before, and the same on every processor.
pub(crate) const LANES: usize = 16;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Block(pub(crate) [f64; LANES]);

impl Block {
    #[inline(always)]
    pub(crate) fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub(crate) fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut block = [0.0; LANES];
        for (lane, slot) in block.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self(block)
    }

    /// Replaces `blocks` with the values, and `filler` after them.
    pub(crate) fn fill(blocks: &mut Vec<Self>, values: &[f64], filler: f64) {
        let (whole, rest) = values.as_chunks::<LANES>();
        blocks.clear();
        blocks.extend(whole.iter().copied().map(Self));
        if !rest.is_empty() {
            blocks.push(Self::from_fn(|lane| rest.get(lane).copied().unwrap_or(filler)));
        }
    }

    #[inline(always)]
    pub(crate) fn squared(self) -> Self {
        self * self
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub(crate) fn total(mut self) -> f64 {
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                self.0[lane] += self.0[lane + half];
            }
        }
        self.0[0]
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for Block {
            type Output = Block;
            #[inline(always)]
            fn $method(self, other: Block) -> Block {
                Block::from_fn(|lane| self.0[lane].$method(other.0[lane]))
            }
        }

        impl $name<f64> for Block {
            type Output = Block;
            #[inline(always)]
            fn $method(self, other: f64) -> Block {
                self.$method(Block::splat(other))
            }
        }

        impl $name<Block> for f64 {
            type Output = Block;
            #[inline(always)]
            fn $method(self, other: Block) -> Block {
                Block::splat(self).$method(other)
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
