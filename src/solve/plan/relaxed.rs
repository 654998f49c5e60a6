//! Plans for one state, in a relaxation where a level keeps every value that it has had.
//!
//! Dijkstra's algorithm gives each fact the sum of the costs of what its cheapest rule needs
//! (Bonet and Geffner, 2001), and the plan is read off backwards (Hoffmann and Nebel, 2001). The
//! environment's rules count as if they could be chosen. No step may lead to a doomed fact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;

use crate::model::{Machine, State};
use crate::sets::arena::{Arena, safe_moves};

const NEVER: u64 = u64::MAX;

pub struct Relaxation {
    /// For each fact, its safe moves: a step, and the next fact.
    pub leaving: Machine<u32>,
    /// For each step, its safe moves between different facts.
    moves: Vec<Vec<(u32, u32)>>,
    /// For each rule, the steps that can keep it from firing safely, and those that change something.
    needs: Vec<Vec<u32>>,
    effects: Vec<Vec<u32>>,
    /// For each step, the rules that need it.
    users: Vec<Vec<u32>>,
    rules: Vec<u32>,
    pub costs: Vec<u64>,
}

#[derive(Default)]
pub struct Plan {
    pub cost: u64,
    /// The goal facts that it reaches.
    pub ends: Vec<usize>,
    /// Its rules, each with whether a public one must come before it.
    pub rules: Vec<(usize, bool)>,
    /// The steps that its rules need.
    pub steps: Vec<u32>,
}

/// One run of Dijkstra's algorithm.
struct Exploration<'r> {
    relaxation: &'r Relaxation,
    /// For each fact that is reached, its cost, and the rule and the fact that it comes from.
    reached: Vec<(u64, u32, u32)>,
    /// For each step, the first fact that enables it.
    sources: Vec<Option<u32>>,
    /// For each step, the cheapest rule that can take it, and the cost of that rule's other needs.
    drivers: Vec<(u64, u32)>,
    /// For each rule, how many needs are not yet met, and the cost of the others.
    waiting: Vec<(u32, u64)>,
    queue: BinaryHeap<Reverse<(u64, u32, u32, u32)>>,
    work: usize,
}

impl Relaxation {
    pub fn new(arena: &Arena, doomed: &FixedBitSet) -> Self {
        let relation = &arena.product.relation;
        let mut leaving = vec![Vec::new(); relation.fact_count()];
        let (mut moves, mut partial) = (Vec::new(), Vec::new());
        for (number, step) in (0..).zip(relation.steps()) {
            let fact = |value| relation.fact(step.level, value) as u32;
            let mut safe = Vec::from_iter(safe_moves(relation, step, doomed).map(|(from, to)| (fact(from), fact(to))));
            safe.iter().for_each(|&(from, to)| leaving[from as usize].push((number, to)));
            let facts = relation.facts_of(step.level);
            partial.push(safe.chunk_by(|a, b| a.0 == b.0).count() < facts.len() - doomed.count_ones(facts));
            safe.retain(|(from, to)| from != to);
            moves.push(safe);
        }
        let those = |test: &dyn Fn(usize) -> bool| -> Vec<Vec<u32>> {
            (0..relation.len())
                .map(|rule| relation.steps_of(rule).iter().copied().filter(|&s| test(s as usize)).collect())
                .collect()
        };
        let (needs, effects) = (those(&|step| partial[step]), those(&|step| !moves[step].is_empty()));
        let rules = Vec::from_iter(arena.public.rules.union(&arena.unblockable.rules).map(|rule| rule as u32));
        let mut users = vec![Vec::new(); moves.len()];
        rules.iter().for_each(|&rule| needs[rule as usize].iter().for_each(|&step| users[step as usize].push(rule)));
        Relaxation {
            leaving: Machine::from_iter(leaving),
            moves,
            needs,
            effects,
            users,
            rules,
            costs: vec![1; relation.len()],
        }
    }

