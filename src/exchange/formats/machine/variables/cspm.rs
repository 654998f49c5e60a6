//! A coordinator with variables as CSPm: one process with a guarded choice for each action, or each family of them.
//!
//! A few variables are its parameters. Many, or a family, are kept in a map instead, and a line names only
//! those that change.

use super::commands::{Command, Commands, Test};
use super::fold::Folder;
use super::indices::{Fields, Index, Symbol, by_family, filled, range_text};
use super::names::Kind;
use super::notation::{Map, Notation, applied};
use super::tree::{Joint, Place, Printer, Tree, enclosed, text};
use super::wrap::{self, WIDTH, width};
use crate::exchange::formats::machine::collect;
use crate::exchange::formats::machine::cspm::{self as flat, observed_note};
use crate::exchange::formats::machine::events::{Namer, comment, words};
use crate::model::{Action, Alphabet, Budget, Coordinator, Guarded};

const MOST_PARAMETERS: usize = 8;

/// The functions of CSPm that the map needs, which a script round it must not redefine.
pub const MAP_FUNCTIONS: [&str; 3] = ["emptyMap", "mapLookup", "mapUpdateMultiple"];

/// The definitions, and the name of the coordinator, which is their first process.
/// `texts` spells each action with what `script` declares.
pub fn processes(
    guarded: &Guarded,
    alphabet: &Alphabet,
    (script, texts): (&str, &[String]),
    namer: &mut Namer,
) -> (String, String) {
    let [root, offer, next] = ["M", "Offer", "Next"].map(|wish| namer.fresh(wish));
    let has_member = namer.fresh("member") == "member";
    // A constructor that takes fields is no value by itself.
    let alternatives = script.split(['=', '|']).filter_map(|rest| rest.trim_start().split_once('.'));
    let with_fields =
        Vec::from_iter(alternatives.map(|parts| parts.0.trim_end()).filter(|head| words(head).count() == 1));
    let events = guarded.guards.iter().map(|guard| (guard.0, texts[guard.0.index()].as_str()));
    let fields = Fields::of(events, |field| !with_fields.contains(&field));
    let commands = Commands::of(guarded, &fields, namer);
    if let Some(machine) = better_as_states(&commands) {
        let prefix = namer.fresh_prefix("M");
        let note = observed_note(&Vec::from_iter(guarded.guards.iter().map(|guard| guard.0)), alphabet, texts);
        return (note + &collect(|out| flat::processes(&machine, texts, &prefix, out)), format!("{prefix}0"));
    }
    let spelling = |action: Action| texts[action.index()].as_str();
    let notation = Notation::new(&commands, &fields, spelling, map(&commands, namer), has_member);
    let (printer, folder) = (Printer::new(namer), Folder::default());
    let mut writer =
        Writer { notation: &notation, alphabet, printer, folder, namer, root, offer, next, lines: Vec::new() };
    writer.processes();
    let processes = std::mem::take(&mut writer.lines);
    writer.legend();
    writer.declarations();
    (writer.lines.iter().chain(&processes).flat_map(|line| [line, "\n"]).collect(), writer.root)
}

/// A lone variable whose moves follow no rule is just a state machine, and reads best as one.
fn better_as_states(commands: &Commands) -> Option<Coordinator> {
    let ([variable], None) = (&commands.guarded.variables[..], commands.turn()) else { return None };
    let mut assignments = commands.list.iter().flat_map(|command| &command.assignments);
    assignments.any(|assignment| assignment.cases.len() > 1).then_some(())?;
    commands.guarded.flatten(variable.values.len(), &Budget::default()).ok()?
}

/// `None` if the variables do well as parameters.
fn map(Commands { guarded, names, .. }: &Commands, namer: &mut Namer) -> Option<Map> {
    let has_family = names.symbols.variables.iter().any(|symbol| !symbol.indices.is_empty());
    (has_family || guarded.variables.len() > MOST_PARAMETERS || !guarded.definitions.is_empty()).then(|| Map {
        name: namer.first_free(&["s", "now", "state"]),
        value: namer.first_free(&["value", "get"]),
        holds: namer.first_free(&["holds", "is"]),
        flags: [["no", "unset"], ["yes", "raised"]].map(|wishes| namer.first_free(&wishes)),
        is_numeric: names.variables[..guarded.variables.len()].iter().any(|own| matches!(own.kind, Kind::Number(_))),
    })
}

