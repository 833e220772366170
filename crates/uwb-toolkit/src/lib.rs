//! Measure, characterise, model and simulate ultra-wideband radio channels.
