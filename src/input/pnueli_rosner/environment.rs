//! The three models as CSPm processes, which grow by one prefix for each signal.
//!
//! A *round* settles the signals one after the other: `read.x_1` says that the input `x` is true, and `write.y_0` makes
//! the output `y` false. A signal is true if its latest action said so.
//!
//! The paper leaves the order of turns to the specification, where a coordinator could win by
//! breaking it. Here the environment enforces it.
//!
//! In the asynchronous model the environment may `set` the inputs for any number of steps before and after the one
//! that is read. Two things keep both sides honest. The `read` or `write` that ends such a stretch is
//! enabled after each step, so fairness makes it finite. And the environment may at any time commit
//! to that action, so a coordinator that refuses it, say to wait for an input it likes, deadlocks.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::error::{Error, Result};
use crate::logic::syntax::quoted;

/// The name of each step ends in this.
pub const STEP: &str = "step";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Semantics {
    /// The outputs of a step are set before its inputs are known
    Moore,
    /// The outputs of a step may depend on its inputs
    Mealy,
    /// Outputs are held for a block of steps, of which the program reads one
    Async,
}

#[derive(Clone)]
pub struct Signals {
    /// For each signal, inputs first, the stem of its names in CSPm. Each name adds an ending
    /// such as `_0` to it, so none is a keyword or the name of something else.
    stems: IndexMap<String, String>,
    inputs: usize,
    /// The position of each signal, by the text of its atom.
    atoms: FxHashMap<String, usize>,
    pub semantics: Semantics,
}

impl Signals {
    pub fn new(inputs: &[String], outputs: &[String], semantics: Semantics) -> Result<Self> {
        let (mut stems, mut taken) = (IndexMap::new(), FxHashSet::default());
        for signal in inputs.iter().chain(outputs) {
            let mut stem = signal.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
                stem.insert(0, 's');
            }
            while !taken.insert(stem.clone()) {
                stem.push('_');
            }
            if stems.insert(signal.clone(), stem).is_some() {
                return Err(Error::input(format!("the signal `{signal}` is listed twice in --ins and --outs")));
            }
        }
        let atoms = stems.keys().map(|signal| quoted(signal).to_string()).zip(0..).collect();
        Ok(Signals { stems, inputs: inputs.len(), atoms, semantics })
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.stems.keys()
    }

    pub fn is_input(&self, signal: &str) -> bool {
        self.stems.get_index_of(signal).is_some_and(|position| position < self.inputs)
    }

    /// The signal that an atom with this text stands for.
    pub(super) fn named(&self, text: &str) -> &str {
        self.stems.get_index(self.atoms[text]).expect("it is a position").0
    }

    /// The place of a signal's action in a round. An output that is held for many rounds has none.
    fn turn(&self, signal: &str) -> Option<(bool, usize)> {
        let (position, is_input) = (self.stems.get_index_of(signal)?, self.is_input(signal));
        match self.semantics {
            Semantics::Moore => Some((is_input, position)),
            Semantics::Mealy => Some((!is_input, position)),
            Semantics::Async => is_input.then_some((true, position)),
        }
    }

    /// A signal by whose turn all of `signals` are settled: one of them, if any has a turn.
    pub(super) fn last_of<'s>(&'s self, signals: &[&'s str]) -> Option<&'s str> {
        let with_turn = |signal: &'s str| Some((self.turn(signal)?, signal));
        let last = signals.iter().copied().filter_map(with_turn).max();
        last.or_else(|| self.names().find_map(|signal| with_turn(signal))).map(|found| found.1)
    }

    /// The name of the actions of a signal's turn. A round without signals has one plain action.
    pub(super) fn step(&self, signal: Option<&str>) -> String {
        signal.map_or(STEP.to_owned(), |signal| format!("{}_{STEP}", self.stems[signal]))
    }

    /// The actions that make `signal` false and true.
    pub fn actions(&self, signal: &str) -> [String; 2] {
        let channel = match (self.is_input(signal), self.semantics) {
            (true, Semantics::Async) => "set",
            (true, _) => "read",
            (false, _) => "write",
        };
        [0, 1].map(|value| format!("{channel}.{}_{value}", self.stems[signal]))
    }

    /// The name of the formula which says that `signal` is true.
    pub fn definition(&self, signal: &str) -> String {
        format!("{}_on", self.stems[signal])
    }

    pub fn script(&self) -> String {
        let stems = Vec::from_iter(self.stems.values().map(String::as_str));
        let (inputs, outputs) = stems.split_at(self.inputs);
        let mut text = match stems.is_empty() {
            true => String::new(),
            false => format!("datatype Value = {}\n", values(&stems, " | ")),
        };
        text += &(channel("read", inputs) + &channel("write", outputs));
        text.extend((self.semantics == Semantics::Async).then(|| channel("set", inputs)));
        for signal in self.names().filter(|signal| self.turn(signal).is_some()) {
            text += &format!("{} = {{{}}}\n", self.step(Some(signal)), self.actions(signal).join(", "));
        }
        if self.last_of(&[]).is_none() {
            text += &format!("{STEP} = {{{}}}\n", if self.semantics == Semantics::Async { "set" } else { "read" });
        }
        let (read, write) = (prefixes("read", inputs), prefixes("write", outputs));
        text + &match self.semantics {
            Semantics::Moore => format!("\nENV = {write}{read}ENV\n"),
            Semantics::Mealy => format!("\nENV = {read}{write}ENV\n"),
            Semantics::Async => asynchronous(inputs, &read, &write),
        }
    }
}

fn asynchronous(inputs: &[&str], read: &str, write: &str) -> String {
    let set = prefixes("set", inputs);
    let held = inputs.iter().map(|stem| format!("Held({stem}_0, {{{stem}_0, {stem}_1}})")).collect::<Vec<_>>();
    let whole = match inputs.is_empty() {
        true => "ENV = Block".to_owned(),
        false => format!(
            "Held(value, both) = read.value -> Held(value, both) [] set?next:both -> Held(next, both)\n\
             ENV = Block [| {{| read, set |}} |] ({})",
            held.join(" ||| ")
        ),
    };
    format!(
        "\n\
         Block = {write}Before\n\
         Before = {set}(Read [> (Before |~| Read))\n\
         Read = {read}After\n\
         After = ({set}After [] Block) [> Block\n\
         {whole}\n"
    )
}

fn values(stems: &[&str], between: &str) -> String {
    Vec::from_iter(stems.iter().map(|stem| format!("{stem}_0{between}{stem}_1"))).join(between)
}

/// A channel without signals is one plain event, which keeps its turn.
fn channel(name: &str, stems: &[&str]) -> String {
    if stems.is_empty() {
        format!("channel {name}\n")
    } else {
        format!("channel {name} : {{{}}}\n", values(stems, ", "))
    }
}

fn prefixes(channel: &str, stems: &[&str]) -> String {
    match stems {
        [] => format!("{channel} -> "),
        _ => stems.iter().map(|stem| format!("{channel}?v:{{{stem}_0, {stem}_1}} -> ")).collect(),
    }
}
