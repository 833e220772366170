//! Ranks the classic families on every tap of some impulse responses.
//!
//! Run it with `cargo run --release --example rank_taps`.

use uwb_aic::random::{complex_normal, stream};
use uwb_aic::{Candidates, Family, Parameters, Silent, summarize};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Synthetic responses stand in for a measurement: a direct path on the first of six taps.
    const TAPS: usize = 6;
    let mut rng = stream(1, 0);
    let direct = |index: usize| if index.is_multiple_of(TAPS) { 2.0 } else { 0.0 };
    let values = Vec::from_iter((0..1000 * TAPS).map(|index| complex_normal(&mut rng) + direct(index)));

    let rankings = Candidates::default().rank_columns(&values, TAPS, &Silent)?;
    for (tap, ranking) in rankings.iter().enumerate() {
        let rice = ranking.fits.get(&Family::Rice).map(|ranked| ranked.fit.distribution.to_parameters());
        if let (Some(best), Some(Parameters::Rice { k, .. })) = (ranking.best, rice) {
            println!("tap {tap}: {best} with weight {:.2}; K = {k:.2}", ranking.fits[&best].weight);
        }
    }
    for (family, record) in summarize(&rankings) {
        println!("{family:10} mean weight {:.2}", record.mean_weight);
    }
    Ok(())
}
