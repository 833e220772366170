//! Small-scale fading, apart from what the measurement adds to it.
//!
//! A campaign adds noise, a spectrum, levels, time origins and repeats. Left in, each of them
//! passes for a property of the channel: a heavier law, correlated taps, or saturation.

mod conditions;
mod dependence;
mod dispersion;
mod flatten;
mod law;
mod levels;
mod magnitudes;
mod steadiness;
mod tap_line;

use std::borrow::Cow;

use uwb_core::{Error, ImpulseResponses, Note, Progress, Silent, memory, quantile};

pub use conditions::{Conditions, MeanSpectrum, OccupiedBand, TimeOrigins};
pub use flatten::Flattened;
pub use levels::LevelSpread;
pub use magnitudes::level_magnitudes;
pub use steadiness::FixedPath;

use crate::Independence;
use crate::numeric::{from_db, median, set_in, sorted};
use crate::prepare::{Levels, Normalisation, Prepared};
use dependence::Dependence;
use law::own_taps;

/// Fewer independent responses than this give no law and no covariance.
const FEWEST_INDEPENDENT: usize = 8;

/// The independent responses of an ensemble, at one level and one time origin.
#[derive(Clone, Debug)]
pub struct SmallScale<'a> {
    prepared: Cow<'a, Prepared>,
    responses: Vec<usize>,
    independence: Option<Independence>,
    conditions: Option<Conditions>,
    is_decidable: bool,
    /// The same responses at the rate of their own taps, where the law is judged on those.
    native: Option<Prepared>,
    /// On the whole delay axis of the taps that the law is judged on.
    is_judged: Vec<bool>,
    /// On that of `prepared`: past the onset, with neither leakage nor a fixed path.
    is_diffuse: Vec<bool>,
    steps: Vec<Note>,
    warnings: Vec<Note>,
}

impl<'a> SmallScale<'a> {
    /// Learns the conditions of the measurement, and takes them out. Raw data stay as they are.
    ///
    /// # Errors
    /// Fails if scaling takes a value out of the range of `f64`, or if memory is short.
    pub fn of(measured: &'a Prepared) -> Result<Self, Error> {
        Self::with_progress(measured, &Silent)
    }

    /// The same, with a listener that can cancel it.
    ///
    /// # Errors
    /// As [`SmallScale::of`], and if `progress` cancels.
    pub fn with_progress(measured: &'a Prepared, progress: &dyn Progress) -> Result<Self, Error> {
        let base = measured.at_one_origin();
        base.ensure_room_for_taps()?;
        let count = base.whole().responses().count();
        let mut view = Self {
            prepared: Cow::Borrowed(base),
            responses: (0..count).collect(),
            independence: Independence::of(base.taps().responses()),
            conditions: None,
            is_decidable: true,
            native: None,
            is_judged: base.signal_mask().to_vec(),
            is_diffuse: base.signal_mask().to_vec(),
            steps: Vec::new(),
            warnings: Vec::new(),
        };
        if !measured.options.is_raw() {
            view.survey(measured, base, progress)?;
        }
        view.warnings.splice(0..0, view.independence.iter().flat_map(Independence::warnings));
        Ok(view)
    }

    /// The responses that fading and correlation are judged on.
    pub fn prepared(&self) -> &Prepared {
        &self.prepared
    }

    /// Their indices among those that were measured.
    pub fn responses(&self) -> &[usize] {
        &self.responses
    }

    /// How alike the measured responses are; `None` for a single one.
    pub fn independence(&self) -> Option<Independence> {
        self.independence
    }

    /// What the measurement adds; `None` for raw data.
    pub fn conditions(&self) -> Option<&Conditions> {
        self.conditions.as_ref()
    }

    /// Whether there are enough different channels to say how they fade.
    pub fn is_decidable(&self) -> bool {
        self.is_decidable
    }

