//! Fits the classic families to some amplitudes, and tests whether each fits.
//!
//! Run it with `cargo run --release --example fit_and_test`.

use uwb_fit::rand::rngs::Xoshiro256PlusPlus;
use uwb_fit::rand::{RngExt, SeedableRng};
use uwb_fit::{Distribution, Error, Family, Parameters, Sample, goodness};

fn main() -> Result<(), Error> {
    // Synthetic amplitudes with K = 2 stand in for a measurement.
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let amplitudes = Vec::from_iter((&mut rng).sample_iter(Distribution::rice(2.0, 1.0)?).take(2000));
    let sample = Sample::new(&amplitudes)?;

    for &family in Family::CLASSIC {
        let fit = sample.fit(family)?;
        let test = goodness::bootstrap(&sample, family, 199, &mut rng)?;
        println!("{family:10} ln L = {:8.1}, p = {:.3}", fit.log_likelihood, test.p_value);
    }

    let rice = sample.fit(Family::Rice)?;
    if let (Parameters::Rice { k, .. }, Some(error)) =
        (rice.distribution.to_parameters(), rice.standard_error("k"))
    {
        println!(
            "K = {k:.2} ± {error:.2}; 1% of amplitudes lie under {:.3}",
            rice.distribution.quantile(0.01)
        );
    }
    Ok(())
}
