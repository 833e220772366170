//! Responses together with their axis.

use std::ops::Range;

use crate::grid::ensure_increasing;
use crate::{Complex64, Error, Grid, Quantity, Responses, check};

/// Transfer functions on one increasing frequency axis, which need not be even.
#[derive(Clone, Debug, PartialEq)]
pub struct Sweeps {
    frequency_hz: Vec<f64>,
    responses: Responses,
    has_phase: bool,
}

impl Sweeps {
    /// Complex sweeps.
    ///
    /// # Errors
    /// Fails unless there is one finite, increasing frequency for each point.
    pub fn new(frequency_hz: Vec<f64>, responses: Responses) -> Result<Self, Error> {
        check::length("frequencies", frequency_hz.len(), responses.points())?;
        ensure_increasing(&frequency_hz)?;
        Ok(Self { frequency_hz, responses, has_phase: true })
    }

    /// Keeps the magnitudes and marks the phase as unknown, as a scalar analyser leaves it.
    pub fn without_phase(mut self) -> Self {
        self.responses.as_mut_slice().iter_mut().for_each(|h| *h = Complex64::from(h.norm()));
        Self { has_phase: false, ..self }
    }

    /// Whether the phase was measured.
    pub fn has_phase(&self) -> bool {
        self.has_phase
    }

    /// The frequency of each tone.
    pub fn frequency_hz(&self) -> &[f64] {
        &self.frequency_hz
    }

    /// The frequency axis as an even grid.
    ///
    /// # Errors
    /// As [`Grid::from_values`].
    pub fn grid_hz(&self) -> Result<Grid, Error> {
        Grid::from_values(&self.frequency_hz, "Hz")
    }

    /// The values.
    pub fn responses(&self) -> &Responses {
        &self.responses
    }

    /// The values, response after response, for change in place. Keep them finite.
    pub fn values_mut(&mut self) -> &mut [Complex64] {
        self.responses.as_mut_slice()
    }

    /// Gives up the frequencies and the values, without a copy.
    pub fn into_parts(self) -> (Vec<f64>, Responses) {
        (self.frequency_hz, self.responses)
    }

    /// The tones from `low_hz` to `high_hz`, both included.
    ///
    /// # Errors
    /// Fails if no tone lies there.
    pub fn sub_band(&self, low_hz: f64, high_hz: f64) -> Result<Self, Error> {
        // An edge typed as 3.1GHz must catch a tone that was computed as 3099999999.9999995.
        let slack_hz =
            1e-12 * check::finite("low_hz", low_hz)?.abs().max(check::finite("high_hz", high_hz)?.abs());
        let first = self.frequency_hz.partition_point(|&f| f < low_hz - slack_hz);
        let end = self.frequency_hz.partition_point(|&f| f <= high_hz + slack_hz);
        if first >= end {
            return Err(Error::Unsuitable(format!(
                "no tone lies from {} to {}: the sweeps have {}",
                Quantity(low_hz, "Hz"),
                Quantity(high_hz, "Hz"),
                describe_axis("tones", &self.frequency_hz, "Hz")
            )));
        }
        Ok(Self {
            frequency_hz: self.frequency_hz[first..end].to_vec(),
            responses: self.responses.select_points(first..end)?,
            has_phase: self.has_phase,
        })
    }
}

/// Impulse responses on one even delay axis: complex baseband, or real passband samples.
#[derive(Clone, Debug, PartialEq)]
pub struct ImpulseResponses {
    delay_s: Grid,
    centre_hz: Option<f64>,
    responses: Responses,
}

impl ImpulseResponses {
    /// Taps with their delays and, if it is known, the carrier that they are the baseband of.
    ///
    /// # Errors
    /// Fails unless there is one delay for each point and the carrier is finite.
    pub fn new(delay_s: Grid, centre_hz: Option<f64>, responses: Responses) -> Result<Self, Error> {
        check::length("delays", delay_s.points(), responses.points())?;
        centre_hz.map(|centre_hz| check::finite("centre_hz", centre_hz)).transpose()?;
        Ok(Self { delay_s, centre_hz, responses })
    }

    /// The delay of each tap.
    pub fn delay_s(&self) -> Grid {
        self.delay_s
    }

    /// The carrier, if known.
    pub fn centre_hz(&self) -> Option<f64> {
        self.centre_hz
    }

    /// The values.
    pub fn responses(&self) -> &Responses {
        &self.responses
    }

    /// The values, response after response, for change in place. Keep them finite.
    pub fn values_mut(&mut self) -> &mut [Complex64] {
        self.responses.as_mut_slice()
    }

    /// Gives up the delays, the carrier and the values, without a copy.
    pub fn into_parts(self) -> (Grid, Option<f64>, Responses) {
        (self.delay_s, self.centre_hz, self.responses)
    }

    /// The same taps with the first at `start_s`: a change of the origin of delay.
    ///
    /// # Errors
    /// Fails unless `start_s` is finite.
    pub fn starting_at(self, start_s: f64) -> Result<Self, Error> {
        Ok(Self { delay_s: Grid::new(start_s, self.delay_s.step(), self.delay_s.points())?, ..self })
    }

