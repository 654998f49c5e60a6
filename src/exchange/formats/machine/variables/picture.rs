//! A coordinator with variables as a picture that fits a page: the guards, and a small machine for each family.
//!
//! A variable that is large or reads others is not drawn. The guards say how it changes instead.

use std::io::{self, Write};

use indexmap::IndexMap;

use super::commands::{Assignment, Command, Commands, Term, Test};
use super::fold::Folder;
use super::indices::{Fields, Symbol, by_family, filled, placeholder};
use super::names::Kind;
use super::notation::Notation;
use super::tree::{Joint, Place, Printer, Tree, text};
use super::wrap;
use crate::base::error::Result;
use crate::exchange::formats::machine::events::Namer;
use crate::exchange::formats::machine::graphs::{dot_machine, dot_text, printable};
use crate::exchange::formats::machine::svg::{self, Picture};
use crate::exchange::formats::machine::{Diagram, Role, collect};
use crate::model::{Action, ActionKind, Alphabet, Budget, Guarded, Machine, State};

/// In characters.
const TEXT_WIDTH: usize = 136;
const MOST_LINES: usize = 70;
const MOST_MACHINES: usize = 12;
/// Of a machine that is drawn.
const MOST_VALUES: usize = 4;
/// In pixels, like the two below.
const PAGE_WIDTH: f64 = 1160.0;
const GAP: f64 = 16.0;
const PADDING: f64 = 12.0;

/// The machine of a variable, in words that suit its whole family. Its loops are left out.
#[derive(PartialEq)]
struct Sketch {
    captions: Vec<String>,
    /// Each with its label, and whether it is observed.
    arrows: Vec<(State, State, String, bool)>,
}

struct Frame {
    heading: Vec<String>,
    captions: Vec<String>,
    machine: Machine,
    /// The labels of the sketch.
    alphabet: Alphabet,
}

impl Frame {
    fn new(heading: String, Sketch { captions, arrows }: Sketch) -> Frame {
        let (mut alphabet, mut edges) = (Alphabet::default(), vec![Vec::new(); captions.len()]);
        for (from, to, label, is_observed) in arrows {
            let action = alphabet.find_visible(&label).unwrap_or_else(|| alphabet.add_visible(&label));
            alphabet.set_kind(action, if is_observed { ActionKind::Observed } else { ActionKind::Public });
            edges[from as usize].push((action, to));
        }
        Frame { heading: vec![heading], captions, machine: edges.into_iter().collect(), alphabet }
    }

    fn diagram(&self) -> Diagram<'_> {
        Diagram { captions: self.captions.clone(), ..Diagram::new(&self.machine, &self.alphabet, Role::Coordinator) }
    }
}

/// What both formats show.
struct Sheet {
    lines: Vec<String>,
    frames: Vec<Frame>,
}

struct Artist<'a> {
    notation: Notation<'a>,
    alphabet: &'a Alphabet,
    fields: &'a Fields,
    printer: Printer,
    folder: Folder,
    lines: Vec<String>,
}

impl Sheet {
    fn of(guarded: &Guarded, alphabet: &Alphabet) -> Self {
        let (fields, namer) = (&Fields::of_alphabet(alphabet), &mut Namer::for_alphabet(alphabet));
        let commands = Commands::of(guarded, fields, namer);
        let notation = Notation::new(&commands, fields, |action| alphabet.name(action), None, true);
        let (printer, folder) = (Printer::new(namer), Folder::default());
        let mut artist = Artist { notation, alphabet, fields, printer, folder, lines: Vec::new() };
        let (mut frames, mut is_drawn) = (Vec::new(), vec![false; commands.names.variables.len()]);
        let families = by_family(&commands.names.symbols.variables);
        for members in &families {
            if let Some(frame) = artist.frame(members).filter(|_| frames.len() < MOST_MACHINES) {
                members.iter().for_each(|&member| is_drawn[member] = true);
                frames.push(frame);
            }
        }
        artist.commands(&is_drawn);
        artist.conditions();
        artist.legend(&families);
        let mut lines = Vec::from_iter(artist.lines.iter().map(|line| printable(line).replace('\n', " ")));
        if lines.len() > MOST_LINES {
            let count = lines.drain(MOST_LINES - 1..).count();
            lines.push(format!("... and {count} more lines. A .csp file has them all."));
        }
        Sheet { lines, frames }
    }
}

