//! A coordinator with variables in a program: a field for each variable, and a guard and assignments for each action.

use std::rc::Rc;

use super::actions::Actions;
use super::saved::{Field, Type};
use super::{C_WORDS, Filling, Language, Target, WIDTH, rows};
use crate::exchange::formats::machine::events::Namer;
use crate::exchange::formats::machine::variables::commands::{Assignment, Command, Commands, Term, Test};
use crate::exchange::formats::machine::variables::indices::Fields;
use crate::exchange::formats::machine::variables::names::{Kind, Named};
use crate::exchange::formats::machine::variables::syntax::Syntax;
use crate::model::{Guarded, State};

/// What no field or word may be called, beside C's own: keywords of Python and Rust, and the templates' names.
const TAKEN: &str = "as async await def del elif except finally from global import in is lambda nonlocal pass raise with \
    yield abstract become box crate dyn final fn gen impl loop macro match mod move mut override priv pub ref self Self super \
    trait unsafe unsized use where commands devices offers restore save take urgent wires";

/// Gives the fields.
pub fn fill(guarded: &Guarded, actions: &Actions, target: &Target, filling: &mut Filling) -> Vec<Field> {
    let commands =
        Commands::of(guarded, &Fields::of_alphabet(actions.alphabet), &mut Namer::avoiding([C_WORDS, TAKEN]));
    let program = Program { syntax: syntax(target, &commands), commands, language: target.language, actions };
    filling.sections.push("variables");
    filling.sections.extend((!guarded.goals.is_empty()).then_some("goals"));
    filling.sections.extend((!program.syntax.words.is_empty()).then_some("words"));
    filling.set("GOALS", guarded.goals.len());
    filling.set("DEFINITIONS", program.definitions(&target.name));
    match target.language {
        Language::C => program.c(filling),
        Language::Python => program.python(filling),
        Language::Rust => program.rust(filling),
    }
    program.fields()
}

fn syntax(Target { language, name, .. }: &Target, commands: &Commands) -> Syntax {
    let plain = Syntax::plain(&commands.names);
    let (owner, none, truths) = match language {
        Language::C => ("c->", format!("{name}_none"), ["0", "1"]),
        Language::Python => ("c.", "NONE".to_owned(), ["False", "True"]),
        Language::Rust => ("self.", "NONE".to_owned(), ["false", "true"]),
    };
    let variables = Vec::from_iter(plain.variables.iter().map(|variable| format!("{owner}{variable}")));
    let call = |definition: &String| match language {
        Language::C => format!("{name}_holds_{definition}(c)"),
        Language::Python => format!("_holds_{definition}(c)"),
        Language::Rust => format!("self.holds_{definition}()"),
    };
    let common = Syntax {
        truths,
        flag_values: truths.map(String::from),
        flags: variables.clone(),
        variables,
        definitions: plain.definitions.iter().map(call).collect(),
        words: plain.words.iter().map(|word| language.word(name, word)).collect(),
        none,
        negative: |number| number.to_string(),
        ..plain
    };
    let symbols = |common| Syntax { and: " && ", or: " || ", not: "!", ..common };
    match language {
        Language::C => Syntax { case: |test, value| format!("{test} ? {value} : "), ..symbols(common) },
        Language::Python => Syntax { case: |test, value| format!("{value} if {test} else "), ..common },
        Language::Rust => Syntax {
            case: |test, value| format!("if {test} {{ {value} }} else "),
            last_case: |value| format!("{{ {value} }}"),
            ..symbols(common)
        },
    }
}

/// A line of code that holds no comment and no string with a space. If it is too long, it is broken before operators.
fn wrapped(indent: usize, line: &str) -> String {
    let (mut text, mut column) = (" ".repeat(indent), indent);
    let starts = line.match_indices(' ').map(|found| found.0);
    let breaks = starts
        .filter(|&at| [" && ", " || ", " and ", " or ", " else ", " : "].iter().any(|b| line[at..].starts_with(b)));
    let mut from = 0;
    for to in breaks.chain([line.len()]) {
        if from > 0 && column + to - from > WIDTH {
            column = indent + 3;
            text += &format!("\n{:column$}", "");
        }
        text += &line[from..to];
        (column, from) = (column + to - from, to);
    }
    text + "\n"
}

struct Program<'a> {
    commands: Commands<'a>,
    syntax: Syntax,
    language: Language,
    actions: &'a Actions<'a>,
}

