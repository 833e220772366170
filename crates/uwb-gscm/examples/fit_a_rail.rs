//! Draws a site, sweeps along its rail, and finds the scatterers again from the sweeps alone.
//!
//! Run it with `cargo run --release -p uwb-gscm --example fit_a_rail`.

use uwb_gscm::estimate::{Options, from_rails};
use uwb_gscm::{Error, Model, Parameters, Silent, Window};

fn main() -> Result<(), Error> {
    let mut parameters = Parameters::gas_station();
    parameters.rail.distance_m = [6.0, 6.0];
    let (map, sweeps) = Model::new(parameters)?.realize(1, 0)?;
    let drawn = Vec::from_iter(map.clusters.iter().flat_map(|cluster| &cluster.scatterers));
    let taps = sweeps.to_impulse_responses(Window::Hann)?;
    println!(
        "Drew {} scatterers, and {} impulse responses of {} taps.",
        drawn.len(),
        taps.responses().count(),
        taps.responses().points()
    );

    // Measured sweeps go in the same way: `Sweeps::new(frequency_hz, Responses::new(values, tones)?)`.
    let estimate = from_rails(&sweeps, &map.travelled_m(), &Options::default(), &Silent)?;
    let found = &estimate.rails[0].scatterers;
    println!("Found {}. The strongest:", found.len());
    for detection in found.iter().take(5) {
        let [x, y] = detection.position_m;
        let errors_m = drawn.iter().map(|truth| (truth.position_m[0] - x).hypot(truth.position_m[1] - y));
        let error_mm = 1e3 * errors_m.fold(f64::INFINITY, f64::min);
        println!(
            "  at ({x:.2}, {y:.2}) m, {error_mm:.0} mm from a drawn one, with an SNR of {:.0} dB",
            detection.snr_db
        );
    }
    for warning in &estimate.warnings {
        println!("{}: {}", warning.code, warning.message);
    }

    let (similar, _) = Model::new(estimate.parameters)?.realize(2, 0)?;
    println!("A new site from the fitted model has {} clusters.", similar.clusters.len());
    Ok(())
}
