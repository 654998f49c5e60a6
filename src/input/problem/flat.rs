//! The flat format of the paper's artifact: a state machine, one equation for each state.
//!
//! ```text
//! chan c : {a0, a1};
//! initial E;
//! E := a0 -> E | a1 -> b -> STOP;
//! ```
//!
//! The actions in `chan` are public, and all others are private. One pass reads the file.

use std::borrow::Cow;
use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Warnings, identity};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::syntax::{Scanner, group_end, is_name_part};
use crate::model::{Action, ActionKind, Alphabet, Budget, Machine, Network, State};

/// The ASCII spelling of `✓`.
pub const TICK: &str = "tick";

/// Whether `text` is in the flat format and not CSPm, judged by its first statement.
pub fn is_flat(text: &str) -> bool {
    let is_statement = |line: &str| {
        let (word, rest) = line.split_at(name_length(line));
        let rest = rest.trim_start();
        let declares =
            ["chan", "initial"].contains(&word) && !rest.starts_with(['=', '(', ',']) && !rest.starts_with("::");
        declares || rest.starts_with(":=")
    };
    let mut lines = text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with("--"));
    match lines.next() {
        // CSPm has no such comment, but its authors do write one by mistake.
        Some(line) if ["#", "/*", "//"].iter().any(|comment| line.starts_with(comment)) => {
            line.contains(":=") && line.starts_with("/*")
                || lines.any(|line| is_statement(line) || !line.starts_with('#') && line.contains(":="))
        }
        first => first.is_some_and(is_statement),
    }
}

pub fn read(source: &Source, budget: &Budget) -> Result<Network> {
    read_from(source, None, &Warnings::default(), budget)
}

/// Reads the machine that starts in the state `start`, or else in the file's initial state.
pub(super) fn read_from(source: &Source, start: Option<&str>, warnings: &Warnings, budget: &Budget) -> Result<Network> {
    let mut reader = Reader {
        scanner: Scanner::new(source, 0..source.text.len(), budget),
        actions: IndexMap::default(),
        states: IndexMap::default(),
        edges: Vec::new(),
        initial: None,
    };
    while !reader.scanner.is_done() {
        reader.statement()?;
    }
    reader.check_spellings(warnings);
    reader.finish(start)
}

/// The length of the name that `text` starts with. Its fields may be any CSPm values.
fn name_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        let rest = &text[length..];
        let in_field = text[..length].ends_with('.');
        length += match rest.chars().next() {
            Some('(' | '{' | '<' | '"' | '\'') if in_field => match group_end(rest) {
                Some(group) => group,
                None => return length,
            },
            Some('-') if in_field && !rest.starts_with("->") => 1,
            Some(c) if is_name_part(c) || c == '✓' || c == '.' && length > 0 => c.len_utf8(),
            Some(':') if length > 0 && rest.starts_with("::") => 2,
            Some(':') if ["τ", "tau"].contains(&&text[..length]) && !rest.starts_with(":=") => 1,
            _ => return length,
        };
    }
}

/// A state with a name, or the `n`-th state, in the middle of a chain such as `a -> b -> E`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'a> {
    Named(&'a str),
    Inner(usize),
}

struct Mention {
    first_at: usize,
    is_defined: bool,
}

/// An action, as and where it is first written.
struct Written<'a> {
    name: &'a str,
    at: usize,
    is_public: bool,
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    /// By their identity, so that `go.(1,2)` and `go.(1, 2)` are one.
    actions: IndexMap<Cow<'a, str>, Written<'a>, FxBuildHasher>,
    states: IndexMap<Key<'a>, Mention, FxBuildHasher>,
    /// Source, position in `actions`, and target.
    edges: Vec<(State, u32, State)>,
    initial: Option<State>,
}

impl<'a> Reader<'a> {
    fn name(&mut self, what: &str) -> Result<(&'a str, usize)> {
        let (at, rest) = (self.scanner.at, self.scanner.rest());
        let length = name_length(rest);
        if length == 0 && rest.starts_with("//") {
            return Err(self.scanner.expected(what).hint("a comment begins with `#` or `--`"));
        } else if length == 0 {
            return Err(self.scanner.expected(what));
        }
        self.scanner.advance(length);
        self.scanner.budget.spend(4)?;
        Ok((&rest[..length], at))
    }

