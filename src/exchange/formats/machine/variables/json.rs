//! A coordinator with variables as JSON. Variables, values, goals and definitions go by their positions.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::model::guarded::{Condition, Definition, Goal, Guarded, Update, Variable};
use crate::model::{Action, Alphabet};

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
    let mut object = json!({"variables": Vec::from_iter(variables), "goals": Vec::from_iter(goals)});
    if !guarded.definitions.is_empty() {
        let definition = |own: &Arc<Definition>| json!([own.name, condition_json(&own.condition)]);
        object["definitions"] = guarded.definitions.iter().map(definition).collect();
    }
    object["guards"] = by_action(&guarded.guards).into();
    if !guarded.updates.is_empty() {
        let update = |Update { action, variable, cases }: &Update| {
            let cases = Vec::from_iter(cases.iter().map(|(when, value)| json!([condition_json(when), value])));
            json!({"action": alphabet.name(*action), "variable": variable, "cases": cases})
        };
        object["updates"] = guarded.updates.iter().map(update).collect();
    }
    object
}

fn condition_json(condition: &Condition) -> Value {
    match condition {
        Condition::Is(variable, values) => json!({"variable": variable, "is": values}),
        Condition::Turn(goals) => json!({"turn": goals}),
        Condition::Defined(definition) => json!({"defined": definition.number}),
        Condition::All(parts) if parts.is_empty() => json!(true),
        Condition::Any(parts) if parts.is_empty() => json!(false),
        Condition::All(parts) => json!({"all": Vec::from_iter(parts.iter().map(condition_json))}),
        Condition::Any(parts) => json!({"any": Vec::from_iter(parts.iter().map(condition_json))}),
    }
}

/// The object, with a line for each variable, goal and guard.
pub fn file(guarded: &Guarded, alphabet: &Alphabet) -> String {
    let object = guarded_json(guarded, alphabet);
    let list = |(key, items): (&String, &Value)| {
        let items = items.as_array().into_iter().flatten().map(|item| format!("\n  {item}"));
        format!("\"{key}\": [{}\n ]", items.collect::<Vec<_>>().join(","))
    };
    format!("{{{}}}\n", Vec::from_iter(object.as_object().into_iter().flatten().map(list)).join(",\n "))
}
