//! The moves of the game, and the states in which the coordinator can stay (Ramadge and Wonham, 1987).
//!
//! A state is *hurried* if the coordinator must offer an urgent action there, because a step of the environment would
//! lose. Invariant: in a hurried state the environment has no step, and only urgent actions count as offers.

use rustc_hash::FxHashMap;

use super::cycles::Known;
use crate::base::error::Result;
use crate::model::{Action, ActionSet};
use crate::sets::mdd::{Diagrams, Generation, Set};
use crate::sets::{Moves, Steps};
use crate::solve::arena::{Arena, Hull};

/// Some steps: actions in order, each with the states in which it is taken.
pub type Edges = Vec<(Action, Set)>;

pub struct Game<'p> {
    pub arena: Arena<'p>,
    pub public: Vec<Action>,
    pub uncontrolled: Vec<Action>,
    /// The steps that are not forbidden, but for those by which the coordinator would break a premise.
    pub allowed: Steps,
    /// The states in which the environment can take a forbidden step.
    pub exposed: Set,
    /// The public actions that have at most one outcome in a state.
    certain: ActionSet,
    joined: FxHashMap<Edges, Moves>,
    pub known: Known,
}

/// What the coordinator may do.
#[derive(Clone)]
pub struct Scope {
    pub allowed: Steps,
    /// Allowed steps that are good wherever in `bound` they lead.
    pub meeting: Steps,
    pub bound: Set,
    pub hurried: Set,
}

/// Where an offered action may lead: always into `bound`, and by some outcome into `near`.
#[derive(Clone, Copy)]
pub struct Aim {
    pub near: Set,
    pub bound: Set,
}

impl Aim {
    pub fn surely(set: Set) -> Self {
        Aim { near: set, bound: set }
    }
}

impl Scope {
    pub fn new(allowed: Steps) -> Self {
        Scope { allowed, meeting: Steps::NONE, bound: Set::EMPTY, hurried: Set::EMPTY }
    }
}

pub fn edges(steps: &Steps, actions: &[Action]) -> Edges {
    actions.iter().map(|&action| (action, steps.on(action))).filter(|edge| !edge.1.is_empty()).collect()
}

impl<'p> Game<'p> {
    pub fn new(mut arena: Arena<'p>) -> Result<Self> {
        let alphabet = &arena.network.alphabet;
        let used = alphabet.actions().filter(|&action| !arena.product.enabled(action).is_empty());
        let (public, uncontrolled): (Vec<_>, Vec<_>) = used.partition(|&action| alphabet.is_public(action));
        let (honest, mut breaking) = (arena.honest, Steps::NONE);
        let dishonest = arena.diagrams().complement(honest)?;
        for &action in &public {
            let leaving = arena.before(dishonest, action, honest)?;
            let staying = arena.before(honest, action, leaving)?;
            let leaving = arena.diagrams().difference(leaving, staying)?;
            breaking.special.extend((!leaving.is_empty()).then_some((action, leaving)));
        }
        let exposed = arena.product.sources(&arena.forbidden, |action| !alphabet.is_public(action))?;
        let diagrams = &mut arena.product.space.diagrams;
        let allowed = Steps::union(&[&arena.forbidden, &breaking], diagrams)?.complement(diagrams)?;
        let certain = alphabet.set(public.iter().copied().filter(|&action| arena.is_certain(action)));
        let (joined, known) = Default::default();
        Ok(Game { arena, public, uncontrolled, allowed, exposed, certain, joined, known })
    }

    pub fn sets(&mut self) -> &mut Diagrams {
        self.arena.diagrams()
    }

