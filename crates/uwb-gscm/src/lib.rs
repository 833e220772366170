//! Geometry-based stochastic model of the outdoor ultra-wideband channel.
