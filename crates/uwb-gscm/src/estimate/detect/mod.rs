//! Scatterer detection by successive cancellation, as in section II of Santos et al. (2010).
//!
//! Each round finds the peaks of a beamformer, turns each into a point of the plane, and subtracts that
//! point's path. Every path is then fitted again with the others subtracted, as in the SAGE algorithm
//! (Fleury et al., IEEE JSAC 17(3), 1999). In this module the rail is the x axis, and the base station
//! lies below it.

mod base_station;
mod beamformer;
mod geometry;
mod locate;
mod residual;
mod shadowing;
mod track;

use uwb_core::matrix::mean;
use uwb_core::{Error, Progress, Sweeps};

use super::Options;
use crate::Shadow;
use crate::plane::{Point, distance};
use beamformer::Peak;
use geometry::Geometry;
use locate::{Candidate, Side};
use residual::Residual;
use shadowing::Shadowing;
pub(super) use track::Track;

/// The rounds of search, each a unit of progress. They end sooner once one adds under `LEAST_GROWTH` of the
/// scatterers.
pub(super) const MAX_ROUNDS: usize = 6;
const LEAST_GROWTH: f64 = 0.02;
/// The passes after each round that fit every path again.
const PASSES: usize = 2;
/// A round ends after this many peaks in a row that lead to no scatterer.
const MAX_MISSES: usize = 60;
/// A first fit that reaches this share of the threshold is repeated with its own amplitudes as weights.
const PROMISING_SHARE: f64 = 0.5;
/// Scatterers this close to the base station help to find shadows. The published cluster has 90% of its
/// members within it.
const NEAR_BASE_M: f64 = 2.5;
/// No path has more say on the shadows than one of this SNR, since neighbours disturb even the strongest.
const MAX_SHADOW_WEIGHT: f64 = 1000.0;
/// The log-likelihood ratio, about 1000 to 1, by which a point has to beat its rival across the rail.
const SIDE_MARGIN: f64 = 7.0;
/// How far off the direction cosine of a fitted path may be.
const FITTED_COSINE_ERROR: f64 = 0.005;

pub(super) struct Detected {
    /// The line of sight, whose point is the base station.
    pub(super) direct: Track,
    pub(super) shadows: Vec<Shadow>,
    pub(super) scatterers: Vec<Track>,
}

struct Detector<'a> {
    along_m: &'a [f64],
    least_snr: f64,
    max_scatterers: usize,
    progress: &'a dyn Progress,
    residual: Residual,
    direct: Track,
    shadowing: Shadowing,
    scatterers: Vec<Track>,
}

