//! The run that a coordinator loses although it tries its best, cut down to the steps that matter.

use crate::logic::Automata;
use std::collections::BTreeSet;

use super::cause::{Cause, mentioned};
use super::choices::{Choices, moves_of};
use super::run::{Run, Step};
use super::solver::Solver;
use super::twin;
use crate::app::vacuity::permissive;
use crate::app::vacuity::triggers::{eventually, occurs};
use crate::base::error::Result;
use crate::base::tuning::MOST_NUDGES;
use crate::check::verify::Counterexample;
use crate::input::problem::Problem;
use crate::logic::{Formula, Specification, traces_breaking};
use crate::model::{Action, ActionSet, Alphabet, Coordinator, Network, Solution, State};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The stem breaks this part of the clash beyond repair.
    Breaks(usize),
    /// The whole infinite run does.
    Starves(usize),
    /// The run ends badly: this is the kind of its counterexample. On its way it may break an obligation of the whole problem.
    Ends(&'static str, Option<usize>),
}

pub struct Loss {
    /// Only the steps that matter.
    pub run: Run,
    pub fault: Fault,
    /// The step that makes a decisive choice.
    pub choice: Option<Step>,
    pub devices: BTreeSet<usize>,
    /// Whether steps were left out.
    pub is_abridged: bool,
    /// The actions that happen for ever, with those that were left out.
    pub recurring: ActionSet,
    /// The run and its twin, which makes no decisive choice, both with all the steps of `devices`.
    pub look_alikes: Option<[Run; 2]>,
}

impl Loss {
    /// `best` wins unless a decisive choice is made. Without it, the coordinator offers everything. The clash mentions `named`.
    pub fn find(
        whole: &Problem,
        clash: &Problem,
        best: Option<Solution>,
        cause: &Cause,
        named: &ActionSet,
        solver: &Solver,
    ) -> Result<Option<Loss>> {
        let Problem { network, specification, .. } = clash;
        let (alphabet, lucky) = (&network.alphabet, &Choices::new(network).without(moves_of(&cause.decisive)));
        let check = |network: &Network, coordinator: &Solution| {
            solver.attempt(|budget| crate::check::find_counterexample(network, specification, coordinator, budget))
        };
        let then = |rest, &action: &Action| {
            eventually(Formula::And(vec![Formula::Atom { actions: alphabet.set([action]), text: String::new() }, rest]))
        };
        // A coordinator that knows nothing of the goal says most on a run that gets somewhere. One that relies
        // on a single device loses as soon as that fails, though the others could have stood in for it.
        let wish = match best {
            None => Some(occurs(named)),
            Some(_) if cause.accomplices.is_empty() => None,
            Some(_) => Some(cause.accomplices.iter().rev().fold(Formula::True, then)),
        };
        let mut coordinator = best.map_or_else(|| permissive(alphabet), |best| completed(best, alphabet));
        let lose = |coordinator: &Solution| -> Result<_> {
            let Some(found) = check(network, coordinator)?.flatten() else { return Ok(None) };
            let wish = wish.clone().filter(|_| found.guarantee.is_some() || !cause.accomplices.is_empty());
            let better = wish.map(|wish| wishful_loss(clash, coordinator, wish, &solver.brief())).transpose()?;
            Ok(better.flatten().or(Some(found)))
        };
        let Some(mut found) = lose(&coordinator)? else { return Ok(None) };
        // A coordinator that knows that it has lost may stop at once, which would hide why it has.
        for _ in 0..MOST_NUDGES {
            let Solution::Flat(machine) = &coordinator else { break };
            if found.escapes.is_empty() || !matches!(judged(whole, clash, &found).1, Fault::Ends("deadlock", _)) {
                break;
            }
            let nudged = Solution::Flat(offering(machine, found.coordinator, &found.escapes));
            if !cause.decisive.is_empty() && !matches!(check(lucky, &nudged)?, Some(None)) {
                break;
            }
            let Some(next) = lose(&nudged)? else { break };
            (coordinator, found) = (nudged, next);
        }
        let is_decisive = |step: &Step| cause.decisive.iter().any(|choice| choice.is_made_by(step));
        let (run, fault) = judged(whole, clash, &found);
        let twin = twin::find(&run, &is_decisive, lucky, &coordinator, solver)?;
        let choice = run.steps().rfind(|step| is_decisive(step)).cloned();
        let (devices, recurring) = (BTreeSet::new(), network.alphabet.set(found.cycle.iter().copied()));
        let mut loss = Loss { run, fault, choice, devices, is_abridged: false, recurring, look_alikes: None };
        loss.abridge(clash, &clash.automata(&solver.budget)?, named, twin);
        Ok(Some(loss))
    }

