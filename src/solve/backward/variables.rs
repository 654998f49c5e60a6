//! From guards on levels to a coordinator with variables.
//!
//! Each level that a guard reads becomes a variable, and so does each that such a variable's updates read. Values that
//! no condition tells apart are merged, where the moves allow it. A part that conditions share is defined once.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::game::Game;
use super::guards::Separator;
use super::observer::{Effect, Observer};
use crate::base::error::Result;
use crate::logic::deeper;
use crate::model::guarded::{Condition, Goal, Update, Variable};
use crate::model::{Action, Budget, Guarded, Predicate, State, Test};

/// A goal that takes turns.
pub struct Turn {
    pub name: String,
    pub pending: Predicate,
    pub met_by: Vec<(Action, Predicate)>,
}

#[derive(Default)]
pub struct Draft {
    pub turns: Vec<Turn>,
    /// How many can hold the turn. If there are more than goals, the last is nobody.
    pub holders: usize,
    /// For each public action, some holders and its guard in their turns.
    pub guards: BTreeMap<Action, Vec<(Vec<usize>, Predicate)>>,
}

/// For each value of a level, where the actions lead.
type Rows = Vec<BTreeMap<Action, State>>;

struct Builder<'b> {
    result: Guarded,
    /// For each component, its variable and the value of that in each state that occurs.
    places: FxHashMap<usize, (usize, BTreeMap<State, State>)>,
    uses: FxHashMap<Predicate, usize>,
    defined: FxHashMap<(Predicate, bool), Condition>,
    budget: &'b Budget,
}

impl Draft {
    pub fn finish(self, game: &mut Game, mut observer: Observer, separator: &Separator) -> Result<Guarded> {
        let alphabet = &game.arena.network.alphabet;
        observer.seen.retain(|action, _| alphabet.is_observed(*action) || self.guards.contains_key(action));
        let turns = self.turns.iter().flat_map(|turn| turn.met_by.iter().map(|own| &own.1).chain([&turn.pending]));
        let mut open = Vec::from_iter(self.guards.values().flatten().map(|case| &case.1).chain(turns).cloned());
        let (mut uses, mut followed) = (FxHashMap::<Predicate, usize>::default(), BTreeMap::new());
        while let Some(predicate) = open.pop() {
            let count = uses.entry(predicate.clone()).or_default();
            *count += 1;
            open.extend(predicate.operands().iter().filter(|_| *count == 1).cloned());
            let (Test::In { component, states }, 1) = (predicate.test(), *count) else { continue };
            if !followed.contains_key(component) {
                let effects = observer.effects(game, separator, game.arena.product.space.level(*component))?;
                for (_, effect) in &effects {
                    if let Effect::Cases(cases) = effect {
                        open.extend(cases.iter().map(|case| case.0.clone()));
                    }
                }
                followed.insert(*component, (effects, Vec::new()));
            }
            followed.entry(*component).and_modify(|own| own.1.push(states.clone()));
        }
        let (hull, budget) = (game.arena.hull(observer.states)?, &game.sets().budget.clone());
        let (places, defined) = Default::default();
        let mut builder = Builder { result: Guarded::default(), places, uses, defined, budget };
        for (&component, (effects, tests)) in &followed {
            let (level, facts) = (game.arena.product.space.level(component), &game.arena.effects);
            let values = Vec::from_iter(facts.facts_of(level).filter(|&own| hull.has(own)).map(|own| facts.value(own)));
            builder.add_variable(game, component, &values, effects, tests)?;
        }
        for (variable, (component, (effects, _))) in followed.iter().enumerate() {
            for (action, effect) in effects {
                let Effect::Cases(cases) = effect else { continue };
                let case = |own: &(Predicate, State)| {
                    Ok((builder.condition(&own.0, true)?, builder.places[component].1[&own.1]))
                };
                let cases = cases.iter().map(case).collect::<Result<_>>()?;
                builder.result.updates.push(Update { action: *action, variable, cases });
            }
        }
        builder.result.updates.sort_by_key(|update| (update.action, update.variable));
        builder.add_guards(&self, &observer)?;
        Ok(builder.result)
    }
}

