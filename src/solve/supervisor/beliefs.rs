//! What the seen actions tell of the hidden components, as further components.
//!
//! Hidden components form one *cluster* if a private rule, a condition or a choice between rules ties them. The
//! states that a trace leaves possible are then the product of one set for each cluster, its *belief*. So each cluster
//! gets a subset construction of its own, whose moves may read the known components.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::conditions::predicate_of;
use super::observer::Observer;
use crate::base::error::{Error, Result};
use crate::model::{Action, Budget, Component, Network, Predicate, Rule, State, Update, graph};
use crate::sets::mdd::{Relation, Set};
use crate::sets::{Moves, support};

/// So many states are named in a belief.
const NAMED_STATES: usize = 4;

/// Adds a component for each cluster. It blocks no step that the network can take after the same trace.
pub fn add(network: &mut Network, observer: &mut Observer, budget: &Budget) -> Result<()> {
    let (clusters, mut halves) = (clusters(network, observer), Vec::new());
    for members in &clusters {
        halves.push(halves_of(members, network, observer));
    }
    let rules = halves.iter().flatten().cloned().collect();
    let mut relations = observer.space.rules(&Network { rules, ..network.clone() })?.into_iter();
    for (members, rules) in clusters.into_iter().zip(halves) {
        let mut by_action = BTreeMap::<Action, Vec<Relation>>::new();
        for (rule, relation) in rules.iter().zip(&mut relations) {
            let action = if network.alphabet.is_seen(rule.action) { rule.action } else { Action::TAU };
            by_action.entry(action).or_default().push(relation);
        }
        let read = Vec::from_iter(rules.iter().filter(|rule| !network.alphabet.is_seen(rule.action)).flat_map(support));
        for action in network.alphabet.seen() {
            if observer.moves[action.index()].iter().any(|own| read.contains(&own.0)) {
                by_action.entry(action).or_insert_with(|| vec![Relation::IDENTITY]);
            }
        }
        let silent = Moves::new(&mut observer.space.diagrams, by_action.remove(&Action::TAU).unwrap_or_default())?;
        let mut inside = vec![false; observer.space.diagrams.levels().len()];
        members.iter().for_each(|&member| inside[observer.space.level(member).index()] = true);
        Cluster { members, inside, silent, observer, budget }.attach(network, by_action)?;
    }
    Ok(())
}

/// The conditions of a rule, each of which must hold for it to fire, and what its hidden components read.
fn pieces(rule: &Rule) -> impl Iterator<Item = Rule> + '_ {
    let bare = || Rule::new(rule.action, Vec::new());
    let guards = rule.guard.conjuncts().iter().map(move |guard| Rule { guard: guard.clone(), ..bare() });
    let updates = rule.updates.iter().map(move |update| Rule { updates: vec![update.clone()], ..bare() });
    guards.chain(updates).chain(rule.parts.iter().map(|&part| Rule::new(rule.action, vec![part])))
}

fn clusters(network: &Network, observer: &Observer) -> Vec<Vec<usize>> {
    let mut ties = vec![Vec::new(); network.components.len()];
    for (action, rules) in network.alphabet.actions().zip(&observer.rules) {
        let each = rules.iter().map(|&rule| &network.rules[rule]);
        let groups = match rules.len() {
            _ if !network.alphabet.is_seen(action) => Vec::from_iter(each.map(support)),
            1 => each.flat_map(pieces).map(|piece| support(&piece)).collect(),
            _ => vec![each.flat_map(support).collect()],
        };
        for mut group in groups {
            group.retain(|&component| !observer.known[component]);
            for pair in group.windows(2) {
                ties[pair[0]].push(pair[1]);
                ties[pair[1]].push(pair[0]);
            }
        }
    }
    let (numbers, mut all) =
        (graph::components(ties.len(), |own| ties[own].iter().copied()), BTreeMap::<_, Vec<_>>::new());
    (0..ties.len()).filter(|&own| !observer.known[own]).for_each(|own| all.entry(numbers[own]).or_default().push(own));
    let mut all = Vec::from_iter(all.into_values());
    all.sort();
    all
}

/// What the rules do to one cluster. They read the known components that matter to it, and move none.
fn halves_of(members: &[usize], network: &Network, observer: &Observer) -> Vec<Rule> {
    let is_member = |component: &usize| members.binary_search(component).is_ok();
    let (touches, mut halves) = (|rule: &Rule| support(rule).iter().any(is_member), Vec::new());
    for (action, rules) in network.alphabet.actions().zip(&observer.rules) {
        let (is_seen, each) = (network.alphabet.is_seen(action), rules.iter().map(|&rule| &network.rules[rule]));
        let is_touched = each.clone().any(touches);
        for rule in each.filter(|rule| if is_seen { is_touched } else { touches(rule) }) {
            let (mut half, mut guards) = (Rule::new(action, Vec::new()), Vec::new());
            for piece in pieces(rule).filter(|piece| !is_seen || rules.len() > 1 || touches(piece)) {
                if piece.parts.iter().any(|part| is_member(&part.0))
                    || piece.updates.iter().any(|own| is_member(&own.component))
                {
                    half.parts.extend(piece.parts);
                    half.updates.extend(piece.updates);
                } else {
                    guards.push(network.enabling(&piece));
                }
            }
            halves.push(Rule { guard: Predicate::all(guards), ..half });
        }
    }
    halves
}

struct Cluster<'a> {
    members: Vec<usize>,
    /// For each level, whether it is a member's.
    inside: Vec<bool>,
    silent: Moves,
    observer: &'a mut Observer,
    budget: &'a Budget,
}

