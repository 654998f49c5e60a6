//! Seeded random problems, for the property tests.

pub mod direct;
mod formulas;
mod guarded;
mod networks;
mod scripts;

use fastrand::Rng;

pub use self::guarded::{Features, any_problem, problem_with};
pub use self::networks::*;
pub use self::scripts::Sample;
use crate::model::{Action, Alphabet, Coordinator};

/// How many seeds a test runs. `COORDSYNTH_SEEDS` raises it for a longer search.
pub fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("COORDSYNTH_SEEDS").ok().and_then(|count| count.parse().ok()).unwrap_or(default)
}

/// Any deterministic machine over the seen actions. It accepts nearly all observed ones.
pub fn coordinator(alphabet: &Alphabet, random: &mut Rng) -> Coordinator {
    let states = random.u32(1..4);
    let mut edge = |action| {
        let accepts = if alphabet.is_observed(action) { random.u32(..30) > 0 } else { random.u32(..3) > 0 };
        accepts.then(|| (action, random.u32(..states)))
    };
    (0..states).map(|_| Vec::from_iter(alphabet.seen().filter_map(&mut edge))).collect()
}

/// The coordinator with one transition removed, added or redirected.
pub fn mutant(coordinator: &Coordinator, alphabet: &Alphabet, random: &mut Rng) -> Coordinator {
    let mut rows: Vec<Vec<_>> = coordinator.states().map(|state| coordinator.edges(state).to_vec()).collect();
    let public: Vec<Action> = alphabet.public().collect();
    if let Some(action) = random.choice(public) {
        let row = &mut rows[random.usize(..coordinator.len())];
        row.retain(|edge| edge.0 != action);
        row.extend(random.bool().then(|| (action, random.u32(coordinator.states()))));
    }
    rows.into_iter().collect()
}

#[test]
fn samples_load_and_cover_each_feature() {
    use crate::model::ActionKind;
    let (mut kinds, mut modes, mut ticks) = (Vec::new(), 0, 0);
    for seed in seeds(100) {
        let (network, _) = Sample::new(seed).load();
        kinds.extend(network.rules.iter().map(|rule| network.alphabet.kind(rule.action)));
        modes += usize::from(network.components[0].name == "ENV" && network.components.len() > 1);
        ticks += usize::from(network.rules.iter().any(|rule| rule.action == Action::TICK));
    }
    let wanted = [ActionKind::Observed, ActionKind::Private, ActionKind::Hidden, ActionKind::Tau];
    assert!(wanted.iter().all(|kind| kinds.contains(kind)) && modes > 5 && ticks > 2, "{modes} {ticks}");
    let (network, _) = Sample::among_devices(0, 24).unobserved().load();
    assert!(network.components.len() > 24 && network.alphabet.observed().count() == 0);
}
