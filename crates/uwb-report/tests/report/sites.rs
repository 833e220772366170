//! The figures of campaigns, path loss and ranging.

use uwb_report::Report;
use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Section, Spread};
use uwb_toolkit::campaign::{AreaResults, Campaign, parse_manifest};
use uwb_toolkit::core::render::Band;
use uwb_toolkit::core::{Error, Silent};
use uwb_toolkit::io::Label;
use uwb_toolkit::model::Model;
use uwb_toolkit::path_loss::PathLoss;
use uwb_toolkit::ranging::{self, Estimator, Feature, Outcome, Study, StudyOptions, Truth};

use crate::support::{Figures, Points, largest, levels, options, pairs, scaled, simulated};

/// Each link's distance, and whether it has a line of sight.
const LINKS: [(f64, bool); 8] = [
    (2.0, true),
    (3.0, true),
    (4.0, true),
    (7.0, true),
    (5.0, false),
    (6.0, false),
    (9.0, false),
    (14.0, false),
];
const PER_LINK: usize = 16;

fn link(distance_m: f64, los: bool) -> Measurement {
    simulated(if los { "office-los" } else { "office-nlos" }, distance_m, PER_LINK as u64)
}

fn path_loss(figures: &mut Figures, label: &str, results: &PathLoss) {
    let links = Vec::from_iter(results.links.iter().map(|link| (link.distance_m, link.loss_db)));
    let law = |distance_m: f64| {
        (distance_m, results.fit.loss_at_1m_db.value + 10.0 * results.fit.exponent.value * distance_m.log10())
    };
    let distances_m = Vec::from_iter(links.iter().map(|link| link.0));
    let ends_m = [-largest(&scaled(&distances_m, -1.0)), largest(&distances_m)];
    figures.expect("path-loss", label, links.into_iter().chain(ends_m.map(law)));
}

fn overlays(figures: &mut Figures, label: &str, areas: &[&Analysis]) {
    let all =
        |points: &dyn Fn(&Analysis) -> Points| Vec::from_iter(areas.iter().flat_map(|area| points(area)));
    let profiles = all(&|area| {
        let delay = area.delay.as_ref().unwrap();
        let first_s = Spread::of(&delay.first_path_s).unwrap().median;
        let excess_ns = Vec::from_iter(delay.delay_s.iter().map(|delay_s| 1e9 * (delay_s - first_s)));
        pairs(&excess_ns, &levels(&delay.mean_power, largest(&delay.mean_power), -50.0))
    });
    figures.expect_among("overlay-profiles", label, profiles);
    let eigenvalues = all(&|area| {
        let shares = area.eigen.as_ref().unwrap().eigenvalues.as_slice();
        (1..).map(f64::from).zip(levels(shares, shares[0], f64::MIN)).collect()
    });
    figures.expect_among("overlay-eigenvalues", label, eigenvalues);
    let bands = || areas.iter().flat_map(|area| &area.eigen.as_ref().unwrap().by_bandwidth);
    let counts = bands().map(|at| (1e-9 * at.bandwidth_hz, at.measured.significant[1] as f64));
    figures.expect("overlay-freedom", label, counts);
    figures.expect(
        "overlay-entropy",
        label,
        bands().map(|at| (1e-9 * at.bandwidth_hz, at.measured.entropy_nat)),
    );
    let spreads_ns =
        areas.iter().flat_map(|area| scaled(&area.delay.as_ref().unwrap().rms_delay_spread_s, 1e9));
    figures.expect_cdf("overlay-delay-spread", label, spreads_ns);
    let rates = areas.iter().map(|area| &area.capacity.as_ref().unwrap().measured);
    figures.expect_cdf(
        "overlay-capacity",
        label,
        rates.flat_map(|all| all.mutual_information_bit_per_s_hz.clone()),
    );
}

#[test]
fn a_campaign_and_its_path_loss_show_their_results() {
    let area = |(distance_m, los): &(f64, bool)| {
        format!(
            "[[area]]\nname = \"{distance_m} m\"\nfiles = [\"x\"]\ndistance_m = {distance_m}\nlos = {los}\n"
        )
    };
    let campaign = Campaign::analyze::<Error>(
        parse_manifest("campaign.toml".as_ref(), &String::from_iter(LINKS.iter().map(area))).unwrap(),
        |area| Ok(link(area.distance_m.unwrap(), area.los.unwrap())),
        |_, error| error,
        &options(&[Section::Delay, Section::Eigen, Section::Capacity]),
        &Silent,
    )
    .unwrap();
    let figures = &mut Figures::of(&Report::of_campaign(&campaign));
    for (group, label, los) in [(1, "LOS", true), (2, "NLOS", false)] {
        let areas = Vec::from_iter(campaign.areas.iter().filter(|results| results.area.los == Some(los)));
        let law = campaign.groups[group].path_loss.as_ref().unwrap();
        path_loss(figures, label, law);
        overlays(figures, label, &Vec::from_iter(areas.iter().map(|results| &results.analysis)));
        let spread_ns = |results: &&AreaResults| 1e9 * results.rms_delay_spread_s().unwrap();
        let spreads_ns = || areas.iter().map(spread_ns);
        figures.expect(
            "delay-spreads",
            label,
            law.links.iter().map(|link| link.distance_m).zip(spreads_ns()),
        );
        figures.expect(
            "delay-spread-against-loss",
            label,
            law.links.iter().map(|link| link.loss_db).zip(spreads_ns()),
        );
    }
    figures.assert_all_checked();

    let law = campaign.groups[0].path_loss.as_ref().unwrap();
    let figures = &mut Figures::of(&Report::of_path_loss(law));
    path_loss(figures, "", law);
    figures.assert_all_checked();
}

