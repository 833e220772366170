//! What a measurement adds to its channel.

use serde::Serialize;
use uwb_core::{Note, Quantity};

use super::{FixedPath, LevelSpread};
use crate::numeric::{db, peak, variance};
use crate::prepare::{Clipping, Prepared};

/// The conditions of a measurement, as its responses show them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Conditions {
    /// The peak of the mean profile over the noise, if there is a floor.
    pub peak_to_noise_db: Option<f64>,
    /// `None` for magnitudes.
    pub occupied_band: Option<OccupiedBand>,
    /// `None` for magnitudes, and for under 32 tones.
    pub spectrum: Option<MeanSpectrum>,
    /// `None` where a level cannot be told from a fade, as in a single path.
    pub levels: Option<LevelSpread>,
    /// `None` unless they differ.
    pub time_origins: Option<TimeOrigins>,
    /// The share of the energy that leaks before delay 0.
    pub leakage_share: f64,
    /// `None` unless samples are cut off.
    pub clipping: Option<Clipping>,
    /// Paths that stand out and hardly fade, strongest first.
    pub fixed_paths: Vec<FixedPath>,
}

/// The tones that the signal fills. With no known carrier they lie about 0 Hz.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OccupiedBand {
    /// The lowest.
    pub low_hz: f64,
    /// The highest.
    pub high_hz: f64,
    /// Their share of the band that was sampled.
    pub share: f64,
}

/// Mean powers over blocks of tones, against the strongest block's signal.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeanSpectrum {
    /// The middle of each block.
    pub frequency_hz: Vec<f64>,
    /// Net of noise.
    pub signal_db: Vec<f64>,
    /// Empty if too few taps hold noise alone.
    pub noise_db: Vec<f64>,
}

/// When the responses arrive.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TimeOrigins {
    /// The standard deviation of `late_s`.
    pub deviation_s: f64,
    /// How much later than the median response each one comes.
    pub late_s: Vec<f64>,
}

impl Conditions {
    /// All but the levels and the fixed paths.
    pub(super) fn of(prepared: &Prepared) -> Self {
        let delay_s = prepared.whole().delay_s();
        let hertz = |harmonic: f64| prepared.whole().centre_hz().unwrap_or(0.0) + harmonic / delay_s.extent();
        let band = prepared.pulse.occupied;
        let spectrum = prepared.spectrum.as_ref().map(|spectrum| {
            let width = spectrum.band.count as f64 / spectrum.signal.len() as f64;
            let middle_hz =
                |block: usize| hertz(spectrum.band.first as f64 + (block as f64 + 0.5) * width - 0.5);
            let strongest = peak(&spectrum.signal).1;
            let in_db = |powers: &[f64]| Vec::from_iter(powers.iter().map(|power| db(power / strongest)));
            let has_noise = spectrum.noise.iter().all(|&power| power > 0.0);
            MeanSpectrum {
                frequency_hz: (0..spectrum.signal.len()).map(middle_hz).collect(),
                signal_db: in_db(&spectrum.signal),
                noise_db: if has_noise { in_db(&spectrum.noise) } else { Vec::new() },
            }
        });
        let time_origins = prepared.origins.as_ref().map(|origins| {
            let late_s = Vec::from_iter(origins.late_taps.iter().map(|taps| taps * delay_s.step()));
            TimeOrigins { deviation_s: variance(&late_s).sqrt(), late_s }
        });
        Self {
            peak_to_noise_db: prepared.noise_power().map(|noise| db(peak(prepared.profile()).1 / noise)),
            occupied_band: prepared.has_phase().then(|| OccupiedBand {
                low_hz: hertz(band.first as f64),
                high_hz: hertz(band.first as f64 + band.count as f64 - 1.0),
                share: band.oversampling().recip(),
            }),
            spectrum,
            levels: None,
            time_origins,
            leakage_share: prepared.leakage_share(),
            clipping: prepared.clipping,
            fixed_paths: Vec::new(),
        }
    }

    pub(super) fn steps(&self) -> impl Iterator<Item = Note> + use<> {
        let origins = self.time_origins.as_ref().map(|origins| {
            let message = format!(
                "The responses arrive at different times, with a deviation of {:.3}. They were moved to one origin for every \
                 figure but the mean profile, the first paths and Doppler.",
                Quantity(origins.deviation_s, "s")
            );
            Note::new("time_origins", message)
        });
        let band = self.occupied_band.filter(|band| band.share < 1.0).map(|band| {
            let message = format!(
                "The signal occupies {} to {}. Eigenvalues, capacity and entropy are those of that band alone.",
                Quantity(band.low_hz, "Hz"),
                Quantity(band.high_hz, "Hz")
            );
            Note::new("occupied_band", message)
        });
        origins.into_iter().chain(band)
    }
}