    fn abridge(
        &mut self,
        Problem { network, specification, .. }: &Problem,
        automata: &Automata,
        named: &ActionSet,
        twin: Option<Run>,
    ) {
        let (whole, alphabet) = (self.run.clone(), &network.alphabet);

        self.devices.extend(self.choice.iter().flat_map(Step::devices));
        match self.fault {
            Fault::Breaks(_) => self.devices.extend(self.run.stem.last().into_iter().flat_map(Step::devices)),
            Fault::Starves(part) => {
                let own = specification.obligations.iter().filter(|obligation| obligation.guarantee == part);
                let atoms = Vec::from_iter(own.flat_map(|o| mentioned(&automata.automata[o.violation], alphabet)));
                let rules = network.rules.iter().filter(|rule| atoms.iter().any(|atom| atom.contains(rule.action)));
                // A whole channel names many devices, and those that the choice concerns say more.
                let named = BTreeSet::from_iter(rules.flat_map(|rule| &rule.parts).map(|part| part.0));
                if self.devices.is_empty() || named.len() <= 4 {
                    self.devices.extend(named);
                }
                // A device that has been started and then puts off its move for ever may be holding the others up.
                let started =
                    self.run.stem.iter().rev().filter(|step| alphabet.is_public(step.action)).flat_map(Step::devices);
                self.devices.extend(
                    Vec::from_iter(started).into_iter().find(|&device| self.run.put_off(network, device).is_some()),
                );
            }
            Fault::Ends(..) => {}
        }
        if self.devices.is_empty() || matches!(self.fault, Fault::Ends(..)) {
            self.devices.extend(self.run.devices());
        }
        let mut short = self.shortened(named);
        if let Fault::Breaks(part) = self.fault {
            // Most steps that the guarantee names are harmless, and the run tells which: it is broken without them.
            let shorter = self.shortened(&alphabet.set(self.run.stem.last().map(|step| step.action)));
            let mut own = specification.obligations.iter().filter(|obligation| obligation.guarantee == part);
            if own.any(|o| shorter.0.breaks_after(o, specification, network) == Some(shorter.0.stem.len())) {
                short = shorter;
            }
        }
        (self.run, self.devices) = short;
        self.is_abridged = self.run.steps().count() < whole.steps().count();
        self.look_alikes = twin.map(|twin| {
            [whole, twin].map(|mut run| {
                for steps in [&mut run.stem, &mut run.cycle] {
                    steps.retain(|step| step.devices().any(|device| self.devices.contains(&device)));
                }
                run
            })
        });
    }

    /// The steps that lead to those of `devices` and to the `telling` ones, and their devices.
    fn shortened(&self, telling: &ActionSet) -> (Run, BTreeSet<usize>) {
        let (mut run, mut devices) = (self.run.clone(), self.devices.clone());
        run.slice(&mut devices, telling);
        run.cut_detours(|step| telling.contains(step.action) || Some(step) == self.choice.as_ref());
        (run, devices)
    }
}

/// The run up to where it is lost, and what is wrong with it.
fn judged(whole: &Problem, clash: &Problem, found: &Counterexample) -> (Run, Fault) {
    let mut run = Run::new(&clash.network, found);
    let earliest = |Problem { network, specification, .. }: &Problem| {
        let obligations = specification.obligations.iter().enumerate();
        obligations.filter_map(|(position, o)| Some((run.breaks_after(o, specification, network)?, position))).min()
    };
    // A deadlock that is the coordinator's own choice says nothing more.
    let is_over = found.guarantee.is_some() || !found.escapes.is_empty();
    let fault = match (earliest(clash).filter(|_| is_over), found.guarantee) {
        (Some((length, obligation)), _) => {
            run.truncate(length);
            Fault::Breaks(clash.specification.obligations[obligation].guarantee)
        }
        (None, Some(part)) => Fault::Starves(part),
        (None, None) => Fault::Ends(found.kind(), earliest(whole).map(|first| first.1)),
    };
    (run, fault)
}

/// A run that breaks the clash and satisfies `wish`.
fn wishful_loss(
    clash: &Problem,
    coordinator: &Solution,
    wish: Formula,
    solver: &Solver,
) -> Result<Option<Counterexample>> {
    let found = solver.attempt(|budget| {
        let mut wishful = Specification { finite: Vec::new(), ..clash.specification.clone() };
        wishful.obligations.iter_mut().for_each(|obligation| obligation.premises.push(wishful.properties.len()));
        let alphabet = &clash.network.alphabet;
        if clash.specification.forbids_ending(&alphabet.letters()) {
            wishful.finite.push(traces_breaking(&wish.clone().negated(), alphabet, budget)?.into());
        }
        wishful.properties.push(wish.into());
        crate::check::find_counterexample(&clash.network, &wishful, coordinator, budget)
    })?;
    Ok(found.flatten())
}

/// A flat coordinator with a last state that offers everything, to which each observed action leads that it did not expect.
fn completed(solution: Solution, alphabet: &Alphabet) -> Solution {
    let Solution::Flat(coordinator) = &solution else { return solution };
    let free = coordinator.len() as State;
    let row = |state: State| {
        let unexpected = alphabet.observed().filter(|&action| coordinator.after(state, action).is_none());
        Vec::from_iter(coordinator.edges(state).iter().copied().chain(unexpected.map(|action| (action, free))))
    };
    Solution::Flat(
        coordinator.states().map(row).chain([alphabet.seen().map(|action| (action, free)).collect()]).collect(),
    )
}

/// The coordinator that also offers `actions` in one state, and then goes to its last.
fn offering(coordinator: &Coordinator, at: State, actions: &[Action]) -> Coordinator {
    let added =
        |state| actions.iter().filter(move |_| state == at).map(|&action| (action, coordinator.len() as State - 1));
    coordinator.states().map(|state| coordinator.edges(state).iter().copied().chain(added(state))).collect()
}