struct Writer<'a> {
    notation: &'a Notation<'a>,
    alphabet: &'a Alphabet,
    printer: Printer,
    folder: Folder,
    namer: &'a mut Namer,
    root: String,
    offer: String,
    next: String,
    lines: Vec<String>,
}

fn call(process: &str, arguments: Vec<Tree>) -> Tree {
    if arguments.is_empty() { text(process) } else { enclosed(&format!("{process}("), arguments, ")") }
}

/// The alternatives of a datatype, one for each family.
fn alternatives(symbols: &[Symbol]) -> impl Iterator<Item = String> {
    by_family(symbols).into_iter().map(|members| {
        let Symbol { stem, ranges, .. } = &symbols[members[0]];
        ranges.iter().fold(stem.clone(), |text, range| format!("{text}.{{{}}}", range_text(range)))
    })
}

impl Writer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.lines.extend(wrap::expression(line.as_ref(), WIDTH));
    }

    fn tree(&mut self, parts: Vec<Tree>) {
        let folded = self.folder.fold(&Tree::Row(parts));
        self.line(self.printer.print(&folded, 0));
    }

    fn remark(&mut self, remark: &str, indent: usize) {
        self.lines.extend(wrap::prose(&format!("-- {}", comment(remark)), WIDTH, &format!("-- {:indent$}", "")));
    }

    /// The lines for the clauses of one function.
    fn clauses(&mut self, clauses: impl Iterator<Item = (Tree, Tree)>) -> Vec<String> {
        let clauses = Vec::from_iter(clauses.map(|(head, body)| Tree::Row(vec![head, text(" = "), body])));
        self.folder.clauses(&clauses).iter().map(|(clause, depth)| self.printer.print(clause, *depth)).collect()
    }

    fn legend(&mut self) {
        let (symbols, binders) = (&self.notation.commands.names.symbols.variables, self.printer.binders.clone());
        let name = |own: &Symbol| [std::slice::from_ref(&own.stem), &binders[..own.indices.len()]].concat().join(".");
        let firsts = Vec::from_iter(by_family(symbols).into_iter().map(|members| &symbols[members[0]]));
        let column = firsts.iter().map(|own| width(&name(own))).max().unwrap_or(0).min(WIDTH / 4);
        for own in firsts {
            self.remark(&format!("{:column$} {}", name(own), filled(&own.legend, &binders)), column + 3);
        }
    }

    fn declarations(&mut self) {
        let (Commands { guarded, names, .. }, map) = (self.notation.commands, &self.notation.map);
        if map.is_some() {
            self.datatype("Variable", alternatives(&names.symbols.variables[..guarded.variables.len()]).collect());
        }
        let has_flag = names.variables.iter().any(|named| matches!(named.kind, Kind::Flag(_)));
        let flags = Vec::from_iter(map.iter().filter(|_| has_flag).flat_map(|map| map.flags.clone()));
        if map.as_ref().is_some_and(|map| map.is_numeric) {
            flags.iter().enumerate().for_each(|(number, flag)| self.line(format!("{flag} = {number}")));
            self.numbering(&names.symbols.words);
        } else {
            self.datatype("State", flags.into_iter().chain(alternatives(&names.symbols.words)).collect());
        }
        if !guarded.goals.is_empty() {
            self.numbering(&names.symbols.goals);
            self.line(format!("{} = {}", names.none, guarded.goals.len()));
        }
        self.lines.extend(self.printer.functions());
    }

    fn datatype(&mut self, wish: &str, alternatives: Vec<String>) {
        if !alternatives.is_empty() {
            let name = self.namer.fresh(wish);
            self.line(format!("datatype {name} = {}", alternatives.join(" | ")));
        }
    }

    /// Defines each symbol as its position.
    fn numbering(&mut self, symbols: &[Symbol]) {
        for members in by_family(symbols) {
            let (first, binders) = (&symbols[members[0]], &self.printer.binders);
            let listed =
                |&at: &usize| format!("{} = {at}", self.printer.print(&applied(&symbols[at], None, Place::Head), 0));
            let mut lines = match affine(&members, symbols, &binders[0]) {
                Some(sum) => vec![format!("{}({}) = {sum}", first.stem, binders[0])],
                None => members.iter().map(listed).collect(),
            };
            let legend = comment(&filled(&first.legend, binders));
            match format!("{}  -- {legend}", lines[0]) {
                _ if legend.is_empty() => {}
                line if width(&line) <= WIDTH => lines[0] = line,
                _ => self.remark(&legend, 2),
            }
            self.lines.extend(lines);
        }
    }

    fn processes(&mut self) {
        let notation = self.notation;
        let (commands, count) = (notation.commands, notation.commands.guarded.variables.len());
        let initial = |variable: usize| notation.term(variable, &commands.value(variable, 0));
        let after =
            |command: &Command, variable: usize| match command.assignments.iter().find(|a| a.variable == variable) {
                Some(assignment) => notation.assigned(assignment),
                None => notation.variable(variable),
            };
        let with_turn = |mut arguments: Vec<Tree>, turn: &dyn Fn(usize) -> Tree| {
            arguments.extend(commands.turn().map(turn));
            arguments
        };
        let target = if commands.turn().is_some() || notation.map.is_some() { &self.next } else { &self.offer }.clone();
        let pair = |variable: usize, value: Tree| enclosed("(", [notation.key(variable), value], ")");
        let (start, state) = match &notation.map {
            Some(map) => {
                self.functions(map);
                let pairs = (0..count).map(|variable| pair(variable, initial(variable)));
                (vec![text("emptyMap"), Tree::List(Joint::Changes, pairs.collect())], vec![text(&map.name)])
            }
            None => ((0..count).map(initial).collect(), (0..count).map(|variable| notation.key(variable)).collect()),
        };
        self.lines.extend((!state.is_empty() || commands.turn().is_some()).then(String::new));
        self.tree(vec![text(format!("{} = ", self.root)), call(&target, with_turn(start, &|_| text("0")))]);
        self.line("");
        self.tree(vec![call(&self.offer, with_turn(state.clone(), &|turn| notation.key(turn))), text(" =")]);
        self.choices(&|command| {
            let changed = command.assignments.iter().filter(|assignment| assignment.variable < count);
            let changes = changed.map(|assignment| pair(assignment.variable, notation.assigned(assignment)));
            let arguments = match &notation.map {
                Some(map) => vec![text(&map.name), Tree::List(Joint::Changes, changes.collect())],
                None => (0..count).map(|variable| after(command, variable)).collect(),
            };
            call(&target, with_turn(arguments, &|turn| after(command, turn)))
        });
        let [old, changes] = ["old", "changes"].map(|wish| self.namer.fresh(wish));
        let updated = format!("mapUpdateMultiple({old}, {changes})");
        match (&notation.map, commands.turn()) {
            (None, None) => {}
            (None, Some(_)) => self.pass_turn(state.clone(), None, state),
            (Some(map), Some(_)) => {
                self.pass_turn(vec![text(old), text(changes)], Some(format!("{} = {updated}", map.name)), state);
            }
            (Some(_), None) => {
                self.lines
                    .extend([String::new(), format!("{}({old}, {changes}) = {}({updated})", self.next, self.offer)]);
            }
        }
    }

    /// The functions on the map.
    fn functions(&mut self, Map { name, value, holds, flags: [_, yes], .. }: &Map) {
        let (notation, key) = (self.notation, self.namer.fresh("key"));
        self.line("");
        self.remark(&format!("The map `{name}` gives each variable its value."), 0);
        self.line(format!("{value}({name}, {key}) = mapLookup({name}, {key})"));
        if notation.commands.names.variables.iter().any(|named| matches!(named.kind, Kind::Flag(_))) {
            self.line(format!("{holds}({name}, {key}) = {value}({name}, {key}) == {yes}"));
        }
        for members in by_family(&notation.commands.names.symbols.definitions) {
            let clause =
                |at: usize| (notation.definition(at, Place::Head), notation.test(&notation.commands.definitions[at]));
            self.clauses(members.into_iter().map(clause)).into_iter().for_each(|line| self.line(line));
        }
    }

    /// The public actions and then the observed ones, each with the process that follows it.
    fn choices(&mut self, then: &dyn Fn(&Command) -> Tree) {
        let notation = self.notation;
        if notation.commands.list.is_empty() {
            return self.line("  STOP");
        }
        let (observed, public): (Vec<_>, Vec<_>) =
            notation.commands.list.iter().partition(|command| self.alphabet.is_observed(command.action));
        let choice = |command: &&Command| {
            let guard = [notation.conjunction(None, &command.guard), text(" & ")];
            let guard = guard.into_iter().filter(|_| command.guard != Test::TRUE);
            Tree::Row(guard.chain([notation.event(command.action), text(" -> "), then(command)]).collect())
        };
        let mut operator = "  ";
        for (heading, commands) in
            [("Offered", &public), ("Observed: followed, and never refused when they can happen", &observed)]
        {
            if !observed.is_empty() && !commands.is_empty() {
                self.lines.push(format!("  -- {heading}"));
            }
            for choice in self.folder.parts(Joint::Lines, commands.iter().map(choice).collect()) {
                self.line(format!("  {} {}", std::mem::replace(&mut operator, "[]"), self.printer.print(&choice, 0)));
            }
        }
    }

    /// Defines the process that finds the next turn. `local` is one more definition for it.
    fn pass_turn(&mut self, mut parameters: Vec<Tree>, local: Option<String>, mut arguments: Vec<Tree>) {
        let (notation, Commands { names, pending: tests, .. }) = (self.notation, self.notation.commands);
        let wishes =
            [["from", "origin"], ["pending", "is_pending"], ["first", "search"], ["goal", "aim"], ["rest", "later"]];
        let [from, pending, first, goal, rest] = wishes.map(|wishes| self.namer.first_free(&wishes));
        let mut locals = Vec::from_iter(local);
        if names.symbols.goals.is_empty() {
            let head = |at: usize| enclosed(&format!("{pending}("), [notation.goal(at, Place::Head)], ")");
            locals.extend(self.clauses(tests.iter().enumerate().map(|(at, test)| (head(at), notation.test(test)))));
        } else {
            let is = |at: usize| Tree::Row(vec![text(format!("{goal} == ")), notation.goal(at, Place::Subscript)]);
            let cases = tests.iter().enumerate().map(|(at, test)| notation.conjunction(Some(is(at)), test));
            let mut start = format!("{pending}({goal}) =");
            for case in self.folder.parts(Joint::Or, cases.collect()) {
                locals.push(format!("{start} {}", self.printer.operand(Joint::Or, &case, 0)));
                start = format!("{:>1$}", "or", start.len());
            }
        }
        locals.push(format!("{first}(<>) = {}", names.none));
        locals.push(format!("{first}(<{goal}> ^ {rest}) = if {pending}({goal}) then {goal} else {first}({rest})"));
        self.line("");
        self.remark(
            &format!("The turn goes to the first goal that is pending, starting at `{from}` and going round."),
            0,
        );
        parameters.push(text(&from));
        self.tree(vec![call(&self.next, parameters), text(" =")]);
        for (at, local) in locals.iter().enumerate() {
            self.line(format!("  {} {local}", if at == 0 { "let" } else { "   " }));
        }
        arguments.push(text(format!("{first}(<{from}..{last}> ^ <0..{last}>)", last = tests.len() - 1)));
        self.tree(vec![text("  within "), call(&self.offer, arguments)]);
    }
}

/// The position of each member of a family as a sum over its one index, if there is such a rule.
fn affine(members: &[usize], symbols: &[Symbol], binder: &str) -> Option<String> {
    let point = |&at: &usize| match symbols[at].indices[..] {
        [Index::Number(index)] => Some((index, at as i64)),
        _ => None,
    };
    let points = members.iter().map(point).collect::<Option<Vec<_>>>()?;
    let [(x0, y0), (x1, y1), ..] = points[..] else { return None };
    let factor = (y1 - y0).checked_div(x1 - x0).filter(|&factor| factor > 0)?;
    let offset = y0 - factor * x0;
    points.iter().all(|(x, y)| factor * x + offset == *y).then_some(())?;
    let product = if factor == 1 { binder.to_owned() } else { format!("{factor} * {binder}") };
    Some(match offset {
        0 => product,
        _ => format!("{product} {} {}", if offset < 0 { '-' } else { '+' }, offset.abs()),
    })
}
