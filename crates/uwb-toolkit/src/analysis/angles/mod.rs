//! Directions of arrival, from responses along a straight rail or a linear array.

mod aperture;
mod spectrum;
mod spread;

use std::borrow::Cow;

use serde::Serialize;
use uwb_core::{Ensemble, Error, Note, Progress, Quantity, SPEED_OF_LIGHT_M_PER_S, Sweeps, Window, check};
use uwb_sounding::{Alignment, Noise, prepare};

use super::Options;
use crate::Measurement;
use aperture::Aperture;
use spectrum::{ANGLES, Spectrum, angle_rad};

/// Fewer tones leave no delays to read the noise from.
const MIN_TONES: usize = 8;
/// The delay-angle spectrum is given at every second angle, and in at most this many bins of delay.
const MAX_DELAY_BINS: usize = 256;
/// It reaches this many taps beyond those that count.
const MARGIN_TAPS: usize = 8;
/// Half a wavelength is usually rounded, as 1.5 cm is at 10 GHz.
const SPACING_TOLERANCE: f64 = 1.01;
/// A wider beam, 30°, parts the half plane into a handful of directions at most.
const WIDEST_USEFUL_BEAM_RAD: f64 = std::f64::consts::FRAC_PI_6;
/// From a source nearer than this many lengths of the array, its direction varies along it by over 4° rms.
const NEAR_LENGTHS: f64 = 2.0;

/// Where the power comes from. Angles are from broadside, and a path at a positive one arrives earlier at
/// later positions. A straight rail cannot tell its two sides apart, nor azimuth from elevation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Angles {
    /// Every half degree, from −π/2 to π/2.
    pub angle_rad: Vec<f64>,
    /// The angular power spectrum: the beam's output over all delays, net of noise. A lone path of
    /// amplitude a peaks at a².
    pub power: Vec<f64>,
    /// The power-weighted mean angle.
    pub mean_angle_rad: f64,
    /// The rms deviation from it, with the beam's own width and sidelobes taken out.
    pub rms_angular_spread_rad: f64,
    /// The half-power width of the broadside beam. It widens as `1/cos θ`.
    pub beamwidth_rad: f64,
    /// The median step between positions.
    pub spacing_m: f64,
    /// The frequency at which that is half a wavelength.
    pub unaliased_up_to_hz: f64,
    /// The rails whose spectra were averaged.
    pub rails: usize,
    /// Up to 20 peaks of the delay-angle spectrum, strongest first, down to 20 dB under the first.
    pub peaks: Vec<Arrival>,
    /// The spectrum against delay too.
    pub delay_angle: DelayAngle,
}

/// A peak of the delay-angle spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Arrival {
    /// From broadside.
    pub angle_rad: f64,
    /// At the middle of the rail, or of the part of a long one that sees it.
    pub delay_s: f64,
    /// Its squared amplitude.
    pub power: f64,
}

/// The delay-angle spectrum, noise included, over the delays that hold paths.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DelayAngle {
    /// The middle of each bin of one or more taps.
    pub delay_s: Vec<f64>,
    /// Every degree.
    pub angle_rad: Vec<f64>,
    /// A row for each angle, with the power in each bin.
    pub power: Vec<Vec<f64>>,
}

/// The section with its notes.
pub(super) struct Outcome {
    pub(super) angles: Angles,
    pub(super) step: Note,
    pub(super) warnings: Vec<Note>,
}

