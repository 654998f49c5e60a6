//! From a winning strategy to a coordinator with variables.
//!
//! While a goal has the turn, an action is offered where it leads to a layer nearer that goal.
//! Those states are told from the rest by a few [cubes](super::guards), and each level that a cube
//! mentions becomes a variable: its [tracker](super::trackers), with the values merged that no
//! cube tells apart. Where a level is not known exactly this is a guess, which the checker judges.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::guards::{Cube, Literal, Separator};
use super::trackers::{Tracker, trackers};
use super::{Layer, Strategy};
use crate::base::error::Result;
use crate::base::tuning::MOST_CUBES;
use crate::model::guarded::{Condition, Goal, Variable};
use crate::model::{Action, Guarded, State};
use crate::sets::arena::{Arena, Watch};
use crate::sets::diagram::Direction::Backward;
use crate::sets::diagram::Set;
use crate::sets::former::Owner;

/// `None` if a guard would be too long.
pub fn coordinator(arena: &mut Arena, strategy: &Strategy) -> Result<Option<Guarded>> {
    let survey = arena.product.survey(strategy.region)?;
    let trackers = trackers(arena, strategy.region)?;
    let (separator, latest) = (separator(arena, &trackers), BTreeMap::new());
    let mut writer = Writer { separator, arena, region: strategy.region, trackers, latest };
    // For each action, the turns in which each cube allows it. The last turn is nobody's.
    let mut offers: BTreeMap<Action, IndexMap<Cube, Vec<usize>>> = BTreeMap::new();
    let (mut goals, mut unclaimed) = (Vec::new(), strategy.region);
    for ((goal, layers), pending) in strategy.goals.iter().zip(writer.claims(strategy)?) {
        let watch = writer.arena.goals[*goal].watch.clone();
        if pending.is_empty() {
            continue;
        }
        unclaimed = writer.arena.product.sets.difference(unclaimed, pending)?;
        let rest = writer.arena.product.sets.difference(strategy.region, pending)?;
        let (Some(cubes), Some(met_by), true) = (
            writer.separate(pending, rest)?,
            writer.met_by(&watch)?,
            writer.offers(Some(&watch), layers, pending, goals.len(), &mut offers)?,
        ) else {
            return Ok(None);
        };
        goals.push((writer.arena.name(watch.level), cubes, met_by));
    }
    let stuck = writer.arena.dead_ends(unclaimed)?;
    let eager = writer.arena.product.sets.intersection(unclaimed, strategy.eager)?;
    let idle = Layer::new(unclaimed, writer.arena.product.sets.union(stuck, eager)?, strategy.region);
    if !writer.offers(None, &[idle], unclaimed, goals.len(), &mut offers)? {
        return Ok(None);
    }

    let in_goals = goals.iter().flat_map(|goal| goal.1.iter().chain(goal.2.iter().flat_map(|met| &met.1)));
    let (variables, tests) = writer.variables(offers.values().flat_map(IndexMap::keys).chain(in_goals));
    let all = |cube: &Cube| Vec::from_iter(cube.iter().map(|literal| tests[literal].clone()));
    let any = |cubes: &[Cube]| join(cubes.iter().map(|cube| join(all(cube), true)).collect(), false);
    let turns = goals.len() + usize::from(!unclaimed.is_empty());
    let guard = |(cube, own): (&Cube, &Vec<usize>)| {
        let holder = Condition::Turn(own.iter().copied().filter(|&turn| turn < goals.len()).collect());
        // Nobody has the turn exactly if no goal is pending.
        let nobody = || Condition::All(goals.iter().map(|goal| negation(any(&goal.1), &variables)).collect());
        let turn = match own.last() {
            _ if own.len() == turns => None,
            Some(&last) if last == goals.len() => {
                Some(if own.len() == 1 { nobody() } else { Condition::Any(vec![holder, nobody()]) })
            }
            _ => Some(holder),
        };
        join(turn.into_iter().chain(all(cube)).collect(), true)
    };
    let mut guards =
        Vec::from_iter(offers.iter().map(|(&action, cubes)| (action, join(cubes.iter().map(guard).collect(), false))));
    let observed = survey.enabled.ones().filter_map(|rule| writer.arena.product.action(rule));
    let alphabet = writer.arena.alphabet();
    guards.extend(
        alphabet.set(observed.filter(|&a| alphabet.is_observed(a))).iter().map(|action| (action, Condition::TRUE)),
    );
    guards.sort_by_key(|guard| guard.0);
    let goal = |(name, pending, met_by): &(String, Vec<Cube>, MetBy)| Goal {
        name: name.clone(),
        pending: any(pending),
        met_by: met_by.iter().map(|(action, cubes)| (*action, any(cubes))).collect(),
    };
    let mut goals = Vec::from_iter(goals.iter().map(goal));
    // A single goal that is always pending always has the turn.
    if turns == 1 {
        goals.clear();
    }
    Ok(Some(Guarded { variables, goals, guards, ..Guarded::default() }))
}

