//! The types of the operands of the process operators.

use super::Checker;
use super::table::{Family, Kind};
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::syntax::ast::{Expr, ExprId, Field, Operator, Pairs, Prefix, Process};

const EVENT: Kind = Kind::Data(Family::Event);

impl Checker<'_> {
    pub(super) fn is_plainly_process(&self, id: ExprId) -> bool {
        matches!(self.program.tree[id], Expr::Process(_) | Expr::Timed(..))
    }

    fn operand(&mut self, id: ExprId) -> Outcome<()> {
        self.check_kind(id, Kind::Process)
    }

    fn events(&mut self, id: ExprId) -> Outcome<()> {
        let expected = self.holding(Kind::Set, EVENT);
        self.check(id, expected)
    }

    fn pairs(&mut self, pairs: &Pairs) -> Outcome<()> {
        self.statements(&pairs.statements, false)?;
        pairs.pairs.iter().flat_map(|&(left, right)| [left, right]).try_for_each(|side| self.check_kind(side, EVENT))
    }

    fn operator(&mut self, operator: &Operator) -> Outcome<()> {
        match operator {
            Operator::Link(links) => self.pairs(links),
            _ => operator.events().into_iter().try_for_each(|set| self.events(set)),
        }
    }

    pub(super) fn process(&mut self, process: &Process) -> Outcome<()> {
        match process {
            Process::Prefix(prefix) => self.prefix(prefix),
            &Process::Guard(condition, then) => {
                self.check_kind(condition, Kind::Bool).and_then(|()| self.operand(then))
            }
            Process::Operator(operator, operands) => {
                operands.iter().try_for_each(|&operand| self.operand(operand))?;
                self.operator(operator)
            }
            Process::Alphabetised(sides) => {
                sides.iter().try_for_each(|&(set, side)| self.operand(side).and_then(|()| self.events(set)))
            }
            Process::Replicated(operator, statements, body) => {
                self.statements(statements, operator.is_ordered())?;
                self.operator(operator)?;
                self.operand(*body)
            }
            Process::ReplicatedAlphabetised(statements, alphabet, body) => {
                self.statements(statements, false)?;
                self.events(*alphabet)?;
                self.operand(*body)
            }
            &Process::Hide(inner, set) | &Process::Project(inner, set) => {
                self.operand(inner).and_then(|()| self.events(set))
            }
            Process::Rename(inner, pairs) => self.operand(*inner).and_then(|()| self.pairs(pairs)),
        }
    }

    fn prefix(&mut self, prefix: &Prefix) -> Outcome<()> {
        self.check_kind(prefix.head, EVENT)?;
        for field in &prefix.fields {
            match field {
                Field::Output(value) => self.infer(*value).map(drop)?,
                Field::Input { pattern, from: Some(set), .. } => self.generator(pattern, *set, false)?,
                Field::Input { pattern, from: None, .. } => {
                    let field = self.fresh();
                    self.pattern(pattern, field)?;
                }
            }
        }
        self.operand(prefix.then)
    }
}
