//! Everything that one rail gives.

use serde::Serialize;
use uwb_core::{Error, Line, Responses, Sweeps, check};

use super::detect::{Track, detect};
use super::diffuse::{self, Decay};
use super::search::{mean, range};
use super::{Options, beam, cluster};
use crate::parameters::PowerLaw;
use crate::plane::{Point, bounce_m};
use crate::synthesis::frequency_law;
use crate::{Beam, BeamShape, Cluster, Map, Scatterer, Shadow};

const MIN_POSITIONS: usize = 16;
const MIN_TONES: usize = 64;

/// A scatterer that was found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Detection {
    /// In the frame of the rail's map.
    pub position_m: Point,
    /// Its received power, averaged over the rail.
    pub power: f64,
    /// Its energy over the rail, against the background of one Hann-windowed tap.
    pub snr_db: f64,
    /// The first and the last position, as x in the map, where it is within 10 dB of its strongest.
    pub visible_m: [f64; 2],
    /// False if a point across the rail explains the sweeps about as well.
    pub side_is_certain: bool,
    /// Its cluster in the map; 0 is the base station's.
    pub cluster: usize,
    #[serde(skip)]
    pub(super) phase_rad: f64,
    #[serde(skip)]
    pub(super) amplitudes: Vec<f64>,
}

/// What was found along one rail.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rail {
    /// The site. Positions increase with x, and the rail is taken to lie above the base station.
    pub map: Map,
    /// Strongest first.
    pub scatterers: Vec<Detection>,
    /// The amplitude of the direct path at each point of the map's route.
    pub line_of_sight: Vec<f64>,
    /// The diffuse profiles.
    pub diffuse: Vec<Decay>,
    /// Excess delays in seconds, each with the Weibull shape of the diffuse taps there.
    pub weibull_shapes: Vec<[f64; 2]>,
    /// m.
    pub frequency_exponent: f64,
}

impl Rail {
    /// The map has no clusters until [`Rail::group`] is called.
    pub(super) fn measure(sweeps: &Sweeps, positions_m: &[f64], options: &Options) -> Result<Self, Error> {
        let (mut sweeps, along_m) = in_order(sweeps, positions_m)?;
        let frequency_exponent = flatten(&mut sweeps)?;
        let detected = detect(&sweeps, &along_m, options)?;
        let (diffuse, weibull_shapes) = diffuse::measure(sweeps, &detected)?;

        let base = detected.direct.point;
        let in_map = |[x, y]: Point| [x - base[0], y - base[1]];
        let route_m: Vec<Point> = along_m.iter().map(|&x| in_map([x, 0.0])).collect();
        let detection = |track: Track| {
            let least = range(track.amplitudes.iter().copied())[1] * 0.1f64.sqrt();
            let visible = route_m.iter().zip(&track.amplitudes).filter(|(_, a)| **a >= least);
            Detection {
                position_m: in_map(track.point),
                power: mean(track.amplitudes.iter().map(|a| a * a)),
                snr_db: 10.0 * track.snr.log10(),
                visible_m: range(visible.map(|(point, _)| point[0])),
                side_is_certain: track.side_is_certain,
                cluster: 0,
                phase_rad: -track.phase.arg(),
                amplitudes: track.amplitudes,
            }
        };
        let mut scatterers: Vec<Detection> = detected.scatterers.into_iter().map(detection).collect();
        scatterers.sort_by(|a, b| b.power.total_cmp(&a.power));
        let shadows: Vec<Shadow> = detected.shadows;
        let (map, line_of_sight) =
            (Map { route_m, shadows, clusters: Vec::new() }, detected.direct.amplitudes);
        Ok(Self { map, scatterers, line_of_sight, diffuse, weibull_shapes, frequency_exponent })
    }

    /// Clusters the scatterers.
    pub(super) fn group(&mut self) {
        let (points, powers): (Vec<_>, Vec<_>) =
            self.scatterers.iter().map(|s| (s.position_m, s.power)).unzip();
        let (centres, labels) = cluster::partition(&points, &powers);
        self.scatterers.iter_mut().zip(labels).for_each(|(scatterer, label)| scatterer.cluster = label);
        self.map.clusters =
            centres.into_iter().map(|centre_m| Cluster { centre_m, ..Cluster::default() }).collect();
    }

    pub(super) fn members(&self, cluster: usize) -> impl Iterator<Item = &Detection> + Clone {
        self.scatterers.iter().filter(move |scatterer| scatterer.cluster == cluster)
    }

