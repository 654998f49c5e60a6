//! Formulas in negation normal form, each stored once.
//!
//! A Boolean combination of atoms is one set of letters. The rewriting rules use the pure
//! eventualities and universal formulas of Etessami and Holzmann ("Optimizing Büchi automata",
//! 2000), and join eventualities and invariants as Somenzi and Bloem do ("Efficient Büchi
//! automata from LTL formulae", 2000). They hold on infinite words only.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::base::error::{Error, Result};
use crate::logic::{Formula, deeper};
use crate::model::{ActionSet, Alphabet, Budget};

/// A position in [`Formulas`]. Operands come before the formulas that use them.
pub type Id = u32;

pub const TRUE: Id = 0;
pub const FALSE: Id = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Plain,
    Rewriting,
    Finite,
}

/// A *strong* operator must reach its goal. `F a` is `true U a`, and `G a` is `false R a`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The first letter is in the set; or there is none, and the flag is set.
    Letters(ActionSet, bool),
    And(Vec<Id>),
    Or(Vec<Id>),
    /// There is a first letter, and the rest, even if empty, satisfies the operand.
    Next(Id),
    /// `U` if strong, or else `W`.
    Until {
        hold: Id,
        goal: Id,
        strong: bool,
    },
    /// `M` if strong, or else `R`.
    Release {
        goal: Id,
        hold: Id,
        strong: bool,
    },
}

#[derive(Clone, Copy)]
struct Properties {
    /// Equivalent to `F` of itself.
    eventual: bool,
    /// Equivalent to `G` of itself.
    universal: bool,
    holds_on_empty: bool,
}

pub struct Formulas<'a> {
    pub alphabet: &'a Alphabet,
    pub mode: Mode,
    letters: ActionSet,
    nodes: IndexMap<Node, Properties, FxBuildHasher>,
}

impl<'a> Formulas<'a> {
    pub fn new(alphabet: &'a Alphabet, mode: Mode) -> Self {
        let mut table = Formulas { alphabet, mode, letters: alphabet.letters(), nodes: IndexMap::default() };
        table.letters(alphabet.letters(), true);
        table.letters(alphabet.set([]), false);
        table
    }

    pub fn node(&self, id: Id) -> &Node {
        self.nodes.get_index(id as usize).expect("an id of this table").0
    }

    pub fn holds_on_empty(&self, id: Id) -> bool {
        self.nodes[id as usize].holds_on_empty
    }

    /// Adds `formula` and its negation. Making both at once keeps nested `<->` linear.
    pub fn add(&mut self, formula: &Formula, budget: &Budget) -> Result<(Id, Id)> {
        budget.spend(16)?;
        let operands = formula.operands().into_iter().map(|operand| deeper(|| self.add(operand, budget)));
        let (yes, no): (Vec<Id>, Vec<Id>) = operands.collect::<Result<_>>()?;
        Ok(match formula {
            Formula::True => (TRUE, FALSE),
            Formula::False => (FALSE, TRUE),
            Formula::Atom { actions, .. } => {
                (self.letters(actions.clone(), false), self.letters(self.letters.difference(actions), true))
            }
            Formula::State { .. } => unreachable!("only formulas over actions are translated"),
            Formula::Not(_) => (no[0], yes[0]),
            Formula::And(_) => (self.join(true, yes), self.join(false, no)),
            Formula::Or(_) => (self.join(false, yes), self.join(true, no)),
            Formula::Implies(..) => (self.join(false, vec![no[0], yes[1]]), self.join(true, vec![yes[0], no[1]])),
            Formula::Iff(..) => (self.choose(yes[0], no[0], yes[1], no[1]), self.choose(yes[0], no[0], no[1], yes[1])),
            Formula::Next(_) if self.mode == Mode::Finite => {
                let (more, end) =
                    (self.letters(self.letters.clone(), false), self.letters(self.alphabet.set([]), true));
                let (strong, weak) = (self.join(true, vec![more, yes[0]]), self.join(false, vec![end, no[0]]));
                let weak = self.next(weak);
                (self.next(strong), self.join(false, vec![end, weak]))
            }
            Formula::Next(_) => (self.next(yes[0]), self.next(no[0])),
            Formula::Eventually(_) => (self.eventually(yes[0]), self.always(no[0])),
            Formula::Always(_) => (self.always(yes[0]), self.eventually(no[0])),
            Formula::Until(..) => (self.until(yes[0], yes[1], true), self.release(no[0], no[1], false)),
            Formula::WeakUntil(..) => (self.until(yes[0], yes[1], false), self.release(no[0], no[1], true)),
            Formula::Release(..) => (self.release(yes[0], yes[1], false), self.until(no[0], no[1], true)),
            Formula::StrongRelease(..) => (self.release(yes[0], yes[1], true), self.until(no[0], no[1], false)),
            Formula::Previous(_) | Formula::Once(_) | Formula::Historically(_) | Formula::Since(..) => {
                return Err(Error::internal("a past operator has reached the tableau"));
            }
        })
    }

