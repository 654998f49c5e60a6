//! The lists of inputs and outputs, of which one may be left for the formula to fill.
//!
//! Any new word is then a signal, so a slip cannot be an error. It gets a warning.

use std::cell::RefCell;

use indexmap::IndexMap;

use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::input::problem::{Warning, Warnings};
use crate::logic::syntax::{Atom, FUTURE_CAPITALS, Lexicon, Span, is_keyword};

pub struct Lists<'a> {
    inputs: Option<&'a [String]>,
    outputs: Option<&'a [String]>,
    /// The words whose first capitals were read as operators, and how many of them.
    splits: RefCell<Vec<(Span, usize)>>,
    warnings: Warnings,
}

impl<'a> Lists<'a> {
    pub fn new(inputs: Option<&'a [String]>, outputs: Option<&'a [String]>) -> Self {
        Lists { inputs, outputs, splits: RefCell::default(), warnings: Warnings::default() }
    }

    fn listed(&self) -> impl Iterator<Item = &'a String> + use<'a> {
        self.inputs.into_iter().chain(self.outputs).flatten()
    }

    fn is_open(&self) -> bool {
        self.inputs.is_none() || self.outputs.is_none()
    }

    /// The signals among `atoms` that no list names, and the warnings.
    pub fn complete(self, atoms: &[&Atom], formula: &Source) -> Result<(Vec<String>, Vec<Warning>)> {
        let mut unlisted: IndexMap<String, Vec<&Span>> = IndexMap::new();
        for atom in atoms {
            let name = atom.written();
            if !self.listed().any(|signal| *signal == name) {
                if !self.is_open() {
                    let error = formula.error(atom.span.clone(), format!("`{name}` is in neither --ins nor --outs"));
                    return Err(error.suggest(&name, self.listed()));
                }
                unlisted.entry(name).or_default().push(&atom.span);
            }
        }
        self.check_words(&unlisted, formula);
        let role = if self.inputs.is_none() { "an input" } else { "an output" };
        let flag = if self.inputs.is_none() { "--outs" } else { "--ins" };
        let unused = self.listed().filter(|signal| !atoms.iter().any(|atom| atom.written() == **signal));
        let unused = unused.filter(|_| !unlisted.is_empty()).map(|signal| {
            let cause = Error::input(format!(
                "`{signal}` of {flag} is not in the formula, and each signal that is not listed counts as {role}"
            ));
            let cause = cause.suggest(signal, unlisted.keys());
            let cause = if signal.contains([' ', ';']) { cause.hint("commas separate the signals") } else { cause };
            Warning { kind: "unused-signal", message: cause.to_string().replace("\n  hint: ", "; ") }
        });
        let mut warnings = Vec::from_iter(unused);
        warnings.extend(self.warnings.into_vec());
        Ok((unlisted.into_keys().collect(), warnings))
    }

    /// Warns where a word that looks like one name was split, and where one that looks like an operator was not.
    fn check_words(&self, unlisted: &IndexMap<String, Vec<&Span>>, formula: &Source) {
        let splits = self.splits.borrow();
        let is_glued = |span: &&Span| splits.iter().any(|(word, capitals)| word.start + capitals == span.start);
        for (span, capitals) in splits.iter() {
            let word = &formula.text[span.clone()];
            let (operators, rest) = word.split_at(*capitals);
            let only_glued = unlisted.get(rest).is_some_and(|places| places.iter().all(is_glued));
            // `Fa` and `GFp1` are the custom.
            let stem = rest.trim_end_matches(|c: char| c.is_ascii_digit());
            let is_customary = matches!(stem.as_bytes(), [b'a'..=b'z']) && word != "Go";
            let reading = match rest {
                "0" | "1" => format!("with the constant `{rest}`"),
                _ if only_glued && !is_customary => format!("with a signal `{rest}`"),
                _ => continue,
            };
            let message = format!(
                "`{word}` is read as `{operators} {rest}`, {reading}; if `{word}` is a signal, list it or put it in quotes"
            );
            self.warn("ambiguous-formula", formula, span.clone(), message);
        }
        for (name, places) in unlisted {
            if let Some(other) = self.listed().find(|signal| is_slip_for(name, signal)) {
                let message = format!("`{name}` is in no list, and so is a signal of its own; did you mean `{other}`?");
                self.warn("misspelt-signal", formula, places[0].clone(), message);
            }
            let rest = name.trim_start_matches(['Y', 'O', 'H']);
            if rest != name && (unlisted.contains_key(rest) || self.listed().any(|signal| signal == rest)) {
                let operators = &name[..name.len() - rest.len()];
                let message =
                    format!("`{name}` is read as a signal; for the past of `{rest}` write `{operators} {rest}`");
                self.warn("ambiguous-formula", formula, places[0].clone(), message);
            }
        }
    }
}

/// Whether two names differ only in capitals, or are long and one slip of the finger apart. `req1` and `req2` are not.
fn is_slip_for(name: &str, other: &str) -> bool {
    let is_word = |name: &str| name.len() > 2 && name.chars().all(char::is_alphabetic);
    let is_one_slip = strsim::osa_distance(name, other) == 1
        && (strsim::levenshtein(name, other) == 2 || name.len() != other.len() && name.len().min(other.len()) > 3);
    name.len() > 1 && name.to_lowercase() == other.to_lowercase() || is_word(name) && is_word(other) && is_one_slip
}

impl Lexicon for Lists<'_> {
    fn is_name(&self, word: &str) -> bool {
        let could_be_new = self.is_open() && !word.starts_with(FUTURE_CAPITALS) && !is_keyword(word);
        could_be_new || self.listed().any(|signal| signal.split('.').next() == Some(word))
    }

    fn split(&self, _: &Source, span: Span, capitals: usize) {
        self.splits.borrow_mut().push((span, capitals));
    }

    fn warn(&self, kind: &'static str, source: &Source, span: Span, message: String) {
        self.warnings.add(kind, source, span, message);
    }
}
