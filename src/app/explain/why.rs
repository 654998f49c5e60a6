//! Why a coordinator does not offer an action now.
//!
//! An action that is enabled is *allowed* if the problem can still be won after it. To ask the solver that, the
//! seen actions so far, and then the action, are forced on the network as observed copies. Runs that stray
//! from them are excused. Private steps stay free, so all that the coordinator cannot rule out is covered.

use indexmap::IndexMap;

use super::cause::Cause;
use super::choices::Choice;
use super::clash::Clash;
use super::demands::{add_premise, atom, has_goals, implies, widened};
use super::loss::Loss;
use super::replay::{Fault, is_enabled};
use super::run::{Run, Step, named};
use super::solver::Solver;
use super::stuck::{Waits, guard_states, placed};
use super::summary::Summary;
use super::wording;
use crate::app::vacuity::triggers::eventually;
use crate::base::error::Result;
use crate::input::problem::Problem;
use crate::logic::{FiniteBody, Nfa};
use crate::model::{Action, ActionKind, Alphabet, Component, Label, Network, Predicate, Rule, Solution, State};

/// A point in a run of the system.
pub struct Moment<'a> {
    pub problem: &'a Problem,
    pub coordinator: &'a Solution,
    /// The run so far.
    pub run: Run,
    /// What the coordinator accepts now.
    pub accepted: &'a [Action],
    /// The offered urgent actions that are enabled.
    pub urgent: &'a [Action],
}

