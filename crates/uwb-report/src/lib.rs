//! Turns results into a self-contained HTML page, with each figure as SVG and its data as CSV.

mod figure;
mod page;
mod pages;
mod svg;
mod table;
mod words;

pub use page::Report;
