//! Draws noisy sweeps from a model, and estimates its parameters from them again.
//!
//! `cargo run --release -p uwb-sv --example round_trip`

use uwb_sv::extract::{Silent, Sounder};
use uwb_sv::render::SweepRenderer;
use uwb_sv::{Complex64, Error, Grid, Model, Parameters, Responses, Sweeps, Window, complex_normal, stream};

const SWEEPS: usize = 300;
const TONES: usize = 401;
const FLIGHT_S: f64 = 10e-9;
const NOISE_AMPLITUDE: f64 = 0.1;

fn main() -> Result<(), Error> {
    let truth = [0.05e9, 0.8e9, 10e-9, 3e-9];
    let [cluster_rate_per_s, ray_rate_per_s, cluster_decay_s, ray_decay_s] = truth;
    let model =
        Model::new(Parameters::classic(cluster_rate_per_s, ray_rate_per_s, cluster_decay_s, ray_decay_s))?;

    let tones_hz = Grid::spanning(3e9, 5e9, TONES)?;
    let mut renderer = SweepRenderer::new(tones_hz);
    let mut values = vec![Complex64::ZERO; SWEEPS * TONES];
    let mut noise = stream(2, 0);
    for (sweep, index) in values.chunks_exact_mut(TONES).zip(0..) {
        let mut rays = model.realization(1, index);
        rays.iter_mut().for_each(|ray| ray.delay_s += FLIGHT_S);
        renderer.render(&rays, sweep)?;
        sweep.iter_mut().for_each(|value| *value += complex_normal(&mut noise) * NOISE_AMPLITUDE);
    }
    let sweeps = Sweeps::new(tones_hz.to_vec(), Responses::new(values, TONES)?)?;

    // Taps are half a nanosecond apart, and the channel stands above the noise from 10 ns to about 100 ns.
    let sounder = Sounder::new(&sweeps.to_impulse_responses(Window::Rectangular)?, 18..200)?;
    let extraction = sounder.fit(1.0, None, 0, &Silent)?;
    for ((name, interval), truth) in extraction.estimates.named().into_iter().zip(truth) {
        println!(
            "{name:18} {:.2e}, from {:.2e} to {:.2e}; truly {truth:.2e}",
            interval.value, interval.low, interval.high
        );
    }
    for warning in &extraction.warnings {
        eprintln!("warning: {}", warning.message);
    }
    Ok(())
}
