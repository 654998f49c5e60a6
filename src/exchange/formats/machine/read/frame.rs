//! Recognising the CSPm that is written for a coordinator with variables, so that it is read back at any size.
//!
//! The frame must be as it was written, token for token, while guards and assignments may have been edited.
//! The front end has loaded the script, and it evaluates the events and the constants. Anything
//! else gives `None`, and is then explored state by state like any other script.

use rustc_hash::FxHashMap;

use super::tabulate::{Assignment, Choice, Operand, Program, Test, Value};
use super::tokens::{Token, tokens};
use crate::exchange::formats::machine::variables::cspm::MAP_FUNCTIONS;
use crate::input::cspm::Script;
use crate::model::Budget;

const MOST_DEPTH: usize = 100;
/// These make a definition local, or reach further to the right than an event does.
const SCOPING: [&str; 7] = ["module", "let", "include", "Timed", "if", "\\", "@"];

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
        constants: FxHashMap::default(),
        program: Program::default(),
        turn: None,
        script,
        budget,
    };
    let before = &tokens[..parser.at];
    if lookup.is_some() { parser.with_map() } else { parser.with_parameters() }?;
    let is_name = |token: &Token| token.is_name() && !["and", "or"].contains(&token.text);
    let functions = ["value", "holds", "offer", "next"].map(|role| parser.roles.get(role).copied());
    let locals = ["s", "key", "old", "changes", "from", "pending", "first", "goal", "rest"];
    let mut locals = locals.iter().filter_map(|role| parser.roles.get(role).copied()).chain(parser.turn);
    // An earlier clause would come first, and a declared name in a pattern is no variable.
    (tokens.get(parser.at).is_none_or(is_name)
        && !before.iter().any(|token| SCOPING.contains(&token.text) || functions.contains(&Some(token.text)))
        && !locals.any(|name| script.defines(name)))
    .then_some(parser.program)
}

