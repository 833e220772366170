//! The body presets against links that they were not fitted to.

use anyhow::Context;
use uwb_toolkit::body::{figure, presets};
use uwb_toolkit::core::{Complex64, Silent, matrix};
use uwb_toolkit::model::{Model, Options, Simulation};
use uwb_toolkit::physics::body::figure::Antenna;

use super::worst;
use crate::validate::{Checks, Expect};

const NAMES: [&str; 3] = ["body-front", "body-side", "body-back"];
/// Four receivers in each zone, from the transmitter.
const AROUND_DEG: [[f64; 4]; 3] =
    [[25.0, 35.0, 45.0, 55.0], [70.0, 85.0, 100.0, 115.0], [130.0, 145.0, 160.0, 175.0]];
/// The presets were derived from seed 0.
const OTHER_SEED: u64 = 1;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let antenna = |around_deg: f64| {
        let mut antenna = Antenna::new("torso", 0.45, around_deg);
        antenna.height_m = 0.01;
        antenna
    };
    let mut options = figure::Options::default().with_band_hz((2e9, 6e9)).with_points(101).with_fdtd(false);
    options.figure.transmitter = antenna(0.0);
    options.figure.receivers = AROUND_DEG.as_flattened().iter().copied().map(antenna).collect();
    let links = figure::simulate(&options, &Silent)?.receivers;
    let zones = links
        .chunks(4)
        .map(|zone| zone.iter().filter_map(|link| link.skin_distance_m.zip(link.ray_loss_db)).collect());
    // The rays are good to 3 dB on the torso, and one build differs from the mean by about 1 dB.
    checks.value(
        "body presets: worst mean path loss of a zone, dB",
        "rays",
        worst_gap_db(zones)?,
        Expect::AtMost(4.0),
    );

    if checks.thorough() {
        let samples = presets::derive(2, OTHER_SEED, &Silent)?.samples;
        let zone = |zone: usize| {
            let own = samples.iter().filter(|sample| sample.preset == zone);
            own.map(|sample| (sample.distance_m, sample.path_loss_db)).collect()
        };
        let gap_db = worst_gap_db((0..NAMES.len()).map(zone))?;
        // Links scatter by about 3 dB about the law, and those of one build together.
        checks.value("body presets: the same on two other builds, dB", "FDTD", gap_db, Expect::AtMost(3.0));
    }
    Ok(())
}

/// Over the zones, each a list of distances and losses: the mean loss of its preset at those distances, less theirs.
fn worst_gap_db(zones: impl Iterator<Item = Vec<(f64, f64)>>) -> anyhow::Result<f64> {
    let mut gaps_db = Vec::new();
    for (name, links) in NAMES.into_iter().zip(zones) {
        let model = Model::preset(name).context("the preset is missing")?;
        let mut differences_db = Vec::new();
        for (seed, (distance_m, loss_db)) in (0..).zip(links) {
            let mut options = Options::default();
            (options.seed, options.distance_m, options.points) = (seed, Some(distance_m), Some(201));
            let drawn = Simulation::new(&model, &options)?.ensemble(0..100)?;
            let gain_db =
                |row: &[Complex64]| 10.0 * matrix::mean(row.iter().map(Complex64::norm_sqr)).log10();
            differences_db.extend(drawn.responses().rows().map(|row| -gain_db(row) - loss_db));
        }
        gaps_db.push(matrix::mean(differences_db));
    }
    Ok(worst(gaps_db))
}
