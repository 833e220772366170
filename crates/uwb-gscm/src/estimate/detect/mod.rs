//! Scatterer detection by successive cancellation.

mod direct;
mod residual;
mod seeds;
mod track;

use direct::Shadowing;
use residual::Residual;
use seeds::{Candidate, Seed};
use track::Scene;
pub(super) use track::Track;
use uwb_core::{Error, Sweeps};

use super::Options;
use super::search::mean;
use crate::Shadow;
use crate::plane::{Point, distance};

/// The rounds of search; each is followed by passes that fit every path again with the others cancelled.
const MAX_ROUNDS: usize = 6;
const PASSES: usize = 2;
/// The most straight pieces in the amplitude of a path.
const DIRECT_SEGMENTS: usize = 64;
const SCATTERER_SEGMENTS: usize = 8;
/// Scatterers this close to the base station help to find shadows, none with more weight than this SNR.
const NEAR_BASE_M: f64 = 2.5;
const MAX_WEIGHT: f64 = 1000.0;
/// A round ends after this many seeds in a row that lead to nothing.
const PATIENCE: usize = 60;
/// How much more than its rival across the rail a point has to explain, in units of the background.
const SIDE_MARGIN: f64 = 7.0;

/// In the frame of the rail, which is the x axis and has the base station below it.
pub(super) struct Detected {
    pub(super) direct: Track,
    pub(super) shadows: Vec<Shadow>,
    pub(super) scatterers: Vec<Track>,
}

struct Detector<'a> {
    along_m: &'a [f64],
    least_snr: f64,
    most: usize,
    residual: Residual,
    direct: Track,
    shadowing: Shadowing,
    scatterers: Vec<Track>,
}

/// The sweeps have to be flat in frequency, and `along_m` increasing.
pub(super) fn detect(sweeps: &Sweeps, along_m: &[f64], options: &Options) -> Result<Detected, Error> {
    let mut residual = Residual::new(sweeps)?;
    let (scene, even) =
        (Scene { along_m, base: None, most_segments: DIRECT_SEGMENTS }, vec![1.0; along_m.len()]);
    let base = direct::base_station(&residual, along_m)?;
    residual.measure_background(&scene.paths(base).collect::<Vec<_>>());
    let direct = Track::fit(scene, &residual, base, &even, &even);
    direct.add_to(&mut residual, -1.0);
    let mut detector = Detector {
        along_m,
        least_snr: options.least_snr(),
        most: options.max_scatterers,
        residual,
        direct,
        shadowing: Shadowing { shadows: Vec::new(), mask: even },
        scatterers: Vec::new(),
    };
    detector.refit_shadows();
    detector.refit();
    for _ in 0..MAX_ROUNDS {
        let before = detector.scatterers.len();
        detector.search();
        detector.refit_shadows();
        (0..PASSES).for_each(|_| detector.refit());
        detector.compare_sides();
        if detector.scatterers.len() <= before + before / 50 {
            break;
        }
    }
    detector.refit();
    let Detector { direct, shadowing, scatterers, .. } = detector;
    Ok(Detected { direct, shadows: shadowing.shadows, scatterers })
}

