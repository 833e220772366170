//! Covariance, degrees of freedom, entropy and capacity of radio channels.
