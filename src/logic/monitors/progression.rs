//! The monitor of one temporal formula, by progression (Bacchus and Kabanza, 2000).
//!
//! A state is what the rest of the trace must satisfy, as a disjunction of conjunctions of next formulas. To see
//! that no strong until is put off for ever, it also keeps a *debt*: the part without weak untils, as it was when
//! the last debt was paid (Sickert and Esparza, LICS 2020). Invariant: for a formula with no weak until inside a
//! strong one, the trace satisfies it exactly if the state is never false and infinitely many debts are paid.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::table::{Horizon, Id, Node, Table};
use super::waking::actions_of;
use super::{Acceptance, Builder};
use crate::base::error::{Error, Result};
use crate::logic::deeper;
use crate::model::{Action, ActionSet, Predicate, State, Test};

/// Sorted. No conjunction plainly implies another, and no next formula another of its conjunction.
type Disjunction = Vec<Vec<Id>>;

/// What a monitor does on a step after which its formula is false.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    /// It goes to a state for that.
    Kept,
    /// It stays, and the caller watches for the step. Such a monitor moves on far fewer actions.
    Omitted,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Progress {
    rest: Disjunction,
    debt: Disjunction,
}

pub struct Transition {
    /// The steps that take it, in its source state.
    pub steps: Predicate,
    pub is_broken: bool,
    pub is_fulfilled: bool,
    pub pays: bool,
    /// Whether a finite trace may end after it.
    pub may_end: bool,
}

pub struct Progression {
    pub transitions: Vec<Transition>,
    /// The states in which a finite trace may end.
    pub may_end: Predicate,
}

impl Progression {
    pub fn steps(&self, wanted: impl Fn(&Transition) -> bool) -> Predicate {
        match self.transitions.iter().all(&wanted) {
            true => Predicate::constant(true),
            false => Predicate::any(self.transitions.iter().filter(|own| wanted(own)).map(|own| own.steps.clone())),
        }
    }
}

