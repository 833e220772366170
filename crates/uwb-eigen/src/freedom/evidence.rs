//! The data that the verdicts are drawn from.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use rayon::prelude::*;
use uwb_core::fft::Planner;
use uwb_core::vector::{dispatch, zeros};
use uwb_core::{Complex64, Error, Responses, check, memory};

/// A test keeps a copy of the tones, and what it makes of that.
const COPIES: usize = 4;

/// The fading part of independent responses at one level, with a flat mean spectrum.
///
/// `uwb_sounding::SmallScale::flattened` makes them from a measurement.
#[derive(Clone, Copy, Debug)]
pub struct Evidence<'a> {
    pub(super) tones: &'a Responses,
    noise_power: &'a [f64],
    pub(super) holds_channel: &'a [bool],
    pub(super) is_diffuse: &'a [bool],
    /// `Σ |ρ|²` of a response with all the others.
    pub(super) dependence: f64,
}

/// Taps of part of the band, referred to its centre: each path's pulse is then real.
pub(super) struct Taps {
    pub(super) values: Responses,
    pub(super) power: Vec<f64>,
    pub(super) noise_power: f64,
}

impl<'a> Evidence<'a> {
    /// `tones` have no mean and are in the order of their recording, and `noise_power` is that
    /// of each tone. Both masks span one period of delay, in any number of steps: where the
    /// channel lies, and where it is neither leakage nor a fixed path. The responses are worth
    /// the share `independent_share` of their number.
    ///
    /// # Errors
    /// Fails for an empty mask, noise of another length or sign, or a share that is not in (0, 1].
    pub fn new(
        tones: &'a Responses,
        noise_power: &'a [f64],
        holds_channel: &'a [bool],
        is_diffuse: &'a [bool],
        independent_share: f64,
    ) -> Result<Self, Error> {
        check::length("noise powers", noise_power.len(), tones.points())?;
        noise_power.iter().try_for_each(|&power| check::non_negative("noise_power", power).map(drop))?;
        check::at_least("steps of a mask", holds_channel.len().min(is_diffuse.len()), 1)?;
        let is_share = independent_share > 0.0 && independent_share <= 1.0;
        check::that("independent_share", independent_share, is_share, "above 0 and at most 1")?;
        Ok(Self {
            tones,
            noise_power,
            holds_channel,
            is_diffuse,
            dependence: independent_share.recip() - 1.0,
        })
    }

    /// The most that one test holds.
    pub(super) fn working_bytes(&self) -> f64 {
        COPIES as f64 * size_of_val(self.tones.as_slice()) as f64
    }

    /// Of the tones in `band`, of which the share `taper` at each edge falls off as a raised cosine.
    pub(super) fn taps(&self, band: Range<usize>, taper: f64) -> Result<Taps, Error> {
        let width = band.len();
        let weight = |tone: usize| {
            let from_edge = (tone.min(width - 1 - tone) as f64 + 0.5) / width as f64;
            if from_edge < taper { (0.5 * PI * from_edge / taper).sin().powi(2) } else { 1.0 }
        };
        let weights = Vec::from_iter((0..width).map(weight));
        let centre = 0.5 * (width - 1) as f64;
        let to_centre =
            Vec::from_iter((0..width).map(|tap| Complex64::cis(-TAU * centre * tap as f64 / width as f64)));
        let inverse = Planner::new().inverse(width);
        memory::ensure_values("the test of correlation", COPIES * self.tones.count() * width)?;
        let mut values = zeros(self.tones.count() * width);
        let rows = values
            .par_chunks_exact_mut(width)
            .zip(self.tones.as_slice().par_chunks_exact(self.tones.points()));
        rows.for_each_init(
            || vec![Complex64::ZERO; inverse.get_inplace_scratch_len()],
            |scratch, (taps, row)| {
                let weighted = row[band.clone()].iter().zip(&weights);
                dispatch(
                    #[inline(always)]
                    || taps.iter_mut().zip(weighted).for_each(|(tap, (h, weight))| *tap = h * weight),
                );
                inverse.process_with_scratch(taps, scratch);
                dispatch(
                    #[inline(always)]
                    || taps.iter_mut().zip(&to_centre).for_each(|(tap, turn)| *tap *= turn),
                );
            },
        );
        let values = Responses::new(values, width)?;
        let noise_power = self.noise_power[band].iter().zip(&weights).map(|(noise, w)| noise * w * w).sum();
        Ok(Taps { power: values.mean_power(), values, noise_power })
    }
}

impl Taps {
    /// The taps over whose whole width a mask is set.
    pub(super) fn within<'a>(&self, mask: &'a [bool]) -> impl Iterator<Item = usize> + use<'a> {
        let taps = self.power.len();
        let step = move |tap: f64| (tap * mask.len() as f64 / taps as f64).round() as isize;
        (0..taps).filter(move |&tap| {
            let steps = step(tap as f64 - 0.49)..=step(tap as f64 + 0.49);
            steps.into_iter().all(|step| mask[step.rem_euclid(mask.len() as isize) as usize])
        })
    }
}
