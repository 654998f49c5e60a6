//! File formats.

pub mod machine;
pub mod synchronous;
