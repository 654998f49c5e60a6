//! Toolchains side by side: on the experiments of the paper's Section 7, or on the user's own problems.

mod apart;
mod comparison;
mod differences;
mod experiments;
mod listing;
mod measurement;

pub use self::apart::measure_apart;
pub use self::comparison::{comparison, disagreements};
pub use self::differences::differences;
pub use self::experiments::{EXPERIMENTS, Experiment};
pub use self::listing::{csv, json, table};
pub use self::measurement::{Measurement, Verdict};

/// A problem, as the results name it.
#[derive(Clone)]
pub struct Subject {
    pub name: String,
    /// The constants that were set for it, as in `N=4`.
    pub size: Option<String>,
    /// If it is one of the paper's.
    pub experiment: Option<&'static Experiment>,
}

impl Subject {
    fn title(&self) -> String {
        self.size.as_ref().map_or_else(|| self.name.clone(), |size| format!("{} {size}", self.name))
    }
}

/// A toolchain, as the results name it.
#[derive(Clone)]
pub struct Label {
    pub name: String,
    /// From the paper's tools, in words.
    pub differences: String,
}

/// One problem on one toolchain.
pub struct Row {
    pub subject: Subject,
    pub toolchain: Label,
    pub result: Measurement,
}

impl Row {
    fn has_problem_of(&self, other: &Row) -> bool {
        self.subject.name == other.subject.name && self.subject.size == other.subject.size
    }
}
