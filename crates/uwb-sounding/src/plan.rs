//! An intended campaign against the IEEE 802.15.4a measurement procedure (2004).

use serde::Serialize;
use uwb_core::{Error, Grid, Quantity, SPEED_OF_LIGHT_M_PER_S, check};

use crate::RECOMMENDED_RESPONSES;

/// A campaign with a network analyser. What is left as `None` is not checked.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    tones_hz: Grid,
    /// Antenna positions in one small-scale area.
    pub positions: Option<usize>,
    /// The distance between neighbouring positions.
    pub spacing_m: Option<f64>,
    /// The longest link.
    pub distance_m: Option<f64>,
    /// The last echo that matters, counted from the first path.
    pub excess_delay_s: Option<f64>,
    /// The analyser's IF bandwidth: a tone takes at least its inverse.
    pub if_bandwidth_hz: Option<f64>,
    /// How long the channel stays still.
    pub coherence_time_s: Option<f64>,
}

/// One requirement, and how the plan fares.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Requirement {
    /// `positions`, `spacing`, `delay_range` or `sweep_time`.
    pub code: &'static str,
    /// `None` if the plan does not say enough.
    pub met: Option<bool>,
    /// The requirement in words, with the remedy if it is not met.
    pub message: String,
}

/// What a plan would give.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Assessment {
    /// The tap spacing.
    pub delay_resolution_s: f64,
    /// `1/Δf`: later echoes alias.
    pub delay_range_s: f64,
    /// Half the longest wavelength: the least spacing for independent fading.
    pub least_spacing_for_fading_m: f64,
    /// Half the shortest wavelength: the most spacing for angular spectra.
    pub most_spacing_for_angles_m: f64,
    /// The least time that a sweep takes.
    pub sweep_time_s: Option<f64>,
    /// That of an area, without moving the antenna.
    pub area_time_s: Option<f64>,
    /// The checks.
    pub requirements: Vec<Requirement>,
}

impl Plan {
    /// A plan to sweep these tones.
    pub fn new(tones_hz: Grid) -> Self {
        Self {
            tones_hz,
            positions: None,
            spacing_m: None,
            distance_m: None,
            excess_delay_s: None,
            if_bandwidth_hz: None,
            coherence_time_s: None,
        }
    }

    /// With [`positions`](field@Self::positions) set.
    #[must_use]
    pub fn with_positions(self, positions: usize) -> Self {
        Self { positions: Some(positions), ..self }
    }

    /// With [`spacing_m`](field@Self::spacing_m) set.
    #[must_use]
    pub fn with_spacing_m(self, spacing_m: f64) -> Self {
        Self { spacing_m: Some(spacing_m), ..self }
    }

    /// With [`distance_m`](field@Self::distance_m) set.
    #[must_use]
    pub fn with_distance_m(self, distance_m: f64) -> Self {
        Self { distance_m: Some(distance_m), ..self }
    }

    /// With [`excess_delay_s`](field@Self::excess_delay_s) set.
    #[must_use]
    pub fn with_excess_delay_s(self, excess_delay_s: f64) -> Self {
        Self { excess_delay_s: Some(excess_delay_s), ..self }
    }

    /// With [`if_bandwidth_hz`](field@Self::if_bandwidth_hz) set.
    #[must_use]
    pub fn with_if_bandwidth_hz(self, if_bandwidth_hz: f64) -> Self {
        Self { if_bandwidth_hz: Some(if_bandwidth_hz), ..self }
    }

    /// With [`coherence_time_s`](field@Self::coherence_time_s) set.
    #[must_use]
    pub fn with_coherence_time_s(self, coherence_time_s: f64) -> Self {
        Self { coherence_time_s: Some(coherence_time_s), ..self }
    }

    /// Checks the plan.
    ///
    /// # Errors
    /// Fails for a frequency, length or time that is not positive.
    pub fn assess(&self) -> Result<Assessment, Error> {
        for (name, value) in [
            ("the lowest frequency", Some(self.tones_hz.start())),
            ("spacing_m", self.spacing_m),
            ("distance_m", self.distance_m),
            ("excess_delay_s", self.excess_delay_s),
            ("if_bandwidth_hz", self.if_bandwidth_hz),
            ("coherence_time_s", self.coherence_time_s),
        ] {
            value.map(|value| check::positive(name, value)).transpose()?;
        }
        let half_wavelength_m = |frequency_hz: f64| 0.5 * SPEED_OF_LIGHT_M_PER_S / frequency_hz;
        let (least_m, most_m) =
            (half_wavelength_m(self.tones_hz.start()), half_wavelength_m(self.tones_hz.last()));
        let sweep_time_s =
            self.if_bandwidth_hz.map(|bandwidth_hz| self.tones_hz.points() as f64 / bandwidth_hz);
        Ok(Assessment {
            delay_resolution_s: self.tones_hz.extent().recip(),
            delay_range_s: self.tones_hz.step().recip(),
            least_spacing_for_fading_m: least_m,
            most_spacing_for_angles_m: most_m,
            sweep_time_s,
            area_time_s: sweep_time_s
                .zip(self.positions)
                .map(|(time_s, positions)| time_s * positions as f64),
            requirements: vec![
                self.positions(),
                self.spacing(least_m, most_m),
                self.delay_range(),
                self.sweep_time(sweep_time_s),
            ],
        })
    }

    fn positions(&self) -> Requirement {
        Requirement {
            code: "positions",
            met: self.positions.map(|positions| positions >= RECOMMENDED_RESPONSES),
            message: format!("An area needs at least {RECOMMENDED_RESPONSES} positions."),
        }
    }

    fn spacing(&self, least_m: f64, most_m: f64) -> Requirement {
        let (least, most) = (Quantity(least_m, "m"), Quantity(most_m, "m"));
        Requirement {
            code: "spacing",
            met: self.spacing_m.map(|spacing_m| spacing_m >= least_m),
            message: format!(
                "Independent fading needs positions at least {least} apart. Angular spectra need them at most {most} apart, so \
                 one grid cannot serve both."
            ),
        }
    }

    fn delay_range(&self) -> Requirement {
        let range_s = self.tones_hz.step().recip();
        let last_s = self
            .excess_delay_s
            .map(|excess_s| excess_s + self.distance_m.unwrap_or(0.0) / SPEED_OF_LIGHT_M_PER_S);
        let needed = last_s.map_or_else(String::new, |last_s| {
            let points = (last_s * (self.tones_hz.last() - self.tones_hz.start())).ceil() + 1.0;
            format!(" The last one comes at {}, which takes at least {points} points.", Quantity(last_s, "s"))
        });
        let message = format!("Echoes alias after {}.{needed}", Quantity(range_s, "s"));
        Requirement { code: "delay_range", met: last_s.map(|last_s| last_s <= range_s), message }
    }

    fn sweep_time(&self, sweep_time_s: Option<f64>) -> Requirement {
        let takes = sweep_time_s
            .map_or_else(String::new, |time_s| format!(", which takes at least {}", Quantity(time_s, "s")));
        Requirement {
            code: "sweep_time",
            met: sweep_time_s.zip(self.coherence_time_s).map(|(sweep_s, still_s)| sweep_s <= still_s),
            message: format!(
                "The channel has to stay still during a sweep{takes}. A wider IF bandwidth is faster and noisier."
            ),
        }
    }
}
