//! The rankings on taps and on tones.

use uwb_toolkit::aic::{Candidates, Ranking};
use uwb_toolkit::analysis::{Fading, FadingSummary, Tones};
use uwb_toolkit::core::Note;
use uwb_toolkit::fit::Family;

use super::fitted_cdfs::fitted_cdfs;
use super::{DELAY_AXIS, NS, with_cautions};
use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::{percent, seconds};

/// Weights jump from tap to tap; averaged over this many groups, their trend shows.
const WEIGHT_GROUPS: usize = 40;
/// Fewer taps show no trend, and are given in a table.
const FEWEST_DRAWN: usize = 8;
/// Fading with a smaller K-factor cannot be told from Rayleigh's.
const LEAST_K_DB: f64 = -10.0;

/// A ranking at its place on an axis.
type Placed<'a> = (f64, &'a Ranking);

pub(super) fn add_taps(report: &mut Report, fading: &Fading) {
    let points =
        if fading.summary.points == 1 { "tap that shows the fading" } else { "taps that show the fading" };
    report.findings.push(if fading.is_decided {
        with_cautions(finding(&fading.summary, points), &report.warnings, &["clipped", "few_responses", "noisy_taps"])
    } else {
        let finding = "No fading law can be given: that takes eight or more different channels, and the fits below describe \
            only what varies between these responses.";
        with_cautions(finding.to_owned(), &report.warnings, &["dependent_responses", "few_responses", "static_link"])
    });
    report.steps.push(setting(&fading.candidates));
    let placed = |only_signal: bool| -> Vec<Placed> {
        fading
            .taps
            .iter()
            .filter(|tap| tap.is_signal || !only_signal)
            .map(|tap| (tap.delay_s * NS, &tap.ranking))
            .collect()
    };
    let signal = placed(true);
    let mut section = Section::new("Fading of each tap")
        .text("A weight says which candidate comes closest, not that it fits; --only tests adds goodness-of-fit tests.")
        .table(summary_table("fading-summary", &fading.summary, points))
        .data(fits_table("fading-taps", DELAY_AXIS, &placed(false)));
    section = if signal.len() < FEWEST_DRAWN {
        section.table(few_taps(&signal, &fading.summary))
    } else {
        section
            .figure(weights("akaike-weights", DELAY_AXIS, &signal, &fading.summary))
            .figure(rice_factors(&signal))
    };
    for (example, (name, which)) in fading
        .examples
        .iter()
        .zip([("cdf-strongest", "the strongest tap of the summary"), ("cdf-middle", "a later tap")])
    {
        let tap = &fading.taps[example.tap];
        let caption =
            format!("Amplitudes of {which}, at {}, and the fitted distributions.", seconds(tap.delay_s));
        section = section.figure(fitted_cdfs(name, caption, &example.amplitudes, &tap.ranking));
    }
    report.sections.push(section);
}

pub(super) fn add_tones(report: &mut Report, tones: &Tones) {
    const AXIS: &str = "Frequency (GHz)";
    let placed: Vec<Placed> =
        tones.tones.iter().map(|tone| (tone.frequency_hz / 1e9, &tone.ranking)).collect();
    let mut section = Section::new("Fading of each tone")
        .text("If the taps are jointly Gaussian, every tone is Rayleigh or Rice too. Pooled tones are correlated, so their weights overstate.");
    if let Some(summary) = &tones.summary {
        let codes = ["few_responses", "static_link"];
        report.findings.push(with_cautions(finding(summary, "tones"), &report.warnings, &codes));
        section = section
            .table(summary_table("tone-summary", summary, "tones"))
            .figure(weights("tone-weights", AXIS, &placed, summary))
            .data(fits_table("fading-tones", AXIS, &placed));
    }
    report.findings.extend(
        tones.pooled.best.map(|best| format!("Pooled over the band, the magnitude is closest to {best}.")),
    );
    if !report.steps.contains(&setting(&tones.candidates)) {
        report.steps.push(setting(&tones.candidates));
    }
    let caption = "Magnitudes pooled over tones and responses, and the fitted distributions.";
    report.sections.push(section.figure(fitted_cdfs(
        "cdf-pooled",
        caption.to_owned(),
        &tones.pooled_amplitudes,
        &tones.pooled,
    )));
}

fn setting(candidates: &Candidates) -> Note {
    let names: Vec<String> = candidates.families().iter().map(Family::to_string).collect();
    let criterion = format!("{:?}", candidates.criterion()).to_uppercase().replace("CC", "Cc");
    Note::new(
        "candidates",
        format!("Fitted {} by maximum likelihood, and weighted them by {criterion}.", names.join(", ")),
    )
}

fn finding(summary: &FadingSummary, points: &str) -> String {
    let mut ranked: Vec<_> = summary.families.iter().collect();
    ranked.sort_by(|a, b| b.1.mean_weight.total_cmp(&a.1.mean_weight));
    let best = summary.families[&summary.best];
    let mut sentence = format!(
        "{} describes the {} {points} best{}. It ranks first on {}, with a mean weight of {:.2}",
        summary.best,
        summary.points,
        shape(summary).unwrap_or_default(),
        percent(best.share_best),
        best.mean_weight
    );
    if let Some((second, record)) = ranked.iter().find(|(family, _)| **family != summary.best) {
        let verdict = if record.mean_weight > best.mean_weight {
            ", whose lead is within chance"
        } else if summary.best != Family::Rayleigh && record.mean_weight > 0.5 * best.mean_weight {
            ", so the data hardly tell them apart"
        } else {
            ""
        };
        sentence += &format!(" against {:.2} for {second}{verdict}", record.mean_weight);
    }
    sentence + "."
}

