//! Deciding a problem on the few components that its obligations touch.
//!
//! Each obligation suggests a scope of components, and the exact game is played on the
//! [relaxation](super::relax) to it. A scope that turns out realizable is widened by its
//! closest neighbours. The scopes take turns, and the effort of each grows with its age, so a hard one cannot
//! hide an easy one.
//!
//! A coordinator that wins a relaxation with all obligations often solves the problem as it
//! stands, so the checker is asked before the scope is widened. Where assumptions make the game hard, a
//! [constant offer](super::offers) is tried as well.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::offers;
use super::relax::{Relaxer, select, without_bystanders};
use crate::base::error::{Error, Result};
use crate::base::tuning::{
    CONSTANT_OFFER_EFFORT, FIRST_SCOPE_EFFORT, HARD_SCOPE_EFFORT, NARROW_ATOM, NARROWING_TRIES, SCOPE_EFFORT_GROWTH,
    UNASKED_WEIGHT, WIDEST_LINK,
};
use crate::check::answer::{Answer, Refutation};
use crate::check::verify;
use crate::logic::{Automata, LetterClasses};
use crate::model::{Action, Alphabet, Budget, Coordinator, Label, Machine, Network, Rule, State, Technique};
use crate::solve::game::{self, Topology};

/// A coordinator has been verified. `None` proves nothing.
pub fn decide(whole: &Network, specification: &Automata, budget: &Budget) -> Result<Option<Answer>> {
    if whole.components.len() < 2 {
        return Ok(None);
    }
    let network = &without_bystanders(whole, budget)?;
    let topology = &Topology::new(network, budget)?;
    let mut relaxer = Relaxer::new(topology, specification, budget)?;
    let atoms = specification.automata.iter().map(|automaton| topology.atoms(automaton, budget));
    let atoms = atoms.collect::<Result<Vec<_>>>()?;
    let mentioned = atoms.iter().flatten().flatten().copied().collect();
    let mut scopes = Scopes { topology, mentioned, seen: FxHashSet::default(), waiting: Vec::new() };
    for obligation in &specification.obligations {
        let own = atoms[obligation.violation].iter();
        let seeds = own.flat_map(|atom| if atom.len() <= NARROW_ATOM { atom } else { &atom[..1] });
        scopes.admit(seeds.copied().collect(), &relaxer, budget)?;
    }
    if scopes.seen.is_empty() {
        scopes.admit(Vec::new(), &relaxer, budget)?;
    }
    let mut may_guess = budget.uses(Technique::Guessing)
        && specification.obligations.iter().any(|obligation| !obligation.premises.is_empty());
    while !scopes.waiting.is_empty() {
        scopes.waiting.sort_by_key(|(_, scope)| scope.len());
        let is_alone = scopes.waiting.len() == 1;
        for (effort, scope) in std::mem::take(&mut scopes.waiting) {
            budget.spend(2 * network.rules.len() + specification.obligations.len())?;
            // Any choice of obligations is sound. One whose atom cannot happen in the scope is seldom needed.
            let touches = |atom: &Vec<usize>| scope.iter().any(|component| atom.binary_search(component).is_ok());
            let relevant = specification.obligations.iter().filter(|own| atoms[own.violation].iter().all(touches));
            let attempt = |budget: &Budget| {
                let (smaller, easier) = relaxer.relax(&scope, relevant.cloned().collect(), budget)?;
                let has_all = easier.obligations.len() == specification.obligations.len();
                match solve(&smaller, &easier, budget)? {
                    Answer::Realizable(found) if has_all => {
                        Ok(adopt(found, (smaller, &easier), (whole, specification), budget)?.map(Answer::Realizable))
                    }
                    answer => Ok(matches!(answer, Answer::Unrealizable(_)).then_some(answer)),
                }
            };
            let is_hard = effort > HARD_SCOPE_EFFORT;
            if is_hard && std::mem::take(&mut may_guess) {
                let guess = |budget: &Budget| offers::constant(whole, specification, budget);
                if let Some(found) = budget.within(CONSTANT_OFFER_EFFORT, guess)?.flatten() {
                    return Ok(Some(Answer::Realizable(found)));
                }
            }
            // The game starts afresh each time, so it is not interrupted if no other scope waits.
            match budget.within(if is_hard && is_alone { u64::MAX } else { effort }, attempt)? {
                Some(Some(answer)) => return Ok(Some(answer)),
                Some(None) => scopes.admit(scopes.widen(scope), &relaxer, budget)?,
                None => scopes.waiting.push((effort.saturating_mul(SCOPE_EFFORT_GROWTH), scope)),
            }
        }
    }
    Ok(None)
}

