//! Binary dumps of a DW1000's or DW3000's accumulator memory, frame after frame.
//!
//! A tap is its real and then its imaginary part, low byte first: 16 bits each in the DW1000, and
//! 18 bits in three bytes in the DW3000. A read over SPI puts one dummy byte ahead of each frame.

use uwb_core::{Complex64, Grid, Note};

use crate::Array;
use crate::contents::{Chip, Contents, Frame};
use crate::error::{Parsed, Problem};

/// Both chips sample at twice the chip rate of 499.2 MHz.
pub(super) const TAP_S: f64 = 1.0 / 998.4e6;
/// Taps of a frame at a pulse rate of 64 MHz, and of 16 MHz.
const FRAME_TAPS: [usize; 2] = [1016, 992];

#[derive(Clone, Copy)]
struct Layout {
    part_bytes: usize,
    taps: usize,
    dummy_bytes: usize,
}

impl Layout {
    fn frame_bytes(self) -> usize {
        self.taps.saturating_mul(2 * self.part_bytes).saturating_add(self.dummy_bytes)
    }

    fn parts(self, bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        bytes
            .chunks_exact(self.frame_bytes())
            .flat_map(move |frame| frame[self.dummy_bytes..].chunks_exact(self.part_bytes))
    }

    /// The six spare bits of an 18-bit value are zero or copy its sign, which tells the chips apart.
    fn fits(self, bytes: &[u8]) -> bool {
        let spare_bits_are_idle = |part: &[u8]| matches!(part[2], 0..=3 | 0xfe | 0xff);
        self.taps > 0
            && bytes.len().is_multiple_of(self.frame_bytes())
            && (self.part_bytes == 2 || self.parts(bytes).all(spare_bits_are_idle))
    }
}

pub(super) fn parse(bytes: &[u8], frame_taps: Option<usize>) -> Parsed<Contents> {
    let tap_counts = frame_taps.map_or(FRAME_TAPS.to_vec(), |taps| vec![taps]);
    let layouts = |part_bytes: usize| -> Vec<Layout> {
        let all = tap_counts
            .iter()
            .flat_map(|&taps| [0, 1].map(|dummy_bytes| Layout { part_bytes, taps, dummy_bytes }));
        all.filter(|layout| layout.fits(bytes)).collect()
    };
    let layout = match (layouts(3).as_slice(), layouts(2).as_slice()) {
        (&[layout], _) | (&[], &[layout]) => layout,
        (wide, narrow) => {
            let fit =
                if wide.is_empty() && narrow.is_empty() { "no whole number" } else { "more than one size" };
            let cause =
                format!("{} bytes are {fit} of DW1000 or DW3000 frames of {tap_counts:?} taps", bytes.len());
            return Err(Problem::ambiguous(
                cause,
                "if the dump is not cut off, give the taps of a frame with --frame-taps",
            ));
        }
    };
    let unused_bits = if layout.part_bytes == 2 { 16 } else { 14 };
    let signed = |part: &[u8]| {
        f64::from(
            (part.iter().rev().fold(0u32, |bits, &byte| bits << 8 | u32::from(byte)) << unused_bits) as i32
                >> unused_bits,
        )
    };
    let parts: Vec<f64> = layout.parts(bytes).map(signed).collect();
    let values = parts.chunks_exact(2).map(|pair| Complex64::new(pair[0], pair[1])).collect();

    let count = bytes.len() / layout.frame_bytes();
    let mut contents =
        Contents::of(if layout.part_bytes == 2 { "DW1000 accumulator" } else { "DW3000 accumulator" });
    let dummy = if layout.dummy_bytes > 0 { ", each after a dummy byte" } else { "" };
    contents.steps.push(Note::new(
        "accumulator",
        format!("Read as {} frames of {} taps{dummy}.", contents.format, layout.taps),
    ));
    contents
        .arrays
        .push(("cir".to_owned(), Array { shape: vec![count, layout.taps], values, is_complex: true }));
    contents.chip =
        Some(Chip { delay_s: Grid::new(0.0, TAP_S, layout.taps)?, frames: vec![Frame::default(); count] });
    Ok(contents)
}
