//! The page of a receiver tried on a model.

use uwb_toolkit::ranging::{Estimator, Outcome, Studies, Study};

use super::{length, name_of};
use crate::Report;
use crate::figure::{Figure, Mark};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::percent;

/// A receiver finds the first path reliably once it misses no more than this share.
const RELIABLE: f64 = 0.1;

impl Report {
    /// The error of each estimator against the signal-to-noise ratio.
    pub fn of_ranging_study(results: &Study) -> Self {
        let distance =
            results.distance_m.map_or_else(String::new, |distance_m| format!(" at {distance_m} m"));
        let sizes = |name: &str, caption: &str, size: fn(&Outcome) -> f64| {
            curves(results, Figure::new(name, caption, SNR_AXIS, "Error (m)"), size).with_log_y()
        };
        let caption = "The rms error, and the Cramér-Rao bound for one path that holds all the energy.";
        let rms = sizes("rms-error", caption, |outcome| outcome.errors.rms_m).with(
            Mark::Dashed,
            "bound",
            bounds(results),
        );
        let errors = explained()
            .figure(rms)
            .figure(sizes("p90-error", "The size that 90% of the errors stay under.", |outcome| {
                outcome.errors.p90_m
            }))
            .figure(curves(results, missed_figure(), |outcome| outcome.missed_share))
            .table(table(results));
        Self {
            title: "Ranging in a model".to_owned(),
            subject: format!(
                "{}{distance}: {} responses of {}; the pulse is {}",
                results.model, results.responses, results.axis, results.pulse
            ),
            findings: findings(results).unwrap_or_default(),
            sections: vec![errors],
            warnings: results.warnings.clone(),
            steps: results.steps.clone(),
            ..Self::default()
        }
    }

    /// The default estimator in several models, with a page for each.
    pub fn of_ranging_studies(results: &Studies) -> Self {
        let caption = "The rms error of the default estimator (solid) and of the strongest path (dashed), and the \
                       Cramér-Rao bound for one path that holds all the energy.";
        let mut rms = Figure::new("rms-error", caption, SNR_AXIS, "Rms error (m)").with_log_y();
        let mut missed = missed_figure();
        for study in &results.studies {
            let curve = |estimator: Estimator, value: fn(&Outcome) -> f64| {
                study
                    .estimators
                    .get(&estimator)
                    .into_iter()
                    .flatten()
                    .map(move |outcome| (outcome.snr_db, value(outcome)))
            };
            rms = rms
                .with(
                    Mark::Line,
                    &study.model,
                    curve(study.default_estimator, |outcome| outcome.errors.rms_m),
                )
                .with(
                    Mark::Dashed,
                    &study.model,
                    curve(Estimator::Strongest, |outcome| outcome.errors.rms_m),
                );
            missed = missed.with(
                Mark::Line,
                &study.model,
                curve(study.default_estimator, |outcome| outcome.missed_share),
            );
        }
        for same_pulse in results.studies.chunk_by(|a, b| a.pulse == b.pulse) {
            rms = rms.with(Mark::Line, "bound", bounds(&same_pulse[0]));
        }
        let finding = |study: &Study| Some(format!("{}: {}", study.model, findings(study)?[..2].join(" ")));
        Self {
            title: "Ranging in several models".to_owned(),
            subject: Vec::from_iter(results.studies.iter().map(|study| study.model.as_str())).join(", "),
            findings: results.studies.iter().filter_map(finding).collect(),
            sections: vec![explained().figure(rms).figure(missed)],
            warnings: results.warnings.clone(),
            parts: results
                .studies
                .iter()
                .map(|study| (study.model.clone(), Self::of_ranging_study(study)))
                .collect(),
            ..Self::default()
        }
    }
}

fn explained() -> Section {
    Section::new("Error against SNR").text(
        "The SNR is E/N₀: the energy of a response, all paths together, over the noise power of a tap. Where \
         nothing passes the threshold the highest peak stands in, so at a low SNR the errors are those of a guess.",
    )
}

fn missed_figure() -> Figure {
    let caption = "Responses in which nothing was found, or a later path than the first.";
    Figure::new("missed-first-paths", caption, SNR_AXIS, "Share missed").with_y_range(0.0, 1.0)
}

fn bounds(results: &Study) -> impl Iterator<Item = (f64, f64)> {
    results.snr_db.iter().copied().zip(results.bound_m.iter().copied())
}

const SNR_AXIS: &str = "SNR, E/N₀ (dB)";

fn findings(results: &Study) -> Option<Vec<String>> {
    let name = name_of(results.default_estimator);
    let outcomes = &results.estimators[&results.default_estimator];
    let (place, best) = outcomes.iter().enumerate().max_by(|a, b| a.1.snr_db.total_cmp(&b.1.snr_db))?;
    let reliable_db = outcomes
        .iter()
        .filter(|outcome| outcome.missed_share <= RELIABLE)
        .map(|outcome| outcome.snr_db)
        .reduce(f64::min);
    let others = results.estimators.iter().filter(|(estimator, _)| **estimator != results.default_estimator);
    let other = |(&estimator, outcomes): (&Estimator, &Vec<Outcome>)| {
        format!("{} {}", name_of(estimator), length(outcomes[place].errors.p90_m))
    };
    let others = Vec::from_iter(others.map(other));
    let mut findings = vec![
        format!(
            "At {} dB, {name} has a bias of {} and an rms error of {}; half of its errors are under {}, and 90% under {}. The bound for a single path is {}.",
            best.snr_db,
            length(best.errors.bias_m),
            length(best.errors.rms_m),
            length(best.errors.p50_m),
            length(best.errors.p90_m),
            length(results.bound_m[place])
        ),
        match reliable_db {
            Some(snr_db) => format!(
                "It misses at most {} of the first paths from {snr_db} dB up, and {} at {} dB.",
                percent(RELIABLE),
                percent(best.missed_share),
                best.snr_db
            ),
            None => format!(
                "It still misses {} of the first paths at {} dB.",
                percent(best.missed_share),
                best.snr_db
            ),
        },
    ];
    if !others.is_empty() {
        findings.push(format!(
            "With the other estimators, 90% of the errors at {} dB are under: {}.",
            best.snr_db,
            others.join(", ")
        ));
    }
    Some(findings)
}

fn curves(results: &Study, figure: Figure, value: fn(&Outcome) -> f64) -> Figure {
    results.estimators.iter().fold(figure, |figure, (&estimator, outcomes)| {
        figure.with(
            Mark::Line,
            name_of(estimator),
            outcomes.iter().map(|outcome| (outcome.snr_db, value(outcome))),
        )
    })
}

fn table(results: &Study) -> Table {
    let row = |estimator: Estimator, outcome: &Outcome| {
        let Outcome { snr_db, errors, missed_share, undetected_share, early_share, .. } = *outcome;
        let values = [
            snr_db,
            errors.bias_m,
            errors.rms_m,
            errors.p50_m,
            errors.p90_m,
            missed_share,
            undetected_share,
            early_share,
        ];
        [name_of(estimator).into()].into_iter().chain(values.map(Cell::from)).collect()
    };
    let rows = results
        .estimators
        .iter()
        .flat_map(|(&estimator, outcomes)| outcomes.iter().map(move |outcome| row(estimator, outcome)));
    let header = [
        "Estimator",
        "SNR (dB)",
        "Bias (m)",
        "Rms (m)",
        "50% under (m)",
        "90% under (m)",
        "Missed",
        "Nothing found",
        "Too early",
    ];
    Table::new("errors-by-snr", "The errors, and the shares of first paths that were missed.", &header, rows)
}
