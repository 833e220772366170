//! The page of `uwb body --3d --derive`.

use uwb_toolkit::body::presets::{Derivation, Preset};

use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::Table;

const WHOSE: &str = "These models have the form of the IEEE 802.15.4a body-area model, but their tables come from the \
    runs on this page and are not the standard's. Antennas are matched short dipoles, normal to the skin; the \
    standard's levels include its own antennas.";
/// Where both laws are anchored.
const REFERENCE_M: f64 = 0.1;

impl Report {
    /// Body-area models, and the FDTD runs that they were fitted to.
    pub fn of_body_presets(derived: &Derivation) -> Self {
        let mut findings = vec![format!(
            "The loss grows by {:.1} ± {:.1} dB/m; the IEEE 802.15.4a law has {:.1} dB/m.",
            derived.loss_db_per_m, derived.loss_error_db_per_m, derived.standard_loss_db_per_m
        )];
        findings.extend(derived.presets.iter().map(|preset| {
            format!(
                "{}: the floor's echo is {:.0} dB under the wave round the body.",
                preset.name, -preset.floor_echo_db
            )
        }));
        Self {
            title: "Body-area models from FDTD".to_owned(),
            subject: format!(
                "{} links on {} people of random build, 2 to 6 GHz",
                derived.samples.len(),
                derived.builds
            ),
            findings,
            sections: vec![
                Section::new("Path loss").text(WHOSE).figure(loss(derived)),
                Section::new("Taps").figure(taps(&derived.presets)).table(zones(&derived.presets)),
            ],
            warnings: derived.warnings.clone(),
            ..Self::default()
        }
    }
}

fn loss(derived: &Derivation) -> Figure {
    let mut figure = Figure::new(
        "path-loss",
        "Every link, and the two laws.",
        "Distance along the skin (m)",
        "Path loss (dB)",
    );
    for (index, preset) in derived.presets.iter().enumerate() {
        let own = derived.samples.iter().filter(|sample| sample.preset == index);
        figure =
            figure.with(Mark::Dots, &preset.name, own.map(|sample| (sample.distance_m, sample.path_loss_db)));
    }
    let distances_m = || derived.samples.iter().map(|sample| sample.distance_m);
    let ends_m = [distances_m().fold(f64::INFINITY, f64::min), distances_m().fold(0.0, f64::max)];
    let line = |loss_db: f64, slope: f64| {
        ends_m.map(|distance_m| (distance_m, loss_db + slope * (distance_m - REFERENCE_M)))
    };
    figure.with(Mark::Line, "Fitted", line(derived.reference_loss_db, derived.loss_db_per_m)).with(
        Mark::Dashed,
        "IEEE 802.15.4a",
        line(derived.standard_reference_loss_db, derived.standard_loss_db_per_m),
    )
}

fn taps(presets: &[Preset]) -> Figure {
    let caption = "The mean level of each tap, over the fitted law. The later cluster is the floor's echo.";
    let mut figure = Figure::new("taps", caption, "Excess delay (ns)", "Level (dB)");
    for preset in presets {
        for cluster in &preset.parameters.clusters {
            let delay_ns =
                |tap: usize| (cluster.start_s + tap as f64 * preset.parameters.tap_spacing_s) * 1e9;
            let points = cluster.mean_db.iter().enumerate().map(|(tap, &level_db)| (delay_ns(tap), level_db));
            figure = figure.with(Mark::Line, &preset.name, points);
        }
    }
    figure
}

fn zones(presets: &[Preset]) -> Table {
    let header =
        ["Model", "From (m)", "To (m)", "Floor's echo (dB)", "Its delay (ns)", "Energy in the taps (%)"];
    let row = |preset: &Preset| {
        let delay_ns = preset.parameters.clusters.last().map(|cluster| cluster.start_s * 1e9);
        vec![
            preset.name.as_str().into(),
            preset.distance_m.0.into(),
            preset.distance_m.1.into(),
            preset.floor_echo_db.into(),
            delay_ns.into(),
            (100.0 * preset.captured).into(),
        ]
    };
    Table::new("models", "The zone of each model.", &header, presets.iter().map(row))
}
