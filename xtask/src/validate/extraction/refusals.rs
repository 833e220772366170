//! Campaigns with random settings and a model of the wrong kind: is it refused?

use rand::RngExt;
use uwb_toolkit::core::random::{Stream, side_stream};
use uwb_toolkit::core::{Ensemble, Responses, Silent, Sweeps};
use uwb_toolkit::extract::statistical::{Verdict, saleh_valenzuela, taps};
use uwb_toolkit::room::{Model, Recorder};

use crate::validate::{Checks, Expect};

const SEED: u64 = 1;
const CAMPAIGNS: u64 = 20;
const TONES: usize = 401;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    if !checks.thorough() {
        return Ok(());
    }
    let seed = checks.seed(SEED)?;
    let mut passed_as_taps = 0;
    let mut passed_as_clusters = 0;
    for campaign in 0..CAMPAIGNS {
        let mut rng = side_stream(seed, campaign, 4);
        let verdict = taps(&mixture(&mut rng)?.into(), &Default::default(), &Silent)?.comparison.verdict;
        passed_as_taps += u32::from(verdict == Verdict::Fits);
        let direct = strong_direct_path(&mut rng)?.into();
        let verdict = saleh_valenzuela(&direct, &Default::default(), &Silent)?.comparison.verdict;
        passed_as_clusters += u32::from(verdict == Verdict::Fits);
    }
    for (wrong, passed) in
        [("taps on a mixture of places", passed_as_taps), ("sv on a strong direct path", passed_as_clusters)]
    {
        // No oftener than a true model is refused.
        let check = format!("{wrong}: of {CAMPAIGNS} random campaigns, those with the verdict \"fits\"");
        checks.value(&check, "planted", passed.into(), Expect::AtMost(0.05 * CAMPAIGNS as f64));
    }
    Ok(())
}

/// A room with line of sight, and one without whose reverberation time is two to four times as long.
fn mixture(rng: &mut Stream) -> anyhow::Result<Ensemble> {
    let count = rng.random_range(30..150);
    let decay_s = rng.random_range(3e-9..6e-9);
    let near = format!("k_factor_db = {:.2}\ndecay_s = {decay_s:e}", rng.random_range(0.0..10.0));
    let far = format!("decay_s = {:e}", decay_s * rng.random_range(2.0..4.0));
    let [near, far] = [record(&near, count, rng)?, record(&far, count, rng)?];
    let Ensemble::Sweeps(sweeps) = &near else { anyhow::bail!("the sounder records sweeps") };
    let values = [near.responses().as_slice(), far.responses().as_slice()].concat();
    Ok(Sweeps::new(sweeps.frequency_hz().to_vec(), Responses::new(values, TONES)?)?.into())
}

/// It holds 67% to 94% of the power.
fn strong_direct_path(rng: &mut Stream) -> anyhow::Result<Ensemble> {
    let k_factor_db = rng.random_range(3.0..12.0);
    let site = format!("k_factor_db = {k_factor_db:.2}\ndecay_s = {:e}", rng.random_range(5e-9..15e-9));
    record(&site, rng.random_range(60..200), rng)
}

fn record(large_scale: &str, count: usize, rng: &mut Stream) -> anyhow::Result<Ensemble> {
    let text = format!(
        "band_hz = [3e9, 5e9]\n[large_scale]\ntime_of_flight_s = 1e-8\n{large_scale}\n\
         [sounder]\ndomain = 'sweeps'\npoints = {TONES}\nnoise_db = {:.1}",
        rng.random_range(-40.0..-20.0)
    );
    Ok(Recorder::new(&Model::new(toml::from_str(&text)?)?)?.ensemble(rng.random(), count)?)
}
