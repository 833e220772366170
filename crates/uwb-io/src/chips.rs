//! The frames of the DW1000 and the DW3000.

/// Both chips sample at twice the chip rate of 499.2 MHz.
pub(crate) const TAP_S: f64 = 1.0 / 998.4e6;
/// Taps of a frame at a pulse rate of 64 MHz, and of 16 MHz.
pub(crate) const FRAME_TAPS: [usize; 2] = [1016, 992];