    /// The beam of each cluster but the base station's, with its mean squared error.
    pub(super) fn beams(&self, shape: BeamShape, law: PowerLaw) -> Vec<(Beam, f64)> {
        let route = &self.map.route_m;
        let fit = |cluster: usize| {
            let power = |n: usize| -> f64 {
                self.members(cluster)
                    .map(|s| s.amplitudes[n].powi(2) / law.at(bounce_m(s.position_m, route[n])))
                    .sum()
            };
            let mut pattern: Vec<f64> = (0..route.len()).map(|n| power(n).sqrt()).collect();
            let peak = range(pattern.iter().copied())[1];
            pattern.iter_mut().for_each(|amplitude| *amplitude /= peak);
            beam::fit(shape, self.map.clusters[cluster].centre_m, route, &pattern)
        };
        (1..self.map.clusters.len()).map(fit).collect()
    }

    /// Fills the map's clusters, so that under `law` each scatterer has the power that was received.
    pub(super) fn complete_map(&mut self, beams: &[(Beam, f64)], law: PowerLaw) {
        for index in 0..self.map.clusters.len() {
            self.map.clusters[index].beam = index.checked_sub(1).map(|other| beams[other].0);
            let scatterer = |found: &Detection| Scatterer {
                position_m: found.position_m,
                power_db: 10.0 * (found.power / self.mean_gain(found, law)).log10(),
                phase_rad: found.phase_rad,
            };
            self.map.clusters[index].scatterers = self.members(index).map(scatterer).collect();
        }
    }

    /// The path loss, dimmed by the beam of the scatterer's cluster or by the shadows, over the rail.
    fn mean_gain(&self, found: &Detection, law: PowerLaw) -> f64 {
        let cluster = &self.map.clusters[found.cluster];
        let gain =
            |&at: &Point| self.map.visibility(cluster, at).powi(2) * law.at(bounce_m(found.position_m, at));
        mean(self.map.route_m.iter().map(gain))
    }
}

/// The sweeps by increasing position.
fn in_order(sweeps: &Sweeps, positions_m: &[f64]) -> Result<(Sweeps, Vec<f64>), Error> {
    if !sweeps.has_phase() {
        return Err(Error::NoPhase);
    }
    let responses = sweeps.responses();
    check::length("positions, one for each sweep", positions_m.len(), responses.count())?;
    check::at_least("positions on a rail", responses.count(), MIN_POSITIONS)?;
    check::at_least("tones", responses.points(), MIN_TONES)?;
    positions_m
        .iter()
        .try_for_each(|&x| check::that("a position", x, x.abs() <= 1e7, "within 1e7 m").map(drop))?;
    let mut order: Vec<usize> = (0..positions_m.len()).collect();
    order.sort_by(|&a, &b| positions_m[a].total_cmp(&positions_m[b]));
    let along_m: Vec<f64> = order.iter().map(|&index| positions_m[index]).collect();
    if let Some(pair) = along_m.windows(2).find(|pair| pair[1] - pair[0] < 1e-6) {
        let cause = format!("two sweeps of one rail are at {} m: give each position once", pair[0]);
        return Err(Error::Unsuitable(cause));
    }
    let values = order.iter().flat_map(|&index| responses.row(index)).copied().collect();
    Ok((Sweeps::new(sweeps.frequency_hz().to_vec(), Responses::new(values, responses.points())?)?, along_m))
}

/// Fits `f^−m` to the mean power, divides the sweeps by it, and returns m.
fn flatten(sweeps: &mut Sweeps) -> Result<f64, Error> {
    let tones_hz = sweeps.grid_hz()?;
    check::that("the first tone", tones_hz.start(), tones_hz.start() >= 1.0, "at least 1 Hz")?;
    let power = sweeps.responses().mean_power();
    let points = tones_hz
        .iter()
        .zip(&power)
        .filter(|(_, power)| **power > 0.0)
        .map(|(hz, power)| (hz.ln(), power.ln()));
    let line =
        Line::fit(points).ok_or_else(|| Error::Unsuitable("the sweeps of a rail are all zero".to_owned()))?;
    let exponent = -0.5 * line.slope;
    check::that("the fitted frequency exponent", exponent, exponent.abs() <= 10.0, "from -10 to 10")?;
    let gains: Vec<f64> = tones_hz.iter().map(frequency_law(tones_hz, exponent)).collect();
    sweeps.values_mut().iter_mut().zip(gains.iter().cycle()).for_each(|(value, gain)| *value /= gain);
    Ok(exponent)
}
