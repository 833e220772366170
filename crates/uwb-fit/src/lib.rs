//! Fading amplitude distributions with exact maximum-likelihood fits.