    /// Collects garbage, and then forgets all that is remembered by its sets.
    pub fn collect<'s>(&mut self, generation: &mut Generation, live: impl IntoIterator<Item = &'s mut Set>) {
        let (before, mut probe) = (self.sets().node_count(), Vec::from_iter(live));
        self.sets().collect(generation, probe.iter_mut().map(|set| &mut **set));
        if self.sets().node_count() < before {
            (self.joined, self.known) = Default::default();
        }
    }

    pub fn moves(&mut self, edges: &Edges) -> Result<Moves> {
        self.sets().spend(1 + edges.len() / 4)?;
        if let Some(known) = self.joined.get(edges) {
            return Ok(known.clone());
        }
        let steps = Steps { usual: Set::EMPTY, special: edges.clone() };
        let moves = self.arena.product.moves_among(&steps, |_| true)?;
        self.joined.insert(edges.clone(), moves.clone());
        Ok(moves)
    }

    /// The states `within` from which one of `edges` that is also `marked` can lead into `set`.
    pub fn taking(&mut self, edges: &Edges, marked: &Steps, set: Set, within: Set) -> Result<Set> {
        let mut all = Vec::new();
        for &(action, states) in &marked.special {
            if let Ok(at) = edges.binary_search_by_key(&action, |edge| edge.0) {
                let sources = self.sets().intersection_of([states, edges[at].1, within])?;
                all.push(self.arena.before(set, action, sources)?);
            }
        }
        let sources = self.sets().intersection(marked.usual, within)?;
        if !sources.is_empty() {
            let usual = Vec::from_iter(edges.iter().copied().filter(|edge| marked.on(edge.0) == marked.usual));
            all.push(self.moves(&usual)?.before(self.sets(), set, sources)?);
        }
        self.sets().union_of(all)
    }

    /// Those of `actions` that a set with this hull may enable.
    pub fn possible(&mut self, hull: &Hull, actions: &[Action]) -> Result<Vec<Action>> {
        let effects = &self.arena.effects;
        let possible = effects.possible(hull).into_iter().map(|operator| effects.operators[operator].action);
        let (possible, work) = (self.arena.network.alphabet.set(possible), effects.operators.len() / 4);
        self.sets().spend(work)?;
        Ok(actions.iter().copied().filter(|&action| possible.contains(action)).collect())
    }

    /// The states `within` in which one of the public `actions` is enabled and good.
    pub fn offering(&mut self, scope: &Scope, actions: &[Action], aim: Aim, within: Set) -> Result<Set> {
        let alphabet = &self.arena.network.alphabet;
        let (urgent, others): (Vec<_>, Vec<_>) = actions.iter().partition(|&&action| alphabet.is_urgent(action));
        let (calm, mut all) = (self.sets().difference(within, scope.hurried)?, Vec::new());
        for (actions, within) in [(urgent, within), (others, calm)].into_iter().filter(|own| !own.1.is_empty()) {
            for (steps, aim) in [(&scope.allowed, aim), (&scope.meeting, Aim::surely(scope.bound))] {
                let is_joined = |edge: &(Action, Set)| actions.len() > 1 && self.certain.contains(edge.0);
                let (joined, single): (Edges, Edges) = edges(steps, &actions).into_iter().partition(is_joined);
                all.push(self.moves(&joined)?.before(self.sets(), aim.near, within)?);
                for (action, states) in single {
                    let sources = self.arena.before(aim.near, action, within)?;
                    let mut sources = self.sets().intersection(sources, states)?;
                    if !sources.is_empty() && !self.certain.contains(action) {
                        let outside = self.sets().complement(aim.bound)?;
                        let risky = self.arena.before(outside, action, sources)?;
                        sources = self.sets().difference(sources, risky)?;
                    }
                    all.push(sources);
                }
            }
        }
        self.sets().union_of(all)
    }

    pub fn urgent(&self) -> Vec<Action> {
        self.public.iter().copied().filter(|&action| self.arena.network.alphabet.is_urgent(action)).collect()
    }

    /// The states of `set` in which a run would end badly if nothing were offered.
    pub fn needy(&mut self, scope: &Scope, set: Set) -> Result<Set> {
        let (stuck, hurried) = (self.arena.dead_ends(set)?, self.sets().intersection(set, scope.hurried)?);
        self.sets().union(stuck, hurried)
    }

    /// The states of `set` that a run need only leave for `exits`, if the environment moves by `drift` and must not
    /// move in the hurried states of `scope`. Those become the hurried states of the result.
    pub fn keep(&mut self, scope: &mut Scope, drift: &Moves, mut set: Set, exits: Set) -> Result<Set> {
        let (mut generation, public, urgent) = (self.sets().checkpoint(), self.public.clone(), self.urgent());
        loop {
            let inside = self.sets().union(set, exits)?;
            let outside = self.sets().complement(inside)?;
            let (leaving, barred) =
                (drift.before(self.sets(), outside, set)?, self.sets().intersection(set, scope.hurried)?);
            let hurried = self.sets().union(leaving, barred)?;
            let stuck = self.arena.dead_ends(set)?;
            let served = self.offering(scope, &public, Aim::surely(inside), stuck)?;
            let stuck = self.sets().difference(stuck, served)?;
            let rescued = self.offering(scope, &urgent, Aim::surely(inside), set)?;
            let lost = self.sets().union(hurried, stuck)?;
            let lost = self.sets().difference(lost, rescued)?;
            if lost.is_empty() {
                scope.hurried = hurried;
                return Ok(set);
            }
            let calm = self.sets().difference(set, rescued)?;
            let lost = drift.coreach(self.sets(), lost, calm)?;
            set = self.sets().difference(set, lost)?;
            self.collect(&mut generation, [&mut set]);
        }
    }

    /// The states `within` that allowed steps reach.
    pub fn reachable(&mut self, within: Set) -> Result<Set> {
        let all = edges(&self.allowed, &Vec::from_iter(self.arena.network.alphabet.actions()));
        let start = self.arena.initial;
        let start = self.sets().intersection(start, within)?;
        self.moves(&all)?.reach(self.sets(), start, within)
    }

    /// The states that are not lost at once.
    pub fn lawful(&mut self) -> Result<Set> {
        let (scope, exposed, illegal) = (Scope::new(self.allowed.clone()), self.exposed, self.arena.illegal);
        let rescued = self.offering(&scope, &self.urgent(), Aim::surely(Set::ALL), exposed)?;
        let lost = self.sets().difference(exposed, rescued)?;
        let lost = self.sets().union(lost, illegal)?;
        self.sets().complement(lost)
    }
}