impl Artist<'_> {
    fn line(&mut self, line: String) {
        self.lines.extend(wrap::expression(&format!("  {line}"), TEXT_WIDTH));
    }

    fn name(&self, symbol: &Symbol) -> String {
        [std::slice::from_ref(&symbol.stem), &self.printer.binders[..symbol.indices.len()]].concat().join(".")
    }

    /// `None` unless one small machine tells all about each member.
    fn frame(&self, members: &[usize]) -> Option<Frame> {
        let Commands { guarded, names, .. } = self.notation.commands;
        let is_small = |&at: &usize| guarded.variables.get(at).is_some_and(|own| own.values.len() <= MOST_VALUES);
        let is_updated = guarded.updates.iter().any(|update| members.binary_search(&update.variable).is_ok());
        (members.iter().all(is_small) && !is_updated).then_some(())?;
        let sketch = self.sketch(members[0]);
        let is_alike = members[1..].iter().all(|&member| self.sketch(member) == sketch);
        is_alike.then(|| Frame::new(self.name(&names.symbols.variables[members[0]]), sketch))
    }

    fn sketch(&self, variable: usize) -> Sketch {
        let Commands { guarded, names, .. } = self.notation.commands;
        let (machine, symbol) = (&guarded.variables[variable].machine, &names.symbols.variables[variable]);
        let general = |text: &str| {
            let mut left = Vec::from_iter(symbol.indices.iter().enumerate());
            let erased = self.fields.split(text).join(|_, index| {
                let at = left.iter().position(|own| own.1 == index)?;
                Some(placeholder(left.remove(at).0))
            });
            filled(&erased, &self.printer.binders[..symbol.indices.len()])
        };
        let caption = |value| {
            let term =
                self.printer.print(&self.notation.term(variable, &self.notation.commands.value(variable, value)), 0);
            if matches!(names.variables[variable].kind, Kind::Word(_)) { general(&term) } else { term }
        };
        let channel = |action: Action| self.alphabet.name(action).split('.').next().unwrap_or_default();
        let mut groups = IndexMap::<_, Vec<Action>>::new();
        for (from, action, to) in machine.transitions().filter(|(from, _, to)| from != to) {
            groups.entry((from, to, channel(action), self.alphabet.is_observed(action))).or_default().push(action);
        }
        let mut arrows = Vec::new();
        for ((from, to, own, is_observed), actions) in groups {
            let labels = match actions.len() {
                2.. if self.alphabet.seen().filter(|&a| channel(a) == own).count() == actions.len() => {
                    vec![format!("{own}.*")]
                }
                count @ 4.. => vec![format!("{count} of {own}.*")],
                _ => actions.iter().map(|&action| general(self.alphabet.name(action))).collect(),
            };
            arrows.extend(labels.into_iter().map(|label| (from, to, label, is_observed)));
        }
        Sketch { captions: machine.states().map(caption).collect(), arrows }
    }

    /// An observed action that only follows the machines needs no line.
    fn commands(&mut self, is_drawn: &[bool]) {
        let commands = self.notation.commands;
        let is_told = |assignment: &&Assignment| !is_drawn[assignment.variable];
        if !commands.list.iter().any(|command| self.alphabet.is_public(command.action)) {
            self.lines.push("Nothing is offered".to_owned());
        }
        for (heading, is_observed) in [("Offered", false), ("Observed (dotted below), and expected", true)] {
            let is_listed = |own: &&Command| match self.alphabet.is_observed(own.action) {
                true => is_observed && own.assignments.iter().any(|assignment| is_told(&assignment)),
                false => !is_observed,
            };
            let row = |command: &Command| {
                let mut row = vec![self.notation.event(command.action)];
                if command.guard != Test::TRUE {
                    row.extend([text("  if "), self.notation.conjunction(None, &command.guard)]);
                }
                let changes = Vec::from_iter(command.assignments.iter().filter(is_told).map(|own| self.change(own)));
                if !changes.is_empty() {
                    row.extend([text("  then "), Tree::List(Joint::Changes, changes)]);
                }
                Tree::Row(row)
            };
            let rows = Vec::from_iter(commands.list.iter().filter(is_listed).map(row));
            self.lines.extend((!rows.is_empty()).then(|| heading.to_owned()));
            self.rows(rows);
        }
    }

    fn change(&self, assignment: &Assignment) -> Tree {
        let Assignment { variable, cases, otherwise } = assignment;
        match (&cases[..], otherwise) {
            _ if Some(*variable) != self.notation.commands.turn() => {
                Tree::Row(vec![self.notation.key(*variable), text(" := "), self.notation.assigned(assignment)])
            }
            ([case], Term::Variable(_, 0)) => Tree::Row(vec![text("next turn if "), self.notation.test(&case.test)]),
            _ => text("next turn"),
        }
    }

    /// The binders of a line are named only if they leave something out.
    fn rows(&mut self, rows: Vec<Tree>) {
        let mut leaves = Vec::new();
        rows.iter().for_each(|row| row.leaves(&mut leaves));
        let whole =
            |leaf: &Tree| if let Tree::Index(_, range, Place::Head) = leaf { Some(range.clone()) } else { None };
        let ranges = Vec::from_iter(leaves.into_iter().filter_map(whole));
        for row in self.folder.parts(Joint::Lines, rows) {
            let line = match &row {
                Tree::Each(binders, body)
                    if binders.iter().all(|b| b.filter.is_none() && ranges.contains(&b.range)) =>
                {
                    self.printer.print(body, binders.len())
                }
                Tree::Each(binders, body) => {
                    let statements = self.printer.statements(binders, 0, "in {", '}');
                    format!("for {statements}: {}", self.printer.print(body, binders.len()))
                }
                _ => self.printer.print(&row, 0),
            };
            self.line(line);
        }
    }

    /// The definitions and the goals.
    fn conditions(&mut self) {
        let (notation, Commands { definitions, pending, .. }) = (&self.notation, self.notation.commands);
        let row = |head: Tree, verb: &str, test: &Test| Tree::Row(vec![head, text(verb), notation.test(test)]);
        let defined = (0..).zip(definitions).map(|(at, test)| row(notation.definition(at, Place::Head), " = ", test));
        let goals = (0..).zip(pending).map(|(at, test)| row(notation.goal(at, Place::Head), "  is pending if ", test));
        let sections = [
            ("Where", Vec::from_iter(defined)),
            ("Goals, which take the turn in order while pending", goals.collect()),
        ];
        for (heading, rows) in sections.into_iter().filter(|section| !section.1.is_empty()) {
            self.lines.push(heading.to_owned());
            self.rows(rows);
        }
    }

    fn legend(&mut self, families: &[Vec<usize>]) {
        let symbols = &self.notation.commands.names.symbols.variables;
        let column = families.iter().map(|members| wrap::width(&self.name(&symbols[members[0]]))).max().unwrap_or(0);
        self.lines.extend((!families.is_empty()).then(|| "Variables".to_owned()));
        for symbol in families.iter().map(|members| &symbols[members[0]]) {
            let line = format!("  {:column$} {}", self.name(symbol), filled(&symbol.legend, &self.printer.binders));
            self.lines.extend(wrap::prose(&line, TEXT_WIDTH, &" ".repeat(column + 5)));
        }
    }
}

