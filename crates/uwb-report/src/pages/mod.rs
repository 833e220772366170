//! One module for each kind of result; each adds its constructor to [`Report`](crate::Report).

mod body;
mod comparison;
mod geometry;
mod paths;
