//! A coordinator as a CIF supervisor automaton, beside an import of its model. Also the guards of a supervisor in words.
//!
//! The automaton has one location and an edge for each controllable event. Where a variable of the coordinator only
//! mirrors the model, the guards read the model itself. The model's own requirements stay in force and are not repeated.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::input::cif::{Model, SUPERVISOR_HEADER, escaped};
use crate::input::problem::Problem;
use crate::logic::deeper;
use crate::model::guarded::Condition;
use crate::model::{Action, Guarded, State};
use crate::solve::supervisor::Supervisor;

/// The most bytes of guards that a comment repeats.
const LONGEST_COMMENT: usize = 20_000;

/// Each is a conjunction.
type Alternatives = Vec<Vec<String>>;

/// Prints conditions with `and` and `or`.
struct Printer<'a> {
    /// Says that a variable has one of some values.
    test: &'a dyn Fn(usize, &[State]) -> Alternatives,
    /// What the names of definitions begin with.
    prefix: &'a str,
    /// The text of each definition that is used, by its number.
    definitions: BTreeMap<usize, String>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Atom,
}

fn join(parts: Vec<(String, Binding)>, binding: Binding) -> (String, Binding) {
    let (word, unit) = if binding == Binding::And { (" and ", "true") } else { (" or ", "false") };
    let operand = |(text, own): (String, Binding)| {
        if own == binding || own == Binding::Atom { text } else { format!("({text})") }
    };
    match <[_; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) if parts.is_empty() => (unit.to_owned(), Binding::Atom),
        Err(parts) => (Vec::from_iter(parts.into_iter().map(operand)).join(word), binding),
    }
}

impl Printer<'_> {
    fn text(&mut self, condition: &Condition) -> String {
        self.bound(condition).0
    }

    fn bound(&mut self, condition: &Condition) -> (String, Binding) {
        let mut each = |parts: &[Condition]| Vec::from_iter(parts.iter().map(|part| deeper(|| self.bound(part))));
        match condition {
            Condition::All(parts) => {
                join(each(parts).into_iter().filter(|part| part.0 != "true").collect(), Binding::And)
            }
            Condition::Any(parts) => join(each(parts), Binding::Or),
            Condition::Turn(_) => unreachable!("a coordinator with goals is flattened first"),
            Condition::Is(variable, values) => {
                let all = |tests: Vec<String>| {
                    join(tests.into_iter().map(|test| (test, Binding::Atom)).collect(), Binding::And)
                };
                join((self.test)(*variable, values).into_iter().map(all).collect(), Binding::Or)
            }
            Condition::Defined(definition) => {
                if !self.definitions.contains_key(&definition.number) {
                    let text = deeper(|| self.text(&definition.condition));
                    self.definitions.insert(definition.number, text);
                }
                (format!("{}{}", self.prefix, definition.number), Binding::Atom)
            }
        }
    }
}

/// The tests for some values of a variable, or against the others if they are fewer.
fn listed(size: usize, values: &[State], test: impl Fn(State, bool) -> String) -> Vec<Vec<String>> {
    if 2 * values.len() <= size {
        return values.iter().map(|&value| vec![test(value, true)]).collect();
    }
    vec![
        (0..size as State)
            .filter(|value| values.binary_search(value).is_err())
            .map(|value| test(value, false))
            .collect(),
    ]
}

/// What a supervisor adds to the plant and the requirements.
pub struct Additions {
    /// Each command that it restricts, and its guard.
    pub guards: Vec<(String, String)>,
    /// The names and texts of the conditions that those share.
    pub shared: Vec<(String, String)>,
}

impl Additions {
    pub fn of(supervisor: &Supervisor, problem: &Problem) -> Self {
        let test = |variable: usize, values: &[State]| match (&problem.cif, supervisor.mirrors[variable]) {
            (Some(model), Some(component)) => model.spell(component, values),
            _ => {
                let own = &supervisor.coordinator.variables[variable];
                listed(own.values.len(), values, |value, holds| {
                    format!("{}at({})", if holds { "" } else { "not " }, own.values[value as usize])
                })
            }
        };
        let mut printer = Printer { test: &test, prefix: "condition", definitions: BTreeMap::new() };
        let added = supervisor.guards.iter().filter(|guard| guard.added != Condition::TRUE);
        let guards =
            added.map(|guard| (problem.network.alphabet.name(guard.action).to_owned(), printer.text(&guard.added)));
        let guards = guards.collect();
        Additions {
            guards,
            shared: printer.definitions.into_iter().map(|(own, text)| (format!("condition{own}"), text)).collect(),
        }
    }

