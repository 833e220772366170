//! The pulse and the noise of complex taps, from their spectra.
//!
//! Paths of random phase add in power, so the mean spectrum has the pulse's shape. A family of shapes is
//! fitted to it by Whittle's likelihood, which the ripple of a static channel disturbs little.

use std::f64::consts::{PI, TAU};

use uwb_core::Complex64;
use uwb_core::fft::Planner;

use super::{FilteredNoise, Fit, Known, Specimen, Survey, Values, best_width};
use crate::Shape;
use crate::filter::Filter;
use crate::noise::{Colour, Crossings};
use crate::numeric::{largest, mean, midpoints};

/// The stretch about the strongest path that gives the spectrum, in widths of its peak.
const STRETCH_WIDTHS: f64 = 96.0;
/// The noise's correlation is followed for this many widths of the peak.
const NOISE_LAG_WIDTHS: f64 = 8.0;
/// A response counts if its stretch holds this many standard deviations more energy than noise would.
const CLEAR_DEVIATIONS: f64 = 5.0;
/// Skirts more than 25 dB down are not fitted: leakage and aliases decide them.
const SKIRT_LEVEL: f64 = 3e-3;
/// Nor are this many tones to either side of half the sample rate. The two ends of a full band meet
/// there out of phase, and the window turns that into a notch.
const NYQUIST_TONES: usize = 1;
/// A shape has to gain this much log-likelihood for each tone to replace a simpler one.
const LEAST_GAIN: f64 = 1e-4;

/// The mean power of the stretches at `k / length` cycles a tap, and the part of it that is noise.
struct Spectrum {
    total: Vec<f64>,
    noise: Vec<f64>,
}

pub(super) fn pulse(survey: &Survey, known: Known) -> Option<Fit> {
    let spectrum = Spectrum::of(survey)?;
    let may_be_off = !known.is_centred && survey.values == Values::Complex;
    let gap_centre = spectrum.centre().filter(|_| may_be_off);
    let centre = gap_centre.unwrap_or(0.0);
    let roll_offs = || (1..=10).map(|tenths| f64::from(tenths) / 10.0);
    let family = [Shape::Ideal, Shape::Gaussian]
        .into_iter()
        .chain(roll_offs().map(|roll_off| Shape::RaisedCosine { roll_off }))
        .chain(roll_offs().map(|roll_off| Shape::RootRaisedCosine { roll_off }));
    let fitted = |shape: Shape| {
        // A band of fewer tones than this cannot be told from a spur.
        let narrowest = 8.0 / spectrum.total.len() as f64;
        let widths = known.width.map_or((narrowest, 1.0), |width| (width, width));
        let (width, loss) = best_width(widths, |width| spectrum.loss(Fit { shape, width, centre }));
        (Fit { shape, width, centre }, loss)
    };
    let (fit, _) = match known.shape {
        Some(shape) => fitted(shape),
        None => {
            family.map(fitted).reduce(|best, next| if next.1 < best.1 - LEAST_GAIN { next } else { best })?
        }
    };
    let is_turned = may_be_off && gap_centre.is_none() && starts_at_zero(survey, fit);
    Some(if is_turned { Fit { centre: 0.5, ..fit } } else { fit })
}

pub(super) fn noise(survey: &Survey, fit: Fit, filter: &Filter) -> FilteredNoise {
    const NODES: usize = 128;
    let density = noise_density(survey);
    // The filter passes nothing beyond its band, nor much in the skirts of the pulse.
    let reach = (0.6 / filter.cell).min(0.5);
    let tones: Vec<(f64, f64, f64)> = midpoints(-reach, reach, NODES)
        .map(|f| (f, density(fit.centre + f), filter.gain(f).powi(2)))
        .collect();
    let integral = |term: &dyn Fn(f64, f64, f64) -> f64| {
        tones.iter().map(|&(f, density, gain)| term(f, density, gain)).sum::<f64>() * 2.0 * reach
            / NODES as f64
    };
    let power = integral(&|_, density, gain| density * gain);
    let middle = integral(&|f, density, gain| f * density * gain) / power;
    let variance = integral(&|f, density, gain| (f - middle).powi(2) * density * gain) / power;
    let rms_bandwidth = variance.sqrt();
    let colour = Colour {
        samples_per_tap: power * power / integral(&|_, density, gain| (density * gain).powi(2)),
        crossings: match survey.values {
            Values::Real => Crossings::Real { rms_bandwidth },
            _ => Crossings::Continuous { rms_bandwidth },
        },
    };
    FilteredNoise { colour, gain: integral(&|_, _, gain| gain) }
}