type MetBy = Vec<(Action, Vec<Cube>)>;

struct Writer<'a, 'p> {
    arena: &'a mut Arena<'p>,
    region: Set,
    trackers: Vec<Option<Tracker>>,
    separator: Separator,
    /// The latest guard of each action, and its states.
    latest: BTreeMap<Action, (Vec<Cube>, Set)>,
}

/// Levels that are not known exactly are dropped first. Devices are kept rather than automata, unless those give a shorter cube.
fn separator(arena: &Arena, trackers: &[Option<Tracker>]) -> Separator {
    let generous = Vec::from_iter(trackers.iter().map(|tracker| !tracker.as_ref().is_some_and(Tracker::is_exact)));
    let ranks = |keep_devices: bool| {
        let rank = |level: usize| {
            let is_device = matches!(arena.product.owners[level], Owner::Component(_));
            let virtues = [trackers[level].is_some(), !generous[level], is_device == keep_devices];
            virtues.into_iter().fold(0, |rank, virtue| 2 * rank + u8::from(virtue))
        };
        (0..trackers.len()).map(rank).collect()
    };
    Separator { rankings: vec![ranks(true), ranks(false)], generous, most_cubes: MOST_CUBES * trackers.len() }
}

impl Writer<'_, '_> {
    fn separate(&mut self, on: Set, off: Set) -> Result<Option<Vec<Cube>>> {
        let cubes = self.separator.separate(&mut self.arena.product, on, off)?;
        Ok(cubes.filter(|cubes| cubes.iter().flatten().all(|literal| self.trackers[literal.0].is_some())))
    }

    /// Like [`Writer::separate`]. What did for the action in the turn before will often do again.
    fn guard(&mut self, action: Action, on: Set, off: Set) -> Result<Option<Vec<Cube>>> {
        let sets = &mut self.arena.product.sets;
        if let Some((cubes, states)) = self.latest.get(&action)
            && sets.covers(*states, on)?
            && sets.intersection(*states, off)?.is_empty()
        {
            return Ok(Some(cubes.clone()));
        }
        let Some(cubes) = self.separate(on, off)? else { return Ok(None) };
        let product = &mut self.arena.product;
        let states = cubes.iter().try_fold(Set::EMPTY, |all, cube| {
            let own = product.cube(cube.clone())?;
            product.sets.union(all, own)
        })?;
        self.latest.insert(action, (cubes.clone(), states));
        Ok(Some(cubes))
    }

