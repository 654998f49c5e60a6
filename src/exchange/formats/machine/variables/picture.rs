//! A coordinator with variables as a picture: the guards, and a small machine for each variable.

use std::io::{self, Write};

use super::commands::{Commands, Term, Test};
use super::names::{Kind, shorten};
use super::syntax::Syntax;
use crate::base::error::Result;
use crate::exchange::formats::machine::events::Namer;
use crate::exchange::formats::machine::graphs::{dot_machine, dot_text, printable};
use crate::exchange::formats::machine::svg::{self, Picture};
use crate::exchange::formats::machine::{Diagram, Role, collect};
use crate::model::{Alphabet, Budget, Guarded};

/// In characters.
const TEXT_WIDTH: usize = 110;
/// In pixels, like the two below.
const PAGE_WIDTH: f64 = 1200.0;
const GAP: f64 = 16.0;
const PADDING: f64 = 12.0;

/// What both formats show.
struct Sheet<'a> {
    guards: Vec<String>,
    /// Each with the lines of its heading.
    machines: Vec<(Vec<String>, Diagram<'a>)>,
}

/// Breaks a line at spaces, and indents what follows.
fn wrap(line: &str, width: usize, indent: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in printable(line).replace('\n', " ").split_inclusive(' ') {
        let used = lines[lines.len() - 1].chars().count();
        if used > indent && used + word.chars().count() > width {
            lines.push(" ".repeat(indent));
        }
        lines.last_mut().into_iter().for_each(|line| line.push_str(word));
    }
    lines
}

impl<'a> Sheet<'a> {
    fn of(guarded: &'a Guarded, alphabet: &'a Alphabet) -> Self {
        let commands = Commands::of(guarded, &mut Namer::for_alphabet(alphabet));
        let syntax = Syntax::plain(&commands.names);
        let machines =
            guarded.variables.iter().zip(&commands.names.variables).enumerate().map(|(at, (variable, named))| {
                let caption = |value| match (&named.kind, commands.value(at, value)) {
                    (_, Term::Truth(truth)) => syntax.test(&Test::Flag(at, truth)),
                    (Kind::Number(_), term) => format!("{} = {}", named.identifier, syntax.term(&term)),
                    (_, term) => syntax.term(&term),
                };
                let mut diagram = Diagram::new(&variable.machine, alphabet, Role::Coordinator);
                diagram.captions = variable.machine.states().map(caption).collect();
                (wrap(&format!("{} {}", named.identifier, named.legend), TEXT_WIDTH / 3, 2), diagram)
            });
        Sheet { guards: guards(&commands, &syntax, alphabet), machines: machines.collect() }
    }
}

fn guards(commands: &Commands, syntax: &Syntax, alphabet: &Alphabet) -> Vec<String> {
    let lengths = commands.list.iter().map(|command| alphabet.name(command.action).chars().count());
    let column = lengths.max().unwrap_or(0).min(TEXT_WIDTH / 4);
    let mut lines = Vec::new();
    for (heading, is_observed) in [("Offered", false), ("Observed (dotted), and expected", true)] {
        let listed = commands.list.iter().filter(|command| alphabet.is_observed(command.action) == is_observed);
        for (position, command) in listed.enumerate() {
            lines.extend((position == 0).then(|| heading.to_owned()));
            let mut line = format!("  {:column$}  ", alphabet.name(command.action));
            line += &if command.guard == Test::TRUE {
                "always".to_owned()
            } else {
                format!("if {}", syntax.test(&command.guard))
            };
            if let Some(turn) = command.assignments.iter().find(|a| Some(a.variable) == commands.turn()) {
                line += "; passes the turn on";
                line.extend(turn.cases.iter().map(|case| format!(" if {}", syntax.test(&case.test))));
            }
            lines.extend(wrap(&line, TEXT_WIDTH, column + 7));
        }
    }
    if lines.is_empty() {
        lines.push("Nothing is offered".to_owned());
    }
    if let Some(turn) = commands.turn() {
        let (turn, none) = (&syntax.variables[turn], &syntax.none);
        lines.push(format!("`{turn}` goes round the goals that are pending, and is {none} without one"));
    }
    for (number, (goal, test)) in commands.guarded.goals.iter().zip(&commands.pending).enumerate() {
        lines.extend(wrap(
            &format!("  {number}  {}: pending if {}", shorten(&goal.name), syntax.test(test)),
            TEXT_WIDTH,
            7,
        ));
    }
    lines
}

pub fn dot(guarded: &Guarded, alphabet: &Alphabet, out: &mut impl Write) -> io::Result<()> {
    let sheet = Sheet::of(guarded, alphabet);
    let flush_left = |lines: &[String]| lines.iter().map(|line| dot_text(line) + "\\l").collect::<String>();
    writeln!(out, "digraph \"coordinator\" {{\n  node [shape=box, style=rounded];")?;
    writeln!(out, "  label=\"{}\";\n  labelloc=t;\n  labeljust=l;\n  fontname=monospace;", flush_left(&sheet.guards))?;
    for (position, (heading, diagram)) in sheet.machines.iter().enumerate() {
        writeln!(out, "  subgraph cluster_{position} {{\n  label=\"{}\";", flush_left(heading))?;
        dot_machine(diagram, &format!("v{position}_"), out)?;
        writeln!(out, "  }}")?;
    }
    writeln!(out, "}}")
}

/// The machines stand in frames, in rows below the guards.
pub fn svg(guarded: &Guarded, alphabet: &Alphabet, budget: &Budget) -> Result<String> {
    let sheet = Sheet::of(guarded, alphabet);
    let mut width = svg::text_width(&sheet.guards);
    let (mut x, mut y, mut bottom) = (0.0, svg::text_height(&sheet.guards) + GAP, svg::text_height(&sheet.guards));
    let mut frames = Vec::new();
    for (heading, diagram) in &sheet.machines {
        let picture = Picture::of(diagram, budget)?;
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
        svg::paragraph(out, &sheet.guards, (0.0, 0.0))?;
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
