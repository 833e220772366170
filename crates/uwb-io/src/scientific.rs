//! Runs of numbers such as `-1.234567890e-02`, as instruments write them: all with as many digits.
//!
//! Once that shape is known, the end of a number need not be looked for. Its bytes are copied as three
//! words, and several numbers are then checked and converted side by side.

use crate::decimal::POWERS_OF_TEN;

/// Numbers that are converted together.
pub(crate) const LANES: usize = 128;
/// The decimals that share the first word with the whole digit and the point.
const FIRST_DECIMALS: usize = 6;
/// With one more word, the digits stay under 2⁵³.
const MOST_DECIMALS: usize = FIRST_DECIMALS + 8;
const MOST_EXPONENT_DIGITS: usize = 3;
/// The bytes that are looked at.
const WINDOW: usize = 32;
const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const ZEROS: u64 = EACH_BYTE * b'0' as u64;

/// One whole digit, some decimals, and an exponent with its sign.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    decimals: u8,
    exponent_digits: u8,
}

/// The bytes of some numbers.
pub(crate) struct Words {
    /// From the whole digit on.
    first: [u64; LANES],
    second: [u64; LANES],
    /// From the letter on.
    exponent: [u64; LANES],
    /// The byte that may be a sign.
    sign: [u64; LANES],
}

impl Default for Words {
    fn default() -> Self {
        Self { first: [0; LANES], second: [0; LANES], exponent: [0; LANES], sign: [0; LANES] }
    }
}

impl Shape {
    /// That of a word, if it has one.
    pub(crate) fn of(word: &[u8]) -> Option<Self> {
        let unsigned = word.strip_prefix(b"-").or(word.strip_prefix(b"+")).unwrap_or(word);
        let letter = unsigned.iter().position(|byte| byte.eq_ignore_ascii_case(&b'e'))?;
        let (decimals, exponent_digits) = (letter.checked_sub(2)?, unsigned.len().checked_sub(letter + 2)?);
        ((FIRST_DECIMALS..=MOST_DECIMALS).contains(&decimals)
            && (1..=MOST_EXPONENT_DIGITS).contains(&exponent_digits))
        .then_some(Self { decimals: decimals as u8, exponent_digits: exponent_digits as u8 })
    }

