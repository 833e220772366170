//! How strong a tap has to be to count as the first path. All levels are powers.
//!
//! The rule is shared by the crates of this workspace, and is no part of their public interface.

/// 20 dB under the strongest tap: the cut of the IEEE 802.15.4a measurement procedure.
pub const SHARE_OF_PEAK: f64 = 0.01;
/// 11 dB over the mean noise, which noise passes on one tap in 300 000.
pub const TIMES_NOISE: f64 = 12.589_254_117_941_675;

/// The power that the first path has to reach.
pub fn threshold(peak_power: f64, noise_power: f64) -> f64 {
    (SHARE_OF_PEAK * peak_power).max(TIMES_NOISE * noise_power)
}
