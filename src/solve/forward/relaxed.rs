//! Plans for one state in the [`Relaxation`], and the reason if there is none.
//!
//! Dijkstra's algorithm gives each fact a time, which adds up those of its needs, and a plan is read off backwards
//! (Hoffmann and Nebel, JAIR 2001). The environment's steps count as if they could be chosen. Where an end is not
//! reached, the facts that keep it so make a whole cube of states dead ends (Steinmetz and Hoffmann, AIJ 2017).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use index_vec::index_vec;

use super::relaxation::{ConditionId, EndId, Move, Relaxation, TRUE};
use crate::model::Action;
use crate::solve::arena::{ChangeId, Fact, IndexVec, OperatorId};

type Time = u64;
const NEVER: Time = Time::MAX;
/// No public action takes less.
pub const COMMAND: Time = 64;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Item {
    Condition(ConditionId),
    Fact(Fact),
    Operator(OperatorId),
}

/// How a condition came to hold.
#[derive(Clone, Copy)]
enum Witness {
    Edge(Fact, ConditionId),
    Maker(OperatorId),
}

#[derive(Default)]
pub struct Plan {
    /// Each operator with the time at which it fires, after those that it needs.
    pub steps: Vec<(OperatorId, Time)>,
    /// The nodes of diagrams that it passes, each with the child that it goes on to.
    pub tests: Vec<(ConditionId, ConditionId)>,
}

/// One run of Dijkstra's algorithm.
pub struct Exploration<'r> {
    graph: &'r Relaxation,
    /// How long each action takes before any public one, and after.
    durations: &'r [[Time; 2]],
    facts: IndexVec<Fact, (Time, Option<Move>)>,
    conditions: IndexVec<ConditionId, (Time, Option<Witness>)>,
    /// How many needs each operator still has, and the sum of the times of the others.
    operators: IndexVec<OperatorId, (u32, Time)>,
    /// The first operator to fire that has each change.
    drivers: IndexVec<ChangeId, Option<OperatorId>>,
    queue: BinaryHeap<Reverse<(Time, Item)>>,
    pub work: usize,
}

impl<'r> Exploration<'r> {
    pub fn new(graph: &'r Relaxation, durations: &'r [[Time; 2]], start: &[Fact]) -> Self {
        let mut run = Exploration {
            graph,
            durations,
            facts: index_vec![(NEVER, None); graph.facts.len()],
            conditions: index_vec![(NEVER, None); graph.conditions.len()],
            operators: index_vec![(0, 0); graph.operators.len()],
            drivers: index_vec![None; graph.changes.len()],
            queue: BinaryHeap::new(),
            work: (graph.facts.len() + graph.conditions.len() + graph.operators.len()) / 8,
        };
        run.conditions[TRUE].0 = 0;
        // The facts come from the top, so a child is settled before its parents.
        for &fact in start.iter().rev() {
            run.facts[fact].0 = 0;
            run.work += graph.facts[fact].conditions.len() / 8;
            for &(condition, child) in &graph.facts[fact].conditions {
                if run.conditions[child].0 == 0 {
                    run.conditions[condition] = (0, Some(Witness::Edge(fact, child)));
                }
            }
        }
        // Most needs hold already, so only the others are counted.
        for (condition, _) in graph.conditions.iter().zip(&run.conditions).filter(|own| own.1.0 > 0) {
            run.work += condition.needed_by.len() / 8;
            condition.needed_by.iter().for_each(|&operator| run.operators[operator].0 += 1);
        }
        let ready = run.operators.iter_enumerated().filter(|own| own.1.0 == 0);
        run.queue = ready.map(|own| Reverse((run.firing(own.0, 0), Item::Operator(own.0)))).collect();
        run
    }

    /// When an operator is done that can start at `ready`.
    fn firing(&self, operator: OperatorId, ready: Time) -> Time {
        let durations = self.graph.operators[operator].action.map_or([0; 2], |action| self.durations[action.index()]);
        later(ready, durations[usize::from(ready >= COMMAND)])
    }