impl Builder<'_> {
    fn add_guards(&mut self, draft: &Draft, observer: &Observer) -> Result<()> {
        let goals = draft.turns.len();
        // Nobody has the turn exactly if no goal claims it.
        let nobody = Predicate::all(draft.turns.iter().map(|turn| turn.pending.negated()));
        let mut idle = None;
        for &action in observer.seen.keys() {
            let mut cases = Vec::from_iter((!draft.guards.contains_key(&action)).then_some(Condition::TRUE));
            for (holders, guard) in draft.guards.get(&action).into_iter().flatten() {
                let mut turns = Vec::new();
                if holders.len() < draft.holders {
                    let own = Vec::from_iter(holders.iter().copied().filter(|&turn| turn < goals));
                    turns.extend((!own.is_empty()).then_some(Condition::Turn(own)));
                    if holders.contains(&goals) && idle.is_none() {
                        let condition = self.condition(&nobody, true)?;
                        idle = Some(self.result.define("Idle".to_owned(), condition));
                    }
                    turns.extend(idle.clone().filter(|_| holders.contains(&goals)));
                }
                let turn = (!turns.is_empty()).then(|| joined(turns, false));
                cases.push(joined(turn.into_iter().chain([self.condition(guard, true)?]).collect(), true));
            }
            self.result.guards.push((action, joined(cases, false)));
        }
        // A goal's conditions are spelt out.
        self.uses.clear();
        self.defined.clear();
        for Turn { name, pending, met_by } in &draft.turns {
            let met_by = met_by.iter().filter(|own| observer.seen.contains_key(&own.0));
            let met_by = met_by.map(|own| Ok((own.0, self.condition(&own.1, true)?))).collect::<Result<_>>()?;
            let pending = self.condition(pending, true)?;
            self.result.goals.push(Goal { name: name.clone(), pending, met_by });
        }
        Ok(())
    }

    /// The condition that `predicate` has the truth value `holds`.
    fn condition(&mut self, predicate: &Predicate, holds: bool) -> Result<Condition> {
        self.budget.spend(4)?;
        if let Some(known) = self.defined.get(&(predicate.clone(), holds)) {
            return Ok(known.clone());
        }
        let is_all = match predicate.test() {
            Test::In { component, states } => {
                let (variable, places) = &self.places[component];
                let chosen = places.iter().filter(|own| states.binary_search(own.0).is_ok() == holds);
                return Ok(Condition::Is(*variable, Vec::from_iter(BTreeSet::from_iter(chosen.map(|own| *own.1)))));
            }
            Test::Not(inner) => return self.condition(inner, !holds),
            Test::All(_) => holds,
            Test::Any(_) => !holds,
        };
        let parts = predicate.operands().iter().map(|part| deeper(|| self.condition(part, holds)));
        let mut condition = joined(parts.collect::<Result<_>>()?, is_all);
        let uses = self.uses.get(predicate).copied().unwrap_or(0);
        let is_long = predicate.operands().len() > 3 && predicate.operands().len() * uses > 16
            || predicate.operands().iter().any(|own| !own.operands().is_empty());
        if is_long && uses > 1 {
            condition = self.result.define(String::new(), condition);
            self.defined.insert((predicate.clone(), holds), condition.clone());
        }
        Ok(condition)
    }

    /// `values` are the states of the component that occur, and `tests` the sets of them that conditions ask for.
    fn add_variable(
        &mut self,
        game: &Game,
        component: usize,
        values: &[State],
        effects: &[(Action, Effect)],
        tests: &[Vec<State>],
    ) -> Result<()> {
        assert_eq!(values.first(), Some(&0), "the first estimate is the initial state");
        let (place, mut rows) =
            (|value| values.partition_point(|&own| own < value), vec![BTreeMap::new(); values.len()]);
        for (action, effect) in effects {
            for &(from, to) in if let Effect::Local(moves) = effect { &moves[..] } else { &[] } {
                rows[place(from)].insert(*action, place(to) as State);
            }
        }
        let signs = values.iter().map(|value| Vec::from_iter(tests.iter().map(|own| own.binary_search(value).is_ok())));
        let classes = self.merge(&mut rows, &Vec::from_iter(signs))?;
        // A move that cannot occur is made like the others of its action, so that the variable refuses nothing.
        let mut targets = BTreeMap::<Action, BTreeSet<State>>::new();
        rows.iter().flatten().for_each(|(&action, &to)| _ = targets.entry(action).or_default().insert(to));
        targets.retain(|action, _| (0..).zip(&rows).any(|(from, row)| row.get(action).is_some_and(|&to| to != from)));
        let machine = (0..).zip(&rows).map(|(from, row)| {
            let usual = move |all: &BTreeSet<State>| all.first().copied().filter(|_| all.len() == 1).unwrap_or(from);
            targets.iter().map(move |(action, all)| (*action, row.get(action).copied().unwrap_or(usual(all))))
        });
        let (network, monitors) = (game.arena.network, game.arena.monitors);
        let device = network.components.get(component);
        let words = |class: State| match device {
            Some(device) => {
                let members = values.iter().zip(&classes).filter(|own| *own.1 == class);
                Vec::from_iter(members.map(|own| device.state_name(*own.0))).join(" or ")
            }
            None if rows.len() == 2 => (class == 1).to_string(),
            None => class.to_string(),
        };
        let name = device.map_or_else(|| &monitors.all[component - network.components.len()].name, |own| &own.name);
        let variable = Variable {
            name: name.clone(),
            values: (0..rows.len() as State).map(words).collect(),
            machine: machine.collect(),
        };
        self.places.insert(component, (self.result.variables.len(), values.iter().copied().zip(classes).collect()));
        self.result.variables.push(variable);
        Ok(())
    }

    /// Merges each value into the first that it can, and gives the new value of each. Signs that differ stay apart.
    fn merge(&self, rows: &mut Rows, signs: &[Vec<bool>]) -> Result<Vec<State>> {
        let (mut leaders, size) = (Vec::from_iter(0..rows.len()), rows.iter().map(|row| 1 + row.len()).sum::<usize>());
        for value in 1..rows.len() {
            let alike = (0..value).filter(|&other| leaders[other] == other && signs[other] == signs[value]);
            for other in
                Vec::from_iter(alike.take(if leaders[value] == value { signs.len().ilog2() as usize + 2 } else { 0 }))
            {
                self.budget.spend(size / 2)?;
                if let Some(merged) = merged(rows.clone(), leaders.clone(), signs, (other, value)) {
                    (*rows, leaders) = merged;
                    break;
                }
            }
        }
        let firsts = Vec::from_iter((0..rows.len()).filter(|&value| leaders[value] == value));
        let classes = Vec::from_iter(leaders.iter().map(|own| firsts.partition_point(|first| first < own) as State));
        let row = |&first: &usize| rows[first].iter().map(|(&action, &to)| (action, classes[to as usize])).collect();
        *rows = firsts.iter().map(row).collect();
        Ok(classes)
    }
}

