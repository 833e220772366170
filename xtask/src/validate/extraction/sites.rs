//! Sites with randomly drawn settings.

use rand::RngExt;

/// The `[parameters]` of a model file, and the number of responses in a campaign at that site.
pub(super) fn random(rng: &mut impl RngExt) -> (String, usize) {
    let mut between = |low: f64, high: f64| low + (high - low) * rng.random::<f64>();
    let width_hz = 0.5e9 * 8f64.powf(between(0.0, 1.0));
    let tap_s = width_hz.recip();
    let points = (300.0 * 4f64.powf(between(0.0, 1.0))).round();
    let decay = points * between(0.025, 0.07);
    let level_db = between(-90.0, -40.0);
    let has_direct = between(0.0, 1.0) < 0.8;
    let k_factor_db = between(-6.0, 10.0);

    let mut text = format!("[parameters]\nband_hz = [3e9, {:e}]\n", 3e9 + width_hz);
    text += &format!("frequency_exponent = {:.3}\nfixed_echoes = [", between(0.0, 1.5));
    let mut delay = 0.0;
    for _ in 0..between(0.0, 4.0) as usize {
        delay += 6.0 + decay * between(0.0, 0.7);
        text += &format!("[{:e}, {:.2}, 0.0, {:.2}],", delay * tap_s, between(-8.0, -1.0), between(0.0, 2.0));
    }
    text += &format!("]\n[parameters.large_scale]\nlevel_db = {level_db:.2}\n");
    text += &format!("level_deviation_db = {:.2}\n", between(0.5, 5.0));
    if has_direct {
        text +=
            &format!("k_factor_db = {k_factor_db:.2}\nk_factor_deviation_db = {:.2}\n", between(0.3, 3.0));
    }
    text += &format!("decay_s = {:e}\ndecay_deviation_db = {:.2}\n", decay * tap_s, between(0.1, 1.0));
    text += &format!("time_of_flight_s = {:e}\n", between(35.0, 60.0) * tap_s);
    text += &format!("time_of_flight_deviation_s = {:e}\n", between(-8.0, 8.0).max(0.0) * tap_s);
    text += &format!(
        "correlations = {{ level_k_factor = {:.2}, k_factor_decay = {:.2} }}\n",
        between(0.0, 0.6),
        between(-0.6, 0.0)
    );
    if between(0.0, 1.0) < 0.3 {
        text += &format!("[parameters.dense]\nshape = [[0.0, {:.2}], [0.6, 0.0]]\n", between(-8.0, 6.0));
    }
    if between(0.0, 1.0) < 0.5 {
        let (share, rate_per_s) = (between(0.2, 0.9), between(0.05, 0.3) / tap_s);
        text += &format!(
            "[parameters.drawn_echoes]\nshare = {share:.3}\nrate_per_s = {rate_per_s:e}\ndeviation_db = 3.0\n"
        );
    }
    if between(0.0, 1.0) < 0.3 {
        let decay_s = (decay * between(0.2, 0.5)).max(6.0) * tap_s;
        let (share, rate_per_s) = (between(0.5, 1.0), between(0.2, 0.8) / decay_s);
        text += &format!(
            "[parameters.clusters]\nshare = {share:.3}\nrate_per_s = {rate_per_s:e}\ndecay_s = {decay_s:e}\ndeviation_db = 3.0\n"
        );
    }
    // The multipath begins this far over the noise of a tap.
    let indirect = if has_direct { 1.0 / (1.0 + 10f64.powf(0.1 * k_factor_db)) } else { 1.0 };
    let tap_noise_db = level_db + 10.0 * (indirect / decay).log10() - between(18.0, 45.0);
    let (domain, noise_db) = if between(0.0, 1.0) < 0.7 {
        ("sweeps", tap_noise_db + 10.0 * points.log10())
    } else {
        ("taps", tap_noise_db)
    };
    text +=
        &format!("[parameters.sounder]\ndomain = '{domain}'\npoints = {points}\nnoise_db = {noise_db:.2}\n");
    (text, (30.0 * 10f64.powf(between(0.0, 1.0))) as usize)
}