/// Takes the responses as they were recorded: aligning or scaling them would lose the directions.
pub(super) fn analyze(
    measurement: &Measurement,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Outcome, Error> {
    let responses = measurement.ensemble.responses().count();
    let positions_m = options.positions.on_rail_m(&measurement.labels, responses)?;
    let (sweeps, origin_s) = coherent_sweeps(measurement)?;
    let tones_hz = sweeps.grid_hz()?;
    let aperture = Aperture::new(&positions_m, tones_hz.last())?;
    let window = options.preparation.window.unwrap_or(Window::Hann);
    let weights = window.weights(tones_hz.points())?;
    let spectrum = Spectrum::new(&sweeps, positions_m.len(), &aperture, &weights, origin_s, progress)?;

    let mut tone_powers = sweeps.responses().mean_power();
    tone_powers.iter_mut().zip(&weights).for_each(|(power, weight)| *power *= weight * weight);
    let pattern = aperture.pattern(tones_hz, &tone_powers);
    let rails = responses / positions_m.len();
    // Every other subarray shares no position, and a taper leaves half of the elements' independent beams.
    let looks = (rails * aperture.subarrays.len().div_ceil(2)) as f64;
    let beams = pattern.beamwidth_rad().recip().clamp(1.0, 0.5 * aperture.subarrays[0].len() as f64);
    let removes_noise = options.preparation.noise == Noise::Remove;
    let noise_power = if removes_noise { spectrum.noise_power(looks) } else { 0.0 };
    let (from_s, until_s) = options.preparation.gate_s.unwrap_or((f64::MIN, f64::MAX));
    let counted = Vec::from_iter((0..tones_hz.points()).filter(|&tap| {
        (from_s..=until_s).contains(&spectrum.delay_s.at(tap))
            && spectrum.holds_signal(tap, noise_power, looks, beams)
    }));
    let net = |row: &[f64]| counted.iter().map(|&tap| row[tap] - noise_power).sum::<f64>().max(0.0);
    let power = Vec::from_iter(spectrum.rows().map(net));
    if !power.iter().any(|power| power.is_normal()) {
        return Err(Error::Unsuitable("no path stands above the noise in any direction".to_owned()));
    }

    let (mean_angle_rad, rms_angular_spread_rad) = spread::mean_and_spread_rad(&power, &pattern);
    let angles = Angles {
        angle_rad: (0..ANGLES).map(angle_rad).collect(),
        power,
        mean_angle_rad,
        rms_angular_spread_rad,
        beamwidth_rad: pattern.beamwidth_rad(),
        spacing_m: aperture.spacing_m,
        unaliased_up_to_hz: 0.5 * SPEED_OF_LIGHT_M_PER_S / aperture.spacing_m,
        rails,
        peaks: spectrum.peaks(&counted, noise_power),
        delay_angle: DelayAngle::of(&spectrum, &counted),
    };
    let warnings = angles.warnings(tones_hz.last(), aperture.length_m);
    let step = step(&aperture, rails, window, removes_noise);
    Ok(Outcome { angles, step, warnings })
}

/// The sweeps at their true frequencies, and the delay at which the record starts.
fn coherent_sweeps(measurement: &Measurement) -> Result<(Cow<'_, Sweeps>, f64), Error> {
    let unsuitable = |cause: &str| Err(Error::Unsuitable(cause.to_owned()));
    if !measurement.frames.is_empty() {
        return unsuitable("a chip's frames share no clock or phase, so they show no direction");
    }
    let (sweeps, origin_s) = match &measurement.ensemble {
        Ensemble::Sweeps(sweeps) if !sweeps.has_phase() => return Err(Error::NoPhase),
        Ensemble::Sweeps(sweeps) => (Cow::Borrowed(sweeps), 0.0),
        taps => {
            let mut as_recorded = uwb_sounding::Options::default();
            as_recorded.alignment = Alignment::None;
            let prepared = prepare(taps.clone(), &[], &as_recorded)?;
            (Cow::Owned(prepared.occupied_sweeps()?), prepared.whole().delay_s().start())
        }
    };
    check::at_least("tones", sweeps.responses().points(), MIN_TONES)?;
    let tones_hz = sweeps.grid_hz()?;
    // Real samples may reach down to 0 Hz. Baseband taps lie on both sides of it.
    if tones_hz.start() < -0.1 * tones_hz.last() {
        return unsuitable(
            "a direction needs the wavelength: give sweeps, or taps with their carrier frequency",
        );
    }
    Ok((sweeps, origin_s))
}

fn step(aperture: &Aperture, rails: usize, window: Window, removes_noise: bool) -> Note {
    let averaged = match rails * aperture.subarrays.len() {
        1 => String::new(),
        count => format!(" The spectra of {count} such subarrays were averaged."),
    };
    let noise = if removes_noise { " Only delays above the noise count, less the noise." } else { "" };
    let message = format!(
        "Formed beams from the responses as recorded, by true time delays, with a Hamming taper over {} positions \
         ({}) and a {window} window over the tones.{averaged}{noise}",
        aperture.subarrays[0].len(),
        Quantity(aperture.length_m, "m")
    );
    Note::new("beamforming", message)
}

impl Angles {
    fn warnings(&self, highest_hz: f64, length_m: f64) -> Vec<Note> {
        let mut warnings = Vec::new();
        if highest_hz > SPACING_TOLERANCE * self.unaliased_up_to_hz {
            let message = format!(
                "The positions are {} apart, which is over half a wavelength above {}. The angles alias there: each \
                 path also shows in false directions. Space them {} apart, or keep the band under that frequency.",
                Quantity(self.spacing_m, "m"),
                Quantity(self.unaliased_up_to_hz, "Hz"),
                Quantity(0.5 * SPEED_OF_LIGHT_M_PER_S / highest_hz, "m")
            );
            warnings.push(Note::new("spatial_aliasing", message));
        }
        if self.beamwidth_rad > WIDEST_USEFUL_BEAM_RAD {
            let message = format!(
                "The beam is {:.0}° wide, so the angles and their spread are rough. Use a longer rail.",
                self.beamwidth_rad.to_degrees()
            );
            warnings.push(Note::new("wide_beam", message));
        }
        let strongest_m = self.peaks.first().map(|peak| peak.delay_s * SPEED_OF_LIGHT_M_PER_S);
        if let Some(path_m) = strongest_m.filter(|&path_m| path_m < NEAR_LENGTHS * length_m) {
            let message = format!(
                "If delay 0 is at the antennas, the strongest path is only {:.3} long. Its direction then changes \
                 along the {:.3} that form a beam, which adds to the angular spread. Use a shorter part of the rail.",
                Quantity(path_m, "m"),
                Quantity(length_m, "m")
            );
            warnings.push(Note::new("near_field", message));
        }
        warnings
    }
}

impl DelayAngle {
    /// `counted` is ascending, and not empty.
    fn of(spectrum: &Spectrum, counted: &[usize]) -> Self {
        let first = counted[0].saturating_sub(MARGIN_TAPS);
        let end = spectrum.delay_s.points().min(counted[counted.len() - 1] + 1 + MARGIN_TAPS);
        let width = (end - first).div_ceil(MAX_DELAY_BINS);
        let middle_s = 0.5 * (width - 1) as f64 * spectrum.delay_s.step();
        let binned = |row: &[f64]| row[first..end].chunks(width).map(|taps| taps.iter().sum()).collect();
        Self {
            delay_s: (first..end).step_by(width).map(|tap| spectrum.delay_s.at(tap) + middle_s).collect(),
            angle_rad: (0..ANGLES).step_by(2).map(angle_rad).collect(),
            power: spectrum.rows().step_by(2).map(binned).collect(),
        }
    }
}
