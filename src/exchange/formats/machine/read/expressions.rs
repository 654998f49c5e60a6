//! The guards and assignments of a script with variables. Comprehensions are spelt out as they are read.

use super::parser::{Clause, Parser, SCOPING};
use super::tabulate::{Assignment, Operand, Test, Value};
use crate::input::cspm::Datum;
use crate::logic::deeper;

/// Of brackets and calls together. It ends a recursion that would not end by itself.
const MOST_DEPTH: usize = 20_000;

impl<'a> Parser<'a> {
    /// Notes the clauses from here to the token at `end`, to be read when they are called. `first` is the role of their
    /// first parameter, if they have one in common.
    pub fn clauses(&mut self, end: usize, first: Option<&'a str>) -> Option<()> {
        while self.at < end {
            let name = self.name().filter(|_| self.sees("("))?;
            if let Some(first) = first {
                self.take(first).filter(|()| self.peek() == ")" || self.sees(","))?;
            }
            let patterns = self.list(")", |this, _| this.fixed_text()).filter(|_| self.sees("="))?;
            let next = match self.tokens.get(self.at..end)?.iter().position(|token| token.text == "=") {
                Some(sign) => self.head_before(self.at + sign)?,
                None => end,
            };
            let body = self.at..next;
            self.tokens.get(body.clone())?.iter().all(|token| !SCOPING.contains(&token.text)).then_some(())?;
            self.functions.entry(name).or_default().push(Clause { patterns, body });
            self.at = next;
        }
        Some(())
    }

    /// The position of the name in `name(...) =`, from that of the `=`.
    fn head_before(&self, sign: usize) -> Option<usize> {
        let mut depth = 0;
        let open = (0..sign).rev().find(|&at| {
            depth += i32::from(self.tokens[at].text == ")") - i32::from(self.tokens[at].text == "(");
            depth == 0
        });
        open?.checked_sub(1)
    }

    /// The body of the first clause that matches.
    pub fn call(&mut self, name: &str, arguments: &[Datum], depth: usize) -> Option<Test> {
        for at in 0..self.functions.get(name)?.len() {
            let Clause { patterns, body } = self.functions[name][at].clone();
            self.budget.spend(1).ok().filter(|()| patterns.len() == arguments.len())?;
            let (mut bindings, mut matches) = (Vec::new(), true);
            for (pattern, argument) in patterns.into_iter().zip(arguments) {
                if pattern.starts_with(char::is_alphabetic) && !pattern.contains(['.', '(']) && self.can_bind(pattern) {
                    bindings.push((pattern.to_owned(), argument.clone()));
                } else {
                    // Only a literal or a constructor is its own value. The name of a constant would be bound anew.
                    let value = self.script.evaluate(pattern, &[], self.budget).ok()?.to_string();
                    (value == pattern.trim_matches(['(', ')'])).then_some(())?;
                    matches &= value == argument.to_string();
                }
            }
            if matches {
                let turn = self.turn.take();
                let test = self.each(vec![bindings], body, |this| this.test(depth + 1))?.pop();
                self.turn = turn;
                return test;
            }
        }
        None
    }

    /// The key and the closing bracket, after `value(s,` or `holds(s,`.
    fn key(&mut self) -> Option<usize> {
        let Value::Other(key) = self.fixed_text().and_then(|text| self.value(text))? else { return None };
        self.variable(&key).filter(|_| self.sees(")"))
    }

    pub fn operand(&mut self) -> Option<Operand> {
        let variable = if self.roles.get("value") == Some(&self.peek()) {
            self.take("$value($s,").and_then(|()| self.key())?
        } else if self.turn == Some(self.peek()) {
            self.name().map(|_| self.program.variables.len())?
        } else if let Some(variable) = self.variable(self.peek()).filter(|_| !self.has("value")) {
            self.name().map(|_| variable)?
        } else {
            return self.constant();
        };
        let Some(sign) = ["+", "-"].into_iter().find(|&sign| self.sees(sign)) else {
            return Some(Operand::Variable(variable, 0));
        };
        let start = self.at;
        self.skip_brackets()?;
        let Value::Number(step) = self.value(self.since(start)?)? else { return None };
        Some(Operand::Variable(variable, if sign == "+" { step } else { -step }))
    }

