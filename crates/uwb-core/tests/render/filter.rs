use std::f64::consts::TAU;

use spec_math::cephes64::j0;
use uwb_core::random::{complex_normal, stream};
use uwb_core::render::{Band, Doppler, Filter, Pulse, Sampling, Signal, TapRenderer};
use uwb_core::{Complex64, Grid, Ray};

use crate::{random_rays, worst_error};

fn noise(seed: u64, count: usize) -> Vec<Complex64> {
    let mut rng = stream(seed, 1);
    (0..count).map(|_| complex_normal(&mut rng)).collect()
}

fn in_blocks(mut filter: Filter, input: &[Complex64], block: usize) -> Vec<Complex64> {
    let mut output = Vec::new();
    input.chunks(block).for_each(|block| filter.process(block, &mut output));
    assert_eq!(output.len(), input.len());
    filter.flush(&mut output);
    output
}

fn renderer(taps: usize, signal: Signal) -> TapRenderer {
    let step_s = if signal == Signal::Passband { 0.05e-9 } else { 1e-9 };
    let mut sampling =
        Sampling::new(Grid::new(0.0, step_s, taps).unwrap(), Band::new(6e9, 7e9).unwrap(), Pulse::Ideal);
    sampling.signal = signal;
    TapRenderer::new(&sampling).unwrap()
}

#[test]
fn whole_or_in_blocks_of_seven_the_output_is_the_convolution() {
    let input = noise(1, 3000);
    for taps in [1, 5, 300].map(|count| noise(2, count)) {
        let mut expected = vec![Complex64::ZERO; input.len() + taps.len() - 1];
        for (n, x) in input.iter().enumerate() {
            expected[n..].iter_mut().zip(&taps).for_each(|(y, h)| *y += x * h);
        }
        for block in [7, 500, 3000] {
            assert!(worst_error(&in_blocks(Filter::new(&taps).unwrap(), &input, block), &expected) < 1e-12);
        }
    }
    assert!(Filter::new(&[]).is_err());
}

#[test]
fn a_moving_channel_does_not_depend_on_the_blocks() {
    let (input, rays) = (noise(3, 2000), random_rays(3, 20, 0.0..39e-9));
    let doppler = Doppler::Diffuse { max_shift_hz: 3e6 };
    let filter =
        Filter::moving(&mut renderer(40, Signal::Baseband), &rays, doppler, &mut stream(1, 0)).unwrap();
    assert!(worst_error(&in_blocks(filter.clone(), &input, 7), &in_blocks(filter, &input, 2000)) < 1e-12);
}

#[test]
fn specular_paths_at_rest_are_the_static_channel() {
    for signal in [Signal::Baseband, Signal::Passband] {
        let (mut renderer, rays, mut taps) =
            (renderer(40, signal), random_rays(4, 50, 0.0..1.9e-9), [Complex64::ZERO; 40]);
        renderer.render(&rays, &mut taps).unwrap();
        let filter =
            Filter::moving(&mut renderer, &rays, Doppler::Specular { max_shift_hz: 0.0 }, &mut stream(1, 0));
        assert!(worst_error(&in_blocks(filter.unwrap(), &[Complex64::ONE], 1), &taps) < 1e-12);
    }
}

/// The gain of one path over time, at a hundredth of a Doppler period a sample.
fn path_gain(renderer: &mut TapRenderer, doppler: Doppler, index: u64, samples: usize) -> Vec<Complex64> {
    let filter =
        Filter::moving(renderer, &[Ray::new(0.0, Complex64::ONE, 0)], doppler, &mut stream(5, index));
    in_blocks(filter.unwrap(), &vec![Complex64::ONE; samples], samples)
}

#[test]
fn a_diffuse_path_has_the_autocorrelation_j0_in_time() {
    let gain =
        path_gain(&mut renderer(1, Signal::Baseband), Doppler::Diffuse { max_shift_hz: 1e7 }, 0, 400_000);
    for lag in (0..400).step_by(13) {
        let sum: Complex64 = gain[lag..].iter().zip(&gain).map(|(late, early)| late * early.conj()).sum();
        // The closest shifts are 0.01 f_d apart, and beat 38 times in the run; each pair leaves 1/(32 · 38π).
        assert!((sum / (gain.len() - lag) as f64 - j0(TAU * 0.01 * lag as f64)).norm() < 0.005, "lag {lag}");
    }
}

#[test]
fn a_specular_path_keeps_its_amplitude_and_has_j0_over_realisations() {
    let (mut renderer, doppler) = (renderer(1, Signal::Baseband), Doppler::Specular { max_shift_hz: 1e7 });
    let gains: Vec<_> = (0..1000).map(|index| path_gain(&mut renderer, doppler, index, 101)).collect();
    assert!(gains.iter().flatten().all(|gain| (gain.norm() - 1.0).abs() < 1e-9));
    for lag in [10, 38, 61, 100] {
        let mean = gains.iter().map(|gain| gain[lag] * gain[0].conj()).sum::<Complex64>() / 1000.0;
        // Three standard errors.
        assert!((mean - j0(TAU * 0.01 * lag as f64)).norm() < 0.095, "lag {lag}: {mean}");
    }
}
