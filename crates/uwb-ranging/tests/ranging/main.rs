//! The estimators against planted paths, and the classifier against planted classes.

mod arrivals;
mod frames;
mod noise;
mod sight;