    fn intern(&mut self, node: Node) -> Id {
        let of = |id: &Id| self.nodes[*id as usize];
        let (eventual, universal, holds_on_empty) = match &node {
            Node::Letters(set, on_empty) => {
                let constant = set.is_empty() || *set == self.letters;
                (constant, constant, *on_empty)
            }
            Node::And(all) | Node::Or(all) => {
                let on_empty = all.iter().filter(|id| of(id).holds_on_empty).count();
                let needed = if matches!(node, Node::And(_)) { all.len() } else { 1 };
                (all.iter().all(|id| of(id).eventual), all.iter().all(|id| of(id).universal), on_empty >= needed)
            }
            Node::Next(inner) => (of(inner).eventual, of(inner).universal, false),
            Node::Until { hold: TRUE, goal, strong: true } => (true, of(goal).universal, false),
            Node::Release { goal: FALSE, hold, strong: false } => (of(hold).eventual, true, true),
            Node::Until { strong, .. } | Node::Release { strong, .. } => (false, false, !strong),
        };
        self.nodes.insert_full(node, Properties { eventual, universal, holds_on_empty }).0 as Id
    }

    fn letters(&mut self, set: ActionSet, on_empty: bool) -> Id {
        let on_empty = if self.mode == Mode::Finite { on_empty } else { set == self.letters };
        self.intern(Node::Letters(set, on_empty))
    }

    /// `then` if `condition` holds, and `otherwise` if its `negation` does.
    fn choose(&mut self, condition: Id, negation: Id, then: Id, otherwise: Id) -> Id {
        let cases = vec![self.join(true, vec![condition, then]), self.join(true, vec![negation, otherwise])];
        self.join(false, cases)
    }

    /// The conjunction of `operands`, or their disjunction.
    fn join(&mut self, conjunction: bool, mut operands: Vec<Id>) -> Id {
        let (unit, zero) = if conjunction { (TRUE, FALSE) } else { (FALSE, TRUE) };
        let mut set = if conjunction { self.letters.clone() } else { self.alphabet.set([]) };
        let mut on_empty = conjunction;
        let mut rest = Vec::new();
        while let Some(id) = operands.pop() {
            match (self.node(id), conjunction) {
                (Node::And(inner), true) | (Node::Or(inner), false) => operands.extend(inner),
                (Node::Letters(other, flag), true) => (set, on_empty) = (set.intersection(other), on_empty && *flag),
                (Node::Letters(other, flag), false) => {
                    set.extend_with(other);
                    on_empty |= *flag;
                }
                _ => rest.push(id),
            }
        }
        if self.mode == Mode::Rewriting {
            rest = deeper(|| self.gather(conjunction, rest));
        }
        rest.push(self.letters(set, on_empty));
        rest.retain(|&id| id != unit);
        rest.sort_unstable();
        rest.dedup();
        match rest[..] {
            _ if rest.contains(&zero) => zero,
            [] => unit,
            [only] => only,
            _ => self.intern(if conjunction { Node::And(rest) } else { Node::Or(rest) }),
        }
    }

