//! The figures of extracted models.

use uwb_report::Report;
use uwb_toolkit::core::random::{complex_normal, stream};
use uwb_toolkit::core::render::Band;
use uwb_toolkit::core::{Ensemble, Ray, Silent};
use uwb_toolkit::extract::statistical::{self, Comparison};
use uwb_toolkit::extract::{gscm, paths};
use uwb_toolkit::gscm::{Map, Overview};
use uwb_toolkit::io::Label;
use uwb_toolkit::model::{Model, Simulation};
use uwb_toolkit::physics::sage;

use crate::support::{Figures, db, largest, levels, measurement, pairs, scaled, simulated};

fn comparison(figures: &mut Figures, comparison: &Comparison) {
    for (label, set) in [("Measured", &comparison.held_out), ("Simulated", &comparison.simulated)] {
        figures.expect_among(
            "profiles",
            label,
            set.profile.iter().map(|&(delay_s, share)| (1e9 * delay_s, db(share))),
        );
        figures.expect_cdf("delay-spread-cdf", label, scaled(&set.rms_delay_spread_s, 1e9));
        figures.expect_cdf("path-count-cdf", label, set.paths_within_10_db.clone());
    }
}

#[test]
fn a_tap_model_shows_its_results() {
    let results = statistical::taps(&simulated("office-los", 3.0, 40), &Default::default(), &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_tapped(&results));
    comparison(figures, &results.comparison);
    figures.assert_all_checked();
}

#[test]
fn a_site_model_shows_its_results() {
    // Four distances and an antenna's ripple, so that there is a law and a spectrum to draw.
    let mut measurement = measurement("area.npz").select(&Vec::from_iter(0..60)).unwrap();
    let distances_m = [2.0, 4.0, 8.0, 16.0].map(|one| [one; 15]).concat();
    let Ensemble::Sweeps(sweeps) = &mut measurement.ensemble else { panic!("the area holds sweeps") };
    let tones = sweeps.frequency_hz().len();
    for (index, value) in sweeps.values_mut().iter_mut().enumerate() {
        let antenna = 1.5 + (9.0 * (index % tones) as f64 / tones as f64).sin();
        *value *= antenna / distances_m[index / tones];
    }
    measurement.labels.insert("distance_m", Label::Numbers(distances_m));
    let results = statistical::room(&measurement, &Default::default(), &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_site(&results));
    comparison(figures, &results.comparison);
    figures.expect("path-loss", "Measured", results.levels_by_distance.clone());
    figures.expect_on("path-loss", "Law", |distance_m| {
        results.parameters.path_loss.unwrap().level_db(distance_m)
    });
    let knots_db = &results.parameters.sounder.as_ref().unwrap().spectrum_db;
    let band = results.parameters.band_hz;
    let knot_ghz =
        |knot: usize| 1e-9 * (band.low_hz() + (knot as f64 + 0.5) * band.width_hz() / knots_db.len() as f64);
    figures.expect("sounder", "Signal", (0..).map(knot_ghz).zip(knots_db.clone()));
    figures.assert_all_checked();
}

/// Five clusters of Rayleigh rays, about 20 ns and 2 ns apart, which decay in 25 ns and 8 ns.
fn rays(index: u64) -> Vec<Ray> {
    let rng = &mut stream(3, index);
    let mut rays = Vec::new();
    let mut start_ns = 0.0;
    for cluster in 0..5 {
        let mut lag_ns: f64 = 0.0;
        while lag_ns < 50.0 {
            let gain = complex_normal(rng) * (-start_ns / 50.0 - lag_ns / 16.0).exp();
            rays.push(Ray::new(1e-9 * (start_ns + lag_ns), gain, cluster));
            lag_ns += 2.0 * complex_normal(rng).norm_sqr();
        }
        start_ns += 20.0 * complex_normal(rng).norm_sqr();
    }
    rays
}

#[test]
fn a_saleh_valenzuela_model_shows_its_results() {
    let lists = Vec::from_iter((0..20).map(rays));
    let band = Band::new(3e9, 4e9).ok();
    let results = statistical::saleh_valenzuela_of_rays(&lists, band, &Default::default(), &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_clustered(&results));
    comparison(figures, &results.comparison);
    let strongest = largest(&Vec::from_iter(results.example.iter().map(|ray| ray.gain.norm_sqr())));
    let first = results.example.iter().filter(|ray| ray.cluster % 6 == 0);
    let label = figures.rows("clusters")[1][0].to_owned();
    figures.expect(
        "clusters",
        &label,
        first.map(|ray| (1e9 * ray.delay_s, db(ray.gain.norm_sqr() / strongest))),
    );
    figures.expect("nakagami-m", "", results.nakagami.iter().map(|at| (1e9 * at.delay_s, at.m)));
    let arrivals = &results.arrivals;
    for (figure, gaps) in [("cluster-gaps", &arrivals.cluster_gaps), ("ray-gaps", &arrivals.ray_gaps)] {
        let gap_ns = scaled(&gaps.gap_s, 1e9);
        figures.expect(figure, "Measured", pairs(&gap_ns, &gaps.measured));
        figures.expect_among(figure, "Model", pairs(&gap_ns, &gaps.model));
    }
    let powers = &arrivals.cluster_powers;
    for (label, curve) in
        [("Clusters", &powers.clusters), ("Their means", &powers.measured), ("Model", &powers.model)]
    {
        figures.expect("cluster-powers", label, pairs(&scaled(&curve.delay_s, 1e9), &curve.power_db));
    }
    figures.assert_all_checked();
}

