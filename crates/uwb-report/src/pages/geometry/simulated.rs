//! What a model's realisations look like.

use uwb_toolkit::core::{Note, Quantity};
use uwb_toolkit::gscm::{Model, Overview};

use super::map;
use crate::Report;
use crate::figure::{Figure, HeatMap, Mark, db};
use crate::page::Section;

/// How far under the strongest tap the colours reach.
const RANGE_DB: f64 = 40.0;
/// The most points that draw a distribution function.
const CDF_POINTS: usize = 500;

impl Report {
    /// The first map of an outdoor model, its responses along the route, and the distribution of delay spread.
    pub fn of_outdoor_model(model: &Model, overview: &Overview) -> Self {
        let (map, spreads_s) = (&overview.map, &overview.rms_delay_spread_s);
        let scatterers: usize = map.clusters.iter().map(|cluster| cluster.scatterers.len()).sum();
        let mut findings = vec![format!(
            "In the first map: scatterers {scatterers}, clusters {}, shadow regions {}.",
            map.clusters.len(),
            map.shadows.len()
        )];
        if !spreads_s.is_empty() {
            let mean = Quantity(spreads_s.iter().sum::<f64>() / spreads_s.len() as f64, "s");
            findings.push(format!("The mean rms delay spread is {mean:.3}, within 30 dB of the peak."));
        }
        let caption = "The first map. Each beam's amplitude is drawn about the centre of its cluster.";
        let settings =
            "The figures are of the model's own tones, with a Hann window, no noise and no normalisation.";
        Self {
            parts: Vec::new(),
            title: "Outdoor geometry model".to_owned(),
            subject: format!("Maps: {}, of {} positions each", overview.realizations, map.route_m.len()),
            findings,
            sections: vec![
                Section::new("Map").figure(map::figure("map", caption, map)),
                Section::new("Responses").figure(responses(overview)),
                Section::new("Delay spread").figure(spreads(spreads_s)),
            ],
            warnings: model.warnings(),
            steps: vec![Note::new("overview", settings)],
        }
    }
}

fn responses(overview: &Overview) -> Figure {
    let (delay_s, taps) = (overview.responses.delay_s(), overview.responses.responses());
    let strongest = taps.as_slice().iter().map(|tap| tap.norm_sqr()).fold(f64::MIN_POSITIVE, f64::max);
    let level = |power: f64| db(power / strongest).max(-RANGE_DB);
    let heat_map = HeatMap {
        x_range: (-0.5e9 * delay_s.step(), 1e9 * (delay_s.last() + 0.5 * delay_s.step())),
        y_range: (-0.5, taps.count() as f64 - 0.5),
        rows: taps.rows().map(|row| row.iter().map(|tap| level(tap.norm_sqr())).collect()).collect(),
        label: "Power (dB)".to_owned(),
    };
    let caption = "The first map's impulse responses, relative to the strongest tap.";
    Figure::new("responses", caption, "Delay (ns)", "Position on the route").with_heat_map(heat_map)
}

fn spreads(spreads_s: &[f64]) -> Figure {
    let mut sorted_ns: Vec<f64> = spreads_s.iter().map(|spread_s| 1e9 * spread_s).collect();
    sorted_ns.sort_by(f64::total_cmp);
    let step = sorted_ns.len().div_ceil(CDF_POINTS).max(1);
    let caption = "The rms delay spread of every response, over the taps within 30 dB of its strongest.";
    Figure::new("delay-spread", caption, "Rms delay spread (ns)", "Probability").with_cdf(
        Mark::Line,
        "",
        sorted_ns.into_iter().skip(step / 2).step_by(step),
    )
}
