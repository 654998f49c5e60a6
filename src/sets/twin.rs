//! The twin plant (Jiang, Huang, Chandra and Kumar, 2001): two copies of a product that agree on the seen actions.
//!
//! A *position* has a state of the *real* copy and one of its *shadow*. Both are reached by runs with the same seen
//! actions, so a coordinator makes one offer to both. Each level of the shadow lies right below the real one. A set
//! that reads no level of the shadow is a set of states of one copy, and costs no more than that.
//!
//! This file says what the steps are, and nothing of who wins.

use rustc_hash::FxHashMap;

use super::mdd::{Diagrams, Level, Relation, Set};
use super::{Moves, Product, Steps};
use crate::base::error::Result;
use crate::logic::monitors::Clause;
use crate::logic::objectives::{Objectives, Streett};
use crate::model::{Action, Alphabet, Budget, Network, Predicate};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Real,
    Shadow,
}

/// Who takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mover {
    One(Side),
    /// One copy, where the other cannot take the action.
    Only(Side),
    Both,
}

/// A class of actions. One is *certain* if it has at most one outcome in each state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Among {
    Private,
    Seen,
    Observed,
    Unblockable,
    CertainPublic,
    CertainUrgent,
    Just(Action),
}

/// What the environment owes on an infinite run: if each of the `requests` recurs, so does the `response`.
pub struct Duty {
    /// `None` stands for fairness. Its request is a step that passes over an enabled offer.
    pub requests: Option<Vec<Steps>>,
    pub response: Steps,
}

/// An objective on sets of steps.
pub struct Condition {
    pub allowed: Steps,
    pub duties: Vec<Duty>,
}

/// All [`Steps`] here are the real copy's. They live in the diagrams of the product, which are never collected.
pub struct Twin {
    /// The sets of positions.
    pub diagrams: Diagrams,
    pub alphabet: Alphabet,
    pub objectives: Objectives,
    /// The positions in which the real run has broken an invariant.
    pub breached: Set,
    /// The public actions that are not certain.
    pub uncertain: Vec<Action>,
    /// For each side.
    stuck: [Set; 2],
    /// For each side and action.
    relations: [Vec<Relation>; 2],
    is_certain: Vec<bool>,
    fairness: bool,
    product: Product,
    steps: FxHashMap<Predicate, Steps>,
    guards: FxHashMap<Set, Relation>,
    moves: FxHashMap<(Mover, Among, Steps), Moves>,
}

impl Side {
    pub fn other(self) -> Side {
        if self == Side::Real { Side::Shadow } else { Side::Real }
    }

    /// Where a level of the product lies. Its control level is left out.
    fn place(self) -> impl Fn(Level) -> Level {
        move |level| Level(2 * (level.0 - 1) + self as u32)
    }
}

impl Twin {
    pub fn new(network: &Network, objectives: Objectives, fairness: bool, budget: &Budget) -> Result<Self> {
        let mut product = Product::new(network, &objectives.monitors, network.components.len(), budget)?;
        let alphabet = network.alphabet.clone();
        let busy = product.sources(&Steps::ALL, |action| !alphabet.is_public(action))?;
        let hurried = product.sources(&Steps::ALL, |action| alphabet.is_urgent(action))?;
        let (breached, bad_ending) =
            (product.space.set(&objectives.breached)?, product.space.set(&objectives.bad_ending)?);
        let parts = Vec::from_iter(alphabet.actions().map(|action| product.of_action(action).parts().to_vec()));
        let own = &mut product.space.diagrams;
        let mut diagrams = Diagrams::new(own.levels().skip(1).flat_map(|level| [own.size(level); 2]).collect(), budget);
        // Whether an urgent action pre-empts the shadow depends on the offer, so it makes no use of such states.
        let (stuck, unhurried) = (own.difference(bad_ending, busy)?, own.complement(hurried)?);
        let stuck_shadow = own.intersection(stuck, unhurried)?;
        let (mut relations, mut is_certain) = ([Vec::new(), Vec::new()], Vec::new());
        for (action, parts) in alphabet.actions().zip(parts) {
            let real = parts.into_iter().try_fold(Relation::NONE, |all, part| own.either(all, part))?;
            let shadow = if alphabet.is_urgent(action) { real } else { own.from(real, unhurried)? };
            let forks = |node| own.arrows(node).windows(2).any(|pair| pair[0].from == pair[1].from);
            is_certain.push(!own.nodes_of_relation(real).into_iter().any(forks));
            relations[0].push(diagrams.import_relation(own, real, &Side::Real.place())?);
            relations[1].push(diagrams.import_relation(own, shadow, &Side::Shadow.place())?);
        }
        Ok(Twin {
            breached: diagrams.import(own, breached, &Side::Real.place())?,
            stuck: [
                diagrams.import(own, stuck, &Side::Real.place())?,
                diagrams.import(own, stuck_shadow, &Side::Shadow.place())?,
            ],
            uncertain: alphabet.public().filter(|action| !is_certain[action.index()]).collect(),
            steps: FxHashMap::default(),
            guards: FxHashMap::default(),
            moves: FxHashMap::default(),
            diagrams,
            alphabet,
            objectives,
            relations,
            is_certain,
            fairness,
            product,
        })
    }

    pub fn charge_to(&mut self, budget: &Budget) {
        self.diagrams.budget = budget.clone();
        self.product.space.diagrams.budget = budget.clone();
    }

    /// The positions in which a copy's run ends, and ends badly, unless the coordinator offers what it can take.
    pub fn stuck(&self, side: Side) -> Set {
        self.stuck[side as usize]
    }

    pub fn relation(&self, side: Side, action: Action) -> Relation {
        self.relations[side as usize][action.index()]
    }

