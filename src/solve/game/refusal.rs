//! How the environment can refuse an offer and break the specification without the coordinator.
//!
//! It can stop in a state without private moves, or go round a private cycle, as long as
//! no offered action is enabled there: conditions A and B of the paper's Section 5. The
//! actions that are enabled there form a *clause*, and every adequate offer holds one of
//! them. Cycles can be exponentially many, so clauses are found for one offer at a time.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::product::{PairEdge, PairId, Product};
use super::shape::Shapes;
use super::space::{SetId, Space};
use crate::base::error::Result;
use crate::logic::safra::Forest;
use crate::model::{ActionSet, Budget, graph};

/// The ways to refuse the empty offer. Those for any other offer are among them.
struct Threats {
    stops: Vec<SetId>,
    cycling: Vec<PairId>,
}

#[derive(Default)]
pub struct Refusals {
    known: Vec<Option<Box<Threats>>>,
}

/// One forest of a tracker, and the kind of bad run to look for.
pub struct Scene<'s> {
    pub product: &'s Product<'s>,
    pub space: &'s Space<'s>,
    pub automata: &'s Shapes<'s>,
    /// The number of the forest in its tracker.
    pub id: u32,
    pub forest: &'s Forest,
    /// Traces that end, as opposed to infinite ones.
    pub endings: bool,
}

impl Refusals {
    /// A clause that `offer` misses, if there is one.
    pub fn find(&mut self, scene: &Scene, offer: &ActionSet, budget: &Budget) -> Result<Option<ActionSet>> {
        let id = scene.id as usize;
        if self.known.len() <= id {
            self.known.resize_with(id + 1, || None);
        }
        let threats = match &mut self.known[id] {
            Some(threats) => threats,
            slot => slot.insert(Box::new(scene.threats(budget)?)),
        };
        budget.spend(1 + threats.stops.len() + threats.cycling.len())?;
        let enabled = |set: SetId| &scene.space.enabled_sets[set as usize];
        if let Some(&stop) = threats.stops.iter().find(|&&set| !enabled(set).intersects(offer)) {
            return Ok(Some(enabled(stop).clone()));
        }
        if threats.cycling.is_empty() {
            return Ok(None);
        }
        let mut clause = scene.space.alphabet.set([]);
        if !scene.automata.specification.fairness {
            return Ok(Some(clause));
        }
        let enabled_in = |pair: &PairId| enabled(scene.product.pairs[*pair as usize].enabled);
        let refusing: Vec<PairId> =
            threats.cycling.iter().copied().filter(|p| !enabled_in(p).intersects(offer)).collect();
        let Some(cycle) = scene.bad_components(&refusing, budget)?.into_iter().min_by_key(Vec::len) else {
            return Ok(None);
        };
        cycle.iter().for_each(|pair| clause.extend_with(enabled_in(pair)));
        Ok(Some(clause))
    }
}

impl Scene<'_> {
    fn threats(&self, budget: &Budget) -> Result<Threats> {
        let product = self.product;
        let can_cycle = !self.space.repeatable.is_empty();
        if !can_cycle && !self.endings {
            return Ok(Threats { stops: Vec::new(), cycling: Vec::new() });
        }
        let is_bad = |&pair: &PairId| match self.endings {
            true => self.automata.bad_ending[product.first_state(pair) as usize],
            false => product.facts(pair).accepting,
        };
        let bad: Vec<PairId> = self.forest.members.iter().map(|member| member.pair).filter(is_bad).collect();
        budget.spend(bad.len())?;
        let stable = bad.iter().map(|&pair| &product.pairs[pair as usize]).filter(|pair| self.endings && pair.stable);
        let mut stops: Vec<SetId> = stable.map(|pair| pair.enabled).collect();
        stops.sort_unstable();
        stops.dedup();
        // Small clauses first: they leave the least choice.
        stops.sort_by_cached_key(|&set| self.space.enabled_sets[set as usize].len());
        let mut cycling = if can_cycle { self.bad_components(&bad, budget)?.concat() } else { Vec::new() };
        cycling.sort_unstable();
        Ok(Threats { stops, cycling })
    }

    /// The strongly connected parts of the sorted `pairs` in which a bad private run can stay.
    fn bad_components(&self, pairs: &[PairId], budget: &Budget) -> Result<Vec<Vec<PairId>>> {
        let product = self.product;
        let usable = |edge: &&PairEdge| edge.repeatable && if self.endings { edge.silent } else { edge.inner };
        let mut edges: Vec<(usize, &PairEdge)> = Vec::new();
        let mut starts = vec![0];
        for &pair in pairs {
            let all = product.edges[product.known_edges(pair)].iter().filter(usable);
            edges.extend(all.filter_map(|edge| Some((pairs.binary_search(&edge.to).ok()?, edge))));
            starts.push(edges.len());
        }
        budget.spend(pairs.len() + 2 * edges.len())?;
        let edges_of = |index: usize| edges[starts[index]..starts[index + 1]].iter();
        let component = graph::components(pairs.len(), |index| edges_of(index).map(|edge| edge.0));
        // The marks inside each component that has a cycle. A trace needs a named action to be infinite.
        let mut marks: FxHashMap<u32, FixedBitSet> = FxHashMap::default();
        for (index, &own) in component.iter().enumerate() {
            for (_, edge) in
                edges_of(index).filter(|(to, edge)| component[*to] == own && (self.endings || !edge.silent))
            {
                marks.entry(own).or_default().union_with(product.monitor.mark_set(edge.marks));
            }
        }
        marks.retain(|_, marks| self.endings || marks.count_ones(..) == product.monitor.mark_count());
        let mut members: Vec<(u32, PairId)> = component.into_iter().zip(pairs.iter().copied()).collect();
        members.retain(|(own, _)| marks.contains_key(own));
        members.sort_unstable();
        Ok(members.chunk_by(|a, b| a.0 == b.0).map(|chunk| chunk.iter().map(|member| member.1).collect()).collect())
    }
}
