//! A coordinator with variables as CSPm: one process with a guarded choice for each action.
//!
//! A few variables are its parameters. Many would make every line as long as their list, so they
//! are kept in a map instead, and a line names only those that change.

use std::fmt::Write;

use super::commands::{Command, Commands, Term, Test};
use super::names::{Kind, shorten};
use super::syntax::Syntax;
use crate::exchange::formats::machine::collect;
use crate::exchange::formats::machine::cspm::{self as flat, observed_note};
use crate::exchange::formats::machine::events::{Namer, comment};
use crate::model::{Alphabet, Budget, Coordinator, Guarded};

const MOST_PARAMETERS: usize = 8;
/// Lines are set in columns if they fit this width.
const WIDTH: usize = 120;

/// The functions of CSPm that the map needs, which a script round it must not redefine.
pub const MAP_FUNCTIONS: [&str; 3] = ["emptyMap", "mapLookup", "mapUpdateMultiple"];

/// The definitions, and the name of the coordinator, which is their first process. `texts` spells each action.
pub fn processes(guarded: &Guarded, alphabet: &Alphabet, texts: &[String], namer: &mut Namer) -> (String, String) {
    let [root, offer, next, from] = ["M", "Offer", "Next", "from"].map(|wish| namer.fresh(wish));
    let search = ["pending", "first", "goal", "rest"].map(|wish| namer.fresh(wish));
    let has_member = namer.fresh("member") == "member";
    let commands = Commands::of(guarded, namer);
    if let Some(machine) = better_as_states(&commands) {
        let prefix = namer.fresh_prefix("M");
        let note = observed_note(&Vec::from_iter(guarded.guards.iter().map(|guard| guard.0)), alphabet, texts);
        return (note + &collect(|out| flat::processes(&machine, texts, &prefix, out)), format!("{prefix}0"));
    }
    let syntax = Syntax { has_member, ..Syntax::plain(&commands.names) };
    let mut writer = Writer { commands, syntax, alphabet, texts, root, offer, next, from, search, out: String::new() };
    writer.legend();
    if guarded.variables.len() <= MOST_PARAMETERS {
        writer.with_parameters(namer);
    } else {
        writer.with_map(namer);
    }
    (writer.out, writer.root)
}

/// A lone variable whose moves follow no rule is just a state machine, and reads best as one.
fn better_as_states(commands: &Commands) -> Option<Coordinator> {
    let ([variable], None) = (&commands.guarded.variables[..], commands.turn()) else { return None };
    let mut assignments = commands.list.iter().flat_map(|command| &command.assignments);
    assignments.any(|assignment| assignment.cases.len() > 1).then_some(())?;
    commands.guarded.flatten(variable.values.len(), &Budget::default()).ok()?
}

struct Writer<'a> {
    commands: Commands<'a>,
    syntax: Syntax,
    alphabet: &'a Alphabet,
    texts: &'a [String],
    root: String,
    offer: String,
    next: String,
    from: String,
    /// The local names of the search for a pending goal.
    search: [String; 4],
    out: String,
}

fn call(process: &str, arguments: &[String]) -> String {
    if arguments.is_empty() { process.to_owned() } else { format!("{process}({})", arguments.join(", ")) }
}

fn width(text: &str) -> usize {
    text.chars().count()
}

/// The items, with a new line before one that would pass the width.
fn fill(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    let (mut text, mut column) = (String::new(), 24);
    for item in items {
        if !text.is_empty() && column + item.len() > WIDTH - separator.len() {
            text += &format!("{}\n    ", separator.trim_end());
            column = 4;
        } else if !text.is_empty() {
            text += separator;
        }
        column += item.len() + separator.len();
        text += &item;
    }
    text
}