/// Merges two values and all that this implies, unless that merges different signs.
fn merged(
    mut rows: Rows,
    mut leaders: Vec<usize>,
    signs: &[Vec<bool>],
    pair: (usize, usize),
) -> Option<(Rows, Vec<usize>)> {
    let mut implied = vec![pair];
    while let Some((a, b)) = implied.pop() {
        let (a, b) = (leaders[a].min(leaders[b]), leaders[a].max(leaders[b]));
        if signs[a] != signs[b] {
            return None;
        } else if a != b {
            leaders.iter_mut().filter(|leader| **leader == b).for_each(|leader| *leader = a);
            for (action, to) in std::mem::take(&mut rows[b]) {
                implied.push((*rows[a].entry(action).or_insert(to) as usize, to as usize));
            }
        }
    }
    Some((rows, leaders))
}

fn joined(parts: Vec<Condition>, is_all: bool) -> Condition {
    let mut kept = Vec::new();
    for part in parts {
        match (part, is_all) {
            (Condition::All(inner), true) | (Condition::Any(inner), false) => kept.extend(inner),
            (part, _) => kept.push(part),
        }
    }
    match kept.len() {
        1 => kept.swap_remove(0),
        _ if is_all => Condition::All(kept),
        _ => Condition::Any(kept),
    }
}
