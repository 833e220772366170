//! Numeric arrays of any dimension, and the binary number types that they are stored in.

use uwb_core::Complex64;

use crate::error::Parsed;
use crate::limits::{element_count, make_room};

/// A numeric array, as NumPy or MATLAB shows it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The elements, the last axis running fastest.
    pub values: Vec<Complex64>,
    /// Whether it is stored as complex; if not, every imaginary part is zero.
    pub is_complex: bool,
}

impl Array {
    pub(crate) fn real(values: &[f64]) -> Self {
        Self {
            shape: vec![values.len()],
            values: values.iter().map(Complex64::from).collect(),
            is_complex: false,
        }
    }

    /// From elements with the first axis running fastest, as MATLAB and Fortran store them.
    pub(crate) fn from_column_major(
        shape: Vec<usize>,
        values: Vec<Complex64>,
        is_complex: bool,
    ) -> Parsed<Self> {
        element_count(&shape)?;
        let long: Vec<usize> = shape.iter().copied().filter(|&side| side > 1).collect();
        if long.len() < 2 || values.is_empty() {
            return Ok(Self { shape, values, is_complex });
        }
        make_room(size_of_val(&values[..]))?;
        // Each pass moves the slowest of the axes still reversed behind the others.
        let (mut values, mut done) = (values, 1);
        for &side in long[1..].iter().rev() {
            values = swap_axes(&values, 1, side, done);
            done *= side;
        }
        Ok(Self { shape, values, is_complex })
    }

    /// The elements with `axis` running fastest, and the others in their order.
    pub(crate) fn into_rows(self, axis: usize) -> Parsed<Vec<Complex64>> {
        if self.shape.iter().skip(axis + 1).all(|&side| side == 1) || self.values.is_empty() {
            return Ok(self.values);
        }
        make_room(size_of_val(&self.values[..]))?;
        Ok(swap_axes(&self.values, self.shape[..axis].iter().product(), self.shape[axis], 1))
    }

    /// The axes longer than one.
    pub(crate) fn long_axes(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.shape.len()).filter(|&axis| self.shape[axis] > 1)
    }

    pub(crate) fn as_real_vector(&self) -> Option<Vec<f64>> {
        (!self.is_complex && self.long_axes().count() < 2)
            .then(|| self.values.iter().map(|value| value.re).collect())
    }

    /// Such as "4 × 4 × 1001 complex".
    pub(crate) fn describe(&self) -> String {
        let sides: Vec<String> = self.shape.iter().map(usize::to_string).collect();
        let shape = if sides.is_empty() { "1".to_owned() } else { sides.join(" × ") };
        format!("{shape} {}", if self.is_complex { "complex" } else { "real" })
    }
}

/// Sees `values` as `outer × first × rest × inner`, and returns `outer × rest × first × inner`.
fn swap_axes(values: &[Complex64], outer: usize, first: usize, inner: usize) -> Vec<Complex64> {
    let rest = values.len() / (outer * first * inner);
    let mut swapped = Vec::with_capacity(values.len());
    for block in values.chunks_exact(first * rest * inner) {
        for index in 0..rest {
            swapped
                .extend(block.chunks_exact(rest * inner).flat_map(|slice| &slice[index * inner..][..inner]));
        }
    }
    swapped
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Class {
    Float,
    Signed,
    Unsigned,
}

/// A binary number type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scalar {
    pub(crate) class: Class,
    pub(crate) bytes: usize,
    big_endian: bool,
}

impl Scalar {
    pub(crate) fn new(class: Class, bytes: usize, big_endian: bool) -> Option<Self> {
        let sizes: &[usize] = if class == Class::Float { &[2, 4, 8] } else { &[1, 2, 4, 8] };
        sizes.contains(&bytes).then_some(Self { class, bytes, big_endian })
    }

    pub(crate) fn is_native_double(self) -> bool {
        self == Self { class: Class::Float, bytes: 8, big_endian: cfg!(target_endian = "big") }
    }

    /// The bits of the number that `bytes` starts with.
    pub(crate) fn bits(self, bytes: &[u8]) -> u64 {
        let shift_in = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        match (bytes.first_chunk(), self.big_endian) {
            (Some(&whole), false) if self.bytes == 8 => u64::from_le_bytes(whole),
            (_, false) => bytes[..self.bytes].iter().rev().fold(0, shift_in),
            (_, true) => bytes[..self.bytes].iter().fold(0, shift_in),
        }
    }

    pub(crate) fn decode(self, bytes: &[u8]) -> f64 {
        let (bits, unused) = (self.bits(bytes), 64 - 8 * self.bytes);
        match (self.class, self.bytes) {
            (Class::Float, 8) => f64::from_bits(bits),
            (Class::Float, 4) => f32::from_bits(bits as u32).into(),
            (Class::Float, _) => half_float(bits),
            (Class::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Class::Unsigned, _) => bits as f64,
        }
    }

    /// Each number of `bytes`, or each pair of real and imaginary part.
    pub(crate) fn decode_all(self, bytes: &[u8], is_complex: bool) -> impl Iterator<Item = Complex64> {
        bytes.chunks_exact(self.bytes << u8::from(is_complex)).map(move |element| {
            Complex64::new(
                self.decode(element),
                if is_complex { self.decode(&element[self.bytes..]) } else { 0.0 },
            )
        })
    }
}

fn half_float(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