    pub fn has_reached(&self, end: EndId) -> bool {
        self.conditions[self.graph.ends[end]].0 != NEVER
    }

    /// Goes on until a condition holds that is `wanted`, and gives it.
    pub fn until(&mut self, wanted: impl Fn(ConditionId) -> bool) -> Option<ConditionId> {
        let graph = self.graph;
        while let Some(Reverse((time, item))) = self.queue.pop() {
            self.work += 1;
            match item {
                Item::Fact(fact) if self.facts[fact].0 == time => {
                    let links = &graph.facts[fact];
                    self.work += (links.conditions.len() + links.leaving.len()) / 4;
                    links.conditions.iter().for_each(|&(condition, child)| self.offer_edge(condition, fact, child));
                    links.leaving.iter().for_each(|&own| self.offer_move(own));
                }
                Item::Condition(id) if self.conditions[id].0 == time => {
                    let condition = &graph.conditions[id];
                    self.work += (condition.parents.len() + condition.needed_by.len()) / 4;
                    condition.parents.iter().for_each(|&(parent, fact)| self.offer_edge(parent, fact, id));
                    condition.guarded.iter().for_each(|&own| self.offer_move(own));
                    for &operator in &condition.needed_by {
                        self.operators[operator] =
                            (self.operators[operator].0 - 1, later(self.operators[operator].1, time));
                        if self.operators[operator].0 == 0 {
                            self.queue.push(Reverse((
                                self.firing(operator, self.operators[operator].1),
                                Item::Operator(operator),
                            )));
                        }
                    }
                    if wanted(id) {
                        return Some(id);
                    }
                }
                Item::Operator(id) => {
                    self.offer(graph.operators[id].makes, time, Witness::Maker(id));
                    for &change in &graph.operators[id].changes {
                        if self.drivers[change].is_none() {
                            self.drivers[change] = Some(id);
                            self.work += graph.changes[change].0.len() / 8;
                            graph.changes[change].0.iter().for_each(|&own| self.offer_move(own));
                        }
                    }
                    self.work += graph.operators[id].changes.len() / 8;
                }
                _ => {}
            }
        }
        None
    }

    fn offer(&mut self, condition: ConditionId, time: Time, witness: Witness) {
        if time < self.conditions[condition].0 {
            self.conditions[condition] = (time, Some(witness));
            self.queue.push(Reverse((time, Item::Condition(condition))));
        }
    }

    /// The facts of a path add up, so that a plan takes the path that lacks the fewest.
    fn offer_edge(&mut self, condition: ConditionId, fact: Fact, child: ConditionId) {
        let (ours, theirs) = (self.facts[fact].0, self.conditions[child].0);
        if ours != NEVER && theirs != NEVER {
            self.offer(condition, later(ours, theirs), Witness::Edge(fact, child));
        }
    }

    fn offer_move(&mut self, own: Move) {
        let (from, guard) = (self.facts[own.from].0, self.conditions[own.guard].0);
        if let Some(driver) = self.drivers[own.change].filter(|_| from.max(guard) != NEVER) {
            let others = self.operators[driver].1.saturating_sub(self.conditions[self.graph.sources[own.change]].0);
            let time = self.firing(driver, later(later(from, guard), others));
            if time < self.facts[own.to].0 {
                self.facts[own.to] = (time, Some(own));
                self.queue.push(Reverse((time, Item::Fact(own.to))));
            }
        }
    }