/// The winning law's shape, in the form that papers quote.
fn shape(summary: &FadingSummary) -> Option<String> {
    type Quote = fn(f64) -> String;
    let plain: Quote = |value| format!("{value:.2}");
    let (key, name, quote): (&str, &str, Quote) = match summary.best {
        Family::Rayleigh => return None,
        Family::Rice => {
            ("k", "K-factor", |k| if k > 0.0 { format!("{:.1} dB", db(k)) } else { "0 (linear)".to_owned() })
        }
        Family::Nakagami => ("m", "m", plain),
        Family::Lognormal | Family::Lognormal3 => {
            ("sigma", "σ", |sigma| format!("{:.1} dB", 2.0 * db(sigma.exp())))
        }
        _ => ("shape", "shape", plain),
    };
    let spread = summary.parameters.get(key)?;
    let range = match summary.points {
        1 => String::new(),
        _ => format!(" ({} to {} on 80% of them)", quote(spread.q10), quote(spread.q90)),
    };
    Some(format!(", with a median {name} of {}{range}", quote(spread.median)))
}

fn summary_table(name: &str, summary: &FadingSummary, points: &str) -> Table {
    let rows = summary.families.iter();
    let rows = rows.map(|(family, record)| {
        vec![family.to_string().into(), record.mean_weight.into(), (100.0 * record.share_best).into()]
    });
    Table::new(
        name,
        format!("Over the {} {points}.", summary.points),
        &["Family", "Mean weight", "Ranks first (%)"],
        rows,
    )
}

fn weights(name: &str, axis: &str, placed: &[Placed], summary: &FadingSummary) -> Figure {
    let fitted: Vec<&Placed> = placed.iter().filter(|(_, ranking)| ranking.best.is_some()).collect();
    let group = fitted.len().div_ceil(WEIGHT_GROUPS).max(1);
    let caption = if group > 1 {
        format!("Akaike weights, averaged over {group} neighbours.")
    } else {
        "Akaike weights.".to_owned()
    };
    let figure =
        summary.families.keys().fold(Figure::new(name, caption, axis, "Weight"), |figure, family| {
            let averages = fitted.chunks(group).map(|run| {
                let weight: f64 = run
                    .iter()
                    .filter_map(|(_, ranking)| ranking.fits.get(family))
                    .map(|fit| fit.weight)
                    .sum();
                (run[run.len() / 2].0, weight / run.len() as f64)
            });
            figure.with(Mark::Line, &family.to_string(), averages)
        });
    figure.with_y_range(0.0, 1.0)
}

fn rice_factor(ranking: &Ranking) -> Option<f64> {
    ranking.fits.get(&Family::Rice)?.fit.distribution.parameter("k")
}

fn rice_factors(taps: &[Placed]) -> Figure {
    let factors =
        taps.iter().filter_map(|(x, ranking)| Some((*x, db(rice_factor(ranking)?).max(LEAST_K_DB))));
    let (above, at_least): (Vec<_>, Vec<_>) = factors.partition(|&(_, k_db)| k_db > LEAST_K_DB);
    let caption = "Rice K-factor of each tap above the noise. Even Rayleigh taps are fitted with some K by chance, the \
        more so the fewer the responses.";
    Figure::new("rice-k", caption, DELAY_AXIS, "K (dB)").with(Mark::Dots, "Fitted", above).with(
        Mark::Dots,
        &format!("{LEAST_K_DB} dB or less, or K = 0").replace('-', "−"),
        at_least,
    )
}

fn few_taps(taps: &[Placed], summary: &FadingSummary) -> Table {
    let weights = summary.families.keys().map(|family| format!("Weight of {family}"));
    let header = Vec::from_iter(
        [DELAY_AXIS.to_owned()].into_iter().chain(weights).chain(["Rice K (linear)".to_owned()]),
    );
    let rows = taps.iter().map(|(x, ranking)| {
        let weights =
            summary.families.keys().map(|family| ranking.fits.get(family).map(|fit| fit.weight).into());
        [(*x).into()].into_iter().chain(weights).chain([rice_factor(ranking).into()]).collect()
    });
    Table::new("signal-taps", "Each tap above the noise.", &header, rows)
}

fn fits_table(name: &str, axis: &str, placed: &[Placed]) -> Table {
    let rows = placed.iter().flat_map(|(x, ranking)| {
        ranking.fits.iter().flat_map(move |(family, ranked)| {
            ranked.fit.distribution.parameters().map(move |(parameter, value)| {
                let error =
                    ranked.fit.standard_errors().find(|(name, _)| *name == parameter).map(|(_, error)| error);
                let fit: [Cell; 3] =
                    [family.to_string().into(), ranked.fit.log_likelihood.into(), ranked.weight.into()];
                [(*x).into()]
                    .into_iter()
                    .chain(fit)
                    .chain([parameter.into(), value.into(), error.into()])
                    .collect()
            })
        })
    });
    Table::new(
        name,
        "",
        &[axis, "Family", "Log-likelihood", "Weight", "Parameter", "Value", "Standard error"],
        rows,
    )
}
