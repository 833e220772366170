//! What a measurement adds to its channel.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_core::random::{complex_normal, stream};
use uwb_sounding::path_loss::Received;
use uwb_sounding::time_variation::Snapshots;
use uwb_sounding::{
    Alignment, Complex64, Ensemble, Frame, ImpulseResponses, Levels, Normalisation, Options, SmallScale,
    level_magnitudes, prepare,
};

use crate::{rayleigh, taps};

/// An exponential profile of 15 taps from tap 40, over noise 50 dB down, with each response times its gain.
fn campaign(count: usize, seed: u64, gain: impl Fn(usize) -> f64) -> ImpulseResponses {
    let channel =
        rayleigh(count, 300, seed, |tap| if tap < 40 { 0.0 } else { (-(tap as f64 - 40.0) / 15.0).exp() });
    let mut rng = stream(seed, 1);
    taps(count, 300, |index, tap| {
        channel.responses().row(index)[tap] * gain(index) + complex_normal(&mut rng) * 3e-3
    })
}

fn has_code(notes: &[uwb_sounding::Note], code: &str) -> bool {
    notes.iter().any(|note| note.code == code)
}

#[test]
fn a_drifting_level_is_measured_and_taken_out_unless_it_is_asked_for() {
    let level_db = |index: usize| -0.1 * index as f64;
    let route = campaign(120, 1, |index| 10f64.powf(level_db(index) / 20.0));
    let prepared = prepare(route.clone().into(), &[], &Options::default()).unwrap();
    let view = SmallScale::of(&prepared).unwrap();
    let levels = view.conditions().unwrap().levels.clone().unwrap();
    // Some 90 taps give a level to 0.5 dB, and ten responses to 0.15 dB.
    let fall_db =
        (0..10).map(|index| levels.level_db[index] - levels.level_db[110 + index]).sum::<f64>() / 10.0;
    assert!((fall_db - 11.0).abs() < 0.9, "{fall_db}");
    assert!(levels.removed && has_code(view.steps(), "levels") && has_code(view.warnings(), "levels_differ"));

    let (mut kept, mut normalised) = (Options::default(), Options::default());
    kept.levels = Levels::Keep;
    normalised.normalisation = Normalisation::Ensemble;
    for options in [kept, normalised] {
        let prepared = prepare(route.clone().into(), &[], &options).unwrap();
        let view = SmallScale::of(&prepared).unwrap();
        assert!(view.prepared().whole() == prepared.whole() && has_code(view.warnings(), "levels_differ"));
    }
    let raw = prepare(route.into(), &[], &Options::raw()).unwrap();
    assert!(SmallScale::of(&raw).unwrap().conditions().is_none());
}

#[test]
fn the_fading_of_a_single_path_is_no_level_and_no_static_link() {
    let mut rng = stream(2, 0);
    let gains = Vec::from_iter((0..200).map(|_| complex_normal(&mut rng)));
    let path = |tap: usize| (-((tap as f64 - 50.3) / 1.5).powi(2)).exp();
    let flat = taps(200, 200, |index, tap| gains[index] * path(tap) + complex_normal(&mut rng) * 1e-3);
    let prepared = prepare(flat.into(), &[], &Options::default()).unwrap();
    let view = SmallScale::of(&prepared).unwrap();
    assert!(view.conditions().unwrap().levels.is_none() && !view.independence().unwrap().is_static);
    assert_eq!(view.responses().len(), 200);
}

#[test]
fn repeats_are_found_anywhere_and_a_strong_direct_path_is_no_repeat() {
    let distinct = campaign(40, 3, |_| 1.0);
    let mut rng = stream(3, 2);
    // The repeats come in no order, each with a phase of its own, and all under a path of K = 17 dB.
    let repeated = taps(120, 300, |index, tap| {
        let channel =
            distinct.responses().row(if index < 40 { index } else { (index * index + index / 7) % 40 });
        (channel[tap] + 27.0 * f64::from(tap == 40)) * Complex64::cis((index * index) as f64)
            + complex_normal(&mut rng) * 3e-3
    });
    let prepared = prepare(repeated.into(), &[], &Options::default()).unwrap();
    let view = SmallScale::of(&prepared).unwrap();
    assert_eq!(view.responses(), Vec::from_iter(0..40));
    assert!(!view.independence().unwrap().is_static && has_code(view.warnings(), "dependent_responses"));
}

