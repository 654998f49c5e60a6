//! `synth` and `verify`, through the binary and through the library.

#[path = "../common/mod.rs"]
mod common;

mod cheapest;
mod families;
mod library;
mod reports;
mod verdicts;