#[test]
fn extracted_paths_show_their_results() {
    let mut options = sage::Options::default();
    options.max_paths = 3;
    let results = paths::extract(&simulated("office-los", 3.0, 1), options, &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_paths(&results));
    let taps = results.first_response.responses();
    let powers = |row: usize| Vec::from_iter(taps.row(row).iter().map(|tap| tap.norm_sqr()));
    let delay_ns = scaled(&results.first_response.delay_s().to_vec(), 1e9);
    for (row, label) in ["Measured", "Rebuilt", "Residual"].into_iter().enumerate() {
        figures.expect("rebuilt", label, pairs(&delay_ns, &levels(&powers(row), largest(&powers(0)), -80.0)));
    }
    figures.assert_all_checked();
}

fn map(figures: &mut Figures, figure: &str, map: &Map) {
    figures.expect(figure, "Route", map.route_m.iter().map(|&point| point.into()));
    for (label, has_beam) in [("Base-station cluster", false), ("Other clusters", true)] {
        let clusters = map.clusters.iter().filter(|cluster| cluster.beam.is_some() == has_beam);
        let scatterers = clusters.flat_map(|cluster| &cluster.scatterers);
        figures.expect(figure, label, scatterers.map(|scatterer| scatterer.position_m.into()));
    }
}

#[test]
fn an_outdoor_model_shows_its_results() {
    let model = Model::preset("gas-station").unwrap();
    let overview = Overview::new(model.geometry().unwrap(), 0, 0..1).unwrap();
    let figures = &mut Figures::of(&Report::of_outdoor_model(model.geometry().unwrap(), &overview));
    map(figures, "map", &overview.map);
    figures.expect_cdf("delay-spread", "", scaled(&overview.rms_delay_spread_s, 1e9));
    let rows = overview.responses.responses().rows();
    let powers = Vec::from_iter(rows.map(|row| Vec::from_iter(row.iter().map(|tap| tap.norm_sqr()))));
    let peak = largest(&powers.concat());
    let delay_ns = scaled(&overview.responses.delay_s().to_vec(), 1e9);
    let positions = Vec::from_iter((0..powers.len()).map(|position| position as f64));
    let levels = Vec::from_iter(powers.iter().map(|row| levels(row, peak, -40.0)));
    // A large map's file may be rounded to one decimal.
    figures.expect_map("responses", &delay_ns, &positions, &levels, 0.0501);
    figures.assert_all_checked();
}

#[test]
fn an_outdoor_site_shows_its_results() {
    let model = Model::preset("gas-station").unwrap();
    let rail = Simulation::new(&model, &Default::default()).unwrap().ensemble(0..1).unwrap();
    let spacing_m = model.geometry().unwrap().parameters().rail.spacing_m;
    let positions_m = Vec::from_iter((0..rail.responses().count()).map(|index| index as f64 * spacing_m));
    let results = gscm::extract(&rail.into(), &positions_m, &Default::default(), &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_outdoor_site(&results));
    let fitted = &results.estimate.parameters;
    let rail = &results.estimate.rails[0];
    map(figures, "map-0", &rail.map);
    let distances_m = rail.map.route_m.iter().map(|point| point[0].hypot(point[1]));
    let direct_db = rail.line_of_sight.iter().map(|amplitude| db(amplitude * amplitude));
    figures.expect("line-of-sight", "Measured", distances_m.zip(direct_db));
    figures.expect_on("line-of-sight", "Model", |distance_m| db(fitted.line_of_sight.at(distance_m)));
    figures.expect(
        "diffuse-decay",
        "Measured",
        rail.diffuse.iter().map(|at| (at.distance_m, 1e9 * at.decay_s)),
    );
    figures.expect_on("diffuse-decay", "Model", |distance_m| 1e9 * fitted.diffuse.decay_at_s(distance_m));
    figures.expect("diffuse-shape", "Measured", rail.weibull_shapes.iter().map(|at| (1e9 * at[0], at[1])));
    figures.expect_on("diffuse-shape", "Model", |delay_ns| fitted.diffuse.shape_at(1e-9 * delay_ns));
    let bins = &results.estimate.diffuse_fading;
    for family in bins[0].families.keys() {
        let weights = bins.iter().map(|bin| (1e9 * bin.excess_delay_s, bin.families[family].mean_weight));
        figures.expect("diffuse-weights", &family.to_string(), weights);
    }
    let replica = results.replica.as_ref().unwrap();
    for (label, set) in [("Measured", &replica.measured), ("Found maps", &replica.simulated)] {
        figures.expect_cdf("replica-delay-spread", label, scaled(&set.rms_delay_spread_s, 1e9));
    }
    comparison(figures, results.comparison.as_ref().unwrap());
    figures.assert_all_checked();
}
