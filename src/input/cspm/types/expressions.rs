//! The types of expressions and patterns. The expected type is passed down, so that the blame falls on a leaf.

use super::Checker;
use super::table::{Family, Kind, Type};
use crate::input::cspm::fault::{Outcome, Span, deeper, wrong_count};
use crate::input::cspm::syntax::ast::{
    Binary, Collection, DefId, Expr, ExprId, Items, Pattern, PatternKind, Shape, Statement, Unary,
};

impl Checker<'_> {
    pub(super) fn infer(&mut self, id: ExprId) -> Outcome<Type> {
        let found = self.fresh();
        self.check(id, found).map(|()| found)
    }

    pub(super) fn check_kind(&mut self, id: ExprId, kind: Kind) -> Outcome<()> {
        let expected = self.simple(kind);
        self.check(id, expected)
    }

    pub(super) fn check(&mut self, id: ExprId, expected: Type) -> Outcome<()> {
        deeper(|| match &self.program.tree[id] {
            &Expr::If(condition, then, otherwise) => {
                self.check_kind(condition, Kind::Bool)?;
                self.check(then, expected)?;
                self.check(otherwise, expected)
            }
            Expr::Scope(ids, body) => {
                self.block(&ids.clone().map(DefId).collect::<Vec<_>>())?;
                self.check(*body, expected)
            }
            Expr::Timed(inner, _) => self.check(*inner, expected),
            Expr::Collection(collection) => self.collection(collection, expected, self.program.tree.span(id)),
            _ => self.synthesise(id).and_then(|found| self.expect(expected, found, self.program.tree.span(id))),
        })
    }

    fn synthesise(&mut self, id: ExprId) -> Outcome<Type> {
        let kind = match &self.program.tree[id] {
            Expr::Int(_) => Kind::Int,
            Expr::Bool(_) => Kind::Bool,
            Expr::Char(_) => Kind::Char,
            Expr::Text(_) => return Ok(self.holding(Kind::Sequence, Kind::Char)),
            &Expr::Variable(variable) => return Ok(self.variable(variable)),
            &Expr::Defined(definition) => return self.use_of(definition),
            &Expr::Builtin(builtin) => return self.builtin(builtin),
            Expr::Apply(function, arguments) => return self.application(id, *function, arguments),
            &Expr::Unary(Unary::Negate, operand) => self.check_kind(operand, Kind::Int).map(|()| Kind::Int)?,
            &Expr::Unary(Unary::Not, operand) => self.check_kind(operand, Kind::Bool).map(|()| Kind::Bool)?,
            &Expr::Unary(Unary::Length, operand) => {
                let (sequence, _) = self.container(Kind::Sequence);
                self.check(operand, sequence).map(|()| Kind::Int)?
            }
            &Expr::Binary(operator, left, right) => return self.binary(operator, left, right),
            Expr::Dot(parts) => {
                let types = parts.iter().map(|&part| self.infer(part)).collect::<Outcome<Vec<_>>>()?;
                self.dotted(types[0])
            }
            Expr::Tuple(items) => {
                let parts = items.iter().map(|&item| self.infer(item)).collect::<Outcome<Vec<_>>>()?;
                return Ok(self.make(Kind::Tuple, &parts));
            }
            Expr::Map(entries) => {
                let parts = [self.fresh(), self.fresh()];
                entries.iter().try_for_each(|&(key, value)| {
                    self.check(key, parts[0]).and_then(|()| self.check(value, parts[1]))
                })?;
                return Ok(self.make(Kind::Map, &parts));
            }
            Expr::Process(process) => self.process(process).map(|()| Kind::Process)?,
            _ => return Ok(self.fresh()),
        };
        Ok(self.simple(kind))
    }

    /// The kind of a dotted value that starts with a `head`.
    fn dotted(&self, head: Type) -> Kind {
        self.types.table.kind(head).filter(|kind| matches!(kind, Kind::Data(_))).unwrap_or(Kind::Data(Family::Unknown))
    }

    /// A set or sequence of anything, and the type of its elements.
    fn container(&mut self, kind: Kind) -> (Type, Type) {
        let element = self.fresh();
        (self.make(kind, &[element]), element)
    }

    pub(super) fn holding(&mut self, container: Kind, element: Kind) -> Type {
        let element = self.simple(element);
        self.make(container, &[element])
    }

    fn binary(&mut self, operator: Binary, left: ExprId, right: ExprId) -> Outcome<Type> {
        let (operands, compares) = match operator {
            Binary::And | Binary::Or => (self.simple(Kind::Bool), false),
            Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::Modulo => {
                (self.simple(Kind::Int), false)
            }
            Binary::Concat => (self.container(Kind::Sequence).0, false),
            _ => (self.fresh(), true),
        };
        self.check(left, operands)?;
        self.check(right, operands)?;
        Ok(if compares { self.simple(Kind::Bool) } else { operands })
    }

    fn application(&mut self, id: ExprId, function: ExprId, arguments: &[ExprId]) -> Outcome<Type> {
        let (callee, tree) = (self.infer(function)?, &self.program.tree);
        let name = || tree.files.text(tree.span(function)).chars().take(40).collect::<String>();
        match self.types.table.kind(callee) {
            None => {
                let parts: Vec<_> = (0..=arguments.len()).map(|_| self.fresh()).collect();
                let wanted = self.make(Kind::Function, &parts);
                self.expect(wanted, callee, tree.span(function))?;
            }
            Some(Kind::Function) => {}
            Some(kind) => {
                let message =
                    format!("type error: `{}` is {}, and takes no arguments", name(), self.describe(callee, false, 0));
                let fault = tree.span(id).error(message);
                return Err(if matches!(kind, Kind::Data(_)) {
                    fault.hint("fields are joined with dots, as in `c.1`")
                } else {
                    fault
                });
            }
        }
        let parts = self.types.table.parts(callee).to_vec();
        if parts.len() != arguments.len() + 1 {
            return Err(tree.span(id).error(format!(
                "type error: `{}` {}",
                name(),
                wrong_count(parts.len() - 1, arguments.len())
            )));
        }
        arguments.iter().zip(&parts).try_for_each(|(&argument, &parameter)| self.check(argument, parameter))?;
        Ok(parts[arguments.len()])
    }

    fn collection(&mut self, collection: &Collection, expected: Type, span: Span) -> Outcome<()> {
        let is_sequence = collection.shape == Shape::Sequence;
        let (found, element) = self.container(if is_sequence { Kind::Sequence } else { Kind::Set });
        self.expect(expected, found, span)?;
        self.statements(&collection.statements, is_sequence)?;
        match &collection.items {
            Items::Listed(items) => items.iter().try_for_each(|&item| self.check(item, element)),
            &Items::Range(from, to) => {
                [from].into_iter().chain(to).try_for_each(|end| self.check_kind(end, Kind::Int))?;
                let integers = self.holding(if is_sequence { Kind::Sequence } else { Kind::Set }, Kind::Int);
                self.expect(expected, integers, span)
            }
        }
    }

    /// A generator may run through a set or a sequence. If its type is open, it is a sequence when `ordered`.
    pub(super) fn statements(&mut self, statements: &[Statement], ordered: bool) -> Outcome<()> {
        statements.iter().try_for_each(|statement| match statement {
            Statement::Condition(condition) => self.check_kind(*condition, Kind::Bool),
            Statement::Generator(pattern, source) => self.generator(pattern, *source, ordered),
        })
    }

    pub(super) fn generator(&mut self, pattern: &Pattern, source: ExprId, ordered: bool) -> Outcome<()> {
        let found = self.infer(source)?;
        let kind = self.types.table.kind(found).filter(|kind| matches!(kind, Kind::Set | Kind::Sequence));
        let (wanted, element) = self.container(kind.unwrap_or(if ordered { Kind::Sequence } else { Kind::Set }));
        self.expect(wanted, found, self.program.tree.span(source))?;
        self.pattern(pattern, element)
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern, expected: Type) -> Outcome<()> {
        let mut inner = Vec::new();
        let found = match &pattern.kind {
            PatternKind::Wildcard | PatternKind::Name(_) => return Ok(()),
            &PatternKind::Variable(variable) => {
                self.types.variables.insert(variable, expected);
                return Ok(());
            }
            PatternKind::Both(all) => return deeper(|| all.iter().try_for_each(|one| self.pattern(one, expected))),
            PatternKind::Int(_) => self.simple(Kind::Int),
            PatternKind::Bool(_) => self.simple(Kind::Bool),
            PatternKind::Char(_) => self.simple(Kind::Char),
            &PatternKind::Constructor(id) => self.use_of(id)?,
            PatternKind::Dot(parts) => {
                inner.extend(parts.iter().map(|part| (part, self.types.table.fresh())));
                let head = if let PatternKind::Constructor(id) = parts[0].kind { self.use_of(id)? } else { inner[0].1 };
                self.simple(self.dotted(head))
            }
            PatternKind::Tuple(items) => {
                inner.extend(items.iter().map(|item| (item, self.types.table.fresh())));
                self.make(Kind::Tuple, &inner.iter().map(|part| part.1).collect::<Vec<_>>())
            }
            PatternKind::Set(element) => {
                let (set, of) = self.container(Kind::Set);
                inner.extend(element.as_deref().map(|element| (element, of)));
                set
            }
            PatternKind::Sequence(first, tail) => {
                let (sequence, of) = self.container(Kind::Sequence);
                inner.extend(first.iter().chain(tail.iter().flat_map(|tail| &tail.1)).map(|item| (item, of)));
                inner.extend(tail.as_ref().map(|tail| (&*tail.0, sequence)));
                sequence
            }
        };
        self.expect(expected, found, pattern.span)?;
        deeper(|| inner.into_iter().try_for_each(|(part, of)| self.pattern(part, of)))
    }
}
