//! Recognising the CSPm that is written for a coordinator with variables, so that it is read back at any size.
//!
//! The frame must be as it was written, token for token, while guards and assignments may have been edited.
//! The front end has loaded the script, and it evaluates the events and the constants. Anything
//! else gives `None`, and is then explored state by state like any other script.

use rustc_hash::FxHashMap;

use super::parser::{Parser, SCOPING};
use super::tabulate::{Assignment, Choice, Operand, Program, Test, Value};
use super::tokens::{Token, tokens};
use crate::exchange::formats::machine::variables::cspm::MAP_FUNCTIONS;
use crate::input::cspm::Script;
use crate::model::Budget;

/// `root` is the first process of `script`, whose text begins with `text`.
pub fn program(text: &str, script: &Script, root: &str, budget: &Budget) -> Option<Program> {
    let tokens = tokens(text);
    let start = tokens.windows(2).position(|pair| pair[0].text == root && pair[1].text == "=")?;
    let lookup = tokens[..start].iter().position(|token| token.text == "mapLookup");
    let mut parser = Parser {
        text,
        tokens: &tokens,
        // `value(s, key) =` has seven tokens.
        at: lookup.map_or(Some(start), |at| at.checked_sub(7))?,
        roles: FxHashMap::from_iter([("root", root)]),
        bindings: Vec::new(),
        functions: Default::default(),
        program: Program::default(),
        turn: None,
        script,
        budget,
    };
    let before = &tokens[..parser.at];
    if lookup.is_some() { parser.with_map(start) } else { parser.with_parameters() }?;
    let is_name = |token: &Token| token.is_name() && !["and", "or"].contains(&token.text);
    let functions = ["value", "holds", "offer", "next"].map(|role| parser.roles.get(role).copied());
    let is_function = |name: &str| functions.contains(&Some(name)) || parser.functions.contains_key(name);
    let locals = ["s", "key", "old", "changes", "from", "pending", "first", "goal", "rest"];
    let mut locals = locals.iter().filter_map(|role| parser.roles.get(role).copied()).chain(parser.turn);
    // An earlier clause would come first, and a declared name in a pattern is no variable.
    (tokens.get(parser.at).is_none_or(is_name)
        && !before.iter().any(|token| SCOPING.contains(&token.text) || is_function(token.text))
        && !locals.any(|name| script.defines(name)))
    .then_some(parser.program)
}

/// Reads what follows the arrow of a choice.
type Call<'c, 'a> = &'c dyn Fn(&mut Parser<'a>) -> Option<Vec<Assignment>>;

impl<'a> Parser<'a> {
    fn declare(&mut self, name: &str, initial: Operand) -> Option<()> {
        let Operand::Constant(value, shown) = initial else { return None };
        let is_new = self.program.variables.insert(name.to_owned(), (value, shown)).is_none();
        (is_new && self.roles.values().all(|role| *role != name)).then_some(())
    }

    fn with_parameters(&mut self) -> Option<()> {
        self.take("$root =")?;
        let target = self.name()?;
        let mut initial = self.arguments(|this, _| this.operand())?;
        self.take("$offer")?;
        let mut parameters = self.arguments(|this, _| this.name())?;
        (!initial.is_empty() && initial.len() == parameters.len()).then_some(())?;
        if target != self.roles["offer"] {
            self.roles.insert("next", target);
            matches!(initial.pop()?, Operand::Constant(Value::Number(0), _)).then_some(())?;
            self.turn = parameters.pop();
        }
        for (name, value) in parameters.iter().zip(initial) {
            (!self.script.defines(name) && self.turn != Some(name)).then_some(())?;
            self.declare(name, value)?;
        }
        let count = parameters.len();
        self.choices(&|this| {
            (this.name()? == target).then_some(())?;
            let assignments = this.arguments(|this, variable| this.assignment(variable))?;
            (assignments.len() == count + usize::from(this.turn.is_some())).then_some(assignments)
        })?;
        if self.turn.is_none() {
            return Some(());
        }
        let kept = |this: &mut Self| {
            parameters.iter().try_for_each(|&name| (this.name()? == name && this.sees(",")).then_some(()))
        };
        self.take("$next(")?;
        kept(self)?;
        self.take("$from) = let")?;
        self.goals()?;
        kept(self)?;
        self.search()
    }

