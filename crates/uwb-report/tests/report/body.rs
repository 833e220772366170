//! The figures of propagation around the body.

use uwb_report::Report;
use uwb_toolkit::body::{self, figure, presets};
use uwb_toolkit::core::{Complex64, Silent, Window};

use crate::support::{Figures, db, pairs, scaled};

#[test]
fn the_two_dimensional_body_shows_its_results() {
    let mut options = body::Options::default();
    options.fdtd = None;
    options.points = 11;
    let results = body::simulate(&options, &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_body(&results));
    let rays = results.utd.as_ref().unwrap();
    figures.expect("path-loss", "UTD, conductor", pairs(&rays.distance_m, &rays.path_loss_db));
    figures.expect(
        "path-loss",
        "IEEE 802.15.4a",
        pairs(&results.standard.distance_m, &results.standard.path_loss_db),
    );
    let back = rays.sweeps.responses().rows().last().unwrap().iter().map(|gain| db(gain.norm_sqr()));
    figures.expect("back", "UTD, conductor", scaled(rays.sweeps.frequency_hz(), 1e-9).into_iter().zip(back));
    figures.assert_all_checked();
}

#[test]
fn the_posed_figure_shows_its_results() {
    let links = figure::simulate(&figure::Options::default().with_fdtd(false), &Silent).unwrap();
    let report = Report::of_figure(&links);
    let figures = &mut Figures::of(&report);
    let holding = links.receivers.iter().filter(|link| link.is_around && link.ray_doubt.is_none());
    figures.expect(
        "path-loss",
        "Rays",
        holding.filter_map(|link| link.skin_distance_m.zip(link.ray_loss_db)),
    );

    let page = report.html();
    let is_shown =
        |link: &figure::Link| page.contains(&format!("The transfer function at receiver {}.<", link.name));
    let shown = links.receivers.iter().position(is_shown).unwrap();
    for (across, view) in ["from-behind", "from-the-side"].into_iter().enumerate() {
        let seen = |point: &[f64; 3]| (point[across], point[2]);
        figures.expect(view, "Body", links.outlines_m[across].concat());
        figures.expect(view, "Transmitter", [seen(&links.transmitter_m)]);
        figures.expect(view, "Receivers", links.receivers.iter().map(|link| seen(&link.position_m)));
        figures.expect(
            view,
            "Rays",
            links.receivers[shown].routes.iter().flat_map(|route| &route.points_m).map(seen),
        );
    }
    let rays = links.rays.as_ref().unwrap();
    let row = rays.receiver.iter().position(|&receiver| receiver == shown).unwrap();
    let levels_db = |values: &[Complex64]| Vec::from_iter(values.iter().map(|value| db(value.norm_sqr())));
    let gains_db = levels_db(rays.sweeps.responses().row(row));
    figures.expect("sweep", "Rays", pairs(&scaled(rays.sweeps.frequency_hz(), 1e-9), &gains_db));
    let taps = rays.sweeps.to_impulse_responses(Window::Hann).unwrap();
    let powers_db = levels_db(taps.responses().row(row));
    figures.expect_among(
        "impulse-response",
        "Rays",
        pairs(&scaled(&taps.delay_s().to_vec(), 1e9), &powers_db),
    );
    figures.assert_all_checked();
}

#[test]
#[ignore = "a minute of FDTD"]
fn derived_presets_show_their_results() {
    let derived = presets::derive(2, 0, &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_body_presets(&derived));
    for (index, preset) in derived.presets.iter().enumerate() {
        let links = derived.samples.iter().filter(|sample| sample.preset == index);
        figures.expect(
            "path-loss",
            &preset.name,
            links.map(|sample| (sample.distance_m, sample.path_loss_db)),
        );
        let taps = preset.parameters.clusters.iter().flat_map(|cluster| {
            let delay_ns =
                |tap: u32| 1e9 * (cluster.start_s + f64::from(tap) * preset.parameters.tap_spacing_s);
            (0..).map(delay_ns).zip(cluster.mean_db.iter().copied())
        });
        figures.expect("taps", &preset.name, taps);
    }
    let law = |distance_m: f64| derived.reference_loss_db + derived.loss_db_per_m * (distance_m - 0.1);
    figures.expect_on("path-loss", "Fitted", law);
    figures.assert_all_checked();
}
