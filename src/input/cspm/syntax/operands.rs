//! What can start an expression: literals, brackets, prefix operators and replicated operators.

use super::ast::{Clause, Collection, Expr, ExprId, Items, Operator, Process, Shape, Statement, Unary};
use super::operators::Level;
use super::parser::{Parser, Within};
use super::token::Kind;
use crate::input::cspm::fault::Outcome;

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Outcome<ExprId> {
        let token = self.peek();
        let expr = match token.kind {
            Kind::Name(symbol) if self.timed.is_some() && (self.sees_word("STOP") || self.sees_word("SKIP")) => {
                Expr::Timed(self.tree.add(Expr::Name(symbol), token.span), None)
            }
            Kind::Name(symbol) => Expr::Name(symbol),
            Kind::Int(number) => Expr::Int(number),
            Kind::Char(character) => Expr::Char(character),
            Kind::Text(text) => Expr::Text(text),
            Kind::Fixed(word @ ("true" | "false")) => Expr::Bool(word == "true"),
            Kind::Fixed("_") => {
                self.advance();
                return self.node(Expr::Wildcard, token.span).inspect(|&id| self.pattern_only.push(id));
            }
            Kind::Fixed("(") => return self.round_brackets(),
            Kind::Fixed("if") => return self.conditional(),
            Kind::Fixed("[]" | "|~|" | "|||" | ";" | "[|" | "[+" | "[" | "||") => {
                let process = self.replicated()?;
                return self.process(process, token.span);
            }
            _ => {
                let expr = self.compound()?;
                return self.node(expr, token.span);
            }
        };
        self.advance();
        self.node(expr, token.span)
    }

    fn compound(&mut self) -> Outcome<Expr> {
        match self.fixed() {
            "-" => self.unary(Unary::Negate, Level::Sum),
            "not" => self.unary(Unary::Not, Level::And),
            "#" => self.unary(Unary::Length, Level::Product),
            "{" => self.collection(Shape::Set, "}"),
            "{|" => self.collection(Shape::Closure, "|}"),
            "<" => self.collection(Shape::Sequence, ">"),
            "(|" => self.bracketed("|)", Self::map),
            "let" => {
                let opener = self.advance().span;
                let declarations = self.inside(Within::Declaration, Self::local_declarations)?;
                self.close("within", opener)?;
                Ok(Expr::Let(declarations, self.expression()?))
            }
            "\\" => {
                self.advance();
                let parameters = self.separated(",", |parser| parser.expression().and_then(|p| parser.pattern(p)))?;
                self.expect("@")?;
                Ok(Expr::Lambda(Box::new(Clause { parameters: vec![parameters], body: self.expression()? })))
            }
            _ => Err(self.unexpected("an expression")),
        }
    }

    fn unary(&mut self, operator: Unary, floor: Level) -> Outcome<Expr> {
        self.advance();
        Ok(Expr::Unary(operator, self.above(floor)?))
    }

    fn round_brackets(&mut self) -> Outcome<ExprId> {
        let start = self.peek().span;
        let items = self.bracketed(")", |parser| parser.separated(",", Self::expression))?;
        match items[..] {
            // A name keeps its own span, which errors about it underline.
            [only] if matches!(self.tree[only], Expr::Name(_)) => Ok(only),
            [only] => {
                self.tree.widen(only, self.since(start));
                Ok(only)
            }
            _ => self.node(Expr::Tuple(items), start),
        }
    }

    /// A chain of `else if` is read in a loop.
    fn conditional(&mut self) -> Outcome<ExprId> {
        let mut branches = Vec::new();
        while self.fixed() == "if" {
            let start = self.peek().span;
            let condition = self.bracketed("then", Self::expression)?;
            let then = self.inside(Within::Brackets, Self::expression)?;
            self.close("else", start)?;
            branches.push((start, condition, then));
        }
        let last = self.expression()?;
        branches
            .into_iter()
            .rev()
            .try_fold(last, |rest, (start, test, then)| self.node(Expr::If(test, then, rest), start))
    }

    /// Expressions between commas; none if `closer` comes next.
    pub(super) fn list_before(&mut self, closer: &str) -> Outcome<Vec<ExprId>> {
        if self.fixed() == closer { Ok(Vec::new()) } else { self.separated(",", Self::expression) }
    }

    fn collection(&mut self, shape: Shape, closer: &str) -> Outcome<Expr> {
        self.bracketed(closer, |parser| {
            let listed = parser.list_before(closer)?;
            let items = match listed[..] {
                [from] if shape != Shape::Closure && parser.eat("..") => {
                    let endless = parser.fixed() == closer || parser.fixed() == "|";
                    Items::Range(from, if endless { None } else { Some(parser.expression()?) })
                }
                _ => Items::Listed(listed),
            };
            let statements = if parser.eat("|") { parser.statements()? } else { Vec::new() };
            Ok(Expr::Collection(Box::new(Collection { shape, items, statements })))
        })
    }

    fn map(&mut self) -> Outcome<Expr> {
        if self.fixed() == "|)" {
            return Ok(Expr::Map(Vec::new()));
        }
        let entry = |parser: &mut Self| {
            let key = parser.expression()?;
            parser.expect("=>")?;
            Ok((key, parser.expression()?))
        };
        self.separated(",", entry).map(Expr::Map)
    }

    pub(super) fn statements(&mut self) -> Outcome<Vec<Statement>> {
        self.separated(",", |parser| {
            let first = parser.expression()?;
            if parser.eat("<-") || parser.eat(":") {
                Ok(Statement::Generator(parser.pattern(first)?, parser.expression()?))
            } else {
                Ok(Statement::Condition(first))
            }
        })
    }

    fn replicated(&mut self) -> Outcome<Process> {
        let (first, opener) = (self.peek().span, self.fixed());
        let operator = match opener {
            "[|" => Some(Operator::Parallel(self.bracketed("|]", Self::expression)?)),
            "[+" => Some(Operator::SyncExternal(self.bracketed("+]", Self::expression)?)),
            "[" => Some(Operator::Link(self.bracketed("]", |p| p.expression().and_then(|a| p.pairs(a, "<->")))?)),
            _ => match self.advance().kind {
                Kind::Fixed("[]") => Some(Operator::External),
                Kind::Fixed("|~|") => Some(Operator::Internal),
                Kind::Fixed("|||") => Some(Operator::Interleave),
                Kind::Fixed(";") => Some(Operator::Sequence),
                _ => None,
            },
        };
        let statements = self.inside(Within::Brackets, Self::statements)?;
        if !self.eat("@") {
            return Err(match statements[0] {
                Statement::Generator(..) => self.unexpected("`@`"),
                Statement::Condition(_) => first.error(format!("expected a process before `{opener}`")),
            });
        }
        match operator {
            Some(operator) => Ok(Process::Replicated(operator, statements, self.expression()?)),
            None if self.fixed() == "[" => {
                let alphabet = self.bracketed("]", Self::expression)?;
                Ok(Process::ReplicatedAlphabetised(statements, alphabet, self.above(Level::Parallel)?))
            }
            None => Err(self.unexpected("an alphabet in `[ ]`")),
        }
    }
}
