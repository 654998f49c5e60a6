//! The product with the *delete relaxation* of classical planning: a level keeps every value that it has had.
//!
//! A *condition* is a node of a decision diagram, and holds once one of its paths has been reached. An operator's
//! needs are conditions: where its changes can start, and the hull of the states in which its action is safe.
//! Invariant: every step between states that are honest and not lost is a step here. See [`super::relaxed`] for plans.

use rustc_hash::FxHashMap;

use super::lessons::Lessons;
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::Steps;
use crate::sets::mdd::{Level, Set};
use crate::solve::arena::{Arena, ChangeId, Fact, Hull, IndexVec, OperatorId};

index_vec::define_index_type! { pub struct ConditionId = u32; }
index_vec::define_index_type! {
    /// A set of steps or states that a plan may lead to.
    pub struct EndId = u32;
}

pub const TRUE: ConditionId = ConditionId::from_raw_unchecked(0);

#[derive(Default)]
pub struct Condition {
    /// It holds if the fact and the child of one of these do.
    pub edges: Vec<(Fact, ConditionId)>,
    /// Or it holds once one of these has fired.
    pub makers: Vec<OperatorId>,
    pub parents: Vec<(ConditionId, Fact)>,
    pub needed_by: Vec<OperatorId>,
    pub guarded: Vec<Move>,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub change: ChangeId,
    pub from: Fact,
    pub to: Fact,
    pub guard: ConditionId,
}

#[derive(Default)]
pub struct Links {
    pub conditions: Vec<(ConditionId, ConditionId)>,
    pub leaving: Vec<Move>,
    pub entering: Vec<Move>,
}

/// The first are those of the arena. The others only tell that an end is reached.
pub struct Operator {
    pub action: Option<Action>,
    pub needs: Vec<ConditionId>,
    pub changes: Vec<ChangeId>,
    pub makes: ConditionId,
}

pub struct Relaxation {
    pub conditions: IndexVec<ConditionId, Condition>,
    pub facts: IndexVec<Fact, Links>,
    pub operators: IndexVec<OperatorId, Operator>,
    /// For each change, its moves to another value and its operators.
    pub changes: IndexVec<ChangeId, (Vec<Move>, Vec<OperatorId>)>,
    /// For each change, the condition that it has a move.
    pub sources: IndexVec<ChangeId, ConditionId>,
    pub ends: IndexVec<EndId, ConditionId>,
    /// The facts of the states that are honest and not lost.
    pub viable: Hull,
    /// For each action, the condition that it has been taken.
    taken: Vec<ConditionId>,
    known: FxHashMap<Set, ConditionId>,
}

impl Relaxation {
    pub fn new(arena: &mut Arena, lessons: &Lessons, effort: u64) -> Result<Self> {
        let viable = arena.diagrams().difference(lessons.honest, lessons.lost)?;
        let mut own = Relaxation {
            conditions: IndexVec::from_iter([Condition::default()]),
            facts: (0..arena.effects.fact_count()).map(|_| Links::default()).collect(),
            operators: IndexVec::new(),
            changes: IndexVec::new(),
            sources: IndexVec::new(),
            ends: IndexVec::new(),
            viable: arena.hull(viable)?,
            taken: Vec::new(),
            known: FxHashMap::from_iter([(Set::ALL, TRUE)]),
        };
        let honest = arena.hull(lessons.honest)?;
        for change in arena.effects.changes.indices() {
            let source = own.add_change(arena, change, &honest)?;
            own.sources.push(source);
        }
        let (mut safe, end) = (Vec::new(), arena.diagrams().budget.spent() + effort);
        for action in arena.network.alphabet.actions() {
            own.taken.push(own.conditions.push(Condition::default()));
            // The lost states may be too intricate to ask about each action.
            let lost = if arena.diagrams().budget.spent() < end { lessons.lost } else { Set::EMPTY };
            safe.push(own.safety(arena, action, [lessons.honest, lost], &honest)?);
        }
        for operator in arena.effects.operators.indices() {
            let (action, guard) = (arena.effects.operators[operator].action, arena.effects.operators[operator].guard);
            let mut changes = arena.effects.operators[operator].changes.clone();
            let mut needs = Vec::from_iter(changes.iter().map(|&change| own.sources[change]));
            needs.extend(safe[action.index()].iter().copied().chain([own.condition(arena, guard)]));
            changes.retain(|&change| !own.changes[change].0.is_empty());
            arena.diagrams().spend(needs.len())?;
            own.add_operator(Operator { action: Some(action), needs, changes, makes: own.taken[action.index()] });
        }
        Ok(own)
    }

