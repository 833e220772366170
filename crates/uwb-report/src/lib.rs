#![doc = include_str!("../README.md")]

mod figure;
mod page;
mod pages;
mod svg;
mod table;
mod words;

pub use page::Report;
