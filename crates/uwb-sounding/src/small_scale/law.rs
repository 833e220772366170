//! The taps that show the channel's own amplitude law.

use std::ops::Range;

use rayon::prelude::*;
use uwb_core::{Error, Note};

use super::{FixedPath, SmallScale, steadiness};
use crate::numeric::{from_db, mean, peak, set_in, shares_of, sorted, spread_out, variance};
use crate::prepare::Prepared;

/// Noise is Rayleigh, and fills the fades of any other law. It hides the law of a tap that is under
/// the first of these levels above it; from the second on, even a fade of 10 dB stays clear.
const CLEAR_OF_NOISE_DB: f64 = 10.0;
pub(super) const WELL_CLEAR_DB: f64 = 20.0;
/// Noise that differs between responses makes a tap's tails heavier; its deviation may be this
/// share of the tap's power, which adds 2% to the amount of fading.
const NOISE_DEVIATION: f64 = 0.1;
/// The least number of resolution cells that a law is judged on, clear of the noise or not.
const FEWEST_CELLS: f64 = 4.0;

impl SmallScale<'_> {
    /// The taps that the amplitude law is judged on: those of [`SmallScale::prepared`], unless
    /// they are a tapped delay line that was oversampled or filtered. It is then restored, since a
    /// window would mix its taps.
    pub fn for_fading(&self) -> &Prepared {
        self.native.as_ref().unwrap_or(&self.prepared)
    }

    /// For each of their kept taps, whether it shows the channel's amplitude law: it is clear of
    /// the noise, and is no leakage, clipped tap or fixed path.
    pub fn is_judged(&self) -> &[bool] {
        &self.is_judged[self.for_fading().kept()]
    }

    /// The judged taps to one that says something new of the amplitude law: a lone path falls on
    /// several, and fades alike on all. It sums the squared correlations of their powers.
    pub fn taps_per_independent(&self) -> f64 {
        /// The taps that are asked, and the cells either side of each that they are compared with.
        const SAMPLE: usize = 32;
        const REACH_CELLS: f64 = 6.0;
        let responses = self.for_fading().windowed().responses();
        let reach = (REACH_CELLS * self.for_fading().pulse.resolution()) as usize;
        let judged = Vec::from_iter(set_in(&self.is_judged));
        let profile = self.for_fading().profile();
        let asked = Vec::from_iter(spread_out(judged.len(), SAMPLE).map(|place| judged[place]));
        let near = |own: usize| own.saturating_sub(reach)..profile.len().min(own + reach + 1);
        let scales = Vec::from_iter(profile.iter().map(|power| power.recip()));
        // For each asked tap and each near it, the sums of their product and of the latter's square.
        let products_of = |indices: Range<usize>| {
            let mut sums = Vec::from_iter(asked.iter().map(|&own| vec![[0.0; 2]; near(own).len()]));
            for row in indices.map(|index| responses.row(index)) {
                for (&own, sums) in asked.iter().zip(&mut sums) {
                    let own_excess = row[own].norm_sqr() * scales[own] - 1.0;
                    for ([product, square], (h, scale)) in
                        sums.iter_mut().zip(row[near(own)].iter().zip(&scales[near(own)]))
                    {
                        let excess = h.norm_sqr() * scale - 1.0;
                        *product += own_excess * excess;
                        *square += excess * excess;
                    }
                }
            }
            sums
        };
        let shares: Vec<_> = shares_of(responses.count()).into_par_iter().map(products_of).collect();
        let sums = asked.iter().enumerate().map(|(place, &own)| {
            let total = |tap: usize, kind: usize| {
                shares.iter().map(|share| share[place][tap - near(own).start][kind]).sum::<f64>()
            };
            let others = near(own).filter(|&tap| self.is_judged[tap]);
            others.map(|tap| total(tap, 0).powi(2) / total(tap, 1) / total(own, 1)).sum::<f64>()
        });
        mean(&Vec::from_iter(sums.filter(|sum| sum.is_finite()))).max(self.for_fading().correlation_length)
    }

    /// `factors` are those of the chosen responses, and `fixed_paths` those of the prepared taps.
    pub(super) fn choose_taps(
        &mut self,
        measured: &Prepared,
        factors: &[f64],
        fixed_paths: &[FixedPath],
    ) -> Result<(), Error> {
        /// The onset is shaped by the antennas, by the alignment and by any weak direct path.
        const ONSET_CELLS: f64 = 3.0;
        self.is_diffuse = without(own_taps(&self.prepared), fixed_paths);
        let onset =
            self.prepared.first_path_tap() + (ONSET_CELLS * self.prepared.pulse.resolution()) as usize;
        self.is_diffuse.iter_mut().take(onset).for_each(|is| *is = false);
        if let Some(native) = self.restored(measured)? {
            self.native = Some(native.at_one_origin().select(&self.responses, factors)?);
            let message = "Fitted the amplitude laws at the rate of the band, with its spectrum and dispersion divided out and no window: \
                there, no path leaks into other taps.";
            self.steps.push(Note::new("native_taps", message));
        }
        let prepared = self.for_fading();
        let profile = prepared.profile();
        let fewest = (FEWEST_CELLS * prepared.pulse.resolution()).ceil() as usize;
        let own = own_taps(prepared);
        let diffuse = match &self.native {
            Some(native) => without(own.clone(), &steadiness::fixed_paths(native)),
            None => without(own.clone(), fixed_paths),
        };
        // Where fixed paths are all there is, theirs is the law.
        let candidates = if set_in(&diffuse).count() >= fewest { diffuse } else { own };

        let noise_power = prepared.noise_power().unwrap_or(0.0);
        let noise = Vec::from_iter((0..self.responses.len()).map(|index| prepared.noise_of(index)));
        let clear = (noise_power * from_db(CLEAR_OF_NOISE_DB)).max(variance(&noise).sqrt() / NOISE_DEVIATION);
        let well_clear = clear.max(noise_power * from_db(WELL_CLEAR_DB));
        // The taps that are well clear, but at least the strongest quarter of the clear ones.
        let powers = sorted(set_in(&candidates).map(|tap| profile[tap]));
        let quarter = powers.iter().filter(|&&power| power >= clear).count() / 4;
        let least = powers
            .get(powers.len().saturating_sub(fewest.max(quarter)))
            .map_or(0.0, |power| power.min(well_clear));
        self.is_judged = candidates.iter().zip(profile).map(|(&is, &power)| is && power >= least).collect();
        if self.is_decidable && powers.last().is_some_and(|&strongest| strongest < clear) {
            let message = format!(
                "No fading tap stands {CLEAR_OF_NOISE_DB} dB clear of the noise, which is Rayleigh whatever the channel is: \
                 any other law is hidden."
            );
            self.warnings.push(Note::new("noisy_taps", message));
        }
        Ok(())
    }
}

