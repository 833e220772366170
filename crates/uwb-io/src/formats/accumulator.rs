//! Binary dumps of a DW1000's or DW3000's accumulator memory, frame after frame.
//!
//! A tap is its real and then its imaginary part, low byte first: 16 bits each in the DW1000, and
//! 18 bits in three bytes in the DW3000. A read over SPI puts one dummy byte ahead of each frame.
//! Nothing in a dump says any of this, so the reading is checked against what taps look like.

use uwb_core::{Complex64, Grid, Note};

use crate::chips::{FRAME_TAPS, TAP_S};
use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::options::{Flag, Request};
use crate::{Array, SampleType};

const OPTIONS: &str = "--frame-taps, --sample-type and --dummy-bytes";

#[derive(Clone, Copy)]
struct Layout {
    sample_type: SampleType,
    taps: usize,
    dummy_bytes: usize,
}

/// The six spare bits of an 18-bit value are zero or copy its sign.
fn is_idle(top_byte: u8) -> bool {
    matches!(top_byte, 0..=3 | 0xfe | 0xff)
}

impl Layout {
    fn part_bytes(self) -> usize {
        match self.sample_type {
            SampleType::Int16 => 2,
            SampleType::Int18 => 3,
            SampleType::Int32 | SampleType::Float32 => 4,
        }
    }

    fn frame_bytes(self) -> usize {
        self.taps.saturating_mul(2 * self.part_bytes()).saturating_add(self.dummy_bytes)
    }

    fn parts(self, bytes: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
        bytes
            .chunks_exact(self.frame_bytes())
            .flat_map(move |frame| frame[self.dummy_bytes..].chunks_exact(self.part_bytes()))
    }

    fn divides(self, bytes: &[u8]) -> bool {
        self.taps > 0 && bytes.len().is_multiple_of(self.frame_bytes())
    }

    /// Whether the bytes show this type, and no other: that tells the chips apart.
    fn is_evident(self, bytes: &[u8]) -> bool {
        let mut parts = self.parts(bytes);
        match self.sample_type {
            SampleType::Int18 => parts.all(|part| is_idle(part[2])),
            // With no negative value they might be 16-bit taps with no imaginary part.
            SampleType::Int32 => {
                parts.clone().any(|part| part[3] == 0xff)
                    && parts.all(|part| matches!(part[2..], [0 | 1, 0] | [0xfe | 0xff, 0xff]))
            }
            SampleType::Int16 => true,
            SampleType::Float32 => false,
        }
    }

    fn decode(self, part: &[u8]) -> f64 {
        let bits = part.iter().rev().fold(0u32, |bits, &byte| bits << 8 | u32::from(byte));
        let signed = |width: u32| f64::from((bits << (32 - width)) as i32 >> (32 - width));
        match self.sample_type {
            SampleType::Int16 => signed(16),
            SampleType::Int18 => signed(18),
            SampleType::Int32 => signed(32),
            SampleType::Float32 => f32::from_bits(bits).into(),
        }
    }
}

pub(super) fn parse(bytes: &[u8], request: &Request) -> Parsed<Contents> {
    let layout = layout(bytes, request)?;
    let parts: Vec<f64> = layout.parts(bytes).map(|part| layout.decode(part)).collect();
    let mut contents = Contents::of(match layout.sample_type {
        SampleType::Int16 => "DW1000 accumulator",
        SampleType::Int18 => "DW3000 accumulator",
        SampleType::Int32 | SampleType::Float32 => "32-bit accumulator",
    });
    if request.sample_type.is_none() {
        contents
            .warnings
            .extend(doubt(layout, &parts, bytes)?.map(|message| Note::new("layout_guessed", message)));
    }
    let dummy = if layout.dummy_bytes > 0 { ", each after a dummy byte" } else { "" };
    let message = format!("Read as {} frames of {} taps{dummy}.", contents.format, layout.taps);
    contents.steps.push(Note::new("accumulator", message));
    let values = parts.chunks_exact(2).map(|pair| Complex64::new(pair[0], pair[1])).collect();
    contents.add_array(
        "cir",
        Array { shape: vec![bytes.len() / layout.frame_bytes(), layout.taps], values, is_complex: true },
    );
    contents.chip = Some(Grid::new(0.0, TAP_S, layout.taps)?);
    Ok(contents)
}

fn layout(bytes: &[u8], request: &Request) -> Parsed<Layout> {
    [Flag::FrameTaps, Flag::SampleType, Flag::DummyBytes].into_iter().for_each(|flag| request.honour(flag));
    let tap_counts = request.frame_taps.map_or(FRAME_TAPS.to_vec(), |taps| vec![taps]);
    let dummy_counts = request.dummy_bytes.map_or(vec![0, 1], |count| vec![count]);
    let types = request
        .sample_type
        .map_or(vec![SampleType::Int32, SampleType::Int18, SampleType::Int16], |asked| vec![asked]);
    let fitting = |sample_type: SampleType| {
        let all = tap_counts.iter().flat_map(|&taps| {
            dummy_counts.iter().map(move |&dummy_bytes| Layout { sample_type, taps, dummy_bytes })
        });
        Vec::from_iter(all.filter(|layout| {
            layout.divides(bytes) && (request.sample_type.is_some() || layout.is_evident(bytes))
        }))
    };
    let fit = match types.into_iter().map(fitting).find(|layouts| !layouts.is_empty()).as_deref() {
        Some(&[layout]) => return Ok(layout),
        Some(_) => "more than one size",
        None => "no whole number",
    };
    let cause = format!("{} bytes are {fit} of DW1000 or DW3000 frames of {tap_counts:?} taps", bytes.len());
    Err(Problem::ambiguous(cause, format!("if the dump is not cut off, give its layout with {OPTIONS}")))
}

/// What speaks against a layout that was not asked for.
fn doubt(layout: Layout, parts: &[f64], bytes: &[u8]) -> Parsed<Option<String>> {
    /// Most taps are noise of a few hundred. Bytes that are read out of step spread evenly up to 32767.
    const LOUD: f64 = 4096.0;
    /// So many bytes, all noise, show their period.
    const PROBE_BYTES: usize = 600;
    if layout.sample_type == SampleType::Int32 {
        return Ok(Some("The dump was read as 32-bit parts, since all their upper bits are idle. --sample-type says otherwise.".to_owned()));
    }
    if layout.sample_type != SampleType::Int16 {
        return Ok(None);
    }
    let probe = &bytes[..bytes.len().min(PROBE_BYTES)];
    let is_idle_from =
        |start: usize, step: usize| probe.iter().skip(start).step_by(step).all(|&byte| is_idle(byte));
    let has_period = |step: usize| (0..step).any(|start| is_idle_from(start, step));
    if probe.len() == PROBE_BYTES && has_period(3) && !has_period(2) {
        let cause = "its parts are three bytes wide, as a DW3000's are, but its length fits only a DW1000's frames: they may be padded";
        return Err(Problem::ambiguous(
            cause,
            format!("save only the taps of each frame, or give the layout with {OPTIONS}"),
        ));
    }
    let is_loud = 3 * parts.iter().filter(|part| part.abs() > LOUD).count() > parts.len();
    let message = || {
        format!(
            "Read as 16-bit parts, the taps are mostly too large for noise: the dump may be cut off or of another layout. {OPTIONS} give it."
        )
    };
    Ok(is_loud.then(message))
}
