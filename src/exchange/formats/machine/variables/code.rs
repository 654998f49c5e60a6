//! A coordinator with variables as a program: a field for each variable, and a guard and assignments for each action.
//!
//! The user's text appears in string literals, and in comments without the marks that could end one.

use super::commands::{Command, Commands};
use super::names::{Kind, Named, shorten};
use super::syntax::Syntax;
use crate::exchange::formats::machine::code::Language;
use crate::exchange::formats::machine::events::Namer;
use crate::model::{Alphabet, Guarded};

/// What no field or word may be called: keywords and common macros of C, C++, Python and Rust, and the templates' own names.
const TAKEN: &str = "alignas alignof asm auto bitand bitor bool break case catch char class compl complex concept const \
    const_cast consteval constexpr constinit continue decltype default delete do double dynamic_cast enum errno explicit \
    export extern float for friend goto i386 imaginary inline int linux long mutable namespace new noexcept noreturn not_eq \
    nullptr operator private protected public register requires restrict return short signed sizeof static static_assert \
    static_cast stderr stdin stdout struct switch template this thread_local throw try typedef typeid typename typeof union \
    unix unsigned using virtual void volatile while xor \
    as async await def del elif except finally from global import in is lambda nonlocal pass raise with yield \
    abstract become box crate dyn final fn gen impl loop macro match mod move mut override priv pub ref self Self super \
    trait unsafe unsized use where \
    offers take";

pub fn program(language: Language, guarded: &Guarded, alphabet: &Alphabet) -> String {
    let commands = Commands::of(guarded, &mut Namer::avoiding([TAKEN]));
    let program = Program { syntax: syntax(language, &commands), commands, language, alphabet };
    let (template, slots) = match language {
        Language::C => (include_str!("../templates/variables.c.in"), program.c()),
        Language::Python => (include_str!("../templates/variables.py.in"), program.python()),
        Language::Rust => (include_str!("../templates/variables.rs.in"), program.rust()),
    };
    // One pass over the template, so that no name is taken for a slot.
    let fill = |(position, piece): (usize, &'static str)| match slots.iter().find(|slot| slot.0 == piece) {
        Some((_, text)) if position % 2 == 1 => text.as_str(),
        _ => piece,
    };
    let text: String = template.split('@').enumerate().map(fill).collect();
    // The lines between `#goals` and `#end` pass the turn.
    let mut is_wanted = true;
    let wanted = |line: &&str| {
        let mark = ["#goals\n", "#end\n"].iter().position(|mark| mark == line);
        is_wanted = mark.map_or(is_wanted, |mark| mark == 1 || !guarded.goals.is_empty());
        is_wanted && mark.is_none()
    };
    text.split_inclusive('\n').filter(wanted).collect()
}

