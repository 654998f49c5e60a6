//! What every part needs and that knows nothing of synthesis: errors, limits, files and the operating system.

pub mod error;
pub mod limits;
pub mod system;
pub mod text;
pub mod tuning;
