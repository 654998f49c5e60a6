//! Named formulas, such as `Open(i) = !close.i S open.i`, and the words that a formula may use.

use std::cell::{Cell, RefCell};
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
    /// The spellings in what has been read or called since this was last taken.
    pub nexts: Cell<Nexts>,
    parameters: IndexMap<String, Vec<String>>,
    /// In the order of `parameters`.
    bodies: Vec<(Syntax, Arc<Source>, Nexts)>,
}

/// Which spellings of `X` a formula has. On finite traces Spot reads them as two operators.
#[derive(Clone, Copy, Default)]
pub struct Nexts {
    pub plain: bool,
    pub marked: bool,
}

#[derive(Clone, Copy)]
pub struct Definition<'a> {
    pub name: &'a str,
    pub parameters: &'a [String],
    pub body: &'a Syntax,
    pub source: &'a Source,
    pub nexts: Nexts,
}

impl<'a> Definitions<'a> {
    /// Each of `written` is a head, such as `Open(i)`, and a formula. They may use each other in any order.
    pub fn new(written: &[(Excerpt, Excerpt)], vocabulary: &'a Vocabulary<'a>, states: &'a States<'a>) -> Result<Self> {
        let mut definitions = Definitions {
            vocabulary,
            states,
            glossary: RefCell::default(),
            nexts: Cell::default(),
            parameters: IndexMap::new(),
            bodies: Vec::new(),
        };
        for (head, _) in written {
            let (name, parameters) = definitions.head(head)?;
            definitions.parameters.insert(name, parameters);
        }
        for (position, (_, Excerpt { source, span })) in written.iter().enumerate() {
            let body = definitions.parse(source, span.clone(), &definitions.parameters[position])?;
            definitions.bodies.push((body, source.clone(), definitions.nexts.take()));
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
        let (body, source, nexts) = &self.bodies[position];
        Some(Definition { name, parameters, body, source, nexts: *nexts })
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.parameters.keys()
    }

    pub fn hear(&self, nexts: Nexts) {
        let Nexts { plain, marked } = self.nexts.get();
        self.nexts.set(Nexts { plain: plain || nexts.plain, marked: marked || nexts.marked });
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

    fn fields(&self, name: &str) -> Vec<String> {
        let Vocabulary { alphabet, names, .. } = self.vocabulary;
        let field = |&action| Some(alphabet.name(action).get(name.len() + 1..)?.split('.').next()?.to_owned());
        names.find(name).unwrap_or_default().iter().filter_map(field).collect()
    }

    fn has_constants(&self) -> bool {
        true
    }

    fn comparison_advice(&self, name: &str, in_events: &str) -> String {
        // A field such as the `i` of `level.i` has no value yet.
        let has_variable = !self.is_event(name) && name.split_once('.').is_some_and(|(start, _)| self.is_name(start));
        if has_variable || !self.fields(name).is_empty() {
            format!("an event carries its value, and is no variable: write `{in_events}`")
        } else if self.is_name(name) || self.is_event(name) {
            format!("`{name}` carries no value: write `{name}` or `!{name}`")
        } else {
            format!(
                "`{name}` is no channel; for the parameter of a process, write `at(P(2))` or `exists v : SET @ at(P(v))`"
            )
        }
    }

    fn hear_next(&self, is_marked: bool) {
        self.hear(Nexts { plain: !is_marked, marked: is_marked });
    }

    /// `GFa` is plain enough. Not so a word that is, or is nearly, a name of its own.
    fn split(&self, source: &Source, span: Span, capitals: usize) {
        let word = &source.text[span.clone()];
        let (operators, rest) = word.split_at(capitals);
        let doubt = if self.vocabulary.defines(word) {
            format!("the script's own `{word}` is no event or set of events")
        } else if self.is_name(&word.to_lowercase()) {
            format!("did you mean `{}`?", word.to_lowercase())
        } else if ["0", "1"].contains(&rest) || operators.contains(['Y', 'Z', 'O', 'H']) && rest.len() > 1 {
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
