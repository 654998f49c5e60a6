//! Random formulas as text, in the shapes that specifications tend to have.

use fastrand::Rng;

/// `p`, `q` and `r` stand for atoms.
const GUARANTEES: [&str; 18] = [
    "GF p",
    "GF p",
    "GF p",
    "GF p & GF q",
    "G !p",
    "FG !p",
    "F p",
    "G(p -> F q)",
    "G(p -> F q)",
    "G(p -> X(!q W r))",
    "G(p -> X(!p U q))",
    "GF p -> GF q",
    "GF p <-> GF q",
    "!p U q",
    "GF(p & X !q)",
    "FG !p | GF q & GF r",
    "G(p -> Y(!p S q))",
    "G(p -> F q) -> GF r",
];

const ASSUMPTIONS: [&str; 10] = [
    "GF p",
    "GF p",
    "GF p -> GF q",
    "GF p -> GF q",
    "G(p -> F q)",
    "G !p | G !q",
    "FG !p",
    "G !p",
    "G(p -> X(!p W q))",
    "F p",
];

const ENDINGS: [&str; 6] = ["1", "F p", "F p & G !q", "F ✓", "G(p -> F q)", "!p U q"];

pub fn guarantee(random: &mut Rng, events: &[String]) -> String {
    instance(random, &GUARANTEES, events)
}

pub fn assumption(random: &mut Rng, events: &[String]) -> String {
    instance(random, &ASSUMPTIONS, events)
}

pub fn ending(random: &mut Rng, events: &[String]) -> String {
    instance(random, &ENDINGS, events)
}

fn instance(random: &mut Rng, shapes: &[&str], events: &[String]) -> String {
    let shape = shapes[random.usize(..shapes.len())];
    let mut atom = || {
        let (first, second) = (&events[random.usize(..events.len())], &events[random.usize(..events.len())]);
        if random.u32(..3) == 0 { format!("({first} | {second})") } else { first.clone() }
    };
    let atoms = [('p', atom()), ('q', atom()), ('r', atom())];
    let text = |letter| atoms.iter().find(|atom| atom.0 == letter).map_or(String::from(letter), |atom| atom.1.clone());
    shape.chars().map(text).collect()
}
