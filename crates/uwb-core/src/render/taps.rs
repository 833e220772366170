//! Rays or sweeps to band-limited taps.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use multiversion::multiversion;

use crate::fft::{Fft, Planner};

use super::gridding::{BEFORE, LEFT_OUT, WIDTH, kernel_spectrum, smooth_length, spread};
use super::{Band, Pulse, SweepRenderer, phasor, quadrature};
use crate::{Complex64, Error, Grid, MAX_POINTS, Ray, check};

/// The most taps in a rendered response.
const MAX_TAPS: usize = 1 << 20;

/// The kind of samples that a receiver takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Signal {
    /// Complex, about the centre of the band: `Σ gain · exp(−j2πf_c τ) · p(t − τ)`.
    #[default]
    Baseband,
    /// Real, with the carrier: `Re Σ gain · p(t − τ) · exp(j2πf_c (t − τ))`.
    Passband,
}

/// How a channel is sampled in delay.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// The delay of each tap; at most 2²⁰ of them.
    pub delay_s: Grid,
    /// The carrier and the width of the pulse.
    pub band: Band,
    /// The shape of a path.
    pub pulse: Pulse,
    /// Baseband unless changed.
    pub signal: Signal,
    /// κ, 0 unless changed: amplitudes go as `(f / reference_hz)^−κ` within the band, and keep
    /// the value of its edge outside.
    pub frequency_exponent: f64,
    /// Where that factor is 1: the centre of the band unless changed.
    pub reference_hz: f64,
}

impl Sampling {
    /// Complex baseband taps of a channel whose paths do not depend on frequency.
    pub fn new(delay_s: Grid, band: Band, pulse: Pulse) -> Self {
        let reference_hz = band.centre_hz();
        Self { delay_s, band, pulse, signal: Signal::Baseband, frequency_exponent: 0.0, reference_hz }
    }

    /// The frequencies that the pulse reaches, which may be more than the band.
    ///
    /// # Errors
    /// As [`Band::new`].
    pub fn support(&self) -> Result<Band, Error> {
        let (_, edge_hz) = self.pulse.corner_and_edge_hz(self.band.width_hz());
        if self.is_radio_pulse() {
            Band::new(0.0, edge_hz)
        } else {
            Band::about(self.band.centre_hz(), 2.0 * edge_hz)
        }
    }

    /// Whether the pulse is given with its carrier.
    fn is_radio_pulse(&self) -> bool {
        self.signal == Signal::Passband && matches!(self.pulse, Pulse::Samples { .. })
    }

    fn validate(&self) -> Result<(), Error> {
        self.pulse.validate()?;
        check::at_most("taps", self.delay_s.points() as f64, MAX_TAPS)?;
        if check::finite("frequency_exponent", self.frequency_exponent)? != 0.0 {
            check::positive("reference_hz", self.reference_hz)?;
            check::positive(
                "the lower edge of the band, for a gain that depends on frequency,",
                self.band.low_hz(),
            )?;
        }
        if self.signal == Signal::Passband {
            check::non_negative("the lower edge of a passband", self.band.low_hz())?;
        }
        match &self.pulse {
            Pulse::Samples { values, .. } if self.is_radio_pulse() && values.iter().any(|v| v.im != 0.0) => {
                Err(Error::Unsuitable("passband taps need a real pulse, but this one is complex".into()))
            }
            _ => Ok(()),
        }
    }

    /// The spectrum of the complex pulse at a radio frequency within the support.
    fn spectrum(&self, hz: f64) -> Complex64 {
        let (band, width_hz) = (self.band, self.band.width_hz());
        let tilt =
            (hz.clamp(band.low_hz(), band.high_hz()) / self.reference_hz).powf(-self.frequency_exponent);
        if self.is_radio_pulse() {
            self.pulse.spectrum(width_hz, hz) * (2.0 * tilt)
        } else {
            self.pulse.spectrum(width_hz, hz - band.centre_hz()) * tilt
        }
    }

    /// The ends of the pieces on which [`Sampling::spectrum`] is smooth, ascending.
    fn corners_hz(&self, support: Band) -> Vec<f64> {
        let (corner_hz, _) = self.pulse.corner_and_edge_hz(self.band.width_hz());
        let centre_hz = self.band.centre_hz();
        let inner = [centre_hz - corner_hz, centre_hz + corner_hz, self.band.low_hz(), self.band.high_hz()];
        let mut corners_hz = vec![support.low_hz(), support.high_hz()];
        corners_hz.extend(inner.map(|hz| hz.clamp(support.low_hz(), support.high_hz())));
        corners_hz.sort_by(f64::total_cmp);
        corners_hz
    }
}