    /// `FG a & FG b` is `FG(a & b)` and `G a & G b` is `G(a & b)`; dually for a disjunction.
    fn gather(&mut self, conjunction: bool, operands: Vec<Id>) -> Vec<Id> {
        // `always` is the operator that distributes over this connective.
        let always = conjunction;
        let [mut single, mut recurrent, mut double, mut rest] = [const { Vec::new() }; 4];
        for id in operands {
            if let Some(inner) = self.operand_of(!always, id).and_then(|inner| self.operand_of(always, inner)) {
                double.push(inner);
            } else if let Some(inner) = self.operand_of(always, id) {
                // `GF a & G b` stays apart, so that the other rules still find the `GF`.
                if self.operand_of(!always, inner).is_some() { &mut recurrent } else { &mut single }.push(inner);
            } else {
                rest.push(id);
            }
        }
        for (group, operators) in [(single, &[always][..]), (recurrent, &[always]), (double, &[always, !always])] {
            let joined = match group[..] {
                [] => continue,
                [only] => only,
                _ => self.join(conjunction, group),
            };
            rest.push(operators.iter().fold(joined, |id, &g| if g { self.always(id) } else { self.eventually(id) }));
        }
        rest
    }

    /// The `a` of `G a` if `always`, or else of `F a`.
    fn operand_of(&self, always: bool, id: Id) -> Option<Id> {
        match (self.node(id), always) {
            (&Node::Release { goal: FALSE, hold: inner, strong: false }, true)
            | (&Node::Until { hold: TRUE, goal: inner, strong: true }, false) => Some(inner),
            _ => None,
        }
    }

    fn next(&mut self, inner: Id) -> Id {
        let Properties { eventual, universal, .. } = self.nodes[inner as usize];
        if self.mode == Mode::Rewriting && eventual && universal { inner } else { self.intern(Node::Next(inner)) }
    }

    fn eventually(&mut self, goal: Id) -> Id {
        self.until(TRUE, goal, true)
    }

    fn always(&mut self, hold: Id) -> Id {
        self.release(FALSE, hold, false)
    }

    /// `GF X a` is `GF a`, and `FG X a` is `FG a`. This takes the `X` out of the inner operator.
    fn without_delay(&mut self, always: bool, id: Id) -> Id {
        let Some(mut inner) = self.operand_of(always, id) else { return id };
        while let Node::Next(later) = *self.node(inner) {
            inner = later;
        }
        if always { self.always(inner) } else { self.eventually(inner) }
    }

    fn until(&mut self, hold: Id, mut goal: Id, strong: bool) -> Id {
        if self.mode == Mode::Rewriting {
            match (hold, self.node(goal), strong) {
                _ if goal == TRUE || hold == FALSE || hold == goal => return goal,
                (_, _, true) if self.nodes[goal as usize].eventual => return goal,
                (TRUE, _, false) => return TRUE,
                (_, _, false) if goal == FALSE => return self.always(hold),
                (TRUE, &Node::Until { goal, strong: true, .. }, true) => return deeper(|| self.eventually(goal)),
                // `FXG a` is `XFG a`, whose `X` vanishes.
                (TRUE, &Node::Next(later), true) if self.nodes[later as usize].universal => {
                    let inner = deeper(|| self.eventually(later));
                    return self.next(inner);
                }
                (TRUE, _, true) => goal = deeper(|| self.without_delay(true, goal)),
                _ => {}
            }
        }
        self.intern(Node::Until { hold, goal, strong })
    }

    fn release(&mut self, goal: Id, mut hold: Id, strong: bool) -> Id {
        if self.mode == Mode::Rewriting {
            match (goal, self.node(hold), strong) {
                _ if hold == FALSE || goal == TRUE || hold == goal => return hold,
                (_, _, false) if self.nodes[hold as usize].universal => return hold,
                (FALSE, _, true) => return FALSE,
                (_, _, true) if hold == TRUE => return self.eventually(goal),
                (FALSE, &Node::Release { hold, strong: false, .. }, false) => return deeper(|| self.always(hold)),
                (FALSE, _, false) => hold = deeper(|| self.without_delay(false, hold)),
                _ => {}
            }
        }
        self.intern(Node::Release { goal, hold, strong })
    }
}