    fn error(&self, (name, at): (&str, usize), message: String) -> Error {
        self.scanner.source.error(Range { start: at, end: at + name.len() }, message)
    }

    fn state(&mut self, key: Key<'a>, at: usize) -> Result<State> {
        let entry = self.states.entry(key);
        let state = entry.index();
        entry.or_insert(Mention { first_at: at, is_defined: matches!(key, Key::Inner(_)) });
        let most = self.scanner.limits().max_states;
        if state >= most {
            let message = format!("the file has more states than the limit of {most} (--max-states)");
            return Err(Error::limit(message).at(self.scanner.source.place(at..at)));
        }
        Ok(state as State)
    }

    fn action(&mut self, (name, at): (&'a str, usize)) -> usize {
        let entry = self.actions.entry(identity(name));
        let index = entry.index();
        entry.or_insert(Written { name, at, is_public: false });
        index
    }

    fn statement(&mut self) -> Result<()> {
        let word = self.name("`chan`, `initial` or the name of a state")?;
        if self.scanner.eat(&[":="]) {
            self.equation(word)?;
        } else if word.0 == "chan" {
            self.channel()?;
        } else if word.0 == "initial" {
            let (name, at) = self.name("the name of a state")?;
            let state = self.state(Key::Named(name), at)?;
            if self.initial.replace(state).is_some() {
                return Err(self.error(word, "the initial state is given twice".to_owned()));
            }
        } else {
            return Err(self.scanner.expected("`:=`").suggest(word.0, ["chan", "initial"]));
        }
        if self.scanner.is_done() || self.scanner.eat(&[";"]) { Ok(()) } else { Err(self.scanner.expected("`;`")) }
    }

    fn channel(&mut self) -> Result<()> {
        if self.scanner.peek(&[":"]).is_none() {
            self.name("the name of the channel")?;
        }
        self.scanner.expect(":")?;
        self.scanner.expect("{")?;
        while !self.scanner.eat(&["}"]) {
            let name = self.name("an action or `}`")?;
            if ["τ", "✓"].contains(&name.0) || hidden(name.0).is_some() {
                return Err(self.error(name, format!("`{}` cannot be public", name.0)));
            }
            let index = self.action(name);
            self.actions[index].is_public = true;
            if !self.scanner.eat(&[","]) && self.scanner.peek(&["}"]).is_none() {
                return Err(self.scanner.expected("`,` or `}`"));
            }
        }
        Ok(())
    }

    fn equation(&mut self, name: (&'a str, usize)) -> Result<()> {
        let state = self.state(Key::Named(name.0), name.1)?;
        if std::mem::replace(&mut self.states[state as usize].is_defined, true) {
            return Err(self.error(name, format!("the state `{}` is defined twice", name.0)));
        }
        loop {
            let mut word = self.name("an action or `STOP`")?;
            if !self.scanner.eat(&["->", "→"]) {
                if word.0 != "STOP" {
                    return Err(self.scanner.expected("`->`"));
                }
            } else {
                let mut from = state;
                loop {
                    let action = self.action(word) as u32;
                    word = self.name("the name of a state")?;
                    let goes_on = self.scanner.eat(&["->", "→"]);
                    let to =
                        self.state(if goes_on { Key::Inner(self.states.len()) } else { Key::Named(word.0) }, word.1)?;
                    self.edges.push((from, action, to));
                    from = to;
                    if !goes_on {
                        break;
                    }
                }
            }
            if !self.scanner.eat(&["|", "[]"]) {
                return Ok(());
            }
        }
    }

    fn defined_names(&self) -> impl Iterator<Item = &str> {
        self.states.iter().filter_map(|(key, mention)| match key {
            Key::Named(name) if mention.is_defined => Some(*name),
            _ => None,
        })
    }

    fn start(&self, start: Option<&str>) -> Result<State> {
        let file = &self.scanner.source.name;
        match start {
            Some(name) => (self.states.get_index_of(&Key::Named(name)).map(|state| state as State)).ok_or_else(|| {
                Error::input(format!("{file} has no state `{name}`")).suggest(name, self.defined_names())
            }),
            None => self.initial.ok_or_else(|| {
                let first = self.defined_names().next().unwrap_or("E");
                Error::input(format!("{file} does not name its initial state")).hint(format!("add `initial {first};`"))
            }),
        }
    }

    /// An action that `chan` lacks is private, so a slip in either place changes the problem.
    fn check_spellings(&self, warnings: &Warnings) {
        let mut used = vec![false; self.actions.len()];
        self.edges.iter().for_each(|&(_, action, _)| used[action as usize] = true);
        let loose = |name: &str| name.to_lowercase().replace(['.', '_'], "");
        let unused = self.actions.values().zip(used).filter(|(_, used)| !used);
        let unused: FxHashMap<String, &str> = unused.map(|(action, _)| (loose(action.name), action.name)).collect();
        for &Written { name, at, .. } in self.actions.values().filter(|action| !action.is_public && !unused.is_empty())
        {
            if let Some(other) = unused.get(&loose(name)) {
                let message = format!("`{name}` is private, because `chan` lists `{other}`, which never happens");
                warnings.add("misspelt-action", self.scanner.source, at..at + name.len(), message);
            }
        }
    }

    /// The alphabet, and the action for each name in the file.
    fn alphabet(&self) -> (Alphabet, Vec<Action>) {
        let mut alphabet = Alphabet::default();
        // A file that spells a special action as a symbol is free to use the word as a name.
        let is_special =
            |name: &str, symbol, word| name == symbol || name == word && !self.actions.contains_key(symbol);
        let actions = self.actions.values().map(|&Written { name, is_public, .. }| match hidden(name) {
            Some(name) => alphabet.add_hidden(name),
            None if is_public => alphabet.add_visible(name),
            None if is_special(name, "τ", "tau") => Action::TAU,
            None if is_special(name, "✓", TICK) && (name != TICK || self.always_ends(name)) => Action::TICK,
            None => {
                let action = alphabet.add_visible(name);
                alphabet.set_kind(action, ActionKind::Private);
                action
            }
        });
        let actions = actions.collect();
        (alphabet, actions)
    }

    /// Whether nothing can happen after the action `name`. A private `tick` that goes on is a clock, not termination.
    fn always_ends(&self, name: &str) -> bool {
        let action = self.actions.get_index_of(name).map(|index| index as u32);
        let mut moves = vec![false; self.states.len()];
        self.edges.iter().for_each(|&(from, ..)| moves[from as usize] = true);
        !self.edges.iter().any(|&(_, label, to)| Some(label) == action && moves[to as usize])
    }

    fn finish(mut self, start: Option<&str>) -> Result<Network> {
        for (key, mention) in &self.states {
            if let (&Key::Named(name), false) = (key, mention.is_defined || *key == Key::Named("STOP")) {
                let error = self.error((name, mention.first_at), format!("the state `{name}` is not defined"));
                return Err(error.suggest(name, self.defined_names().chain(["STOP"])));
            }
        }
        if let Some(&Written { at, .. }) = self.actions.get("✓").filter(|_| !self.always_ends("✓")) {
            return Err(self.error(("✓", at), "`✓` ends a run, so it must lead to a state without actions".to_owned()));
        }
        let start = self.start(start)?;
        let (alphabet, actions) = self.alphabet();

        // Equations come whole, so the stable sort mostly merges long runs.
        self.edges.sort_by_key(|edge| edge.0);
        let mut ranges = vec![&[][..]; self.states.len()];
        self.edges.chunk_by(|a, b| a.0 == b.0).for_each(|edges| ranges[edges[0].0 as usize] = edges);
        let mut numbers = vec![State::MAX; self.states.len()];
        numbers[start as usize] = 0;
        let mut order = vec![start];
        let mut machine = Machine::default();
        while let Some(&state) = order.get(machine.len()) {
            machine.push_state(ranges[state as usize].iter().map(|&(_, action, to)| {
                if numbers[to as usize] == State::MAX {
                    numbers[to as usize] = order.len() as State;
                    order.push(to);
                }
                (actions[action as usize], numbers[to as usize])
            }));
        }
        let name = |&state: &State| match self.states.get_index(state as usize) {
            Some((Key::Named(name), _)) => (*name).to_owned(),
            _ => String::new(),
        };
        Ok(Network::from_machine(alphabet, &name(&start), &machine, order.iter().map(name).collect()))
    }
}

/// The event of a label such as `τ:b`.
fn hidden(label: &str) -> Option<&str> {
    label
        .strip_prefix("τ:")
        .or_else(|| label.strip_prefix("tau:"))
        .filter(|name| !name.is_empty() && !name.starts_with(':'))
}
