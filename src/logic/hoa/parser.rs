//! The parser of HOA. No count in a header is trusted: memory grows with what the text really holds.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Token, token, unescaped};
use super::{Acceptance, Automaton, Boolean, Condition, Edge, Label};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::deeper;
use crate::model::{Limits, State};

/// Reads a stream of automata, leaving out those that end in `--ABORT--`.
pub fn parse(source: &Source, limits: &Limits) -> Result<Vec<Automaton>> {
    let (token, span) = token(source, 0)?;
    let mut parser = Parser { source, limits, token, span, earlier_states: 0, own: Own::default() };
    let mut automata = Vec::new();
    loop {
        match parser.automaton() {
            Ok(automaton) => automata.push(automaton),
            Err(_) if parser.token == Token::Abort => _ = parser.take()?,
            Err(error) => return Err(error),
        }
        if parser.token == Token::EndOfFile {
            return Ok(automata);
        }
    }
}

struct Parser<'a> {
    source: &'a Source,
    limits: &'a Limits,
    token: Token<'a>,
    span: Range<usize>,
    /// The states of the automata before this one, which share the limit with it.
    earlier_states: usize,
    own: Own<'a>,
}

/// What is known of the automaton that is being read.
#[derive(Default)]
struct Own<'a> {
    states: Count,
    propositions: Count,
    sets: Count,
    aliases: FxHashMap<&'a str, (Label, Extent)>,
    /// Of the expression that is being read, with its aliases written out.
    extent: Extent,
}

#[derive(Clone, Copy, Default)]
struct Extent {
    size: usize,
    depth: usize,
}

/// Headers come in any order, so a number may be used before its bound is declared.
#[derive(Default)]
struct Count {
    declared: Option<u64>,
    highest: Option<(u64, Range<usize>)>,
}

impl Count {
    fn note(&mut self, number: u64, span: Range<usize>) {
        if self.highest.as_ref().is_none_or(|(highest, _)| number > *highest) {
            self.highest = Some((number, span));
        }
    }

    fn check(&self, source: &Source, what: &str, header: &str) -> Result<()> {
        match (&self.highest, self.declared) {
            (Some((highest, span)), Some(declared)) if *highest >= declared => {
                let message =
                    format!("there is no {what} {}: `{header}:` declares {declared}", &source.text[span.clone()]);
                Err(source.error(span.clone(), message).hint("numbers start at 0"))
            }
            _ => Ok(()),
        }
    }
}

impl<'a> Parser<'a> {
    fn take(&mut self) -> Result<Range<usize>> {
        let (token, span) = token(self.source, self.span.end)?;
        self.token = token;
        Ok(std::mem::replace(&mut self.span, span))
    }

