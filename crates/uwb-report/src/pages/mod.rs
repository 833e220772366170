//! One module for each kind of result; each adds its constructor to [`Report`](crate::Report).

mod analysis;
mod body;
mod comparison;
mod geometry;
mod paths;
