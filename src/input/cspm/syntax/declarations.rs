//! Declarations. Assertions and `print` lines are read and then dropped.

use super::ast::{Clause, Declaration, Expr, ExprId, Module, Name, Origin, Section};
use super::operators::Level;
use super::parser::Parser;
use super::token::Kind;
use crate::input::cspm::fault::Outcome;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Script,
    Module,
    Let,
}

impl Parser<'_> {
    pub(super) fn top_level(&mut self) -> Outcome<Vec<Declaration>> {
        let declarations = self.declarations(Place::Script)?;
        self.check_signatures(&[&declarations]).map(|()| declarations)
    }

    pub(super) fn local_declarations(&mut self) -> Outcome<Vec<Declaration>> {
        let declarations = self.declarations(Place::Let)?;
        self.check_signatures(&[&declarations]).map(|()| declarations)
    }

    fn sees_end_of_block(&self) -> bool {
        self.peek().kind == Kind::End || matches!(self.fixed(), "within" | "exports" | "endmodule" | "}")
    }

    fn declarations(&mut self, place: Place) -> Outcome<Vec<Declaration>> {
        let mut all = Vec::new();
        while !self.sees_end_of_block() {
            if self.peek().kind == Kind::Boundary {
                self.advance();
                continue;
            }
            self.declaration(place, &mut all)?;
            // FDR2 let a `let` hold several definitions on one line.
            let another = place == Place::Let && matches!(self.peek().kind, Kind::Name(_));
            if !self.peek().starts_line && !self.sees_end_of_block() && !another {
                return Err(self.unexpected("an operator or the end of the line"));
            }
        }
        Ok(all)
    }

    fn declaration(&mut self, place: Place, all: &mut Vec<Declaration>) -> Outcome<()> {
        let start = self.peek().span;
        let keyword = if self.sees_word("print") && !self.sees_definition() { "print" } else { self.fixed() };
        let refused = match keyword {
            "assert" | "print" => place != Place::Script,
            "channel" | "datatype" | "subtype" | "nametype" | "module" | "instance" => place == Place::Let,
            _ => false,
        };
        if refused || (keyword == "print" && self.timed.is_some()) {
            let fault = start.error(format!("`{keyword}` can be used only at the top level of a script"));
            return Err(if place == Place::Let { fault.hint("is the `within` of a `let` missing?") } else { fault });
        }
        let declaration = match keyword {
            "assert" => return self.assertion(),
            "print" if self.eat_word("print") => return self.expression().map(drop),
            "module" => Declaration::Module(self.nested(Self::module)?),
            "channel" | "datatype" | "subtype" | "nametype" | "transparent" | "external" | "instance" => {
                self.advance();
                self.after_keyword(keyword)?
            }
            _ if self.sees_word("Timed") && !self.sees_definition() => return self.timed_section(place, all),
            _ if self.sees_signature() => self.signature()?,
            _ => self.equation()?,
        };
        match (all.last_mut(), declaration) {
            (Some(Declaration::Function(known, clauses)), Declaration::Function(name, more))
                if known.symbol == name.symbol && known.span.file == name.span.file =>
            {
                clauses.extend(more);
            }
            (_, declaration) => all.push(declaration),
        }
        Ok(())
    }

    /// Whether the name that comes next is being defined.
    fn sees_definition(&self) -> bool {
        let (mut at, mut depth) = (1, 0usize);
        loop {
            match self.ahead(at).kind {
                Kind::Fixed("(") => depth += 1,
                Kind::Fixed(")") if depth > 0 => depth -= 1,
                kind if depth == 0 || kind == Kind::End => return matches!(kind, Kind::Fixed("=" | "::")),
                _ => {}
            }
            at += 1;
        }
    }

    fn after_keyword(&mut self, keyword: &str) -> Outcome<Declaration> {
        if matches!(keyword, "channel" | "transparent" | "external") {
            let names = self.separated(",", Self::name)?;
            if keyword != "channel" {
                return Ok(Declaration::Imports(names));
            }
            return Ok(Declaration::Channels(names, self.fields_after(":")?));
        }
        let name = self.name()?;
        self.expect("=")?;
        let alternative = |parser: &mut Self| Ok((parser.name()?, parser.fields_after(".")?));
        Ok(match keyword {
            "datatype" => Declaration::Datatype(name, self.separated("|", alternative)?),
            "subtype" => Declaration::Subtype(name, self.separated("|", alternative)?),
            "nametype" => Declaration::Nametype(name, self.expression()?),
            _ => Declaration::Instance { name, module: self.name()?, arguments: self.module_arguments()? },
        })
    }

    fn fields_after(&mut self, mark: &str) -> Outcome<Option<ExprId>> {
        if self.eat(mark) { self.expression().map(Some) } else { Ok(None) }
    }

    fn equation(&mut self) -> Outcome<Declaration> {
        if !matches!(self.peek().kind, Kind::Name(_) | Kind::Int(_) | Kind::Fixed("(" | "<" | "{" | "_")) {
            return Err(self.unexpected("a declaration"));
        }
        let left = self.expression()?;
        if !self.eat("=") {
            let fault = self.tree.span(left).error("expected a definition, such as `P = a -> P`");
            return Err(match self.tree[left] {
                Expr::Name(word) => {
                    fault.suggest(self.tree.spelling(word), ["channel", "datatype", "nametype", "assert"])
                }
                _ => fault.hint("if this continues the line above, an operator is missing between them"),
            });
        }
        let (mut head, mut parameters) = (left, Vec::new());
        while let Expr::Apply(function, arguments) = &self.tree[head] {
            let (function, arguments) = (*function, arguments.clone());
            parameters.push(self.patterns(&arguments)?);
            head = function;
        }
        parameters.reverse();
        let span = self.tree.span(head);
        Ok(match self.tree[head] {
            Expr::Name(symbol) if parameters.is_empty() => {
                Declaration::Constant(Name { symbol, span }, self.expression()?)
            }
            Expr::Name(symbol) => {
                Declaration::Function(Name { symbol, span }, vec![Clause { parameters, body: self.expression()? }])
            }
            _ => Declaration::Pattern(self.pattern(left)?, self.expression()?),
        })
    }

    pub(super) fn module(&mut self) -> Outcome<Module> {
        let origin = Origin { token: self.at, timed: self.timed };
        let opener = self.advance().span;
        let name = self.name()?;
        let parameters = self.module_arguments().and_then(|list| self.patterns(&list))?;
        let private = self.declarations(Place::Module)?;
        let exported = if self.eat("exports") { self.declarations(Place::Module)? } else { Vec::new() };
        self.close("endmodule", opener)?;
        self.check_signatures(&[&private, &exported])?;
        Ok(Module { name, parameters, private, exported, origin })
    }

    fn module_arguments(&mut self) -> Outcome<Vec<ExprId>> {
        if self.fixed() != "(" || self.peek().starts_line {
            return Ok(Vec::new());
        }
        self.bracketed(")", |parser| parser.separated(",", Self::expression))
    }

    /// The section's declarations belong to the block round it.
    fn timed_section(&mut self, place: Place, all: &mut Vec<Declaration>) -> Outcome<()> {
        let span = self.advance().span;
        let mut function = None;
        if self.fixed() == "(" {
            let symbol = self.tree.symbol(&format!("Timed function {}", self.at));
            all.push(Declaration::Constant(Name { symbol, span }, self.bracketed(")", Self::expression)?));
            function = Some(symbol);
        }
        let opener = self.peek().span;
        self.expect("{")?;
        let outer = self.timed.replace(Section { function });
        all.extend(self.nested(|parser| parser.declarations(place))?);
        self.timed = outer;
        self.close("}", opener)
    }

    fn assertion(&mut self) -> Outcome<()> {
        self.advance();
        self.eat("not");
        self.expression()?;
        if self.fixed().starts_with('[') && self.fixed().ends_with('=') {
            self.advance();
            self.expression()?;
        }
        let mut seen = Vec::new();
        while self.fixed() == ":[" {
            let start = self.peek().span;
            let property = self.bracketed("]", Self::property)?;
            if seen.contains(&property) {
                return Err(self.since(start).error("this option is given twice"));
            }
            seen.push(property);
            if (self.eat(":") && !self.peek().starts_line) || matches!(property, "has" | "tau") {
                self.separated(",", |parser| parser.above(Level::Prefix))?;
            }
        }
        // ProB's `assert P |= LTL: "..."`.
        if self.fixed() == "|" && self.ahead(1).kind == Kind::Fixed("=") {
            while !self.peek().starts_line {
                self.advance();
            }
        }
        Ok(())
    }

    /// The words between `:[` and `]`. Gives the first.
    fn property(&mut self) -> Outcome<&'static str> {
        const FIRST_WORDS: [&str; 8] =
            ["symmetry", "deadlock", "divergence", "livelock", "deterministic", "has", "tau", "partial"];
        let known = FIRST_WORDS.into_iter().find(|word| self.sees_word(word));
        self.name().map_err(|_| self.unexpected("a property such as `deadlock free`"))?;
        while self.eat("-") || self.name().is_ok() {}
        if self.fixed() == "[" {
            self.bracketed("]", Self::name)?;
        }
        Ok(known.unwrap_or_default())
    }
}