    /// As a comment in CSPm.
    pub fn comment(&self, states: &str) -> String {
        let what = if self.guards.is_empty() { "nothing." } else { "these guards:" };
        let mut lines = vec![
            format!("The most permissive supervisor. States under it: {states}."),
            format!("To what the plant and the requirements say, it adds {what}"),
        ];
        lines.extend(self.guards.iter().map(|(command, guard)| format!("  {command} needs {guard}")));
        lines.extend(self.shared.iter().map(|(name, text)| format!("  where {name} is {text}")));
        let mut bytes = 0;
        if let Some(last) = lines.iter().position(|line| {
            bytes += line.len();
            bytes > LONGEST_COMMENT
        }) {
            lines.splice(last.max(2).., ["  and more, which --json lists".to_owned()]);
        }
        lines.iter().map(|line| format!("-- {}\n", line.replace(char::is_control, " "))).collect::<String>() + "\n"
    }
}

/// The path by which a file in `folder` finds `model`.
fn import_path(model: &Path, folder: &Path) -> String {
    let whole = |path: &Path| Path::new(".").join(path).canonicalize().unwrap_or_else(|_| path.to_owned());
    let (model, folder) =
        (whole(model.parent().unwrap_or(model)).join(model.file_name().unwrap_or_default()), whole(folder));
    let common = model.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let ups = folder.components().skip(common).map(|_| Component::ParentDir);
    let path = PathBuf::from_iter(ups.chain(model.components().skip(common)));
    path.to_string_lossy().replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\t', "\\t")
}

/// The model of a problem, which a supervisor in CIF needs.
pub fn model_of(problem: &Problem) -> Result<&Model> {
    problem.cif.as_deref().ok_or_else(|| {
        Error::input(format!(
            "a supervisor in CIF needs a model in CIF, which {} is not",
            problem.environment.source.name
        ))
    })
}

/// A supervisor's file, to be saved in `folder`.
pub fn supervisor_cif(supervisor: &Supervisor, problem: &Problem, folder: &Path) -> Result<String> {
    let both = |guard: &crate::solve::supervisor::Guard| Condition::All(vec![guard.owed.clone(), guard.added.clone()]);
    let guards = Vec::from_iter(supervisor.guards.iter().map(|guard| (guard.action, both(guard))));
    Automaton { coordinator: &supervisor.coordinator, mirrors: &supervisor.mirrors, guards: &guards, problem }
        .file(folder)
}

/// The same for any coordinator without goals.
pub fn coordinator_cif(coordinator: &Guarded, problem: &Problem, folder: &Path) -> Result<String> {
    let mirrors = vec![None; coordinator.variables.len()];
    Automaton { coordinator, mirrors: &mirrors, guards: &coordinator.guards, problem }.file(folder)
}

struct Automaton<'a> {
    coordinator: &'a Guarded,
    mirrors: &'a [Option<usize>],
    /// Sorted. A command that has none is never offered.
    guards: &'a [(Action, Condition)],
    problem: &'a Problem,
}

/// For each variable that an action changes, the cases of its next value.
type Assignments = Vec<(usize, Vec<(Condition, State)>)>;

