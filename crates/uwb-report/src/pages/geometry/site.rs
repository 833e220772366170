//! The model that was fitted to a site.

use uwb_toolkit::core::Quantity;
use uwb_toolkit::extract::gscm::{Extraction, Replica};
use uwb_toolkit::gscm::estimate::Estimate;
use uwb_toolkit::gscm::{Family, Parameters, Point};

use super::map;
use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::pages::comparison::{side_by_side, verdict};
use crate::table::Table;
use crate::words::seconds;

/// The rails whose maps are drawn.
const MAPS: usize = 6;

impl Report {
    /// The scatterers that were found along each rail, and the outdoor model that fits them.
    pub fn of_outdoor_site(extraction: &Extraction) -> Self {
        let estimate = &extraction.estimate;
        let mut maps = Section::new("Maps").text(
            "Positions increase with x. The base station is drawn below the rail; if it stood on the other \
             side, the site is the mirror image of its map.",
        );
        for (index, rail) in estimate.rails.iter().enumerate().take(MAPS) {
            let caption = format!("Rail {index}: {} scatterers.", rail.scatterers.len());
            maps = maps.figure(map::figure(&format!("map-{index}"), &caption, &rail.map));
        }
        let mut sections = vec![
            extraction.replica.iter().map(replica).fold(maps, Section::figure).data(scatterers(estimate)),
            Section::new("Parameters").table(parameters(estimate)).figure(line_of_sight(estimate)),
            Section::new("Diffuse part")
                .figure(decay(estimate))
                .figure(weights(estimate))
                .figure(shapes(estimate)),
        ];
        sections.extend(extraction.comparison.iter().map(side_by_side));
        let verdicts =
            extraction.comparison.iter().map(verdict).chain(extraction.replica.iter().map(replica_finding));
        Self {
            title: "Outdoor geometry model of a site".to_owned(),
            subject: format!(
                "Rails: {}, of {} positions each",
                estimate.rails.len(),
                estimate.parameters.rail.positions
            ),
            findings: verdicts.chain(findings(estimate)).collect(),
            sections,
            warnings: estimate.warnings.clone(),
            steps: extraction.steps.clone(),
            ..Self::default()
        }
    }
}

fn is_estimated(estimate: &Estimate, key: &str) -> bool {
    !estimate.not_estimated.iter().any(|kept| key.starts_with(kept))
}

fn findings(estimate: &Estimate) -> Vec<String> {
    let (fitted, rails) = (&estimate.parameters, &estimate.rails);
    let exponent = |key, value: f64| {
        if is_estimated(estimate, key) { format!("{value:.2}") } else { "not estimated".into() }
    };
    let mut findings = vec![
        format!(
            "Found: scatterers {}, clusters {}, shadow regions {}.",
            rails.iter().map(|rail| rail.scatterers.len()).sum::<usize>(),
            rails.iter().map(|rail| rail.map.clusters.len()).sum::<usize>(),
            rails.iter().map(|rail| rail.map.shadows.len()).sum::<usize>()
        ),
        format!(
            "Exponents: line of sight {}, scatterers {}, diffuse power {}, frequency {:.2}.",
            exponent("line_of_sight.exponent", fitted.line_of_sight.exponent),
            exponent("scatterers.path_loss.exponent", fitted.scatterers.path_loss.exponent),
            exponent("diffuse.power.exponent", fitted.diffuse.power.exponent),
            fitted.frequency_exponent
        ),
    ];
    if is_estimated(estimate, "diffuse") {
        let far_m = fitted.rail.distance_m[1];
        let decay = Quantity(fitted.diffuse.decay_at_s(far_m), "s");
        findings.push(format!("The diffuse part decays in {decay:.3} at {far_m:.1} m."));
    }
    findings.extend(fading_finding(estimate));
    findings.extend(estimate.scatter_weights.map(|weights| {
        format!(
            "Akaike weights of the scatter: Laplace {:.3}, Gaussian {:.3}.",
            weights.laplace, weights.gaussian
        )
    }));
    findings.extend(estimate.beam_errors.map(|errors| {
        let (gaussian, cosine) = (errors.gaussian, errors.raised_cosine);
        format!("Mean squared error of the beams: Gaussian {gaussian:.2e}, raised cosine {cosine:.2e}.")
    }));
    findings
}