    /// Copies the number that `bytes` start with to a lane, and returns the length that it should have.
    #[inline(always)]
    pub(crate) fn copy(self, bytes: &[u8], words: &mut Words, lane: usize) -> Option<usize> {
        let bytes = bytes.first_chunk::<WINDOW>()?;
        let word_at = |at: usize| bytes[at..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
        // Both signs come before the digits in ASCII. In measured data the sign is random, so it takes no branch.
        let start = usize::from(bytes[0] < b'0');
        let letter = start + 2 + usize::from(self.decimals) % 16;
        words.sign[lane] = bytes[0].into();
        words.first[lane] = word_at(start);
        words.second[lane] = word_at(start + 8);
        words.exponent[lane] = word_at(letter);
        Some(letter + 2 + usize::from(self.exponent_digits))
    }

    /// Fills `values` from as many lanes. Tells whether all hold numbers of this shape that one division rounds rightly.
    pub(crate) fn convert(self, words: &Words, values: &mut [f64]) -> bool {
        uwb_core::vector::dispatch(
            #[inline(always)]
            || self.convert_inline(words, values),
        )
    }

    #[inline(always)]
    fn convert_inline(self, words: &Words, values: &mut [f64]) -> bool {
        /// What a minus adds to a plus.
        const MINUS: u64 = (b'-' - b'+') as u64;
        let later = u32::from(self.decimals).wrapping_sub(FIRST_DECIMALS as u32) % 16;
        let first_weight = POWERS_OF_TEN[later as usize];
        let (mut powers, mut faults) = ([0; LANES], 0);
        for lane in 0..values.len().min(LANES) {
            // The point becomes a zero, and changes places with the whole digit.
            let first = words.first[lane] ^ ZEROS ^ (u64::from(b'0' ^ b'.') << 8);
            let point = first & 0xff00;
            let first = (first & !0xffff) | ((first & 0xff) << 8);
            let second = last_bytes(words.second[lane] ^ ZEROS, later);
            let exponent = last_bytes((words.exponent[lane] >> 16) ^ ZEROS, self.exponent_digits.into());
            let head =
                ((words.exponent[lane] & 0xffff) | 0x20).wrapping_sub(u16::from_le_bytes(*b"e+").into());
            let sign =
                if words.sign[lane] < b'0'.into() { words.sign[lane].wrapping_sub(b'+'.into()) } else { 0 };

            let size = four_digits(exponent >> 32);
            let power =
                u64::from(self.decimals).wrapping_add(if head == 0 { size.wrapping_neg() } else { size });
            faults |= (over_nine(first) | over_nine(second) | over_nine(exponent))
                | (point | (head & !(MINUS << 8)) | (sign & !MINUS))
                | u64::from(power >= POWERS_OF_TEN.len() as u64);
            let mantissa = eight_digits(first) * first_weight + eight_digits(second);
            values[lane] = f64::from_bits(mantissa.to_bits() | (sign << 62));
            powers[lane] = power;
        }
        for (value, &power) in values.iter_mut().zip(&powers) {
            *value /= POWERS_OF_TEN[(power as usize).min(POWERS_OF_TEN.len() - 1)];
        }
        faults == 0
    }
}

/// The first `count` bytes of a word, moved to its end.
#[inline(always)]
fn last_bytes(word: u64, count: u32) -> u64 {
    let half = 32u32.wrapping_sub(count.wrapping_mul(4));
    word.wrapping_shl(half).wrapping_shl(half)
}

/// Not zero if a byte is over 9: adding 118 then sets its top bit.
#[inline(always)]
fn over_nine(digits: u64) -> u64 {
    (digits.wrapping_add(118 * EACH_BYTE) | digits) & (128 * EACH_BYTE)
}

/// The number whose digits are the four low bytes, the lowest first.
#[inline(always)]
fn four_digits(digits: u64) -> u64 {
    let pairs = (digits & 0xffff_ffff).wrapping_mul(10).wrapping_add(digits >> 8);
    (pairs & 0xff).wrapping_mul(100).wrapping_add((pairs >> 16) & 0xff)
}

#[inline(always)]
fn eight_digits(digits: u64) -> f64 {
    /// A whole number that is put into the low bits of this one adds to it.
    const WHOLE: f64 = (1u64 << 52) as f64;
    let number = four_digits(digits).wrapping_mul(10_000).wrapping_add(four_digits(digits >> 32));
    f64::from_bits(WHOLE.to_bits() | number) - WHOLE
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40_000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_word_of_its_shape_reads_as_the_standard_library_has_it_and_a_damaged_one_never_otherwise(
            word in "[-+]?[0-9]\\.[0-9]{6,14}[eE][-+](0{0,2}[0-6]|[0-9]{1,3})",
            place in 0..22usize,
            damage in prop_oneof![any::<u8>(), b'*'..b';'],
        ) {
            let shape = Shape::of(word.as_bytes()).unwrap();
            let read = |text: &[u8]| {
                // Enough for the vector code, which has to agree with the scalar one.
                let (mut words, mut values, mut scalar) = (Words::default(), [0.0; 32], [0.0]);
                let length = (0..values.len()).try_fold(0, |_, lane| shape.copy(text, &mut words, lane))?;
                let is_sound = shape.convert(&words, &mut values);
                assert_eq!(is_sound, shape.convert_inline(&words, &mut scalar));
                assert!(!is_sound || values[0].to_bits() == scalar[0].to_bits());
                is_sound.then_some((values[0], length))
            };
            let mut text = format!("{word:40}").into_bytes();
            let exponent: i32 = word.rsplit(['e', 'E']).next().unwrap().parse().unwrap();
            prop_assert!(read(&text).is_some() || exponent.abs() > 6);
            for byte in [text[place], damage] {
                text[place] = byte;
                if let Some((value, length)) = read(&text) {
                    let expected: f64 = std::str::from_utf8(&text[..length]).unwrap().parse().unwrap();
                    prop_assert_eq!(value.to_bits(), expected.to_bits());
                }
            }
        }
    }
}
