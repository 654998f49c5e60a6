//! Infix and postfix operators, by precedence climbing with FDR4's table.
//! A chain of one operator is read in a loop, so its length does not count as nesting.

use super::ast::{Binary, Expr, ExprId, Field, Operator, Pairs, Prefix, Process};
use super::parser::{Parser, Within};
use super::token::Kind;
use crate::input::cspm::fault::{Outcome, Span};

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Any,
    Both,
    Hide,
    Interleave,
    Parallel,
    Internal,
    External,
    Interrupt,
    Timeout,
    Sequence,
    Prefix,
    Dot,
    Or,
    And,
    Compare,
    Sum,
    Product,
    Concat,
    Postfix,
}

fn binary(spelling: &str) -> Option<(Binary, Level)> {
    Some(match spelling {
        "or" => (Binary::Or, Level::Or),
        "and" => (Binary::And, Level::And),
        "==" => (Binary::Equal, Level::Compare),
        "!=" => (Binary::NotEqual, Level::Compare),
        "<" => (Binary::Less, Level::Compare),
        "<=" => (Binary::LessOrEqual, Level::Compare),
        ">" => (Binary::Greater, Level::Compare),
        ">=" => (Binary::GreaterOrEqual, Level::Compare),
        "+" => (Binary::Add, Level::Sum),
        "-" => (Binary::Subtract, Level::Sum),
        "*" => (Binary::Multiply, Level::Product),
        "/" => (Binary::Divide, Level::Product),
        "%" => (Binary::Modulo, Level::Product),
        "^" => (Binary::Concat, Level::Concat),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Outcome<ExprId> {
        self.above(Level::Any)
    }

    /// An expression whose operators all bind tighter than `floor`.
    pub(super) fn above(&mut self, floor: Level) -> Outcome<ExprId> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let mut left = parser.operand()?;
            while let Some(level) = parser.next_level().filter(|&level| level > floor) {
                left = parser.extend(left, level, start)?;
            }
            Ok(left)
        })
    }

    fn next_level(&self) -> Option<Level> {
        Some(match self.fixed() {
            "(" | "<" if self.within == Within::Declaration && self.peek().starts_line => return None,
            ">" if self.within == Within::Sequence && !self.operand_follows() => return None,
            "@@" => Level::Both,
            "\\" | "|\\" => Level::Hide,
            "|||" => Level::Interleave,
            "[|" | "[" => Level::Parallel,
            "|~|" => Level::Internal,
            "[]" | "[+" => Level::External,
            "/\\" | "/+" => Level::Interrupt,
            "[>" => Level::Timeout,
            ";" => Level::Sequence,
            "->" | "&" | "?" | "!" | "$" => Level::Prefix,
            "." => Level::Dot,
            "(" | "[[" => Level::Postfix,
            other => binary(other)?.1,
        })
    }

    /// Whether the `>` that comes next cannot be the end of a sequence.
    fn operand_follows(&self) -> bool {
        let after = self.ahead(1);
        !after.starts_line && matches!(after.kind, Kind::Int(_) | Kind::Name(_) | Kind::Fixed("#"))
    }

    fn extend(&mut self, left: ExprId, level: Level, start: Span) -> Outcome<ExprId> {
        let spelling = self.fixed();
        let expr = match spelling {
            "(" => Expr::Apply(left, self.bracketed(")", |parser| parser.list_before(")"))?),
            "." => Expr::Dot(self.chain(left, level)?),
            "@@" => {
                let both = Expr::Both(self.chain(left, level)?);
                return self.node(both, start).inspect(|&id| self.pattern_only.push(id));
            }
            _ if level == Level::Prefix => return self.prefixes(left),
            _ => match binary(spelling) {
                Some((operator, _)) => {
                    self.advance();
                    Expr::Binary(operator, left, self.above(level)?)
                }
                None => {
                    let process = self.process_operator(left, level)?;
                    return self.process(process, start);
                }
            },
        };
        self.node(expr, start)
    }

    pub(super) fn process(&mut self, process: Process, start: Span) -> Outcome<ExprId> {
        let is_prefix = matches!(process, Process::Prefix(_));
        let id = self.node(Expr::Process(Box::new(process)), start)?;
        let Some(section) = self.timed else { return Ok(id) };
        let function = section.function.filter(|_| is_prefix).map(|name| self.tree.add(Expr::Name(name), start));
        self.node(Expr::Timed(id, function), start)
    }

    /// `first` and the operands after it, for as long as the operator stays the same.
    fn chain(&mut self, first: ExprId, level: Level) -> Outcome<Vec<ExprId>> {
        let spelling = self.fixed();
        let mut operands = vec![first];
        while self.eat(spelling) {
            operands.push(self.above(level)?);
        }
        Ok(operands)
    }

    fn process_operator(&mut self, left: ExprId, level: Level) -> Outcome<Process> {
        let operator = match self.fixed() {
            "[]" => return Ok(Process::Operator(Operator::External, self.chain(left, level)?)),
            "|~|" => return Ok(Process::Operator(Operator::Internal, self.chain(left, level)?)),
            "|||" => return Ok(Process::Operator(Operator::Interleave, self.chain(left, level)?)),
            ";" => return Ok(Process::Operator(Operator::Sequence, self.chain(left, level)?)),
            // The set takes no process operator, so `P \ A [] Q` is `(P \ A) [] Q`.
            "\\" if self.eat("\\") => {
                // Some tools double the backslash. No set starts with one.
                self.eat("\\");
                return Ok(Process::Hide(left, self.above(Level::Prefix)?));
            }
            "|\\" if self.eat("|\\") => return Ok(Process::Project(left, self.above(Level::Prefix)?)),
            "[[" => {
                let pairs = self.bracketed("]", |parser| parser.expression().and_then(|a| parser.pairs(a, "<-")))?;
                return self.expect("]").map(|()| Process::Rename(left, pairs));
            }
            "[>" if self.eat("[>") => Operator::Timeout,
            "/\\" if self.eat("/\\") => Operator::Interrupt,
            "[+" => Operator::SyncExternal(self.bracketed("+]", Self::expression)?),
            "/+" => Operator::SyncInterrupt(self.bracketed("+\\", Self::expression)?),
            "[|" => {
                let opener = self.advance().span;
                let events = self.inside(Within::Brackets, Self::expression)?;
                if self.eat("|>") {
                    Operator::Exception(events)
                } else {
                    self.close("|]", opener).map(|()| Operator::Parallel(events))?
                }
            }
            _ => return self.square_parallel(left),
        };
        Ok(Process::Operator(operator, vec![left, self.above(level)?]))
    }

    /// `[A || B]` or `[a <-> b]`, and the right operand.
    fn square_parallel(&mut self, left: ExprId) -> Outcome<Process> {
        let opener = self.advance().span;
        let first = self.inside(Within::Brackets, Self::expression)?;
        if self.eat("||") {
            let second = self.inside(Within::Brackets, Self::expression)?;
            self.close("]", opener)?;
            return Ok(Process::Alphabetised([(first, left), (second, self.above(Level::Parallel)?)]));
        }
        if self.fixed() != "<->" {
            return Err(self.unexpected("`||` or `<->`"));
        }
        let links = self.inside(Within::Brackets, |parser| parser.pairs(first, "<->"))?;
        self.close("]", opener)?;
        Ok(Process::Operator(Operator::Link(links), vec![left, self.above(Level::Parallel)?]))
    }

    pub(super) fn pairs(&mut self, mut left: ExprId, arrow: &str) -> Outcome<Pairs> {
        let mut pairs = Vec::new();
        loop {
            self.expect(arrow)?;
            pairs.push((left, self.expression()?));
            if !self.eat(",") {
                let statements = if self.eat("|") { self.statements()? } else { Vec::new() };
                return Ok(Pairs { pairs, statements });
            }
            left = self.expression()?;
        }
    }

    /// A run of prefixes and guards that starts with `first`, and the process after them.
    fn prefixes(&mut self, first: ExprId) -> Outcome<ExprId> {
        let mut steps = Vec::new();
        let mut last = first;
        while self.next_level() == Some(Level::Prefix) {
            let fields = if self.eat("&") { None } else { Some(self.fields()?) };
            steps.push((last, fields));
            last = self.above(Level::Prefix)?;
        }
        steps.into_iter().rev().try_fold(last, |then, (head, fields)| {
            let process = match fields {
                Some(fields) => Process::Prefix(Prefix { head, fields, then }),
                None => Process::Guard(head, then),
            };
            self.process(process, self.tree.span(head))
        })
    }

    /// The fields of a prefix, and its arrow.
    fn fields(&mut self) -> Outcome<Vec<Field>> {
        let mut fields = Vec::new();
        loop {
            let mark = self.peek().span;
            if self.eat("!") || self.eat(".") {
                fields.push(Field::Output(self.above(Level::Prefix)?));
                continue;
            }
            let internal = self.eat("$");
            if !internal && !self.eat("?") {
                return self.expect("->").map(|()| fields);
            }
            if internal && fields.iter().any(|field| matches!(field, Field::Input { internal: false, .. })) {
                return Err(mark.error("`$` cannot follow `?` in one prefix"));
            }
            let pattern = self.above(Level::Prefix).and_then(|expr| self.pattern(expr))?;
            let from = if self.eat(":") { Some(self.above(Level::Dot)?) } else { None };
            fields.push(Field::Input { pattern, from, internal });
        }
    }
}
