//! The words of a [`Stream`], sixteen ChaCha blocks at a time.
//!
//! `rand_chacha` works on four, which leaves the processor waiting for a fifth of the time that a ray takes.
//! Here each block has a lane of its own. The algorithm is Bernstein's, "ChaCha, a variant of Salsa20" (2008).

use std::convert::Infallible;

use rand::TryRng;

use super::Stream;
use crate::vector::dispatch;

const BLOCK_WORDS: usize = 16;
const BLOCKS: usize = 16;
const WORDS: usize = BLOCKS * BLOCK_WORDS;
/// "expand 32-byte k"
const CONSTANTS: [u32; 4] = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];

/// A generator that is quicker than a [`Stream`] from some hundred words on.
#[repr(C, align(64))]
pub struct WideStream {
    words: [u32; WORDS],
    /// The constants, the key, room for the block counter, and the stream's number.
    input: [u32; BLOCK_WORDS],
    /// The number of the first block in `words`.
    block: u64,
    used: usize,
}

impl WideStream {
    /// Goes on from where `stream` stands.
    pub fn following(stream: &Stream) -> Self {
        let mut input = [0; BLOCK_WORDS];
        input[..4].copy_from_slice(&CONSTANTS);
        for (word, bytes) in input[4..12].iter_mut().zip(stream.get_seed().as_chunks().0) {
            *word = u32::from_le_bytes(*bytes);
        }
        input[14..].copy_from_slice(&[stream.get_stream() as u32, (stream.get_stream() >> 32) as u32]);
        let position = stream.get_word_pos();
        let block = (position / BLOCK_WORDS as u128) as u64;
        let mut wide = Self { input, block, words: [0; WORDS], used: position as usize % BLOCK_WORDS };
        wide.generate();
        wide
    }

    /// The number of the next word, as [`Stream::set_word_pos`] takes it.
    pub fn position(&self) -> u128 {
        u128::from(self.block) * BLOCK_WORDS as u128 + self.used as u128
    }

    /// The words that are ready; there is at least one.
    #[inline(always)]
    fn unused(&mut self) -> &[u32] {
        if self.used == WORDS {
            self.block = self.block.wrapping_add(BLOCKS as u64);
            self.used = 0;
            self.generate();
        }
        &self.words[self.used..]
    }

    #[inline(never)]
    fn generate(&mut self) {
        dispatch(
            #[inline(always)]
            || blocks(self.input, self.block, &mut self.words),
        );
    }
}

#[inline(always)]
fn blocks(input: [u32; BLOCK_WORDS], first: u64, words: &mut [u32; WORDS]) {
    let mut by_word = [0; WORDS];
    for lane in 0..BLOCKS as u32 {
        let mut start = input;
        start[12] = (first as u32).wrapping_add(lane);
        start[13] = ((first >> 32) as u32).wrapping_add(u32::from(start[12] < lane));
        let end = double_round(double_round(double_round(double_round(start))));
        for word in 0..BLOCK_WORDS {
            by_word[word * BLOCKS + lane as usize] = end[word].wrapping_add(start[word]);
        }
    }
    // Interleaving its quarters twice transposes a matrix of 16 by 16.
    let mut halfway = [0; WORDS];
    interleave_quarters(&by_word, &mut halfway);
    interleave_quarters(&halfway, words);
}

#[inline(always)]
fn interleave_quarters(from: &[u32; WORDS], to: &mut [u32; WORDS]) {
    for index in 0..WORDS / 4 {
        for quarter in 0..4 {
            to[4 * index + quarter] = from[quarter * (WORDS / 4) + index];
        }
    }
}

#[inline(always)]
fn double_round(mut x: [u32; BLOCK_WORDS]) -> [u32; BLOCK_WORDS] {
    quarter_round(&mut x, [0, 4, 8, 12]);
    quarter_round(&mut x, [1, 5, 9, 13]);
    quarter_round(&mut x, [2, 6, 10, 14]);
    quarter_round(&mut x, [3, 7, 11, 15]);
    quarter_round(&mut x, [0, 5, 10, 15]);
    quarter_round(&mut x, [1, 6, 11, 12]);
    quarter_round(&mut x, [2, 7, 8, 13]);
    quarter_round(&mut x, [3, 4, 9, 14]);
    x
}

#[inline(always)]
fn quarter_round(x: &mut [u32; BLOCK_WORDS], [a, b, c, d]: [usize; 4]) {
    // With a loop here, the one over blocks is vectorised only under some settings of the build.
    mix(x, a, b, d, 16);
    mix(x, c, d, b, 12);
    mix(x, a, b, d, 8);
    mix(x, c, d, b, 7);
}

#[inline(always)]
fn mix(x: &mut [u32; BLOCK_WORDS], sum: usize, term: usize, rotated: usize, bits: u32) {
    x[sum] = x[sum].wrapping_add(x[term]);
    x[rotated] = (x[rotated] ^ x[sum]).rotate_left(bits);
}

impl TryRng for WideStream {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        let word = self.unused()[0];
        self.used += 1;
        Ok(word)
    }

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64::from(self.try_next_u32()?) | u64::from(self.try_next_u32()?) << 32)
    }

    #[inline(always)]
    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        let (mut wanted, rest) = bytes.as_chunks_mut::<4>();
        while !wanted.is_empty() {
            let ready = self.unused();
            let (filled, later) = wanted.split_at_mut(ready.len().min(wanted.len()));
            filled.iter_mut().zip(ready).for_each(|(bytes, word)| *bytes = word.to_le_bytes());
            self.used += filled.len();
            wanted = later;
        }
        if !rest.is_empty() {
            rest.copy_from_slice(&self.try_next_u32()?.to_le_bytes()[..rest.len()]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::side_stream;

    #[test]
    fn every_kind_of_draw_is_that_of_rand_chacha() {
        // The last start carries into the high word of the block counter.
        for start in [0, 7, 1000, (1 << 36) - 100] {
            let mut narrow = side_stream(u64::MAX - 5, (3 << 40) + 1, 9);
            narrow.set_word_pos(start);
            let mut wide = WideStream::following(&narrow);
            for length in 0..300 {
                assert_eq!((wide.next_u32(), wide.next_u64()), (narrow.next_u32(), narrow.next_u64()));
                let [mut ours, mut theirs] = [[0; 1500]; 2];
                wide.fill_bytes(&mut ours[..5 * length]);
                narrow.fill_bytes(&mut theirs[..5 * length]);
                assert_eq!(ours, theirs);
            }
            assert_eq!(wide.position(), narrow.get_word_pos());
        }
    }
}
