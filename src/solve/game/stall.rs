//! The runs that *stall*: they go on by observed and private actions, and take no more public ones.
//!
//! Such a run is fair only if in the end no offered action is enabled in any of its states.
//! So these runs have a tracker of their own, whose step depends on the offer. Its pool
//! holds all runs, and its nodes those that have refused every offer since the node was born.
//!
//! The offer is chosen after a step, so a node cannot yet be closed under private moves.
//! Invariant: a node holds the pairs in which its runs were just after the last observed
//! action, and the next step first follows them through the states that refuse the offer.

use super::product::PairId;
use super::space::Space;
use super::tracker::{ForestId, Spread, Tracker, Transition};
use crate::base::error::Result;
use crate::logic::safra::POOL;
use crate::model::{Action, ActionSet, Budget};

/// The runs that take an observed action without leaving their node.
struct Survivors {
    /// For each node, where they arrive and the mark that they await.
    seeds: Vec<Vec<(PairId, u16)>>,
    /// The public actions that were enabled on their way.
    passed: ActionSet,
}

impl Tracker<'_> {
    /// The actions that would have cut off a stalling run on its way to `action`, had they not been `withheld`.
    pub fn passed_actions(
        &mut self,
        space: &mut Space,
        from: ForestId,
        action: Action,
        withheld: &ActionSet,
        budget: &Budget,
    ) -> Result<ActionSet> {
        Ok(self.survivors(space, from, action, withheld, budget)?.passed)
    }

    /// The step when all public actions but the `withheld` ones are offered.
    pub fn step_stalling(
        &mut self,
        space: &mut Space,
        from: ForestId,
        action: Action,
        withheld: &ActionSet,
        budget: &Budget,
    ) -> Result<Transition> {
        let Survivors { seeds, passed } = self.survivors(space, from, action, withheld, budget)?;
        let key = (from, action, passed);
        if let Some(known) = self.stalling_steps.get(&key) {
            return Ok(known.clone());
        }
        let forest = &self.forests[from as usize];
        let mut edges = Vec::new();
        budget.spend(20 + forest.members.len())?;
        for member in &forest.members {
            self.product.public_edges(space, member.pair, action, &mut edges, budget)?;
        }
        let pool = edges.iter().map(|edge| edge.to).collect();
        let transition = self.close(space, (forest.parents.clone(), seeds), pool, true, budget)?;
        self.stalling_steps.insert(key, transition.clone());
        Ok(transition)
    }

    fn survivors(
        &mut self,
        space: &mut Space,
        from: ForestId,
        action: Action,
        withheld: &ActionSet,
        budget: &Budget,
    ) -> Result<Survivors> {
        let forest = &self.forests[from as usize];
        let nothing = space.alphabet.set([]);
        let mut survivors = Survivors { seeds: vec![Vec::new(); forest.parents.len()], passed: nothing.clone() };
        if forest.parents.is_empty() || !space.stalling.contains(action) {
            return Ok(survivors);
        }
        // While the coordinator declares, nothing else is enabled.
        let all = space.alphabet.is_declaration(action).then(|| space.alphabet.letters());
        let withheld = all.as_ref().unwrap_or(withheld);
        let mut entries = survivors.seeds.clone();
        for member in forest.members.iter().filter(|member| member.owner != POOL) {
            entries[member.owner as usize].push((member.pair, member.awaited));
        }
        budget.spend(4 + forest.members.len())?;
        let (first_round, mut edges) = (self.next_round(), Vec::new());
        for node in forest.by_seniority().into_iter().map(usize::from) {
            let (entries, spread) = (std::mem::take(&mut entries[node]), Spread::Refusing(withheld));
            for pair in self.claim(space, entries, first_round, spread, budget)? {
                survivors.passed.extend_with(&space.enabled_sets[self.product.pairs[pair as usize].enabled as usize]);
                self.product.public_edges(space, pair, action, &mut edges, budget)?;
                let inner = edges.drain(..).filter(|edge| edge.inner);
                survivors.seeds[node]
                    .extend(inner.map(|edge| (edge.to, self.product.advance(self.awaited(pair), &edge))));
            }
        }
        if survivors.seeds.iter().all(Vec::is_empty) {
            survivors.passed = nothing;
        }
        Ok(survivors)
    }
}
