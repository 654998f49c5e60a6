//! The grammar of declarations. What synthesis can never use is refused here, by name.

use std::sync::Arc;

use super::ast::*;
use super::lexer::{Kind, Span};
use super::parser::Parser;
use crate::base::error::{Error, Result};

const INPUT_OUTPUT: [&str; 7] = ["svgfile", "svgcopy", "svgmove", "svgout", "svgin", "printfile", "print"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    File,
    Group,
    Automaton,
    Location,
}

impl Parser<'_> {
    pub fn file(&mut self) -> Result<Vec<Declaration>> {
        self.declarations(Within::File)
    }

    fn declarations(&mut self, within: Within) -> Result<Vec<Declaration>> {
        let mut all = Vec::new();
        loop {
            self.skip_annotations()?;
            let word = self.word();
            match within {
                Within::File if self.kind() == Kind::End => return Ok(all),
                Within::Group | Within::Automaton if self.eat("end") => return Ok(all),
                Within::Location if word == "end" || word == "location" => return Ok(all),
                _ if self.kind() == Kind::End => return Err(self.expected("`end`")),
                _ if INPUT_OUTPUT.contains(&word) => self.skip_past(";")?,
                _ => self.declaration(within, &mut all)?,
            }
        }
    }

    fn skip_past(&mut self, last: &str) -> Result<()> {
        while self.word() != last && self.kind() != Kind::End {
            self.advance();
        }
        self.expect(last)
    }

    fn skip_annotations(&mut self) -> Result<()> {
        while self.kind() == Kind::Annotation {
            self.advance();
            if self.eat("(") {
                self.skip_block(&["("], ")")?;
            }
        }
        Ok(())
    }

    /// Skips to the `closer` of a block that is already open.
    fn skip_block(&mut self, openers: &[&str], closer: &str) -> Result<()> {
        let mut open = 1;
        while open > 0 {
            if self.kind() == Kind::End {
                return self.expect(closer);
            }
            let word = self.advance();
            open += i64::from(openers.contains(&word)) - i64::from(word == closer);
        }
        Ok(())
    }

    fn refuse(&self, span: Span, what: &str) -> Error {
        self.error(span, format!("{what} not supported in synthesis"))
    }

    fn declaration(&mut self, within: Within, all: &mut Vec<Declaration>) -> Result<()> {
        let (in_group, in_location) = (matches!(within, Within::File | Within::Group), within == Within::Location);
        match self.word() {
            "plant" | "requirement" | "supervisor" | "invariant" | "automaton" => return self.with_role(in_group, all),
            "group" if in_group => {
                self.advance();
                return self.component(false, None).map(|group| all.push(group));
            }
            "func" if in_group => return self.function().map(|function| all.push(function)),
            "location" if within == Within::Automaton => return self.location().map(|location| all.push(location)),
            "cont" => return Err(self.refuse(self.span(), "continuous variables (`cont`) are")),
            "import" if within == Within::File => {
                self.advance();
                all.extend(self.separated(",", Self::string)?.into_iter().map(Declaration::Import));
            }
            "equation" => {
                self.advance();
                all.extend(self.separated(",", Self::equation)?);
            }
            // Without time, urgency means nothing.
            "urgent" if in_location => drop(self.advance()),
            "initial" | "marked" => {
                let make = if self.advance() == "initial" { Declaration::Initial } else { Declaration::Marked };
                all.push(make(if in_location && self.word() == ";" { Vec::new() } else { self.expressions()? }));
            }
            "edge" if in_location => all.push(self.edge()?),
            _ if in_location => return Err(self.expected("`edge`, `initial`, `marked`, an invariant or `end`")),
            _ => all.push(self.naming(within)?),
        }
        self.expect(";")
    }

    /// A declaration that is one list of names.
    fn naming(&mut self, within: Within) -> Result<Declaration> {
        let in_automaton = within == Within::Automaton;
        Ok(match self.word() {
            "controllable" | "uncontrollable" | "event" => {
                let (controllable, data) = self.event_kind()?;
                Declaration::Events { controllable, data, names: self.separated(",", Self::identifier)? }
            }
            "alphabet" | "monitor" if in_automaton => {
                let make = if self.advance() == "alphabet" { Declaration::Alphabet } else { Declaration::Monitor };
                make(if self.word() == ";" { Vec::new() } else { self.separated(",", Self::name)? })
            }
            "const" | "alg" => {
                let (constant, of) = (self.advance() == "const", self.data_type()?);
                Declaration::Values { constant, of, names: self.separated(",", |p| p.value(constant))? }
            }
            word if word == "input" || word == "disc" && in_automaton => {
                let (input, of) = (self.advance() == "input", self.data_type()?);
                Declaration::Variables { input, of, names: self.separated(",", |p| p.variable(input))? }
            }
            _ if within == Within::File && self.eat("namespace") => Declaration::Namespace(self.name()?),
            _ if self.eat("type") => Declaration::Types(self.separated(",", |p| {
                let (name, ()) = (p.identifier()?, p.expect("=")?);
                Ok((name, p.data_type()?))
            })?),
            _ if self.eat("enum") => {
                let (name, ()) = (self.identifier()?, self.expect("=")?);
                Declaration::Enumeration(
                    name,
                    self.separated(",", |p| p.skip_annotations().and_then(|()| p.identifier()))?,
                )
            }
            _ if !in_automaton && self.kind() == Kind::Name && self.ahead(1).1 == ":" => {
                let (name, (), definition, ()) =
                    (self.identifier()?, self.expect(":")?, self.name()?, self.expect("(")?);
                Declaration::Instance { name, definition, arguments: self.until(")", Self::expression)? }
            }
            _ => return Err(self.expected(if in_automaton { "a declaration or a location" } else { "a declaration" })),
        })
    }

    fn event_kind(&mut self) -> Result<(Option<bool>, Option<Type>)> {
        let controllable = (self.word() != "event").then(|| self.advance() == "controllable");
        self.eat("event");
        let is_name = self.kind() == Kind::Name || matches!(self.ahead(1).1, "," | ";");
        let has_data = !is_name || self.ahead(1).0 == Kind::Name;
        Ok((controllable, has_data.then(|| self.data_type()).transpose()?))
    }

    fn value(&mut self, constant: bool) -> Result<(Name, Option<Expression>)> {
        let name = self.identifier()?;
        if !constant && self.word() != "=" {
            return Ok((name, None));
        }
        self.expect("=")?;
        Ok((name, Some(self.expression()?)))
    }

    fn variable(&mut self, input: bool) -> Result<(Name, Start)> {
        let name = self.identifier()?;
        let start = match () {
            () if input => Start::Any,
            () if self.eat("=") => Start::OneOf(vec![self.expression()?]),
            () if !self.eat("in") => Start::Default,
            () if self.eat("any") => Start::Any,
            () => {
                let ((), values, ()) = (self.expect("{")?, self.expressions()?, self.expect("}")?);
                Start::OneOf(values)
            }
        };
        Ok((name, start))
    }

    fn equation(&mut self) -> Result<Declaration> {
        let name = self.identifier()?;
        if self.word() == "'" {
            return Err(self.refuse(name.span, "derivatives of continuous variables are"));
        }
        self.expect("=")?;
        Ok(Declaration::Equation(name, self.expression()?))
    }

    /// Synthesis cannot call a function, so only its name is kept.
    fn function(&mut self) -> Result<Declaration> {
        self.advance();
        self.separated(",", Self::data_type)?;
        let (name, ()) = (self.identifier()?, self.expect("(")?);
        self.skip_block(&["("], ")")?;
        self.expect(":")?;
        match self.kind() {
            Kind::Text => self.skip_past(";")?,
            _ => self.skip_block(&["if", "while", "switch"], "end")?,
        }
        Ok(Declaration::Function(name))
    }

    /// An automaton, its definition, or invariants.
    fn with_role(&mut self, in_group: bool, all: &mut Vec<Declaration>) -> Result<()> {
        let roles = [("plant", Role::Plant), ("requirement", Role::Requirement), ("supervisor", Role::Supervisor)];
        let role = roles.into_iter().find(|role| self.eat(role.0)).map(|role| role.1);
        if in_group && (self.eat("automaton") || self.word() == "def" || self.starts_automaton()) {
            return self.component(true, role).map(|automaton| all.push(automaton));
        }
        self.eat("invariant");
        all.extend(self.separated(",", |p| p.invariant(role))?.into_iter().map(Declaration::Invariant));
        self.expect(";")
    }

    /// `plant p:` may also begin a named invariant. What follows the colon tells.
    fn starts_automaton(&self) -> bool {
        const BODY: &str = "location alphabet monitor disc type enum event controllable uncontrollable const alg input \
                            cont equation initial marked invariant plant requirement supervisor edge end";
        let (kind, word) = self.ahead(2);
        let starts_body = kind == Kind::Annotation || BODY.split(' ').chain(INPUT_OUTPUT).any(|first| first == word);
        self.ahead(1).1 == ":" && starts_body
    }

    fn invariant(&mut self, role: Option<Role>) -> Result<Invariant> {
        let name = (self.ahead(1).1 == ":").then(|| self.identifier()).transpose()?;
        if name.is_some() {
            self.advance();
        }
        let (start, first) = (self.span(), self.expression()?);
        let disables = self.word() == "disables";
        let (events, condition) = match () {
            () if self.eat("needs") => (self.events_in(first)?, self.expression()?),
            () if self.eat("disables") => (self.expression().and_then(|events| self.events_in(events))?, first),
            () => (Vec::new(), first),
        };
        Ok(Invariant { role, name, events, disables, condition, span: self.since(start) })
    }

    fn events_in(&self, events: Expression) -> Result<Vec<Name>> {
        let name = |event: Expression| match event.form {
            Form::Name(name) => Ok(name),
            _ => Err(self.error(event.span, "expected an event, or a set of events")),
        };
        match events.form {
            Form::Set(members) if !members.is_empty() => members.into_iter().map(name).collect(),
            _ => Ok(vec![name(events)?]),
        }
    }

    fn component(&mut self, is_automaton: bool, role: Option<Role>) -> Result<Declaration> {
        let (is_definition, name) = (self.eat("def"), self.identifier()?);
        let parameters = is_definition.then(|| self.parameters()).transpose()?;
        self.expect(":")?;
        let declarations =
            self.nested(|p| p.declarations(if is_automaton { Within::Automaton } else { Within::Group }))?;
        let body = Body { is_automaton, role, declarations };
        Ok(match parameters {
            Some(parameters) => Declaration::Definition(name, parameters, body),
            None => Declaration::Component(name, body),
        })
    }

    fn parameters(&mut self) -> Result<Vec<Parameter>> {
        self.expect("(")?;
        let groups = if self.word() == ")" { Vec::new() } else { self.separated(";", Self::parameter_group)? };
        self.expect(")").map(|()| groups.into_iter().flatten().collect())
    }

    fn parameter_group(&mut self) -> Result<Vec<Parameter>> {
        self.skip_annotations()?;
        let takes = match self.word() {
            "controllable" | "uncontrollable" | "event" => Takes::Event { controllable: self.event_kind()?.0 },
            _ if self.eat("location") => Takes::Location,
            _ if self.eat("alg") => Takes::Value(Arc::new(self.data_type()?)),
            _ => self.name().map(|_| Takes::Component)?,
        };
        self.separated(",", |p| {
            let name = p.identifier()?;
            while p.eat("!") || p.eat("?") || p.eat("~") {}
            Ok(Parameter { name, takes: takes.clone() })
        })
    }

    fn location(&mut self) -> Result<Declaration> {
        let unnamed = Name { span: self.span(), text: String::new() };
        self.advance();
        let name = if matches!(self.word(), ":" | ";") { unnamed } else { self.identifier()? };
        if self.eat(";") {
            return Ok(Declaration::Location(name, Vec::new()));
        }
        self.expect(":")?;
        Ok(Declaration::Location(name, self.declarations(Within::Location)?))
    }

    fn edge(&mut self) -> Result<Declaration> {
        let start = self.span();
        self.advance();
        if matches!(self.word(), "when" | "now" | "do" | "goto") {
            return Err(self.refuse(start, "an edge without an event has the event `tau`, which is"));
        }
        let events = self.separated(",", Self::edge_event)?;
        let guards = if self.eat("when") { self.expressions()? } else { Vec::new() };
        self.eat("now");
        let updates = if self.eat("do") { self.separated(",", Self::update)? } else { Vec::new() };
        let target = self.eat("goto").then(|| self.identifier()).transpose()?;
        Ok(Declaration::Edge(Edge { events, guards, updates, target }))
    }

    fn edge_event(&mut self) -> Result<(Name, Usage)> {
        if self.word() == "tau" {
            return Err(self.refuse(self.span(), "the event `tau` is"));
        }
        let name = self.name()?;
        let usage = match () {
            () if self.eat("?") => Usage::Receive,
            () if !self.eat("!") => Usage::Synchronise,
            () if matches!(self.word(), "," | ";" | "when" | "now" | "do" | "goto") => Usage::Send(None),
            () => Usage::Send(Some(self.expression()?)),
        };
        Ok((name, usage))
    }

    fn update(&mut self) -> Result<(Name, Expression)> {
        match (self.word(), self.ahead(1).1) {
            ("if", _) => Err(self.refuse(self.span(), "conditional updates (`if` updates) are")),
            ("(", _) => Err(self.refuse(self.span(), "multi-assignments are")),
            (_, "[") => Err(self.refuse(self.span(), "partial variable assignments are")),
            _ => {
                let (variable, ()) = (self.name()?, self.expect(":=")?);
                Ok((variable, self.expression()?))
            }
        }
    }
}
