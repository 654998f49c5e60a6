//! The specification automaton as a Spin never claim.
//!
//! BoSy relies on the layout that Spot prints. Above all, a state has one line for each
//! target: of two lines with the same target, BoSy silently keeps only the last.

use indexmap::IndexMap;

use super::Signals;
use super::signals::LTL;
use crate::base::error::Result;
use crate::model::{Budget, State};
use crate::paper::symbolic::StateBased;

pub(super) fn claim(form: &StateBased, signals: &Signals, budget: &Budget) -> Result<String> {
    let StateBased { automaton, green } = form;
    let name = |state: State| {
        let colour = if green[state as usize] { "accept" } else { "T0" };
        if state == 0 { format!("{colour}_init") } else { format!("{colour}_S{state}") }
    };
    let mut text = "never {\n".to_owned();
    for (state, demands) in automaton.moves.states().zip(&automaton.demands) {
        let mut guards: IndexMap<String, Vec<String>> = IndexMap::new();
        if !demands.is_empty() {
            guards.insert("accept_all".to_owned(), vec![signals.misses(demands, &LTL)]);
        }
        for &(label, to) in automaton.moves.edges(state) {
            budget.spend(4 * signals.inputs.len())?;
            guards.entry(name(to)).or_default().push(format!("({})", signals.happens(label, automaton, &LTL)));
        }
        let option = |(target, guards): (String, Vec<String>)| format!("  :: ({}) -> goto {target}\n", LTL.any(guards));
        let mut options: String = guards.into_iter().map(option).collect();
        if options.is_empty() {
            options = format!("  :: (false) -> goto {}\n", name(state));
        }
        text += &format!("{}:\n  if\n{options}  fi;\n", name(state));
    }
    Ok(text + "accept_all:\n  skip\n}\n")
}
