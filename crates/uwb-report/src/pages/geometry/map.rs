//! A map, seen from above.

use uwb_toolkit::gscm::{Beam, Map, Point};

use crate::figure::{Figure, Mark};

/// How long a beam is drawn on its axis.
const BEAM_M: f64 = 4.0;

fn polar(from: Point, length_m: f64, angle_rad: f64) -> (f64, f64) {
    (from[0] + length_m * angle_rad.cos(), from[1] + length_m * angle_rad.sin())
}

fn lobe(centre: Point, beam: Beam) -> impl Iterator<Item = (f64, f64)> {
    let reach_rad = (2.5 * beam.width_rad).min(std::f64::consts::PI);
    let angles = (-40..=40).map(move |step| beam.direction_rad + reach_rad * f64::from(step) / 40.0);
    angles.map(move |angle| polar(centre, BEAM_M * beam.amplitude(angle), angle))
}

pub(super) fn figure(name: &str, caption: &str, map: &Map) -> Figure {
    let members = |has_beam: bool| {
        let clusters = map.clusters.iter().filter(move |cluster| cluster.beam.is_some() == has_beam);
        clusters.flat_map(|cluster| &cluster.scatterers).map(|scatterer| scatterer.position_m.into())
    };
    let mut figure = Figure::new(name, caption, "x (m)", "y (m)")
        .with_equal_aspect()
        .with(Mark::Dots, "Base-station cluster", members(false))
        .with(Mark::Dots, "Other clusters", members(true))
        .with(Mark::Line, "Route", map.route_m.iter().map(|&point| point.into()));
    for (centre, beam) in map.clusters.iter().filter_map(|cluster| Some((cluster.centre_m, cluster.beam?))) {
        figure = figure.with(Mark::Line, "Beam", lobe(centre, beam));
    }
    let reach_m = map.route_m.iter().map(|point| point[0].hypot(point[1])).fold(0.0, f64::max);
    for shadow in &map.shadows {
        let edge = |side: f64| polar([0.0; 2], reach_m, shadow.direction_rad + 0.5 * side * shadow.width_rad);
        figure = figure.with(Mark::Dashed, "Shadow", [edge(-1.0), (0.0, 0.0), edge(1.0)]);
    }
    figure.with(Mark::Markers, "Base station", [(0.0, 0.0)])
}