    /// For each goal, the states in which it claims the turn. As a rule, those are the ones in which it is pending.
    ///
    /// But a goal that waits for a premise may wait for ever. If that would starve a goal without this
    /// premise, it claims the turn only while it has something to offer.
    fn claims(&mut self, strategy: &Strategy) -> Result<Vec<Set>> {
        let arena = &mut *self.arena;
        let first = strategy.goals.first().map(|goal| arena.goals[goal.0].contract);
        let mixed = strategy.goals.iter().any(|goal| Some(arena.goals[goal.0].contract) != first);
        // The states in which each goal is pending and needy, and those in which some goal of each contract is needy.
        let (mut sets, mut needy_under) = (Vec::new(), vec![Set::EMPTY; arena.contracts.len()]);
        for (goal, layers) in &strategy.goals {
            let crate::sets::arena::Goal { watch, contract, .. } = arena.goals[*goal].clone();
            let (pending, mut needy) =
                (arena.product.sets.select(self.region, watch.level, &watch.pending)?, Set::EMPTY);
            for layer in layers.iter().filter(|_| mixed) {
                let own = layer.unmarked(arena, Some(&watch), layer.needy, pending)?;
                needy = arena.product.sets.union(needy, own)?;
            }
            needy_under[contract] = arena.product.sets.union(needy_under[contract], needy)?;
            sets.push((contract, pending, needy));
        }
        let Arena { product, contracts, .. } = arena;
        let claim = |(contract, pending, needy): (usize, Set, Set)| {
            let waiting = product.sets.difference(pending, needy)?;
            for (other, &theirs) in contracts.iter().zip(&needy_under).filter(|entry| !entry.1.is_empty()) {
                if contracts[contract].premises.iter().any(|premise| !other.premises.contains(premise))
                    && !product.sets.intersection(waiting, theirs)?.is_empty()
                {
                    return Ok(needy);
                }
            }
            Ok(pending)
        };
        sets.into_iter().map(claim).collect()
    }

    /// The seen actions that meet a goal and may leave it pending.
    fn met_by(&mut self, watch: &Watch) -> Result<Option<MetBy>> {
        let mut sources: BTreeMap<Action, Vec<State>> = BTreeMap::new();
        for &from in &watch.pending {
            let edges = watch.automaton.edges[from as usize].iter();
            for edge in edges.filter(|edge| edge.green && watch.pending.contains(&edge.to)) {
                edge.on
                    .iter()
                    .filter(|&a| self.arena.alphabet().is_seen(a))
                    .for_each(|a| sources.entry(a).or_default().push(from));
            }
        }
        let mut met_by = Vec::new();
        for (action, values) in sources {
            let sets = &mut self.arena.product.sets;
            let (on, pending) = (
                sets.select(self.region, watch.level, &values)?,
                sets.select(self.region, watch.level, &watch.pending)?,
            );
            let off = sets.difference(pending, on)?;
            let Some(cubes) = self.separate(on, off)? else { return Ok(None) };
            met_by.push((action, cubes));
        }
        Ok(Some(met_by))
    }

    /// Adds what is offered in one turn, which can be had in the states of `scope`. `false` if a guard is too long.
    fn offers(
        &mut self,
        goal: Option<&Watch>,
        layers: &[Layer],
        scope: Set,
        turn: usize,
        offers: &mut BTreeMap<Action, IndexMap<Cube, Vec<usize>>>,
    ) -> Result<bool> {
        let arena = &mut *self.arena;
        // Each needy state gets one action, and one that is offered already if possible.
        let mut needed: IndexMap<Action, Set> = IndexMap::new();
        for layer in layers {
            for (action, served) in layer.serving(arena, |action| needed.contains_key(&action))? {
                let served = layer.unmarked(arena, goal, served, scope)?;
                if !served.is_empty() {
                    let all = needed.entry(action).or_insert(Set::EMPTY);
                    *all = arena.product.sets.union(*all, served)?;
                }
            }
        }
        for (action, on) in needed {
            let arena = &mut *self.arena;
            let enabled = arena.product.image_on(Backward, arena.product.sets.full(), action)?;
            let mut off = arena.product.sets.intersection(scope, enabled)?;
            for layer in layers.iter().filter(|layer| layer.allows(action)) {
                // While the coordinator waits, it offers no more than it must.
                let sources = if layer.premise.is_some() { layer.needy } else { layer.states };
                if sources.is_empty() {
                    continue;
                }
                let good = arena.surely_into(layer.into, action)?;
                let good = arena.product.sets.intersection(sources, good)?;
                let good = layer.unmarked(arena, goal, good, scope)?;
                off = arena.product.sets.difference(off, good)?;
            }
            let Some(cubes) = self.guard(action, on, off)? else { return Ok(false) };
            cubes.into_iter().for_each(|cube| offers.entry(action).or_default().entry(cube).or_default().push(turn));
        }
        Ok(true)
    }

