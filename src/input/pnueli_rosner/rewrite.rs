//! A formula over signals as a formula over actions, which skips every action but `step`.
//!
//! `F a` becomes `F(step & a)`, `G a` becomes `G(step -> a)`, and so on. This holds for any number
//! of actions between two steps, so one rewriting serves all three models.

use super::environment::Signals;
use crate::logic::deeper;
use crate::logic::syntax::{Binary, Syntax, Unary};

/// A rewritten formula. It is meant for a `step`; a *patient* one means the same anywhere since the step before.
struct Rewritten {
    text: String,
    patient: bool,
}

impl Signals {
    /// A patient formula. Conjunctions and implications stay on the outside, where they can be split.
    pub fn at_next_step(&self, syntax: &Syntax) -> String {
        let operand = |syntax| deeper(|| self.at_next_step(syntax));
        match syntax {
            Syntax::And(all) => format!("({})", all.iter().map(operand).collect::<Vec<_>>().join(" & ")),
            Syntax::Binary(Binary::Implies, left, right) => format!("({} -> {})", operand(left), operand(right)),
            _ => match self.rewrite(syntax) {
                Rewritten { text, patient: true } => text,
                Rewritten { text, .. } => format!("(!step U (step & {text}))"),
            },
        }
    }

    fn rewrite(&self, syntax: &Syntax) -> Rewritten {
        let operand = |syntax| deeper(|| self.rewrite(syntax));
        let guarded = |guard: &str, syntax| match operand(syntax) {
            Rewritten { text, patient: true } => text,
            Rewritten { text, .. } => format!("(step {guard} {text})"),
        };
        let (at_all_steps, at_a_step) = (|syntax| guarded("->", syntax), |syntax| guarded("&", syntax));
        // A left operand needs its guard even if patient: before the deciding step it would speak of that step.
        let only_steps = |guard: &str, syntax| format!("(step {guard} {})", operand(syntax).text);
        let patient = |text| Rewritten { text, patient: true };
        let at_step = |text| Rewritten { text, patient: false };
        let joined = |operands: Vec<Rewritten>, operator: &str| {
            let texts: Vec<&str> = operands.iter().map(|operand| operand.text.as_str()).collect();
            Rewritten { text: format!("({})", texts.join(operator)), patient: operands.iter().all(|one| one.patient) }
        };
        match syntax {
            Syntax::Constant(value) => patient(value.to_string()),
            Syntax::Atom(atom) => Rewritten { text: self.steps_with(&atom.written()), patient: false },
            Syntax::And(all) => joined(all.iter().map(operand).collect(), " & "),
            Syntax::Or(all) => joined(all.iter().map(operand).collect(), " | "),
            Syntax::Unary(operator, inner) => match operator {
                Unary::Not => {
                    let inner = operand(inner);
                    Rewritten { text: format!("!{}", inner.text), ..inner }
                }
                Unary::Next => Rewritten { text: format!("X {}", self.at_next_step(inner)), patient: false },
                Unary::Eventually => patient(format!("F {}", at_a_step(inner))),
                Unary::Always => patient(format!("G {}", at_all_steps(inner))),
                Unary::Previous => at_step(format!("Y(!step S {})", only_steps("&", inner))),
                Unary::Once => at_step(format!("O {}", only_steps("&", inner))),
                Unary::Historically => at_step(format!("H {}", only_steps("->", inner))),
            },
            Syntax::Binary(operator, left, right) => match operator {
                Binary::Implies => joined(vec![operand(left), operand(right)], " -> "),
                Binary::Iff => joined(vec![operand(left), operand(right)], " <-> "),
                Binary::Until => patient(format!("({} U {})", only_steps("->", left), at_a_step(right))),
                Binary::WeakUntil => patient(format!("({} W {})", only_steps("->", left), at_a_step(right))),
                Binary::Release => patient(format!("({} R {})", only_steps("&", left), at_all_steps(right))),
                Binary::StrongRelease => patient(format!("({} M {})", only_steps("&", left), at_all_steps(right))),
                Binary::Since => at_step(format!("({} S {})", only_steps("->", left), only_steps("&", right))),
            },
            Syntax::Quantified(_) | Syntax::Call(_) | Syntax::Bounded(_) => {
                unreachable!("`atoms` has refused quantifiers")
            }
        }
    }
}
