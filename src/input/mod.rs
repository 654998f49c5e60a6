//! What users write, read into a [`problem::Problem`].

pub mod cif;
pub mod cspm;
pub mod pnueli_rosner;
pub mod problem;
