//! Stepping through the tokens of a script, with the front end at hand for whatever does not depend on the state.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::tabulate::{Operand, Program, Value};
use super::tokens::{Token, tokens};
use crate::input::cspm::{Datum, Script};
use crate::model::Budget;

/// These make a definition local, or reach further to the right than an event does.
pub const SCOPING: [&str; 7] = ["module", "let", "include", "Timed", "if", "\\", "@"];
/// The roles of names that no guard can see.
const DISTANT: [&str; 3] = ["key", "goal", "rest"];

/// The names that patterns and generators bind, the innermost last.
pub type Bindings = Vec<(String, Datum)>;

/// One clause of a function whose value is a test.
#[derive(Clone)]
pub struct Clause<'a> {
    /// The text of each pattern, after the map if it takes that.
    pub patterns: Vec<&'a str>,
    /// Positions among the tokens.
    pub body: std::ops::Range<usize>,
}

pub struct Parser<'a> {
    pub text: &'a str,
    pub tokens: &'a [Token<'a>],
    pub at: usize,
    /// The name that the script gives to each part of the frame. No two are the same.
    pub roles: FxHashMap<&'a str, &'a str>,
    pub bindings: Bindings,
    pub functions: IndexMap<&'a str, Vec<Clause<'a>>>,
    pub program: Program,
    /// The name of the turn, while it is a parameter.
    pub turn: Option<&'a str>,
    pub script: &'a Script,
    pub budget: &'a Budget,
}

