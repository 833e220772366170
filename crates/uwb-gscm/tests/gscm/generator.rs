use uwb_gscm::{Beam, BeamShape, Component, Grid, Model, Parameters, Synthesizer, random};

use crate::{changed, simulate};

#[test]
fn the_components_add_up_to_the_channel() {
    let part = |components| simulate(&changed(|p| (p.components, p.rail.positions) = (components, 3)), 1).1;
    let all = [Component::LineOfSight, Component::Scatterers, Component::Diffuse];
    let (whole, parts) = (part(all.to_vec()), all.map(|component| part(vec![component])));
    for (index, value) in whole.responses().as_slice().iter().enumerate() {
        let rest = parts.iter().fold(*value, |rest, part| rest - part.responses().as_slice()[index]);
        // Rounding, on values of about 1e-3.
        assert!(rest.norm() < 1e-14);
    }
}

#[test]
fn a_shorter_rail_sees_the_same_site() {
    let [whole, short] =
        [170, 9].map(|count| changed(|p| p.rail.positions = count).map(&mut random::stream(2, 0)));
    assert_eq!((whole.clusters, whole.shadows), (short.clusters, short.shadows));
}

#[test]
fn the_diffuse_power_is_the_same_on_any_tones() {
    let model = changed(|p| (p.components, p.frequency_exponent) = (vec![Component::Diffuse], 0.0));
    let mut map = model.map(&mut random::stream(3, 0));
    let decay_s = 4.09e-8 * 9f64.powf(0.17);
    let expected =
        1.65e-9 * 9f64.powf(-1.18) * decay_s / 133.3e-12 * (1.0 - (-(213.3e-9 - 30.02e-9) / decay_s).exp());
    for (last_hz, tones) in [(10.6e9, 1601), (10.6e9, 100), (3.6e9, 801), (3.101e9, 2)] {
        map.route_m = vec![[0.0, 9.0]; if tones == 2 { 40_000 } else { 400 }];
        let mut synthesizer =
            Synthesizer::new(&model, Grid::spanning(3.1e9, last_hz, tones).unwrap()).unwrap();
        let power = synthesizer.sweeps(&map, &mut random::stream(3, 1)).unwrap().responses().mean_power();
        // The standard error is under 1%.
        assert!((power.iter().sum::<f64>() / tones as f64 / expected - 1.0).abs() < 0.035, "{tones} tones");
    }
}

#[test]
fn beams_have_their_stated_widths_across_the_cut_at_pi() {
    let mut beam = Beam::default();
    (beam.direction_rad, beam.width_rad) = (3.0, 0.5);
    let turn = std::f64::consts::TAU;
    assert!((beam.amplitude(3.5 - turn) - (-1f64).exp()).abs() < 1e-12);
    beam.shape = BeamShape::RaisedCosine;
    assert!((beam.amplitude(3.25 - turn) - 0.5).abs() < 1e-12);
    assert_eq!(beam.amplitude(2.0), 0.0);
}

#[test]
fn leaving_the_measured_range_warns() {
    let codes = |model: Model| model.warnings().into_iter().map(|note| note.code).collect::<Vec<_>>();
    assert!(codes(Model::gas_station()).is_empty());
    assert_eq!(codes(changed(|p| p.rail.distance_m = [2.0, 25.0])), ["distance_outside_model"]);
    assert_eq!(codes(changed(|p| p.rail.positions = 171)), ["route_too_long"]);
}

#[test]
fn impossible_parameters_are_named() {
    let refused = |name: &str, change: fn(&mut Parameters)| {
        let mut parameters = Parameters::gas_station();
        change(&mut parameters);
        assert!(Model::new(parameters).unwrap_err().to_string().contains(name), "{name}");
    };
    refused("kappa_m2", |p| p.clusters.other.kappa_m2 = f64::NAN);
    refused("count_mean", |p| p.clusters.other.count_mean = -1e3);
    refused("scatterers", |p| p.clusters.base_station.count_mean = 1e12);
    refused("max_delay_s", |p| p.rail.distance_m = [50.0, 60.0]);
    refused("positions", |p| p.rail.positions = 0);
    refused("route_m", |p| p.map = Some(Default::default()));
}
