//! A tapped delay line that was oversampled or filtered, restored to its own taps.
//!
//! Its law belongs to those taps: any mixing of them draws it toward Rayleigh.

use uwb_core::{Complex64, Error, ImpulseResponses, Responses, Sweeps, Window, memory};

use super::law::WELL_CLEAR_DB;
use super::{SmallScale, dispersion};
use crate::numeric::{from_db, median, peak};
use crate::prepare::{AHEAD, Alignment, Options, Prepared, prepare};

/// Paths anywhere between taps leave tails at about −25 dB ahead of the channel; an estimated
/// spectrum leaves less than this.
const TAILS_DB: f64 = -33.0;
/// Taps from the first path on that a direct path may hold.
const DIRECT_TAPS: usize = 3;

impl SmallScale<'_> {
    /// The measured responses at the rate of their band with its spectrum divided out, if no
    /// path then leaks into other taps, and they are still clear of the noise.
    pub(super) fn restored(&self, measured: &Prepared) -> Result<Option<Prepared>, Error> {
        let band = measured.pulse.sampled;
        if !(self.is_decidable && measured.may_be_tap_line && measured.pulse.is_smooth()) {
            return Ok(None);
        }
        let (_, Some(spectrum)) = self.varying(band)? else { return Ok(None) };
        let factors = Vec::from_iter(
            spectrum.smooth_signal().iter().map(|power| Complex64::from(power.sqrt().recip())),
        );
        let mut tones = band.tones_of(measured.whole().responses(), &factors)?;
        let flat = as_taps(&tones, measured)?;
        if !flat.as_ref().is_some_and(|flat| is_clear(flat) && has_tails(flat)) {
            return Ok(flat.filter(is_clear));
        }
        dispersion::remove(&mut tones, &dispersion::SHARPEST);
        dispersion::remove(&mut tones, &dispersion::ON_TAPS);
        Ok(as_taps(&tones, measured)?.filter(|taps| is_clear(taps) && !has_tails(taps)))
    }
}

/// With no window, in the unit of the `measured` taps, and with the first tap where theirs is.
fn as_taps(tones: &Responses, measured: &Prepared) -> Result<Option<Prepared>, Error> {
    let delay_s = measured.whole().delay_s();
    memory::ensure_values("restoring the taps", tones.as_slice().len())?;
    let tones_hz = (0..tones.points()).map(|tone| tone as f64 / delay_s.extent()).collect();
    let mut taps = Sweeps::new(tones_hz, tones.clone())?
        .to_impulse_responses(Window::Rectangular)?
        .starting_at(delay_s.start())?;
    let energy = |cir: &ImpulseResponses| cir.responses().mean_power().iter().sum::<f64>();
    let scale = (energy(measured.whole()) / measured.pulse.sampled.oversampling() / energy(&taps)).sqrt();
    taps.values_mut().iter_mut().for_each(|h| *h *= scale);
    let alignment = if measured.origins.is_some() { Alignment::ChipFrames } else { Alignment::None };
    let options = Options {
        window: Some(Window::Rectangular),
        noise: measured.options.noise,
        alignment,
        ..Options::default()
    };
    let mut prepared = match prepare(taps.into(), &[], &options) {
        Ok(prepared) => prepared,
        Err(short @ Error::OutOfMemory { .. }) => return Err(short),
        Err(_) => return Ok(None),
    };
    prepared.clipping = measured.clipping;
    prepared.origins.iter_mut().for_each(|origins| origins.aligned.clipping = measured.clipping);
    Ok(Some(prepared))
}

/// The power of the strongest tap behind the first path.
fn scattered_peak(prepared: &Prepared) -> f64 {
    peak(prepared.profile().get(prepared.first_path_tap() + DIRECT_TAPS..).unwrap_or_default()).1
}

/// Dividing by a weak part of the spectrum raises the noise.
fn is_clear(prepared: &Prepared) -> bool {
    let prepared = prepared.at_one_origin();
    let quietest = || prepared.profile().iter().copied().fold(f64::INFINITY, f64::min);
    scattered_peak(prepared) > prepared.noise_power().unwrap_or_else(quietest) * from_db(WELL_CLEAR_DB)
}

fn has_tails(prepared: &Prepared) -> bool {
    let prepared = prepared.at_one_origin();
    let profile = prepared.profile();
    let ahead =
        AHEAD.map(|taps| profile[(prepared.first_path_tap() + taps * (profile.len() - 1)) % profile.len()]);
    median(ahead) - prepared.noise_power().unwrap_or(0.0) > scattered_peak(prepared) * from_db(TAILS_DB)
}