fn replica_finding(replica: &Replica) -> String {
    format!(
        "The maps that were found give a mean rms delay spread of {}, against {} in the sweeps that they came from.",
        seconds(replica.simulated.mean_rms_delay_spread_s),
        seconds(replica.measured.mean_rms_delay_spread_s)
    )
}

fn fading_finding(estimate: &Estimate) -> Option<String> {
    let [first, last] = [estimate.diffuse_fading.first()?, estimate.diffuse_fading.last()?];
    Some(format!(
        "Of five distributions, {} is closest to the diffuse amplitudes {} after the line of sight, and {} at {}.",
        first.best,
        seconds(first.excess_delay_s),
        last.best,
        seconds(last.excess_delay_s)
    ))
}

fn values(p: &Parameters) -> [(&'static str, f64); 25] {
    let (base, other) = (p.clusters.base_station, p.clusters.other);
    [
        ("frequency_exponent", p.frequency_exponent),
        ("line_of_sight.gain", p.line_of_sight.gain),
        ("line_of_sight.exponent", p.line_of_sight.exponent),
        ("scatterers.path_loss.gain", p.scatterers.path_loss.gain),
        ("scatterers.path_loss.exponent", p.scatterers.path_loss.exponent),
        ("scatterers.variance_db2", p.scatterers.variance_db2),
        ("clusters.mean_count", p.clusters.mean_count),
        ("clusters.max_delay_s", p.clusters.max_delay_s),
        ("clusters.base_station.count_mean", base.count_mean),
        ("clusters.base_station.count_variance", base.count_variance),
        ("clusters.base_station.kappa_m2", base.kappa_m2),
        ("clusters.other.count_mean", other.count_mean),
        ("clusters.other.count_variance", other.count_variance),
        ("clusters.other.kappa_m2", other.kappa_m2),
        ("beams.ln_width_mean", p.beams.ln_width_mean),
        ("beams.ln_width_variance", p.beams.ln_width_variance),
        ("shadows.mean_count", p.shadows.mean_count),
        ("shadows.width_rad", p.shadows.width_rad),
        ("shadows.floor", p.shadows.floor),
        ("diffuse.power.gain", p.diffuse.power.gain),
        ("diffuse.power.exponent", p.diffuse.power.exponent),
        ("diffuse.decay_s", p.diffuse.decay_s),
        ("diffuse.decay_exponent", p.diffuse.decay_exponent),
        ("diffuse.first_shape", p.diffuse.first_shape),
        ("diffuse.shape_rate_per_s", p.diffuse.shape_rate_per_s),
    ]
}

fn parameters(estimate: &Estimate) -> Table {
    let rows = values(&estimate.parameters).into_iter().zip(values(&Parameters::gas_station())).map(
        |((key, own), (_, published))| {
            vec![key.into(), is_estimated(estimate, key).then_some(own).into(), published.into()]
        },
    );
    let caption = "Where the site has no value, the model file keeps the gas station's.";
    Table::new("parameters", caption, &["Key", "This site", "Gas station"], rows)
}

fn scatterers(estimate: &Estimate) -> Table {
    let rows = estimate.rails.iter().enumerate().flat_map(|(index, rail)| {
        rail.scatterers.iter().map(move |s| {
            let numbers =
                [s.position_m[0], s.position_m[1], db(s.power), s.snr_db, s.visible_m[0], s.visible_m[1]];
            let side = if s.side_is_certain { "certain" } else { "uncertain" };
            [index.into(), s.cluster.into()]
                .into_iter()
                .chain(numbers.map(Into::into))
                .chain([side.into()])
                .collect()
        })
    });
    let header = [
        "Rail",
        "Cluster",
        "x (m)",
        "y (m)",
        "Power (dB)",
        "SNR (dB)",
        "Visible from (m)",
        "Visible to (m)",
        "Side",
    ];
    Table::new("scatterers", "", &header, rows)
}

fn distance_m(point: &Point) -> f64 {
    point[0].hypot(point[1])
}

/// A fitted law over the distances that were measured.
fn against_distance(estimate: &Estimate, law: impl Fn(f64) -> f64) -> impl Iterator<Item = (f64, f64)> {
    let distances_m = estimate.rails.iter().flat_map(|rail| &rail.map.route_m).map(distance_m);
    let (near_m, far_m) = distances_m.fold((f64::MAX, 0.0f64), |(near, far), d| (near.min(d), far.max(d)));
    (0..=50).map(move |step| near_m + (far_m - near_m) * f64::from(step) / 50.0).map(move |d| (d, law(d)))
}

fn line_of_sight(estimate: &Estimate) -> Figure {
    let measured = estimate.rails.iter().flat_map(|rail| rail.map.route_m.iter().zip(&rail.line_of_sight));
    let measured = measured.step_by(estimate.rails.len().div_ceil(10));
    let caption = "The power of the direct path. Shadowed positions are left out of the fit.";
    Figure::new("line-of-sight", caption, "Distance (m)", "Power (dB)")
        .with(
            Mark::Dots,
            "Measured",
            measured.map(|(at, amplitude)| (distance_m(at), db(amplitude * amplitude))),
        )
        .with(
            Mark::Line,
            "Model",
            against_distance(estimate, |d| db(estimate.parameters.line_of_sight.at(d))),
        )
}

fn decay(estimate: &Estimate) -> Figure {
    let measured = estimate.rails.iter().flat_map(|rail| &rail.diffuse);
    Figure::new("diffuse-decay", "The decay time of the diffuse part.", "Distance (m)", "Decay time (ns)")
        .with(Mark::Dots, "Measured", measured.map(|decay| (decay.distance_m, 1e9 * decay.decay_s)))
        .with(
            Mark::Line,
            "Model",
            against_distance(estimate, |d| 1e9 * estimate.parameters.diffuse.decay_at_s(d)),
        )
}

fn replica(replica: &Replica) -> Figure {
    let caption = "Delay spread along the rails: measured, and on the maps that were found.";
    let sets = [("Measured", &replica.measured), ("Found maps", &replica.simulated)];
    let figure = Figure::new("replica-delay-spread", caption, "Rms delay spread (ns)", "Probability");
    sets.into_iter().fold(figure, |figure, (label, set)| {
        figure.with_cdf(Mark::Line, label, set.rms_delay_spread_s.iter().map(|spread_s| 1e9 * spread_s))
    })
}

fn weights(estimate: &Estimate) -> Figure {
    let caption =
        "The Akaike weights of five distributions for the diffuse amplitudes, averaged over the rails.";
    let figure =
        Figure::new("diffuse-weights", caption, "Excess delay (ns)", "Akaike weight").with_y_range(0.0, 1.0);
    Family::CLASSIC.iter().fold(figure, |figure, family| {
        let bins = estimate.diffuse_fading.iter();
        let points =
            bins.filter_map(|bin| Some((1e9 * bin.excess_delay_s, bin.families.get(family)?.mean_weight)));
        figure.with(Mark::Line, &family.to_string(), points)
    })
}

fn shapes(estimate: &Estimate) -> Figure {
    let measured = estimate.rails.iter().flat_map(|rail| &rail.weibull_shapes);
    let model = (0..=100).map(f64::from).map(|ns| (ns, estimate.parameters.diffuse.shape_at(1e-9 * ns)));
    Figure::new(
        "diffuse-shape",
        "The Weibull shape of the diffuse taps; 2 is Rayleigh.",
        "Excess delay (ns)",
        "Shape β",
    )
    .with(Mark::Dots, "Measured", measured.map(|&[excess_s, shape]| (1e9 * excess_s, shape)))
    .with(Mark::Line, "Model", model)
}
