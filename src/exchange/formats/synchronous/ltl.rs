//! LTL for outside tools: the paper's automaton as a formula, and single formulas for a translator.
//!
//! TLSF and stock BoSy take no automaton. Its state must not become an input, which
//! would show the coordinator what is hidden. So the *system* outputs its position in
//! the [`Arena`] (`s0`, `s1`, ...) and the priority of the last edge (`p0`, ...), and the
//! formula holds it to the truth. That is exact. A position fixes every output, because
//! a solver's LTL translator pays for each offer that the formula leaves open.
//!
//! Tools disagree on precedence, so everything is in brackets.

use indexmap::IndexSet;

use super::signals::LTL;
use super::{Signals, Timing};
use crate::base::error::Result;
use crate::logic::Formula;
use crate::model::{ActionSet, Budget};
use crate::paper::symbolic::{Arena, Priority};

pub(super) struct Game {
    pub signals: Signals,
    pub guarantees: Vec<String>,
}

/// Outputs that hold a number in binary.
struct Register(Vec<String>);

impl Register {
    fn new(prefix: char, greatest: u32) -> Self {
        Register((0..u32::BITS - greatest.leading_zeros()).map(|bit| format!("{prefix}{bit}")).collect())
    }

    fn is(&self, value: u32) -> String {
        LTL.cube(&self.0, |bit| value >> bit & 1 == 1)
    }
}

impl Game {
    pub fn new(arena: &Arena, mut signals: Signals, timing: Timing, budget: &Budget) -> Result<Game> {
        let top = arena.top;
        let (position, priority) = (Register::new('s', arena.positions.len() as u32 - 1), Register::new('p', top));
        let arrives = |seen: Priority, choices: &[usize]| {
            LTL.all([priority.is(seen), LTL.any(choices.iter().map(|&next| position.is(next as u32)))])
        };
        let mut guarantees = vec![arrives(0, &arena.choices[0])];
        for (here, edges) in arena.positions.iter().enumerate() {
            let mut cases = Vec::new();
            for &((input, seen), to) in edges {
                cases.push((signals.taken(input, &LTL), arrives(seen, &arena.choices[to as usize])));
            }
            cases.push((LTL.none(cases.iter().map(|case| case.0.clone())), arrives(Arena::WON.1, &[Arena::WON.0])));
            let step = match timing {
                Timing::Moore => LTL.all(cases.iter().map(|(taken, next)| format!("({taken} -> (X ({next})))"))),
                Timing::Delayed => {
                    format!("(X ({}))", LTL.any(cases.into_iter().map(|case| LTL.all([case.0, case.1]))))
                }
            };
            let offer = LTL.cube(&signals.outputs, |input| arena.offers(here, input));
            budget.spend(offer.len() + step.len())?;
            guarantees.push(format!("(G (({}) -> ({offer} && {step})))", position.is(here as u32)));
        }
        let recurs = |value: u32| format!("(G (F ({})))", priority.is(value));
        for even in (0..=top).step_by(2) {
            guarantees.push(format!("({} -> ({}))", recurs(even), LTL.any((even + 1..=top).step_by(2).map(recurs))));
        }
        signals.outputs.extend(position.0.into_iter().chain(priority.0));
        Ok(Game { signals, guarantees })
    }

    pub fn formula(&self) -> String {
        self.guarantees.join(" && ") + "\n"
    }

    pub fn tlsf(&self) -> String {
        let section = |name: &str, entries: &[String]| {
            format!("  {name} {{\n{}  }}\n", entries.iter().map(|entry| format!("    {entry};\n")).collect::<String>())
        };
        format!(
            "INFO {{\n  TITLE: \"Coordination synthesis\"\n  \
             DESCRIPTION: \"Exact. Each x is the action taken from the offer y of the step before.\"\n  \
             SEMANTICS: Mealy\n  TARGET: Mealy\n}}\n\nMAIN {{\n{}{}{}}}\n",
            section("INPUTS", &self.signals.inputs),
            section("OUTPUTS", &self.signals.outputs),
            section("GUARANTEES", &self.guarantees),
        )
    }
}

/// The formula in Spot's syntax, with `p0`, `p1`, ... for the sets at those positions of `propositions`.
pub fn formula_over_propositions(formula: &Formula, propositions: &mut IndexSet<ActionSet>) -> String {
    let mut show = |formula: &Formula| formula_over_propositions(formula, propositions);
    let (left, operator, right) = match formula {
        Formula::True => return "true".to_owned(),
        Formula::False => return "false".to_owned(),
        Formula::Atom { actions, .. } => return format!("p{}", propositions.insert_full(actions.clone()).0),
        Formula::And(parts) => return LTL.all(parts.iter().map(show)),
        Formula::Or(parts) => return LTL.any(parts.iter().map(show)),
        Formula::Not(inner) => return format!("(! {})", show(inner)),
        Formula::Next(inner) => return format!("(X {})", show(inner)),
        Formula::Eventually(inner) => return format!("(F {})", show(inner)),
        Formula::Always(inner) => return format!("(G {})", show(inner)),
        Formula::Implies(left, right) => (left, "->", right),
        Formula::Iff(left, right) => (left, "<->", right),
        Formula::Until(left, right) => (left, "U", right),
        Formula::Release(left, right) => (left, "R", right),
        Formula::WeakUntil(left, right) => (left, "W", right),
        Formula::StrongRelease(left, right) => (left, "M", right),
        _ => unreachable!("`WithPast` keeps past operators from outside translators"),
    };
    format!("({} {operator} {})", show(left), show(right))
}