fn refutation(answer: Answer) -> Option<Refutation> {
    match answer {
        Answer::Unrealizable(refutation) => refutation.map(|refutation| *refutation),
        _ => None,
    }
}

/// A verified solution of the real problem, made from one of a relaxation.
fn adopt(
    found: Coordinator,
    (mut smaller, easier): (Network, &Automata),
    (whole, specification): (&Network, &Automata),
    budget: &Budget,
) -> Result<Option<Coordinator>> {
    let mut candidates = vec![found];
    // The missing components are less obliging than the relaxation thinks, so first try to do without them.
    smaller.rules.retain(|rule| !rule.parts.is_empty());
    let own = smaller.alphabet.set(smaller.rules.iter().map(|rule| rule.action));
    if candidates[0].transitions().any(|(_, action, _)| !own.contains(action))
        && let Answer::Realizable(alone) = solve(&smaller, easier, budget)?
    {
        candidates.insert(0, alone);
    }
    for candidate in candidates.iter().map(|candidate| transplant(candidate, &whole.alphabet)) {
        if verify::check(whole, specification, &candidate, budget)?.is_none() {
            return Ok(Some(candidate));
        }
    }
    Ok(None)
}

/// The coordinator of a relaxation over the real actions. It ignores the observed ones that it does not know.
fn transplant(coordinator: &Coordinator, alphabet: &Alphabet) -> Coordinator {
    let row = |state| {
        let is_real = |action: Action| action.index() < alphabet.len() && alphabet.is_seen(action);
        let known = coordinator.edges(state).iter().copied().filter(move |edge| is_real(edge.0));
        let unknown = alphabet.observed().filter(move |&action| coordinator.after(state, action).is_none());
        known.chain(unknown.map(move |action| (action, state)))
    };
    coordinator.states().map(row).collect::<Coordinator>().reachable_from(0)
}

/// The choice of scopes. It decides how soon a refutation is found, and never whether it holds.
struct Scopes<'a> {
    topology: &'a Topology<'a>,
    /// The components whose actions the specification mentions.
    mentioned: FxHashSet<usize>,
    seen: FxHashSet<Vec<usize>>,
    /// Closed scopes, each with the effort for its next attempt.
    waiting: Vec<(u64, Vec<usize>)>,
}

impl Scopes<'_> {
    fn admit(&mut self, mut scope: Vec<usize>, relaxer: &Relaxer, budget: &Budget) -> Result<()> {
        if scope.is_empty() {
            scope = self.widen(scope);
        }
        scope.sort_unstable();
        scope.dedup();
        if self.seen.insert(scope.clone()) {
            let Network { components, rules, .. } = self.topology.network;
            budget.spend(rules.len() / 2 + components.len() * scope.len())?;
            let closed = relaxer.close(&scope);
            let is_proper = !closed.is_empty() && closed.len() < components.len();
            if is_proper && (closed == scope || self.seen.insert(closed.clone())) {
                self.waiting.push((FIRST_SCOPE_EFFORT, closed));
            }
        }
        Ok(())
    }

    /// Adds the closest neighbours, and at most doubles the scope. Each member shares one vote out among
    /// its neighbours, so that the many spokes of a hub come after the one partner of a device.
    fn widen(&self, mut scope: Vec<usize>) -> Vec<usize> {
        let Network { alphabet, rules, .. } = self.topology.network;
        let mut votes: BTreeMap<usize, f64> = BTreeMap::new();
        for &member in &scope {
            let mut links = Vec::new();
            for Rule { action, parts, .. } in self.topology.rules_of_component[member].iter().map(|&rule| &rules[rule])
            {
                let weight = if alphabet.is_public(*action) { 1.0 } else { UNASKED_WEIGHT };
                let outside = parts.iter().map(|part| part.0).filter(|other| scope.binary_search(other).is_err());
                links.extend(outside.filter(|_| parts.len() <= WIDEST_LINK).map(|other| (other, weight)));
            }
            let total: f64 = links.iter().map(|link| link.1).sum();
            links.into_iter().for_each(|(other, weight)| *votes.entry(other).or_default() += weight / total);
        }
        let mut ranked = Vec::from_iter(votes);
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        match ranked.first() {
            Some(&(_, most)) => {
                let close = ranked.iter().take(scope.len()).filter(|(_, votes)| 2.0 * votes >= most);
                scope.extend(close.map(|(other, _)| other));
            }
            None => scope.extend(self.stranger(&scope)),
        }
        scope
    }

    /// Even an unconnected component matters: it can keep a run going while the scope stands still.
    /// A second one of a kind seldom does.
    fn stranger(&self, scope: &[usize]) -> Option<usize> {
        let Topology { network, rules_of_component, repeatable_rules, .. } = self.topology;
        let machine = |component: usize| &network.components[component].machine;
        let active = (0..network.components.len()).filter(|&other| !rules_of_component[other].is_empty());
        active.filter(|other| scope.binary_search(other).is_err()).min_by_key(|&other| {
            let is_restless = rules_of_component[other].iter().any(|&rule| repeatable_rules[rule]);
            let has_twin = scope.iter().any(|&member| machine(member) == machine(other));
            (has_twin, !is_restless && !self.mentioned.contains(&other))
        })
    }
}