impl<'a> Parser<'a> {
    pub fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    pub fn ahead(&self, count: usize) -> &'a str {
        self.tokens.get(self.at + count).map_or("", |token| token.text)
    }

    pub fn name(&mut self) -> Option<&'a str> {
        let token = self.tokens.get(self.at).filter(|token| token.is_name())?;
        self.at += 1;
        Some(token.text)
    }

    /// Takes the tokens of `pattern`, or nothing. `$x` is the name with the role `x`, which its first use decides.
    pub fn take(&mut self, pattern: &'a str) -> Option<()> {
        (pattern.starts_with('$') || pattern.starts_with(self.peek())).then_some(())?;
        let (mut at, mut new) = (self.at, Vec::new());
        let mut wanted = tokens(pattern).into_iter().map(|token| token.text);
        while let Some(word) = wanted.next() {
            let found = self.tokens.get(at)?;
            at += 1;
            if word != "$" {
                (found.text == word).then_some(())?;
                continue;
            }
            let role = wanted.next()?;
            let mut known = self.roles.iter().map(|(&role, &name)| (role, name)).chain(new.iter().copied());
            match known.find(|known| known.0 == role || known.1 == found.text) {
                Some(known) => (known == (role, found.text)).then_some(())?,
                None if found.is_name() && self.variable(found.text).is_none() => new.push((role, found.text)),
                None => return None,
            }
        }
        self.roles.extend(new);
        self.at = at;
        Some(())
    }

    pub fn sees(&mut self, pattern: &'a str) -> bool {
        self.take(pattern).is_some()
    }

    pub fn has(&self, role: &str) -> bool {
        self.roles.contains_key(role)
    }

    /// Items with commas between them, up to and with `close`.
    pub fn list<T>(&mut self, close: &'a str, mut item: impl FnMut(&mut Self, usize) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.sees(close) {
            (items.is_empty() || self.sees(",")).then_some(())?;
            items.push(item(self, items.len())?);
        }
        Some(items)
    }

    pub fn arguments<T>(&mut self, item: impl FnMut(&mut Self, usize) -> Option<T>) -> Option<Vec<T>> {
        if self.sees("(") { self.list(")", item) } else { Some(Vec::new()) }
    }

    pub fn variable(&self, name: &str) -> Option<usize> {
        self.program.variables.get_index_of(name)
    }

    /// Whether the name means something else here than at the top of the script.
    fn is_local(&self, name: &str) -> bool {
        let has_role = self.roles.iter().any(|(role, own)| *own == name && !DISTANT.contains(role) && *role != "yes");
        has_role || self.turn == Some(name) || !self.has("value") && self.variable(name).is_some()
    }

    /// Whether the name has the meaning that CSPm or the top of the script gives it.
    pub fn is_global(&self, name: &str) -> bool {
        !self.is_local(name) && self.bindings.iter().all(|binding| binding.0 != name)
    }

    /// A pattern with a declared name would bind nothing, and a binder must not hide a part of the frame.
    pub fn can_bind(&self, name: &str) -> bool {
        !self.is_local(name) && !self.script.defines(name) && !["true", "false", "True", "False"].contains(&name)
    }

    /// The text from the token at `start` to here, if the front end can evaluate it out of its place.
    pub fn since(&self, start: usize) -> Option<&'a str> {
        let words = self.tokens.get(start..self.at)?;
        let is_bound = |token: &Token| SCOPING.contains(&token.text) || token.is_name() && self.is_local(token.text);
        let (first, last) = (words.first()?, words.last()?);
        (!words.iter().any(is_bound)).then(|| &self.text[first.at..last.at + last.text.len()])
    }

    /// Passes the bracket that opens here, and all up to the one that closes it.
    pub fn skip_brackets(&mut self) -> Option<()> {
        let mut depth = 0;
        loop {
            let token = self.tokens.get(self.at)?.text;
            depth += i32::from(["(", "{"].contains(&token)) - i32::from([")", "}"].contains(&token));
            self.at += 1;
            if depth <= 0 {
                return (depth == 0).then_some(());
            }
        }
    }

    /// Passes names, numbers, calls and brackets that are joined by dots and arithmetic, and gives their text.
    pub fn fixed_text(&mut self) -> Option<&'a str> {
        let start = self.at;
        loop {
            let is_call = self.tokens.get(self.at)?.is_name() && self.ahead(1) == "(";
            self.at += usize::from(is_call);
            self.skip_brackets()?;
            if ![".", "+", "-", "*", "/", "%"].contains(&self.peek()) {
                return self.since(start);
            }
            self.at += 1;
        }
    }

    pub fn evaluate(&self, text: &str) -> Option<Datum> {
        self.script.evaluate(text, &self.bindings, self.budget).ok()
    }

    pub fn value(&self, text: &str) -> Option<Value> {
        let value = if text.parse::<u32>().is_ok() { text.to_owned() } else { self.evaluate(text)?.to_string() };
        Some(value.parse::<i32>().map_or(Value::Other(value), |number| Value::Number(number.into())))
    }

    /// A value that does not depend on the state. It keeps its name if it has one.
    pub fn constant(&mut self) -> Option<Operand> {
        let (start, text) = (self.at, self.fixed_text()?);
        let value = self.value(text)?;
        let is_named = self.at == start + 1 && self.is_global(text);
        let shown = match &value {
            Value::Number(number) if !is_named => number.to_string(),
            Value::Number(_) => text.to_owned(),
            Value::Other(own) => own.clone(),
        };
        Some(Operand::Constant(value, shown))
    }

    pub fn number(&mut self) -> Option<i64> {
        let number = self.peek().parse::<i32>().ok()?;
        self.at += 1;
        Some(number.into())
    }

    /// Generators and filters up to and with `close`. Gives the bindings that they allow.
    pub fn statements(&mut self, arrow: &'a str, close: &'a str) -> Option<Vec<Bindings>> {
        let mut all = vec![self.bindings.clone()];
        self.list(close, |this, _| {
            let start = this.at;
            let name = this.name()?;
            if !this.sees(arrow) {
                this.at = start;
                this.fixed_text()?;
                ["==", "!=", "<", "<="].into_iter().find(|&relation| this.sees(relation))?;
                this.fixed_text()?;
                let (test, mut kept) = (this.since(start)?, Vec::new());
                for bindings in all.drain(..) {
                    let holds = this.script.evaluate(test, &bindings, this.budget).ok()?.to_string() == "true";
                    kept.extend(holds.then_some(bindings));
                }
                all = kept;
                return Some(());
            }
            let start = this.at;
            let source = if this.sees("<") {
                this.at += 1 + this.tokens[this.at..].iter().position(|token| token.text == ">")?;
                this.since(start)?
            } else {
                this.fixed_text()?
            };
            for bindings in std::mem::take(&mut all) {
                (this.can_bind(name) && bindings.iter().all(|known| known.0 != name)).then_some(())?;
                let elements = this.script.elements(source, &bindings, this.budget).ok()?;
                this.budget.spend(elements.len()).ok()?;
                all.extend(elements.into_iter().map(|element| [&bindings[..], &[(name.to_owned(), element)]].concat()));
            }
            Some(())
        })?;
        Some(all)
    }

    /// Reads the tokens of `body` once with each of the bindings, and stays where it is.
    pub fn each<T>(
        &mut self,
        all: Vec<Bindings>,
        body: std::ops::Range<usize>,
        mut read: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<Vec<T>> {
        let (at, outer) = (self.at, std::mem::take(&mut self.bindings));
        let mut items = Vec::new();
        for bindings in all {
            (self.at, self.bindings) = (body.start, bindings);
            items.push(read(self).filter(|_| self.at == body.end)?);
        }
        (self.at, self.bindings) = (at, outer);
        Some(items)
    }
}