impl Cluster<'_> {
    fn attach(&mut self, network: &mut Network, by_action: BTreeMap<Action, Vec<Relation>>) -> Result<()> {
        let (initial, diagrams) = (self.observer.space.initial(), &mut self.observer.space.diagrams);
        let first = self.silent.reach(diagrams, initial, Set::ALL)?;
        let mut beliefs = IndexSet::<Set, FxBuildHasher>::from_iter([self.without(first, false)?]);
        let (own, name) = (network.components.len(), self.name(network));
        let (mut cases, mut done) = (vec![Vec::new(); by_action.len()], 0);
        while let Some(&belief) = beliefs.get_index(done) {
            let most = self.budget.limits().max_states;
            if beliefs.len() > most {
                return Err(Error::limit(format!("the {name} has more than {most} values (--max-states)")));
            } else if done % 1024 == 1023 {
                self.budget.growing(format!("the {name}, which has {} values", beliefs.len()), "observe more actions");
            }
            for ((&action, relations), cases) in by_action.iter().zip(&mut cases) {
                for (when, next) in self.successors(belief, action, relations)? {
                    cases.push((done as State, when, beliefs.insert_full(next).0 as State));
                }
            }
            done += 1;
        }
        let mut rows = vec![Vec::new(); beliefs.len()];
        for (action, cases) in by_action.into_keys().zip(cases) {
            let rules = &self.observer.rules[action.index()];
            if cases.iter().all(|case| case.1.as_constant() == Some(true)) {
                cases.iter().for_each(|&(from, _, to)| rows[from as usize].push((action.0, to)));
                rules.iter().for_each(|&rule| network.rules[rule].parts.push((own, action.0)));
            } else {
                let cases = Vec::from_iter(
                    cases.into_iter().map(|(from, when, to)| (Predicate::is_in(own, [from]).and(&when), to)),
                );
                rules.iter().for_each(|&rule| {
                    network.rules[rule].updates.push(Update { component: own, cases: cases.clone() })
                });
            }
        }
        let state_names =
            beliefs.iter().enumerate().map(|(number, &belief)| self.words(number, belief, network)).collect();
        network.components.push(Component { name, machine: rows.into_iter().collect(), state_names });
        Ok(())
    }

    /// Each belief that can follow, and the states of the known components from which it does.
    fn successors(&mut self, belief: Set, action: Action, relations: &[Relation]) -> Result<Vec<(Predicate, Set)>> {
        let diagrams = &mut self.observer.space.diagrams;
        let entered = relations.iter().map(|&own| diagrams.image(belief, own, Set::ALL)).collect::<Result<Vec<_>>>()?;
        let (entered, mut all) = (diagrams.union_of(entered)?, Vec::new());
        for (before, entered) in self.split(entered)? {
            // Private steps read the known components as the action leaves them.
            let closed = self.silent.reach(&mut self.observer.space.diagrams, entered, Set::ALL)?;
            for (later, next) in self.split(closed)? {
                let when = before.and(&self.observer.after(&later, action));
                all.extend((!self.observer.space.set(&when)?.is_empty()).then_some((when, next)));
            }
        }
        Ok(all)
    }

    /// Forgets the members' levels, or all others.
    fn without(&mut self, states: Set, members: bool) -> Result<Set> {
        self.observer.space.diagrams.exists(states, &|level| self.inside[level.index()] == members)
    }

    /// The classes of the known components' states that go with the same states of the members, and those states.
    fn split(&mut self, states: Set) -> Result<Vec<(Predicate, Set)>> {
        let mut read = self.observer.space.diagrams.support(states);
        read.retain(|level| !self.inside[level.index()]);
        if read.is_empty() {
            return Ok(Vec::from_iter((!states.is_empty()).then(|| (Predicate::default(), states))));
        }
        let (mut rest, mut classes) = (self.without(states, true)?, Vec::new());
        while !rest.is_empty() {
            let diagrams = &mut self.observer.space.diagrams;
            let sample = diagrams.first(rest);
            let sample = diagrams.cube(read.iter().map(|&level| (level, [sample[level.index()]])));
            let own = diagrams.intersection(states, sample).and_then(|own| self.without(own, false))?;
            let diagrams = &mut self.observer.space.diagrams;
            let (more, fewer) = (diagrams.difference(states, own)?, diagrams.difference(own, states)?);
            let others = diagrams.union(more, fewer).and_then(|differing| self.without(differing, true))?;
            let class = self.observer.space.diagrams.difference(rest, others)?;
            classes.push((predicate_of(&self.observer.space, class, &mut FxHashMap::default()), own));
            rest = self.observer.space.diagrams.difference(rest, class)?;
        }
        Ok(classes)
    }

    fn name(&self, network: &Network) -> String {
        let (first, more) = (&network.components[self.members[0]].name, self.members.len() - 1);
        if more == 0 { format!("belief about {first}") } else { format!("belief about {first} and {more} more") }
    }

    /// The possible states of the first member, if they are few, and a number unless that says all.
    fn words(&self, number: usize, belief: Set, network: &Network) -> String {
        let (space, mut states) = (&self.observer.space, BTreeSet::new());
        let (first, component) = (space.level(self.members[0]), &network.components[self.members[0]]);
        space.diagrams.for_each_value(belief, |level, state| states.extend((level == first).then_some(state)));
        let possible = || Vec::from_iter(states.iter().map(|&state| component.state_name(state))).join(" or ");
        match (states.len() <= NAMED_STATES, self.members.len()) {
            (true, 1) => possible(),
            (true, _) => format!("{} #{number}", possible()),
            (false, _) => format!("{} #{number}", self.name(network)),
        }
    }
}