/// Refutes an unrealizable problem with fewer of its obligations, if a few tries of `effort` each find some to spare.
/// Each obligation multiplies the counter-strategy, and with it the cost of checking that.
pub fn narrow(network: &Network, specification: &Automata, effort: u64, budget: &Budget) -> Result<Option<Refutation>> {
    let end = budget.spent().saturating_add(effort.saturating_mul(NARROWING_TRIES));
    let (mut obligations, mut needed) = (specification.obligations.clone(), 0);
    let mut best = None;
    while needed < obligations.len() && budget.spent() < end {
        budget.spend(network.rules.len() + specification.automata.len())?;
        let mut fewer = obligations.clone();
        fewer.remove(needed);
        let attempt = |budget: &Budget| solve(network, &select(specification, fewer.clone()), budget);
        match budget.within(effort, attempt)?.and_then(refutation) {
            Some(found) => (obligations, best) = (fewer, Some(found)),
            None => needed += 1,
        }
    }
    Ok(best)
}

/// Plays the game with one action in place of all its twins.
fn solve(network: &Network, specification: &Automata, budget: &Budget) -> Result<Answer> {
    let twins = twins(network, specification, budget)?;
    let mut smaller = network.clone();
    smaller.rules.retain(|rule| twins.contains_key(&rule.action) || !network.alphabet.is_public(rule.action));
    let with_twins = |machine: &Machine| -> Machine {
        let all = |&(action, to)| {
            twins.get(&action).into_iter().flatten().copied().chain([action]).map(move |twin| (twin, to))
        };
        machine.states().map(|state| machine.edges(state).iter().flat_map(all)).collect()
    };
    Ok(match game::solve(&smaller, specification, budget)? {
        Answer::Realizable(coordinator) => Answer::Realizable(with_twins(&coordinator)),
        Answer::Unrealizable(Some(refutation)) => {
            let (strategy, relaxation) =
                (with_twins(&refutation.strategy), Some((network.clone(), specification.clone())));
            Answer::Unrealizable(Some(Box::new(Refutation { strategy, relaxation })))
        }
        _ => return Err(Error::internal("the game gave no strategy")),
    })
}

/// The public actions that neither a component nor an automaton tells apart, listed under the first of each kind.
fn twins(network: &Network, specification: &Automata, budget: &Budget) -> Result<FxHashMap<Action, Vec<Action>>> {
    let mut moves: FxHashMap<(usize, Label), Vec<(State, State)>> = FxHashMap::default();
    for (index, component) in network.components.iter().enumerate() {
        budget.spend(component.machine.transition_count())?;
        component
            .machine
            .transitions()
            .for_each(|(from, label, to)| moves.entry((index, label)).or_default().push((from, to)));
    }
    let mut effects: BTreeMap<Action, Vec<Vec<_>>> = BTreeMap::new();
    for rule in network.rules.iter().filter(|rule| network.alphabet.is_public(rule.action)) {
        effects.entry(rule.action).or_default().push(rule.parts.iter().map(|part| (part.0, moves.get(part))).collect());
    }
    let letters = LetterClasses::new(&Vec::from_iter(&specification.automata));
    let (mut firsts, mut twins) = (FxHashMap::default(), FxHashMap::<_, Vec<_>>::default());
    for (action, effect) in effects {
        let endings =
            Vec::from_iter(specification.bad_endings.edges.iter().flatten().map(|edge| edge.0.contains(action)));
        let first = *firsts.entry((letters.of(action), endings, effect)).or_insert(action);
        twins.entry(first).or_default().extend((first != action).then_some(action));
    }
    Ok(twins)
}
