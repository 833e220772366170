#![doc = include_str!("../README.md")]

mod figure;
mod folder;
mod page;
mod pages;
mod svg;
mod table;
mod words;

pub use folder::write_folder;
pub use page::Report;
