//! Files for other tools, and the running of those tools.

pub mod formats;
pub mod tools;
