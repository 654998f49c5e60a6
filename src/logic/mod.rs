//! Formulas, automata over single actions, and the translation between them.

mod automata;
mod automaton;
mod complement;
mod formula;
pub mod hoa;
mod monitor;
pub mod monitors;
pub mod objectives;
#[cfg(test)]
pub mod oracle;
mod plain;
pub mod safra;
mod specification;
mod split;
pub mod syntax;
mod translate;

pub use automata::Automata;
pub use automaton::{Buchi, Edge, Nfa};
pub use formula::Formula;
pub use monitor::{LetterClasses, Monitor, Step};
pub use plain::{Added, Plain};
pub use specification::{
    Body, FiniteBody, FiniteRequirement, Given, Glossary, Invariant, Marking, Obligation, Property, Requirement,
    Specification,
};
pub use translate::{BuiltinTranslator, Regex, Translator, WithPast, traces_breaking, traces_outside};

/// Runs one level of a recursion over the user's nesting, which `--max-nesting` may make as deep as it likes.
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 8 << 20, level)
}
