//! Delay spread against path loss, on areas that are planted as the first of Anscombe's data sets.

use std::f64::consts::TAU;

use uwb_toolkit::analysis::{Options, Section};
use uwb_toolkit::campaign::{Area, Campaign};
use uwb_toolkit::core::{Complex64, Grid, Responses, Silent, Sweeps};

use super::{Checks, Expect};

/// F. J. Anscombe, "Graphs in Statistical Analysis", 1973: here the loss over 50 dB, and the spread in ns.
const ANSCOMBE: [(f64, f64); 11] = [
    (10.0, 8.04),
    (8.0, 6.95),
    (13.0, 7.58),
    (9.0, 8.81),
    (11.0, 8.33),
    (14.0, 9.96),
    (6.0, 7.24),
    (4.0, 4.26),
    (12.0, 10.84),
    (7.0, 4.82),
    (5.0, 5.68),
];

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    // Taps are 20 ps apart, so that every path lies on one.
    let tones_hz = Grid::new(1e9, 25e6, 2000)?;
    let mut planted = ANSCOMBE.iter();
    let two_equal_paths = |_: &Area| {
        let (loss_db, spread_ns) = planted.next().expect("there is one for each area");
        let amplitude = (0.5 * 10f64.powf(-0.1 * (50.0 + loss_db))).sqrt();
        let wave = |hz: f64, delay_ns: f64| Complex64::from_polar(amplitude, -TAU * hz * 1e-9 * delay_ns);
        let values = tones_hz.iter().map(|hz| wave(hz, 5.0) + wave(hz, 5.0 + 2.0 * spread_ns)).collect();
        Ok(Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones_hz.points())?)?.into())
    };
    let areas = (0..ANSCOMBE.len()).map(|index| Area::new(index.to_string(), Vec::new())).collect();
    let options = Options::default()
        .with_sections([Section::Delay])
        .with_preparation(uwb_toolkit::sounding::Options::raw());
    let campaign = Campaign::of_areas(areas, two_equal_paths, &options, &Silent)?;
    let found = campaign.groups[0].spread_against_loss.ok_or_else(|| anyhow::anyhow!("no correlation"))?;
    let rows = [
        ("correlation", found.coefficient, 0.816_420_5),
        ("p-value", found.p_value, 0.002_169_629),
        ("interval, from", found.interval.0, 0.424_391_2),
        ("interval, to", found.interval.1, 0.950_693_3),
        ("slope (ns/dB)", 1e9 * found.line.slope, 0.500_090_9),
    ];
    for (name, got, expected) in rows {
        // The references have seven digits.
        let name = format!("delay spread against path loss: {name}");
        checks.value(&name, "SciPy on Anscombe's data", got, Expect::Relative(expected, 1e-5));
    }
    Ok(())
}
