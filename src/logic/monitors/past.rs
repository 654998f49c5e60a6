//! From a formula to its future part. All that has no future becomes a predicate on the present step.
//!
//! A past operator gets a monitor of one bit, which holds its value at the last position (Havelund and Roşu,
//! TACAS 2002). A bounded past is a chain of `Y`, and so a shift register.

use super::table::{FALSE, Horizon, Id, Node, TRUE};
use super::{Builder, taking};
use crate::base::error::Result;
use crate::logic::{Formula, deeper};
use crate::model::Predicate;

impl Builder<'_> {
    /// `None` if a past operator has a future inside it.
    pub(super) fn future(&mut self, formula: &Formula, is_finite: bool) -> Result<Option<Id>> {
        self.budget.spend(4)?;
        if formula.is_past_operator() {
            return Ok(self.past(formula)?.map(|steps| self.table.now(steps)));
        }
        let operands = formula.operands().into_iter().map(|operand| deeper(|| self.future(operand, is_finite)));
        let Some(parts) = operands.collect::<Result<Option<Vec<Id>>>>()? else { return Ok(None) };
        let table = &mut self.table;
        Ok(Some(match formula {
            Formula::True => TRUE,
            Formula::False => FALSE,
            Formula::Atom { actions, .. } => table.now(taking(actions.iter())),
            Formula::State { holds, .. } => table.now(holds.clone()),
            Formula::Not(_) => table.negated(parts[0]),
            Formula::And(_) => table.and(parts),
            Formula::Or(_) => table.or(parts),
            Formula::Implies(..) => {
                let unless = table.negated(parts[0]);
                table.or([unless, parts[1]])
            }
            Formula::Iff(..) => {
                let negations = [table.negated(parts[0]), table.negated(parts[1])];
                let cases = [table.and(parts), table.and(negations)];
                table.or(cases)
            }
            Formula::Next(_) => table.next(parts[0], if is_finite { Horizon::Strong } else { Horizon::Endless }),
            Formula::Eventually(_) => table.until(TRUE, parts[0]),
            Formula::Always(_) => table.weak_until(parts[0], FALSE),
            Formula::Until(..) => table.until(parts[0], parts[1]),
            Formula::WeakUntil(..) => table.weak_until(parts[0], parts[1]),
            Formula::Release(..) | Formula::StrongRelease(..) => {
                let (kept, both) = (parts[1], table.and(parts));
                if let Formula::Release(..) = formula { table.weak_until(kept, both) } else { table.until(kept, both) }
            }
            Formula::Previous(_) | Formula::Once(_) | Formula::Historically(_) | Formula::Since(..) => {
                unreachable!("taken above")
            }
        }))
    }

    /// The steps at which a formula holds, if it has no future.
    fn present(&mut self, formula: &Formula) -> Result<Option<Predicate>> {
        let id = deeper(|| self.future(formula, true))?;
        Ok(id.and_then(|id| if let Node::Now(steps) = self.table.node(id) { Some(steps.clone()) } else { None }))
    }

    fn past(&mut self, formula: &Formula) -> Result<Option<Predicate>> {
        if let Formula::Previous(inner) = formula {
            return self.previous(formula, inner);
        }
        let operands = formula.operands().into_iter().map(|operand| self.present(operand));
        let Some(parts) = operands.collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        let (keeps, sets) = match formula {
            Formula::Since(..) => (parts[0].clone(), parts[1].clone()),
            Formula::Once(_) => (Predicate::constant(true), parts[0].clone()),
            _ => (Predicate::constant(true), parts[0].negated()),
        };
        let held = self.bit(formula, sets.clone(), keeps.or(&sets).negated())?;
        let holds = sets.or(&keeps.and(&held));
        Ok(Some(if let Formula::Historically(_) = formula { holds.negated() } else { holds }))
    }

    fn previous(&mut self, formula: &Formula, inner: &Formula) -> Result<Option<Predicate>> {
        if let Some(bit) = self.bits.get(formula) {
            return Ok(Some(bit.clone()));
        }
        let Some(holds) = self.present(inner)? else { return Ok(None) };
        // It is false at the first position, where all bits are 0.
        match self.stored(inner).filter(|stored| !stored.holds(&|_| 0)) {
            Some(stored) => Ok(Some(stored)),
            None => self.bit(formula, holds.clone(), holds.negated()).map(Some),
        }
    }

    /// The value of a formula at the last position, if the monitors that exist hold it.
    fn stored(&self, formula: &Formula) -> Option<Predicate> {
        let parts = || formula.operands().into_iter().map(|f| deeper(|| self.stored(f))).collect::<Option<Vec<_>>>();
        match formula {
            Formula::Since(..) | Formula::Once(_) => self.bits.get(formula).cloned(),
            Formula::Historically(_) => self.bits.get(formula).map(Predicate::negated),
            Formula::Not(_) => Some(parts()?[0].negated()),
            Formula::And(_) => parts().map(Predicate::all),
            Formula::Or(_) => parts().map(Predicate::any),
            _ => None,
        }
    }

    /// The states in which the monitor of `formula` is 1.
    fn bit(&mut self, formula: &Formula, rises: Predicate, falls: Predicate) -> Result<Predicate> {
        if let Some(bit) = self.bits.get(formula) {
            return Ok(bit.clone());
        }
        let (bit, words) = (Predicate::is_in(self.next_component(), [1]), self.words(formula));
        let name = if let Formula::Historically(_) = formula { format!("not {words}") } else { words };
        self.add(name, 2, vec![(0, rises, 1), (1, falls, 0)])?;
        self.bits.insert(formula.clone(), bit.clone());
        Ok(bit)
    }
}
