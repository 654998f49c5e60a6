//! One random problem, written twice: with awkward events, and with the plain ones `e0`, `e1`, ...

use std::collections::BTreeSet;

use fastrand::Rng;

use super::values::{DECLARATIONS, Type, Value, pick};

/// They look like operators, like each other, or like what written scripts define.
const CHANNELS: [&str; 26] = [
    "G",
    "F",
    "X",
    "U",
    "S",
    "Y",
    "O",
    "H",
    "GF",
    "Go",
    "in",
    "next",
    "until",
    "M",
    "M0",
    "tick",
    "tau",
    "café",
    "a",
    "a_0",
    "x'",
    "SYSTEM",
    "Public",
    "Value",
    "Door::open",
    "Left::go",
];
const SETS: [&str; 2] = ["Fin", "XX"];

/// A text with awkward names, and the same with plain ones.
pub type Twin = [String; 2];

fn joined(parts: impl IntoIterator<Item = Twin>, between: &str) -> Twin {
    let parts = Vec::from_iter(parts);
    [0, 1].map(|side| parts.iter().map(|part| part[side].as_str()).collect::<Vec<_>>().join(between))
}

fn around(before: &str, inner: Twin, after: &str) -> Twin {
    inner.map(|text| format!("{before}{text}{after}"))
}

pub struct Twins {
    pub rng: Rng,
    /// A channel and its fields.
    events: Vec<(&'static str, Vec<Value>)>,
    /// The events of each of [`SETS`].
    sets: [Vec<usize>; 2],
    pub public: Vec<usize>,
    pub observed: Vec<usize>,
    private: Vec<usize>,
}

impl Twins {
    pub fn new(seed: u64) -> Twins {
        let mut rng = Rng::with_seed(seed);
        let mut events = BTreeSet::new();
        for channel in rng.choose_multiple(CHANNELS, 3) {
            let types = Vec::from_iter((0..rng.usize(..4)).map(|_| Type::random(&mut rng, 2)));
            let first = Vec::from_iter(types.iter().map(|one| one.value(&mut rng)));
            // The second event shares a start with the first.
            let shared = rng.usize(..types.len().max(1));
            let rest = types[shared..].iter().map(|one| one.value(&mut rng));
            events.insert((channel, first[..shared].iter().cloned().chain(rest).collect()));
            events.insert((channel, first));
        }
        let events = Vec::from_iter(events);
        let sets = SETS.map(|_| rng.choose_multiple(0..events.len(), 2));
        let kinds = Vec::from_iter(events.iter().map(|_| rng.u32(..7)));
        let [private, observed, public] =
            [0..1, 1..2, 2..7].map(|range| (0..events.len()).filter(|&at| range.contains(&kinds[at])).collect());
        Twins { rng, events, sets, public, observed, private }
    }

    /// The channel of an event, with so many of its fields.
    fn start(&mut self, event: usize, fields: usize) -> String {
        let (channel, values) = &self.events[event];
        values.iter().take(fields).fold((*channel).to_owned(), |text, value| text + "." + &value.spelt(&mut self.rng))
    }

    pub fn event(&mut self, event: usize) -> Twin {
        [self.start(event, usize::MAX), format!("e{event}")]
    }

    /// A name for some events, and those events.
    fn name(&mut self) -> (String, Vec<usize>) {
        if self.rng.u32(..6) == 0 {
            let set = self.rng.usize(..SETS.len());
            return (SETS[set].to_owned(), self.sets[set].clone());
        }
        let event = self.rng.usize(..self.events.len());
        let (channel, values) = &self.events[event];
        let fields = self.rng.usize(..=values.len()).max(self.rng.usize(..=values.len()));
        let begins = |at: &usize| self.events[*at].0 == *channel && self.events[*at].1[..fields] == values[..fields];
        let events = (0..self.events.len()).filter(begins).collect();
        (self.start(event, fields), events)
    }

