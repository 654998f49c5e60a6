//! One deterministic rule for each event, without multiplying the edges of its automata out.
//!
//! A requirement automaton never blocks: it follows as a monitor does, and an invariant says where it would have
//! refused. Where edges of an uncontrollable event overlap, each choice is an action of its own, since the
//! supervisor sees the whole state.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::assemble::Assembly;
use super::ast::Role;
use super::evaluate::Evaluator;
use super::layout::Range;
use super::moves::{Move, Uses, Write};
use super::scopes::Event;
use crate::base::error::{Error, Result};
use crate::model::{Action, ActionKind, Domains, Predicate, State};

/// An invariant before the alphabet is whole.
pub struct Demand {
    pub name: String,
    /// The actions that it binds, if not all.
    pub on: Option<Vec<Action>>,
    pub holds: Predicate,
    pub role: Option<Role>,
}

pub struct Translation<'a> {
    pub evaluator: Evaluator<'a>,
    pub assembly: Assembly<'a>,
    /// The conjuncts of the plant's state invariants, over spare states too, and what each reads.
    pub plant_invariants: Vec<(Predicate, Vec<usize>)>,
    pub started: Predicate,
    pub demands: Vec<Demand>,
}

impl Translation<'_> {
    fn domains(&self) -> &Domains {
        &self.evaluator.domains
    }

    /// Adds the rules of an event, which the plant allows only where `needs` holds. Gives its actions.
    pub fn event(&mut self, event: &Event, uses: &Uses, needs: Predicate) -> Result<Vec<Action>> {
        let controllable = event.controllable == Some(true);
        let (mut parties, refusals) = self.parties(event, uses)?;
        if controllable {
            for step in parties.iter_mut().flatten() {
                step.when = self.domains().both(&step.when, &self.domains().not(&self.overflow(&step.writes, false)));
            }
        }
        let ready = parties.iter().map(|moves| self.domains().any(moves.iter().map(|step| step.when.clone())));
        let possible = Predicate::constant(!parties.is_empty());
        let context = self.domains().all(ready.chain([needs.clone(), possible.clone()]));
        let choices =
            Result::<Vec<_>>::from_iter(parties.into_iter().map(|moves| self.choices(moves, &context, event)))?;
        let (most, count) = (self.evaluator.budget.limits().max_states, choices.iter().map(Vec::len));
        let Some(count) = count.into_iter().try_fold(1, usize::checked_mul).filter(|&count| count <= most) else {
            let message = format!("`{}` has more than {most} outcomes (--max-states)", event.name);
            return Err(self.evaluator.scopes.texts.place(Error::limit(message), event.declared.span));
        };
        let mut actions = Vec::new();
        for branch in 0..count {
            let name = if count == 1 { event.name.clone() } else { format!("{}.{}", event.name, branch + 1) };
            let action = self.action(&name, controllable);
            let (mut rest, mut guards, mut writes) = (branch, vec![needs.clone(), possible.clone()], Vec::new());
            for choices in &choices {
                let moves = &choices[rest % choices.len()];
                rest /= choices.len();
                guards.push(self.domains().any(moves.iter().map(|step| step.when.clone())));
                writes.extend(self.joined(moves));
            }
            self.rule(action, self.domains().all(guards), writes)?;
            actions.push(action);
        }
        self.demands.extend(refusals.into_iter().map(|demand| Demand { on: Some(actions.clone()), ..demand }));
        Ok(actions)
    }

    pub fn action(&mut self, name: &str, controllable: bool) -> Action {
        let action = self.assembly.alphabet.add_visible(name);
        self.assembly.alphabet.set_kind(action, if controllable { ActionKind::Public } else { ActionKind::Observed });
        action
    }

    /// The moves of all that take part, and where each requirement automaton allows the event.
    fn parties(&mut self, event: &Event, uses: &Uses) -> Result<(Vec<Vec<Move>>, Vec<Demand>)> {
        let (mut parties, mut refusals) = (Vec::new(), Vec::new());
        if event.data.is_some() {
            parties.push(self.evaluator.communications(uses)?);
        }
        for participant in &uses.participants {
            let mut moves =
                Result::<Vec<_>>::from_iter(participant.edges.iter().map(|&edge| self.evaluator.edge(edge)))?;
            let is_plant = participant.role == Some(Role::Plant);
            if !is_plant && !participant.monitors {
                let allowed = self.domains().any(moves.iter().map(|step| step.when.clone()));
                let name = self.evaluator.scopes.all[participant.automaton].name.clone();
                refusals.push(Demand { name, on: None, holds: allowed, role: participant.role });
            }
            if !is_plant || participant.monitors {
                moves.extend(self.evaluator.stays(participant.automaton, &moves));
            }
            parties.push(moves);
        }
        Ok((parties, refusals))
    }

    /// Splits moves into sets in each of which at most one is enabled, as far as `context` holds.
    fn choices(&self, moves: Vec<Move>, context: &Predicate, event: &Event) -> Result<Vec<Vec<Move>>> {
        let (domains, budget) = (self.domains(), self.evaluator.budget);
        let location = |step: &Move| step.source.as_ref().map(|source| source.0);
        let mut choices = vec![(Vec::new(), BTreeMap::<_, Vec<Predicate>>::new())];
        for step in moves.into_iter().filter(|step| step.when.as_constant() != Some(false)) {
            // Staying is the case that no edge covers.
            let is_stay = step.span == Default::default();
            let mut choice = 0;
            while let Some(taken) =
                choices.get(choice).and_then(|choice| choice.1.get(&location(&step))).filter(|_| !is_stay)
            {
                let overlap = domains.both(&step.when, &domains.any(taken.iter().cloned()));
                if !domains.is_satisfiable(&overlap, budget)?
                    || !domains.is_satisfiable(&domains.both(&overlap, context), budget)?
                {
                    break;
                }
                if event.controllable == Some(true) {
                    let message = format!(
                        "edges for the controllable event `{}` have overlapping guards: \
                         such non-determinism is not supported in synthesis",
                        event.name
                    );
                    return Err(self.evaluator.error(step.span, message));
                }
                choice += 1;
            }
            choices.resize_with(choices.len().max(choice + 1), Default::default);
            choices[choice].1.entry(location(&step)).or_default().push(step.when.clone());
            choices[choice].0.push(step);
        }
        Ok(choices.into_iter().map(|choice| choice.0).collect())
    }

    /// What exclusive moves write, given that one of them is enabled.
    fn joined(&self, moves: &[Move]) -> Vec<Write> {
        let domains = self.domains();
        let (mut seen, sources) = (FxHashSet::default(), moves.iter().filter_map(|step| step.source.as_ref()));
        let crowded = FxHashSet::from_iter(sources.map(|source| source.0).filter(|&location| !seen.insert(location)));
        let selector = |step: &Move| match &step.source {
            _ if moves.len() == 1 => Predicate::default(),
            Some((location, source)) if !crowded.contains(location) => source.clone(),
            _ => step.when.clone(),
        };
        let mut written = Vec::from_iter(moves.iter().flat_map(|step| step.writes.iter().map(|write| write.0)));
        written.sort_unstable();
        written.dedup();
        let write = |component: usize| {
            let (mut targets, mut idle) = (BTreeMap::<State, Vec<Predicate>>::new(), Vec::new());
            for step in moves {
                match step.writes.iter().find(|write| write.0 == component) {
                    None => idle.push(selector(step)),
                    Some((_, cases)) => cases.iter().for_each(|(when, to)| {
                        targets.entry(*to).or_default().push(domains.both(&selector(step), when))
                    }),
                }
            }
            let idle = domains.any(idle);
            for state in (0..domains.0[component] as State).filter(|_| idle.as_constant() != Some(false)) {
                let here = domains.both(&domains.given(&idle, component, state), &domains.is_in(component, [state]));
                targets.entry(state).or_default().push(here);
            }
            (component, targets.into_iter().map(|(to, whens)| (domains.any(whens), to)).collect())
        };
        written.into_iter().map(write).collect()
    }

    /// Where a value leaves its range, or even its bits.
    fn overflow(&self, writes: &[Write], bits: bool) -> Predicate {
        let least = |component: usize| if bits { State::MAX } else { self.domains().0[component] as State };
        let outside =
            writes.iter().flat_map(|(component, cases)| cases.iter().filter(|case| case.1 >= least(*component)));
        self.domains().any(outside.map(|case| case.0.clone()))
    }

    /// A step into a state that breaks a plant invariant does not exist. One that cannot be blocked and leaves a
    /// range makes its source bad.
    pub fn rule(&mut self, action: Action, guard: Predicate, writes: Vec<Write>) -> Result<()> {
        let domains = &self.evaluator.domains;
        let touched =
            self.plant_invariants.iter().filter(|entry| writes.iter().any(|write| entry.1.contains(&write.0)));
        let exists = domains.all(touched.map(|entry| after(&entry.0, &writes, domains)));
        let guard = domains.both(&guard, &self.started);
        self.evaluator.budget.spend(self.plant_invariants.len() + writes.len())?;
        for write in writes.chunks(1).filter(|_| !self.assembly.alphabet.is_public(action)) {
            let leaves = domains.any([self.overflow(write, true), domains.both(&self.overflow(write, false), &exists)]);
            let slot = &self.evaluator.layout.slots[write[0].0];
            if let Range::Integer { low, high } = slot.range {
                let name = format!("{} keeps {} within {low}..{high}", self.assembly.alphabet.name(action), slot.name);
                let holds = domains.not(&domains.both(&guard, &leaves));
                self.demands.push(Demand { name, on: None, holds, role: None });
            }
        }
        self.assembly.add(action, &domains.both(&guard, &exists), writes)
    }
}

/// Where `predicate` holds after the writes.
pub fn after(predicate: &Predicate, writes: &[Write], domains: &Domains) -> Predicate {
    domains.substituted(predicate, &|component, states| {
        let (_, cases) = writes.iter().find(|write| write.0 == component)?;
        Some(domains.any(cases.iter().filter(|case| states.binary_search(&case.1).is_ok()).map(|case| case.0.clone())))
    })
}