/// A plan for the taps of a [`Sampling`]. Clone it for each thread.
///
/// The pulse is neither cut short nor wrapped round: each tap is the sum that [`Signal`] gives.
#[derive(Clone)]
pub struct TapRenderer {
    sampling: Sampling,
    support: Band,
    cells_per_tap: usize,
    /// The transform of the filter that turns the spreading kernel into the pulse.
    filter: Arc<[Complex64]>,
    /// The carrier at each tap; none in baseband.
    carrier: Arc<[Complex64]>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    cells: Vec<Complex64>,
    scratch: Vec<Complex64>,
    /// The tones of a sweep.
    terms: Vec<Ray>,
    from_tones: Option<SweepRenderer>,
}

impl TapRenderer {
    /// Plans for these taps.
    ///
    /// # Errors
    /// Fails for a pulse or an exponent out of range, and for too many taps or so wide a pulse
    /// spectrum that over [`MAX_POINTS`] values would be needed.
    pub fn new(sampling: &Sampling) -> Result<Self, Error> {
        sampling.validate()?;
        let (support, delay_s) = (sampling.support()?, sampling.delay_s);
        let per_tap = (2.0 * support.width_hz() * delay_s.step() - 1e-9).ceil().max(1.0);
        let lags = 2.0 * (per_tap * delay_s.points() as f64 + WIDTH as f64);
        let lags = check::at_most("samples to resolve the pulse over the taps", lags, MAX_POINTS)?;
        let cells_per_tap = per_tap as usize;
        let folded = smooth_length(lags.div_ceil(cells_per_tap));
        let mut planner = Planner::new();
        let (forward, inverse) = (planner.forward(folded * cells_per_tap), planner.inverse(folded));
        let mut filter = pulse_over_kernel(sampling, support, delay_s.step() / per_tap, forward.len())?;
        forward.process(&mut filter);
        let carrier = match sampling.signal {
            Signal::Baseband => Arc::default(),
            Signal::Passband => delay_s.iter().map(|s| phasor(support.centre_hz() * s)).collect(),
        };
        let scratch = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        Ok(Self {
            sampling: sampling.clone(),
            support,
            cells_per_tap,
            cells: vec![Complex64::ZERO; filter.len()],
            filter: filter.into(),
            carrier,
            forward,
            inverse,
            scratch: vec![Complex64::ZERO; scratch],
            terms: Vec::new(),
            from_tones: None,
        })
    }

    /// What was planned for.
    pub fn sampling(&self) -> &Sampling {
        &self.sampling
    }

    /// Whether a ray at this delay is rendered: it has to lie within half a step of the taps.
    pub fn includes(&self, delay_s: f64) -> bool {
        window_s(self.sampling.delay_s).contains(&delay_s)
    }

    /// Overwrites `taps` with the response of the rays that it [includes](TapRenderer::includes).
    ///
    /// # Errors
    /// Fails unless `taps` has a value for each delay.
    pub fn render(&mut self, rays: &[Ray], taps: &mut [Complex64]) -> Result<(), Error> {
        self.render_analytic(rays, taps)?;
        self.keep_real_in_passband(taps);
        Ok(())
    }

    /// Overwrites `taps` with the response of a channel known on `tones_hz` alone, which repeats
    /// every `1/Δf`. The pulse is scaled as for rays, so the tones should cover its support.
    ///
    /// # Errors
    /// Fails unless `sweep` has a value for each tone and `taps` one for each delay.
    pub fn render_sweep(
        &mut self,
        tones_hz: Grid,
        sweep: &[Complex64],
        taps: &mut [Complex64],
    ) -> Result<(), Error> {
        check::length("tones", sweep.len(), tones_hz.points())?;
        let step_hz = tones_hz.step();
        // Time and frequency change places: each tone is a term of a sum over the grid of delays.
        self.terms.clear();
        for (hz, value) in tones_hz.iter().zip(sweep) {
            // A tone stands for the step about it, of which the support may hold only a part.
            let inside_hz = (hz + 0.5 * step_hz).min(self.support.high_hz())
                - (hz - 0.5 * step_hz).max(self.support.low_hz());
            if inside_hz > 0.0 {
                let gain = value * self.sampling.spectrum(hz) * inside_hz;
                self.terms.push(Ray::new(self.support.centre_hz() - hz, gain, 0));
            }
        }
        let delay_s = self.sampling.delay_s;
        self.from_tones.get_or_insert_with(|| SweepRenderer::new(delay_s)).render(&self.terms, taps)?;
        self.add_carrier(taps);
        self.keep_real_in_passband(taps);
        Ok(())
    }

