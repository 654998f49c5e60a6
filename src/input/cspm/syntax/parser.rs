//! The state of the recursive-descent parser, and its small steps.
//!
//! CSPm has no application by juxtaposition, so a declaration ends where its expression cannot
//! go on. Line ends matter only before `(` and `<`, which can also start a pattern binding.

use super::ast::{Declaration, Expr, ExprId, Module, Name, Origin, Section, Tree};
use super::token::{Kind, Token};
use crate::input::cspm::fault::{Fault, Outcome, Span, deeper};
use crate::model::Budget;

pub struct Parser<'a> {
    pub(super) tree: &'a mut Tree,
    tokens: &'a [Token],
    pub(super) at: usize,
    budget: &'a Budget,
    nesting: usize,
    pub(super) within: Within,
    pub(super) timed: Option<Section>,
    /// Uses of `_` and `@@`. Each must turn out to be part of a pattern.
    pub(super) pattern_only: Vec<ExprId>,
}

/// The innermost construct that is open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Declaration,
    Brackets,
    Sequence,
}

impl<'a> Parser<'a> {
    pub fn new(tree: &'a mut Tree, tokens: &'a [Token], budget: &'a Budget) -> Self {
        let within = Within::Declaration;
        Parser { tree, tokens, at: 0, budget, nesting: 0, within, timed: None, pattern_only: Vec::new() }
    }

    pub fn script(mut self) -> Outcome<Vec<Declaration>> {
        let declarations = self.top_level()?;
        self.finish("a declaration").map(|()| declarations)
    }

    pub fn lone_expression(mut self) -> Outcome<ExprId> {
        let expr = self.inside(Within::Brackets, Self::expression)?;
        self.finish("an operator").map(|()| expr)
    }

    pub fn module_at(mut self, origin: Origin) -> Outcome<Module> {
        (self.at, self.timed) = (origin.token, origin.timed);
        self.module()
    }

    fn finish(&self, expected: &str) -> Outcome<()> {
        if self.peek().kind != Kind::End {
            return Err(self.unexpected(expected));
        }
        match self.pattern_only.iter().find(|&&id| matches!(self.tree[id], Expr::Wildcard | Expr::Both(_))) {
            Some(&id) => Err(self.tree.span(id).error("`_` and `@@` can be used only in a pattern")),
            None => Ok(()),
        }
    }

    pub(super) fn peek(&self) -> Token {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    /// The spelling of the next token if it is a keyword or symbol, and otherwise nothing.
    pub(super) fn fixed(&self) -> &'static str {
        match self.peek().kind {
            Kind::Fixed(spelling) => spelling,
            _ => "",
        }
    }

    pub(super) fn advance(&mut self) -> Token {
        let token = self.peek();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    pub(super) fn eat(&mut self, spelling: &str) -> bool {
        let found = self.fixed() == spelling;
        self.at += usize::from(found);
        found
    }

    /// Whether the next token is a name that is a keyword only in some places.
    pub(super) fn sees_word(&self, word: &str) -> bool {
        matches!(self.peek().kind, Kind::Name(symbol) if self.tree.spelling(symbol) == word)
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        let found = self.sees_word(word);
        self.at += usize::from(found);
        found
    }

    pub(super) fn expect(&mut self, spelling: &str) -> Outcome<()> {
        if self.eat(spelling) { Ok(()) } else { Err(self.unexpected(&format!("`{spelling}`"))) }
    }

    /// Expects the bracket that closes `opener`.
    pub(super) fn close(&mut self, spelling: &str, opener: Span) -> Outcome<()> {
        self.expect(spelling).map_err(|fault| {
            let files = &self.tree.files;
            fault.hint(format!("the `{}` at {} is still open", files.text(opener), files.line(opener)))
        })
    }

    pub(super) fn unexpected(&self, expected: &str) -> Fault {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "the end of the text".to_owned(),
            Kind::Boundary => "the edge of an included file".to_owned(),
            _ => format!("`{}`", self.tree.files.text(token.span).chars().take(40).collect::<String>()),
        };
        let fault = token.span.error(format!("expected {expected}, found {found}"));
        match token.kind {
            Kind::Fixed("#" | "%") if token.starts_line => fault.hint("CSPm comments begin with `--`"),
            _ => fault,
        }
    }

    pub(super) fn name(&mut self) -> Outcome<Name> {
        match self.peek().kind {
            Kind::Name(symbol) => Ok(Name { symbol, span: self.advance().span }),
            _ => Err(self.unexpected("a name")),
        }
    }

    /// From `start` to the last token read.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].span)
    }

    pub(super) fn node(&mut self, expr: Expr, start: Span) -> Outcome<ExprId> {
        self.budget.spend(1)?;
        Ok(self.tree.add(expr, self.since(start)))
    }

    pub(super) fn separated<T>(&mut self, by: &str, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses one level further in.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let most = self.budget.limits().max_nesting;
        if self.nesting >= most {
            let message = format!("this is nested deeper than the limit of {most} (--max-nesting)");
            return Err(Fault::limit(message).at(self.peek().span));
        }
        self.budget.spend(1)?;
        self.nesting += 1;
        let result = deeper(|| parse(self));
        self.nesting -= 1;
        result
    }

    pub(super) fn inside<T>(&mut self, within: Within, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = std::mem::replace(&mut self.within, within);
        let result = parse(self);
        self.within = outer;
        result
    }

    /// Parses from the opening bracket that comes next to its `closer`.
    pub(super) fn bracketed<T>(&mut self, closer: &str, parse: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let opener = self.advance().span;
        let inner = self.inside(if closer == ">" { Within::Sequence } else { Within::Brackets }, parse)?;
        self.close(closer, opener).map(|()| inner)
    }
}
