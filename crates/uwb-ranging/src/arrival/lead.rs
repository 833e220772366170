//! The noise of a response that was cut out about its paths, and has none to show but ahead of them.

use super::Trace;
use crate::numeric::mean;

/// The lead ends where the response first comes within 20 dB of its strongest tap.
const ONSET: f64 = 0.01;
/// Blocks that are 6 dB over the lead hold the channel's tail, and not noise.
const QUIETER: f64 = 0.25;
/// Quiet blocks of this many independent samples are a floor, whatever lies ahead of the paths.
const ENOUGH_SAMPLES: f64 = 48.0;
/// The most that chance may make a lead of noise look so much quieter than the rest, however high the
/// false-alarm rate.
const CHANCE: f64 = 1e-3;

impl Trace<'_> {
    /// Takes the noise from the taps ahead of the first strong one, if the `quiet_taps` of the blocks were
    /// few and louder, and the response rises out of that lead beyond doubt.
    pub(super) fn with_noise_of_lead(self, quiet_taps: usize) -> Self {
        let (colour, false_alarm) = (self.detector.colour, self.detector.false_alarm);
        if colour.samples(quiet_taps) >= ENOUGH_SAMPLES {
            return self;
        }
        let top = self.power[self.strongest_tap];
        let onset = self.next_over(0..self.power.len(), ONSET * top).unwrap_or(0);
        let lead = &self.power[self.between(0.0, onset as f64 - 0.5 * self.cell() - 1.0)];
        let lead = &lead[lead.iter().take_while(|&&power| power == 0.0).count()..];
        let noise_power = mean(lead);
        let is_quieter = noise_power < QUIETER * self.noise_power;
        // Chernoff's bound on a mean of noise powers that falls so far under that of the other taps.
        let share = (noise_power / self.power_beside_strongest()).min(1.0);
        let chance = (share * (1.0 - share).exp()).powf(colour.samples(lead.len()));
        if !(is_quieter && chance < CHANCE.min(false_alarm)) {
            return self;
        }
        // Nothing in the lead reaches the onset's level, so that level raises no alarm there.
        let threshold = colour.threshold(false_alarm, lead.len() as f64, lead.len());
        let level = (threshold * noise_power).min(ONSET * top).sqrt();
        Self {
            noise_power,
            noise_levels: (level.min(self.noise_levels.0), level.min(self.noise_levels.1)),
            ..self
        }
    }

    /// The mean power of the taps, the main lobe of the strongest path counting as zeros.
    fn power_beside_strongest(&self) -> f64 {
        let (middle, reach) = (self.strongest_tap as f64, 2.0 * self.cell());
        let lobe = self.between(middle - reach, middle + reach);
        self.power[..lobe.start].iter().chain(&self.power[lobe.end..]).sum::<f64>() / self.power.len() as f64
    }
}
