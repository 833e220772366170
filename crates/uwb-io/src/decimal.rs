//! Plain decimal numbers, at the speed that a folder of sweeps needs.

/// The bytes that are looked at: room for any number that instruments write.
const WINDOW: usize = 32;
/// Whole numbers up to this, and powers of ten up to the last of these, are exact. Their product
/// or quotient is then rounded rightly (Clinger).
const MOST_EXACT: u64 = 1 << 53;
pub(crate) const POWERS_OF_TEN: [f64; 23] = {
    let (mut powers, mut index) = ([1.0; 23], 1);
    while index < 23 {
        powers[index] = 10.0 * powers[index - 1];
        index += 1;
    }
    powers
};
/// More might not fit 64 bits.
const MOST_DIGITS: usize = 19;

/// The number that `bytes` start with, and its length.
#[inline(always)]
pub(crate) fn leading(bytes: &[u8]) -> Option<(f64, usize)> {
    match bytes.first_chunk().and_then(exact) {
        Some(found) => Some(found),
        None => general(bytes),
    }
}

#[inline(never)]
fn general(bytes: &[u8]) -> Option<(f64, usize)> {
    fast_float2::parse_partial(bytes).ok()
}

/// The sign takes no branch: in measured data it is random, and would be mispredicted.
#[inline(always)]
fn exact(bytes: &[u8; WINDOW]) -> Option<(f64, usize)> {
    let is_negative = bytes[0] == b'-';
    let start = usize::from(is_negative | (bytes[0] == b'+'));
    let mut digits = Digits { bytes, at: start, value: 0 };
    digits.take_eight();
    digits.take_each();
    let whole = digits.at - start;
    let mut decimals = 0;
    if digits.next() == b'.' {
        digits.at += 1;
        digits.take_eight();
        digits.take_each();
        decimals = digits.at - start - whole - 1;
    }
    let mantissa = digits.value;
    if whole == 0 || whole + decimals > MOST_DIGITS || mantissa > MOST_EXACT {
        return None;
    }
    let mut exponent = -(decimals as i64);
    if digits.next() | 0x20 == b'e' {
        digits.at += 1;
        let sign = digits.next();
        digits.at += usize::from((sign == b'-') | (sign == b'+'));
        let first = digits.at;
        digits.value = 0;
        digits.take_each();
        if !(1..=3).contains(&(digits.at - first)) {
            return None;
        }
        exponent += if sign == b'-' { -(digits.value as i64) } else { digits.value as i64 };
    }
    let power = *POWERS_OF_TEN.get(exponent.unsigned_abs() as usize)?;
    let magnitude =
        if exponent < 0 { mantissa as i64 as f64 / power } else { mantissa as i64 as f64 * power };
    Some((f64::from_bits(magnitude.to_bits() | u64::from(is_negative) << 63), digits.at))
}

struct Digits<'a> {
    bytes: &'a [u8; WINDOW],
    at: usize,
    /// It wraps if there are too many.
    value: u64,
}

impl Digits<'_> {
    #[inline(always)]
    fn next(&self) -> u8 {
        self.bytes.get(self.at).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn take_each(&mut self) {
        while let digit @ 0..10 = self.next().wrapping_sub(b'0') {
            self.value = self.value.wrapping_mul(10).wrapping_add(digit.into());
            self.at = self.at.wrapping_add(1);
        }
    }

    /// Takes the next eight bytes as one word, if all are digits.
    #[inline(always)]
    fn take_eight(&mut self) {
        const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
        let Some(&word) = self.bytes.get(self.at..).and_then(<[u8]>::first_chunk) else { return };
        let digits = u64::from_le_bytes(word) ^ (EACH_BYTE * u64::from(b'0'));
        // Adding 118 sets the top bit of a byte over 9.
        if (digits.wrapping_add(118 * EACH_BYTE) | digits) & (128 * EACH_BYTE) != 0 {
            return;
        }
        // Neighbours join into numbers of two digits, of four and of eight.
        let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = pairs.wrapping_mul(100).wrapping_add(pairs >> 16) & 0x0000_ffff_0000_ffff;
        let eight = fours.wrapping_mul(10_000).wrapping_add(fours >> 32) & 0xffff_ffff;
        self.value = self.value.wrapping_mul(100_000_000).wrapping_add(eight);
        self.at += 8;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_text_reads_as_the_general_parser_has_it(
            word in "[-+]?[0-9]{0,12}(\\.[0-9]{0,14})?([eE][-+]?[0-2]?[0-9]{0,2})?[ -:e,é]{0,3}|[0-9]{18,40}"
        ) {
            let text = format!("{word:40}");
            let bits = |found: Option<(f64, usize)>| found.map(|(value, length)| (value.to_bits(), length));
            prop_assert_eq!(bits(leading(text.as_bytes())), bits(general(text.as_bytes())));
        }
    }
}