    pub fn assignment(&mut self, variable: usize) -> Option<Assignment> {
        let mut cases = Vec::new();
        while self.sees("if") {
            let test = self.test(0).filter(|_| self.sees("then"))?;
            cases.push((test, self.operand().filter(|_| self.sees("else"))?));
        }
        Some(Assignment { variable, cases, otherwise: self.operand()? })
    }

    pub fn test(&mut self, depth: usize) -> Option<Test> {
        self.budget.spend(1).ok().filter(|()| depth < MOST_DEPTH)?;
        let mut disjuncts = vec![vec![deeper(|| self.atom(depth))?]];
        loop {
            if self.sees("or") {
                disjuncts.push(Vec::new());
            } else if !self.sees("and") {
                return Some(Test::junction(
                    disjuncts.into_iter().map(|all| Test::junction(all, true)).collect(),
                    false,
                ));
            }
            disjuncts.last_mut()?.push(deeper(|| self.atom(depth))?);
        }
    }

    fn atom(&mut self, depth: usize) -> Option<Test> {
        if self.sees("(") {
            return self.test(depth + 1).filter(|_| self.sees(")"));
        }
        if [self.ahead(1), self.ahead(2)] == ["(", "{"] {
            return self.quantified(depth);
        }
        if self.functions.contains_key(self.peek()) {
            return self.defined(depth);
        }
        let is_negated = self.sees("not");
        if self.sees("member(") {
            (self.is_global("member") && !self.script.defines("member")).then_some(())?;
            let left = self.operand().filter(|_| self.sees(", {"))?;
            let members = self.list("}", |this, _| this.operand()).filter(|_| self.sees(")"))?.into_iter();
            let tests = members.map(|member| Test::compare(left.clone(), if is_negated { "!=" } else { "==" }, member));
            return Some(Test::junction(tests.collect::<Option<_>>()?, is_negated));
        }
        let (left, truth) = if self.roles.get("holds") == Some(&self.peek()) {
            let key = self.take("$holds($s,").and_then(|()| self.key())?;
            (Operand::Variable(key, 0), self.program.yes.clone()?)
        } else {
            let left = self.operand()?;
            if let Some(relation) = ["==", "!=", "<", "<=", ">", ">="].into_iter().find(|&symbol| self.sees(symbol)) {
                return Test::compare(left, relation, self.operand().filter(|_| !is_negated)?);
            }
            (left, Value::Other("true".to_owned()))
        };
        Test::compare(left, if is_negated { "!=" } else { "==" }, Operand::Constant(truth, String::new()))
    }

    /// As in `all({test | i <- {0..3}})`. There are only four sets of truths, so the front end can tell what `all` is.
    fn quantified(&mut self, depth: usize) -> Option<Test> {
        let name = self.name().filter(|name| self.is_global(name) && self.sees("({"))?;
        let truths = ["{}", "{true}", "{false}", "{true, false}"].map(|set| self.evaluate(&format!("{name}({set})")));
        let is_all = match truths.map(|truth| truth.map(|truth| truth.to_string() == "true")) {
            [Some(true), Some(true), Some(false), Some(false)] => true,
            [Some(false), Some(true), Some(false), Some(true)] => false,
            _ => return None,
        };
        let start = self.at;
        while self.peek() != "|" {
            self.skip_brackets()?;
        }
        let body = start..self.at;
        self.at += 1;
        let all = self.statements("<-", "})")?;
        Some(Test::junction(self.each(all, body, |this| this.test(depth + 1))?, is_all))
    }

    /// A call of a function on the map. Each distinct one becomes a definition.
    fn defined(&mut self, depth: usize) -> Option<Test> {
        let name = self.name().filter(|name| self.is_global(name) && self.has("value"))?;
        self.take("($s").filter(|()| self.peek() == ")" || self.sees(","))?;
        let arguments = self.list(")", |this, _| this.fixed_text().and_then(|text| this.evaluate(text)))?;
        let call = match Vec::from_iter(arguments.iter().map(Datum::to_string)).join(", ") {
            list if list.is_empty() => name.to_owned(),
            list => format!("{name}({list})"),
        };
        let known = self.program.definitions.get_index_of(&call);
        known.map(Test::Defined).or_else(|| {
            let test = self.call(name, &arguments, depth)?;
            Some(Test::Defined(self.program.definitions.insert_full(call, test).0))
        })
    }
}