    /// Gives the condition that the change has a move to a viable value.
    fn add_change(&mut self, arena: &mut Arena, change: ChangeId, honest: &Hull) -> Result<ConditionId> {
        let (level, mut all) = (arena.effects.changes[change].level, arena.effects.changes[change].moves.clone());
        all.retain(|own| own.0 == own.1 && !honest.has(own.0) || self.viable.has(own.1));
        let mut moves = Vec::new();
        for &(from, to, guard) in all.iter().filter(|own| own.0 != own.1) {
            let own = Move { change, from, to, guard: self.condition(arena, guard) };
            self.facts[from].leaving.push(own);
            self.facts[to].entering.push(own);
            self.conditions[own.guard].guarded.extend((own.guard != TRUE).then_some(own));
            moves.push(own);
        }
        self.changes.push((moves, Vec::new()));
        arena.diagrams().spend(2 * all.len())?;
        all.dedup_by_key(|own| own.0);
        Ok(self.literal(arena, level, all.iter().map(|own| own.0).collect()))
    }

    /// The condition that a level has one of these facts. It is true if they hold all that are viable.
    fn literal(&mut self, arena: &mut Arena, level: Level, facts: Vec<Fact>) -> ConditionId {
        let mut viable = arena.effects.facts_of(level).filter(|&fact| self.viable.has(fact));
        if viable.all(|fact| facts.binary_search(&fact).is_ok()) {
            return TRUE;
        }
        let set = arena.product.space.diagrams.literal(level, facts.iter().map(|&fact| arena.effects.value(fact)));
        self.condition(arena, set)
    }

    /// What must hold for a public action to be safe.
    fn safety(
        &mut self,
        arena: &mut Arena,
        action: Action,
        [within, lost]: [Set; 2],
        honest: &Hull,
    ) -> Result<Vec<ConditionId>> {
        let (enabled, forbidden) = (arena.product.enabled(action), arena.forbidden.on(action));
        if !arena.network.alphabet.is_public(action) || forbidden.is_empty() && lost.is_empty() {
            return Ok(Vec::new());
        }
        let sources = arena.diagrams().intersection(enabled, within)?;
        let sources = arena.diagrams().difference(sources, lost)?;
        let risky = arena.before(lost, action, sources)?;
        let safe = arena.diagrams().difference(sources, risky)?;
        let safe = arena.diagrams().difference(safe, forbidden)?;
        if safe == sources {
            return Ok(Vec::new());
        }
        let (hull, mut needs) = (arena.hull(safe)?, Vec::new());
        for level in arena.diagrams().levels() {
            let facts = arena.effects.facts_of(level);
            if facts.clone().any(|fact| self.viable.has(fact) && !hull.has(fact)) {
                needs.push(self.literal(
                    arena,
                    level,
                    facts.filter(|&fact| hull.has(fact) || !honest.has(fact)).collect(),
                ));
            }
        }
        // A hull says nothing of a disjunction.
        let (allowed, diagrams) = (arena.diagrams().complement(forbidden)?, &arena.product.space.diagrams);
        let forks = |node: &Set| diagrams.edges(*node).windows(2).any(|pair| pair[0].child != pair[1].child);
        if diagrams.nodes_of(allowed).iter().any(forks) {
            needs.push(self.condition(arena, allowed));
        }
        let work = arena.effects.fact_count() / 4;
        arena.diagrams().spend(work).map(|()| needs)
    }

    fn condition(&mut self, arena: &Arena, set: Set) -> ConditionId {
        if let Some(&known) = self.known.get(&set) {
            return known;
        }
        let (diagrams, mut edges) = (&arena.product.space.diagrams, Vec::new());
        for edge in diagrams.edges(set) {
            edges.push((arena.effects.fact(diagrams.level(set), edge.value), self.condition(arena, edge.child)));
        }
        let id = self.conditions.next_idx();
        for &(fact, child) in &edges {
            self.facts[fact].conditions.push((id, child));
            self.conditions[child].parents.extend((child != TRUE).then_some((id, fact)));
        }
        self.known.insert(set, id);
        self.conditions.push(Condition { edges, ..Condition::default() })
    }

    fn add_operator(&mut self, mut operator: Operator) {
        let id = self.operators.next_idx();
        operator.needs.retain(|&need| need != TRUE);
        operator.needs.sort_unstable();
        operator.needs.dedup();
        operator.needs.iter().for_each(|&need| self.conditions[need].needed_by.push(id));
        operator.changes.iter().for_each(|&change| self.changes[change].1.push(id));
        self.conditions[operator.makes].makers.push(id);
        self.operators.push(operator);
    }

    /// A plan gets there by taking one of `steps`, or by reaching one of `states`.
    pub fn add_end(&mut self, arena: &Arena, steps: &Steps, states: &[Set]) -> EndId {
        let makes = self.conditions.push(Condition::default());
        let plain = states.iter().chain([&steps.usual]).map(|&states| (TRUE, states));
        let special = steps.special.iter().map(|&(action, states)| (self.taken[action.index()], states));
        for (taken, states) in Vec::from_iter(plain.chain(special).filter(|way| !way.1.is_empty())) {
            let needs = vec![taken, self.condition(arena, states)];
            self.add_operator(Operator { action: None, needs, changes: Vec::new(), makes });
        }
        self.ends.push(makes)
    }
}