    /// Whether the copies can differ at all.
    pub fn has_secrets(&self) -> bool {
        let happens = |&action: &Action| self.relation(Side::Real, action) != Relation::NONE;
        let hides = |action: Action| !self.alphabet.is_seen(action) || !self.is_certain[action.index()];
        self.alphabet.actions().filter(happens).any(hides)
    }

    pub fn has_start(&self, set: Set) -> bool {
        self.diagrams.contains(set, &vec![0; self.diagrams.levels().len()])
    }

    /// The objective at a position of [`Objectives::all`], if it has a condition. Fairness is the first duty.
    pub fn condition(&mut self, objective: usize) -> Result<Option<Condition>> {
        let streett = self.objectives.all.get(objective).and_then(|own| self.objectives.streett(own));
        let Some(Streett { banned, clauses }) = streett else { return Ok(None) };
        let Twin { product, alphabet, steps: known, .. } = self;
        let has_tau = !product.of_action(Action::TAU).is_empty();
        let mut steps = |predicate: &Predicate| {
            let mut steps = Steps::of(predicate, &mut product.space, alphabet, known)?;
            steps.special.retain(|own| has_tau || own.0 != Action::TAU);
            product.space.diagrams.spend(8).map(|()| steps)
        };
        let public = Steps::taking(alphabet, |action| alphabet.is_public(action));
        let mut duties = Vec::from_iter(self.fairness.then_some(Duty { requests: None, response: public }));
        for Clause { requests, response } in &clauses {
            let requests = requests.iter().map(&mut steps).collect::<Result<_>>()?;
            duties.push(Duty { requests: Some(requests), response: steps(response)? });
        }
        duties.retain(|duty| duty.response != Steps::ALL);
        Ok(Some(Condition { allowed: steps(&banned.negated())?, duties }))
    }

    /// Those of `steps` that are among `others`, and those that are not.
    pub fn split(&mut self, steps: &Steps, others: &Steps) -> Result<[Steps; 2]> {
        let diagrams = &mut self.product.space.diagrams;
        diagrams.spend(4 + steps.special.len() + others.special.len())?;
        let rest = others.complement(diagrams)?;
        Ok([Steps::intersection(&[steps, others], diagrams)?, Steps::intersection(&[steps, &rest], diagrams)?])
    }

    /// The moves in which the real copy, if it moves, takes one of `steps`.
    pub fn moves(&mut self, mover: Mover, among: Among, steps: &Steps) -> Result<Moves> {
        let key = (mover, among, steps.clone());
        if let Some(known) = self.moves.get(&key) {
            return Ok(known.clone());
        }
        let actions = match among {
            Among::Just(action) => vec![action],
            _ => Vec::from_iter(self.alphabet.actions().filter(|&action| self.is_among(action, among))),
        };
        self.diagrams.spend(actions.len())?;
        let mut relations = Vec::new();
        for action in actions.into_iter().filter(|&action| !steps.on(action).is_empty()) {
            let [real, shadow] = [Side::Real, Side::Shadow].map(|side| self.relation(side, action));
            let relation = match mover {
                Mover::One(side) => self.relation(side, action),
                Mover::Both => self.diagrams.both(real, shadow)?,
                Mover::Only(side) => {
                    let able = self.diagrams.sources(self.relation(side.other(), action))?;
                    let unable = self.diagrams.complement(able)?;
                    self.diagrams.from(self.relation(side, action), unable)?
                }
            };
            let guard = self.guard(steps.on(action))?;
            relations.push(self.diagrams.both(relation, guard)?);
        }
        let moves = Moves::new(&mut self.diagrams, relations)?;
        self.moves.insert(key, moves.clone());
        Ok(moves)
    }

    fn is_among(&self, action: Action, among: Among) -> bool {
        let (alphabet, is_certain) = (&self.alphabet, self.is_certain[action.index()]);
        match among {
            Among::Private => !alphabet.is_seen(action),
            Among::Seen => alphabet.is_seen(action),
            Among::Observed => alphabet.is_observed(action),
            Among::Unblockable => !alphabet.is_public(action),
            Among::CertainPublic => is_certain && alphabet.is_public(action),
            Among::CertainUrgent => is_certain && alphabet.is_urgent(action),
            Among::Just(only) => action == only,
        }
    }

    fn guard(&mut self, states: Set) -> Result<Relation> {
        if let Some(&known) = self.guards.get(&states) {
            return Ok(known);
        }
        let positions = self.diagrams.import(&self.product.space.diagrams, states, &Side::Real.place())?;
        let guard = self.diagrams.guard(positions)?;
        self.guards.insert(states, guard);
        Ok(guard)
    }

    /// The positions that get into `set` when the state of `side` overwrites the other.
    pub fn alone(&mut self, side: Side, set: Set) -> Result<Set> {
        diagonal(&mut self.diagrams, side, set, &mut FxHashMap::default())
    }
}

fn diagonal(diagrams: &mut Diagrams, side: Side, set: Set, known: &mut FxHashMap<Set, Set>) -> Result<Set> {
    if set <= Set::ALL {
        return Ok(set);
    } else if let Some(&result) = known.get(&set) {
        return Ok(result);
    }
    let (real, mut edges) = (diagrams.level(set).0 & !1, diagrams.edges(set).to_vec());
    diagrams.spend(2 + edges.len())?;
    for edge in &mut edges {
        edge.child = diagonal(diagrams, side, diagrams.child(edge.child, Level(real + 1), edge.value), known)?;
    }
    let result = diagrams.make(Level(real + side as u32), edges.into_iter().map(|edge| (edge.value, edge.child)));
    known.insert(set, result);
    Ok(result)
}
