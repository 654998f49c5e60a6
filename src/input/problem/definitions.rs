//! Named formulas, such as `Open(i) = !close.i S open.i`, and the words that a formula may use.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexMap;

use super::Excerpt;
use super::locations::States;
use super::vocabulary::Vocabulary;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::logic::Glossary;
use crate::logic::syntax::{self, AT, ENABLED, Lexicon, Scanner, Span, Syntax};

/// The environment's names, and the definitions on top of them.
pub struct Definitions<'a> {
    pub vocabulary: &'a Vocabulary<'a>,
    pub states: &'a States<'a>,
    /// The calls that have been written out so far.
    pub glossary: RefCell<Glossary>,
    parameters: IndexMap<String, Vec<String>>,
    /// In the order of `parameters`.
    bodies: Vec<(Syntax, Arc<Source>)>,
}

#[derive(Clone, Copy)]
pub struct Definition<'a> {
    pub name: &'a str,
    pub parameters: &'a [String],
    pub body: &'a Syntax,
    pub source: &'a Source,
}

impl<'a> Definitions<'a> {
    /// Each of `written` is a head, such as `Open(i)`, and a formula. They may use each other in any order.
    pub fn new(written: &[(Excerpt, Excerpt)], vocabulary: &'a Vocabulary<'a>, states: &'a States<'a>) -> Result<Self> {
        let mut definitions = Definitions {
            vocabulary,
            states,
            glossary: RefCell::default(),
            parameters: IndexMap::new(),
            bodies: Vec::new(),
        };
        for (head, _) in written {
            let (name, parameters) = definitions.head(head)?;
            definitions.parameters.insert(name, parameters);
        }
        for (position, (_, Excerpt { source, span })) in written.iter().enumerate() {
            let body = definitions.parse(source, span.clone(), &definitions.parameters[position])?;
            definitions.bodies.push((body, source.clone()));
        }
        Ok(definitions)
    }

    fn head(&self, head: &Excerpt) -> Result<(String, Vec<String>)> {
        let mut scanner = Scanner::new(&head.source, head.span.clone(), self.vocabulary.budget);
        let word = |scanner: &mut Scanner, what: &str| match scanner.word() {
            "" => Err(scanner.expected(what)),
            word => {
                scanner.advance(word.len());
                Ok(word.to_owned())
            }
        };
        let (name, mut parameters) = (word(&mut scanner, "the name of a definition")?, Vec::new());
        if scanner.eat(&["("]) {
            while parameters.is_empty() || scanner.eat(&[","]) {
                let parameter = word(&mut scanner, "the name of a parameter")?;
                if parameters.contains(&parameter) {
                    return Err(head.error(format!("`{name}` has the parameter `{parameter}` twice")));
                }
                parameters.push(parameter);
            }
            scanner.expect(")")?;
        }
        let taken = if !scanner.is_done() {
            return Err(scanner.expected("`(` or the end of the name"));
        } else if self.parameters.contains_key(&name) {
            "is defined twice"
        } else if self.vocabulary.is_name(&name) {
            "already names actions of the environment"
        } else if syntax::is_keyword(&name) || syntax::is_prefix(&name) {
            "is an operator, and cannot name a definition"
        } else {
            return Ok((name, parameters));
        };
        Err(head.error(format!("`{name}` {taken}")))
    }

    pub fn parse(&self, source: &Source, span: Span, variables: &[String]) -> Result<Syntax> {
        syntax::parse_formula(source, span, variables, self, self.vocabulary.budget)
    }

    pub fn get(&self, name: &str) -> Option<Definition<'_>> {
        let (position, name, parameters) = self.parameters.get_full(name)?;
        let (body, source) = &self.bodies[position];
        Some(Definition { name, parameters, body, source })
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.parameters.keys()
    }

    fn is_users_function(&self, word: &str) -> bool {
        self.parameters.contains_key(word) || self.vocabulary.defines(word) && !self.vocabulary.is_name(word)
    }
}

impl Lexicon for Definitions<'_> {
    fn is_name(&self, word: &str) -> bool {
        self.parameters.contains_key(word) || self.vocabulary.is_name(word)
    }

    fn is_function(&self, word: &str) -> bool {
        self.is_users_function(word) || self.is_state_atom(word)
    }

    fn is_state_atom(&self, word: &str) -> bool {
        [AT, ENABLED].contains(&word) && !self.is_users_function(word)
    }

    fn is_event(&self, name: &str) -> bool {
        self.vocabulary.names.find(name).is_some()
    }

    /// `GFa` is plain enough. Not so a word that is, or is nearly, a name of its own.
    fn split(&self, source: &Source, span: Span, capitals: usize) {
        let word = &source.text[span.clone()];
        let (operators, rest) = word.split_at(capitals);
        let doubt = if self.vocabulary.defines(word) {
            format!("the script's own `{word}` is no event or set of events")
        } else if self.is_name(&word.to_lowercase()) {
            format!("did you mean `{}`?", word.to_lowercase())
        } else if ["0", "1"].contains(&rest) || operators.contains(['Y', 'O', 'H']) && rest.len() > 1 {
            "if that is meant, write it with the space".to_owned()
        } else {
            return;
        };
        self.warn("ambiguous-formula", source, span, format!("`{word}` is read as `{operators} {rest}`; {doubt}"));
    }

    fn warn(&self, kind: &'static str, source: &Source, span: Span, message: String) {
        self.vocabulary.warnings.add(kind, source, span, message);
    }
}
