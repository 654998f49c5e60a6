//! The checker that holds the composed system as sets.
//!
//! All monitors of the specification follow one product, so the reachable states are computed once. The
//! coordinator's own graph is [listed](control), with a set of states at each node, so that one product serves many
//! flat coordinators. Each kind of [fault](faults) is then a question about those sets, mostly one for [cycles].

mod control;
mod cycles;
mod demand;
mod facts;
mod faults;
mod layout;
mod obligations;
mod prune;
mod region;
mod runs;
mod system;

use self::control::Control;
use self::faults::{Finding, Search};
use self::region::{Closure, Direction, Region};
use self::runs::{Point, Walk};
use self::system::System;
use super::counterexample::{Counterexample, Fault};
use crate::base::error::{Error, Result};
use crate::base::tuning::{EARLY_CHECK_EFFORT, EARLY_CHECK_SHARE, LOOSE_WEIGHT};
use crate::logic::Specification;
use crate::logic::monitors::Monitors;
use crate::model::{ActionSet, Budget, Coordinator, Guarded, Network, State};
use crate::sets::mdd::{Generation, Relation, Set};
use crate::sets::with_stack;

#[derive(Clone, Copy)]
pub enum Candidate<'c> {
    Flat(&'c Coordinator),
    Variables(&'c Guarded),
}

pub struct Symbolic<'p> {
    network: &'p Network,
    specification: &'p Specification,
    monitors: Monitors,
    system: System,
    /// The sets that belong to one candidate.
    generation: Generation,
}

impl<'p> Symbolic<'p> {
    /// It serves this candidate, and if that is flat, any other flat one.
    pub fn new(
        network: &'p Network,
        specification: &'p Specification,
        monitors: Monitors,
        candidate: Candidate,
        budget: &Budget,
    ) -> Result<Self> {
        let flat = Guarded::default();
        let guarded = if let Candidate::Variables(guarded) = candidate { guarded } else { &flat };
        with_stack(network.components.len() + monitors.all.len() + guarded.variables.len(), || {
            let mut system = System::new(layout::product(network, &monitors, guarded, budget)?);
            for action in network.alphabet.actions().filter(|_| matches!(candidate, Candidate::Flat(_))) {
                system.transitions(action, Relation::IDENTITY)?;
            }
            let generation = system.space.diagrams.checkpoint();
            Ok(Symbolic { network, specification, monitors, system, generation })
        })
    }

    pub fn check(&mut self, candidate: Candidate, budget: &Budget) -> Result<Option<Counterexample>> {
        self.with(candidate, budget, |own, control| {
            let Some((reached, finding)) = own.search(control)? else { return Ok(None) };
            let run = own.system.run(&reached, control.start, &finding)?;
            let [stem, cycle] = run.ok_or_else(|| Error::internal("the checker lost a bad run; please report this"))?;
            Ok(Some(own.in_words(finding.fault, &stem, &cycle)))
        })
    }

    /// Like [`Symbolic::check`], without the cost of spelling out a run.
    pub fn accepts(&mut self, candidate: Candidate, budget: &Budget) -> Result<bool> {
        self.with(candidate, budget, |own, control| Ok(own.search(control)?.is_none()))
    }

    pub fn possible_actions(&mut self, coordinator: &Coordinator, budget: &Budget) -> Result<Vec<ActionSet>> {
        self.with(Candidate::Flat(coordinator), budget, |own, control| {
            let (mut closure, alphabet) = (own.start(control), &own.network.alphabet);
            closure.advance(&mut own.system, &control.graph, u64::MAX)?;
            let possible = |&states: &Set| {
                let mut actions = alphabet.set([]);
                own.system.space.diagrams.spend(alphabet.len() / 2)?;
                for action in alphabet.seen() {
                    let enabled = own.system.enabled[action.index()];
                    if own.system.may_meet(states, enabled)? && own.system.space.diagrams.meets(states, enabled)? {
                        actions.insert(action);
                    }
                }
                Ok(actions)
            };
            closure.sets.iter().map(possible).collect()
        })
    }

