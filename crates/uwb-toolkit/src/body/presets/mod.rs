//! The derivation of the presets `body-front`, `body-side` and `body-back` from FDTD runs.
//!
//! They have the form of the IEEE 802.15.4a body-area model, which was fitted to FDTD runs too. Their tables are
//! this toolkit's own, and not the standard's.

mod builds;
mod taps;

use std::ops::Range;

use serde::Serialize;
use uwb_cm802154a::{BodyArea, BodyAreaParameters};
use uwb_core::{Line, Note, Progress, Responses, SPEED_OF_LIGHT_M_PER_S, Stage, Sweeps, check, matrix};

use super::figure::{self, Cost, Links};
use super::standard_law;
use crate::model::Model;
use crate::{Error, RESULTS_FORMAT_VERSION};
use builds::RECEIVERS_PER_ZONE;
use taps::{TAP_SPACING_S, rounded};

/// Fewer cannot give a standard error.
const LEAST_BUILDS: usize = 2;
const MAX_BUILDS: usize = 10_000;
/// The bins of the wave round the body with the echoes of the arms, and of the floor's echo.
const BINS: [usize; 2] = [8, 4];

/// Where a preset's receivers stand.
struct Zone {
    name: &'static str,
    /// From the transmitter, as a share of the torso's perimeter.
    turn_deg: Range<f64>,
}

const ZONES: [Zone; 3] = [
    Zone { name: "front", turn_deg: 15.0..60.0 },
    Zone { name: "side", turn_deg: 60.0..120.0 },
    Zone { name: "back", turn_deg: 120.0..180.0 },
];

/// One simulated link.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// The index of the build.
    pub build: usize,
    /// The index of the preset whose zone it is in.
    pub preset: usize,
    /// The shortest way along the skin.
    pub distance_m: f64,
    /// `−10 log₁₀` of the mean of `|H|²` over the tones.
    pub path_loss_db: f64,
    /// How much later than the wave round the body the floor's echo is.
    pub floor_delay_s: f64,
    /// The energy in each bin of the wave round the body, and of the floor's echo.
    #[serde(skip)]
    pub energies: [Vec<f64>; 2],
}

/// The model of one zone.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Preset {
    /// Such as `body-front`.
    pub name: String,
    /// The least and the greatest distance of its links.
    pub distance_m: (f64, f64),
    /// The mean level of the floor's echo over the wave round the body.
    pub floor_echo_db: f64,
    /// The mean share of a link's energy that the two clusters hold.
    pub captured: f64,
    /// Its law and its tables.
    pub parameters: BodyAreaParameters,
    /// The model. It is not serialised.
    #[serde(skip)]
    pub model: Model,
}

/// Body-area models, and the runs behind them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Derivation {
    /// The layout version of these results.
    pub format_version: u32,
    /// What to know before quoting them.
    pub warnings: Vec<Note>,
    /// The number of people.
    pub builds: usize,
    /// What they were drawn from.
    pub seed: u64,
    /// The slope of a straight line through the losses of all links.
    pub loss_db_per_m: f64,
    /// Its standard error, from the scatter of the builds' own slopes.
    pub loss_error_db_per_m: f64,
    /// That line's loss at 0.1 m.
    pub reference_loss_db: f64,
    /// The slope of the law of IEEE 802.15.4a.
    pub standard_loss_db_per_m: f64,
    /// Its loss at 0.1 m, which includes its antennas.
    pub standard_reference_loss_db: f64,
    /// Front, side and back.
    pub presets: Vec<Preset>,
    /// Every link.
    pub samples: Vec<Sample>,
    /// Their responses. They are not serialised.
    #[serde(skip)]
    pub sweeps: Sweeps,
}

fn check_builds(builds: usize) -> Result<usize, uwb_core::Error> {
    check::at_most("builds", check::at_least("builds", builds, LEAST_BUILDS)? as f64, MAX_BUILDS)
}

/// The size of the first build's run, and the time of them all.
///
/// # Errors
/// Fails unless there are from 2 to 10,000 builds.
pub fn cost(builds: usize, seed: u64) -> Result<Cost, Error> {
    let mut cost = figure::cost(&builds::draw(seed, 0)?)?;
    cost.seconds *= check_builds(builds)? as f64;
    Ok(cost)
}

