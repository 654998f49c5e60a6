//! Steps that are as good as meeting a goal.
//!
//! Nothing obliges the environment to take a private step, so a coordinator may never learn that a goal was met.
//! But a component is *committed* in a state from which it can go on only by meeting the goal. A run that enters such
//! states infinitely often also leaves them infinitely often. So the steps that enter them are added to the goal.

use std::collections::BTreeSet;

use super::{Arena, ChangeId, Fact, IndexVec};
use crate::base::error::Result;
use crate::model::Action;
use crate::sets::Steps;
use crate::sets::mdd::Set;

pub(super) fn widen_goals(arena: &mut Arena) -> Result<()> {
    let (alphabet, effects, diagrams) = (&arena.network.alphabet, &arena.effects, &mut arena.product.space.diagrams);
    let is_sure = |own: &&(Action, Set)| own.1 == Set::ALL && !alphabet.is_seen(own.0);
    if !arena.goals.iter().any(|goal| goal.met.steps.special.iter().any(|own| is_sure(&own))) {
        return Ok(());
    }
    let mut leaving: IndexVec<Fact, Vec<(Action, Fact)>> = (0..effects.fact_count()).map(|_| Vec::new()).collect();
    let mut entering = leaving.clone();
    for operator in effects.operators.indices() {
        let (action, moves) = (effects.operators[operator].action, effects.operators[operator].changes.iter());
        for &(from, to, _) in moves.flat_map(|&change| &effects.changes[change].moves).filter(|own| own.0 != own.1) {
            leaving[from].push((action, to));
            entering[to].push((action, from));
        }
    }
    diagrams.spend(leaving.iter().map(Vec::len).sum())?;
    for goal in &mut arena.goals {
        let steps = &goal.met.steps;
        let needs = steps
            .special
            .iter()
            .filter(is_sure)
            .flat_map(|own| effects.of_action(own.0))
            .flat_map(|&own| effects.needs(own));
        let mut open = Vec::from_iter(needs.flat_map(|change| &effects.changes[change].moves).map(|own| own.0));
        let (mut committed, mut entries) = (BTreeSet::new(), BTreeSet::new());
        while let Some(fact) = open.pop() {
            let leads_on = |&(action, to): &(Action, Fact)| {
                !alphabet.is_seen(action) && (steps.on(action) == Set::ALL || committed.contains(&to))
            };
            diagrams.spend(1)?;
            if !leaving[fact].is_empty() && leaving[fact].iter().all(leads_on) && committed.insert(fact) {
                open.extend(entering[fact].iter().map(|own| own.1));
                entries.extend(entering[fact].iter().copied().filter(|own| alphabet.is_seen(own.0)));
            }
        }
        let mut special = Vec::<(Action, Set)>::new();
        for (action, from) in entries {
            let changes = |&operator| {
                effects.needs(operator).filter(|&change| effects.changes[change].level == effects.level(from))
            };
            let commits = |change: ChangeId| {
                let moves = &effects.changes[change].moves;
                moves[moves.partition_point(|own| own.0 < from)..]
                    .iter()
                    .take_while(|own| own.0 == from)
                    .all(|own| committed.contains(&own.1))
            };
            if !committed.contains(&from)
                && effects.of_action(action).iter().all(|operator| changes(operator).any(commits))
            {
                let states = diagrams.literal(effects.level(from), [effects.value(from)]);
                let known = special.pop_if(|last| last.0 == action).map_or(Set::EMPTY, |last| last.1);
                special.push((action, diagrams.union(known, states)?));
            }
        }
        goal.met.steps = Steps::union(&[steps, &Steps { usual: Set::EMPTY, special }], diagrams)?;
    }
    Ok(())
}