fn syntax(language: Language, commands: &Commands) -> Syntax {
    let plain = Syntax::plain(&commands.names);
    let each = |names: &[String], before: &str, after: &str| -> Vec<String> {
        names.iter().map(|name| format!("{before}{name}{after}")).collect()
    };
    let (owner, word, none, truths) = match language {
        Language::C => ("c->", ("coordinator_", ""), "coordinator_none", ["0", "1"]),
        Language::Python => ("c.", ("\"", "\""), "NONE", ["False", "True"]),
        Language::Rust => ("self.", ("State::", ""), "NONE", ["false", "true"]),
    };
    let variables = each(&plain.variables, owner, "");
    let common = Syntax {
        truths,
        flag_values: truths.map(String::from),
        flags: variables.clone(),
        variables,
        words: each(&plain.words, word.0, word.1),
        none: none.to_owned(),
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

/// `text` with only such characters as are harmless in a comment of any of the languages.
fn remark(text: &str) -> String {
    let harmless = |c: char| c.is_ascii_alphanumeric() || " .,:_()<>{}!&|=-".contains(c);
    shorten(text).replace(|c| !harmless(c), "_")
}

type Slots = Vec<(&'static str, String)>;

struct Program<'a> {
    commands: Commands<'a>,
    syntax: Syntax,
    language: Language,
    alphabet: &'a Alphabet,
}

impl Program<'_> {
    /// A line for each variable, from its names and its initial value.
    fn variables(&self, line: impl Fn(&Named, String) -> String) -> String {
        let state = self.commands.guarded.initial();
        let turn = state.turn.unwrap_or(self.commands.guarded.goals.len()) as u32;
        let values = state.values.into_iter().chain([turn]).enumerate();
        (self.commands.names.variables.iter().zip(values))
            .map(|(named, (variable, value))| line(named, self.syntax.term(&self.commands.value(variable, value))))
            .collect()
    }

    /// A line for each action, from its position, its name and its command.
    fn actions(&self, line: impl Fn(usize, &str, &Command) -> String) -> String {
        let commands = self.commands.list.iter().enumerate();
        commands.map(|(at, command)| line(at, self.alphabet.name(command.action), command)).collect()
    }

    /// A line for each goal, from its position, its test and a remark.
    fn goals(&self, line: impl Fn(usize, String, String) -> String) -> String {
        let goals = self.commands.pending.iter().zip(&self.commands.guarded.goals).enumerate();
        goals.map(|(at, (test, goal))| line(at, self.syntax.test(test), remark(&goal.name))).collect()
    }

    /// The turn is last and reads the others, so it is assigned first. Each other reads only itself.
    fn statements(&self, command: &Command, indent: &str) -> String {
        let assignments = command.assignments.iter().rev();
        assignments
            .map(|a| format!("{indent}{} = {};\n", self.syntax.variables[a.variable], self.syntax.assigned(a)))
            .collect()
    }

    fn common(&self, mut slots: Slots) -> Slots {
        slots.push(("COUNT", self.commands.list.len().to_string()));
        slots.push(("GOALS", self.commands.guarded.goals.len().to_string()));
        slots.push(("ACTIONS", self.actions(|_, name, _| format!("    {},\n", self.language.literal(name)))));
        slots
    }

    fn c(&self) -> Slots {
        let field = |named: &Named, _| {
            let kind = if matches!(named.kind, Kind::Number(_)) { "long" } else { "int" };
            format!("    {kind} {}; /* {} */\n", named.identifier, remark(&named.legend))
        };
        let words: String = self.syntax.words.iter().map(|word| format!("    {word},\n")).collect();
        let guard = |at, name: &str, command: &Command| {
            format!("    case {at}: return {}; /* {} */\n", self.syntax.test(&command.guard), remark(name))
        };
        let update = |at, name: &str, command: &Command| {
            format!("    case {at}: /* {} */\n{}        break;\n", remark(name), self.statements(command, "        "))
        };
        self.common(vec![
            ("WORDS", if words.is_empty() { words } else { format!("enum {{\n{words}}};\n\n") }),
            ("FIELDS", self.variables(field)),
            ("INITIAL", self.variables(|named, value| format!("    c->{} = {value};\n", named.identifier))),
            ("GUARDS", self.actions(guard)),
            ("UPDATES", self.actions(update)),
            ("PENDING", self.goals(|at, test, name| format!("    case {at}: return {test}; /* {name} */\n"))),
        ])
    }

    fn python(&self) -> Slots {
        let field = |named: &Named, value| {
            let kind = match named.kind {
                Kind::Flag => "bool",
                Kind::Number(_) => "int",
                Kind::Word(_) => "str",
            };
            format!("        self.{}: {kind} = {value}  # {}\n", named.identifier, remark(&named.legend).trim_end())
        };
        let command = |_, name: &str, command: &Command| {
            let identifier = |variable: usize| &self.commands.names.variables[variable].identifier;
            let changes = command
                .assignments
                .iter()
                .map(|a| format!("\"{}\": {}", identifier(a.variable), self.syntax.assigned(a)));
            format!(
                "    {}: (\n        lambda c: {},\n        lambda c: {{{}}},\n    ),\n",
                self.language.literal(name),
                self.syntax.test(&command.guard),
                changes.collect::<Vec<_>>().join(", ")
            )
        };
        let fields = self.variables(field);
        self.common(vec![
            ("FIELDS", if fields.is_empty() { "        pass\n".to_owned() } else { fields }),
            ("COMMANDS", self.actions(command)),
            ("PENDING", self.goals(|at, test, name| format!("    lambda c: {test},  # goal {at}: {name}\n"))),
        ])
    }

    fn rust(&self) -> Slots {
        let field = |named: &Named, _| {
            let kind = match named.kind {
                Kind::Flag => "bool",
                Kind::Number(_) => "i32",
                Kind::Word(_) => "State",
            };
            format!("    {}: {kind}, // {}\n", named.identifier, remark(&named.legend))
        };
        let words: String = self.commands.names.words.iter().map(|word| format!("    {word},\n")).collect();
        let attributes = "#[allow(dead_code, non_camel_case_types)]\n#[derive(Clone, Copy, Debug, PartialEq, Eq)]";
        let guard = |at, name: &str, command: &Command| {
            format!("            {at} => {}, // {}\n", self.syntax.test(&command.guard), remark(name))
        };
        let update = |at, name: &str, command: &Command| {
            let statements = self.statements(command, "                ");
            format!("            // {}\n            {at} => {{\n{statements}            }}\n", remark(name))
        };
        self.common(vec![
            ("WORDS", if words.is_empty() { words } else { format!("{attributes}\nenum State {{\n{words}}}\n\n") }),
            ("FIELDS", self.variables(field)),
            ("INITIAL", self.variables(|named, value| format!("            {}: {value},\n", named.identifier))),
            ("GUARDS", self.actions(guard)),
            ("UPDATES", self.actions(update)),
            ("PENDING", self.goals(|at, test, name| format!("            {at} => {test}, // {name}\n"))),
        ])
    }
}
