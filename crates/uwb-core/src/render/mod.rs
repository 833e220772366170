//! Rays to sweeps and taps.
