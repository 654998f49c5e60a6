//! The offers that are worth making in a state of the deterministic automaton.
//!
//! An offer must meet every demand, and it ends the runs whose guards it meets. Beyond that, a
//! larger offer only gives the environment more choice. So it is enough to play the offers
//! in which each action is the only one to meet some demand or guard. Without guards those
//! are the minimal hitting sets of the demands.

use super::automaton::{Demand, Input, strongest};
use crate::base::error::Result;
use crate::model::Budget;

/// Sorted public inputs.
pub type Offer = Vec<Input>;

pub fn meets(offer: &Offer, set: &[Input]) -> bool {
    offer.iter().any(|input| set.contains(input))
}

/// The offers that meet all `demands`, and from which no action can go without missing a demand or a further guard.
pub fn least_offers(demands: &[Demand], guards: &[&[Input]], budget: &Budget) -> Result<Vec<Offer>> {
    let mut offers = vec![Vec::new()];
    for demand in demands {
        offers = strongest(&meeting(&offers, demand, budget)?);
    }
    let sets = || demands.iter().map(Vec::as_slice).chain(guards.iter().copied());
    let is_least = |offer: &Offer| {
        let meets_alone = |input: &Input, set: &[Input]| offer.iter().all(|b| set.contains(b) == (b == input));
        offer.iter().all(|input| sets().any(|set| meets_alone(input, set)))
    };
    for guard in guards {
        // An action that is needless stays so when the offer grows.
        for offer in meeting(&offers, guard, budget)? {
            budget.spend(4 + offer.len() * offer.len() * (demands.len() + guards.len()))?;
            offers.extend(is_least(&offer).then_some(offer));
        }
        offers.sort_unstable();
        offers.dedup();
    }
    Ok(offers)
}

/// Each offer as it is if it meets `set`, and otherwise with each member of `set` in turn.
fn meeting(offers: &[Offer], set: &[Input], budget: &Budget) -> Result<Vec<Offer>> {
    let mut grown = Vec::new();
    for offer in offers {
        budget.spend(set.len() * (4 + grown.len()))?;
        if meets(offer, set) {
            grown.push(offer.clone());
            continue;
        }
        for &input in set {
            let mut larger = offer.clone();
            larger.insert(offer.partition_point(|&other| other < input), input);
            grown.push(larger);
        }
    }
    Ok(grown)
}
