//! The slip of reading actions as states: `G !(enter.0 & enter.1)` always holds, since each position has one action.

use super::Problem;
use crate::base::error::Warning;
use crate::logic::{Body, FiniteBody, Formula, deeper};
use crate::model::ActionSet;

const KIND: &str = "simultaneous-actions";
const MOST_WARNINGS: usize = 5;
/// The longest formula that a message quotes, in bytes.
const QUOTED: usize = 100;

impl Problem {
    /// A warning for each formula that asks for two actions at once, or rules that out. `earlier` are the warnings so far.
    pub(super) fn simultaneous_actions(&self, earlier: &[Warning]) -> Vec<Warning> {
        let stated = self.guarantees.iter().chain(&self.assumptions).filter_map(|one| match &one.body {
            Body::Formula(formula) => Some((&one.name, formula)),
            Body::BadRuns(_) => None,
        });
        let finite = self.specification.finite.iter().filter_map(|one| match &one.body {
            FiniteBody::Formula(formula) => Some((&one.name, formula)),
            FiniteBody::BadTraces(_) => None,
        });
        let has_other_cause = earlier.iter().any(|warning| matches!(warning.kind, "never-happens" | "empty-range"));
        let warn = |(name, formula): (&String, &Formula)| {
            let mut search = Search::default();
            search.visit(formula);
            let (finding, [first, second]) = match search {
                Search { overlaps: true, .. } => return None,
                Search { clash: Some([a, b]), .. } => {
                    (format!("`{}` is always false", both(a, b)), [a, b].map(operand))
                }
                Search { constant: Some(text), .. } if !has_other_cause => {
                    let (text, value) = text.strip_prefix('!').map_or((text, false), |text| (text, true));
                    (format!("`{text}` is always {value}"), ["start", "other"].map(str::to_owned))
                }
                _ => return None,
            };
            let message = format!(
                "in `{name}`, {finding}, since only one action happens at a time; to say that one has begun and is not \
             over when the other comes, use `S`, as in `(!done S {first}) & {second}`"
            );
            Some(Warning { kind: KIND, message })
        };
        let mut found = Vec::from_iter(stated.chain(finite).filter_map(warn).take(MOST_WARNINGS));
        found.dedup();
        found
    }
}

fn both(a: &Formula, b: &Formula) -> String {
    format!("{} & {}", operand(a), operand(b))
}

fn operand(formula: &Formula) -> String {
    let text = formula.abridged(QUOTED);
    if matches!(formula, Formula::Or(_)) { format!("({text})") } else { text }
}

#[derive(Default)]
struct Search<'f> {
    /// Two operands of a conjunction that share no action.
    clash: Option<[&'f Formula; 2]>,
    /// A quantifier over a connective, which came to the same for every action.
    constant: Option<&'f str>,
    /// Some conjunction narrows one set of actions by another, so its author knows what that means.
    overlaps: bool,
}

impl<'f> Search<'f> {
    fn visit(&mut self, formula: &'f Formula) {
        match formula {
            Formula::Atom { actions, text } if actions.is_empty() => {
                let body = text.rsplit_once('@').map_or("", |(_, body)| body);
                let joins =
                    ["&", "|", "->", " and ", " or ", "/\\", "\\/", "=>"].iter().any(|sign| body.contains(sign));
                self.constant = self.constant.or(joins.then_some(text));
            }
            // A disjunction is the negation of a conjunction.
            Formula::And(_) | Formula::Or(_) | Formula::Implies(..) => {
                let mut operands = Vec::new();
                required(formula, matches!(formula, Formula::And(_)), &mut operands);
                for pair in operands.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
                    self.overlaps |= pair[0].1.intersects(&pair[1].1);
                    self.clash.get_or_insert([pair[0].0, pair[1].0]);
                }
            }
            _ => {}
        }
        formula.operands().into_iter().for_each(|operand| deeper(|| self.visit(operand)));
    }
}

/// Collects the conjuncts that name actions, of `formula` or, if not `positive`, of its negation.
fn required<'f>(formula: &'f Formula, positive: bool, found: &mut Vec<(&'f Formula, ActionSet)>) {
    deeper(|| match (formula, positive) {
        (Formula::Not(inner), _) => required(inner, !positive, found),
        (Formula::And(parts), true) | (Formula::Or(parts), false) => {
            parts.iter().for_each(|part| required(part, positive, found))
        }
        (Formula::Implies(premise, duty), false) => {
            required(premise, true, found);
            // `a -> (!b & X c)` has the conjunct `a -> !b`.
            let mut duties = if let Formula::And(parts) = &**duty { &parts[..] } else { &[] }.iter();
            required(duties.find(|part| matches!(part, Formula::Not(_))).unwrap_or(duty), false, found);
        }
        (_, true) => found.extend(named(formula).filter(|set| !set.is_empty()).map(|set| (formula, set))),
        (_, false) => {}
    })
}

/// The actions of an atom, or of a disjunction of atoms. The text of an atom that stands for a negation begins with `!`.
fn named(formula: &Formula) -> Option<ActionSet> {
    match formula {
        Formula::Atom { actions, text } if !text.starts_with('!') => Some(actions.clone()),
        Formula::Or(parts) => parts.iter().map(|part| deeper(|| named(part))).reduce(|all, one| {
            let mut all = all?;
            all.extend_with(&one?);
            Some(all)
        })?,
        _ => None,
    }
}