impl Writer<'_> {
    fn line(&mut self, line: impl std::fmt::Display) {
        let _ = writeln!(self.out, "{line}");
    }

    fn legend(&mut self) {
        let variables = &self.commands.names.variables;
        let column = variables.iter().map(|named| named.identifier.len()).max().unwrap_or(0);
        for named in variables {
            let _ = writeln!(self.out, "-- {:column$} {}", named.identifier, comment(&named.legend));
        }
        if self.commands.turn().is_some() {
            self.line(format!("{} = {}", self.syntax.none, self.commands.guarded.goals.len()));
        }
    }

    /// The goal from which the search starts after a command.
    fn turn_after(&self, command: &Command) -> Option<String> {
        self.commands.turn().map(|turn| self.value_after(command, turn))
    }

    fn value_after(&self, command: &Command, variable: usize) -> String {
        match command.assignments.iter().find(|assignment| assignment.variable == variable) {
            Some(assignment) => self.syntax.assigned(assignment),
            None => self.syntax.variables[variable].clone(),
        }
    }

    fn with_parameters(&mut self, namer: &mut Namer) {
        if !self.syntax.words.is_empty() {
            let datatype = namer.fresh("State");
            self.line(format!("datatype {datatype} = {}", fill(self.syntax.words.clone(), " | ")));
        }
        let parameters = self.syntax.variables.clone();
        let target = if self.commands.turn().is_some() { self.next.clone() } else { self.offer.clone() };
        let initial: Vec<String> =
            (0..parameters.len()).map(|v| self.syntax.term(&self.commands.value(v, 0))).collect();
        let gap = if parameters.is_empty() { "" } else { "\n" };
        self.line(format!("{gap}{} = {}\n\n{} =", self.root, call(&target, &initial), call(&self.offer, &parameters)));
        self.choices(&target, |this, command| (0..parameters.len()).map(|v| this.value_after(command, v)).collect());
        if let Some((_, kept)) = parameters.split_last().filter(|_| self.commands.turn().is_some()) {
            self.pass_turn(kept, None, kept);
        }
    }

    fn with_map(&mut self, namer: &mut Namer) {
        let [datatype, no, yes, value, holds, map, old, changes, key] =
            ["Variable", "no", "yes", "value", "holds", "s", "old", "changes", "key"].map(|wish| namer.fresh(wish));
        let count = self.commands.guarded.variables.len();
        let keys = self.syntax.variables[..count].to_vec();
        self.line(format!("datatype {datatype} = {}", fill(keys.clone(), " | ")));
        self.line(format!("\n-- The map `{map}` gives each variable a number.\n{no} = 0\n{yes} = 1"));
        for (number, word) in self.syntax.words.clone().iter().enumerate() {
            self.line(format!("{word} = {number}"));
        }
        self.line(format!("{value}({map}, {key}) = mapLookup({map}, {key})"));
        if self.commands.names.variables.iter().any(|named| matches!(named.kind, Kind::Flag(_))) {
            self.line(format!("{holds}({map}, {key}) = {value}({map}, {key}) == {yes}"));
        }
        self.syntax.flag_values = [no, yes];
        for (variable, key) in keys.iter().enumerate() {
            self.syntax.variables[variable] = format!("{value}({map}, {key})");
            self.syntax.flags[variable] = format!("{holds}({map}, {key})");
        }
        let turn = self.commands.turn();
        let initial = (0..count).map(|v| format!("({}, {})", keys[v], self.syntax.term(&self.commands.value(v, 0))));
        let mut start = vec!["emptyMap".to_owned(), format!("<{}>", fill(initial, ", "))];
        start.extend(turn.map(|_| self.syntax.term(&Term::Number(0))));
        let parameters: Vec<String> =
            [map.clone()].into_iter().chain(turn.map(|t| self.syntax.variables[t].clone())).collect();
        self.line(format!("\n{} = {}\n\n{} =", self.root, call(&self.next, &start), call(&self.offer, &parameters)));
        self.choices(&self.next.clone(), |this, command| {
            let changed = command.assignments.iter().filter(|assignment| assignment.variable < count);
            let pairs: Vec<_> =
                changed.map(|a| format!("({}, {})", keys[a.variable], this.syntax.assigned(a))).collect();
            [map.clone(), format!("<{}>", pairs.join(", "))].into_iter().chain(this.turn_after(command)).collect()
        });
        let updated = format!("mapUpdateMultiple({old}, {changes})");
        match turn {
            Some(_) => self.pass_turn(&[old, changes], Some(format!("{map} = {updated}")), &[map]),
            None => self.line(format!("\n{}({old}, {changes}) = {}({updated})", self.next, self.offer)),
        }
    }

    /// The public actions and then the observed ones, each leading to `target` with its arguments.
    fn choices(&mut self, target: &str, arguments: impl Fn(&Self, &Command) -> Vec<String>) {
        if self.commands.list.is_empty() {
            return self.line("  STOP");
        }
        let (observed, public): (Vec<_>, Vec<_>) =
            self.commands.list.iter().partition(|command| self.alphabet.is_observed(command.action));
        let cells = |command: &&Command| {
            let guard = match &command.guard {
                guard if *guard == Test::TRUE => String::new(),
                guard @ Test::Any(_) => format!("{} & ", self.syntax.operand(guard)),
                guard => format!("{} & ", self.syntax.test(guard)),
            };
            (guard, self.texts[command.action.index()].clone(), arguments(self, command))
        };
        let mut text = String::new();
        let mut operator = "  ";
        for (heading, commands) in
            [("Offered", &public), ("Observed: followed, and never refused when they can happen", &observed)]
        {
            if !observed.is_empty() && !commands.is_empty() {
                text += &format!("  -- {heading}\n");
            }
            for line in table(target, &commands.iter().map(cells).collect::<Vec<_>>()) {
                text += &format!("  {} {line}\n", std::mem::replace(&mut operator, "[]"));
            }
        }
        self.out += &text;
    }

    /// Defines the process that finds the next turn. `local` is one more definition for it.
    fn pass_turn(&mut self, parameters: &[String], local: Option<String>, arguments: &[String]) {
        let Writer { from, search: [pending, first, goal, rest], syntax, .. } = &*self;
        let goals = &self.commands.guarded.goals;
        let tests: Vec<String> = (self.commands.pending.iter().enumerate())
            .map(|(number, test)| format!("{pending}({number}) = {}", syntax.test(test)))
            .collect();
        let column = tests.iter().map(|test| width(test)).max().unwrap_or(0).min(WIDTH / 2);
        let mut locals = Vec::from_iter(local);
        let described = tests.iter().zip(goals);
        locals.extend(described.map(|(test, goal)| format!("{test:column$}  -- {}", comment(&shorten(&goal.name)))));
        locals.push(format!("{first}(<>) = {}", syntax.none));
        locals.push(format!("{first}(<{goal}> ^ {rest}) = if {pending}({goal}) then {goal} else {first}({rest})"));
        let found = format!("{first}(<{from}..{last}> ^ <0..{last}>)", last = goals.len() - 1);
        let text = format!(
            "\n-- The turn goes to the first goal that is pending, starting at `{from}` and going round.\n{} =\n  let {}\n  within {}",
            call(&self.next, &[parameters, std::slice::from_ref(from)].concat()),
            locals.join("\n      "),
            call(&self.offer, &[arguments, &[found]].concat()),
        );
        self.line(text);
    }
}

