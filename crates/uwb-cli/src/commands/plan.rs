//! `uwb plan`.

use uwb_toolkit::core::{Grid, Quantity};
use uwb_toolkit::plan::{Assessment, Plan, check};

use crate::console::Console;
use crate::units;

/// Check an intended campaign against the IEEE 802.15.4a measurement procedure
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  uwb plan --band 2GHz:5GHz --points 1601 --per-area 90 --spacing 8cm --excess-delay 300ns"
)]
pub(crate) struct Arguments {
    /// The first and last frequency
    #[arg(long, value_name = "F1:F2", value_parser = units::band_hz)]
    band: (f64, f64),
    /// The tones of a sweep
    #[arg(long, value_name = "K")]
    points: usize,
    /// The antenna positions in one area
    #[arg(long, value_name = "N")]
    per_area: Option<usize>,
    /// The distance between neighbouring positions
    #[arg(long, value_name = "D", value_parser = units::length_m)]
    spacing: Option<f64>,
    /// The longest link
    #[arg(long, value_name = "D", value_parser = units::length_m)]
    distance: Option<f64>,
    /// The last echo that matters, after the first path
    #[arg(long, value_name = "T", value_parser = units::time_s)]
    excess_delay: Option<f64>,
    /// The analyser's IF bandwidth
    #[arg(long, value_name = "F", value_parser = units::frequency_hz)]
    vna_bandwidth: Option<f64>,
    /// How long the channel stays still
    #[arg(long, value_name = "T", value_parser = units::time_s)]
    coherence_time: Option<f64>,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let mut plan = Plan::new(Grid::spanning(self.band.0, self.band.1, self.points)?);
        plan.positions = self.per_area;
        plan.spacing_m = self.spacing;
        plan.distance_m = self.distance;
        plan.excess_delay_s = self.excess_delay;
        plan.if_bandwidth_hz = self.vna_bandwidth;
        plan.coherence_time_s = self.coherence_time;
        let results = check(&plan)?;
        console.show(&results, || summary(&results.assessment))
    }
}

fn summary(assessment: &Assessment) -> String {
    let mut lines = vec![format!("Taps are {} apart.", Quantity(assessment.delay_resolution_s, "s"))];
    lines.extend(assessment.area_time_s.map(|time_s| {
        format!("An area takes at least {}, without moving the antenna.", Quantity(time_s, "s"))
    }));
    lines.extend(assessment.requirements.iter().map(|requirement| {
        let verdict = requirement.met.map_or("not given", |met| if met { "ok" } else { "NOT MET" });
        format!("{verdict:10}{}", requirement.message)
    }));
    lines.join("\n")
}