    /// The channels, and the datatypes in an order of their own.
    pub fn declarations(&mut self) -> Twin {
        let mut lamps = ["Red", "Green", "Grün"];
        self.rng.shuffle(&mut lamps);
        let mut text = DECLARATIONS.replace("{}", &lamps.join(" | "));
        for events in self.events.chunk_by(|a, b| a.0 == b.0) {
            let field = |at: usize| {
                let values = Vec::from_iter(events.iter().map(|event| event.1[at].spelt(&mut self.rng)));
                format!("{}{{{}}}", if at == 0 { " : " } else { "." }, values.join(", "))
            };
            let fields: String = (0..events[0].1.len()).map(field).collect();
            text += &match events[0].0 {
                "Door::open" => format!("module Door\nexports\n  channel open{fields}\nendmodule\n"),
                "Left::go" => {
                    format!("module Arm(n)\nexports\n  channel go{fields}\nendmodule\ninstance Left = Arm(0)\n")
                }
                channel => format!("channel {channel}{fields}\n"),
            };
        }
        [text, (0..self.events.len()).map(|event| format!("channel e{event}\n")).collect()]
    }

    /// Equations `{prefix}0`, `{prefix}1`, ... in which each state has a move on each of its events.
    pub fn equations(&mut self, prefix: &str, states: &[Vec<(usize, usize)>]) -> Twin {
        let equations = states.iter().enumerate().map(|(state, moves)| {
            let moves =
                moves.iter().map(|&(event, to)| around("", self.event(event), &format!(" -> {prefix}{to} [] ")));
            around(&format!("{prefix}{state} = "), joined(moves, ""), "STOP\n")
        });
        joined(equations, "")
    }

    pub fn environment(&mut self) -> Twin {
        let mut states = vec![Vec::new(); 3];
        for event in (0..self.events.len()).flat_map(|event| [event; 2]) {
            states[self.rng.usize(..3)].push((event, self.rng.usize(..3)));
        }
        let sets = (0..SETS.len()).map(|set| {
            let events = self.sets[set].clone().into_iter().map(|event| self.event(event));
            around(&format!("{} = {{", SETS[set]), joined(events, ", "), "}\n")
        });
        let sets = joined(sets, "");
        around("", joined([self.declarations(), sets, self.equations("P", &states)], ""), "ENV = P0\n")
    }

    pub fn formula(&mut self, depth: usize) -> Twin {
        if depth == 0 {
            let (name, events) = self.name();
            let plain = Vec::from_iter(events.iter().map(|event| format!("e{event}"))).join(" | ");
            let in_quotes = format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""));
            let awkward = match self.rng.u32(..8) {
                0 => in_quotes,
                1 if !SETS.contains(&&*name) => format!("(exists v : {{| {name} |}} @ v)"),
                _ => name,
            };
            return [awkward, format!("({plain})")];
        }
        if self.rng.bool() {
            let operator = *pick(&mut self.rng, &["(GF ", "(GF ", "(FG !", "(G !", "(F ", "(X ", "(G ", "(O ", "(Y "]);
            return around(operator, self.formula(depth - 1), ")");
        }
        let operator = *pick(&mut self.rng, &[" & ", " | ", " -> ", " U ", " S "]);
        around("(", joined([self.formula(depth - 1), self.formula(depth - 1)], operator), ")")
    }

    /// A list of just these events. It uses channels and sets where they fit.
    fn list(&mut self, events: &[usize]) -> Twin {
        let mut names = Vec::from_iter((0..4).map(|_| self.name()));
        names.retain(|(_, own)| own.iter().all(|event| events.contains(event)));
        let rest = Vec::from_iter(events.iter().filter(|event| !names.iter().any(|(_, own)| own.contains(event))));
        let entries = names.into_iter().map(|name| name.0).chain(rest.into_iter().map(|&at| self.event(at)[0].clone()));
        [Vec::from_iter(entries).join(","), Vec::from_iter(events.iter().map(|event| format!("e{event}"))).join(",")]
    }

    pub fn flags(&mut self) -> [Vec<String>; 2] {
        let (flag, events) =
            if self.rng.bool() { ("--private=", self.private.clone()) } else { ("--public=", self.public.clone()) };
        let depth = self.rng.usize(1..3);
        let flags = [
            around(flag, self.list(&events), ""),
            around("--observed=", self.list(&self.observed.clone()), ""),
            around("--ltl=", self.formula(depth), ""),
        ];
        [0, 1].map(|side| flags.iter().map(|flag| flag[side].clone()).collect())
    }
}