struct Parser<'a> {
    text: &'a str,
    tokens: &'a [Token<'a>],
    at: usize,
    /// The name that the script gives to each part of the frame. No two are the same.
    roles: FxHashMap<&'a str, &'a str>,
    constants: FxHashMap<&'a str, Value>,
    program: Program,
    /// The name of the turn, while it is a parameter.
    turn: Option<&'a str>,
    script: &'a Script,
    budget: &'a Budget,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        self.tokens.get(self.at).map_or("", |token| token.text)
    }

    fn name(&mut self) -> Option<&'a str> {
        let token = self.tokens.get(self.at).filter(|token| token.is_name())?;
        self.at += 1;
        Some(token.text)
    }

    /// Takes the tokens of `pattern`, or nothing. `$x` is the name with the role `x`, which its first use decides.
    fn take(&mut self, pattern: &'a str) -> Option<()> {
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

    fn sees(&mut self, pattern: &'a str) -> bool {
        self.take(pattern).is_some()
    }

    fn has(&self, role: &str) -> bool {
        self.roles.contains_key(role)
    }

    /// Items with commas between them, up to and with `close`.
    fn list<T>(&mut self, close: &'a str, mut item: impl FnMut(&mut Self, usize) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        while !self.sees(close) {
            (items.is_empty() || self.sees(",")).then_some(())?;
            items.push(item(self, items.len())?);
        }
        Some(items)
    }

    fn arguments<T>(&mut self, item: impl FnMut(&mut Self, usize) -> Option<T>) -> Option<Vec<T>> {
        if self.sees("(") { self.list(")", item) } else { Some(Vec::new()) }
    }

    fn variable(&self, name: &str) -> Option<usize> {
        self.program.variables.iter().position(|variable| variable.0 == name)
    }

    fn declare(&mut self, name: &str, initial: Operand) -> Option<()> {
        let Operand::Constant(value, shown) = initial else { return None };
        (self.variable(name).is_none() && self.roles.values().all(|role| *role != name))
            .then(|| self.program.variables.push((name.to_owned(), value, shown)))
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
        self.choices(|this| {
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

    fn with_map(&mut self) -> Option<()> {
        (!MAP_FUNCTIONS.iter().any(|name| self.script.defines(name))).then_some(())?;
        self.take("$value($s, $key) = mapLookup($s, $key)")?;
        self.sees("$holds($s, $key) = $value($s, $key) == $yes");
        self.take("$root = $next(emptyMap, <")?;
        self.list(">", |this, _| {
            this.take("(")?;
            let key = this.name()?;
            (this.constant(key)? == Value::Other(key.to_owned()) && this.sees(",")).then_some(())?;
            let initial = this.operand()?;
            this.take(")").and_then(|()| this.declare(key, initial))
        })?;
        if self.sees(", 0) $offer($s,") {
            self.turn = Some(self.name()?);
            self.take(")")?;
        } else {
            self.take(") $offer($s)")?;
        }
        self.choices(|this| {
            this.take("$next($s, <")?;
            let mut assignments = this.list(">", |this, _| {
                this.take("(")?;
                let variable = this.name().and_then(|key| this.variable(key))?;
                this.take(",")?;
                this.assignment(variable).filter(|_| this.sees(")"))
            })?;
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

    /// From the `=` of the process that offers. `call` reads what follows an arrow.
    fn choices(&mut self, call: impl Fn(&mut Self) -> Option<Vec<Assignment>>) -> Option<()> {
        self.take("=")?;
        if !self.script.defines("STOP") && self.sees("STOP") {
            return Some(());
        }
        loop {
            let arrow = self.at + self.tokens[self.at..].iter().position(|token| token.text == "->")?;
            let has_guard = self.tokens[self.at..arrow].iter().any(|token| token.text == "&");
            let guard = if has_guard { self.test(0).filter(|_| self.sees("&"))? } else { Test::All(Vec::new()) };
            let words = self.tokens.get(self.at..arrow)?;
            let is_local = |word: &str| SCOPING.contains(&word) || self.roles.values().any(|role| *role == word);
            (!words.iter().any(|token| is_local(token.text))).then_some(())?;
            let text = &self.text[words.first()?.at..self.tokens[arrow].at];
            let (event, _) = self.script.event(text, self.budget).ok()?.filter(|found| found.1)?;
            self.at = arrow + 1;
            let assignments = call(self)?;
            self.program.choices.push(Choice { event: event.to_string(), guard, assignments });
            if !self.sees("[]") {
                return Some(());
            }
        }
    }

    /// From the first `pending` to the bracket before the arguments of the process that offers.
    fn goals(&mut self) -> Option<()> {
        let turn = self.turn.take();
        while self.sees("$pending(") {
            (self.number()? == self.program.pending.len() as i64 && self.sees(") =")).then_some(())?;
            let test = self.test(0)?;
            self.program.pending.push(test);
        }
        self.turn = turn;
        self.take("$first(<>) =")?;
        let Operand::Constant(none, _) = self.operand()? else { return None };
        (none == Value::Number(self.program.pending.len() as i64)).then_some(())?;
        self.take("$first(<$goal> ^ $rest) = if $pending($goal) then $goal else $first($rest) within $offer(")
    }

    fn search(&mut self) -> Option<()> {
        let last = self.program.pending.len() as i64 - 1;
        self.take("$first(<$from..")?;
        (self.number()? == last && self.sees("> ^ <0..") && self.number()? == last).then_some(())?;
        self.take(">))")
    }

    fn number(&mut self) -> Option<i64> {
        let is_negative = self.sees("(-");
        let number = i64::from(self.peek().parse::<i32>().ok()?);
        self.at += 1;
        if is_negative { self.take(")").map(|()| -number) } else { Some(number) }
    }

    fn constant(&mut self, name: &'a str) -> Option<Value> {
        if !self.constants.contains_key(name) {
            let text = self.script.evaluate(name, &[], self.budget).ok()?.to_string();
            self.constants.insert(name, text.parse::<i32>().map_or(Value::Other(text), |n| Value::Number(n.into())));
        }
        Some(self.constants[name].clone())
    }

    /// The key and the closing bracket, after `value(s,` or `holds(s,`.
    fn key(&mut self) -> Option<usize> {
        self.name().and_then(|key| self.variable(key)).filter(|_| self.sees(")"))
    }

    fn operand(&mut self) -> Option<Operand> {
        let variable = if self.has("value") && self.sees("$value($s,") {
            self.key()?
        } else if let Some(name) = self.name() {
            match self.variable(name).filter(|_| !self.has("value")) {
                Some(variable) => variable,
                None if self.turn == Some(name) => self.program.variables.len(),
                None => return Some(Operand::Constant(self.constant(name)?, name.to_owned())),
            }
        } else {
            return self.number().map(|number| Operand::Constant(Value::Number(number), number.to_string()));
        };
        let sign = i64::from(self.sees("+")) - i64::from(self.tokens[self.at - 1].text != "+" && self.sees("-"));
        Some(Operand::Variable(variable, if sign == 0 { 0 } else { sign * self.number()? }))
    }

    fn assignment(&mut self, variable: usize) -> Option<Assignment> {
        let mut cases = Vec::new();
        while self.sees("if") {
            let test = self.test(0).filter(|_| self.sees("then"))?;
            cases.push((test, self.operand().filter(|_| self.sees("else"))?));
        }
        Some(Assignment { variable, cases, otherwise: self.operand()? })
    }

    fn test(&mut self, depth: usize) -> Option<Test> {
        self.budget.spend(1).ok().filter(|()| depth < MOST_DEPTH)?;
        let mut disjuncts = vec![vec![self.atom(depth)?]];
        loop {
            if self.sees("or") {
                disjuncts.push(Vec::new());
            } else if !self.sees("and") {
                return Some(Test::Any(disjuncts.into_iter().map(Test::All).collect()));
            }
            disjuncts.last_mut()?.push(self.atom(depth)?);
        }
    }

    fn atom(&mut self, depth: usize) -> Option<Test> {
        if self.sees("(") {
            return self.test(depth + 1).filter(|_| self.sees(")"));
        }
        let is_negated = self.sees("not");
        if self.sees("member(") {
            let is_shadowed = self.variable("member").is_some() || self.roles.values().any(|name| *name == "member");
            (!is_shadowed && self.turn != Some("member") && !self.script.defines("member")).then_some(())?;
            let left = self.operand().filter(|_| self.sees(", {"))?;
            let members = self.list("}", |this, _| this.operand()).filter(|_| self.sees(")"))?.into_iter();
            let tests = members.map(|member| Test::Compare(left.clone(), if is_negated { "!=" } else { "==" }, member));
            return Some(if is_negated { Test::All(tests.collect()) } else { Test::Any(tests.collect()) });
        }
        let (left, truth) = if self.has("holds") && self.sees("$holds($s,") {
            (Operand::Variable(self.key()?, 0), self.constant(self.roles["yes"])?)
        } else {
            let left = self.operand()?;
            if let Some(relation) = ["==", "!=", "<", "<=", ">", ">="].into_iter().find(|&symbol| self.sees(symbol)) {
                return self.operand().filter(|_| !is_negated).map(|right| Test::Compare(left, relation, right));
            }
            (left, Value::Other("true".to_owned()))
        };
        Some(Test::Compare(left, if is_negated { "!=" } else { "==" }, Operand::Constant(truth, String::new())))
    }
}