pub fn dot(guarded: &Guarded, alphabet: &Alphabet, out: &mut impl Write) -> io::Result<()> {
    let sheet = Sheet::of(guarded, alphabet);
    let flush_left = |lines: &[String]| lines.iter().map(|line| dot_text(line) + "\\l").collect::<String>();
    writeln!(out, "digraph \"coordinator\" {{\n  node [shape=box, style=rounded];")?;
    writeln!(out, "  label=\"{}\";\n  labelloc=t;\n  labeljust=l;\n  fontname=monospace;", flush_left(&sheet.lines))?;
    for (position, frame) in sheet.frames.iter().enumerate() {
        writeln!(out, "  subgraph cluster_{position} {{\n  label=\"{}\";", flush_left(&frame.heading))?;
        dot_machine(&frame.diagram(), &format!("v{position}_"), out)?;
        writeln!(out, "  }}")?;
    }
    writeln!(out, "}}")
}

/// The machines stand in frames, in rows below the guards.
pub fn svg(guarded: &Guarded, alphabet: &Alphabet, budget: &Budget) -> Result<String> {
    let sheet = Sheet::of(guarded, alphabet);
    let mut width = svg::text_width(&sheet.lines);
    let (mut x, mut y, mut bottom) = (0.0, svg::text_height(&sheet.lines) + GAP, svg::text_height(&sheet.lines));
    let mut frames = Vec::new();
    for frame in &sheet.frames {
        let (heading, picture) = (&frame.heading, Picture::of(&frame.diagram(), budget)?);
        let (inner, above) = (picture.size(), svg::text_height(heading) + PADDING / 2.0);
        let size = (inner.0.max(svg::text_width(heading)) + 2.0 * PADDING, above + inner.1 + 2.0 * PADDING);
        if x > 0.0 && x + size.0 > PAGE_WIDTH {
            (x, y) = (0.0, bottom + GAP);
        }
        frames.push((heading, picture, (x, y), size, above));
        (width, bottom) = (width.max(x + size.0), bottom.max(y + size.1));
        x += size.0 + GAP;
    }
    let draw = |out: &mut Vec<u8>| {
        svg::paragraph(out, &sheet.lines, (0.0, 0.0))?;
        for (heading, picture, (x, y), (width, height), above) in &frames {
            writeln!(
                out,
                r##"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="none" stroke="#b4b4b4"/>"##
            )?;
            svg::paragraph(out, heading, (x + PADDING, y + PADDING))?;
            picture.draw((x + PADDING, y + PADDING + above), out)?;
        }
        Ok(())
    };
    Ok(collect(|out| svg::document("coordinator", (width, bottom), out, draw)))
}
