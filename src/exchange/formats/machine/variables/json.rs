//! A coordinator with variables as JSON, written and read. Variables, values and goals go by their positions.

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

use crate::base::error::{Error, Result};
use crate::model::guarded::{Condition, Goal, Guarded, Variable};
use crate::model::{Action, Alphabet, Machine, State};

/// The `coordinator_with_variables` object of a result.
pub fn guarded_json(guarded: &Guarded, alphabet: &Alphabet) -> Value {
    let by_action = |conditions: &[(Action, Condition)]| -> Vec<Value> {
        conditions.iter().map(|(action, when)| json!([alphabet.name(*action), condition_json(when)])).collect()
    };
    let variables = guarded.variables.iter().map(|Variable { name, values, machine }| {
        let transitions: Vec<_> = machine.transitions().map(|(from, a, to)| (from, alphabet.name(a), to)).collect();
        json!({"name": name, "values": values, "transitions": transitions})
    });
    let goals = guarded.goals.iter().map(|Goal { name, pending, met_by }| {
        json!({"name": name, "pending": condition_json(pending), "met_by": by_action(met_by)})
    });
    json!({"variables": Vec::from_iter(variables), "goals": Vec::from_iter(goals), "guards": by_action(&guarded.guards)})
}

fn condition_json(condition: &Condition) -> Value {
    match condition {
        Condition::Is(variable, values) => json!({"variable": variable, "is": values}),
        Condition::Turn(goals) => json!({"turn": goals}),
        Condition::All(parts) if parts.is_empty() => json!(true),
        Condition::Any(parts) if parts.is_empty() => json!(false),
        Condition::All(parts) => json!({"all": Vec::from_iter(parts.iter().map(condition_json))}),
        Condition::Any(parts) => json!({"any": Vec::from_iter(parts.iter().map(condition_json))}),
    }
}

/// The object, with a line for each variable, goal and guard.
pub fn file(guarded: &Guarded, alphabet: &Alphabet) -> String {
    let object = guarded_json(guarded, alphabet);
    let list = |key: &str| {
        let items = object[key].as_array().into_iter().flatten().map(|item| format!("\n  {item}"));
        format!("\"{key}\": [{}\n ]", items.collect::<Vec<_>>().join(","))
    };
    format!("{{{}}}\n", ["variables", "goals", "guards"].map(list).join(",\n "))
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
pub struct ConditionJson(Condition);

const CONDITIONS: &str = "true, false, or an object with `all`, `any`, `turn`, or `variable` and `is`";

impl<'de> Deserialize<'de> for ConditionJson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(ConditionVisitor).map(ConditionJson)
    }
}

struct ConditionVisitor;

impl<'de> de::Visitor<'de> for ConditionVisitor {
    type Value = Condition;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(CONDITIONS)
    }

    fn visit_bool<E>(self, truth: bool) -> std::result::Result<Condition, E> {
        Ok(if truth { Condition::TRUE } else { Condition::Any(Vec::new()) })
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> std::result::Result<Condition, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            variable: Option<usize>,
            is: Option<Vec<State>>,
            turn: Option<Vec<usize>>,
            all: Option<Vec<ConditionJson>>,
            any: Option<Vec<ConditionJson>>,
        }
        let Keys { variable, is, turn, all, any } = Keys::deserialize(MapAccessDeserializer::new(map))?;
        let inner = |parts: Vec<ConditionJson>| parts.into_iter().map(|part| part.0).collect();
        Ok(match (variable, is, turn, all, any) {
            (Some(variable), Some(values), None, None, None) => Condition::Is(variable, sorted(values)),
            (None, None, Some(goals), None, None) => Condition::Turn(sorted(goals)),
            (None, None, None, Some(parts), None) => Condition::All(inner(parts)),
            (None, None, None, None, Some(parts)) => Condition::Any(inner(parts)),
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

/// Checks every position, and looks up the actions.
pub fn resolve(
    variables: Vec<VariableJson>,
    goals: Vec<GoalJson>,
    guards: Vec<(String, ConditionJson)>,
    find: &mut Lookup,
) -> Result<Guarded> {
    let mut guarded = Guarded::default();
    for (position, json) in variables.into_iter().enumerate() {
        let place = format!("in variable {position} (`{}`)", json.name);
        guarded.variables.push(variable(json, find).map_err(|error| error.context(place))?);
    }
    let scope = Scope { variables: &guarded.variables, goals: Some(goals.len()) };
    for (position, GoalJson { name, pending, met_by }) in goals.into_iter().enumerate() {
        let met_by = Scope { goals: None, ..scope }.check(&pending.0).and_then(|()| scope.by_action(met_by, find));
        let met_by = met_by.map_err(|error| error.context(format!("in goal {position} (`{name}`)")))?;
        guarded.goals.push(Goal { name, pending: pending.0, met_by });
    }
    guarded.guards = scope.by_action(guards, find).map_err(|error| error.context("in `guards`"))?;
    Ok(guarded)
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

/// What a condition may speak of.
#[derive(Clone, Copy)]
struct Scope<'a> {
    variables: &'a [Variable],
    /// How many there are, where the turn may be mentioned.
    goals: Option<usize>,
}

impl Scope<'_> {
    fn check(self, condition: &Condition) -> Result<()> {
        match condition {
            Condition::Is(position, values) => {
                in_range("variable", *position, self.variables.len())?;
                let Variable { name, values: all, .. } = &self.variables[*position];
                let checked = values.iter().try_for_each(|&value| in_range("value", value as usize, all.len()));
                checked.map_err(|error| error.context(format!("variable {position} (`{name}`)")))
            }
            Condition::Turn(goals) => match self.goals {
                Some(count) => goals.iter().try_for_each(|&goal| in_range("goal", goal, count)),
                None => Err(Error::input("`pending` cannot depend on the turn, since the turn depends on it")),
            },
            Condition::All(parts) | Condition::Any(parts) => parts.iter().try_for_each(|part| self.check(part)),
        }
    }

    fn by_action(self, entries: Vec<(String, ConditionJson)>, find: &mut Lookup) -> Result<Vec<(Action, Condition)>> {
        let mut conditions = std::collections::BTreeMap::new();
        for (label, ConditionJson(condition)) in entries {
            self.check(&condition).map_err(|error| error.context(format!("for `{label}`")))?;
            if find(&label)?.is_some_and(|action| conditions.insert(action, condition).is_some()) {
                return Err(Error::input(format!("`{label}` is listed twice")).hint("join its conditions with `any`"));
            }
        }
        Ok(conditions.into_iter().collect())
    }
}
