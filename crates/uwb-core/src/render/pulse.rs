//! Pulse shapes, by their spectra.

use std::f64::consts::{FRAC_PI_2, LN_10, PI};
use std::str::FromStr;

use super::phasor;
use crate::{Complex64, Error, Grid, check};

/// The most samples in a pulse of the user's.
const MAX_SAMPLES: usize = 1 << 14;
/// In widths from the centre, where the Gaussian spectrum has fallen to 1e-11.
const GAUSSIAN_EDGE: f64 = 2.35;
/// That of the reference pulse of IEEE 802.15.4.
const USUAL_ROLL_OFF: f64 = 0.5;

/// What one path looks like in the taps. The built-in shapes have a peak of 1 at the path's delay,
/// and take their width B from the band.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Pulse {
    /// `sinc(Bt)`: flat over the band and nothing outside it.
    #[default]
    Ideal,
    /// Half power at the band's edges, and nothing beyond `(1 + roll_off) · B`.
    RootRaisedCosine {
        /// From 0, which is the ideal pulse, to 1.
        roll_off: f64,
    },
    /// 10 dB down at the band's edges.
    Gaussian,
    /// Samples, used unscaled and interpolated by sinc functions: the complex envelope for baseband
    /// taps, and the real pulse itself for passband ones.
    Samples {
        /// The time of each sample, counted from the path's delay.
        time_s: Grid,
        /// Up to 16,384 values.
        values: Vec<Complex64>,
    },
}

impl Pulse {
    /// The sample rate, over B, at which aliases of the pulse are 40 dB down or gone.
    pub fn oversampling(&self) -> f64 {
        match self {
            Self::Ideal | Self::Samples { .. } => 1.0,
            Self::RootRaisedCosine { roll_off } => 1.0 + roll_off,
            Self::Gaussian => 2.0,
        }
    }

    /// How long before and after its delay a path has to be sampled to keep 98.7% of its energy or more.
    pub fn reach_s(&self, width_hz: f64) -> f64 {
        match self {
            Self::Ideal | Self::RootRaisedCosine { .. } => 16.0 / width_hz,
            Self::Gaussian => 4.0 / width_hz,
            Self::Samples { time_s, .. } => time_s.start().abs().max(time_s.last().abs()),
        }
    }

    /// Checks the roll-off or the samples.
    ///
    /// # Errors
    /// Fails for a roll-off out of range, and for samples that are too many, all zero or not finite.
    pub fn validate(&self) -> Result<(), Error> {
        match self {
            Self::Ideal | Self::Gaussian => {}
            Self::RootRaisedCosine { roll_off } => drop(check::fraction("the roll-off", *roll_off)?),
            Self::Samples { time_s, values } => {
                check::length("samples of the pulse", values.len(), time_s.points())?;
                check::at_most("samples of the pulse", values.len() as f64, MAX_SAMPLES)?;
                check::positive("the energy of the pulse", values.iter().map(Complex64::norm_sqr).sum())?;
            }
        }
        Ok(())
    }

    /// The offsets from the centre at which the spectrum has a corner and at which it ends.
    pub(super) fn corner_and_edge_hz(&self, width_hz: f64) -> (f64, f64) {
        match self {
            Self::Ideal => (0.0, 0.5 * width_hz),
            Self::RootRaisedCosine { roll_off } => {
                (0.5 * (1.0 - roll_off) * width_hz, 0.5 * (1.0 + roll_off) * width_hz)
            }
            Self::Gaussian => (0.0, GAUSSIAN_EDGE * width_hz),
            Self::Samples { time_s, .. } => (0.0, 0.5 / time_s.step()),
        }
    }

    /// The Fourier transform, at an offset within the edge.
    pub(super) fn spectrum(&self, width_hz: f64, offset_hz: f64) -> Complex64 {
        let widths = offset_hz.abs() / width_hz;
        match self {
            Self::Ideal => (1.0 / width_hz).into(),
            Self::RootRaisedCosine { roll_off } => {
                let slope = (widths - 0.5 * (1.0 - roll_off)).min(*roll_off);
                let height = if slope > 0.0 { (FRAC_PI_2 * slope / roll_off).cos() } else { 1.0 };
                (height / (width_hz * (1.0 - roll_off + 4.0 * roll_off / PI))).into()
            }
            Self::Gaussian => {
                ((-2.0 * LN_10 * widths * widths).exp() * (2.0 * LN_10 / PI).sqrt() / width_hz).into()
            }
            Self::Samples { time_s, values } => {
                let turn = phasor(-offset_hz * time_s.step());
                let sum = values.iter().rev().fold(Complex64::ZERO, |sum, value| sum * turn + value);
                sum * phasor(-offset_hz * time_s.start()) * time_s.step()
            }
        }
    }
}

/// Reads `ideal`, `gaussian`, `rrc:ROLL_OFF`, or `rrc` for a roll-off of 0.5.
impl FromStr for Pulse {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let roll_off = text.strip_prefix("rrc:").and_then(|number| number.parse().ok());
        match (text, roll_off) {
            ("ideal", _) => Ok(Self::Ideal),
            ("gaussian", _) => Ok(Self::Gaussian),
            ("rrc", _) => Ok(Self::RootRaisedCosine { roll_off: USUAL_ROLL_OFF }),
            (_, Some(roll_off @ 0.0..=1.0)) => Ok(Self::RootRaisedCosine { roll_off }),
            _ => Err(Error::Unsuitable(format!(
                "{text:?} is no pulse: the shapes are ideal, gaussian, rrc and rrc:ROLL_OFF, from 0 to 1"
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_are_read_by_name() {
        assert_eq!("gaussian".parse(), Ok(Pulse::Gaussian));
        assert_eq!("rrc".parse(), Ok(Pulse::RootRaisedCosine { roll_off: 0.5 }));
        assert_eq!("rrc:0.25".parse(), Ok(Pulse::RootRaisedCosine { roll_off: 0.25 }));
        assert!(["rrc:1.5", "rrc:nan", "rrc:", "sinc"].iter().all(|text| text.parse::<Pulse>().is_err()));
    }
}
