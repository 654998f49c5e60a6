//! What users call: the pipeline, its warnings and explanations, the library and the command line.

pub mod api;
pub mod cli;
pub mod counterplay;
pub mod explain;
pub mod pipeline;
pub mod reproduce;
pub mod supervision;
pub mod vacuity;