/// The sweeps have to be flat in frequency, and `along_m` increasing.
pub(super) fn detect(
    sweeps: &Sweeps,
    along_m: &[f64],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Detected, Error> {
    let mut residual = Residual::new(sweeps)?;
    let geometry = Geometry { along_m, base: None };
    let ones = vec![1.0; along_m.len()];
    let base = base_station::locate(&residual, along_m)?;
    residual.measure_background(&Vec::from_iter(geometry.paths_m(base)));
    let direct = Track::fit(geometry, &residual, base, &ones, &ones);
    direct.cancel(&mut residual);
    let mut detector = Detector {
        along_m,
        least_snr: options.least_snr(),
        max_scatterers: options.max_scatterers,
        progress,
        residual,
        direct,
        shadowing: Shadowing { shadows: Vec::new(), mask: ones },
        scatterers: Vec::new(),
    };
    detector.refit_shadows();
    detector.refit_paths()?;
    for round in 0..MAX_ROUNDS {
        let before = detector.scatterers.len();
        detector.search()?;
        detector.refit_shadows();
        (0..PASSES).try_for_each(|_| detector.refit_paths())?;
        detector.compare_sides()?;
        if detector.scatterers.len() as f64 <= (1.0 + LEAST_GROWTH) * before as f64 {
            progress.advance((MAX_ROUNDS - round) as u64);
            break;
        }
        progress.advance(1);
    }
    detector.refit_paths()?;
    let Detector { direct, shadowing, scatterers, .. } = detector;
    Ok(Detected { direct, shadows: shadowing.shadows, scatterers })
}

impl<'a> Detector<'a> {
    /// That of the scatterers.
    fn geometry(&self) -> Geometry<'a> {
        Geometry { along_m: self.along_m, base: Some(self.direct.point) }
    }

    fn fit(&self, start: Point, weights: &[f64]) -> Track {
        Track::fit(self.geometry(), &self.residual, start, weights, &self.shadowing.mask)
    }

    fn follow(&self, candidate: &Candidate) -> Track {
        let weights =
            Vec::from_iter((0..self.along_m.len()).map(|n| f64::from(candidate.visible.contains(&n))));
        let rough = self.fit(candidate.point, &weights);
        if rough.snr > PROMISING_SHARE * self.least_snr {
            self.fit(rough.point, &rough.amplitudes)
        } else {
            rough
        }
    }

    /// Cancels the source of each peak in turn, from the strongest down.
    fn search(&mut self) -> Result<(), Error> {
        let mut misses = 0;
        for peak in beamformer::peaks(&self.residual, self.along_m, &self.direct.paths_m, self.progress)? {
            self.progress.check()?;
            if misses == MAX_MISSES || self.scatterers.len() >= self.max_scatterers {
                break;
            }
            if !peak.remains(&self.residual, self.along_m) {
                continue;
            }
            let on_side = |side| locate::source(&peak, side, self.geometry(), &self.residual);
            let candidates = [Side::Below, Side::Above].into_iter().filter_map(on_side);
            let best = candidates.max_by(|a, b| a.energy.total_cmp(&b.energy));
            match best.map(|candidate| self.follow(&candidate)).filter(|track| track.snr >= self.least_snr) {
                Some(track) => {
                    track.cancel(&mut self.residual);
                    self.scatterers.push(track);
                    misses = 0;
                }
                None => misses += 1,
            }
        }
        Ok(())
    }

    /// Shadows dim the base station's cluster too, which tells them from a dip in the direct path that a
    /// scatterer close to it has caused.
    fn refit_shadows(&mut self) {
        let is_near = |track: &&Track| distance(track.point, self.direct.point) < NEAR_BASE_M;
        let mut pooled = vec![0.0; self.along_m.len()];
        for track in self.scatterers.iter().filter(is_near).chain([&self.direct]) {
            let level = mean(track.amplitudes.iter().copied()).max(f64::MIN_POSITIVE);
            let weight = track.snr.min(MAX_SHADOW_WEIGHT) / level;
            let terms = self.residual.gains(&track.paths_m).into_iter().zip(&track.amplitudes);
            for (sum, (left, amplitude)) in pooled.iter_mut().zip(terms) {
                *sum += weight * (amplitude + (left * track.phase.conj()).re);
            }
        }
        self.shadowing = Shadowing::fit(self.direct.point, self.along_m, &pooled);
    }

    /// Fits each path again with all the others cancelled, and drops those that are no longer needed.
    fn refit_paths(&mut self) -> Result<(), Error> {
        self.residual.measure_background(&self.direct.paths_m);
        self.direct.restore(&mut self.residual);
        let geometry = Geometry { along_m: self.along_m, base: None };
        let old = &self.direct;
        self.direct = Track::fit(geometry, &self.residual, old.point, &old.amplitudes, &self.shadowing.mask);
        self.direct.cancel(&mut self.residual);
        self.replace_each(|detector, old| Track {
            side_is_certain: old.side_is_certain,
            ..detector.fit(old.point, &old.amplitudes)
        })
    }

    /// Only the wave's curvature tells a point from the one across the rail with the same delay and direction.
    fn compare_sides(&mut self) -> Result<(), Error> {
        self.replace_each(|detector, old| {
            let own = detector.fit(old.point, &old.amplitudes);
            let rival = if old.side_is_certain { None } else { detector.across_the_rail(old) };
            let Some(rival) = rival.filter(|rival| rival.point[1] * own.point[1] < 0.0) else {
                return Track { side_is_certain: true, ..own };
            };
            let side_is_certain = (own.snr - rival.snr).abs() > SIDE_MARGIN;
            Track { side_is_certain, ..if rival.snr > own.snr { rival } else { own } }
        })
    }

    /// The best path from the other side with the track's length and direction where it is strongest.
    fn across_the_rail(&self, track: &Track) -> Option<Track> {
        let energy: f64 = track.amplitudes.iter().map(|a| a * a).sum();
        let middle_m =
            self.along_m.iter().zip(&track.amplitudes).map(|(x, a)| x * a * a).sum::<f64>() / energy;
        let range_m = distance([middle_m, 0.0], track.point);
        let peak = Peak {
            subarray: 0..0,
            middle_m,
            path_m: range_m + distance(self.direct.point, track.point),
            cosine: (track.point[0] - middle_m) / range_m,
            cosine_error: FITTED_COSINE_ERROR,
            power: energy,
        };
        let side = if track.point[1] < 0.0 { Side::Above } else { Side::Below };
        let candidate = locate::source(&peak, side, self.geometry(), &self.residual)?;
        Some(self.fit(candidate.point, &track.amplitudes))
    }

    fn replace_each(&mut self, better: impl Fn(&Self, &Track) -> Track) -> Result<(), Error> {
        for old in std::mem::take(&mut self.scatterers) {
            self.progress.check()?;
            old.restore(&mut self.residual);
            let new = better(self, &old);
            if new.snr >= self.least_snr {
                new.cancel(&mut self.residual);
                self.scatterers.push(new);
            }
        }
        Ok(())
    }
}
