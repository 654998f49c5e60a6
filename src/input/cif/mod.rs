//! CIF models, in the subset that the data-based synthesis of Eclipse ESCET reads. `docs/cif.md` says what they mean.
//!
//! The files are parsed (`lexer`, `parser`, `declarations`, `files`) and their definitions instantiated (`scopes`).
//! Each automaton and variable becomes a component (`layout`), each expression a predicate (`evaluate`, `types`,
//! `value`, `predicates`), and each event a rule (`moves`, `events`, `start`, `assemble`).

mod assemble;
mod ast;
mod declarations;
mod evaluate;
mod events;
mod files;
mod layout;
mod lexer;
mod moves;
mod parser;
mod predicates;
mod scopes;
mod start;
mod translate;
mod types;
mod value;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use self::evaluate::Evaluator;
use self::files::Files;
use self::layout::Layout;
pub use self::layout::escaped;
use self::lexer::Span;
use self::parser::Parser;
use self::scopes::{Scopes, TOP};
pub use self::start::Start;
use self::translate::Supervisors;
use crate::base::error::{Result, Warning};
use crate::base::text::Source;
use crate::logic::{Invariant, Marking};
use crate::model::{Action, Budget, Network, Predicate, State, on_deep_stack};

/// How the supervisors that we write begin. Such a file may be read as a model again.
pub const SUPERVISOR_HEADER: &str = "// A supervisor, synthesised by coordsynth.";

#[derive(Clone, Debug)]
pub struct Model {
    /// Controllable events are public, and uncontrollable ones observed.
    pub network: Network,
    pub invariants: Vec<Invariant>,
    pub marking: Marking,
    /// Holds once an initial state is chosen.
    pub started: Predicate,
    pub warnings: Vec<Warning>,
    /// Unless there is exactly one initial state.
    pub start: Option<Start>,
    /// The positions of the invariants that stem from supervisors.
    pub supervising: Vec<usize>,
    /// What the `initial` predicates of supervisor automata demand.
    pub supervised_start: Predicate,
    /// The absolute name of each event, and an action for each of its outcomes.
    pub events: Vec<(String, Vec<Action>)>,
    files: Arc<Files>,
    layout: Arc<Layout>,
}

/// Whether the name ends in `.cif`, or a text without an ending begins as only CIF does.
pub fn is_cif(path: &Path, text: &str) -> bool {
    let declares = |line: &str| {
        let is_first = |word| line.starts_with(word) && line.ends_with([';', ':']) && !line.contains(['=', '>']);
        ["plant ", "controllable ", "uncontrollable "].into_iter().any(is_first)
    };
    path.extension().map_or_else(|| text.lines().map(str::trim).any(declares), |end| end.eq_ignore_ascii_case("cif"))
}

/// `defines` gives new values to constants.
pub fn read(source: &Source, path: &Path, defines: &[(String, String)], budget: &Budget) -> Result<Model> {
    let is_ours = source.text.starts_with(SUPERVISOR_HEADER);
    load(source, path, None, defines, if is_ours { Supervisors::Included } else { Supervisors::Refused }, budget)
}

/// Reads a system with `supervisor` automata. Where it imports a file that is named like `model`, that is read.
pub fn read_supervised(
    source: &Source,
    path: &Path,
    model: Option<&Path>,
    defines: &[(String, String)],
    budget: &Budget,
) -> Result<Model> {
    load(source, path, model, defines, Supervisors::Apart, budget)
}

fn load(
    source: &Source,
    path: &Path,
    model: Option<&Path>,
    defines: &[(String, String)],
    supervisors: Supervisors,
    budget: &Budget,
) -> Result<Model> {
    on_deep_stack(|| {
        let mut files = Files::read(source, path, model, budget)?;
        defines.iter().try_for_each(|(name, value)| files.define(name, value, budget))?;
        translate::translate(Arc::new(files), supervisors, budget)
    })
}

impl Model {
    /// A CIF predicate that is written in another text, such as `p.On` or `p.x > 2`.
    pub fn condition(&self, source: &Source, span: Range<usize>, budget: &Budget) -> Result<Predicate> {
        let mut scopes = Scopes::new(&self.files, budget)?;
        let span = Span { file: scopes.texts.0.len(), start: span.start, end: span.end };
        scopes.texts.0.push(source);
        let expression = Parser::new(source, span, budget)?.whole_expression()?;
        Evaluator::new(&scopes, &self.layout, self.layout.domains(), budget).predicate(TOP, &expression)
    }

    /// CIF for "the component is in one of these states", which are some but not all: alternatives, of which each
    /// is a conjunction.
    pub fn spell(&self, component: usize, states: &[State]) -> Vec<Vec<String>> {
        self.layout.slots[component].alternatives(states)
    }

    /// Whether some file has this word, so that a new declaration had better avoid it.
    pub fn mentions(&self, word: &str) -> bool {
        let words =
            self.files.all.iter().flat_map(|file| file.source.text.split(|c: char| !c.is_alphanumeric() && c != '_'));
        words.into_iter().any(|other| other == word)
    }
}
