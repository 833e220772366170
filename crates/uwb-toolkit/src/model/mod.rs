//! Presets, model files and simulation.