impl Automaton<'_> {
    /// What the variables that mirror nothing demand of an action, and do on it.
    fn effect(&self, action: Action) -> (Condition, Assignments) {
        let guard = self.guards.binary_search_by_key(&action, |guard| guard.0).map(|at| self.guards[at].1.clone());
        let (mut demands, mut assignments) = (vec![guard.unwrap_or(Condition::Any(Vec::new()))], Vec::new());
        for (variable, own) in self.coordinator.variables.iter().enumerate().filter(|own| self.mirrors[own.0].is_none())
        {
            let edges =
                Vec::from_iter(own.machine.states().filter_map(|from| Some((from, own.machine.after(from, action)?))));
            if (1..own.values.len()).contains(&edges.len()) {
                demands.push(Condition::Is(variable, edges.iter().map(|edge| edge.0).collect()));
            }
            let cases = edges
                .iter()
                .filter(|edge| edge.0 != edge.1)
                .map(|&(from, to)| (Condition::Is(variable, vec![from]), to));
            assignments.push((variable, Vec::from_iter(cases)));
        }
        for update in self.coordinator.updates_on(action).iter().filter(|own| self.mirrors[own.variable].is_none()) {
            if update.cases.iter().all(|case| case.0 != Condition::TRUE) {
                demands.push(Condition::Any(update.cases.iter().map(|case| case.0.clone()).collect()));
            }
            assignments.push((update.variable, update.cases.clone()));
        }
        assignments.retain(|assignment| !assignment.1.is_empty());
        (Condition::All(demands), assignments)
    }

    fn unwritable(&self, action: Action) -> Error {
        let name = self.problem.network.alphabet.name(action);
        Error::input(format!(
            "the coordinator has to remember `{name}`, which is no event of the model, so CIF cannot say it"
        ))
        .hint("it can be written to .csp, .json, .c, .py and .rs")
    }

    fn file(&self, folder: &Path) -> Result<String> {
        let (model, alphabet) = (model_of(self.problem)?, &self.problem.network.alphabet);
        let name = (0..)
            .map(|n| format!("sup{}", "_".repeat(n)))
            .find(|name| !model.mentions(name))
            .expect("files are finite");
        let test = |variable: usize, values: &[State]| match self.mirrors[variable] {
            Some(component) => model.spell(component, values),
            None => listed(self.coordinator.variables[variable].values.len(), values, |value, holds| {
                format!("{name}_v{variable} {} {value}", if holds { "=" } else { "!=" })
            }),
        };
        let mut printer = Printer { test: &test, prefix: &format!("{name}_c"), definitions: BTreeMap::new() };
        let (mut initial, mut edges, mut is_written) = (String::new(), String::new(), alphabet.set([]));
        for (component, choices) in model.start.iter().flat_map(|start| &start.steps) {
            for &(state, action) in choices {
                let (guard, assignments) = self.effect(action);
                let stays = |(variable, cases): &(usize, Vec<(Condition, State)>)| {
                    cases
                        .iter()
                        .all(|case| matches!(&case.0, Condition::Is(own, from) if own == variable && from[0] != 0))
                };
                assignments
                    .iter()
                    .all(stays)
                    .then(|| is_written.insert(action))
                    .ok_or_else(|| self.unwritable(action))?;
                let chosen = model.spell(*component, &[state]).concat().join(" and ");
                match printer.text(&guard).as_str() {
                    "true" => {}
                    "false" => _ = writeln!(initial, "  initial not({chosen});"),
                    guard => _ = writeln!(initial, "  initial {chosen} => {guard};"),
                }
            }
        }
        for (event, actions) in model.events.iter().filter(|event| event.1.iter().any(|&own| alphabet.is_seen(own))) {
            let (guard, assignments) = self.effect(actions[0]);
            let is_command = alphabet.is_public(actions[0]);
            if let Some(&other) = actions.iter().find(|&&other| {
                alphabet.kind(other) != alphabet.kind(actions[0])
                    || self.effect(other).1 != assignments
                    || is_command && other != actions[0]
            }) {
                return Err(self.unwritable(other));
            }
            actions.iter().for_each(|&action| is_written.insert(action));
            let mut assignment = |(variable, cases): &(usize, Vec<(Condition, State)>)| {
                let cases = Vec::from_iter(cases.iter().map(|(when, to)| format!("{}: {to}", printer.text(when))));
                format!("{name}_v{variable} := if {} else {name}_v{variable} end", cases.join(" elif "))
            };
            let updates = Vec::from_iter(assignments.iter().map(&mut assignment)).join(", ");
            let guard = if is_command { format!(" when {}", printer.text(&guard)) } else { String::new() };
            if is_command || !updates.is_empty() {
                _ = writeln!(
                    edges,
                    "    edge {}{guard}{}{updates};",
                    escaped(event),
                    if updates.is_empty() { "" } else { " do " }
                );
            }
        }
        if let Some(action) = alphabet
            .seen()
            .find(|&own| !is_written.contains(own) && (alphabet.is_public(own) || !self.effect(own).1.is_empty()))
        {
            return Err(self.unwritable(action));
        }

        let import = import_path(&self.problem.environment.path, folder);
        let mut text = format!("{SUPERVISOR_HEADER}\nimport \"{import}\";\n\nsupervisor automaton {name}:\n");
        for (variable, own) in self.coordinator.variables.iter().enumerate().filter(|own| self.mirrors[own.0].is_none())
        {
            let about = own.name.replace(char::is_control, " ");
            _ = writeln!(text, "  disc int[0..{}] {name}_v{variable} = 0; // {about}", own.values.len() - 1);
        }
        printer
            .definitions
            .iter()
            .for_each(|(number, body)| _ = writeln!(text, "  alg bool {name}_c{number} = {body};"));
        Ok(format!("{text}{initial}  location:\n    initial;\n    marked;\n{edges}end\n"))
    }
}
