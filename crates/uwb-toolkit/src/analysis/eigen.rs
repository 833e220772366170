//! Degrees of freedom: the figures of the taps, and the verdicts on the channel.

use std::borrow::Cow;

use uwb_core::{Error, ImpulseResponses, Note, Progress, Quantity, memory};
use uwb_eigen::freedom::{self, AtBandwidth, Evidence, Options, Study, Verdict};
use uwb_sounding::SmallScale;

pub(super) fn study(view: &SmallScale, options: &Options, progress: &dyn Progress) -> Result<Study, Error> {
    /// The figures and the evidence for the verdicts hold under this many times the taps, at any shape.
    const COPIES: f64 = 16.0;
    let taps = view.taps_in_band()?;
    if view.conditions().is_none() {
        return freedom::study(&taps, options, progress);
    }
    let count = view.responses().len() as f64;
    let effective =
        view.independence().map_or(count, |independence| independence.effective_responses).min(count);
    let mut options = options.clone();
    options.effective_responses = options.effective_responses.or(Some(effective));
    // Both have steps on one thread, which the other fills.
    let (study, flat) = memory::join(
        COPIES * size_of_val(view.prepared().whole().responses().as_slice()) as f64,
        || figures(view, taps, options.clone(), progress),
        || view.is_decidable().then(|| view.flattened()).transpose(),
    );
    let (mut study, flat) = (study?, flat?);
    let evidence = flat.as_ref().map(|flat| {
        Evidence::new(
            &flat.tones,
            &flat.noise_power,
            &flat.holds_channel,
            &flat.is_diffuse,
            effective / count,
        )
    });
    study.judge_with_progress(evidence.transpose()?.as_ref(), options.seed, progress)?;
    Ok(study)
}

fn figures(
    view: &SmallScale,
    taps: Cow<ImpulseResponses>,
    mut options: Options,
    progress: &dyn Progress,
) -> Result<Study, Error> {
    let mut study = freedom::study(&taps, &options, progress)?;
    drop(taps);
    if view.prepared().is_band_partly_empty() {
        options.steps = 1;
        // Oversampled taps may be more than a covariance can hold; the study stands without them.
        view.prepared().ensure_room_for_taps()?;
        study.as_sampled = match freedom::study(&view.prepared().unwindowed_taps(), &options, progress) {
            Err(stop @ (Error::Cancelled | Error::OutOfMemory { .. })) => return Err(stop),
            as_sampled => as_sampled.ok().map(Box::new),
        };
    }
    Ok(study)
}

/// `responses` is the number that the study was made from.
pub(super) fn warnings(study: &Study, responses: usize) -> impl Iterator<Item = Note> + use<> {
    let effective = study.effective_responses;
    let limited = study.by_bandwidth.iter().find(|at| at.limited_by_responses).map(|first| {
        let message = format!(
            "From {} on, the number of independent responses ({effective}), not the channel, limits the eigenvalue counts and \
             the entropy: they are lower bounds. It takes six or more responses for each degree of freedom.",
            Quantity(first.bandwidth_hz, "Hz")
        );
        Note::new("limited_by_responses", message)
    });
    let undecided = study.scattering.filter(|test| test.verdict == Verdict::Undecided).map(|_| {
        let message = "The data cannot tell whether the scattering is correlated: there are too few independent responses, or \
            too few fading taps above the noise.";
        Note::new("correlation_undecided", message)
    });
    let broken = Vec::from_iter(study.by_bandwidth.iter().filter(|at| has_broken_down(at, responses)));
    let orders = broken.first().zip(broken.last()).map(|(first, last)| {
        let message = format!(
            "From {} to {}, tones and independent responses are about as many, and the model orders by AIC and Hannan-Quinn \
             count noise as signal. Use the orders that are marked reliable, or that by MDL.",
            Quantity(first.bandwidth_hz, "Hz"),
            Quantity(last.bandwidth_hz, "Hz")
        );
        Note::new("model_order_unreliable", message)
    });
    limited.into_iter().chain(undecided).chain(orders)
}

/// Where the criteria may fail, and one has run on to nearly all the eigenvalues and to half as
/// many again as MDL.
fn has_broken_down(at: &AtBandwidth, responses: usize) -> bool {
    const NEARLY_ALL: f64 = 0.9;
    let order = at.model_order;
    let highest = order.aic.max(order.hannan_quinn);
    !order.reliable
        && highest as f64 >= NEARLY_ALL * at.tones.min(responses) as f64
        && 2 * highest > 3 * (order.mdl + 1)
}
