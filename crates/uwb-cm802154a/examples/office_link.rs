//! The received energy of an office link on channel 2, against distance.
//!
//! `cargo run --release -p uwb-cm802154a --example office_link`

use uwb_cm802154a::{Band, Edition, Environment, Error, Grid, Link, Pulse, Sampling};

const CHANNELS: u64 = 1000;

fn main() -> Result<(), Error> {
    let office = Environment::OfficeLos.model(Edition::Report);
    let band = Band::channel(2)?;
    let delay_s = Grid::new(0.0, 1.0 / band.width_hz(), 256)?;
    let sampling = Sampling::new(delay_s, band, Pulse::Ideal);

    println!("distance (m)  path gain (dB)  median energy of the taps (dB)");
    for distance_m in [3.0, 10.0, 28.0] {
        for warning in office.warnings(Some(band), Some(distance_m)) {
            eprintln!("warning: {}", warning.message);
        }
        let mut link = Link::new(&office, &sampling, distance_m)?;
        let mut energies = Vec::new();
        for index in 0..CHANNELS {
            let taps = link.taps(42, index)?;
            energies.push(taps.values.iter().map(|tap| tap.norm_sqr()).sum::<f64>());
        }
        energies.sort_by(f64::total_cmp);
        let median_db = 10.0 * energies[energies.len() / 2].log10();
        println!(
            "{distance_m:12}  {:14.1}  {median_db:30.1}",
            office.path_gain_db(distance_m, band.centre_hz())?
        );
    }
    Ok(())
}
