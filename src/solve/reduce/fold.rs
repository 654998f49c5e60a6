//! Folding a strategy into loops, with the checker as judge.
//!
//! A game strategy counts steps that do not matter, such as the moves towards a wall.
//! Following the red-blue scheme of automata learning (Lang, Pearlmutter and Price, 1998),
//! each state in turn is folded into an earlier, *red* one with a common offer. The red
//! state keeps its behaviour and takes over what it had no opinion on. That may change
//! the composed system, so a fold stands only if the checker accepts the result.

use super::{Informed, Judge};
use crate::base::error::Result;
use crate::base::tuning::{FOLD_EFFORT, FOLD_PATIENCE};
use crate::model::{Action, ActionSet, Budget, Coordinator, State};

#[derive(Clone)]
struct Draft<'i> {
    rows: Vec<Vec<(Action, State)>>,
    withheld: &'i [ActionSet],
}

/// The best coordinator found, if any fold was accepted.
pub(super) fn similar_states(judge: &mut Judge, informed: &Informed, budget: &Budget) -> Result<Option<Coordinator>> {
    let coordinator = &informed.coordinator;
    let mut draft = Draft {
        rows: coordinator.states().map(|s| coordinator.edges(s).to_vec()).collect(),
        withheld: &informed.withheld,
    };
    let mut best = None;
    budget.within(FOLD_EFFORT, |budget| {
        let mut red: Vec<State> = vec![0];
        let mut is_red = vec![false; draft.rows.len()];
        is_red[0] = true;
        let mut last_fold = budget.spent();
        while let Some(blue) =
            red.iter().flat_map(|&r| &draft.rows[r as usize]).map(|e| e.1).find(|&s| !is_red[s as usize])
        {
            budget.spend(red.len())?;
            let mut candidates: Vec<(usize, State)> = red.iter().map(|&r| (draft.likeness(r, blue), r)).collect();
            candidates.retain(|candidate| candidate.0 > 0);
            candidates.sort_unstable_by(|a, b| b.cmp(a));
            let mut folded = false;
            for (_, target) in candidates {
                if budget.spent() - last_fold > FOLD_PATIENCE {
                    return Ok(());
                }
                budget.spend(8 * draft.rows.len())?;
                let attempt = draft.folded(target, blue, &is_red);
                let machine = attempt.rows.iter().cloned().collect::<Coordinator>().reachable_from(0);
                folded = judge.accepts(&machine, budget)?;
                if folded {
                    (draft, best, last_fold) = (attempt, Some(machine), budget.spent());
                    break;
                }
            }
            if !folded {
                red.push(blue);
                is_red[blue as usize] = true;
            }
        }
        Ok(())
    })?;
    Ok(best)
}

/// Drops the coordinator's first steps, if a later state with the same offer can start it.
pub(super) fn start_later(coordinator: &mut Coordinator, judge: &mut Judge, budget: &Budget) -> Result<()> {
    const TRIES: usize = 4;
    let alike = coordinator.states().rev().filter(|&state| coordinator.offers(state).eq(coordinator.offers(0)));
    for shorter in Vec::from_iter(alike.take(TRIES).map(|state| coordinator.reachable_from(state))) {
        if shorter.len() < coordinator.len() && judge.accepts(&shorter, budget)? {
            *coordinator = shorter;
        }
    }
    Ok(())
}

/// Skips states: what leads to one goes instead to a later state that offers the same and more, such as a loop that does its job.
pub(super) fn skip_ahead(coordinator: &mut Coordinator, judge: &mut Judge, budget: &Budget) -> Result<()> {
    let mut state = 1;
    let attempt = |budget: &Budget| {
        while state < coordinator.len() as State {
            budget.spend(coordinator.len())?;
            let own = coordinator.edges(state);
            let covers = |&other: &State| {
                own.len() < coordinator.edges(other).len()
                    && own.iter().all(|edge| coordinator.after(other, edge.0).is_some())
            };
            if let Some(other) = coordinator.states().rev().find(covers) {
                let row = |from| {
                    coordinator.edges(from).iter().map(move |&(a, to)| (a, if to == state { other } else { to }))
                };
                let shorter = coordinator.states().map(row).collect::<Coordinator>().reachable_from(0);
                if judge.accepts(&shorter, budget)? {
                    *coordinator = shorter;
                    continue;
                }
            }
            state += 1;
        }
        Ok(())
    };
    budget.within(FOLD_PATIENCE, attempt).map(drop)
}

impl Draft<'_> {
    /// How many offers two states have in common.
    fn likeness(&self, a: State, b: State) -> usize {
        self.rows[a as usize].iter().filter(|edge| self.rows[b as usize].iter().any(|other| other.0 == edge.0)).count()
    }

    /// Sends all that led to `blue` to `red`, and lets the states along their common paths lend offers.
    fn folded(&self, red: State, blue: State, is_red: &[bool]) -> Self {
        let mut result = self.clone();
        let mut lent = is_red.to_vec();
        let mut pairs = std::collections::VecDeque::from([(red, blue)]);
        let redirect = |to: State| if to == blue { red } else { to };
        result.rows.iter_mut().flatten().for_each(|edge| edge.1 = redirect(edge.1));
        while let Some((kept, gone)) = pairs.pop_front() {
            if kept == gone || std::mem::replace(&mut lent[gone as usize], true) {
                continue;
            }
            let theirs = &self.rows[gone as usize];
            // A state that offers something withheld here is at another place of the plan.
            if gone != blue && theirs.iter().any(|edge| self.withheld[kept as usize].contains(edge.0)) {
                continue;
            }
            let row = &mut result.rows[kept as usize];
            for &(action, to) in theirs {
                match row.iter().find(|edge| edge.0 == action) {
                    Some(edge) => pairs.push_back((edge.1, to)),
                    None if self.withheld[kept as usize].contains(action) => {}
                    None => row.push((action, redirect(to))),
                }
            }
        }
        result
    }
}