    /// The unwindowed kept taps over the occupied band, at that band's own rate.
    ///
    /// # Errors
    /// Fails for magnitudes.
    pub fn taps_in_band(&self) -> Result<Cow<'_, ImpulseResponses>, Error> {
        let prepared = &self.prepared;
        prepared.ensure_phase()?;
        if !prepared.is_band_partly_empty() {
            prepared.ensure_room_for_taps()?;
            return Ok(prepared.unwindowed_taps());
        }
        memory::ensure_values("cutting to the occupied band", prepared.whole().responses().as_slice().len())?;
        let whole = prepared.whole().clone().starting_at(0.0)?;
        let cir =
            prepared.pulse.occupied.sweeps_of(&whole)?.to_impulse_responses(uwb_core::Window::Rectangular)?;
        let cells = |tap: usize| tap as f64 / prepared.pulse.resolution();
        let kept = cells(prepared.kept().start) as usize
            ..(cells(prepared.kept().end).ceil() as usize).min(cir.delay_s().points());
        Ok(Cow::Owned(cir.starting_at(prepared.whole().delay_s().start())?.taps(kept)?))
    }

    /// What was done beyond the steps of the [`Prepared`] data, in order.
    pub fn steps(&self) -> &[Note] {
        &self.steps
    }

    /// What a reader of fading statistics has to be told.
    pub fn warnings(&self) -> &[Note] {
        &self.warnings
    }

    fn survey(&mut self, measured: &Prepared, base: &Prepared, progress: &dyn Progress) -> Result<(), Error> {
        let mut conditions = Conditions::of(measured);
        self.steps.extend(conditions.steps());
        let count = self.responses.len();
        let own = Vec::from_iter(set_in(&own_taps(base)));
        let noise = Vec::from_iter((0..count).map(|index| base.noise_of(index)));
        let taps = base.windowed().responses();
        let is_resolved = base.profile_summary().is_some_and(|summary| summary.is_resolved);

        let dependence = Dependence::of(base, &own, &noise, progress)?;
        // A single path has no parts whose agreement could tell a level from a fade.
        let levels = LevelSpread::of(taps, &own, &noise, base.stride(), &dependence).filter(|_| is_resolved);
        let gains = levels.as_ref().map_or_else(|| vec![1.0; count], |levels| levels.gains.clone());
        progress.check()?;
        let (similarity, is_static) = steadiness::of_link(base, &own, &noise, &gains);
        if let Some(independence) = &mut self.independence {
            independence.surveyed(similarity, is_static, dependence.separate.len(), dependence.effective);
        }
        self.is_decidable = !is_static && dependence.separate.len() >= FEWEST_INDEPENDENT;
        if self.is_decidable && dependence.separate.len() < count {
            let message = format!(
                "Judged fading and correlation on {} of the {count} responses: the others repeat one of them, or lie too close to it.",
                dependence.separate.len()
            );
            self.steps.push(Note::new("independent_responses", message));
            self.responses = dependence.separate;
        }

        let options = &measured.options;
        let removes = options.levels == Levels::Remove && options.normalisation == Normalisation::None;
        conditions.levels = levels.map(|levels| LevelSpread { removed: levels.differ && removes, ..levels });
        let mut factors = vec![1.0; count];
        if let Some(levels) = &conditions.levels {
            self.warnings.extend(levels.warning());
            self.steps.extend(levels.step());
            if levels.removed {
                factors = gains.iter().map(|gain| gain.sqrt().recip()).collect();
                self.leave_out_weak(
                    base,
                    &own,
                    &Vec::from_iter(noise.iter().zip(&gains).map(|(noise, gain)| noise / gain)),
                );
            }
        }
        let factors = Vec::from_iter(self.responses.iter().map(|&index| factors[index]));
        if self.responses.len() < count || factors.iter().any(|&factor| factor != 1.0) {
            self.prepared = Cow::Owned(base.select(&self.responses, &factors)?);
        }
        if self.is_decidable {
            conditions.fixed_paths = steadiness::fixed_paths(&self.prepared);
        }
        progress.check()?;
        self.choose_taps(measured, &factors, &conditions.fixed_paths)?;
        self.conditions = Some(conditions);
        Ok(())
    }

    /// Raising a very weak response to the common level would bury every tap in its noise.
    fn leave_out_weak(&mut self, base: &Prepared, own: &[usize], noise: &[f64]) {
        /// Against the median response's noise, and against a strong tap's power.
        const NOISIER_DB: f64 = 8.0;
        const HARMLESS_DB: f64 = -25.0;
        let strong = quantile(&sorted(own.iter().map(|&tap| base.profile()[tap])), 0.75);
        let most = (median(noise.iter().copied()) * from_db(NOISIER_DB)).max(strong * from_db(HARMLESS_DB));
        let kept = Vec::from_iter(self.responses.iter().copied().filter(|&index| noise[index] <= most));
        if kept.len() < self.responses.len() && kept.len() >= FEWEST_INDEPENDENT {
            let message = format!(
                "Left the {} weakest responses out of fading and correlation: at the common level they are mostly noise.",
                self.responses.len() - kept.len()
            );
            self.steps.push(Note::new("weak_responses", message));
            self.responses = kept;
        }
    }
}
