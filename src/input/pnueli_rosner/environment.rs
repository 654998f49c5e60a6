//! The three models as CSPm processes.
//!
//! The paper leaves the order of turns to the specification, where a coordinator could win by
//! breaking it. Here the environment enforces it.
//!
//! In the asynchronous model the environment may take any number of steps before and after the one
//! that is read. Two things keep both sides honest. The `read` or `write` that ends such a stretch is
//! enabled all through it, so fairness makes it finite. And the environment may at any time commit
//! to that action, so a coordinator that refuses it, say to wait for an input it likes, deadlocks.

use std::ops::Range;

use indexmap::IndexMap;

use crate::base::error::{Error, Result};

/// The environment has a state for each valuation of the signals.
const MAX_SIGNALS: usize = 12;
/// The asynchronous environment has a transition for each pair of valuations of the outputs.
const MAX_ASYNCHRONOUS_OUTPUTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Semantics {
    /// The outputs of a step are set before its inputs are known
    Moore,
    /// The outputs of a step may depend on its inputs
    Mealy,
    /// Outputs are held for a block of steps, of which the program reads one
    Async,
}

pub struct Signals {
    /// For each signal, inputs first, the stem of its names in CSPm. Each name adds an ending
    /// such as `_0` to it, so none is a keyword or the name of something else.
    stems: IndexMap<String, String>,
    inputs: usize,
}

impl Signals {
    pub fn new(inputs: &[String], outputs: &[String], semantics: Semantics) -> Result<Self> {
        let count = inputs.len() + outputs.len();
        if count > MAX_SIGNALS {
            return Err(Error::input(format!("there are {count} signals, and the limit is {MAX_SIGNALS}")));
        }
        if semantics == Semantics::Async && outputs.len() > MAX_ASYNCHRONOUS_OUTPUTS {
            let (count, most) = (outputs.len(), MAX_ASYNCHRONOUS_OUTPUTS);
            return Err(Error::input(format!("there are {count} outputs, and the asynchronous limit is {most}")));
        }
        let mut stems: IndexMap<String, String> = IndexMap::new();
        for signal in inputs.iter().chain(outputs) {
            let mut stem = signal.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
                stem.insert(0, 's');
            }
            while stems.values().any(|taken| *taken == stem) {
                stem.push('_');
            }
            if stems.insert(signal.clone(), stem).is_some() {
                return Err(Error::input(format!("the signal `{signal}` is listed twice in --ins and --outs")));
            }
        }
        Ok(Signals { stems, inputs: inputs.len() })
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.stems.keys()
    }

    /// The name of the set of steps at which `signal` is true.
    pub fn steps_with(&self, signal: &str) -> String {
        format!("{}_holds", self.stems[signal])
    }

    pub fn script(&self, semantics: Semantics) -> String {
        format!("{}\n{}", self.declarations(), self.processes(semantics))
    }

    fn ranges(&self) -> [Range<usize>; 3] {
        [0..self.inputs, self.inputs..self.stems.len(), 0..self.stems.len()]
    }

    fn declarations(&self) -> String {
        let mut text: String =
            self.stems.values().map(|stem| format!("datatype {stem}_Value = {stem}_0 | {stem}_1\n")).collect();
        for (channel, signals) in ["read", "write", "step"].into_iter().zip(self.ranges()) {
            let fields = listed(signals, " : ", ".", "", |at| format!("{}_Value", self.stems[at]));
            text += &format!("channel {channel}{fields}\n");
        }
        for (own, (signal, stem)) in self.stems.iter().enumerate() {
            let before = listed(0..own, ".", ".", "", variable);
            let values = listed(0..own, " | ", ", ", "", |at| format!("v{at} <- {}_Value", self.stems[at]));
            text += &format!("{} = {{| step{before}.{stem}_1{values} |}}\n", self.steps_with(signal));
        }
        text
    }

    fn processes(&self, semantics: Semantics) -> String {
        let fields = |signals: &Range<usize>, sign| listed(signals.clone(), sign, sign, "", variable);
        let [inputs, outputs, all] = self.ranges();
        let (read, write) = (format!("read{}", fields(&inputs, ".")), format!("write{}", fields(&outputs, "?")));
        let step = format!("step{}{}", fields(&inputs, "?"), fields(&outputs, "!"));
        match semantics {
            Semantics::Moore => format!("ENV = {write} -> {step} -> {read} -> ENV\n"),
            Semantics::Mealy => {
                let choice = listed(inputs, "|~| ", ", ", " @ ", |at| format!("v{at} : {}_Value", self.stems[at]));
                format!("ENV = {choice}{read} -> {write} -> step{} -> ENV\n", fields(&all, "."))
            }
            Semantics::Async => {
                let [held, both] = [outputs, all].map(|signals| listed(signals, "(", ", ", ")", variable));
                format!(
                    "ENV = {write} -> Before{held}\n\
                     Before{held} = {step} -> (Read{both} [> (Before{held} |~| Read{both}))\n\
                     Read{both} = {read} -> After{held}\n\
                     After{held} = ({step} -> After{held} [] ENV) [> ENV\n"
                )
            }
        }
    }
}

/// The variable for the value of a signal.
fn variable(signal: usize) -> String {
    format!("v{signal}")
}

/// One item for each signal, between `open` and `close`; or nothing at all if there is no signal.
fn listed(signals: Range<usize>, open: &str, between: &str, close: &str, item: impl Fn(usize) -> String) -> String {
    if signals.is_empty() {
        return String::new();
    }
    format!("{open}{}{close}", signals.map(item).collect::<Vec<_>>().join(between))
}
