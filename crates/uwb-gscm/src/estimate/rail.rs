//! Everything that one rail gives.

use serde::Serialize;
use uwb_core::matrix::mean;
use uwb_core::{Error, Grid, Line, Progress, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, check};

use super::beam::Pattern;
use super::blind_zone::BlindZone;
use super::detect::{Track, detect};
use super::diffuse::{self, Decay, RankedBin};
use super::search::{largest, range};
use super::{Options, cluster};
use crate::parameters::{self, PowerLaw};
use crate::plane::{Point, bounce_m, distance};
use crate::synthesis::frequency_law;
use crate::{Beam, Cluster, Complex64, Map, Scatterer};

const MIN_POSITIONS: usize = 16;
const MIN_TONES: usize = 64;
/// Positions closer than this are one.
const LEAST_STEP_M: f64 = 1e-6;
/// A scatterer is visible where it has this share of its greatest power.
const VISIBLE_SHARE: f64 = 0.1;
/// A model takes no rail through its base station.
const LEAST_DISTANCE_M: f64 = 1e-3;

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
    /// These three are the [`Track`]'s.
    #[serde(skip)]
    pub(super) amplitudes: Vec<f64>,
    #[serde(skip)]
    pub(super) in_phase: Vec<f64>,
    #[serde(skip)]
    pub(super) background: f64,
    /// Whether it lies outside the rail's blind zone.
    #[serde(skip)]
    pub(super) is_resolved: bool,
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
    /// m, where amplitude falls as `f^−m`.
    pub frequency_exponent: f64,
    #[serde(skip)]
    pub(super) ranked_bins: Vec<RankedBin>,
    #[serde(skip)]
    pub(super) blind_zone: BlindZone,
}

impl Rail {
    /// From its sweeps, one after another. The map's clusters stay empty until [`Rail::complete_map`] is called.
    pub(super) fn measure(
        values: &[Complex64],
        tones_hz: Grid,
        positions_m: &[f64],
        options: &Options,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let (mut sweeps, along_m) = in_order(values, tones_hz, positions_m)?;
        let frequency_exponent = flatten(&mut sweeps)?;
        let detected = detect(&sweeps, &along_m, options, progress)?;
        let (diffuse, ranked_bins) = diffuse::measure(sweeps, &detected)?;

        let base = detected.direct.point;
        let in_map = |[x, y]: Point| [x - base[0], y - base[1]];
        let route_m = Vec::from_iter(along_m.iter().map(|&x| in_map([x, 0.0])));
        let blind_zone = BlindZone::new(&route_m, SPEED_OF_LIGHT_M_PER_S / tones_hz.extent());
        let detection = |track: Track| {
            let least = largest(track.amplitudes.iter().copied()) * VISIBLE_SHARE.sqrt();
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
                in_phase: track.in_phase,
                background: track.background,
                is_resolved: !blind_zone.contains(in_map(track.point), &route_m),
            }
        };
        let mut scatterers = Vec::from_iter(detected.scatterers.into_iter().map(detection));
        scatterers.sort_by(|a, b| b.power.total_cmp(&a.power));
        let clusters = group(&mut scatterers);
        Ok(Self {
            map: Map { route_m, shadows: detected.shadows, clusters },
            scatterers,
            line_of_sight: detected.direct.amplitudes,
            diffuse,
            weibull_shapes: ranked_bins.iter().filter_map(RankedBin::weibull_shape).collect(),
            frequency_exponent,
            ranked_bins,
            blind_zone,
        })
    }

    /// The rail as a model has it: at its one distance and heading, with evenly spaced positions.
    pub fn placement(&self) -> parameters::Rail {
        let route = &self.map.route_m;
        let [x, y] = self.centre_m();
        parameters::Rail {
            distance_m: [x.hypot(y).max(LEAST_DISTANCE_M); 2],
            positions: route.len(),
            spacing_m: distance(route[0], route[route.len() - 1]) / (route.len() - 1) as f64,
            heading_rad: x.atan2(y),
        }
    }

    pub(super) fn centre_m(&self) -> Point {
        let route = &self.map.route_m;
        [0, 1].map(|axis| 0.5 * (route[0][axis] + route[route.len() - 1][axis]))
    }

    pub(super) fn members(&self, cluster: usize) -> impl Iterator<Item = &Detection> + Clone {
        self.scatterers.iter().filter(move |scatterer| scatterer.cluster == cluster)
    }

    /// That of each cluster but the base station's.
    pub(super) fn patterns(&self, law: PowerLaw) -> Vec<Pattern> {
        let pattern = |(index, cluster): (usize, &Cluster)| {
            Pattern::new(cluster.centre_m, &self.map.route_m, &Vec::from_iter(self.members(index)), law)
        };
        self.map.clusters.iter().enumerate().skip(1).map(pattern).collect()
    }

    /// Fills the map's clusters, so that under `law` each scatterer has the power that was received.
    pub(super) fn complete_map(&mut self, beams: &[Beam], law: PowerLaw) {
        for index in 0..self.map.clusters.len() {
            self.map.clusters[index].beam = index.checked_sub(1).map(|other| beams[other]);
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

/// Gives each scatterer its cluster, and returns the clusters with their centres alone.
fn group(scatterers: &mut [Detection]) -> Vec<Cluster> {
    let (points, powers): (Vec<_>, Vec<_>) =
        scatterers.iter().map(|found| (found.position_m, found.power)).unzip();
    let partition = cluster::partition(&points, &powers);
    scatterers.iter_mut().zip(partition.labels).for_each(|(scatterer, label)| scatterer.cluster = label);
    partition.centres.into_iter().map(|centre_m| Cluster { centre_m, ..Cluster::default() }).collect()
}

/// The sweeps by increasing position, and those positions.
fn in_order(values: &[Complex64], tones_hz: Grid, positions_m: &[f64]) -> Result<(Sweeps, Vec<f64>), Error> {
    let tones = tones_hz.points();
    check::at_least("positions on a rail", positions_m.len(), MIN_POSITIONS)?;
    check::at_least("tones", tones, MIN_TONES)?;
    positions_m
        .iter()
        .try_for_each(|&x| check::that("a position", x, x.abs() <= 1e7, "within 1e7 m").map(drop))?;
    let mut order: Vec<usize> = (0..positions_m.len()).collect();
    order.sort_by(|&a, &b| positions_m[a].total_cmp(&positions_m[b]));
    let along_m: Vec<f64> = order.iter().map(|&index| positions_m[index]).collect();
    if let Some(pair) = along_m.windows(2).find(|pair| pair[1] - pair[0] < LEAST_STEP_M) {
        let cause = format!("two sweeps of one rail are at {} m: give each position once", pair[0]);
        return Err(Error::Unsuitable(cause));
    }
    let values = order.iter().flat_map(|&index| &values[index * tones..][..tones]).copied().collect();
    Ok((Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones)?)?, along_m))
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
