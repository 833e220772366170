//! The tables, the path gain and the body-area model.

use uwb_cm802154a::{
    Band, BodyArea, BodyAreaParameters, Edition, Environment, Grid, Link, Model, Pulse, Sampling, TapCluster,
    stream, sv,
};

#[test]
fn every_row_builds_and_the_tapped_ones_have_their_counts() {
    let taps =
        |environment: Environment, edition| environment.model(edition).multipath().realization(0, 0).len();
    for (index, &environment) in Environment::ALL.iter().enumerate() {
        assert_eq!(environment.number(), index + 1);
        assert!(taps(environment, Edition::Report) > 0 && taps(environment, Edition::Program2004) > 0);
    }
    assert_eq!(taps(Environment::OfficeNlos, Edition::Report), 356);
    assert_eq!(taps(Environment::IndustrialNlos, Edition::Report), 5122);
    assert_eq!(taps(Environment::IndustrialNlos, Edition::Program2004), 1183);
}

#[test]
fn the_path_gain_has_each_of_its_terms() {
    let mut parameters = *Environment::ResidentialNlos.model(Edition::Report).parameters();
    parameters.path_gain.as_mut().unwrap().receive_efficiency = 0.1;
    let model = Model::new(parameters).unwrap();
    let expected_db = -48.7 - 45.8 - 20.0 * 2.53 * 2f64.log10() - 3.0 - 10.0;
    assert!((model.path_gain_db(10.0, 10e9).unwrap() - expected_db).abs() < 1e-12);
    assert!(model.path_gain_db(0.0, 5e9).is_err());
    assert!(Environment::OfficeLos.model(Edition::Program2004).path_gain_db(10.0, 5e9).is_err());
}

#[test]
fn only_what_was_not_measured_is_warned_of() {
    let model = Environment::OutdoorLos.model(Edition::Report);
    assert!(model.warnings(Some(model.parameters().band_hz), Some(17.0)).is_empty());
    let codes: Vec<String> =
        model.warnings(Some(Band::FCC), Some(4.0)).into_iter().map(|note| note.code).collect();
    assert_eq!(codes, ["outside_measured_band", "outside_measured_distance"]);
}

fn body_area(correlation: [[f64; 3]; 3]) -> Result<BodyArea, uwb_cm802154a::Error> {
    let cluster = TapCluster::new(
        1e-9,
        vec![0.0, -4.0, -9.0],
        vec![3.0, 4.0, 2.0],
        correlation.map(Vec::from).to_vec(),
    );
    BodyArea::new(BodyAreaParameters::new(0.5e-9, vec![cluster]))
}

#[test]
fn body_area_levels_have_the_tables_covariance() {
    const COUNT: u64 = 20_000;
    // The second is singular.
    for correlation in [
        [[1.0, 0.8, -0.3], [0.8, 1.0, 0.1], [-0.3, 0.1, 1.0]],
        [[1.0, 1.0, 0.5], [1.0, 1.0, 0.5], [0.5, 0.5, 1.0]],
    ] {
        let (model, mut rays) = (body_area(correlation).unwrap(), Vec::new());
        let (tables, mut products, mut energy) = (&model.parameters().clusters[0], [[0.0; 3]; 3], 0.0);
        for index in 0..COUNT {
            model.generate(&mut stream(1, index), &mut rays);
            let score = |tap: usize| {
                (20.0 * rays[tap].gain.norm().log10() - tables.mean_db[tap]) / tables.deviation_db[tap]
            };
            (0..9).for_each(|cell| {
                products[cell / 3][cell % 3] += score(cell / 3) * score(cell % 3) / COUNT as f64
            });
            energy += rays.iter().map(|ray| ray.gain.norm_sqr()).sum::<f64>() / COUNT as f64;
        }
        // Four standard errors, of √(2/n) and of 0.9/√n.
        assert!(
            products.iter().flatten().zip(correlation.iter().flatten()).all(|(a, b)| (a - b).abs() < 0.04)
        );
        assert!((energy / model.mean_energy() - 1.0).abs() < 0.026);
        assert_eq!(rays[2].delay_s, 2e-9);
        assert!((model.path_gain_db(0.3).unwrap() + 35.5 + 21.56).abs() < 1e-12);
    }
}

#[test]
fn a_matrix_that_is_no_correlation_is_refused() {
    for matrix in [
        [[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]],
        [[1.0, 1.0, 0.5], [1.0, 1.0, 0.4], [0.5, 0.4, 1.0]],
        [[1.0, 0.5, 0.0], [0.4, 1.0, 0.0], [0.0, 0.0, 1.0]],
        [[1.0, 0.0, 0.0], [0.0, 0.9, 0.0], [0.0, 0.0, 1.0]],
        [[1.0, f64::NAN, 0.0], [f64::NAN, 1.0, 0.0], [0.0, 0.0, 1.0]],
    ] {
        assert!(body_area(matrix).unwrap_err().to_string().starts_with("correlation must be"), "{matrix:?}");
    }
}

#[test]
fn a_lone_ray_arrives_after_its_flight_with_the_path_gain() {
    let mut parameters = *Environment::ResidentialLos.model(Edition::Report).parameters();
    parameters.multipath = sv::Parameters::classic(0.0, 0.0, 1e-9, 1e-9);
    let model = Model::new(parameters).unwrap();
    let band = Band::about(8e9, 1e7).unwrap();
    let sampling = Sampling::new(Grid::new(0.0, 1e-7, 4).unwrap(), band, Pulse::Ideal);
    let distance_m = 29.979_245_8;
    let mut link = Link::new(&model, &sampling, distance_m).unwrap();
    let excess_db = |index| {
        20.0 * link.taps(1, index).unwrap().values[1].norm().log10()
            - model.path_gain_db(distance_m, 8e9).unwrap()
    };
    let shadowing_db = Vec::from_iter((0..4000).map(excess_db));
    let [mean, square] =
        [1, 2].map(|order| shadowing_db.iter().map(|db| db.powi(order)).sum::<f64>() / 4000.0);
    // Four standard errors of the mean and of the deviation of 2.22 dB.
    assert!(mean.abs() < 0.14 && (square.sqrt() - 2.22).abs() < 0.1, "{mean}, {square}");

    assert_eq!(model.taps(&sampling, distance_m, 1, 0).unwrap().energy_outside_window, 0.0);
    assert_eq!(model.taps(&sampling, 200.0, 1, 0).unwrap().energy_outside_window, 1.0);
    assert!(Environment::OfficeLos.model(Edition::Program2004).taps(&sampling, 1.0, 1, 0).is_err());
}