/// The noise's spectrum with a mean of 1, by Blackman and Tukey's method; white if it cannot be told.
fn noise_density(survey: &Survey) -> impl Fn(f64) -> f64 {
    /// The lag window can make the estimate negative where there is next to no noise.
    const LEAST: f64 = 1e-3;
    let lags = (NOISE_LAG_WIDTHS * survey.peak_width) as usize;
    let correlation = survey.noise_correlation(lags, |tap| tap).unwrap_or_default();
    move |frequency| {
        let term = |(lag, value): (usize, &Complex64)| {
            let window = 1.0 + (PI * lag as f64 / (lags + 1) as f64).cos();
            window * (value * Complex64::cis(-TAU * frequency * lag as f64)).re
        };
        (1.0 + correlation.iter().enumerate().skip(1).map(term).sum::<f64>()).max(LEAST)
    }
}

impl Spectrum {
    fn of(survey: &Survey) -> Option<Self> {
        let length = ((STRETCH_WIDTHS * survey.peak_width) as usize).next_power_of_two();
        let fft = Planner::new().forward(length);
        let mut total = vec![0.0; length];
        let (mut noise_energy, mut count) = (0.0, 0.0);
        for specimen in &survey.specimens {
            let Some((mut stretch, noise_share)) = stretch(specimen, length, survey.peak_width) else {
                continue;
            };
            fft.process(&mut stretch);
            total.iter_mut().zip(&stretch).for_each(|(sum, tone)| *sum += tone.norm_sqr());
            noise_energy += noise_share;
            count += 1.0;
        }
        let density = noise_density(survey);
        (count > 0.0).then(|| Self {
            total: total.iter().map(|sum| sum / count).collect(),
            noise: (0..length).map(|k| noise_energy / count * density(k as f64 / length as f64)).collect(),
        })
    }

    fn signal(&self) -> impl Iterator<Item = f64> {
        self.total.iter().zip(&self.noise).map(|(total, noise)| total - noise)
    }

    /// Whittle's negative log-likelihood for each tone, with the level set by the energy.
    fn loss(&self, fit: Fit) -> f64 {
        let length = self.total.len();
        let tones = (0..length).filter(|k| k.abs_diff(length / 2) > NYQUIST_TONES).map(|k| {
            let offset = (k as f64 / length as f64 - fit.centre + 0.5).rem_euclid(1.0) - 0.5;
            (fit.shape.spectrum(offset / fit.width).powi(2), self.total[k], self.noise[k])
        });
        let tones = Vec::from_iter(tones);
        let signal = || tones.iter().map(|(_, total, noise)| total - noise);
        let energy: f64 = signal().sum();
        let level = energy / tones.iter().map(|(shape, ..)| shape).sum::<f64>();
        let skirt = SKIRT_LEVEL * signal().map(|power| power * power).sum::<f64>() / energy;
        let terms = tones.iter().map(|(shape, total, noise)| {
            let expected = level * shape + noise + skirt;
            (total + skirt) / expected + expected.ln()
        });
        terms.sum::<f64>() / tones.len() as f64
    }

