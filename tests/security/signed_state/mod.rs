//! A dishonest server or user edits cells, and mends every keyless checksum.

mod folders;
mod forgery;
mod keyless;
mod leaks;
mod lineage;
mod meddling;
mod memory;
mod mixing;
mod rows;
mod scene;
mod signatures;
mod wishes;