impl Builder<'_> {
    /// For a formula with no weak until inside a strong one: the steps that break it, and its acceptance.
    pub(super) fn recurrence(&mut self, id: Id, sink: Sink) -> Result<(Predicate, Acceptance)> {
        let (shape, found) = (self.table.shape(id), self.progression(id, Horizon::Endless, sink)?);
        let acceptance = match (shape.until, shape.weak) {
            (false, _) if sink == Sink::Omitted => Acceptance::TRUE,
            (false, _) => Acceptance::Stable(found.steps(|own| !own.is_broken)),
            (true, false) => Acceptance::Stable(found.steps(|own| own.is_fulfilled)),
            (true, true) => Acceptance::Inf(found.steps(|own| own.pays)),
        };
        Ok((found.steps(|own| own.is_broken), acceptance))
    }

    /// Adds the monitor of a formula, unless one state will do. `start` says what holds of the empty trace.
    pub(super) fn progression(&mut self, id: Id, start: Horizon, sink: Sink) -> Result<Progression> {
        let rest = atom(self.table.next(id, start), &self.table);
        let is_finite = start != Horizon::Endless;
        let has_debts = !is_finite && self.table.shape(id).until && self.table.shape(id).weak;
        let owed = |rest: &Disjunction, table: &mut Table| if has_debts { debt_of(rest, table) } else { vec![vec![]] };
        let mut states = IndexSet::<_, FxBuildHasher>::default();
        states.insert(Progress { debt: owed(&rest, &mut self.table), rest });
        let mut edges = IndexMap::<_, Vec<Predicate>, FxBuildHasher>::default();
        let mut inputs = FxHashMap::default();
        let mut from = 0;
        while let Some(state) = states.get_index(from).cloned() {
            if states.len() > self.budget.limits().max_states {
                let (name, most) = (&self.name, self.budget.limits().max_states);
                return Err(Error::limit(format!(
                    "the monitor of `{name}` has more than {most} states (--max-states)"
                )));
            }
            // The last position of a finite trace may have no action, which tau stands for.
            let mut actions = self.alphabet.letters();
            actions.insert(Action::TAU);
            let mut cases = vec![(Vec::new(), actions)];
            while let Some((decided, actions)) = cases.pop() {
                self.budget.spend(32 + 8 * state.rest.iter().map(Vec::len).sum::<usize>())?;
                let mut step =
                    Step { table: &mut self.table, decided: &decided, is_finite, known: FxHashMap::default() };
                match step.after(&state.rest).and_then(|rest| Ok((rest, step.after(&state.debt)?))) {
                    Ok((rest, debt)) => {
                        let (is_broken, pays) = (rest.is_empty(), !rest.is_empty() && debt == [[]]);
                        let debt = if pays || is_broken { owed(&rest, &mut self.table) } else { debt };
                        let is_omitted = is_broken && sink == Sink::Omitted;
                        let to = if is_omitted { from } else { states.insert_full(Progress { rest, debt }).0 };
                        let literals = decided.into_iter().filter(|own| own.is_choice);
                        let literals = literals.map(|own| if own.value { own.input } else { own.input.negated() });
                        edges.entry((from, to, is_broken, pays)).or_default().push(Predicate::all(literals));
                    }
                    Err(input) => {
                        let own = inputs.entry(input.clone()).or_insert_with(|| actions_of(&input, self.alphabet));
                        cases.extend(branches(input, own.as_ref(), decided, actions));
                    }
                }
            }
            from += 1;
        }
        self.assembled(&Vec::from_iter(states), edges)
    }

    fn assembled(
        &mut self,
        states: &[Progress],
        edges: IndexMap<(usize, usize, bool, bool), Vec<Predicate>, FxBuildHasher>,
    ) -> Result<Progression> {
        let component = self.next_component();
        let among = |own: Vec<usize>| match own.len() == states.len() {
            true => Predicate::constant(true),
            false => Predicate::is_in(component, own.into_iter().map(|state| state as State)),
        };
        let is_weak = |&next: &Id| matches!(self.table.node(next), Node::Next(_, Horizon::Weak));
        let ends = |state: usize| states[state].rest.iter().any(|all| all.iter().all(is_weak));
        let (mut moves, mut transitions) = (Vec::new(), Vec::new());
        for ((from, to, is_broken, pays), cases) in edges {
            let steps = Predicate::any(cases);
            moves.extend((from != to).then(|| (from as State, steps.clone(), to as State)));
            let (is_fulfilled, may_end) = (!is_broken && states[to].rest == [[]], !is_broken && ends(to));
            transitions.push(Transition {
                steps: among(vec![from]).and(&steps),
                is_broken,
                is_fulfilled,
                pays,
                may_end,
            });
        }
        let may_end = among((0..states.len()).filter(|&state| ends(state)).collect());
        if states.len() > 1 {
            self.add(self.name.clone(), states.len(), moves)?;
        }
        Ok(Progression { transitions, may_end })
    }
}

#[derive(Clone)]
struct Decision {
    input: Predicate,
    value: bool,
    /// It does not follow from the earlier ones.
    is_choice: bool,
}

/// The cases for one more input. One that speaks of the action alone, as `own`, narrows the `actions` that are left.
fn branches(
    input: Predicate,
    own: Option<&ActionSet>,
    decided: Vec<Decision>,
    actions: ActionSet,
) -> impl Iterator<Item = (Vec<Decision>, ActionSet)> {
    let sides = match own {
        Some(own) => [actions.difference(own), actions.intersection(own)],
        None => [actions.clone(), actions],
    };
    let is_choice = sides.iter().all(|side| !side.is_empty());
    [false, true].into_iter().zip(sides).filter(|side| !side.1.is_empty()).map(move |(value, actions)| {
        ([&decided[..], &[Decision { input: input.clone(), value, is_choice }]].concat(), actions)
    })
}

/// One step, as far as it is decided. An error names an input that it needs.
struct Step<'s> {
    table: &'s mut Table,
    decided: &'s [Decision],
    is_finite: bool,
    known: FxHashMap<Id, Disjunction>,
}

type Decided<T> = std::result::Result<T, Predicate>;

