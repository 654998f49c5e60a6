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
    joined: FxHashMap<(Mover, Among, Pieces), Moves>,
    blocks: FxHashMap<(Mover, Among, Block), Vec<Relation>>,
}

/// A range of action numbers.
type Block = (u32, u32);
/// Blocks, each with the states in which its actions may be taken.
type Pieces = Vec<(Set, Block)>;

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
            is_certain.push(is_function(own, real)?);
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
            joined: FxHashMap::default(),
            blocks: FxHashMap::default(),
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

    /// The objective at a position of [`Objectives::all`], if it has a condition. Fairness is the last duty.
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
        let mut duties = Vec::new();
        for Clause { requests, response } in &clauses {
            let requests = requests.iter().map(&mut steps).collect::<Result<_>>()?;
            duties.push(Duty { requests: Some(requests), response: steps(response)? });
        }
        duties.retain(|duty| duty.response != Steps::ALL);
        duties.extend(self.fairness.then_some(Duty { requests: None, response: public }));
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
        let all =
            if let Among::Just(action) = among { (action.0, action.0 + 1) } else { (0, self.alphabet.len() as u32) };
        let (mut pieces, mut guarded) = (Vec::new(), Vec::new());
        self.diagrams.spend((all.1 - all.0) as usize / 4)?;
        self.cut(all, among, steps, &mut pieces);
        pieces.sort_unstable();
        let pieces = (mover, among, pieces);
        if !self.joined.contains_key(&pieces) {
            for alike in pieces.2.chunk_by(|a, b| a.0 == b.0) {
                let guard = self.guard(alike[0].0)?;
                for part in self.join(mover, among, alike.iter().map(|piece| piece.1))? {
                    guarded.push(self.diagrams.both(part, guard)?);
                }
            }
            self.joined.insert(pieces.clone(), Moves::new(&mut self.diagrams, guarded)?);
        }
        Ok(self.moves.entry(key).or_insert(self.joined[&pieces].clone()).clone())
    }

    /// Cuts a block into the largest ones whose actions are among `steps` in the same states.
    /// Most sets of steps treat few actions specially, so they share nearly all their blocks.
    fn cut(&self, block: Block, among: Among, steps: &Steps, pieces: &mut Pieces) {
        let actions = (block.0..block.1).map(Action).filter(|&action| self.is_among(action, among));
        let mut guards = actions.map(|action| steps.on(action));
        match guards.next() {
            Some(first) if guards.any(|other| other != first) => {
                parts_of(block).for_each(|part| self.cut(part, among, steps, pieces));
            }
            first => pieces.extend(first.filter(|guard| !guard.is_empty()).map(|guard| (guard, block))),
        }
    }

    fn join(&mut self, mover: Mover, among: Among, blocks: impl Iterator<Item = Block>) -> Result<Vec<Relation>> {
        let mut relations = Vec::new();
        for block in blocks {
            let key = (mover, among, block);
            if block.1 - block.0 == 1 {
                relations.push(self.plain(mover, among, Action(block.0))?);
            } else if let Some(known) = self.blocks.get(&key) {
                relations.extend(known);
            } else {
                let own = self.join(mover, among, parts_of(block))?;
                relations.extend(self.blocks.entry(key).or_insert(own).iter());
            }
        }
        Moves::join(&mut self.diagrams, relations)
    }

    fn plain(&mut self, mover: Mover, among: Among, action: Action) -> Result<Relation> {
        match mover {
            _ if !self.is_among(action, among) => Ok(Relation::NONE),
            Mover::One(side) => Ok(self.relation(side, action)),
            Mover::Both => self.diagrams.both(self.relation(Side::Real, action), self.relation(Side::Shadow, action)),
            Mover::Only(side) => {
                let able = self.diagrams.sources(self.relation(side.other(), action))?;
                let unable = self.diagrams.complement(able)?;
                self.diagrams.from(self.relation(side, action), unable)
            }
        }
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

    /// The positions in which the real copy may have one of `steps`, tau aside.
    pub fn sources(&mut self, steps: &Steps) -> Result<Set> {
        let own = &mut self.product.space.diagrams;
        let letters = steps.special.iter().filter(|own| own.0 != Action::TAU);
        let states = own.union_of(letters.map(|own| own.1).chain([steps.usual]))?;
        self.diagrams.import(own, states, &Side::Real.place())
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

fn is_function(diagrams: &mut Diagrams, relation: Relation) -> Result<bool> {
    for node in diagrams.nodes_of_relation(relation) {
        for row in diagrams.arrows(node).to_vec().chunk_by(|a, b| a.from == b.from).filter(|row| row.len() > 1) {
            // The levels below may decide between the arrows.
            let mut covered = Set::EMPTY;
            for arrow in row {
                let sources = diagrams.sources(arrow.child)?;
                if diagrams.meets(covered, sources)? {
                    return Ok(false);
                }
                covered = diagrams.union(covered, sources)?;
            }
        }
    }
    Ok(true)
}

fn parts_of((start, end): Block) -> impl Iterator<Item = Block> {
    let width = (end - start).div_ceil(8);
    (start..end).step_by(width as usize).map(move |from| (from, end.min(from + width)))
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
