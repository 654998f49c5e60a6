//! The choice of views from which a modular argument is made.
//!
//! Any choice is sound, since every view allows all that the network does and
//! leaving out a premise only makes more traces bad. A poor choice loses the proof.

use std::collections::hash_map::Entry;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Topology, View};
use crate::error::Result;
use crate::logic::{Buchi, Specification};
use crate::model::{ActionSet, Budget};

/// A view, by its position in the cover, and the premises that concern it.
pub struct Watch {
    pub view: usize,
    pub premises: Vec<usize>,
}

pub struct Cover {
    pub views: Vec<View>,
    /// Views that hold every component between them. They show which actions are impossible,
    /// and that an offer will be taken. Their premises are ones that all obligations share.
    pub observers: Vec<Watch>,
    /// For each obligation, a view around the actions that it mentions.
    pub obligations: Vec<Watch>,
}

impl Cover {
    /// The most components in a view, to be tried in turn.
    pub const WIDTHS: [usize; 3] = [3, 7, 12];

    /// `None` if some view would be the whole network, so that nothing is gained, or if there are observed actions.
    pub fn new(
        topology: &Topology,
        specification: &Specification,
        width: usize,
        budget: &Budget,
    ) -> Result<Option<Cover>> {
        let network = topology.network;
        if network.alphabet.observed().next().is_some() {
            return Ok(None);
        }
        let is_public = |&rule: &usize| network.alphabet.is_public(network.rules[rule].action);
        let (open, closed): (Vec<_>, Vec<_>) =
            (0..network.components.len()).partition(|&c| topology.rules_of_component[c].iter().any(is_public));
        let mut scopes: IndexSet<Vec<usize>, FxBuildHasher> =
            open.iter().map(|&c| topology.ball(&[c], width)).collect();
        let covered: FxHashSet<usize> = scopes.iter().flatten().copied().collect();
        scopes.extend(closed.iter().filter(|c| !covered.contains(c)).map(|&c| topology.ball(&[c], width)));
        budget.spend(network.rules.len() * width)?;
        let observers = scopes.len();
        if observers == 0 || scopes.iter().any(|scope| scope.len() == network.components.len()) {
            return Ok(None);
        }
        let mut mentioned: FxHashMap<usize, ActionSet> = FxHashMap::default();
        let mut chosen = Vec::new();
        for obligation in &specification.obligations {
            for &automaton in obligation.premises.iter().chain([&obligation.violation]) {
                if let Entry::Vacant(slot) = mentioned.entry(automaton) {
                    slot.insert(topology.mentioned(&specification.automata[automaton], budget)?);
                }
            }
            let violation = &specification.automata[obligation.violation];
            let seeds = seeds(topology, violation, &mentioned[&obligation.violation], width, budget)?;
            budget.spend(obligation.premises.len() + network.alphabet.len() / 16)?;
            chosen.push(scopes.insert_full(topology.ball(&seeds, width)).0);
        }
        let mut views = Vec::new();
        for scope in scopes {
            let view = View::new(topology, scope);
            budget.spend(20 + 4 * view.network.rules.len())?;
            views.push(view);
        }
        let watch = |view: usize, premises: &[usize]| Watch {
            view,
            premises: premises.iter().copied().filter(|p| mentioned[p].intersects(&views[view].local)).collect(),
        };
        let mut shared = specification.obligations.first().map_or(Vec::new(), |first| first.premises.clone());
        shared.retain(|premise| specification.obligations.iter().all(|other| other.premises.contains(premise)));
        let observers = (0..observers).map(|view| watch(view, &shared)).collect();
        let obligations = chosen.iter().zip(&specification.obligations).map(|(&v, o)| watch(v, &o.premises)).collect();
        Ok(Some(Cover { views, observers, obligations }))
    }

    pub fn has_same_views(&self, other: &Cover) -> bool {
        self.views.iter().map(|view| &view.scope).eq(other.views.iter().map(|view| &view.scope))
    }
}

/// At most `width` components around which to follow `violation`, which mentions these actions.
fn seeds(
    topology: &Topology,
    violation: &Buchi,
    mentioned: &ActionSet,
    width: usize,
    budget: &Budget,
) -> Result<Vec<usize>> {
    let all = topology.participants(mentioned);
    if all.len() <= width {
        return Ok(all);
    }
    // The coordinator sees public actions, so no component is needed to follow those.
    let alphabet = &topology.network.alphabet;
    let unseen = topology.participants(&alphabet.set(mentioned.iter().filter(|&a| !alphabet.is_public(a))));
    if unseen.len() <= width {
        return Ok(unseen);
    }
    // An atom such as "any other train enters" spans the network. The narrow ones say whom this is about.
    let mut atoms = topology.atoms(violation, budget)?;
    atoms.sort_by_key(Vec::len);
    let mut narrow: IndexSet<usize, FxBuildHasher> = IndexSet::default();
    for atom in atoms {
        if narrow.len() + atom.iter().filter(|&c| !narrow.contains(c)).count() <= width {
            narrow.extend(atom);
        }
    }
    Ok(if narrow.is_empty() { vec![unseen[0]] } else { narrow.into_iter().collect() })
}
