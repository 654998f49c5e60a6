//! The JSON of a coordinator with variables, with every position in it checked.

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess};
use serde::{Deserialize, Deserializer};

use crate::base::error::{Error, Result};
use crate::model::guarded::{Condition, Goal, Guarded, Update, Variable};
use crate::model::{Action, Machine, State};

/// Conditions are evaluated by recursion, through the definitions too.
const MOST_DEPTH: usize = 10_000;

pub struct GuardedJson {
    pub variables: Vec<VariableJson>,
    pub goals: Vec<GoalJson>,
    pub definitions: Vec<(String, ConditionJson)>,
    pub guards: Vec<(String, ConditionJson)>,
    pub updates: Vec<UpdateJson>,
}

#[derive(Deserialize)]
#[serde(expecting = "an update, with `action`, `variable` and `cases`")]
pub struct UpdateJson {
    action: String,
    variable: usize,
    cases: Vec<(ConditionJson, State)>,
}

#[derive(Deserialize)]
#[serde(expecting = "a variable, with `name`, `values` and `transitions`")]
pub struct VariableJson {
    name: String,
    values: Vec<String>,
    transitions: Vec<(State, String, State)>,
}

#[derive(Deserialize)]
#[serde(expecting = "a goal, with `name`, `pending` and `met_by`")]
pub struct GoalJson {
    name: String,
    pending: ConditionJson,
    met_by: Vec<(String, ConditionJson)>,
}

/// Its positions are not yet checked.
pub enum ConditionJson {
    Is(usize, Vec<State>),
    Turn(Vec<usize>),
    All(Vec<ConditionJson>),
    Any(Vec<ConditionJson>),
    Defined(usize),
}

const CONDITIONS: &str = "true, false, or an object with `all`, `any`, `turn`, `defined`, or `variable` and `is`";

impl<'de> Deserialize<'de> for ConditionJson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(ConditionVisitor)
    }
}

struct ConditionVisitor;

impl<'de> de::Visitor<'de> for ConditionVisitor {
    type Value = ConditionJson;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(CONDITIONS)
    }

    fn visit_bool<E>(self, truth: bool) -> std::result::Result<ConditionJson, E> {
        Ok(if truth { ConditionJson::All(Vec::new()) } else { ConditionJson::Any(Vec::new()) })
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> std::result::Result<ConditionJson, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            variable: Option<usize>,
            is: Option<Vec<State>>,
            turn: Option<Vec<usize>>,
            all: Option<Vec<ConditionJson>>,
            any: Option<Vec<ConditionJson>>,
            defined: Option<usize>,
        }
        let Keys { variable, is, turn, all, any, defined } = Keys::deserialize(MapAccessDeserializer::new(map))?;
        Ok(match (variable, is, turn, all, any, defined) {
            (Some(variable), Some(values), None, None, None, None) => ConditionJson::Is(variable, sorted(values)),
            (None, None, Some(goals), None, None, None) => ConditionJson::Turn(sorted(goals)),
            (None, None, None, Some(parts), None, None) => ConditionJson::All(parts),
            (None, None, None, None, Some(parts), None) => ConditionJson::Any(parts),
            (None, None, None, None, None, Some(number)) => ConditionJson::Defined(number),
            _ => return Err(de::Error::custom(format!("a condition is {CONDITIONS}"))),
        })
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

/// Gives the action of a name, or `None` for one that never happens.
pub type Lookup<'a> = dyn FnMut(&str) -> Result<Option<Action>> + 'a;

impl GuardedJson {
    /// Checks every position, and looks up the actions.
    pub fn resolve(self, find: &mut Lookup) -> Result<Guarded> {
        let mut scope = Scope { guarded: Guarded::default(), goals: self.goals.len(), depths: Vec::new() };
        for (position, json) in self.variables.into_iter().enumerate() {
            let place = format!("in variable {position} (`{}`)", json.name);
            scope.guarded.variables.push(variable(json, find).map_err(|error| error.context(place))?);
        }
        for (position, (name, json)) in self.definitions.into_iter().enumerate() {
            scope.define(name, json).map_err(|error| error.context(format!("in definition {position}")))?;
        }
        for (position, GoalJson { name, pending, met_by }) in self.goals.into_iter().enumerate() {
            let parts = scope.condition(pending, Place::Pending).and_then(|p| Ok((p, scope.by_action(met_by, find)?)));
            let (pending, met_by) = parts.map_err(|error| error.context(format!("in goal {position} (`{name}`)")))?;
            scope.guarded.goals.push(Goal { name, pending, met_by });
        }
        scope.guarded.guards = scope.by_action(self.guards, find).map_err(|error| error.context("in `guards`"))?;
        for (position, json) in self.updates.into_iter().enumerate() {
            scope.add_update(json, find).map_err(|error| error.context(format!("in update {position}")))?;
        }
        Ok(scope.guarded)
    }
}

fn in_range(what: &str, position: usize, count: usize) -> Result<()> {
    match position < count {
        true => Ok(()),
        false => Err(Error::input(format!("there is no {what} {position}: there are {count}, numbered from 0"))),
    }
}

