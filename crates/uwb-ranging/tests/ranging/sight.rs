//! The classifier, its accuracy, and the statistics of errors.

use std::f64::consts::SQRT_2;

use rand::RngExt;
use uwb_core::Silent;
use uwb_core::random::{Stream, complex_normal, stream};
use uwb_ranging::{
    Accuracy, Classifier, Errors, Example, Feature, Features, Interval, Options, Receiver, cross_validate,
};

use crate::frames::{ensemble, frame, raised_cosine};

fn normal(rng: &mut Stream) -> f64 {
    complex_normal(rng).re * SQRT_2
}

/// Links of repeated rows. The first feature differs between the classes by `separation` deviations.
fn campaign(links: usize, repeats: usize, separation: f64, rng: &mut Stream) -> Vec<Example> {
    let mut examples = Vec::new();
    for link in 0..links {
        let is_nlos = link % 3 > 0;
        let mut own = Vec::from_iter(Feature::ALL.iter().map(|_| normal(rng)));
        own[0] += separation * f64::from(is_nlos);
        for _ in 0..repeats {
            let values = Feature::ALL.iter().zip(&own);
            let features = values.fold(Features::default(), |all, (&feature, own)| {
                all.with(feature, own + 0.02 * normal(rng))
            });
            examples.push(Example::new(features, is_nlos, link));
        }
    }
    examples
}

fn cross_validated(examples: &[Example]) -> Accuracy {
    Accuracy::of_held_out(examples, &cross_validate(examples).unwrap()).unwrap()
}

#[test]
fn the_weights_are_those_of_scikit_learn() {
    let example = |row: usize| {
        let x = row as f64;
        let features = Features::default()
            .with(Feature::Kurtosis, x.sin() + 0.05 * x)
            .with(Feature::LevelDbm, (3.0 * x).cos());
        Example::new(features, row * row % 7 > 1, row)
    };
    let classifier = Classifier::train(&Vec::from_iter((0..40).map(example))).unwrap();
    let got = [classifier.terms()[0].weight, classifier.terms()[1].weight, classifier.intercept()];
    // StandardScaler and LogisticRegression(C=1, class_weight="balanced", tol=1e-12).
    for (got, expected) in got.into_iter().zip([-0.51478628, -0.15227618, 0.02077529]) {
        assert!((got - expected).abs() < 1e-6, "{got} for {expected}");
    }
}

#[test]
fn repeats_teach_nothing_unless_their_links_are_split() {
    let (mut by_link, mut by_row) = (0.0, 0.0);
    for seed in 0..20 {
        let mut examples = campaign(15, 10, 0.0, &mut stream(seed, 0));
        by_link += cross_validated(&examples).balanced_accuracy / 20.0;
        examples.iter_mut().enumerate().for_each(|(row, example)| example.link = row);
        by_row += cross_validated(&examples).balanced_accuracy / 20.0;
    }
    // The mean of 20 campaigns has a standard error of 0.04.
    assert!((by_link - 0.5).abs() < 0.12 && by_row > 0.85, "{by_link} {by_row}");
}

#[test]
fn the_interval_covers_the_accuracy_on_new_links() {
    const CAMPAIGNS: u64 = 150;
    let covers = |seed: &u64| {
        let mut rng = stream(*seed, 2);
        let separation = rng.random_range(0.0..3.0);
        let examples = campaign(rng.random_range(12..90), rng.random_range(1..6), separation, &mut rng);
        let classifier = Classifier::train(&examples).unwrap();
        let unseen = campaign(1500, 1, separation, &mut rng);
        let verdicts =
            unseen.iter().map(|example| classifier.probability(&example.features).map(|p| p > 0.5));
        let [low, high] = cross_validated(&examples).interval;
        (low..=high).contains(&Accuracy::of(&unseen, verdicts).unwrap().balanced_accuracy)
    };
    let share = (0..CAMPAIGNS).filter(covers).count() as f64 / CAMPAIGNS as f64;
    // Three standard errors under 95%.
    assert!(share > 0.895, "{share}");
}

#[test]
fn a_class_of_one_link_cannot_be_cross_validated() {
    let examples = campaign(3, 5, 1.0, &mut stream(0, 0));
    assert!(cross_validate(&examples).unwrap_err().to_string().contains("links with a line of sight"));
}

#[test]
fn repeats_are_seen_in_any_order_and_only_where_there_are_some() {
    let repeated_share = |links: u64| {
        let row = |index: u64| {
            let mut channel = stream(5, index % links);
            let echo = |lag: u32| {
                (60.0 + f64::from(lag), complex_normal(&mut channel) * (-f64::from(lag) / 30.0).exp())
            };
            let paths = Vec::from_iter([(58.0, 2.0.into())].into_iter().chain((0..80).map(echo)));
            frame(256, raised_cosine(0.5, 0.5), &paths, 0.02, &mut stream(6, index))
        };
        let cir = ensemble(&Vec::from_iter((0..200).map(row)));
        let receiver = Receiver::new(&cir, &Options::default()).unwrap();
        receiver
            .repeated_share(cir.responses(), &receiver.arrivals(cir.responses(), &Silent).unwrap())
            .unwrap()
    };
    assert_eq!([1, 50, 200].map(repeated_share), [1.0, 1.0, 0.0]);
}

#[test]
fn errors_are_summarised_as_by_numpy() {
    let errors = Errors::of([0.1, -0.3, 0.2, 1.0, f64::NAN]).unwrap();
    let got = [
        errors.bias_m,
        errors.median_m,
        errors.deviation_m.unwrap(),
        errors.rms_m,
        errors.p50_m,
        errors.p90_m,
    ];
    for (got, expected) in got.into_iter().zip([0.25, 0.15, 0.471_699_057, 0.533_853_913, 0.25, 0.79]) {
        assert!((got - expected).abs() < 1e-9, "{got} for {expected}");
    }
    assert_eq!(Errors::of([]), None);
}

#[test]
fn repeats_do_not_narrow_the_interval_of_a_mean() {
    let repeated = [1.0, 2.0, 6.0].into_iter().enumerate().flat_map(|pair| [pair; 50]);
    let interval = Interval::of_mean_by_link(repeated).unwrap();
    // Student's quantile for two degrees of freedom is 4.302653.
    assert!((interval.high - (3.0 + 4.302_653 * (7f64 / 3.0).sqrt())).abs() < 1e-5);
    assert_eq!(Interval::of_mean_by_link([(4, 1.0), (4, 2.0)]), None);
}