    /// As `render`, but passband taps keep their imaginary part, which a Doppler shift needs.
    pub(super) fn render_analytic(&mut self, rays: &[Ray], taps: &mut [Complex64]) -> Result<(), Error> {
        let delay_s = self.sampling.delay_s;
        check::length("taps", taps.len(), delay_s.points())?;
        let (first_s, last_s) = window_s(delay_s).into_inner();
        let cells_per_s = self.cells_per_tap as f64 / delay_s.step();
        let position =
            move |s: f64| if (s >= first_s) & (s <= last_s) { (s - first_s) * cells_per_s } else { LEFT_OUT };
        self.cells.fill(Complex64::ZERO);
        spread(rays, self.support.centre_hz(), position, &mut self.cells);

        self.forward.process_with_scratch(&mut self.cells, &mut self.scratch);
        let folded = filter_and_fold(&mut self.cells, &self.filter, self.inverse.len());
        self.inverse.process_with_scratch(folded, &mut self.scratch);
        taps.copy_from_slice(&folded[..taps.len()]);
        self.add_carrier(taps);
        Ok(())
    }

    fn add_carrier(&self, taps: &mut [Complex64]) {
        taps.iter_mut().zip(self.carrier.iter()).for_each(|(tap, turn)| *tap *= turn);
    }

    fn keep_real_in_passband(&self, taps: &mut [Complex64]) {
        if self.sampling.signal == Signal::Passband {
            taps.iter_mut().for_each(|tap| tap.im = 0.0);
        }
    }
}

impl fmt::Debug for TapRenderer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TapRenderer").field("sampling", &self.sampling).finish_non_exhaustive()
    }
}

/// Filters a spectrum, and adds up its aliases in the first `length` bins, which keeps one cell for each tap.
#[multiversion(targets("x86_64+avx2"))]
fn filter_and_fold<'a>(
    bins: &'a mut [Complex64],
    filter: &[Complex64],
    length: usize,
) -> &'a mut [Complex64] {
    let (folded, aliases) = bins.split_at_mut(length);
    folded.iter_mut().zip(filter).for_each(|(bin, weight)| *bin *= weight);
    for (alias, weights) in aliases.chunks_exact(length).zip(filter[length..].chunks_exact(length)) {
        for ((bin, value), weight) in folded.iter_mut().zip(alias).zip(weights) {
            *bin += value * weight;
        }
    }
    folded
}

/// The delays that are rendered. Positions on the fine grid count from the first.
fn window_s(delay_s: Grid) -> RangeInclusive<f64> {
    delay_s.start() - 0.5 * delay_s.step()..=delay_s.last() + 0.5 * delay_s.step()
}

/// The pulse deconvolved by the kernel, at each lag from a cell to a tap, in the order of a DFT.
fn pulse_over_kernel(
    sampling: &Sampling,
    support: Band,
    cell_s: f64,
    length: usize,
) -> Result<Vec<Complex64>, Error> {
    let first_tap_s = 0.5 * sampling.delay_s.step() + BEFORE as f64 * cell_s;
    let lags_s = Grid::new(first_tap_s - (length / 2) as f64 * cell_s, cell_s, length)?;
    let reach_s = first_tap_s + 0.5 * lags_s.extent() + sampling.pulse.reach_s(sampling.band.width_hz());
    let term = |(hz, weight_hz): (f64, f64)| {
        let offset_hz = hz - support.centre_hz();
        let scale = weight_hz / (kernel_spectrum(offset_hz * cell_s) * length as f64);
        Ray::new(-offset_hz, sampling.spectrum(hz) * scale, 0)
    };
    let terms: Vec<Ray> =
        quadrature::nodes(&sampling.corners_hz(support), reach_s)?.into_iter().map(term).collect();
    let mut filter = vec![Complex64::ZERO; length];
    SweepRenderer::new(lags_s).render(&terms, &mut filter)?;
    filter.rotate_left(length / 2);
    Ok(filter)
}
