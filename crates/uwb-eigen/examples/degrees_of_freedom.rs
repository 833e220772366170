//! How many degrees of freedom do some sweeps have, and what can they carry?
//!
//! Run it with `cargo run --release --example degrees_of_freedom`.

use std::f64::consts::TAU;

use uwb_eigen::capacity::Capacity;
use uwb_eigen::freedom::{Options, study};
use uwb_eigen::random::{complex_normal, stream};
use uwb_eigen::{Complex64, Covariance, Error, Grid, Responses, Silent, Spectrum, Sweeps, Window};

fn main() -> Result<(), Error> {
    // Synthetic sweeps stand in for a measurement: 400 positions, and eight paths that fade.
    let frequency_hz = Grid::spanning(3e9, 5e9, 201)?.to_vec();
    let delays_s = [10e-9, 12.5e-9, 17e-9, 18e-9, 26e-9, 33e-9, 41e-9, 55e-9];
    let mut values = Vec::new();
    for position in 0..400 {
        let mut rng = stream(1, position);
        let paths = delays_s.map(|delay_s| (delay_s, complex_normal(&mut rng)));
        let at = |f: &f64| {
            paths.iter().map(|(delay_s, gain)| gain * Complex64::cis(-TAU * f * delay_s)).sum::<Complex64>()
        };
        values.extend(frequency_hz.iter().map(at));
    }
    let sweeps = Sweeps::new(frequency_hz, Responses::new(values, 201)?)?;

    let eigenvalues = Spectrum::new(Covariance::of(sweeps.responses())?.eigenvalues()?)?;
    println!("{} eigenvalues hold 99% of the power", eigenvalues.capturing(0.99));

    let taps = sweeps.to_impulse_responses(Window::Rectangular)?;
    for at in study(&taps, &Options::default().with_steps(4), &Silent)?.by_bandwidth {
        println!("{:4.0} MHz: entropy {:.2} nat", at.bandwidth_hz / 1e6, at.measured.entropy_nat);
    }

    let capacity = Capacity::of(&sweeps, 10.0, 0)?;
    println!("{:.2} bit/s/Hz at 10 dB", capacity.measured.ergodic_bit_per_s_hz);
    Ok(())
}
