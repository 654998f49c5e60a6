//! All that a problem file and the flags say, before any of it is interpreted.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::Warning;
use crate::base::error::Error;
use crate::base::text::Source;

/// A piece of a text. Errors in it point into the whole.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Excerpt {
    /// A text of its own, such as the value of the flag `name`.
    pub fn new(name: &str, text: &str) -> Self {
        Excerpt { source: Arc::new(Source::new(name, text)), span: 0..text.len() }
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }

    pub fn is_flag(&self) -> bool {
        self.source.name.starts_with("--")
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.source.error(self.span.clone(), message)
    }
}

/// A guarantee or an assumption.
#[derive(Clone, Debug)]
pub struct Stated {
    pub name: Option<String>,
    pub statement: Statement,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Formula(Excerpt),
    /// A file of formulas. Each counts as a requirement of its own.
    Formulas(PathBuf),
    /// A HOA file that accepts the traces which break the guarantee.
    BadRuns(PathBuf),
    /// A HOA file that accepts the traces which keep it.
    GoodRuns(PathBuf),
}

impl From<Statement> for Stated {
    fn from(statement: Statement) -> Self {
        Stated { name: None, statement }
    }
}

/// What the trace of a run that ends must satisfy.
#[derive(Clone, Debug)]
pub enum Ending {
    Formula(Excerpt),
    Regex(Excerpt),
}

#[derive(Clone, Debug)]
pub struct Description {
    /// CSPm or the flat format.
    pub environment: Source,
    /// The file of `environment`, or the one that holds it. Includes are found beside it.
    pub path: PathBuf,
    /// By default `ENV`, or the `initial` state of a flat file.
    pub process: Option<String>,
    /// Where a problem file names its process, for errors.
    pub process_in_file: Option<Excerpt>,
    pub defines: Vec<(String, String)>,
    /// Each entry is a list of events, channels and globs, with commas between them.
    /// A list that is given and names nothing is one empty entry.
    pub private: Vec<Excerpt>,
    pub public: Vec<Excerpt>,
    pub observed: Vec<Excerpt>,
    /// Named formulas: a head such as `Open(i)`, and what it stands for.
    pub definitions: Vec<(Excerpt, Excerpt)>,
    pub guarantees: Vec<Stated>,
    /// Guarantees that are owed on every run, whatever the assumptions. They are numbered after the others.
    pub unconditional: Vec<Stated>,
    pub assumptions: Vec<Stated>,
    /// Without one, no run may end.
    pub ending: Option<Ending>,
    pub fairness: bool,
    /// What reading the problem file gave rise to.
    pub warnings: Vec<Warning>,
}

impl Description {
    /// An environment that must only stay free of deadlock.
    pub fn new(environment: Source, path: PathBuf) -> Self {
        Description {
            environment,
            path,
            process: None,
            process_in_file: None,
            defines: Vec::new(),
            private: Vec::new(),
            public: Vec::new(),
            observed: Vec::new(),
            definitions: Vec::new(),
            guarantees: Vec::new(),
            unconditional: Vec::new(),
            assumptions: Vec::new(),
            ending: None,
            fairness: true,
            warnings: Vec::new(),
        }
    }

    /// The files of formulas and automata that it names.
    pub(super) fn named_files(&self) -> impl Iterator<Item = &PathBuf> {
        let stated = self.guarantees.iter().chain(&self.unconditional).chain(&self.assumptions);
        stated.filter_map(|stated| match &stated.statement {
            Statement::Formula(_) => None,
            Statement::Formulas(path) | Statement::BadRuns(path) | Statement::GoodRuns(path) => Some(path),
        })
    }

    /// Sets a CSPm constant, in place of an earlier value.
    pub fn define(&mut self, name: &str, value: &str) {
        self.defines.retain(|(other, _)| other != name);
        self.defines.push((name.to_owned(), value.to_owned()));
    }
}