impl Step<'_> {
    fn after(&mut self, state: &Disjunction) -> Decided<Disjunction> {
        let mut all = Vec::new();
        for conjunction in state {
            let inner = Vec::from_iter(conjunction.iter().map(|&next| self.table.node(next).operands()[0]));
            all.extend(self.all(&inner)?);
        }
        Ok(simplified(all, self.table))
    }

    fn all(&mut self, parts: &[Id]) -> Decided<Disjunction> {
        let mut result = vec![Vec::new()];
        for &part in parts {
            if !result.is_empty() {
                result = product(&result, &self.unfold(part)?, self.table);
            }
        }
        Ok(result)
    }

    /// What the trace after this step must satisfy, for `id` to hold now.
    fn unfold(&mut self, id: Id) -> Decided<Disjunction> {
        if let Some(known) = self.known.get(&id) {
            return Ok(known.clone());
        }
        let result = deeper(|| self.unfold_anew(id))?;
        self.known.insert(id, result.clone());
        Ok(result)
    }

    fn unfold_anew(&mut self, id: Id) -> Decided<Disjunction> {
        let (a, b, horizon) = match self.table.node(id).clone() {
            Node::Now(steps) => return Ok(if self.value(&steps)? { vec![Vec::new()] } else { Vec::new() }),
            Node::Next(..) => return Ok(vec![vec![id]]),
            Node::And(parts) => return self.all(&parts),
            Node::Or(parts) => return self.any(&parts),
            Node::Until(a, b) => (a, b, Horizon::Strong),
            Node::WeakUntil(a, b) => (a, b, Horizon::Weak),
        };
        let mut result = self.unfold(b)?;
        if result != [[]] {
            let again = self.table.next(id, if self.is_finite { horizon } else { Horizon::Endless });
            result.extend(self.all(&[a, again])?);
        }
        Ok(simplified(result, self.table))
    }

    fn any(&mut self, parts: &[Id]) -> Decided<Disjunction> {
        let mut result = Vec::new();
        for &part in parts {
            if !result.contains(&Vec::new()) {
                result.extend(self.unfold(part)?);
            }
        }
        Ok(simplified(result, self.table))
    }

    fn value(&self, steps: &Predicate) -> Decided<bool> {
        match (steps.as_constant(), steps.test()) {
            (Some(value), _) => Ok(value),
            (_, Test::Not(inner)) => self.value(inner).map(|value| !value),
            _ => self.decided.iter().find(|own| own.input == *steps).map(|own| own.value).ok_or_else(|| steps.clone()),
        }
    }
}

/// A next formula, or a constant.
fn atom(id: Id, table: &Table) -> Disjunction {
    match table.node(id) {
        Node::Now(steps) => Vec::from_iter((steps.as_constant() == Some(true)).then(Vec::new)),
        _ => vec![vec![id]],
    }
}

fn debt_of(rest: &Disjunction, table: &mut Table) -> Disjunction {
    let is_owed = |&next: &Id| !table.shape(next).weak;
    let owed = rest.iter().map(|all| all.iter().copied().filter(is_owed).collect()).collect();
    simplified(owed, table)
}

fn product(a: &Disjunction, b: &Disjunction, table: &mut Table) -> Disjunction {
    simplified(a.iter().flat_map(|x| b.iter().map(move |y| [&x[..], y].concat())).collect(), table)
}

/// Whether one next formula makes another needless. A debt must not vanish behind a formula that is none.
fn covers(a: Id, b: Id, table: &mut Table) -> bool {
    let (x, y) = (table.shape(a), table.shape(b));
    a == b || (x.until, x.weak) == (y.until, y.weak) && !(x.until && x.weak) && table.implies(a, b)
}

fn simplified(mut all: Disjunction, table: &mut Table) -> Disjunction {
    for conjunction in &mut all {
        *conjunction = least(std::mem::take(conjunction), |&a, &b| covers(a, b, table));
    }
    least(all, |weak, strong| weak.iter().all(|&b| strong.iter().any(|&a| covers(a, b, table))))
}

/// The items in order, without those that another makes needless.
fn least<T: Ord>(mut items: Vec<T>, mut replaces: impl FnMut(&T, &T) -> bool) -> Vec<T> {
    items.sort_unstable();
    let mut kept: Vec<T> = Vec::new();
    for item in items {
        if !kept.iter().any(|other| replaces(other, &item)) {
            kept.retain(|other| !replaces(&item, other));
            kept.push(item);
        }
    }
    kept
}
