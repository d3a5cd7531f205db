//! Builds tiny files of each format. Needs the crates `cfb` and `zip`.

// Each test file uses only some of the builders.
#![allow(dead_code)]

pub mod compound;
pub mod pdf;
pub mod zipped;
