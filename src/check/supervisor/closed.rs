//! The plant under a coordinator: the states that it reaches, and what is wrong with them.

use super::{System, wrong};
use crate::base::error::Result;
use crate::base::tuning::LARGE_GUARD_NODES;
use crate::check::verify::{Counterexample, Fault};
use crate::logic::Specification;
use crate::model::{Action, Predicate, State};
use crate::sets::Moves;
use crate::sets::mdd::{Relation, Set, Value};

pub struct Closed {
    /// For each rule, the steps that the coordinator lets happen.
    steps: Vec<Relation>,
    moves: Moves,
    /// Where no urgent action pre-empts the others.
    calm: Set,
    pub reached: Set,
    /// For each rule, whether its steps lack their guard. That allows exactly those which end in a reached state.
    pub is_loose: Vec<bool>,
}

#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    /// The invariant at this position, and the rule that it forbids if it binds only some.
    Invariant(usize, Option<usize>),
    Refuses(Action),
    Deadlock,
    Divergence,
    Blocking(usize),
}

/// The actions, and the state before the first and after each.
pub type Path = (Vec<Action>, Vec<Vec<Value>>);

impl System<'_> {
    pub fn action(&self, rule: usize) -> Action {
        self.network.rules[rule].action
    }

    /// The relations of the rules whose actions are `wanted`.
    pub fn chosen(&self, steps: &[Relation], wanted: impl Fn(Action) -> bool) -> Vec<Relation> {
        (0..steps.len()).map(|rule| if wanted(self.action(rule)) { steps[rule] } else { Relation::NONE }).collect()
    }

    pub fn moves(&mut self, steps: &[Relation], wanted: impl Fn(Action) -> bool) -> Result<Moves> {
        let chosen = self.chosen(steps, wanted);
        Moves::new(&mut self.space.diagrams, chosen)
    }

    pub fn close(&mut self) -> Result<Closed> {
        let (alphabet, mut steps) = (&self.plant.network.alphabet, self.steps.clone());
        for (step, rule) in steps.iter_mut().zip(&self.network.rules) {
            *step = self.space.diagrams.from(*step, self.accepted[rule.action.index()])?;
        }
        let urgent = self.moves(&steps, |action| alphabet.is_urgent(action))?;
        let (initial, diagrams) = (self.space.initial(), &mut self.space.diagrams);
        let calm = urgent.sources(diagrams).and_then(|sources| diagrams.complement(sources))?;
        for (step, _) in steps.iter_mut().zip(&self.network.rules).filter(|(_, rule)| !alphabet.is_urgent(rule.action))
        {
            *step = diagrams.from(*step, calm)?;
        }
        let moves = Moves::new(diagrams, steps.iter().copied())?;
        let reached = moves.reach(diagrams, initial, Set::ALL)?;
        Ok(Closed { is_loose: vec![false; steps.len()], steps, moves, calm, reached })
    }

    /// The same for a deterministic plant without urgency, which is said to stay in `region`. Relations with large
    /// guards are slow to join, so such a guard is shown to keep to the region, and the region takes its place.
    pub fn close_within(&mut self, region: Set) -> Result<Closed> {
        let (initial, diagrams) = (self.space.initial(), &mut self.space.diagrams);
        let (mut steps, mut is_loose, mut is_kept) = (Vec::new(), Vec::new(), diagrams.meets(initial, region)?);
        for ((&step, &enabled), rule) in self.steps.iter().zip(&self.enabled).zip(&self.network.rules) {
            let (accepted, permitted) = (self.accepted[rule.action.index()], self.permitted[rule.action.index()]);
            let size = |set| diagrams.nodes_of(set).len();
            let is_large = self.network.alphabet.is_public(rule.action)
                && size(accepted) > LARGE_GUARD_NODES + size(enabled) + size(permitted);
            let step = diagrams.from(step, if is_large { permitted } else { accepted })?;
            if is_large {
                let staying = diagrams.reversed(step).and_then(|back| diagrams.image(region, back, region))?;
                is_kept &= diagrams.intersection_of([region, enabled, accepted])? == staying;
            }
            steps.push(step);
            is_loose.push(is_large);
        }
        let moves = Moves::new(diagrams, steps.iter().copied())?;
        let reached = moves.reach(diagrams, initial, region)?;
        let guarded = match is_loose.contains(&true) {
            true => Moves::new(diagrams, steps.iter().zip(&is_loose).filter(|own| !own.1).map(|own| *own.0))?,
            false => moves.clone(),
        };
        let next = guarded.after(diagrams, reached, Set::ALL)?;
        match is_kept && diagrams.is_subset(next, reached)? {
            true => Ok(Closed { steps, moves, calm: Set::ALL, reached, is_loose }),
            false => Err(wrong("the supervisor does not keep to its region")),
        }
    }

    /// The first flaw, and the reached states that have it.
    pub fn fault(&mut self, closed: &Closed) -> Result<Option<(Flaw, Set)>> {
        let suspects = self.unsafe_states(closed)?;
        let diagrams = &mut self.space.diagrams;
        let all = diagrams.union_of(suspects.iter().map(|suspect| suspect.1))?;
        if diagrams.meets(all, closed.reached)? {
            for (flaw, states) in suspects {
                let states = diagrams.intersection(states, closed.reached)?;
                if !states.is_empty() {
                    return Ok(Some((flaw, states)));
                }
            }
        }
        for (position, marking) in self.plant.marked.iter().enumerate() {
            let (marked, diagrams) = (self.space.set(&marking.holds)?, &mut self.space.diagrams);
            let marked = diagrams.intersection(marked, closed.reached)?;
            let live = closed.moves.coreach(diagrams, marked, closed.reached)?;
            if live != closed.reached {
                return Ok(Some((Flaw::Blocking(position), diagrams.difference(closed.reached, live)?)));
            }
        }
        self.bad_ending(closed)
    }

    fn unsafe_states(&mut self, closed: &Closed) -> Result<Vec<(Flaw, Set)>> {
        let (plant, diagrams, mut all) = (self.plant, &mut self.space.diagrams, Vec::new());
        let binding = plant.invariants_by_action();
        for (position, rule) in plant.network.rules.iter().enumerate() {
            if plant.network.alphabet.is_observed(rule.action) {
                let refused = diagrams.difference(self.enabled[position], self.accepted[rule.action.index()])?;
                all.push((Flaw::Refuses(rule.action), diagrams.intersection(refused, closed.calm)?));
            }
            for &invariant in &binding[rule.action.index()] {
                let taken = diagrams.sources(closed.steps[position])?;
                all.push((
                    Flaw::Invariant(invariant, Some(position)),
                    diagrams.difference(taken, self.holds[invariant])?,
                ));
            }
        }
        for position in (0..self.holds.len()).filter(|&position| plant.invariants[position].on.is_none()) {
            all.push((Flaw::Invariant(position, None), diagrams.complement(self.holds[position])?));
        }
        Ok(all)
    }

    fn bad_ending(&mut self, closed: &Closed) -> Result<Option<(Flaw, Set)>> {
        let (plant, ending) = (self.plant, self.space.set(&self.plant.ending)?);
        if ending == Set::ALL {
            return Ok(None);
        }
        let taus = self.moves(&closed.steps, |action| action == Action::TAU)?;
        let commands = self.moves(&closed.steps, |action| {
            plant.fairness && !taus.is_empty() && plant.network.alphabet.is_public(action)
        })?;
        let diagrams = &mut self.space.diagrams;
        let unfinished = diagrams.difference(closed.reached, ending)?;
        let moving = closed.moves.before(diagrams, closed.reached, unfinished)?;
        if moving != unfinished {
            return Ok(Some((Flaw::Deadlock, diagrams.difference(unfinished, moving)?)));
        }
        let offering = commands.before(diagrams, closed.reached, closed.reached)?;
        let mut cycling = diagrams.difference(closed.reached, offering)?;
        loop {
            let goal = diagrams.difference(cycling, ending)?;
            let leading = taus.coreach(diagrams, goal, cycling)?;
            match taus.before(diagrams, leading, cycling)? {
                Set::EMPTY => return Ok(None),
                same if same == cycling => return Ok(Some((Flaw::Divergence, cycling))),
                fewer => cycling = fewer,
            }
        }
    }

    /// See [`super::find_needless_refusal`].
    pub fn needless_refusal(&mut self, closed: &Closed, allowed: &[Predicate]) -> Result<Option<Vec<Action>>> {
        let (network, mut known, mut missed) = (&self.plant.network, Default::default(), Vec::new());
        for (rule, &enabled) in network.rules.iter().zip(&self.enabled) {
            let allowed = self.space.set_with(&allowed[rule.action.index()], &mut known)?;
            let refused = self.space.diagrams.difference(enabled, self.accepted[rule.action.index()])?;
            let refused = self.space.diagrams.intersection(refused, allowed)?;
            missed.push(if self.space.diagrams.meets(refused, closed.reached)? { refused } else { Set::EMPTY });
        }
        let Some(rule) = missed.iter().position(|states| !states.is_empty()) else { return Ok(None) };
        let initial = self.space.initial();
        let run = self.path(&closed.steps, initial, missed[rule], Set::ALL)?;
        Ok(run.map(|run| [run.0, vec![self.action(rule)]].concat()))
    }

    /// A shortest path by `steps` that stays `within`.
    pub fn path(&mut self, steps: &[Relation], from: Set, goal: Set, within: Set) -> Result<Option<Path>> {
        let diagrams = &mut self.space.diagrams;
        let moves = Moves::new(diagrams, steps.iter().copied())?;
        let (mut layers, mut layer, mut unseen) = (Vec::new(), from, within);
        while !diagrams.meets(layer, goal)? {
            if layer.is_empty() {
                return Ok(None);
            }
            layers.push(layer);
            unseen = diagrams.difference(unseen, layer)?;
            layer = moves.after(diagrams, layer, unseen)?;
        }
        let last = diagrams.intersection(layer, goal)?;
        let (mut actions, mut states) = (Vec::new(), vec![diagrams.first(last)]);
        for layer in layers.into_iter().rev() {
            let here = diagrams.singleton(&states[states.len() - 1]);
            for (rule, &step) in self.network.rules.iter().zip(steps).rev() {
                let sources = diagrams.reversed(step).and_then(|back| diagrams.image(here, back, layer))?;
                if !sources.is_empty() {
                    actions.push(rule.action);
                    states.push(diagrams.first(sources));
                    break;
                }
            }
        }
        actions.reverse();
        states.reverse();
        Ok(Some((actions, states)))
    }

    /// Taus from the end of `stem`, within `cycling`, until a state comes again. The cycle has one where no run may end.
    fn lasso(&mut self, closed: &Closed, stem: &mut Path, cycling: Set) -> Result<usize> {
        let (taus, ending) =
            (self.chosen(&closed.steps, |action| action == Action::TAU), self.space.set(&self.plant.ending)?);
        let (moves, mut stops) = (self.moves(&taus, |_| true)?, Vec::new());
        loop {
            let last = stem.1.len() - 1;
            if let Some(&first) = stops.iter().find(|&&stop| stem.1[stop] == stem.1[last]) {
                return Ok(first);
            }
            stops.push(last);
            let diagrams = &mut self.space.diagrams;
            let (here, goal) = (diagrams.singleton(&stem.1[last]), diagrams.difference(cycling, ending)?);
            let next = moves.after(diagrams, here, cycling)?;
            let (actions, states) = self.path(&taus, next, goal, cycling)?.expect("every state of the set leads there");
            stem.0.extend([Action::TAU].into_iter().chain(actions));
            stem.1.extend(states);
        }
    }

    pub fn counterexample(
        &mut self,
        closed: &Closed,
        flaw: Flaw,
        states: Set,
        specification: &Specification,
        is_flat: bool,
    ) -> Result<Counterexample> {
        let initial = self.space.initial();
        let mut run = self.path(&closed.steps, initial, states, Set::ALL)?.expect("these states are reached");
        if let Flaw::Invariant(_, Some(rule)) = flaw {
            let diagrams = &mut self.space.diagrams;
            let here = diagrams.singleton(&run.1[run.0.len()]);
            let next = diagrams.image(here, closed.steps[rule], Set::ALL)?;
            run.1.push(diagrams.first(next));
            run.0.push(self.action(rule));
        }
        let stem = if let Flaw::Divergence = flaw { self.lasso(closed, &mut run, states)? } else { run.0.len() };
        let (cycle, given) = (run.0.split_off(stem), self.plant.network.components.len());
        let mut states: Vec<Vec<State>> = run.1.iter().map(|state| self.space.locals(state)).collect();
        let coordinator = states[stem].get(given).copied().filter(|_| is_flat).unwrap_or(0);
        states.iter_mut().for_each(|state| state.truncate(given));
        let fault = match flaw {
            Flaw::Invariant(position, _) => Fault::Invariant(position),
            Flaw::Refuses(action) => Fault::Blocks(action),
            Flaw::Deadlock | Flaw::Divergence => Fault::Ends,
            Flaw::Blocking(position) => Fault::Unmarked(position),
        };
        Ok(Counterexample::of(&self.plant.network, specification, fault, [run.0, cycle], states, coordinator))
    }
}
