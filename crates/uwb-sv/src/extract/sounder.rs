//! Measured responses, and the band, spectrum and noise that they show.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;
use uwb_core::matrix::mean;
use uwb_core::random::side_stream;
use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, ImpulseResponses, Ray, Responses, Sweeps, check, quantile};

use super::noise::{HIGHEST_SNR, noise_powers};
use super::profile::Profile;
use super::purpose;
use super::receiver::{Channels, GUARD_TAPS, HannTransform, LEAD_TAPS, Receiver};
use super::spectrum::Spectrum;
use super::tap_receiver::TapReceiver;

const FEWEST_TAPS: usize = 32;
const FEWEST_RESPONSES: usize = 4;
const SHORTEST_SPAN: usize = 16;
/// A response with less energy over the noise of a tap would show no first path.
const LOWEST_SNR: f64 = 10.0;

/// Measured responses, and the instrument that they show.
pub struct Sounder {
    pub(super) tap_s: f64,
    /// The taps of the measured record.
    record_taps: usize,
    /// The taps of a simulated one, which need not hold the noise that follows the channel.
    pub(super) simulated_taps: usize,
    /// The taps after the first path that statistics look at.
    pub(super) span: usize,
    spectrum: Spectrum,
    /// Energy over the noise of a tap, ascending.
    snrs: Vec<f64>,
    pub(super) measured: Vec<Profile>,
}

impl Sounder {
    /// From unwindowed responses with all their taps, of which `signal` holds the channel.
    ///
    /// # Errors
    /// Fails for under 32 taps or under four responses, a range beyond the taps, or a response of zeros.
    pub fn new(cir: &ImpulseResponses, signal: Range<usize>) -> Result<Self, Error> {
        let record_taps = check::at_least("taps", cir.responses().points(), FEWEST_TAPS.max(signal.end))?;
        check::at_least("responses", cir.responses().count(), FEWEST_RESPONSES)?;
        let sweeps = cir.clone().starting_at(0.0)?.to_sweeps()?;
        let transform = HannTransform::new(record_taps)?;
        let measured = profiles(cir, sweeps.responses(), &transform, signal.start);
        if let Some(index) = measured.iter().position(|one| one.power.iter().all(|&power| power == 0.0)) {
            return Err(Error::Unsuitable(format!("response {index} is all zero: leave it out")));
        }
        let snr = |profile: &Profile| {
            let snr = profile.power.iter().sum::<f64>() / profile.noise_power - record_taps as f64;
            snr.clamp(LOWEST_SNR, HIGHEST_SNR)
        };
        let mut snrs = Vec::from_iter(measured.iter().map(snr));
        snrs.sort_by(f64::total_cmp);
        let span = span(&measured, signal.len()).clamp(SHORTEST_SPAN, record_taps - LEAD_TAPS - GUARD_TAPS);
        let tone_noise = mean(measured.iter().map(|profile| profile.noise_power)) / transform.noise_gain;
        Ok(Self {
            tap_s: cir.delay_s().step(),
            record_taps,
            simulated_taps: quick_length(span + 2 * LEAD_TAPS).min(record_taps),
            span,
            spectrum: Spectrum::of(sweeps.responses(), tone_noise),
            snrs,
            measured,
        })
    }

    /// Unwindowed sweeps of `count` channels as this sounder would record them, each from a little before
    /// its first ray. `draw` gives the rays of each, in order of delay; `seed` is for the noise. The
    /// frequencies are counted from the centre of the band.
    ///
    /// # Errors
    /// Fails for no channels.
    pub fn record(
        &self,
        count: usize,
        draw: impl Fn(usize) -> Vec<Ray> + Sync,
        seed: u64,
    ) -> Result<Sweeps, Error> {
        let receiver = Receiver::new(self.record_taps, self.tap_s, &self.spectrum, &self.snrs)?;
        let draw = |index: usize, rays: &mut Vec<Ray>| {
            *rays = draw(index);
            1.0
        };
        let values = receiver.sweeps(&Channels { seed, first: 0, count, draw: Box::new(draw) })?;
        Sweeps::new(receiver.tones_hz.to_vec(), Responses::new(values, self.record_taps)?)
    }

