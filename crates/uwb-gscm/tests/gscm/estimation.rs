use std::sync::atomic::{AtomicUsize, Ordering};

use uwb_gscm::estimate::{Estimate, Options, from_rails};
use uwb_gscm::{
    Beam, Cluster, Error, Family, Model, Point, Progress, Scatterer, Shadow, Silent, Sweeps, random,
};

use crate::{changed, simulate};

/// On both sides of a rail at y = 5 m.
const POINTS: [Point; 4] = [[0.8, -0.6], [-6.0, 9.0], [-6.5, 9.4], [-5.8, 9.7]];

fn site(mirror: f64) -> Model {
    let mut map =
        changed(|p| (p.rail.distance_m, p.rail.positions) = ([5.0; 2], 80)).map(&mut random::stream(0, 0));
    map.route_m.iter_mut().for_each(|point| *point = [point[0] + 1.0, mirror * point[1]]);
    let cluster = |points: &[Point], beam| {
        let scatterers = Vec::from_iter(points.iter().map(|&[x, y]| Scatterer::new([x, mirror * y], 10.0)));
        Cluster::new(scatterers[0].position_m, beam, scatterers)
    };
    map.clusters =
        vec![cluster(&POINTS[..1], None), cluster(&POINTS[1..], Some(Beam::new(-0.5 * mirror, 0.3)))];
    map.shadows = vec![Shadow::new(1.4 * mirror, 0.15, 0.1)];
    changed(|p| (p.map, p.tones) = (Some(map), 800))
}

fn fit(sweeps: &Sweeps, positions_m: &[f64]) -> Result<Estimate, Error> {
    from_rails(sweeps, positions_m, &Options::default(), &Silent)
}

#[test]
fn a_site_and_its_mirror_image_give_the_same_map() {
    for mirror in [1.0, -1.0] {
        let (map, sweeps) = simulate(&site(mirror), 1);
        let estimate = fit(&sweeps, &map.travelled_m()).unwrap();
        let rail = &estimate.rails[0];
        assert_eq!(rail.scatterers.len(), POINTS.len());
        for [x, y] in POINTS {
            assert!(rail.scatterers.iter().any(|s| (s.position_m[0] - x).hypot(s.position_m[1] - y) < 0.1));
        }
        let [shadow] = rail.map.shadows[..] else { panic!("{:?}", rail.map.shadows) };
        // A position subtends 0.01 rad.
        assert!((shadow.direction_rad - 1.4).abs() < 0.01 && (shadow.width_rad - 0.15).abs() < 0.01);
        assert!(estimate.not_estimated.contains(&"line_of_sight.exponent"));
        assert_eq!(estimate.warnings[0].code, "mirror_ambiguity");
    }
}

#[test]
fn the_fitted_map_gives_the_measured_paths_back() {
    let model = site(1.0);
    let (map, sweeps) = simulate(&model, 2);
    let estimate = fit(&sweeps, &map.travelled_m()).unwrap();
    let (fitted, found) = (Model::new(estimate.parameters).unwrap(), &estimate.rails[0].map);
    let sum = |model: &Model, map: &uwb_gscm::Map, position: usize| {
        uwb_core::render::direct_sum(&model.rays(map, map.route_m[position]).unwrap()[1..], &[6.85e9])[0]
    };
    let error: f64 = (0..80).map(|n| (sum(&model, &map, n) - sum(&fitted, found, n)).norm_sqr()).sum();
    // A wrong sign of phase, or a wrong normalisation, would leave as much error as signal.
    assert!(error < 0.05 * (0..80).map(|n| sum(&model, &map, n).norm_sqr()).sum::<f64>());
}

#[test]
fn wrong_positions_are_refused() {
    let (map, sweeps) = simulate(&site(1.0), 3);
    let message = |positions_m: &[f64]| fit(&sweeps, positions_m).unwrap_err().to_string();
    assert!(message(&[]).contains("whole rails"));
    assert!(message(&[1.0; 80]).contains("each position once"));
    assert!(message(&[0.0, 1.0]).contains("at least 16"));
    let shuffled: Vec<f64> = (0..80).map(|n| map.travelled_m()[n * 37 % 80]).collect();
    assert!(message(&shuffled).contains("no line of sight"));
}

#[test]
fn the_diffuse_part_is_ranked_as_it_was_drawn() {
    for (first_shape, family) in [(1.0, Family::Weibull), (2.0, Family::Rayleigh)] {
        let mut parameters = site(1.0).parameters().clone();
        parameters.diffuse.first_shape = first_shape;
        // On fewer, the diffuse part comes round again ahead of the line of sight, and passes for noise.
        parameters.tones = 1601;
        let (map, sweeps) = simulate(&Model::new(parameters).unwrap(), 4);
        let bins = fit(&sweeps, &map.travelled_m()).unwrap().diffuse_fading;
        // In the first 20 ns. AIC prefers a larger family to a true Rayleigh in about one bin of five.
        assert!(bins[..5].iter().filter(|bin| bin.best == family).count() >= 3, "{bins:?}");
    }
}

#[test]
fn detection_stops_within_a_rail_when_it_is_cancelled() {
    /// It cancels when it is asked for the tenth time.
    struct Impatient(AtomicUsize);
    impl Progress for Impatient {
        fn begin(&self, _stage: &str, _total: u64) {}
        fn advance(&self, _units: u64) {
            panic!("the rail was finished");
        }
        fn is_cancelled(&self) -> bool {
            self.0.fetch_add(1, Ordering::Relaxed) >= 9
        }
    }
    let (map, sweeps) = simulate(&site(1.0), 5);
    let outcome = from_rails(&sweeps, &map.travelled_m(), &Options::default(), &Impatient(0.into()));
    assert_eq!(outcome.unwrap_err(), Error::Cancelled);
}
