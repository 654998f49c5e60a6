//! Outside tools: their configs, how they are run, and one adapter for each stage.

mod catalogue;
mod config;
mod flatten;
mod interrupt;
mod job;
mod process;
mod simplify;
mod survey;
mod synthesise;
mod template;
mod tool;
mod toolchain;
mod translate;

pub use catalogue::Catalogue;
pub use config::{Choice, STAGES, Stage};
pub use interrupt::Deferral;
pub use job::shell_words;
pub use process::ProcessTree;
pub use survey::{Presence, obstacles, one_line, survey};
pub use toolchain::{Settings, Toolchain};