    /// The middle of the band, if the band leaves a gap and lies plainly off the carrier.
    fn centre(&self) -> Option<f64> {
        /// A tone is in the band if it is within 20 dB of the strongest, and over the noise.
        const OCCUPIED_LEVEL: f64 = 0.01;
        /// The mean phasor of a band that fills 80% of the sample rate.
        const LEAST_RESULTANT: f64 = 0.23;
        /// An offset of less than this share of the band may be the channel's doing, and does no harm.
        const LEAST_OFFSET: f64 = 0.1;
        /// Tones are averaged in this many groups, so that chance does not put one in the band.
        const GROUPS: usize = 64;
        let size = self.total.len() / GROUPS;
        let signal: Vec<f64> = Vec::from_iter(self.signal()).chunks(size).map(mean).collect();
        let least = OCCUPIED_LEVEL * largest(&signal);
        let occupied = signal.iter().zip(self.noise.chunks(size).map(mean)).enumerate();
        let phasors: Vec<Complex64> = occupied
            .filter(|&(_, (&signal, noise))| signal > least.max(noise))
            .map(|(group, _)| Complex64::cis(TAU * (group as f64 + 0.5 - 0.5 / size as f64) / GROUPS as f64))
            .collect();
        let resultant = phasors.iter().sum::<Complex64>() / phasors.len() as f64;
        let centre = resultant.arg() / TAU;
        let width = phasors.len() as f64 / GROUPS as f64;
        // Against the band that the resultant implies, a few scattered tones do not count as one.
        let is_one_band = resultant.norm() > LEAST_RESULTANT.max(0.8 * (PI * width).sin() / (PI * width));
        (is_one_band && centre.abs() > LEAST_OFFSET * width).then_some(centre)
    }
}

/// The taps about the strongest under a Hann window, scaled to a signal energy of 1, and the energy of
/// their noise; `None` unless they stand clear of it.
fn stretch(specimen: &Specimen, length: usize, peak_width: f64) -> Option<(Vec<Complex64>, f64)> {
    let mut taps = vec![Complex64::ZERO; length];
    let (mut squares, mut fourth_powers) = (0.0, 0.0);
    for tap in specimen.around(specimen.strongest as f64, 0.5 * length as f64 - 1.0) {
        let weight = (PI * (tap as f64 - specimen.strongest as f64) / length as f64).cos().powi(2);
        taps[tap % length] = specimen.taps[tap] * weight;
        squares += weight.powi(2);
        fourth_powers += weight.powi(4);
    }
    let noise = specimen.noise_power * squares;
    let signal = taps.iter().map(Complex64::norm_sqr).sum::<f64>() - noise;
    // The strongest of N noise taps alone brings ln N.
    let chance = CLEAR_DEVIATIONS * (peak_width * fourth_powers).sqrt()
        + peak_width * (specimen.taps.len() as f64).ln();
    (signal > chance * specimen.noise_power)
        .then(|| (taps.iter().map(|tap| tap / signal.sqrt()).collect(), noise / signal))
}

/// Whether a band that fills the sample rate runs from 0 up, as a bare inverse DFT leaves it.
///
/// About 0, the two taps beside a path have one sign and its sidelobes alternate. From 0 up, it is the
/// other way round. The first shows at a low SNR, and the second also where paths lie near a tap.
fn starts_at_zero(survey: &Survey, fit: Fit) -> bool {
    /// A band is full if it is within 6 dB of its top this near half the sample rate.
    const FULL: (f64, f64) = (0.45, 0.5);
    /// Sidelobes are read from this many taps ahead of the strongest, up to its main lobe.
    const AHEAD_TAPS: usize = 12;
    /// In standard errors, and as a correlation.
    const EVIDENT: (f64, f64) = (3.0, 0.2);
    let is_evident = |products: Vec<Complex64>| {
        let cosines = Vec::from_iter(products.iter().map(|product| product.arg().cos()));
        mean(&cosines) > EVIDENT.1.max(EVIDENT.0 * (0.5 / cosines.len() as f64).sqrt())
    };
    let beside = survey.specimens.iter().filter_map(|specimen| {
        let near = specimen.around(specimen.strongest as f64, 1.0).filter(|&tap| tap != specimen.strongest);
        let neighbour = near.max_by(|&a, &b| specimen.power[a].total_cmp(&specimen.power[b]))?;
        Some(-specimen.taps[neighbour] * specimen.taps[specimen.strongest].conj())
    });
    let ahead = survey.specimens.iter().flat_map(|specimen| {
        let taps = &specimen.taps[specimen.strongest.saturating_sub(AHEAD_TAPS)..specimen.strongest];
        taps.windows(2).map(|pair| pair[1] * pair[0].conj())
    });
    let nonzero = |product: &Complex64| *product != Complex64::ZERO;
    fit.shape.spectrum(FULL.0 / fit.width) > FULL.1
        && (is_evident(beside.filter(nonzero).collect()) || is_evident(ahead.filter(nonzero).collect()))
}