    /// The taps in `range`, at the delays that they had.
    ///
    /// # Errors
    /// Fails if the range is empty or passes the last tap.
    pub fn taps(&self, range: Range<usize>) -> Result<Self, Error> {
        let responses = self.responses.select_points(range.clone())?;
        Ok(Self { delay_s: self.delay_s.slice(range)?, centre_hz: self.centre_hz, responses })
    }
}

/// A set of responses in either domain.
#[derive(Clone, Debug, PartialEq)]
pub enum Ensemble {
    /// In frequency.
    Sweeps(Sweeps),
    /// In delay.
    ImpulseResponses(ImpulseResponses),
}

impl Ensemble {
    /// The values.
    pub fn responses(&self) -> &Responses {
        match self {
            Self::Sweeps(sweeps) => &sweeps.responses,
            Self::ImpulseResponses(cir) => &cir.responses,
        }
    }

    /// Gives up the axis, in hertz for sweeps and in seconds for impulse responses, and the values,
    /// which are not copied.
    pub fn into_parts(self) -> (Vec<f64>, Responses) {
        match self {
            Self::Sweeps(sweeps) => sweeps.into_parts(),
            Self::ImpulseResponses(cir) => (cir.delay_s.to_vec(), cir.responses),
        }
    }

    /// The responses with the given indices, in that order; an index may repeat.
    ///
    /// # Errors
    /// Fails for no index, or one past the last response.
    pub fn select(&self, indices: &[usize]) -> Result<Self, Error> {
        let responses = self.responses().select_rows(indices)?;
        Ok(match self {
            Self::Sweeps(sweeps) => {
                Sweeps { frequency_hz: sweeps.frequency_hz.clone(), responses, ..*sweeps }.into()
            }
            Self::ImpulseResponses(cir) => ImpulseResponses { responses, ..*cir }.into(),
        })
    }

    /// Makes room for this many more values, if there is any, so that [`Ensemble::append`] need not move them.
    #[doc(hidden)]
    pub fn reserve(&mut self, values: usize) {
        match self {
            Self::Sweeps(sweeps) => sweeps.responses.reserve(values),
            Self::ImpulseResponses(cir) => cir.responses.reserve(values),
        }
    }

    /// Adds the responses of `other` after these.
    ///
    /// # Errors
    /// [`Error::GridMismatch`] unless both are of one kind and their axes agree to 1% of a step.
    pub fn append(&mut self, other: &Self) -> Result<(), Error> {
        match (&mut *self, other) {
            (Self::Sweeps(own), Self::Sweeps(new))
                if own.has_phase == new.has_phase && same_axis(&own.frequency_hz, &new.frequency_hz) =>
            {
                own.responses.append(&new.responses);
            }
            (Self::ImpulseResponses(own), Self::ImpulseResponses(new))
                if same_carrier(own.centre_hz, new.centre_hz)
                    && same_axis(&own.delay_s.to_vec(), &new.delay_s.to_vec()) =>
            {
                own.responses.append(&new.responses);
            }
            _ => {
                let (expected, mut found) = (self.describe_axis(), other.describe_axis());
                if found == expected {
                    found.push_str(", spaced otherwise,");
                }
                return Err(Error::GridMismatch { expected, found });
            }
        }
        Ok(())
    }

    /// The axis in words, such as "1001 tones from 55 GHz to 65 GHz".
    pub fn describe_axis(&self) -> String {
        match self {
            Self::Sweeps(sweeps) => {
                let points = if sweeps.has_phase { "tones" } else { "magnitude-only tones" };
                describe_axis(points, &sweeps.frequency_hz, "Hz")
            }
            Self::ImpulseResponses(cir) => {
                let carrier = cir.centre_hz.map(|hz| format!(" about {:.6}", Quantity(hz, "Hz")));
                describe_axis("taps", &cir.delay_s.to_vec(), "s") + &carrier.unwrap_or_default()
            }
        }
    }
}

impl From<Sweeps> for Ensemble {
    fn from(sweeps: Sweeps) -> Self {
        Self::Sweeps(sweeps)
    }
}

impl From<ImpulseResponses> for Ensemble {
    fn from(cir: ImpulseResponses) -> Self {
        Self::ImpulseResponses(cir)
    }
}

fn describe_axis(points: &str, axis: &[f64], unit: &str) -> String {
    let (first, last) = (Quantity(axis[0], unit), Quantity(axis[axis.len() - 1], unit));
    format!("{} {points} from {first:.6} to {last:.6}", axis.len())
}

fn same_axis(own: &[f64], other: &[f64]) -> bool {
    if own == other {
        return true;
    }
    let finest_step = own.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min);
    let tolerance = finest_step.map_or(1e-9 * own[0].abs(), |step| 0.01 * step);
    own.len() == other.len() && own.iter().zip(other).all(|(a, b)| (a - b).abs() <= tolerance)
}

fn same_carrier(own_hz: Option<f64>, other_hz: Option<f64>) -> bool {
    match (own_hz, other_hz) {
        (Some(own), Some(other)) => same_axis(&[own], &[other]),
        (own, other) => own == other,
    }
}
