//! From measurements to models.

pub mod gscm;
pub mod paths;
pub mod statistical;
