//! The Boolean signals that stand for actions, and conditions over them in each tool's spelling.

use rustc_hash::FxHashSet;

use crate::model::Alphabet;
use crate::paper::bounded::InputCode;
use crate::paper::symbolic::{Automaton, Demand, Input, Inputs, Move};

const TERMINATION: &str = "xtick";

/// `x_a` says that `a` is taken and `y_a` that it is offered. Binary inputs are `x0`, `x1`, ...
#[derive(Clone, Debug)]
pub struct Signals {
    /// They name the public actions, and then the observed ones.
    pub inputs: Vec<String>,
    /// One for each public action.
    pub outputs: Vec<String>,
    pub code: InputCode,
}

impl Signals {
    /// Names keep only ASCII letters and digits. They differ even in lower case, which some tools fold them to.
    pub fn new(alphabet: &Alphabet, code: InputCode) -> Self {
        let mut taken = FxHashSet::default();
        let mut safe_name = |action| {
            let stem = alphabet.name(action).replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let mut name = stem.clone();
            while !taken.insert(name.to_ascii_lowercase()) {
                name = if name == stem { format!("{stem}_{}", taken.len() + 1) } else { name + "_" };
            }
            name
        };
        let Inputs { actions, public } = Inputs::of(alphabet);
        let names: Vec<String> = actions.into_iter().map(&mut safe_name).collect();
        let inputs = match code {
            InputCode::OneHot => names.iter().map(|name| format!("x_{name}")).collect(),
            InputCode::Binary => (0..code.width(names.len())).map(|bit| format!("x{bit}")).collect(),
        };
        Signals { inputs, outputs: names[..public].iter().map(|name| format!("y_{name}")).collect(), code }
    }

    /// Lets the inputs name termination too, after the `seen` public and observed actions.
    pub(super) fn with_termination(mut self, seen: usize) -> Self {
        match self.code {
            InputCode::OneHot => self.inputs.push(TERMINATION.to_owned()),
            InputCode::Binary => {
                self.inputs.extend((self.inputs.len()..self.code.width(seen + 1)).map(|bit| format!("x{bit}")))
            }
        }
        self
    }

    pub(super) fn in_lower_case(mut self) -> Self {
        self.inputs.iter_mut().chain(&mut self.outputs).for_each(|name| name.make_ascii_lowercase());
        self
    }

    /// The signals by position, as HOA labels name them.
    pub(super) fn numbered(&self) -> Signals {
        let numbers = |from: usize, count: usize| (from..from + count).map(|number| number.to_string()).collect();
        let inputs = self.inputs.len();
        Signals { inputs: numbers(0, inputs), outputs: numbers(inputs, self.outputs.len()), code: self.code }
    }

    pub(super) fn taken(&self, input: Input, syntax: &Syntax) -> String {
        syntax.cube(&self.inputs, |bit| self.code.value(input, bit))
    }

    /// The edge's action is taken, and offered if it is public, and the offer passes its guard.
    pub(super) fn happens(&self, label: Move, automaton: &Automaton, syntax: &Syntax) -> String {
        let mut parts = vec![self.taken(label.input, syntax)];
        parts.extend(self.outputs.get(label.input as usize).cloned());
        parts.extend(automaton.withheld(label).iter().map(|&input| self.withheld(input)));
        parts.join(syntax.and)
    }

    fn withheld(&self, input: Input) -> String {
        format!("!{}", self.outputs[input as usize])
    }

    /// The offer misses one of `demands`.
    pub(super) fn misses(&self, demands: &[Demand], syntax: &Syntax) -> String {
        let withheld = |&input: &Input| self.withheld(input);
        syntax.any(demands.iter().map(|demand| syntax.all(demand.iter().map(withheld))))
    }
}

/// Whether the name has the form of one of our inputs.
pub(super) fn is_input(name: &str) -> bool {
    name == TERMINATION
        || name.strip_prefix('x').is_some_and(|rest| rest.starts_with('_') || rest.parse::<u8>().is_ok())
}

pub(super) fn is_offer(name: &str) -> bool {
    name.starts_with("y_")
}

/// How a format spells the Boolean connectives. All of them bind `!` tightest.
pub(super) struct Syntax {
    pub and: &'static str,
    or: &'static str,
    truth: &'static str,
    falsity: &'static str,
}

pub(super) const HOA: Syntax = Syntax { and: "&", or: " | ", truth: "t", falsity: "f" };

/// Spin, TLSF, BoSy, Spot and Strix all read this.
pub(super) const LTL: Syntax = Syntax { and: " && ", or: " || ", truth: "true", falsity: "false" };

impl Syntax {
    pub fn all(&self, parts: impl IntoIterator<Item = String>) -> String {
        combine(parts, self.and, self.truth)
    }

    pub fn any(&self, parts: impl IntoIterator<Item = String>) -> String {
        combine(parts, self.or, self.falsity)
    }

    pub fn none(&self, parts: impl IntoIterator<Item = String>) -> String {
        let parts: Vec<String> = parts.into_iter().collect();
        if parts.is_empty() { self.truth.to_owned() } else { format!("!({})", parts.join(self.or)) }
    }

    /// Each signal has the `value` of its position.
    pub fn cube(&self, signals: &[String], value: impl Fn(usize) -> bool) -> String {
        self.all(signals.iter().enumerate().map(|(at, name)| if value(at) { name.clone() } else { format!("!{name}") }))
    }
}

/// The result is safe as an operand if the parts are.
fn combine(parts: impl IntoIterator<Item = String>, operator: &str, unit: &str) -> String {
    let mut parts: Vec<String> = parts.into_iter().collect();
    match parts.len() {
        0 => unit.to_owned(),
        1 => parts.remove(0),
        _ => format!("({})", parts.join(operator)),
    }
}
