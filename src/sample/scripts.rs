//! Random problems as a user would write them: a CSPm script, lists of actions, and formulas.
//!
//! Two to four small devices are joined as a chain, a ring, a hub with spokes or a broadcast. Some of
//! their events are hidden or renamed, they may terminate, and the whole may sit below other operators.

use std::fmt;

use fastrand::Rng;

use super::formulas;
use crate::base::text::Source;
use crate::input::problem::{BuiltinFlattener, Description, Ending, Excerpt, Problem, Statement};
use crate::logic::Automata;
use crate::model::{Budget, Network};

/// It displays as a problem file, which reproduces a failure on the command line.
#[derive(Clone, Debug)]
pub struct Sample {
    pub script: String,
    pub process: String,
    pub private: Vec<String>,
    pub observed: Vec<String>,
    pub guarantees: Vec<String>,
    pub assumptions: Vec<String>,
    pub finite: Option<String>,
    pub fairness: bool,
}

/// The operators that may stand around the network `NET`. `go`, `halt` and `ENV` are the script's.
const MODES: [&str; 9] = [
    "go -> NET",
    "go -> NET [] halt -> ENV",
    "NET |~| go -> NET",
    "NET ; halt -> ENV",
    "go -> (NET /\\ halt -> ENV)",
    "NET [] halt -> go -> NET",
    "NET [> go -> NET",
    "NET [| {own.0.0} |> halt -> ENV",
    "go -> NET ; NET",
];

impl Sample {
    /// About half of the samples have observed actions.
    pub fn new(seed: u64) -> Sample {
        let random = &mut Rng::with_seed(seed);
        let mut script = "channel own : {0..3}.{0..2}\nchannel link : {0..3}\nchannel all, go, halt\n".to_owned();
        let alphabets = alphabets(random);
        let (terminates, mut operands) = (random.u32(..6) == 0, Vec::new());
        for (index, alphabet) in alphabets.iter().enumerate() {
            script += &device(random, index, alphabet, terminates);
            // Renaming merges two events, or gives one a second name.
            let renaming = match random.u32(..12) {
                0 => format!("[[own.{index}.1 <- own.{index}.0]]"),
                1 => format!("[[own.{index}.0 <- own.{index}.0, own.{index}.0 <- {}]]", alphabet[alphabet.len() - 1]),
                _ => String::new(),
            };
            operands.push(format!("({{{}}}, D{index}_0{renaming})", alphabet.join(", ")));
        }
        let mut events = alphabets.concat();
        events.sort();
        events.dedup();
        let hidden: Vec<_> = events.iter().filter(|_| random.u32(..12) == 0).cloned().collect();
        let numbers = format!("{{0..{}}}", operands.len() - 1);
        (0..).zip(&operands).for_each(|(index, operand)| script += &format!("part({index}) = {operand}\n"));
        script += "first((x, _)) = x\nsecond((_, y)) = y\n";
        script +=
            &format!("NET = (|| i : {numbers} @ [first(part(i))] second(part(i))) \\ {{{}}}\n", hidden.join(", "));
        let mode = if random.u32(..3) == 0 { MODES[random.usize(..MODES.len())] } else { "NET" };
        script += &format!("ENV = {mode}\n");
        events.extend(["go", "halt"].into_iter().filter(|event| mode.contains(event)).map(String::from));

        let (observes, mut private, mut observed) = (random.bool(), Vec::new(), Vec::new());
        for event in events.iter().filter(|event| !hidden.contains(event)) {
            match random.u32(..10) {
                0 | 1 => private.push(event.clone()),
                2..5 if observes => observed.push(event.clone()),
                _ => {}
            }
        }
        let finite = (terminates || random.u32(..8) == 0).then(|| formulas::ending(random, &events));
        let mut guarantees: Vec<_> = (0..random.u32(1..4)).map(|_| formulas::guarantee(random, &events)).collect();
        if finite.is_some() && random.u32(..4) == 0 {
            guarantees = vec!["false".to_owned()];
        }
        let assumptions =
            (0..[0, 0, 1, 1, 2][random.usize(..5)]).map(|_| formulas::assumption(random, &events)).collect();
        let fairness = random.u32(..8) > 0;
        Sample { script, process: "ENV".to_owned(), private, observed, guarantees, assumptions, finite, fairness }
    }

