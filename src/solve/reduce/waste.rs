//! Whether one coordinator spends more than another on each goal that it reaches, on seeded random runs.
//!
//! A *goal* is a kind of step that a guarantee wants again and again, or for good. Each run gives the channels
//! weights of its own, as in swarm testing (Groce and others, ISSTA 2012), so that some runs get far between two
//! mishaps. It is an estimate, and decides only between verified coordinators.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use crate::base::error::Result;
use crate::base::tuning::{MEASURED_RUNS, MEASURED_STEPS, TOLERATED_WASTE};
use crate::logic::Specification;
use crate::logic::monitors::{ACTION, Acceptance, Monitors};
use crate::model::{Action, Budget, Coordinator, Explorer, Network, Predicate, State};

pub struct Meter<'m> {
    network: &'m Network,
    monitors: Monitors,
    goals: Vec<Predicate>,
    /// The score of the coordinator that the others are compared with.
    standard: f64,
}

impl<'m> Meter<'m> {
    pub fn new(
        network: &'m Network,
        specification: &Specification,
        standard: &Coordinator,
        budget: &Budget,
    ) -> Result<Self> {
        let (monitors, mut goals) = (Monitors::new(network, specification, budget)?, Vec::new());
        let mut open =
            Vec::from_iter(specification.obligations.iter().map(|one| &monitors.violations[&one.violation].limit));
        while let Some(violation) = open.pop() {
            match violation {
                Acceptance::Fin(steps) => goals.push(steps.clone()),
                Acceptance::Stable(steps) => goals.push(steps.negated()),
                Acceptance::Inf(_) => {}
                Acceptance::All(parts) | Acceptance::Any(parts) => open.extend(parts),
            }
        }
        let meter = Meter { network, monitors, goals, standard: 0.0 };
        Ok(Meter { standard: meter.score(standard, budget)?, ..meter })
    }

    pub fn is_wasteful(&self, coordinator: &Coordinator, budget: &Budget) -> Result<bool> {
        Ok(self.score(coordinator, budget)? > self.standard * TOLERATED_WASTE)
    }

    /// The geometric mean, over the runs, of the cost for each goal reached.
    fn score(&self, coordinator: &Coordinator, budget: &Budget) -> Result<f64> {
        let runs = (0..MEASURED_RUNS).map(|seed| self.run(coordinator, seed, budget));
        Ok(geometric_mean(&runs.collect::<Result<Vec<_>>>()?))
    }

    fn run(&self, coordinator: &Coordinator, seed: u64, budget: &Budget) -> Result<f64> {
        let (alphabet, first) = (&self.network.alphabet, self.network.components.len());
        let weight = |action: Action| {
            let channel = FxBuildHasher.hash_one(alphabet.name(action).split('.').next());
            1_u64 << (3 * Rng::with_seed(channel ^ seed).u32(..3))
        };
        let (weights, random) = (Vec::from_iter(alphabet.actions().map(weight)), &mut Rng::with_seed(seed));
        let (mut explorer, mut moves, mut watched) =
            (Explorer::new(self.network), Vec::new(), vec![0; self.monitors.all.len()]);
        let (mut state, mut own, mut cost) = (0, 0, 1.0);
        // For each goal, whether the last step was one, and how often it has been reached.
        let mut goals = vec![(true, 0.0); self.goals.len()];
        for _ in 0..MEASURED_STEPS * (2 + first) {
            moves.clear();
            explorer.moves(state, |a| !alphabet.is_seen(a) || coordinator.after(own, a).is_some(), &mut moves);
            if moves.iter().any(|step| alphabet.is_urgent(step.0)) {
                moves.retain(|step| alphabet.is_urgent(step.0));
            }
            budget.spend(explorer.cost() + 2 * moves.len() + 2 * goals.len() + watched.len() / 8)?;
            let Some((action, next)) = pick(&moves, &weights, random) else { break };
            let holds = |steps: &Predicate, action: Action| {
                steps.holds(&|component| match component {
                    ACTION => action.0,
                    _ if component < first => explorer.local(state, component),
                    _ => watched[component - first],
                })
            };
            for (steps, (held, count)) in self.goals.iter().zip(&mut goals).filter(|_| action != Action::TAU) {
                // A goal that holds whatever happens is reached only when it begins to.
                let before = std::mem::replace(held, holds(steps, action));
                *count += f64::from(u8::from(*held && !(before && holds(steps, Action::TAU))));
            }
            let awake = self.monitors.all.iter().enumerate().filter(|monitor| monitor.1.awake.contains(action));
            let moved = awake.filter_map(|(at, monitor)| {
                Some((at, monitor.moves.iter().find(|own| own.0 == watched[at] && holds(&own.1, action))?.2))
            });
            Vec::from_iter(moved).into_iter().for_each(|(at, to)| watched[at] = to);
            cost += alphabet.cost(action) as f64;
            (state, own) = (next, coordinator.after(own, action).unwrap_or(own));
        }
        let counts = Vec::from_iter(goals.into_iter().map(|goal| goal.1).filter(|&count| count > 0.0));
        Ok(cost / geometric_mean(&counts))
    }
}

fn pick(moves: &[(Action, State)], weights: &[u64], random: &mut Rng) -> Option<(Action, State)> {
    let total = moves.iter().map(|step| weights[step.0.index()]).sum::<u64>();
    let mut left = (random.f64() * total as f64) as u64;
    moves.iter().copied().find(|step| left.checked_sub(weights[step.0.index()]).map(|rest| left = rest).is_none())
}

/// That of nothing is 1.
fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len().max(1) as f64).exp()
}
