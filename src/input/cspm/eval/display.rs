//! Values as CSPm text.

use std::fmt::Write;

use super::Evaluator;
use crate::input::cspm::fault::{Fault, deeper};
use crate::input::cspm::syntax::ast::DefId;
use crate::input::cspm::term::{Term, TermId};
use crate::input::cspm::value::{Callee, Form, Progress, Sets, Value};

/// The most bytes of a value that go into a message or the name of a state.
const BRIEF: usize = 100;
/// A bound for all other texts, since a small value with shared parts can have a vast one.
const FULL: usize = 1 << 24;

struct Printer<'e, 'a> {
    evaluator: &'e Evaluator<'a>,
    out: String,
    most: usize,
}

impl Evaluator<'_> {
    fn print(&self, most: usize, print: impl FnOnce(&mut Printer)) -> String {
        let mut printer = Printer { evaluator: self, out: String::new(), most };
        print(&mut printer);
        if printer.out.len() > most {
            let end = (0..=most).rfind(|&at| printer.out.is_char_boundary(at)).unwrap_or(0);
            printer.out.replace_range(end.., "...");
        }
        printer.out
    }

    pub fn text(&self, value: &Value) -> String {
        self.print(FULL, |printer| printer.value(value))
    }

    pub fn brief(&self, value: &Value) -> String {
        self.print(BRIEF, |printer| printer.value(value))
    }

    pub fn term_text(&self, term: TermId) -> String {
        self.print(BRIEF, |printer| printer.term(term))
    }

    pub(super) fn call_text(&self, id: DefId, arguments: &[Value]) -> String {
        self.print(BRIEF, |printer| printer.call(id, arguments))
    }

    /// A string without its quotes.
    pub(super) fn plain_text(&self, value: &Value) -> String {
        if let Value::Sequence(items) = value { characters(items) } else { None }.unwrap_or_else(|| self.brief(value))
    }

    pub(super) fn mismatch(&self, expected: &str, found: &Value) -> Fault {
        let kind = match found {
            Value::Int(_) => "the integer ",
            Value::Constructor(_) | Value::Dot(_) if self.starts_with_channel(found) => "the event ",
            Value::Sequence(_) | Value::Stream(_) => "the sequence ",
            Value::Set(_) => "the set ",
            Value::Function(_) => "the function ",
            Value::Process(_) => "the process ",
            _ => "",
        };
        Fault::input(format!("type error: expected {expected}, found {kind}`{}`", self.brief(found)))
    }
}

fn characters(items: &[Value]) -> Option<String> {
    items.iter().map(|item| if let Value::Char(character) = item { Some(*character) } else { None }).collect()
}

impl Printer<'_, '_> {
    fn put(&mut self, text: impl std::fmt::Display) {
        let _ = write!(self.out, "{text}");
    }

    fn joined<T>(&mut self, open: &str, items: &[T], between: &str, close: &str, print: impl Fn(&mut Self, &T)) {
        self.out.push_str(open);
        for (index, item) in items.iter().enumerate() {
            if self.out.len() > self.most {
                return;
            }
            self.out.push_str(if index > 0 { between } else { "" });
            deeper(|| print(self, item));
        }
        self.out.push_str(close);
    }

    fn list(&mut self, open: &str, items: &[Value], close: &str) {
        self.joined(open, items, ", ", close, Self::value);
    }

    fn sets(&mut self, open: &str, sets: &Sets, between: &str, close: &str) {
        self.joined(open, &sets.0, between, close, |this, set| this.set(&set.form));
    }

    fn quoted(&mut self, quote: char, text: &str) {
        let escaped = text.replace('\\', "\\\\").replace(quote, &format!("\\{quote}"));
        self.put(format_args!(
            "{quote}{}{quote}",
            escaped.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t")
        ));
    }