fn without(mut taps: Vec<bool>, paths: &[FixedPath]) -> Vec<bool> {
    paths.iter().flat_map(|path| path.taps.clone()).for_each(|tap| taps[tap] = false);
    taps
}

/// The taps that hold signal of their own: from the first path on, not clipped, and not the
/// window's sidelobes of a stronger one. All taps with signal, if that leaves none.
pub(super) fn own_taps(prepared: &Prepared) -> Vec<bool> {
    /// Beyond this many cells a Hann window's sidelobes are under the dynamic range.
    const REACH_CELLS: f64 = 10.0;
    /// A tap is its own if it has this many times the power that leaks into it.
    const MARGIN: f64 = 4.0;
    let (profile, is_signal) = (prepared.profile(), prepared.signal_mask());
    let reach = (REACH_CELLS * prepared.pulse.sampled.oversampling()) as usize;
    let sidelobes = Vec::from_iter((0..=reach).map(|taps| MARGIN * prepared.pulse.sidelobe(taps)));
    let clipped =
        prepared.clipping.map_or(f64::INFINITY, |clipping| clipping.from_share_of_peak * peak(profile).1);
    let is_own = |tap: usize| {
        let mut near = tap.saturating_sub(reach)..profile.len().min(tap + reach + 1);
        is_signal[tap]
            && tap >= prepared.first_path_tap()
            && profile[tap] < clipped
            && near.all(|other| profile[tap] > profile[other] * sidelobes[tap.abs_diff(other)])
    };
    let own = Vec::from_iter((0..profile.len()).map(is_own));
    if own.contains(&true) { own } else { is_signal.to_vec() }
}
