//! The state of a coordinator with variables in words, with the identifiers of its CSPm.

use super::commands::Commands;
use super::indices::{Fields, MOST_INDICES, Symbol, by_family, filled};
use super::syntax::Syntax;
use crate::exchange::formats::machine::events::{Namer, comment};
use crate::model::guarded::{Guarded, Valuation};
use crate::model::{Alphabet, State};

/// Of more variables than this, only some are shown.
const MOST_SHOWN: usize = 12;

pub struct StateWords<'a> {
    commands: Commands<'a>,
    syntax: Syntax,
}

impl<'a> StateWords<'a> {
    pub fn new(guarded: &'a Guarded, alphabet: &Alphabet) -> Self {
        let commands = Commands::of(guarded, &Fields::of_alphabet(alphabet), &mut Namer::for_alphabet(alphabet));
        let symbols = &commands.names.symbols;
        let [variables, words] =
            [&symbols.variables, &symbols.words].map(|all| all.iter().map(Symbol::dotted).collect());
        StateWords { syntax: Syntax { variables, words, ..Syntax::plain(&commands.names) }, commands }
    }

    /// Lines that say what the variables stand for.
    pub fn legend(&self) -> String {
        const BINDERS: [&str; MOST_INDICES] = ["i", "j", "k", "m"];
        let symbols = &self.commands.names.symbols.variables;
        let lines = by_family(symbols).into_iter().map(|members| {
            let Symbol { stem, indices, legend, .. } = &symbols[members[0]];
            let name = [&[stem.as_str()], &BINDERS[..indices.len()]].concat().join(".");
            format!("  {name} {}\n", comment(&filled(legend, &BINDERS)))
        });
        cut(lines.collect(), |count| format!("  and {count} more variables\n")).concat()
    }

    /// All variables of a few, and of many those that have left their initial value.
    pub fn state(&self, state: &Valuation) -> String {
        let is_few = self.syntax.variables.len() <= MOST_SHOWN;
        match self.list(state, (!is_few).then(|| self.commands.guarded.initial()).as_ref()) {
            list if list.is_empty() => "its initial state".to_owned(),
            list if is_few => list,
            list => format!("{list}, the rest as at the start"),
        }
    }

    /// The variables that differ in `after`. Empty if none does.
    pub fn changes(&self, before: &Valuation, after: &Valuation) -> String {
        self.list(after, Some(before))
    }

    fn list(&self, state: &Valuation, unless: Option<&Valuation>) -> String {
        let none = self.commands.guarded.goals.len();
        let value =
            |state: &Valuation, at: usize| state.values.get(at).copied().unwrap_or(state.turn.unwrap_or(none) as State);
        let shown = (0..self.syntax.variables.len())
            .filter(|&at| unless.is_none_or(|other| value(other, at) != value(state, at)));
        let pair = |at| {
            let goal = state.turn.filter(|_| at == state.values.len() && !self.commands.names.symbols.goals.is_empty());
            let value = match goal {
                Some(goal) => comment(&self.commands.guarded.goals[goal].name),
                None => self.syntax.term(&self.commands.value(at, value(state, at))),
            };
            format!("{} = {value}", self.syntax.variables[at])
        };
        cut(shown.map(pair).collect(), |count| format!("{count} more")).join(", ")
    }
}

fn cut(mut items: Vec<String>, rest: impl Fn(usize) -> String) -> Vec<String> {
    if items.len() > MOST_SHOWN {
        let count = items.drain(MOST_SHOWN - 1..).count();
        items.push(rest(count));
    }
    items
}
