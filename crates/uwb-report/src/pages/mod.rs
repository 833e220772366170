//! One module for each kind of result; each adds its constructor to [`Report`](crate::Report).

mod analysis;
mod body;
mod campaign;
mod comparison;
mod geometry;
mod path_loss;
mod paths;
mod ranging;