impl Moment<'_> {
    /// One or two lines.
    pub fn why(&self, action: Action, solver: &Solver) -> Result<String> {
        let (network, state) = (&self.problem.network, self.run.end());
        let (alphabet, name) = (&network.alphabet, wording::run(&[action], &network.alphabet));
        let rules = (0..network.rules.len()).filter(|&rule| network.rules[rule].action == action);
        let step = rules.clone().find_map(|rule| super::replay::fire(network, rule, &state, None));
        let is_offered = alphabet.is_public(action) && self.accepted.contains(&action);
        let Some(step) = step else {
            let opening = if is_offered { "is offered, but" } else { "cannot happen, since" };
            let hindrances = wording::list(self.hindrances(rules.map(|rule| &network.rules[rule]), &state), "and");
            let hindrances = if hindrances.is_empty() { hindrances } else { format!(": {hindrances}") };
            return Ok(format!("{name} {opening} the devices are not ready for it{hindrances}.\n"));
        };
        Ok(match () {
            _ if !self.urgent.is_empty()
                && !self.urgent.contains(&action)
                && (is_offered || !alphabet.is_public(action)) =>
            {
                format!(
                    "{name} must wait for the urgent {}.\n",
                    wording::action_list(self.urgent.iter().copied(), "or", alphabet)
                )
            }
            _ if is_offered => format!("{name} is offered, and can happen now.\n"),
            _ if !alphabet.is_public(action) => format!("{name} is up to the devices, and can happen now.\n"),
            _ => format!("{name} {}\n", self.consequence(step, solver)?),
        })
    }

    /// For each way to take an action, what stands in its way.
    fn hindrances<'r>(&self, rules: impl Iterator<Item = &'r Rule>, state: &[State]) -> indexmap::IndexSet<String> {
        let network = &self.problem.network;
        let of_rule = |rule: &Rule| {
            let refuses = |&&(device, label): &&(usize, Label)| {
                network.components[device].machine.edges_on(state[device], label).is_empty()
            };
            let absent = rule
                .parts
                .iter()
                .filter(refuses)
                .map(|part| format!("{} refuses it", placed(network, part.0, state[part.0])));
            let mut all = Vec::from_iter(absent);
            if all.is_empty() && !is_enabled(network, rule, state) {
                all.push(format!("its guard rules it out{}", guard_states(network, rule, &[state.to_vec()])));
            }
            all
        };
        rules.flat_map(of_rule).collect()
    }

    /// What would come of offering the action of `step`.
    fn consequence(&self, step: Step, solver: &Solver) -> Result<String> {
        let Problem { specification, guarantees, .. } = self.problem;
        let (action, mut run) = (step.action, self.run.clone());
        run.stem.push(step);
        // Most often the step itself is the breach, and that takes no solving.
        let is_now = |found: &(usize, usize)| found.0 == run.stem.len();
        let forbidden = run.first_forbidden(specification).filter(is_now).map(|own| Fault::Forbidden(own.1));
        let fault =
            forbidden.or_else(|| run.breaches(specification).into_iter().find(is_now).map(|own| Fault::Breaks(own.1)));
        if let Some(fault) = fault {
            let owners = (0..guarantees.len()).map(|position| (position, true)).collect();
            let clash = Clash { core: Vec::new(), minimal: false, problem: self.problem.clone(), owners };
            return Ok(self.harm(
                self.problem,
                &clash,
                &Loss::new(self.problem, &run, fault, &Cause::default()),
                &IndexMap::new(),
            ));
        }
        let (after, originals) = self.forced(action);
        Ok(match solver.is_realizable(&after.network, &after.specification)? {
            Some(true) => {
                "is allowed: everything could still be met after it. This coordinator just does not need it now."
                    .to_owned()
            }
            None => "breaks nothing at once. Whether it would later could not be decided within the limits.".to_owned(),
            Some(false) => {
                let mut clash = Clash::of_demands(&after, solver)?;
                clash.add_casualty(&after, solver)?;
                let last = Choice { action: originals.last().map(|pair| *pair.0), moves: Vec::new() };
                let decisive = Vec::from_iter((!has_goals(&clash.problem.specification)).then_some(last));
                let mut cause = Cause { decisive, ..Cause::default() };
                cause.find_loss(&clash.problem, None, &solver.stage("looking for the shortest losing run", 1.0))?;
                match &cause.loss {
                    Some(loss) => self.harm(&after, &clash, loss, &originals),
                    None => {
                        format!("{} No run that shows it was found within the limits.", self.threat(&after, &clash))
                    }
                }
            }
        })
    }

    fn threat(&self, problem: &Problem, clash: &Clash) -> String {
        let waits = &Waits::blind(problem);
        let goal = Summary { problem, clash, cause: &Cause::default(), repairs: &[], waits }.goal();
        match goal {
            Some(goal) => format!("is not offered, since after it no coordinator could be sure to meet {goal}."),
            None => "is not offered, since after it no coordinator could be sure to avoid a deadlock.".to_owned(),
        }
    }

    /// `loss` is a run of `problem`, which may have copies of actions.
    fn harm(&self, problem: &Problem, clash: &Clash, loss: &Loss, originals: &IndexMap<Action, Action>) -> String {
        let (waits, cause) = (&Waits::blind(problem), &Cause::default());
        let summary = Summary { problem, clash, cause, repairs: &[], waits };
        let mut run = loss.run.clone();
        run.stem.iter_mut().for_each(|step| step.action = originals.get(&step.action).copied().unwrap_or(step.action));
        let verdict = summary.verdict(loss);
        if originals.is_empty() {
            return format!(
                "is not offered, since it would break {}.\n      Shortest run: {}.",
                summary.victim(loss),
                summary.spell(&run)
            );
        }
        // The run so far need not be told again, unless the coordinator cannot tell it from the one that loses.
        let done = named(&self.run.stem);
        let last = loss.run.stem.iter().position(|step| Some(&step.action) == originals.last().map(|pair| pair.0));
        let heading = match last.filter(|&last| named(&run.stem[..last]) == done) {
            Some(last) => {
                run.stem.drain(..last);
                "Shortest run from here"
            }
            None => "Shortest run that looks like this one so far",
        };
        format!("{}\n      {heading}: {}. {verdict}", self.threat(problem, clash), summary.spell(&run))
    }

    /// The problem that is left after the run so far and `action`, and the original of each copy. The copy of `action` is last.
    fn forced(&self, action: Action) -> (Problem, IndexMap<Action, Action>) {
        let mut problem = self.problem.clone();
        let Network { alphabet, components, rules } = &mut problem.network;
        let seen = Vec::from_iter(self.run.stem.iter().map(|step| step.action).filter(|&a| alphabet.is_seen(a)));
        let mut copy = |original: Action, mark: &str| {
            // No event of a user's begins with a line end.
            let copy = alphabet.add_visible(&format!("\n{mark}{}", original.0));
            alphabet.set_kind(copy, ActionKind::Observed);
            (copy, original)
        };
        let mut script = Vec::from_iter(seen.iter().map(|&original| copy(original, "before")));
        script.push(copy(action, "now"));
        let (originals, last) = (IndexMap::<Action, Action>::from_iter(script.iter().copied()), script[seen.len()].0);

        // The labels of the prompter are the copies, and tau for all that is free afterwards. It has no name to show.
        let (prompter, free) = (components.len(), script.len() as State);
        let rows = (1..).zip(&script).map(|(next, (copy, _))| [(copy.0, next)]).chain([[(Action::TAU.0, free)]]);
        components.push(Component { name: String::new(), machine: rows.collect(), state_names: Vec::new() });
        let preempted = self.preempted(&seen, prompter);
        let mut copies = Vec::new();
        for rule in rules.iter_mut() {
            for (&copy, _) in originals.iter().filter(|pair| *pair.1 == rule.action) {
                copies.push(Rule {
                    action: copy,
                    parts: [&rule.parts[..], &[(prompter, copy.0)]].concat(),
                    ..rule.clone()
                });
            }
            match alphabet.is_seen(rule.action) {
                true => rule.parts.push((prompter, Action::TAU.0)),
                false => rule.guard = rule.guard.and(&preempted.negated()),
            }
        }
        rules.extend(copies);

        let pairs = Vec::from_iter(originals.iter().map(|(&copy, &original)| (original, copy)));
        let mut specification = widened(&problem.specification, alphabet, &pairs);
        let (happens, unfinished) = (eventually(atom([last], alphabet)), Predicate::is_in(prompter, 0..free));
        for requirement in &mut specification.finite {
            requirement.body = match (&requirement.body, requirement.last_state()) {
                (_, Some(at_rest)) => FiniteBody::in_last_state(at_rest.or(&unfinished), String::new()),
                (FiniteBody::Formula(formula), _) => FiniteBody::Formula(implies(happens.clone(), formula.clone())),
                (FiniteBody::BadTraces(bad), _) => FiniteBody::BadTraces(containing(bad, last, alphabet)),
            };
        }
        specification.marked.iter_mut().for_each(|marking| marking.holds = marking.holds.or(&unfinished));
        add_premise(&mut specification, happens, |_| true);
        problem.specification = specification;
        problem.requirements.push(prompter);
        (problem, originals)
    }

    /// The states on the way along `seen` in which an urgent offer left no room for a private step.
    fn preempted(&self, seen: &[Action], prompter: usize) -> Predicate {
        let (network, mut state) = (&self.problem.network, self.coordinator.initial());
        let mut places = Vec::new();
        for place in (0..=seen.len()).filter(|_| network.alphabet.has_urgent()) {
            let offers = self.coordinator.offers(&state);
            let rules = network
                .rules
                .iter()
                .filter(|rule| network.alphabet.is_urgent(rule.action) && offers.contains(&rule.action));
            places.push(
                Predicate::is_in(prompter, [place as State])
                    .and(&Predicate::any(rules.map(|rule| network.enabling(rule)))),
            );
            state = seen.get(place).and_then(|&action| self.coordinator.after(&state, action)).unwrap_or(state);
        }
        Predicate::any(places)
    }
}

/// Those words of `automaton` in which `action` occurs.
fn containing(automaton: &Nfa, action: Action, alphabet: &Alphabet) -> Nfa {
    let (mut result, size) =
        (Nfa { accepting: vec![false; automaton.edges.len()], ..automaton.clone() }, automaton.edges.len() as State);
    for edges in &mut result.edges {
        let crossing = Vec::from_iter(
            edges.iter().filter(|edge| edge.0.contains(action)).map(|edge| (alphabet.set([action]), edge.1 + size)),
        );
        edges.extend(crossing);
    }
    result.append(Nfa { initial: Vec::new(), ..automaton.clone() });
    result
}