    /// What `summarise` makes of the tap powers of such channels, under a Hann window and at any level. It may
    /// spoil them. They err by 55 dB under a ray, and take a fraction of the time of [`Sounder::record`].
    ///
    /// # Errors
    /// Fails if no window fits the record.
    #[doc(hidden)]
    pub fn summarise_powers<T: Send>(
        &self,
        count: usize,
        draw: impl Fn(usize) -> Vec<Ray> + Sync,
        seed: u64,
        summarise: impl Fn(&mut [f64]) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let receiver = TapReceiver::new(self.record_taps, self.tap_s, &self.spectrum, &self.snrs)?;
        Ok(receiver.profiles_of_rays(count, &draw, seed, |profile| summarise(&mut profile.power)))
    }

    /// The delay from one tap to the next.
    #[doc(hidden)]
    pub fn tap_s(&self) -> f64 {
        self.tap_s
    }

    /// The local maxima of each response above its noise, as unlabelled rays with real gains.
    pub fn peaks(&self) -> Vec<Vec<Ray>> {
        self.measured.iter().map(|profile| profile.peaks(self.span, self.tap_s)).collect()
    }

    /// The receiver of the default fit's simulations.
    pub(super) fn tap_receiver(&self) -> Result<TapReceiver<'_>, Error> {
        let has_aliases = self.simulated_taps == self.record_taps;
        let taps = if has_aliases { self.record_taps } else { self.span + 2 * LEAD_TAPS };
        let receiver = TapReceiver::new(taps, self.tap_s, &self.spectrum, &self.snrs)?;
        Ok(if has_aliases { receiver } else { receiver.without_aliases() })
    }

    /// The receiver of simulations of any model.
    pub(super) fn receiver(&self) -> Result<Receiver<'_>, Error> {
        let receiver = Receiver::new(self.simulated_taps, self.tap_s, &self.spectrum, &self.snrs)?;
        Ok(if self.simulated_taps < self.record_taps { receiver.without_aliases() } else { receiver })
    }
}

/// The profile of each response, from [`LEAD_TAPS`] before the tap `signal_start`.
fn profiles(
    cir: &ImpulseResponses,
    sweeps: &Responses,
    transform: &HannTransform,
    signal_start: usize,
) -> Vec<Profile> {
    let taps = sweeps.points();
    // Simulated first paths fall anywhere between two taps, so the measured ones are made to.
    let shifts = side_stream(0, 0, purpose::MEASURED_TIMING).random_iter().take(sweeps.count());
    let shifts: Vec<f64> = shifts.collect();
    let shifted_powers = |scratch: &mut Vec<Complex64>, (sweep, shift): (&[Complex64], &f64)| {
        let turned =
            sweep.iter().zip(0..).map(|(h, tone)| h * phasor(-shift * f64::from(tone) / taps as f64));
        transform.tap_powers(&mut Vec::from_iter(turned), scratch)
    };
    let rows = sweeps.as_slice().par_chunks_exact(taps).zip(&shifts);
    let powers: Vec<Vec<f64>> = rows.map_init(Vec::new, shifted_powers).collect();
    let noises = noise_powers(&powers);
    let profile = |((mut power, noise_power), shift): ((Vec<f64>, f64), f64)| {
        power.rotate_left((signal_start + taps - LEAD_TAPS) % taps);
        let first_tap = signal_start as f64 - LEAD_TAPS as f64 - shift;
        Profile { power, noise_power, start_s: cir.delay_s().start() + first_tap * cir.delay_s().step() }
    };
    powers.into_iter().zip(noises).zip(shifts).map(profile).collect()
}

/// The taps from the usual first path to the end of the signal, and some of the silence after it.
///
/// That silence tells against late clusters. A few responses need more of it, as their last echo comes early.
fn span(measured: &[Profile], signal_taps: usize) -> usize {
    let mut first_paths = Vec::from_iter(measured.iter().map(|profile| profile.first_path() as f64));
    first_paths.sort_by(f64::total_cmp);
    let silence = signal_taps / 2 + 6 * signal_taps / measured.len();
    (LEAD_TAPS + signal_taps + silence).saturating_sub(quantile(&first_paths, 0.5) as usize)
}

/// The least length from `needed` on that is a power of two, or three times one.
fn quick_length(needed: usize) -> usize {
    needed.next_power_of_two().min(3 * needed.div_ceil(3).next_power_of_two())
}
