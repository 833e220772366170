//! Information criteria and Akaike weights for ranking fading distributions.