    fn eat(&mut self, symbol: char) -> Result<bool> {
        if self.token == Token::Symbol(symbol) { self.take().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, symbol: char) -> Result<()> {
        if self.eat(symbol)? { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expected(&self, what: &str) -> Error {
        let found: String = self.source.text[self.span.clone()].chars().take(40).collect();
        let found =
            if self.token == Token::EndOfFile { "but the file ends".to_owned() } else { format!("found `{found}`") };
        self.source.error(self.span.clone(), format!("expected {what}, {found}"))
    }

    fn over_limit(&self, span: Range<usize>, what: &str, most: usize, flag: &str) -> Error {
        Error::limit(format!("{what} than the limit of {most} ({flag})")).at(self.source.place(span))
    }

    fn number(&mut self, what: &str) -> Result<(u64, Range<usize>)> {
        match self.token {
            Token::Number(number) => Ok((number, self.take()?)),
            _ => Err(self.expected(what)),
        }
    }

    fn check_states(&self, count: u64, span: Range<usize>) -> Result<()> {
        let most = self.limits.max_states.min(State::MAX as usize);
        if count.saturating_add(self.earlier_states as u64) > most as u64 {
            return Err(self.over_limit(span, "more states", most, "--max-states"));
        }
        Ok(())
    }

    fn state(&mut self) -> Result<State> {
        let (number, span) = self.number("a state number")?;
        self.own.states.note(number, span.clone());
        self.own.states.check(self.source, "state", "States")?;
        self.check_states(number.saturating_add(1), span).map(|()| number as State)
    }

    fn states(&mut self) -> Result<Vec<State>> {
        let mut states = vec![self.state()?];
        while self.eat('&')? {
            states.push(self.state()?);
        }
        states.sort_unstable();
        states.dedup();
        Ok(states)
    }

    fn proposition(&mut self) -> Result<usize> {
        let (number, span) = self.number("a proposition number, an alias, `t` or `f`")?;
        self.own.propositions.note(number, span);
        Ok(number as usize)
    }

    fn set(&mut self) -> Result<u32> {
        let (number, span) = self.number("the number of an acceptance set")?;
        self.own.sets.note(number, span);
        self.own.sets.check(self.source, "acceptance set", "Acceptance").map(|()| number as u32)
    }

    fn automaton(&mut self) -> Result<Automaton> {
        self.own = Own::default();
        if self.token != Token::Header("HOA") {
            return Err(self.expected("`HOA:`"));
        }
        let span = self.take()?;
        match self.token {
            Token::Word(version) if version == "v1" || version.starts_with("v1.") => self.take()?,
            _ => return Err(self.expected("the version `v1`")),
        };
        let mut automaton = Automaton {
            span,
            propositions: Vec::new(),
            proposition_spans: Vec::new(),
            controllable: None,
            initial: Vec::new(),
            acceptance: Boolean::Constant(false),
            edges: Vec::new(),
        };
        self.headers(&mut automaton)?;
        self.body(&mut automaton)?;
        self.own.propositions.check(self.source, "proposition", "AP")?;
        self.own.states.check(self.source, "state", "States")?;
        let used = self.own.states.highest.as_ref().map_or(0, |(highest, _)| *highest as usize + 1);
        automaton.edges.resize_with(used, Vec::new);
        self.earlier_states += used;
        self.take().map(|_| automaton)
    }

    fn headers(&mut self, automaton: &mut Automaton) -> Result<()> {
        let mut seen = FxHashSet::default();
        while let Token::Header(name) = self.token {
            let span = self.take()?;
            if !seen.insert(name) && ["States", "AP", "Acceptance", "controllable-AP"].contains(&name) {
                return Err(self.source.error(span, format!("`{name}:` is given twice")));
            }
            match name {
                "States" => {
                    let (count, span) = self.number("the number of states")?;
                    self.check_states(count, span)?;
                    self.own.states.declared = Some(count);
                }
                "Start" => automaton.initial.push(self.states()?),
                "AP" => self.propositions(automaton)?,
                "Alias" => self.alias()?,
                "Acceptance" => {
                    let (count, span) = self.number("the number of acceptance sets")?;
                    let most = self.limits.max_set_size.min(u32::MAX as usize);
                    if count > most as u64 {
                        return Err(self.over_limit(span, "more acceptance sets", most, "--max-set-size"));
                    }
                    self.own.sets.declared = Some(count);
                    self.own.extent = Extent::default();
                    automaton.acceptance = self.disjunction(0, Self::condition)?;
                }
                "controllable-AP" => {
                    let controllable = automaton.controllable.insert(Vec::new());
                    while let Token::Number(_) = self.token {
                        controllable.push(self.proposition()?);
                    }
                }
                "State" | "HOA" => {
                    return Err(self.source.error(span, format!("expected `--BODY--` before `{name}:`")));
                }
                // By the format's rule, only a header with a capital can change the meaning.
                _ if name.starts_with(char::is_uppercase) => {
                    let error = self.source.error(span, format!("the header `{name}:` is not supported"));
                    return Err(error.suggest(name, ["States", "Start", "AP", "Alias", "Acceptance"]));
                }
                _ => {
                    while let Token::Word(_) | Token::Number(_) | Token::Text(_) | Token::Symbol('!') = self.token {
                        self.take()?;
                    }
                }
            }
        }
        if self.token != Token::Body {
            return Err(self.expected("a header or `--BODY--`"));
        }
        if !seen.contains("Acceptance") {
            return Err(self.expected("the header `Acceptance:`"));
        }
        self.own.propositions.declared.get_or_insert(0);
        self.take().map(drop)
    }

    fn propositions(&mut self, automaton: &mut Automaton) -> Result<()> {
        let (count, span) = self.number("the number of propositions")?;
        while let Token::Text(name) = self.token {
            automaton.propositions.push(unescaped(name));
            automaton.proposition_spans.push(self.take()?);
        }
        let named = automaton.propositions.len();
        if count != named as u64 {
            let declared = &self.source.text[span.clone()];
            return Err(self.source.error(span, format!("`AP:` declares {declared} propositions and names {named}")));
        }
        self.own.propositions.declared = Some(count);
        Ok(())
    }

    fn alias(&mut self) -> Result<()> {
        let Token::Alias(name) = self.token else { return Err(self.expected("an alias such as `@a`")) };
        let span = self.take()?;
        let label = self.label()?;
        match self.own.aliases.insert(name, (label, self.own.extent)) {
            Some(_) => Err(self.source.error(span, format!("the alias `{name}` is defined twice"))),
            None => Ok(()),
        }
    }

    fn body(&mut self, automaton: &mut Automaton) -> Result<()> {
        let mut defined = FxHashSet::default();
        while self.token == Token::Header("State") {
            self.take()?;
            let label = self.bracketed_label()?;
            let span = self.span.clone();
            let state = self.state()? as usize;
            if !defined.insert(state) {
                return Err(self.source.error(span, format!("state {state} is defined twice")));
            }
            if let Token::Text(_) = self.token {
                self.take()?;
            }
            let marks = self.marks(&[])?;
            automaton.edges.resize_with(automaton.edges.len().max(state + 1), Vec::new);
            automaton.edges[state] = self.edges(label, &marks, span, automaton.propositions.len())?;
        }
        if self.token == Token::End { Ok(()) } else { Err(self.expected("an edge, `State:` or `--END--`")) }
    }

    fn edges(
        &mut self,
        shared: Option<Label>,
        marks: &[u32],
        state: Range<usize>,
        propositions: usize,
    ) -> Result<Vec<Edge>> {
        let explicit = shared.is_none() && self.token == Token::Symbol('[');
        let mut edges = Vec::new();
        while let Token::Symbol('[') | Token::Number(_) = self.token {
            let start = self.span.clone();
            let own = self.bracketed_label()?;
            if own.is_some() != explicit {
                return Err(self.source.error(start, "label either the state, or all of its edges, or nothing"));
            }
            let span = start.start..self.span.end;
            let label = own.or_else(|| shared.clone()).unwrap_or(Boolean::Constant(true));
            edges.push(Edge { label, to: self.states()?, marks: self.marks(marks)?, span });
        }
        if !explicit && shared.is_none() && !edges.is_empty() && self.token != Token::Abort {
            if !edges.len().is_power_of_two() || edges.len().ilog2() as usize != propositions {
                let message =
                    format!("without labels a state needs 2^{propositions} edges, and this one has {}", edges.len());
                return Err(self.source.error(state, message));
            }
            let literals: Vec<[Label; 2]> =
                (0..propositions).map(|p| [Boolean::Not(Arc::new(Boolean::Atom(p))), Boolean::Atom(p)]).collect();
            for (valuation, edge) in edges.iter_mut().enumerate() {
                edge.label = Boolean::And((0..propositions).map(|p| literals[p][valuation >> p & 1].clone()).collect());
            }
        }
        Ok(edges)
    }

    fn marks(&mut self, inherited: &[u32]) -> Result<Vec<u32>> {
        let mut marks = inherited.to_vec();
        if self.eat('{')? {
            while !self.eat('}')? {
                marks.push(self.set()?);
            }
        }
        marks.sort_unstable();
        marks.dedup();
        Ok(marks)
    }

    fn bracketed_label(&mut self) -> Result<Option<Label>> {
        if !self.eat('[')? {
            return Ok(None);
        }
        let label = self.label()?;
        self.expect(']').map(|()| Some(label))
    }

    fn label(&mut self) -> Result<Label> {
        self.own.extent = Extent::default();
        self.disjunction(0, Self::literal)
    }

    fn disjunction<T>(&mut self, depth: usize, leaf: fn(&mut Self, usize) -> Result<Boolean<T>>) -> Result<Boolean<T>> {
        let joined = |mut all: Vec<Boolean<T>>, join: fn(Arc<[Boolean<T>]>) -> Boolean<T>| {
            if all.len() == 1 { all.remove(0) } else { join(all.into()) }
        };
        let mut options = Vec::new();
        while options.is_empty() || self.eat('|')? {
            let mut factors = Vec::new();
            while factors.is_empty() || self.eat('&')? {
                factors.push(self.factor(depth, leaf)?);
            }
            options.push(joined(factors, Boolean::And));
        }
        Ok(joined(options, Boolean::Or))
    }

    fn factor<T>(&mut self, depth: usize, leaf: fn(&mut Self, usize) -> Result<Boolean<T>>) -> Result<Boolean<T>> {
        self.grow(Extent { size: 1, depth })?;
        match self.token {
            Token::Word(word @ ("t" | "f")) => self.take().map(|_| Boolean::Constant(word == "t")),
            Token::Symbol('(') => {
                self.take()?;
                let inner = deeper(|| self.disjunction(depth + 1, leaf))?;
                self.expect(')').map(|()| inner)
            }
            _ => leaf(self, depth),
        }
    }

    fn grow(&mut self, more: Extent) -> Result<()> {
        let Extent { size, depth } = self.own.extent;
        self.own.extent = Extent { size: size.saturating_add(more.size), depth: depth.max(more.depth) };
        let Limits { max_nesting, max_set_size, .. } = *self.limits;
        if self.own.extent.depth > max_nesting {
            Err(self.over_limit(self.span.clone(), "nested deeper", max_nesting, "--max-nesting"))
        } else if self.own.extent.size > max_set_size {
            Err(self.over_limit(self.span.clone(), "written out, more operands", max_set_size, "--max-set-size"))
        } else {
            Ok(())
        }
    }

    fn literal(&mut self, depth: usize) -> Result<Label> {
        if self.eat('!')? {
            return Ok(Boolean::Not(Arc::new(deeper(|| self.factor(depth + 1, Self::literal))?)));
        }
        let Token::Alias(name) = self.token else { return self.proposition().map(Boolean::Atom) };
        let Some((label, extent)) = self.own.aliases.get(name).cloned() else {
            let error =
                self.source.error(self.span.clone(), format!("the alias `{name}` is not defined before this place"));
            return Err(error.suggest(name, self.own.aliases.keys()));
        };
        self.grow(Extent { size: extent.size, depth: depth + extent.depth + 1 })?;
        self.take().map(|_| label)
    }

    fn condition(&mut self, _depth: usize) -> Result<Acceptance> {
        let Token::Word(word @ ("Inf" | "Fin")) = self.token else {
            return Err(self.expected("`Inf`, `Fin`, `t` or `f`"));
        };
        self.take()?;
        self.expect('(')?;
        let condition = Condition { infinitely: word == "Inf", complemented: self.eat('!')?, set: self.set()? };
        self.expect(')').map(|()| Boolean::Atom(condition))
    }
}