impl<'a> Detector<'a> {
    fn scene(&self) -> Scene<'a> {
        Scene { along_m: self.along_m, base: Some(self.direct.point), most_segments: SCATTERER_SEGMENTS }
    }

    fn fit(&self, start: Point, weights: &[f64]) -> Track {
        Track::fit(self.scene(), &self.residual, start, weights, &self.shadowing.mask)
    }

    fn follow(&self, candidate: &Candidate) -> Track {
        let weights: Vec<f64> =
            (0..self.along_m.len()).map(|n| f64::from(candidate.visible.contains(&n))).collect();
        let rough = self.fit(candidate.point, &weights);
        if rough.snr > 0.5 * self.least_snr { self.fit(rough.point, &rough.amplitudes) } else { rough }
    }

    /// Cancels the source of each seed in turn, from the strongest down.
    fn search(&mut self) {
        let mut misses = 0;
        for seed in seeds::find(&self.residual, self.along_m, &self.direct.paths_m) {
            if misses == PATIENCE || self.scatterers.len() >= self.most {
                break;
            }
            if !seed.survives(&self.residual, self.along_m) {
                continue;
            }
            let candidates =
                [-1.0, 1.0].into_iter().filter_map(|side| seed.locate(self.scene(), &self.residual, side));
            let best = candidates.max_by(|a, b| a.energy.total_cmp(&b.energy));
            match best.map(|candidate| self.follow(&candidate)).filter(|track| track.snr >= self.least_snr) {
                Some(track) => {
                    track.add_to(&mut self.residual, -1.0);
                    self.scatterers.push(track);
                    misses = 0;
                }
                None => misses += 1,
            }
        }
    }

    /// Shadows dim the base station's cluster too, which tells them from a dip in the direct path that a
    /// scatterer close to it has caused.
    fn refit_shadows(&mut self) {
        let is_near = |track: &&Track| distance(track.point, self.direct.point) < NEAR_BASE_M;
        let mut pooled = vec![0.0; self.along_m.len()];
        for track in self.scatterers.iter().filter(is_near).chain([&self.direct]) {
            let level = mean(track.amplitudes.iter().copied()).max(f64::MIN_POSITIVE);
            let weight = track.snr.min(MAX_WEIGHT) / level;
            let terms = self.residual.gains(&track.paths_m).into_iter().zip(&track.amplitudes);
            for (sum, (left, amplitude)) in pooled.iter_mut().zip(terms) {
                *sum += weight * (amplitude + (left * track.phase.conj()).re);
            }
        }
        self.shadowing = direct::shadowing(self.direct.point, self.along_m, &pooled);
    }

    /// Fits each path again with all the others cancelled, and drops those that are no longer needed.
    fn refit(&mut self) {
        self.residual.measure_background(&self.direct.paths_m);
        self.direct.add_to(&mut self.residual, 1.0);
        let (scene, old) =
            (Scene { along_m: self.along_m, base: None, most_segments: DIRECT_SEGMENTS }, &self.direct);
        self.direct = Track::fit(scene, &self.residual, old.point, &old.amplitudes, &self.shadowing.mask);
        self.direct.add_to(&mut self.residual, -1.0);
        self.replace_each(|detector, old| Track {
            side_is_certain: old.side_is_certain,
            ..detector.fit(old.point, &old.amplitudes)
        });
    }

    /// Only the wave's curvature tells a point from the one across the rail with the same delay and direction.
    fn compare_sides(&mut self) {
        self.replace_each(|detector, old| {
            let own = detector.fit(old.point, &old.amplitudes);
            if old.side_is_certain {
                return Track { side_is_certain: true, ..own };
            }
            let rival =
                detector.seed_of(old).locate(detector.scene(), &detector.residual, -old.point[1].signum());
            let rival = rival.map(|rival| detector.fit(rival.point, &old.amplitudes));
            let Some(rival) = rival.filter(|rival| rival.point[1] * own.point[1] < 0.0) else {
                return Track { side_is_certain: true, ..own };
            };
            let side_is_certain = (own.snr - rival.snr).abs() > SIDE_MARGIN;
            Track { side_is_certain, ..if rival.snr > own.snr { rival } else { own } }
        });
    }

    fn seed_of(&self, track: &Track) -> Seed {
        let energy: f64 = track.amplitudes.iter().map(|a| a * a).sum();
        let anchor_m =
            self.along_m.iter().zip(&track.amplitudes).map(|(x, a)| x * a * a).sum::<f64>() / energy;
        let range_m = distance([anchor_m, 0.0], track.point);
        let path_m = range_m + distance(self.direct.point, track.point);
        let cosine = (track.point[0] - anchor_m) / range_m;
        Seed { stretch: 0..0, anchor_m, path_m, cosine, cosine_error: 0.005, power: energy }
    }

    fn replace_each(&mut self, better: impl Fn(&Self, &Track) -> Track) {
        for old in std::mem::take(&mut self.scatterers) {
            old.add_to(&mut self.residual, 1.0);
            let new = better(self, &old);
            if new.snr >= self.least_snr {
                new.add_to(&mut self.residual, -1.0);
                self.scatterers.push(new);
            }
        }
    }
}