fn variable(VariableJson { name, values, transitions }: VariableJson, find: &mut Lookup) -> Result<Variable> {
    if values.is_empty() {
        return Err(Error::input("`values` is empty, but its first entry is the initial value"));
    }
    let mut edges = vec![Vec::new(); values.len()];
    for (from, label, to) in transitions {
        in_range("value", from.max(to) as usize, values.len())?;
        edges[from as usize].extend(find(&label)?.map(|action| (action, to, label)));
    }
    for (from, edges) in edges.iter_mut().enumerate() {
        edges.sort_unstable();
        if let Some([one, other]) = edges.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1) {
            let [from, to, also] = [from, one.1 as usize, other.1 as usize].map(|value| &values[value]);
            return Err(Error::input(format!(
                "a coordinator must be deterministic, but `{}` leads from `{from}` both to `{to}` and to `{also}`",
                one.2
            )));
        }
    }
    let machine: Machine = edges.iter().map(|edges| edges.iter().map(|edge| (edge.0, edge.1))).collect();
    Ok(Variable { name, values, machine })
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Pending,
    Definition,
    Elsewhere,
}

/// What a condition may speak of.
struct Scope {
    /// The coordinator so far.
    guarded: Guarded,
    goals: usize,
    /// How deep each definition is nested.
    depths: Vec<usize>,
}

impl Scope {
    fn check_values(&self, variable: usize, values: &[State]) -> Result<()> {
        in_range("variable", variable, self.guarded.variables.len())?;
        let Variable { name, values: all, .. } = &self.guarded.variables[variable];
        let checked = values.iter().try_for_each(|&value| in_range("value", value as usize, all.len()));
        checked.map_err(|error| error.context(format!("variable {variable} (`{name}`)")))
    }

    fn condition(&self, json: ConditionJson, place: Place) -> Result<Condition> {
        let each = |parts: Vec<_>| parts.into_iter().map(|part| self.condition(part, place)).collect::<Result<_>>();
        match (json, place) {
            (ConditionJson::Is(variable, values), _) => {
                self.check_values(variable, &values).map(|()| Condition::Is(variable, values))
            }
            (ConditionJson::Turn(_), Place::Pending) => {
                Err(Error::input("`pending` cannot depend on the turn, since the turn depends on it"))
            }
            (ConditionJson::Turn(_), Place::Definition) => Err(Error::input("a definition cannot depend on the turn")),
            (ConditionJson::Turn(goals), _) => {
                goals.iter().try_for_each(|&goal| in_range("goal", goal, self.goals)).map(|()| Condition::Turn(goals))
            }
            (ConditionJson::Defined(_), Place::Pending) => Err(Error::input("`pending` cannot use a definition")),
            (ConditionJson::Defined(number), _) => in_range("earlier definition", number, self.depths.len())
                .map(|()| Condition::Defined(self.guarded.definitions[number].clone())),
            (ConditionJson::All(parts), _) => each(parts).map(Condition::All),
            (ConditionJson::Any(parts), _) => each(parts).map(Condition::Any),
        }
    }

    fn depth(&self, condition: &Condition) -> usize {
        match condition {
            Condition::Is(..) | Condition::Turn(_) => 0,
            Condition::All(parts) | Condition::Any(parts) => 1 + parts.iter().map(|p| self.depth(p)).max().unwrap_or(0),
            Condition::Defined(definition) => 1 + self.depths[definition.number],
        }
    }

    fn define(&mut self, name: String, json: ConditionJson) -> Result<()> {
        let condition = self.condition(json, Place::Definition)?;
        let depth = self.depth(&condition);
        if depth > MOST_DEPTH {
            return Err(Error::input(format!("its conditions are nested more than {MOST_DEPTH} deep")));
        }
        self.depths.push(depth);
        self.guarded.define(name, condition);
        Ok(())
    }

    fn add_update(
        &mut self,
        UpdateJson { action: label, variable, cases }: UpdateJson,
        find: &mut Lookup,
    ) -> Result<()> {
        self.check_values(variable, &Vec::from_iter(cases.iter().map(|case| case.1)))?;
        let case = |(json, value)| Ok((self.condition(json, Place::Elsewhere)?, value));
        let cases = cases.into_iter().map(case).collect::<Result<_>>()?;
        let Some(action) = find(&label)? else { return Ok(()) };
        let Guarded { variables, updates, .. } = &mut self.guarded;
        match updates.binary_search_by_key(&(action, variable), |update| (update.action, update.variable)) {
            Err(at) if !variables[variable].mentions(action) => {
                updates.insert(at, Update { action, variable, cases });
                Ok(())
            }
            _ => Err(Error::input(format!("variable {variable} already has a transition or an update for `{label}`"))),
        }
    }

    fn by_action(&self, entries: Vec<(String, ConditionJson)>, find: &mut Lookup) -> Result<Vec<(Action, Condition)>> {
        let mut conditions = std::collections::BTreeMap::new();
        for (label, json) in entries {
            let condition = self.condition(json, Place::Elsewhere).map_err(|e| e.context(format!("for `{label}`")))?;
            if find(&label)?.is_some_and(|action| conditions.insert(action, condition).is_some()) {
                return Err(Error::input(format!("`{label}` is listed twice")).hint("join its conditions with `any`"));
            }
        }
        Ok(conditions.into_iter().collect())
    }
}