    /// The steps that lead to all of `roots`, which have been reached.
    pub fn plan(&mut self, roots: impl DoubleEndedIterator<Item = ConditionId>) -> Plan {
        enum Task {
            Visit(Item),
            Fire(OperatorId, Time),
        }
        let (mut plan, mut seen) = (Plan::default(), rustc_hash::FxHashSet::default());
        let mut open = Vec::from_iter(roots.rev().map(|root| Task::Visit(Item::Condition(root))));
        while let Some(task) = open.pop() {
            self.work += 1;
            let mut fire = |operator: OperatorId, time: Time, own: Option<Move>, open: &mut Vec<Task>| {
                open.push(Task::Fire(operator, time));
                let is_own = |need: &&ConditionId| {
                    let edges = &self.graph.conditions[**need].edges;
                    own.is_some_and(|own| edges.binary_search(&(own.from, TRUE)).is_ok())
                };
                if seen.insert(Item::Operator(operator)) {
                    let needs = self.graph.operators[operator].needs.iter().rev().filter(|need| !is_own(need));
                    open.extend(needs.map(|&need| Task::Visit(Item::Condition(need))));
                }
            };
            match task {
                Task::Fire(operator, time) => plan.steps.push((operator, time)),
                Task::Visit(Item::Fact(fact)) => {
                    let (time, Some(own)) = self.facts[fact] else { continue };
                    let known = open.len();
                    fire(self.drivers[own.change].expect("it has moved"), time, Some(own), &mut open);
                    open.extend([Item::Condition(own.guard), Item::Fact(own.from)].map(Task::Visit));
                    open.truncate(if seen.insert(Item::Fact(fact)) { usize::MAX } else { known });
                }
                Task::Visit(item @ Item::Condition(id)) => match self.conditions[id] {
                    (time, Some(Witness::Maker(operator))) => fire(operator, time, None, &mut open),
                    (_, Some(Witness::Edge(fact, child))) if seen.insert(item) => {
                        plan.tests.push((id, child));
                        open.extend([Item::Condition(child), Item::Fact(fact)].map(Task::Visit));
                    }
                    _ => {}
                },
                Task::Visit(Item::Operator(_)) => unreachable!("an operator is fired"),
            }
        }
        let mut fired = rustc_hash::FxHashSet::default();
        plan.steps.retain(|&step| self.graph.operators[step.0].action.is_some() && fired.insert(step));
        plan
    }

    /// What an operator needs, for a plan that leads up to it.
    pub fn needs(&self, operator: OperatorId) -> &'r [ConditionId] {
        &self.graph.operators[operator].needs
    }

    pub fn action(&self, operator: OperatorId) -> Action {
        self.graph.operators[operator].action.expect("plans hold real operators")
    }

    /// Once nothing is left to reach: facts such that no state without them can reach `end` either.
    pub fn missing(&mut self, end: EndId) -> FixedBitSet {
        let (graph, mut facts) = (self.graph, FixedBitSet::with_capacity(self.facts.len()));
        let (mut open, mut seen) = (vec![Item::Condition(graph.ends[end])], rustc_hash::FxHashSet::default());
        while let Some(item) = open.pop() {
            if !seen.insert(item) {
                continue;
            }
            // Of the reasons that would do, one that is given already costs nothing.
            let mut blame = |reasons: &mut dyn Iterator<Item = Item>| {
                let holds = |reason: &Item| match *reason {
                    Item::Condition(id) => self.conditions[id].0 == NEVER,
                    Item::Fact(fact) => self.facts[fact].0 == NEVER,
                    Item::Operator(_) => true,
                };
                let reason = reasons.filter(holds).min_by_key(|reason| !seen.contains(reason));
                open.extend(reason);
                self.work += 2;
                reason.is_some()
            };
            match item {
                Item::Condition(id) => {
                    for &(fact, child) in &graph.conditions[id].edges {
                        blame(&mut [Item::Fact(fact), Item::Condition(child)].into_iter());
                    }
                    open.extend(graph.conditions[id].makers.iter().map(|&maker| Item::Operator(maker)));
                }
                Item::Operator(id) => {
                    _ = blame(&mut graph.operators[id].needs.iter().map(|&need| Item::Condition(need)))
                }
                Item::Fact(fact) => {
                    facts.insert(fact.index());
                    let is_unexplained =
                        |own: &&Move| !blame(&mut [Item::Fact(own.from), Item::Condition(own.guard)].into_iter());
                    for own in Vec::from_iter(graph.facts[fact].entering.iter().filter(is_unexplained)) {
                        open.extend(graph.changes[own.change].1.iter().map(|&driver| Item::Operator(driver)));
                    }
                }
            }
        }
        facts
    }
}

fn later(time: Time, by: Time) -> Time {
    time.saturating_add(by).min(NEVER - 1)
}
