//! The levels of sweeps that have no phase, and so no taps.

use uwb_core::{Error, Responses, Sweeps};

use super::dependence::Dependence;
use super::{LevelSpread, steadiness};
use crate::numeric::median;

/// The levels of magnitude-only sweeps, and the sweeps at one level; `None` if the levels do not
/// differ, or cannot be told from fades.
///
/// # Errors
/// Fails if scaling takes a value out of the range of `f64`.
pub fn level_magnitudes(sweeps: &Sweeps) -> Result<Option<(LevelSpread, Sweeps)>, Error> {
    /// Tones that fade apart keep at least this amount of fading once the level is out.
    const SELECTIVE: f64 = 0.1;
    /// The share of the band that parts its two halves.
    const GUARD: f64 = 0.2;
    let tones = sweeps.responses();
    let all = Vec::from_iter(0..tones.points());
    let guard = GUARD * tones.points() as f64;
    let levels =
        LevelSpread::of(tones, &all, &vec![0.0; tones.count()], guard, &Dependence::none(tones.count()));
    let Some(levels) = levels.filter(|levels| levels.differ) else { return Ok(None) };
    let rows =
        tones.rows().zip(&levels.gains).flat_map(|(row, gain)| row.iter().map(move |h| h / gain.sqrt()));
    let level = Responses::new(rows.collect(), tones.points())?;
    let fading = |tone: usize| {
        steadiness::amount_of_fading(&Vec::from_iter(level.column(tone).map(|h| h.norm_sqr())), 0.0)
    };
    if median(all.iter().map(|&tone| fading(tone))) < SELECTIVE {
        return Ok(None);
    }
    Ok(Some((
        LevelSpread { removed: true, ..levels },
        Sweeps::new(sweeps.frequency_hz().to_vec(), level)?.without_phase(),
    )))
}
