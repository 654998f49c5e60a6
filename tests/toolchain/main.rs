//! Outside tools, exports, imports and `reproduce`, through the built binary.
//!
//! CryptoMiniSat, CaDiCaL, DepQBF, ABC, Spin and Spot are the real tools, and so
//! are those of `unpackaged` where they are found. A *stand-in* is a script that keeps to a
//! documented interface, and shows nothing about the tool.

#![cfg(unix)]

#[path = "../common/mod.rs"]
mod common;

mod agreement;
mod bosy;
mod configs;
mod exports;
mod fdr4;
mod imports;
mod networks;
mod reproduce;
mod running;
mod stand_ins;
mod support;
mod unpackaged;