#[test]
fn measured_ranges_show_their_results() {
    let mut ensemble = link(LINKS[0].0, LINKS[0].1).ensemble;
    LINKS[1..]
        .iter()
        .for_each(|&(distance_m, los)| ensemble.append(&link(distance_m, los).ensemble).unwrap());
    let truth_m = Vec::from_iter(LINKS.iter().flat_map(|link| [link.0; PER_LINK]));
    let blocked = Vec::from_iter(LINKS.iter().flat_map(|link| [f64::from(u8::from(!link.1)); PER_LINK]));
    let mut measurement = Measurement::from(ensemble);
    measurement.labels.insert("distance_m", Label::Numbers(truth_m.clone()));
    measurement.labels.insert("nlos", Label::Numbers(blocked.clone()));
    let mut options = ranging::Options::default();
    options.truth = Some(Truth::Label("distance_m".to_owned()));
    options.label = Some("nlos".to_owned());
    let results = ranging::range(measurement, &options, &Silent).unwrap();
    let figures = &mut Figures::of(&Report::of_ranges(&results));

    let numbers =
        |values: &[Option<f64>]| Vec::from_iter(values.iter().map(|value| value.unwrap_or(f64::NAN)));
    let errors_m = |ranges_m: &[Option<f64>]| {
        Vec::from_iter(numbers(ranges_m).iter().zip(&truth_m).map(|(range_m, truth_m)| range_m - truth_m))
    };
    let default = name(results.default_estimator);
    figures.expect("range-by-response", default, (0..).map(f64::from).zip(numbers(&results.range_m)));
    figures.expect("range-by-response", "truth", (0..).map(f64::from).zip(truth_m.clone()));
    for (&estimator, estimates) in &results.estimators {
        figures.expect_cdf("error-cdf", name(estimator), errors_m(&estimates.range_m));
    }
    for (class, label, sight) in [(0.0, "0", "line of sight"), (1.0, "1", "blocked")] {
        let members = |values: &[f64]| {
            Vec::from_iter(
                values.iter().zip(&blocked).filter(|(_, own)| **own == class).map(|(value, _)| *value),
            )
        };
        let errors_m = members(&errors_m(&results.range_m));
        figures.expect("error-by-distance", label, pairs(&members(&truth_m), &errors_m));
        figures.expect_cdf("error-cdf-by-label", label, errors_m);
        let differences_db = scaled(&numbers(&results.features[&Feature::FirstPathShareDb]), -1.0);
        figures.expect_cdf("level-difference", sight, members(&differences_db));
        figures.expect_cdf("nlos-probability", sight, members(&numbers(&results.nlos.probability)));
    }
    figures.assert_all_checked();
}

fn name(estimator: Estimator) -> &'static str {
    match estimator {
        Estimator::Strongest => "strongest path",
        Estimator::LeadingEdge => "leading edge",
        Estimator::SearchBack => "search-back",
        other => other.name(),
    }
}

#[test]
fn ranging_studies_show_their_results() {
    let mut options = StudyOptions::default();
    options.snr_db = vec![20.0, 30.0, 40.0];
    options.band = Some(Band::channel(5).unwrap());
    options.distance_m = Some(7.0);
    options.realizations = Some(20);
    let models = ["office-los", "residential-los"].map(|name| Model::preset(name).unwrap());
    let results = ranging::studies(&models, &options, &Silent).unwrap();
    let curve = |study: &Study, estimator: Estimator, value: fn(&Outcome) -> f64| {
        pairs(&study.snr_db, &Vec::from_iter(study.estimators[&estimator].iter().map(value)))
    };

    let together = &mut Figures::of(&Report::of_ranging_studies(&results));
    for study in &results.studies {
        let rms = [study.default_estimator, Estimator::Strongest]
            .map(|one| curve(study, one, |at| at.errors.rms_m));
        together.expect("rms-error", &study.model, rms.concat());
        together.expect(
            "missed-first-paths",
            &study.model,
            curve(study, study.default_estimator, |at| at.missed_share),
        );
        let alone = &mut Figures::of(&Report::of_ranging_study(study));
        for &estimator in study.estimators.keys() {
            alone.expect("rms-error", name(estimator), curve(study, estimator, |at| at.errors.rms_m));
            alone.expect("p90-error", name(estimator), curve(study, estimator, |at| at.errors.p90_m));
            alone.expect(
                "missed-first-paths",
                name(estimator),
                curve(study, estimator, |at| at.missed_share),
            );
        }
        alone.expect("rms-error", "bound", pairs(&study.snr_db, &study.bound_m));
        alone.assert_all_checked();
    }
    together.assert_all_checked();
}