impl Program<'_> {
    fn fields(&self) -> Vec<Field> {
        let Commands { guarded, names, .. } = &self.commands;
        let (state, words) = (guarded.initial(), Rc::<[String]>::from(&names.words[..]));
        let values = state.values.into_iter().chain([state.turn.unwrap_or(guarded.goals.len()) as State]);
        let field = |(variable, (named, value)): (usize, (&Named, State))| Field {
            identifier: named.identifier.clone(),
            kind: match &named.kind {
                Kind::Flag(_) => Type::Flag,
                Kind::Number(numbers) => {
                    let (low, high) = (numbers.iter().min(), numbers.iter().max());
                    Type::Number { low: low.copied().unwrap_or(0), high: high.copied().unwrap_or(0) }
                }
                Kind::Word(_) => Type::Word(words.clone()),
            },
            initial: match self.commands.value(variable, value) {
                Term::Truth(truth) => truth.into(),
                Term::Number(number) => number,
                Term::Word(word) => word as i64,
                Term::None | Term::Variable(..) => value.into(),
            },
            legend: named.legend.clone(),
        };
        names.variables.iter().zip(values).enumerate().map(field).collect()
    }

    /// The text for each command, from its constant.
    fn each_command(&self, text: impl Fn(String, &Command) -> String) -> String {
        self.commands.list.iter().map(|command| text(self.actions.constant(command.action), command)).collect()
    }

    /// For each goal, a comment with its name and a line from its position and its test.
    fn each_goal(&self, indent: usize, line: impl Fn(usize, String) -> String) -> String {
        let text = |(at, goal): (usize, &Test)| {
            let remark = self.language.remark(&self.commands.guarded.goals[at].name);
            format!("{:indent$}{}\n{}", "", remark.trim_start(), wrapped(indent, &line(at, self.syntax.test(goal))))
        };
        self.commands.pending.iter().enumerate().map(text).collect()
    }

    /// A function for each shared condition.
    fn definitions(&self, prefix: &str) -> String {
        let function = |(name, test): (&String, &Test)| {
            let test = self.syntax.test(test);
            match self.language {
                Language::C => {
                    let body = wrapped(4, &format!("return (void)c, {test};"));
                    format!("static inline int {prefix}_holds_{name}(const {prefix} *c) {{\n{body}}}\n\n")
                }
                Language::Python => {
                    format!(
                        "\ndef _holds_{name}(c: Coordinator) -> bool:\n{}\n\n",
                        wrapped(4, &format!("return ({test})"))
                    )
                }
                Language::Rust => format!("\n    fn holds_{name}(&self) -> bool {{\n{}    }}\n", wrapped(8, &test)),
            }
        };
        self.commands.names.definitions.iter().zip(&self.commands.definitions).map(function).collect()
    }

    /// Every assignment reads the state before the action.
    fn statements(&self, command: &Command, indent: usize) -> String {
        let line = |place: &str, value: &str| wrapped(indent, &format!("{place} = {value};"));
        let field = |assignment: &Assignment| &self.syntax.variables[assignment.variable];
        if self.commands.guarded.updates_on(command.action).is_empty() || command.assignments.len() == 1 {
            // The turn is last and reads the others, so it goes first. Each other reads only itself.
            return command.assignments.iter().rev().map(|a| line(field(a), &self.syntax.assigned(a))).collect();
        }
        let local = |a: &Assignment| format!("next_{}", self.commands.names.variables[a.variable].identifier);
        let declaration =
            |assignment: &Assignment| match (self.language, &self.commands.names.variables[assignment.variable].kind) {
                (Language::C, Kind::Number(_)) => format!("long {}", local(assignment)),
                (Language::C, _) => format!("int {}", local(assignment)),
                _ => format!("let {}", local(assignment)),
            };
        let reads = command.assignments.iter().map(|a| line(&declaration(a), &self.syntax.assigned(a)));
        reads.chain(command.assignments.iter().map(|a| line(field(a), &local(a)))).collect()
    }

    fn c(&self, filling: &mut Filling) {
        let guard = |action, command: &Command| {
            wrapped(4, &format!("case {action}: return {};", self.syntax.test(&command.guard)))
        };
        let update = |action, command: &Command| match self.statements(command, 8) {
            statements if statements.is_empty() => statements,
            statements => format!("    case {action}: {{\n{statements}        break;\n    }}\n"),
        };
        filling.set("WORDS", rows(4, &self.syntax.words));
        filling.set("GUARDS", self.each_command(guard));
        filling.set("UPDATES", self.each_command(update));
        filling.set("PENDING", self.each_goal(4, |at, test| format!("case {at}: return {test};")));
    }

    fn python(&self, filling: &mut Filling) {
        let entry = |_, command: &Command| {
            let identifier = |variable: usize| &self.commands.names.variables[variable].identifier;
            let changes = command.assignments.iter();
            let changes = changes.map(|a| format!("\"{}\": {}", identifier(a.variable), self.syntax.assigned(a)));
            let changes = Vec::from_iter(changes);
            let update = match format!("        lambda c: {{{}}},\n", changes.join(", ")) {
                line if line.len() <= WIDTH => line,
                _ => {
                    let lines: String = changes.iter().map(|change| wrapped(12, &format!("{change},"))).collect();
                    format!("        lambda c: {{\n{lines}        }},\n")
                }
            };
            let guard = wrapped(8, &format!("lambda c: {},", self.syntax.test(&command.guard)));
            format!("    {}: (\n{guard}{update}    ),\n", self.actions.literal(command.action, self.language))
        };
        filling.set("WORDS", rows(4, &self.syntax.words));
        filling.set("COMMANDS", self.each_command(entry));
        filling.set("PENDING", self.each_goal(4, |_, test| format!("lambda c: {test},")));
    }

    fn rust(&self, filling: &mut Filling) {
        let guard =
            |action, command: &Command| wrapped(12, &format!("{action} => {},", self.syntax.test(&command.guard)));
        let update = |action, command: &Command| match self.statements(command, 16) {
            statements if statements.is_empty() => statements,
            statements => format!("            {action} => {{\n{statements}            }}\n"),
        };
        filling.set("WORDS", rows(4, &self.commands.names.words));
        filling.set("ALL_WORDS", rows(4, &self.syntax.words));
        filling.set("GUARDS", self.each_command(guard));
        filling.set("UPDATES", self.each_command(update));
        filling.set("PENDING", self.each_goal(12, |at, test| format!("{at} => {test},")));
    }
}