/// A guard with its `&`, an event, and the arguments of the call after it.
type Row = (String, String, Vec<String>);

/// Lines of a guard, an event and a call, with as many columns aligned as fit.
fn table(target: &str, rows: &[Row]) -> Vec<String> {
    let widest = |cell: &dyn Fn(&Row) -> &String| rows.iter().map(|row| width(cell(row))).max().unwrap_or(0);
    let (guards, events) = (widest(&|row| &row.0), widest(&|row| &row.1));
    let count = rows.first().map_or(0, |row| row.2.len());
    let columns: Vec<usize> = (0..count).map(|at| widest(&|row| &row.2[at])).collect();
    let lines = |align_heads: bool, align_arguments: bool| -> Vec<String> {
        let line = |(guard, event, arguments): &Row| {
            let (guards, events) = if align_heads { (guards, events) } else { (0, 0) };
            let mut arguments = arguments.clone();
            for at in (1..count).filter(|_| align_arguments) {
                let lack = columns[at - 1] - width(arguments[at - 1].trim_start());
                arguments[at].insert_str(0, &" ".repeat(lack));
            }
            let guard = guard.strip_suffix(" & ").map(|test| format!("{test:0$} & ", guards.saturating_sub(3)));
            format!("{:guards$}{event:events$} -> {}", guard.unwrap_or_default(), call(target, &arguments))
        };
        rows.iter().map(line).collect()
    };
    // Padding is tried only where the widest cells fit, since it could take more room than the text.
    let fits = |lines: &Vec<String>| lines.iter().all(|line| width(line) + 5 <= WIDTH);
    let tries = [true, false].into_iter().filter(|_| guards + events < WIDTH && columns.iter().all(|&c| c < WIDTH));
    tries.map(|align_arguments| lines(true, align_arguments)).find(fits).unwrap_or_else(|| lines(false, false))
}
