//! The pages of the outdoor geometry model.

mod map;
mod simulated;
mod site;
