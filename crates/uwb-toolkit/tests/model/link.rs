use std::f64::consts::TAU;

use uwb_toolkit::core::Complex64;
use uwb_toolkit::core::render::{Band, Doppler, Signal};
use uwb_toolkit::model::{Link, Normalization, Simulation};

use crate::{energy, options, preset, steady_path};

#[test]
fn a_tone_is_multiplied_by_the_sweep_of_the_same_realisation() {
    let (model, band) = (preset("4a-cm1"), Band::new(4e9, 5e9).ok());
    let level = |o: &mut uwb_toolkit::model::Options| (o.band, o.distance_m) = (band, Some(8.0));
    let mut of_sweep = options(level);
    of_sweep.points = Some(11);
    let gain = Simulation::new(&model, &of_sweep).unwrap().ensemble(3..4).unwrap().responses().row(0)[6];
    for (signal, step_s, tone_hz) in [(Signal::Baseband, 0.4e-9, 0.1e9), (Signal::Passband, 0.08e-9, 4.6e9)] {
        let mut options = options(level);
        (options.signal, options.sample_period_s, options.lead_s) = (signal, Some(step_s), Some(1e-6));
        options.points = Some((2.2e-6 / step_s) as usize);
        let link = Link::new(&model, &options, 3, None).unwrap();
        let sampled = |value: Complex64| if signal == Signal::Passband { value.re.into() } else { value };
        let tone = |time_s: f64| Complex64::cis(TAU * tone_hz * time_s);
        let taps = link.delay_s().points();
        let sent: Vec<Complex64> = (0..taps + 50).map(|n| sampled(tone(n as f64 * step_s))).collect();
        let received = link.transmit(&sent).unwrap();
        assert_eq!(received.len(), sent.len() + taps - 1);
        for (n, sample) in received.iter().enumerate().skip(taps).take(50) {
            // A sinc that is cut a thousand widths out ripples by about 0.1%.
            assert!(
                (sample - sampled(gain * tone(link.delay_s().at(n)))).norm() < 0.003 * gain.norm(),
                "{signal:?}"
            );
        }
    }
}

#[test]
fn a_normalised_link_keeps_the_power_of_a_tone_in_its_band() {
    let options =
        options(|o| (o.sample_period_s, o.normalization) = (Some(0.5e-9), Some(Normalization::Realization)));
    let shift = |max_shift_hz| {
        [None, Some(Doppler::Specular { max_shift_hz }), Some(Doppler::Diffuse { max_shift_hz })]
    };
    for doppler in shift(5e7) {
        let received =
            Link::new(&steady_path(), &options, 0, doppler).unwrap().transmit(&vec![Complex64::ONE; 50_000]);
        // The ripple of a sinc cut at 16 widths is 1.3% in amplitude.
        let power = energy(&received.unwrap()) / 5e4;
        assert!((power - 1.0).abs() < 0.04, "{doppler:?}: {power}");
    }
}

#[test]
fn noise_is_set_against_the_received_power() {
    let sent = vec![Complex64::I * 3.0; 50_000];
    let received = |snr_db| {
        let options = options(|o| (o.sample_period_s, o.snr_db) = (Some(1e-9), snr_db));
        Link::new(&preset("3a-cm1"), &options, 0, None).unwrap().transmit(&sent).unwrap()
    };
    let clean = received(None);
    let noise: Vec<Complex64> = received(Some(20.0)).iter().zip(&clean).map(|(a, b)| a - b).collect();
    // Four standard errors, and the tail's 0.3% of the samples.
    assert!((energy(&clean) / energy(&noise) - 100.0).abs() < 2.1);
}