    fn value(&mut self, value: &Value) {
        match value {
            // `{-` would open a comment, and `<-` is an arrow.
            Value::Int(number @ ..0) if self.out.ends_with(['{', '<']) => self.put(format_args!(" {number}")),
            Value::Int(number) => self.put(number),
            Value::Bool(truth) => self.put(truth),
            Value::Char(character) => self.quoted('\'', &character.to_string()),
            Value::Constructor(id) => self.put(&self.evaluator.program.definition(*id).name),
            Value::Dot(atoms) => self.joined("", atoms, ".", "", Self::value),
            Value::Tuple(items) => self.list("(", items, ")"),
            Value::Sequence(items) => match characters(items) {
                Some(text) if !text.is_empty() => self.quoted('"', &text),
                _ => self.list("<", items, ">"),
            },
            Value::Stream(stream) => {
                self.list("<", &stream.items[stream.from..], if stream.rest.0.is_some() { ", ...>" } else { ">" })
            }
            Value::Set(set) => self.set(&set.form),
            Value::Map(pairs) if pairs.is_empty() => self.put("(| |)"),
            Value::Map(pairs) => self.joined("(| ", pairs, ", ", " |)", |this, pair| {
                if let Value::Tuple(pair) = pair {
                    this.joined("", pair, " => ", "", Self::value);
                }
            }),
            Value::Function(function) => match function.callee {
                Callee::Builtin(builtin) => self.put(builtin.name()),
                Callee::Defined(id) => {
                    self.call(id, &function.values[self.evaluator.program.definition(id).captures.len()..])
                }
            },
            Value::Process(term) => self.term(*term),
            Value::Thunk(thunk) => match &thunk.0.borrow().0 {
                Some(Progress::Done(Ok(value))) => self.value(value),
                _ => self.put("..."),
            },
        }
    }

    fn set(&mut self, form: &Form) {
        match form {
            Form::Listed(elements) => self.list("{", elements, "}"),
            Form::Range(i64::MIN, i64::MAX) => self.put("Int"),
            Form::Range(from, i64::MAX) => self.list("{", &[Value::Int(*from)], "..}"),
            Form::Range(from, to) => self.joined("{", &[Value::Int(*from), Value::Int(*to)], "..", "}", Self::value),
            Form::Completions(prefixes) => self.list("{| ", prefixes, " |}"),
            Form::Product(sets) => self.sets("", sets, ".", ""),
            Form::Tuples(sets) => self.sets("(", sets, ", ", ")"),
            Form::Subsets(set) => self.list("Set(", &[Value::Set(set.clone())], ")"),
            Form::Sequences(set) => self.list("Seq(", &[Value::Set(set.clone())], ")"),
            Form::Maps(keys, values) => self.list("Map(", &[Value::Set(keys.clone()), Value::Set(values.clone())], ")"),
            Form::Chars => self.put("Char"),
            Form::Processes => self.put("Proc"),
            Form::Union(sets) => self.sets("Union({", sets, ", ", "})"),
            Form::Filtered(sets, wanted) => self.sets(if *wanted { "inter(" } else { "diff(" }, sets, ", ", ")"),
        }
    }

    fn call(&mut self, id: DefId, mut arguments: &[Value]) {
        let definition = self.evaluator.program.definition(id);
        self.put(&definition.name);
        for parameters in definition.parameters() {
            let Some((these, rest)) = arguments.split_at_checked(parameters.len()) else { return };
            self.list("(", these, ")");
            arguments = rest;
        }
    }

    fn term(&mut self, term: TermId) {
        let Evaluator { program, store, .. } = self.evaluator;
        match &store.tables.terms[term] {
            Term::Call(id, values) => self.call(*id, &values[program.definition(*id).captures.len()..]),
            Term::Stop => self.put("STOP"),
            Term::Skip => self.put("SKIP"),
            Term::Div => self.put("DIV"),
            Term::Run(set) => self.list("RUN(", &[Value::Set(store.tables.sets[*set].clone())], ")"),
            Term::Chaos(set) => self.list("CHAOS(", &[Value::Set(store.tables.sets[*set].clone())], ")"),
            Term::Offer(branches) if branches.len() == 1 => {
                self.list("", &[store.tables.events[branches[0].0].clone()], " -> ...")
            }
            _ => self.put("..."),
        }
    }
}