    /// The same problem beside `count` devices that it does not mention. A device moves privately after
    /// each command. In one sample of three, the devices can also move privately for ever.
    pub fn among_devices(seed: u64, count: usize) -> Sample {
        let mut sample = Sample::new(seed);
        let restless = if seed.is_multiple_of(3) { "[] hum.i -> whirr.i -> Device(i)" } else { "" };
        sample.script += &format!(
            "channel poke, hum, whirr, rest : {{1..{count}}}\n\
             Device(i) = poke.i -> (hum.i -> whirr.i -> Device(i) |~| whirr.i -> rest.i -> Device(i)) {restless}\n"
        );
        sample.process = format!("ENV ||| (||| i : {{1..{count}}} @ Device(i))");
        sample.private.extend(["hum", "whirr"].map(String::from));
        sample
    }

    /// The same problem with its observed actions private.
    pub fn unobserved(mut self) -> Sample {
        self.private.append(&mut self.observed);
        self
    }

    pub fn problem(&self) -> Problem {
        let list = |name, entries: &[String]| entries.iter().map(|entry| Excerpt::new(name, entry)).collect::<Vec<_>>();
        let stated = |name, texts| list(name, texts).into_iter().map(|text| Statement::Formula(text).into()).collect();
        let description = Description {
            process: Some(self.process.clone()),
            private: list("--private", &self.private),
            observed: list("--observed", &self.observed),
            guarantees: stated("--ltl", &self.guarantees),
            assumptions: stated("--assume", &self.assumptions),
            ending: self.finite.as_ref().map(|text| Ending::Formula(Excerpt::new("--finite", text))),
            fairness: self.fairness,
            ..Description::new(Source::new("sample.csp", &self.script), "sample.csp".into())
        };
        description.load(&BuiltinFlattener, &Budget::default()).unwrap_or_else(|error| panic!("{error}\n{self}"))
    }

    pub fn load(&self) -> (Network, Automata) {
        let problem = self.problem();
        let automata = problem.automata(&Budget::default()).unwrap();
        (problem.network, automata)
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = 1\nenvironment.text = '''\n{}'''\nprocess = '{}'", self.script, self.process)?;
        let lists = [&self.private, &self.observed, &self.guarantees, &self.assumptions];
        for (key, list) in ["private", "observed", "guarantees", "assumptions"].into_iter().zip(lists) {
            if !list.is_empty() {
                writeln!(f, "{key} = {list:?}")?;
            }
        }
        self.finite.iter().try_for_each(|formula| writeln!(f, "finite = '{formula}'"))?;
        writeln!(f, "fairness = {}", self.fairness)
    }
}

/// The events of each device, its own first.
fn alphabets(random: &mut Rng) -> Vec<Vec<String>> {
    let (count, topology, has_broadcast) = (random.usize(2..5), random.u32(..4), random.u32(..4) == 0);
    let alphabet = |index: usize| {
        let links = match (topology, index) {
            (0, _) => Vec::new(),
            // A chain, a ring, and a hub with its spokes.
            (1, _) => (index.max(1)..count.min(index + 2)).collect(),
            (2, _) => vec![index, (index + 1) % count],
            (_, 0) => (1..count).collect(),
            _ => vec![index],
        };
        let own = (0..random.usize(2..4)).map(|number| format!("own.{index}.{number}"));
        let links = links.into_iter().map(|link| format!("link.{link}"));
        own.chain(links).chain((has_broadcast || topology == 0 && index < 2).then(|| "all".to_owned())).collect()
    };
    (0..count).map(alphabet).collect()
}

/// The equations of a device. Its states form a cycle, and it uses each of its events somewhere.
fn device(random: &mut Rng, index: usize, alphabet: &[String], terminates: bool) -> String {
    let states = random.usize(1..5);
    let mut events: Vec<&String> = alphabet.iter().collect();
    random.shuffle(&mut events);
    let mut branches = vec![Vec::new(); states];
    for number in 0..states.max(events.len()) + random.usize(..3) {
        let (from, to) = match number < states {
            true => (number, (number + 1) % states),
            false => (random.usize(..states), random.usize(..states)),
        };
        let target = match random.u32(..30) {
            0..3 => format!("(D{index}_{to} |~| D{index}_{})", random.usize(..states)),
            3 => "STOP".to_owned(),
            _ => format!("D{index}_{to}"),
        };
        branches[from].push(format!("{} -> {target}", events[number % events.len()]));
    }
    if terminates {
        branches[states - 1].push(if random.bool() { "SKIP".to_owned() } else { format!("{} -> SKIP", events[0]) });
    }
    branches.iter().enumerate().map(|(state, all)| format!("D{index}_{state} = {}\n", all.join(" [] "))).collect()
}
