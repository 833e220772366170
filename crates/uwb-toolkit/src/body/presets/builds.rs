//! People of random build and stance, with antennas at random places on the torso.

use std::ops::Range;

use rand::RngExt;
use uwb_core::Error;
use uwb_core::random::{Stream, stream};
use uwb_physics::body::figure::{Antenna, Figure};

use super::super::figure::{LEVEL_WITHIN, Options};
use super::ZONES;

/// The band of the standard's body-area model.
const BAND_HZ: (f64, f64) = (2e9, 6e9);
/// 20 MHz apart, so that delays repeat only after 50 ns.
const POINTS: usize = 201;
/// Cells of 5 mm. They keep within half a decibel of the exact series of a sphere, at a sixth of the time.
const REFINEMENT: f64 = 0.625;
pub(super) const RECEIVERS_PER_ZONE: usize = 12;

/// Of the default figure.
const STANDING_STATURE_M: f64 = 1.75;
const STATURE_M: Range<f64> = 1.55..1.95;
const TORSO_WIDTH_M: Range<f64> = 0.27..0.38;
const DEPTH_OVER_WIDTH: Range<f64> = 0.62..0.82;
const ARM_RAISE_DEG: Range<f64> = 7.0..15.0;
/// Either side of straight out.
const ARM_SWING_DEG: Range<f64> = -30.0..30.0;
const TRANSMITTER_ALONG: Range<f64> = 0.3..0.65;
const TRANSMITTER_AROUND_DEG: Range<f64> = -15.0..15.0;
const HEIGHT_M: Range<f64> = 0.0075..0.012;

/// Build `index`, with its receivers zone by zone.
pub(super) fn draw(seed: u64, index: usize) -> Result<Options, Error> {
    let mut rng = stream(seed, index as u64);
    let mut options =
        Options::default().with_band_hz(BAND_HZ).with_points(POINTS).with_refinement(REFINEMENT);
    reshape(&mut options.figure, &mut rng);
    let along = rng.random_range(TRANSMITTER_ALONG);
    let around_deg = rng.random_range(TRANSMITTER_AROUND_DEG);
    options.figure.transmitter = antenna(along, around_deg, &mut rng);
    options.figure.receivers = vec![antenna(along, 180.0, &mut rng)];
    let cell_m = |options: &Options| Ok::<_, Error>(options.scene()?.fdtd_plan(REFINEMENT)?.cell_m);
    let open_cell_m = cell_m(&options)?;

    let mut receivers = Vec::new();
    for zone in &ZONES {
        let wanted = receivers.len() + RECEIVERS_PER_ZONE;
        while receivers.len() < wanted {
            let turn_deg = rng.random_range(zone.turn_deg.clone()) * if rng.random() { 1.0 } else { -1.0 };
            let level = along + rng.random_range(-LEVEL_WITHIN..LEVEL_WITHIN);
            options.figure.receivers = vec![antenna(level, around_deg + turn_deg, &mut rng)];
            // One that is in an arm, or so near it as to need a finer grid, is drawn again.
            if cell_m(&options) == Ok(open_cell_m) {
                receivers.append(&mut options.figure.receivers);
            }
        }
    }
    options.figure.receivers = receivers;
    Ok(options)
}

fn antenna(along: f64, around_deg: f64, rng: &mut Stream) -> Antenna {
    let mut antenna = Antenna::new("torso", along, around_deg);
    antenna.height_m = rng.random_range(HEIGHT_M);
    antenna
}

/// Stretches the default figure upwards and sideways, and moves its arms.
fn reshape(figure: &mut Figure, rng: &mut Stream) {
    let taller = rng.random_range(STATURE_M) / STANDING_STATURE_M;
    let wider = rng.random_range(TORSO_WIDTH_M) / figure.parts[0].width_m;
    let mut arm_deg = (0.0, 0.0);
    for part in &mut figure.parts {
        part.start_m = [part.start_m[0] * wider, 0.0, part.start_m[2] * taller];
        part.length_m = part.length_m.map(|length_m| length_m * taller);
        part.width_m *= if part.length_m.is_some() { wider } else { taller };
        part.depth_m = part.depth_m.map(|_| part.width_m * rng.random_range(DEPTH_OVER_WIDTH));
        if part.name.ends_with("upper-arm") {
            arm_deg = (rng.random_range(ARM_RAISE_DEG), part.towards_deg + rng.random_range(ARM_SWING_DEG));
        }
        if part.name.ends_with("arm") {
            (part.raise_deg, part.towards_deg) = arm_deg;
        }
    }
}