    fn with<T>(
        &mut self,
        candidate: Candidate,
        budget: &Budget,
        work: impl FnOnce(&mut Self, &Control) -> Result<T>,
    ) -> Result<T> {
        self.system.space.diagrams.budget = budget.clone();
        self.system.collect(&mut self.generation);
        let first = self.network.components.len() + self.monitors.all.len();
        with_stack(self.system.space.diagrams.levels().len(), || {
            let control = match candidate {
                Candidate::Flat(coordinator) => Control::of_flat(&mut self.system, coordinator),
                Candidate::Variables(coordinator) => Control::of_guarded(&mut self.system, coordinator, first),
            }?;
            work(self, &control)
        })
    }

    fn start(&mut self, control: &Control) -> Closure {
        let mut sets = vec![Set::EMPTY; control.graph.members.len()];
        sets[control.start] = self.system.space.initial();
        Closure::new(&control.graph, sets, Direction::Forward)
    }

    /// A wrong coordinator often reaches far more states than a right one, and shows its fault early.
    /// So those reached so far are searched now and then, with a share of the work that they took.
    fn search(&mut self, control: &Control) -> Result<Option<(Region, Finding)>> {
        let (mut closure, mut effort) = (self.start(control), EARLY_CHECK_EFFORT);
        let Symbolic { specification, monitors, system, .. } = self;
        let find = |system: &mut System, reached: &Region| {
            Search { specification, monitors, control, reached, stalling: Region::default() }.find(system)
        };
        let (mut may_be_loose, mut loose_sets) = (!control.turns.is_empty(), None);
        loop {
            system.space.diagrams.budget.growing(
                "the states that the devices and the coordinator reach together",
                "let the coordinator keep fewer devices busy at once, or check a smaller size",
            );
            if may_be_loose && loose_sets.is_none() {
                loose_sets = system.within(effort, |system| control.loosely_reached(system))?;
                // A few goals that undo each other's work reach far less if they keep to their turns.
                let exact = |system: &mut System| system.chain(&control.graph, closure.sets.clone());
                if loose_sets.is_none()
                    && let Some(sets) = system.within(LOOSE_WEIGHT * effort / control.turns.len() as u64, exact)?
                {
                    let reached = system.with_short_guards(control.graph.with(&sets))?;
                    return Ok(find(system, &reached)?.map(|finding| (reached, finding)));
                }
            }
            let loose = |system: &mut System| {
                let sets = loose_sets.clone().map_or_else(|| control.loosely_reached(system), Ok)?;
                let reached = control.graph.with(&sets);
                Ok(find(system, &reached)?.map(|finding| (reached, finding)))
            };
            match if may_be_loose { system.within(LOOSE_WEIGHT * effort, loose)? } else { None } {
                Some(None) => return Ok(None),
                Some(Some((reached, finding))) => {
                    if system.within(2 * effort, |own| own.run(&reached, control.start, &finding))?.flatten().is_some()
                    {
                        return Ok(Some((reached, finding)));
                    }
                    may_be_loose = false;
                }
                None => {}
            }
            let is_whole = closure.advance(system, &control.graph, effort)?;
            let reached = control.graph.with(&closure.sets);
            let share = if is_whole { u64::MAX } else { effort / EARLY_CHECK_SHARE };
            let finding = system.within(share, |system| find(system, &reached))?.flatten();
            if is_whole || finding.is_some() {
                return Ok(finding.map(|finding| (reached, finding)));
            }
            effort *= 4;
        }
    }

    fn in_words(&self, fault: Fault, stem: &Walk, cycle: &Walk) -> Counterexample {
        let locals = |point: &Point| self.system.space.locals(&point.values)[..self.network.components.len()].to_vec();
        let mut states = vec![locals(&stem.points[0])];
        let run = [stem, cycle].map(|walk| {
            let steps = walk.moves.iter().zip(&walk.points[1..]).filter_map(|(action, to)| Some(((*action)?, to)));
            states.extend(steps.clone().map(|step| locals(step.1)));
            steps.map(|step| step.0).collect()
        });
        Counterexample::of(self.network, self.specification, fault, run, states, stem.end().location as State)
    }
}
