//! All that a problem file and the flags say, before any of it is interpreted.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::Warning;
use super::statements::one_line;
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

/// A text that the user may have given a name.
#[derive(Clone, Debug)]
pub struct Named {
    pub name: Option<String>,
    pub text: Excerpt,
}

impl Named {
    /// Its name, or else its text.
    pub(super) fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| one_line(self.text.text()))
    }
}

impl From<Excerpt> for Named {
    fn from(text: Excerpt) -> Self {
        Named { name: None, text }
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

/// What each action of a list costs.
#[derive(Clone, Debug)]
pub struct Cost {
    pub list: Excerpt,
    pub amount: Excerpt,
    /// Whether it beats the entries of a problem file.
    pub overrides: bool,
}

/// What the trace of a run that ends must satisfy.
#[derive(Clone, Debug)]
pub enum Ending {
    Formula(Excerpt),
    /// All of these. There is at least one.
    Formulas(Vec<Named>),
    Regex(Excerpt),
}

impl Ending {
    /// As the user wrote it, on one line.
    pub(super) fn words(&self) -> String {
        match self {
            Ending::Formula(text) | Ending::Regex(text) => one_line(text.text()),
            Ending::Formulas(all) => {
                let bracketed = |one: &Named| one.name.clone().unwrap_or_else(|| format!("({})", one.title()));
                if let [only] = &all[..] { only.title() } else { Vec::from_iter(all.iter().map(bracketed)).join(" & ") }
            }
        }
    }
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
    pub urgent: Vec<Excerpt>,
    pub weakly_fair: Vec<Excerpt>,
    pub strongly_fair: Vec<Excerpt>,
    pub costs: Vec<Cost>,
    /// Named formulas: a head such as `Open(i)`, and what it stands for.
    pub definitions: Vec<(Excerpt, Excerpt)>,
    pub guarantees: Vec<Stated>,
    /// Guarantees that are owed whatever the assumptions. They are numbered after the others.
    pub unconditional: Vec<Stated>,
    pub assumptions: Vec<Stated>,
    /// Processes, whose traces those of the system must be.
    pub requirements: Vec<Named>,
    /// Formulas on states, each of which must stay reachable.
    pub marked: Vec<Named>,
    /// Whether the most permissive supervisor is asked for, if the user has said.
    pub permissive: Option<bool>,
    /// Without one, a run may end only in a marked state.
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
            urgent: Vec::new(),
            weakly_fair: Vec::new(),
            strongly_fair: Vec::new(),
            costs: Vec::new(),
            definitions: Vec::new(),
            guarantees: Vec::new(),
            unconditional: Vec::new(),
            assumptions: Vec::new(),
            requirements: Vec::new(),
            marked: Vec::new(),
            permissive: None,
            ending: None,
            fairness: true,
            warnings: Vec::new(),
        }
    }

    pub(super) fn stated(&self) -> impl Iterator<Item = &Stated> {
        self.guarantees.iter().chain(&self.unconditional).chain(&self.assumptions)
    }

    /// The formulas that are not in a file of their own.
    pub(super) fn formulas(&self) -> impl Iterator<Item = &Excerpt> {
        let stated = self.stated().filter_map(|stated| match &stated.statement {
            Statement::Formula(text) => Some(text),
            _ => None,
        });
        let (single, several) = match &self.ending {
            Some(Ending::Formula(text)) => (Some(text), &[][..]),
            Some(Ending::Formulas(all)) => (None, &all[..]),
            _ => (None, &[][..]),
        };
        let named = several.iter().chain(&self.marked).map(|named| &named.text);
        stated.chain(single).chain(named).chain(self.definitions.iter().map(|(_, body)| body))
    }

    /// The files of formulas and automata that it names.
    pub(super) fn named_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.stated().filter_map(|stated| match &stated.statement {
            Statement::Formula(_) => None,
            Statement::Formulas(path) | Statement::BadRuns(path) | Statement::GoodRuns(path) => Some(path),
        })
    }

    /// Adds a cost that is written as `LIST=N`.
    pub fn add_cost(&mut self, written: Excerpt) {
        let Range { start, end } = written.span;
        let sign = written.text().rfind('=').map_or(end, |at| start + at);
        let part = |span| Excerpt { source: written.source.clone(), span };
        self.costs.push(Cost { list: part(start..sign), amount: part(end.min(sign + 1)..end), overrides: true });
    }

    /// Sets a CSPm constant, in place of an earlier value.
    pub fn define(&mut self, name: &str, value: &str) {
        self.defines.retain(|(other, _)| other != name);
        self.defines.push((name.to_owned(), value.to_owned()));
    }
}