/// Runs FDTD from 2 to 6 GHz on people of random build, and fits a model to each zone of the torso.
///
/// # Errors
/// Fails unless there are from 2 to 10,000 builds, for want of memory, or if it is cancelled.
pub fn derive(builds: usize, seed: u64, progress: &dyn Progress) -> Result<Derivation, Error> {
    check_builds(builds)?;
    let stage = Stage::begin(progress, "FDTD of builds");
    let (mut samples, mut values, mut tones_hz) = (Vec::new(), Vec::new(), Vec::new());
    let mut unsettled = 0;
    for build in 0..builds {
        let links = figure::simulate(&builds::draw(seed, build)?, stage.part(build, builds))?;
        let sweeps = &links.fdtd.as_ref().expect("FDTD was asked for").sweeps;
        samples.extend(samples_of(build, &links, sweeps));
        values.extend(sweeps.responses().as_slice());
        tones_hz = sweeps.frequency_hz().to_vec();
        unsettled += usize::from(links.warnings.iter().any(|note| note.code == "fdtd_unsettled"));
    }
    stage.finish();
    let line = |samples: &[Sample]| {
        Line::fit(samples.iter().map(|sample| (sample.distance_m, sample.path_loss_db)))
            .expect("the distances differ")
    };
    let (law, standard) = (line(&samples), standard_law());
    let slopes: Vec<Vec<f64>> =
        samples.chunks(samples.len() / builds).map(|own| vec![line(own).slope]).collect();
    let origin = format!("FDTD of {builds} builds (seed {seed})");
    let fit = |zone: usize| preset(zone, &samples, &law, &origin);
    let cut_short =
        format!("In {unsettled} of {builds} builds a receiver's field had not died away when the run ended.");
    Ok(Derivation {
        format_version: RESULTS_FORMAT_VERSION,
        warnings: Vec::from_iter((unsettled > 0).then(|| Note::new("fdtd_unsettled", cut_short))),
        builds,
        seed,
        loss_db_per_m: law.slope,
        loss_error_db_per_m: (matrix::covariance([&slopes[..]])[0][0] / (builds - 1) as f64).sqrt(),
        reference_loss_db: law.at(standard.reference_distance_m),
        standard_loss_db_per_m: standard.loss_db_per_m,
        standard_reference_loss_db: -standard.reference_gain_db,
        presets: (0..ZONES.len()).map(fit).collect::<Result<_, _>>()?,
        sweeps: Sweeps::new(tones_hz.clone(), Responses::new(values, tones_hz.len())?)?,
        samples,
    })
}

fn samples_of(build: usize, links: &Links, sweeps: &Sweeps) -> Vec<Sample> {
    let step_hz = sweeps.frequency_hz()[1] - sweeps.frequency_hz()[0];
    let sample = |(index, link): (usize, &figure::Link)| {
        let sweep = sweeps.responses().row(index);
        let distance_m = link.skin_distance_m.expect("all antennas stand on the torso");
        let (from, to) = (links.transmitter_m, link.position_m);
        let by_floor_m = (to[0] - from[0]).hypot(to[1] - from[1]).hypot(to[2] + from[2]);
        let delays_s = [distance_m, by_floor_m].map(|length_m| length_m / SPEED_OF_LIGHT_M_PER_S);
        Sample {
            build,
            preset: index / RECEIVERS_PER_ZONE,
            distance_m,
            path_loss_db: super::loss_db(sweep),
            floor_delay_s: delays_s[1] - delays_s[0],
            energies: [0, 1].map(|cluster| taps::energies(sweep, step_hz, delays_s[cluster], BINS[cluster])),
        }
    };
    links.receivers.iter().enumerate().map(sample).collect()
}

/// Levels count from the common law, so the model gives them back at any distance within its zone.
fn preset(zone: usize, samples: &[Sample], law: &Line, origin: &str) -> Result<Preset, uwb_core::Error> {
    let own = || samples.iter().filter(|sample| sample.preset == zone);
    let floor_delay_s = matrix::mean(own().map(|sample| sample.floor_delay_s));
    let cluster = |(cluster, start_s): (usize, f64)| {
        let levels_db = |sample: &Sample| {
            sample.energies[cluster]
                .iter()
                .map(|energy| 10.0 * energy.log10() + law.at(sample.distance_m))
                .collect()
        };
        taps::cluster(start_s, &Vec::from_iter(own().map(levels_db)))
    };
    let clusters = [0.0, rounded(floor_delay_s, 11)].into_iter().enumerate().map(cluster).collect();
    let mut parameters = BodyAreaParameters::new(TAP_SPACING_S, clusters);
    // A simulation scales the taps to a mean energy of 1, which the reference gain undoes.
    let energy: f64 = parameters.clusters.iter().map(taps::mean_energy).sum();
    parameters.reference_gain_db =
        rounded(10.0 * energy.log10() - law.at(parameters.reference_distance_m), 2);
    parameters.loss_db_per_m = rounded(law.slope, 2);

    let distances_m = || own().map(|sample| sample.distance_m);
    let distance_m = (distances_m().fold(f64::INFINITY, f64::min), distances_m().fold(0.0, f64::max));
    let totals = |sample: &Sample| sample.energies.each_ref().map(|bins| bins.iter().sum::<f64>());
    let share = |sample: &Sample| totals(sample).iter().sum::<f64>() * 10f64.powf(sample.path_loss_db / 10.0);
    let name = format!("body-{}", ZONES[zone].name);
    let description = format!(
        "Chest to {} of the torso, {:.2} to {:.2} m, with the floor's echo; from our {origin}, not the tables of 802.15.4a",
        ZONES[zone].name, distance_m.0, distance_m.1
    );
    Ok(Preset {
        model: Model::from(BodyArea::new(parameters.clone())?).named(&name, description),
        name,
        distance_m,
        floor_echo_db: matrix::mean(own().map(totals).map(|[body, floor]| 10.0 * (floor / body).log10())),
        captured: matrix::mean(own().map(share)),
        parameters,
    })
}