    /// A variable for each level in the cubes, and the condition for each of their literals.
    fn variables<'c>(
        &self,
        cubes: impl Iterator<Item = &'c Cube>,
    ) -> (Vec<Variable>, BTreeMap<&'c Literal, Condition>) {
        let mut literals = Vec::from_iter(cubes.flatten());
        // Devices come in the user's order, and automata after them.
        let rank = |level: usize| match self.arena.product.owners[level] {
            Owner::Component(component) => (0, component),
            _ => (1, level),
        };
        literals.sort_unstable_by_key(|literal| (rank(literal.0), *literal));
        literals.dedup();
        let (mut variables, mut conditions) = (Vec::new(), BTreeMap::new());
        for literals in literals.chunk_by(|a, b| a.0 == b.0) {
            let level = literals[0].0;
            let Some(tracker) = &self.trackers[level] else { continue };
            let tests = Vec::from_iter(literals.iter().map(|literal| tracker.surely(&literal.1)));
            let (classes, machine) = tracker.merged(&tests);
            for (literal, test) in literals.iter().zip(tests) {
                let values =
                    machine.states().filter(|class| test.iter().any(|&state| classes[state as usize] == *class));
                conditions.insert(*literal, Condition::Is(variables.len(), values.collect()));
            }
            let name = self.arena.name(level);
            let words = |class: State| match self.arena.product.owners[level] {
                Owner::Component(component) => {
                    let subsets = tracker.subsets.iter().zip(&classes).filter(|entry| *entry.1 == class);
                    let values = std::collections::BTreeSet::from_iter(subsets.flat_map(|entry| entry.0));
                    let component = &self.arena.product.network.components[component];
                    Vec::from_iter(values.into_iter().map(|&value| component.state_name(value))).join(" or ")
                }
                _ => {
                    let entering = machine.transitions().filter(|t| t.2 == class && t.0 < class);
                    let names = Vec::from_iter(entering.map(|t| self.arena.alphabet().name(t.1)));
                    match &names[..] {
                        [] => name.clone(),
                        [only] => format!("{name} after {only}"),
                        [first, ..] => format!("{name} after {}", first.split('.').next().unwrap_or(first)),
                    }
                }
            };
            variables.push(Variable { values: machine.states().map(words).collect(), name, machine });
        }
        (variables, conditions)
    }
}

/// The conjunction or the disjunction, without a wrapper around a single part.
fn join(mut parts: Vec<Condition>, all: bool) -> Condition {
    match parts.len() {
        1 => parts.remove(0),
        _ if all => Condition::All(parts),
        _ => Condition::Any(parts),
    }
}

/// `condition` must not mention the turn.
fn negation(condition: Condition, variables: &[Variable]) -> Condition {
    let negated = |parts: Vec<Condition>| parts.into_iter().map(|part| negation(part, variables)).collect();
    match condition {
        Condition::Is(variable, values) => Condition::Is(
            variable,
            variables[variable].machine.states().filter(|value| !values.contains(value)).collect(),
        ),
        Condition::Defined(_) => unreachable!("this engine shares no conditions"),
        Condition::All(parts) => Condition::Any(negated(parts)),
        Condition::Any(parts) => Condition::All(negated(parts)),
        turn @ Condition::Turn(_) => turn,
    }
}