#[test]
fn magnitudes_of_sweeps_lose_their_levels_only_if_they_have_any() {
    let sweeps = |spread: f64| {
        campaign(100, 4, |index| spread.powi(index as i32 % 5)).to_sweeps().unwrap().without_phase()
    };
    assert!(level_magnitudes(&sweeps(1.0)).unwrap().is_none());
    let (levels, level) = level_magnitudes(&sweeps(2.0)).unwrap().unwrap();
    // Five levels 6.02 dB apart; fading adds 0.1 dB to the estimate's error.
    assert!((levels.spread_db - 6.02 * 2f64.sqrt()).abs() < 0.5, "{}", levels.spread_db);
    assert!(level_magnitudes(&level).unwrap().is_none() && !level.has_phase());
}

#[test]
fn coarse_quantisation_is_no_clipping_and_a_full_scale_is() {
    let clipping = |full_scale: f64| {
        let mut counts = campaign(100, 5, |_| 20.0);
        let count = |part: f64| part.round().clamp(-full_scale - 1.0, full_scale);
        counts.values_mut().iter_mut().for_each(|h| *h = Complex64::new(count(h.re), count(h.im)));
        has_code(prepare(counts.into(), &[], &Options::default()).unwrap().warnings(), "clipped")
    };
    assert_eq!([clipping(127.0), clipping(23.0)], [false, true]);
}

#[test]
fn noise_is_not_received_power() {
    let (mut rng, clean) = (stream(6, 1), campaign(50, 6, |_| 1.0));
    let noisy =
        taps(50, 300, |index, tap| clean.responses().row(index)[tap] + complex_normal(&mut rng) * 0.2);
    let expected_db = Received::of(&clean.into()).loss_db;
    for ensemble in [Ensemble::from(noisy.to_sweeps().unwrap()), noisy.into()] {
        let received = Received::of(&ensemble);
        // The noise has 12 against the signal's 15.5, and is known to 1%; its beat with the signal adds as much.
        assert!((received.loss_db - expected_db).abs() < 0.25, "{received:?}");
        assert!((received.noise_share.unwrap() - 12.0 / 27.5).abs() < 0.04);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(2), ..Default::default() })]

    /// Odd shapes, silent taps and responses, repeats, magnitudes and real samples.
    #[test]
    fn no_ensemble_panics_or_gives_a_figure_that_is_not_one(
        count in 1usize..24, points in prop_oneof![1usize..12, 1usize..160], seed: u64, form in 0u8..5, framed: bool, align in 0u8..3,
    ) {
        let profile = |tap: usize| 10f64.powi(-((seed >> (tap * 6 / points * 3)) as i32 & 7)) * f64::from(seed % 11 != tap as u64 % 13);
        let fresh = rayleigh(count, points, seed, profile);
        let period = 1 + (seed >> 40) as usize % 24;
        let cir = taps(count, points, |index, tap| {
            let h = fresh.responses().row(index % period)[(tap + index * (seed >> 50 & 1) as usize) % points] * f64::from(seed % 29 != index as u64);
            [h, h, h.norm().into(), h.re.into(), h * 2f64.powi(index as i32)][usize::from(form)]
        });
        let mut options = Options::default();
        options.alignment = [Alignment::ChipFrames, Alignment::FirstPath, Alignment::None][usize::from(align)];
        let frames = vec![Frame::default(); if framed && form != 1 { count } else { 0 }];
        let ensemble: Ensemble = if form == 1 { cir.to_sweeps().unwrap().into() } else { cir.into() };
        prop_assert!(!Received::of(&ensemble).loss_db.is_nan());
        let Ok(prepared) = prepare(ensemble, &frames, &options) else { return Ok(()) };
        for one in prepared.delay_statistics().iter().flatten() {
            prop_assert!(one.moments.rms_delay_spread_s >= 0.0 && one.moments.mean_excess_delay_s.is_finite());
        }
        if let Some(reach) = prepared.profile_summary().and_then(|summary| summary.reach) {
            prop_assert!(reach.least_spread_s <= reach.greatest_spread_s);
        }
        let view = SmallScale::of(&prepared).unwrap();
        prop_assert!(view.independence().is_none_or(|all| (1.0..=count as f64).contains(&all.effective_responses)));
        prop_assert!(view.taps_per_independent() >= 1.0 && view.is_judged().len() == view.for_fading().kept().len());
        prop_assert_eq!((view.flattened().is_ok(), view.taps_in_band().is_ok()), (prepared.has_phase(), prepared.has_phase()));
        let scattering = Snapshots::new(&prepared.taps(), 1.0).and_then(|all| all.scattering_net_of_noise(prepared.noise_power()));
        prop_assert!(scattering.ok().is_none_or(|scattering| scattering.doppler_spread_hz >= 0.0));
    }
}
