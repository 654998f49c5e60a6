//! Coordination synthesis: from CSP devices and an LTL goal to a verified CSP coordinator.
//!
//! ```
//! use coordsynth::{Options, Problem, Verdict};
//!
//! let devices = "
//! channel request, grant, release : {0..1}
//! Client(i) = request.i -> grant.i -> release.i -> Client(i)
//! ENV = Client(0) ||| Client(1)";
//! let problem = Problem::new(devices).guarantee("GF grant.0").guarantee("GF grant.1");
//!
//! match problem.synthesise(&Options::default())? {
//!     Verdict::Realizable(coordinator) => println!("{coordinator}"),
//!     other => panic!("{other:?}"),
//! }
//! # Ok::<(), coordsynth::Error>(())
//! ```
//!
//! To ask more than one question of a problem, [`load`](Problem::load) it once and use the methods of [`Loaded`].

mod app;
mod base;
mod check;
mod exchange;
mod input;
mod logic;
mod model;
mod paper;
#[cfg(test)]
mod sample;
mod sets;
mod solve;

pub use app::api::{Coordinator, Counterexample, Execution, Explanation, Loaded, Options, Problem, Synthesis, Verdict};
pub use app::cli::run_command_line;
#[doc(hidden)]
pub use app::cli::{Allocator, run_as_process};
pub use base::error::{Error, ErrorKind, Position, Result, Warning};

/// Runs the code in the library's manual as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