    /// `root` is the position of the first process.
    fn with_map(&mut self, root: usize) -> Option<()> {
        (!MAP_FUNCTIONS.iter().any(|name| self.script.defines(name))).then_some(())?;
        self.take("$value($s, $key) = mapLookup($s, $key)")?;
        if self.sees("$holds($s, $key) = $value($s, $key) == $yes") {
            self.program.yes = Some(self.value(self.roles["yes"])?);
        }
        self.clauses(root, Some("$s"))?;
        (!self.roles.values().any(|name| self.functions.contains_key(name))).then_some(())?;
        self.take("$root = $next(emptyMap,")?;
        for (key, initial) in self.pairs(&|this, key| Some((key, this.constant()?)))? {
            self.declare(&key, initial)?;
        }
        if self.sees(", 0) $offer($s,") {
            self.turn = Some(self.name()?);
            self.take(")")?;
        } else {
            self.take(") $offer($s)")?;
        }
        self.choices(&|this| {
            this.take("$next($s,")?;
            let mut assignments = this.pairs(&|this, key| this.assignment(this.variable(&key)?))?;
            if this.turn.is_some() {
                this.take(",")?;
                assignments.push(this.assignment(this.program.variables.len())?);
            }
            this.take(")").map(|()| assignments)
        })?;
        if self.turn.is_none() {
            return self.take("$next($old, $changes) = $offer(mapUpdateMultiple($old, $changes))");
        }
        self.take("$next($old, $changes, $from) = let $s = mapUpdateMultiple($old, $changes)")?;
        self.goals()?;
        self.take("$s,")?;
        self.search()
    }

    /// Sequences of pairs, with `^` between them. `second` reads what follows a key.
    fn pairs<T>(&mut self, second: &dyn Fn(&mut Self, String) -> Option<T>) -> Option<Vec<T>> {
        let pair = |this: &mut Self| {
            this.take("(")?;
            let Value::Other(key) = this.fixed_text().and_then(|text| this.value(text))? else { return None };
            this.take(",")?;
            second(this, key).filter(|_| this.sees(")"))
        };
        let mut all = Vec::new();
        loop {
            self.take("<")?;
            let start = self.at;
            self.skip_brackets()?;
            let body = start..self.at;
            if self.sees("|") {
                let bindings = self.statements("<-", ">")?;
                all.extend(self.each(bindings, body, pair)?);
            } else {
                self.at = start;
                all.extend(self.list(">", |this, _| pair(this))?);
            }
            if !self.sees("^") {
                return Some(all);
            }
        }
    }

    /// From the `=` of the process that offers.
    fn choices(&mut self, call: Call<'_, 'a>) -> Option<()> {
        self.take("=")?;
        if !self.script.defines("STOP") && self.sees("STOP") {
            return Some(());
        }
        loop {
            let start = self.at;
            if self.sees("([]") {
                let (bindings, body) = (self.statements(":", "@")?, self.at);
                self.at = start;
                self.skip_brackets()?;
                self.each(bindings, body..self.at - 1, |this| this.choice(call))?;
            } else {
                self.choice(call)?;
            }
            if !self.sees("[]") {
                return Some(());
            }
        }
    }

    fn choice(&mut self, call: Call<'_, 'a>) -> Option<()> {
        let arrow = self.at + self.tokens[self.at..].iter().position(|token| token.text == "->")?;
        let has_guard = self.tokens[self.at..arrow].iter().any(|token| token.text == "&");
        let guard = if has_guard { self.test(0).filter(|_| self.sees("&"))? } else { Test::All(Vec::new()) };
        let start = std::mem::replace(&mut self.at, arrow);
        let text = self.since(start)?;
        let event = match self.bindings.is_empty() {
            true => self.script.event(text, self.budget).ok()?.filter(|found| found.1)?.0,
            false => self.evaluate(text).filter(|_| self.script.declares(self.tokens[start].text))?,
        };
        self.at = arrow + 1;
        let assignments = call(self)?;
        self.program.choices.push(Choice { event: event.to_string(), guard, assignments });
        Some(())
    }

    /// From the first `pending` to the bracket before the arguments of the process that offers.
    fn goals(&mut self) -> Option<()> {
        let is_last = |words: &[Token]| words[1..].iter().map(|token| token.text).eq(["(", "<", ">", ")", "="]);
        let (start, known) = (self.at, self.functions.len());
        let end = start + self.tokens[start..].windows(6).position(is_last)?;
        self.take("$pending")?;
        self.at = start;
        self.clauses(end, None)?;
        let pending = self.roles["pending"];
        (self.functions.len() == known + 1 && self.functions.get_index_of(pending) == Some(known)).then_some(())?;
        self.take("$first(<>) =")?;
        let Operand::Constant(Value::Number(none), _) = self.constant()? else { return None };
        self.take("$first(<$goal> ^ $rest) = if $pending($goal) then $goal else $first($rest) within $offer(")?;
        for goal in 0..none {
            let test = self.call(pending, &[self.evaluate(&goal.to_string())?], 0)?;
            self.program.pending.push(test);
        }
        Some(())
    }

    fn search(&mut self) -> Option<()> {
        let last = self.program.pending.len() as i64 - 1;
        self.take("$first(<$from..")?;
        (self.number()? == last && self.sees("> ^ <0..") && self.number()? == last).then_some(())?;
        self.take(">))")
    }
}