    /// A plan from the facts in `start` to the nearest fact of each list of `goals`, and the work that it took.
    pub fn plan(&self, start: &[usize], goals: &[Vec<usize>], public: &FixedBitSet) -> (Option<Plan>, usize) {
        let mut run = Exploration {
            relaxation: self,
            reached: vec![(NEVER, 0, 0); self.leaving.len()],
            sources: vec![None; self.moves.len()],
            drivers: vec![(NEVER, 0); self.moves.len()],
            waiting: vec![(0, 0); self.needs.len()],
            queue: BinaryHeap::new(),
            work: (self.leaving.len() + self.moves.len()) / 16 + self.rules.len() / 2,
        };
        for &fact in start {
            run.reached[fact] = (0, 0, fact as u32);
            self.leaving.edges(fact as State).iter().for_each(|edge| run.sources[edge.0 as usize] = Some(fact as u32));
        }
        for (users, _) in self.users.iter().zip(&run.sources).filter(|(_, source)| source.is_none()) {
            run.work += users.len() / 8;
            users.iter().for_each(|&rule| run.waiting[rule as usize].0 += 1);
        }
        for &rule in &self.rules {
            if run.waiting[rule as usize].0 == 0 {
                run.fire(rule);
            }
        }
        let (mut wanted, mut ends) = (FixedBitSet::with_capacity(self.leaving.len()), Vec::new());
        let mut open = Vec::from_iter(goals.iter().filter(|own| own.iter().all(|&fact| run.reached[fact].0 > 0)));
        wanted.extend(open.iter().copied().flatten().copied());
        while !open.is_empty() {
            let Some(Reverse((cost, fact, rule, from))) = run.queue.pop() else { return (None, run.work) };
            if run.reached[fact as usize].0 == NEVER {
                run.reached[fact as usize] = (cost, rule, from);
                if wanted.contains(fact as usize)
                    && let Some(position) = open.iter().position(|own| own.contains(&(fact as usize)))
                {
                    open.swap_remove(position);
                    ends.push(fact as usize);
                }
                run.visit(fact, cost);
            }
        }
        (Some(run.read_plan(ends, public)), run.work)
    }
}

impl Exploration<'_> {
    fn visit(&mut self, fact: u32, cost: u64) {
        let relaxation = self.relaxation;
        for &(step, to) in relaxation.leaving.edges(fact) {
            self.work += 1;
            self.offer(step, fact, to);
            if self.sources[step as usize].is_none() {
                self.sources[step as usize] = Some(fact);
                for &rule in &relaxation.users[step as usize] {
                    let (missing, sum) = &mut self.waiting[rule as usize];
                    (*missing, *sum) = (*missing - 1, sum.saturating_add(cost));
                    if *missing == 0 {
                        self.fire(rule);
                    }
                }
            }
        }
    }

    fn fire(&mut self, rule: u32) {
        let relaxation = self.relaxation;
        for &step in &relaxation.effects[rule as usize] {
            let needed = !relaxation.users[step as usize].is_empty();
            let own = self.sources[step as usize].filter(|_| needed).map_or(0, |fact| self.reached[fact as usize].0);
            let others =
                self.waiting[rule as usize].1.saturating_sub(own).saturating_add(relaxation.costs[rule as usize]);
            self.work += 1;
            if others < self.drivers[step as usize].0 {
                self.drivers[step as usize] = (others, rule);
                self.work += relaxation.moves[step as usize].len() / 8;
                relaxation.moves[step as usize].iter().for_each(|&(from, to)| self.offer(step, from, to));
            }
        }
    }

    fn offer(&mut self, step: u32, from: u32, to: u32) {
        let ((others, rule), cost) = (self.drivers[step as usize], self.reached[from as usize].0);
        if others != NEVER && cost != NEVER && self.reached[to as usize].0 == NEVER {
            self.work += 2;
            self.queue.push(Reverse((cost.saturating_add(others).min(NEVER - 1), to, rule, from)));
        }
    }

    /// The facts that a fact's rule starts from. Each was reached before it.
    fn causes(&self, fact: usize) -> impl Iterator<Item = usize> + '_ {
        let (_, rule, from) = self.reached[fact];
        let moved = move |step: u32| self.relaxation.leaving.edges(from).binary_search(&(step, fact as State)).is_ok();
        let others = self.relaxation.needs[rule as usize].iter().filter(move |&&step| !moved(step));
        others.filter_map(|&step| self.sources[step as usize]).chain([from]).map(|fact| fact as usize)
    }

    fn read_plan(&mut self, ends: Vec<usize>, public: &FixedBitSet) -> Plan {
        // Meeting one of several goals is progress, even if it leaves the others farther away.
        let cost = (ends.len().saturating_sub(1) * self.reached.len()) as u64;
        let mut plan = Plan { cost, ends: ends.clone(), ..Plan::default() };
        // For each fact of the plan, whether a public rule is needed to reach it.
        let mut late: Vec<Option<bool>> = vec![None; self.reached.len()];
        let mut open = ends;
        while let Some(&fact) = open.last() {
            let known = open.len();
            open.extend(self.causes(fact).filter(|&cause| self.reached[cause].0 > 0 && late[cause].is_none()));
            if open.len() == known && open.pop().is_some() && late[fact].is_none() {
                let rule = self.reached[fact].1 as usize;
                let waits = self.causes(fact).any(|cause| late[cause] == Some(true));
                late[fact] = Some(waits || public.contains(rule));
                plan.cost = plan.cost.saturating_add(self.relaxation.costs[rule]);
                plan.rules.push((rule, waits));
                plan.steps.extend(&self.relaxation.needs[rule]);
            }
        }
        self.work += plan.rules.len() + plan.steps.len() / 2;
        plan.steps.sort_unstable();
        plan.steps.dedup();
        plan
    }
}
