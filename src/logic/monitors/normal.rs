//! From any formula about the future to a Boolean combination of formulas that have a deterministic Büchi monitor.
//!
//! Those are the formulas with no weak until inside a strong one, and their negations. Any other is rewritten by
//! the rules of Esparza, Rubio and Sickert ("Efficient normalization of linear temporal logic", JACM 2024). Each is
//! an equivalence that takes one case for a *limit formula*, `GF f` or `FG f`, whose value is the same at all positions.

use rustc_hash::{FxHashMap, FxHashSet};

use super::progression::Sink;
use super::table::{FALSE, Id, Node, TRUE, Table};
use super::{Acceptance, Builder};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::Predicate;

impl Builder<'_> {
    /// The steps that break a conjunct of a guarantee for good, and what it asks of a trace that takes none.
    pub(super) fn guarantee(&mut self, id: Id) -> Result<(Predicate, Acceptance)> {
        let table = &mut self.table;
        let is_simple = !table.shape(id).weak_in_until && table.limit_inside(id).is_none();
        let negation = table.negated(id);
        if !is_simple || table.recurring(id).is_some() || id == FALSE || table.conjuncts(negation).len() > 1 {
            return Ok((Predicate::constant(false), self.acceptance(id)?));
        }
        self.recurrence(id, Sink::Omitted)
    }

    /// What the traces of a formula, and no others, meet.
    pub(super) fn acceptance(&mut self, id: Id) -> Result<Acceptance> {
        self.budget.spend(8)?;
        if let Some(known) = self.known.get(&id) {
            return Ok(known.clone());
        }
        let (acceptance, negation) = (deeper(|| self.normalised(id))?, self.table.negated(id));
        self.known.extend([(id, acceptance.clone()), (negation, acceptance.negated())]);
        Ok(acceptance)
    }

    fn normalised(&mut self, id: Id) -> Result<Acceptance> {
        if id == TRUE || id == FALSE {
            return Ok(if id == TRUE { Acceptance::TRUE } else { Acceptance::FALSE });
        }
        let negation = self.table.negated(id);
        let sides = [(id, true), (negation, false)];
        let signed = |acceptance: Acceptance, is_positive| if is_positive { acceptance } else { acceptance.negated() };
        for (side, is_positive) in sides {
            let conjuncts = self.table.conjuncts(side);
            if conjuncts.len() > 1 {
                let parts = conjuncts.into_iter().map(|part| self.acceptance(part)).collect::<Result<Vec<_>>>()?;
                return Ok(signed(Acceptance::all(parts), is_positive));
            }
        }
        if let Some(limit) = self.table.limit_inside(id) {
            let [with, without] = [TRUE, FALSE].map(|value| self.table.replaced(id, limit, value));
            let with = Acceptance::all([self.acceptance(limit)?, self.acceptance(with)?]);
            return Ok(Acceptance::any([with, self.acceptance(without)?]));
        }
        for (side, is_positive) in sides {
            let rewritten = match self.table.recurring(side).map(|body| (body, self.table.node(body).clone())) {
                Some((_, Node::Now(steps))) => Acceptance::Inf(steps),
                Some((body, _)) if self.table.shape(body).weak => {
                    let simpler = self.table.without_weak_until(side, body);
                    self.acceptance(simpler)?
                }
                _ if !self.table.shape(side).weak_in_until => self.recurrence(side, Sink::Kept)?.1,
                _ => continue,
            };
            return Ok(signed(rewritten, is_positive));
        }
        let simpler = self.table.without_until_in_weak(id);
        self.acceptance(simpler)
    }
}

impl Table {
    fn always(&mut self, id: Id) -> Id {
        self.weak_until(id, FALSE)
    }

    /// The `f` of `GF f`.
    pub fn recurring(&self, id: Id) -> Option<Id> {
        let &Node::WeakUntil(inner, FALSE) = self.node(id) else { return None };
        if let &Node::Until(TRUE, body) = self.node(inner) { Some(body) } else { None }
    }

    fn is_limit(&self, id: Id) -> bool {
        self.recurring(id).is_some()
            || matches!(self.node(id), &Node::Until(TRUE, inner) if matches!(self.node(inner), Node::WeakUntil(_, FALSE)))
    }

    /// An outermost subformula that is `wanted`.
    fn find(&self, id: Id, wanted: impl Fn(Id) -> bool) -> Option<Id> {
        let (mut open, mut seen) = (vec![id], FxHashSet::default());
        while let Some(id) = open.pop() {
            if wanted(id) {
                return Some(id);
            }
            open.extend(self.node(id).operands().into_iter().filter(|&operand| seen.insert(operand)));
        }
        None
    }

    /// A limit formula that is a proper part of `id`. In `GFG f` that is `FG f`.
    pub fn limit_inside(&self, id: Id) -> Option<Id> {
        let shape = self.shape(id);
        self.find(id, |part| part != id && self.is_limit(part)).filter(|_| shape.until && shape.weak)
    }

    fn replaced(&mut self, id: Id, old: Id, new: Id) -> Id {
        self.replaced_with(id, &mut FxHashMap::from_iter([(old, new)]))
    }

    fn replaced_with(&mut self, id: Id, known: &mut FxHashMap<Id, Id>) -> Id {
        if let Some(&result) = known.get(&id) {
            return result;
        }
        let operands = self.node(id).operands().into_iter().map(|part| deeper(|| self.replaced_with(part, known)));
        let operands = operands.collect();
        let result = self.rebuilt(id, operands);
        known.insert(id, result);
        result
    }

    /// `GF f[a W b]` is `GF f[a U b] | FG a & GF f[true]`.
    fn without_weak_until(&mut self, id: Id, body: Id) -> Id {
        let weak = self.find(body, |part| matches!(self.node(part), Node::WeakUntil(..))).expect("it has one");
        let [a, b] = self.node(weak).operands()[..] else { unreachable!("it has two operands") };
        let (strong, always) = (self.until(a, b), self.always(a));
        let (lasting, trivial) = (self.until(TRUE, always), self.replaced(id, weak, TRUE));
        let cases = [self.replaced(id, weak, strong), self.and([lasting, trivial])];
        self.or(cases)
    }

    /// `a W b` is `a U b | G a`, and `a[x U y] W b` is `GF y & a[x W y] W b | a U (b | G a[false])`.
    fn without_until_in_weak(&mut self, id: Id) -> Id {
        let has_until = |part: Id| matches!(self.node(part), Node::WeakUntil(..)) && self.shape(part).until;
        let weak = self.find(id, has_until).expect("else its negation has a monitor");
        let [a, b] = self.node(weak).operands()[..] else { unreachable!("it has two operands") };
        let cases = if self.shape(b).until {
            [self.until(a, b), self.always(a)]
        } else {
            let strong = self.find(a, |part| matches!(self.node(part), Node::Until(..))).expect("it has one");
            let [x, y] = self.node(strong).operands()[..] else { unreachable!("it has two operands") };
            let (weakened, coming) = (self.weak_until(x, y), self.until(TRUE, y));
            let (weaker, never) = (self.replaced(a, strong, weakened), self.replaced(a, strong, FALSE));
            let (recurring, lasting) = ([self.always(coming), self.weak_until(weaker, b)], self.always(never));
            let release = self.or([b, lasting]);
            [self.and(recurring), self.until(a, release)]
        };
        let either = self.or(cases);
        self.replaced(id, weak, either)
    }
}
