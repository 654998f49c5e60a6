//! Monitors against the meaning of formulas on words.

use fastrand::Rng;

use super::{ACTION, Acceptance, Monitors};
use crate::logic::oracle::{self, Word};
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Obligation, Specification};
use crate::model::{Action, Budget, Network, Predicate, State};

/// `None` if they take long to make.
fn monitors(specification: &Specification) -> Option<Monitors> {
    let network = Network { alphabet: oracle::alphabet(), components: Vec::new(), rules: Vec::new() };
    Budget::default().within(300_000, |budget| Monitors::new(&network, specification, budget)).unwrap()
}

/// The formula as a premise and as a violation.
fn both_roles(formula: &Formula) -> Option<Monitors> {
    let obligations = vec![Obligation { guarantee: 0, premises: vec![0], violation: 0, text: String::new() }];
    monitors(&Specification { properties: vec![formula.clone().into()], obligations, ..Specification::default() })
}

type Step = (Vec<State>, Action);

fn holds(steps: &Predicate, (state, action): &Step) -> bool {
    steps.holds(&|component| if component == ACTION { action.0 } else { state[component] })
}

/// The steps of `letters`, which move `state` on.
fn run(monitors: &Monitors, state: &mut [State], letters: &[Action]) -> Vec<Step> {
    let step = |&action: &Action| {
        let step = (state.to_vec(), action);
        for (monitor, own) in monitors.all.iter().zip(state.iter_mut()).filter(|(m, _)| m.awake.contains(action)) {
            let taken = Vec::from_iter(monitor.moves.iter().filter(|one| one.0 == *own && holds(&one.1, &step)));
            assert!(taken.len() <= 1, "a monitor is deterministic");
            *own = taken.first().map_or(*own, |one| one.2);
        }
        step
    };
    letters.iter().map(step).collect()
}

fn accepts(acceptance: &Acceptance, cycle: &[Step]) -> bool {
    match acceptance {
        Acceptance::Inf(steps) => cycle.iter().any(|step| holds(steps, step)),
        Acceptance::Fin(steps) => !cycle.iter().any(|step| holds(steps, step)),
        Acceptance::Stable(steps) => {
            assert!(cycle.iter().all(|step| holds(steps, step) == holds(steps, &cycle[0])));
            holds(steps, &cycle[0])
        }
        Acceptance::All(parts) => parts.iter().all(|part| accepts(part, cycle)),
        Acceptance::Any(parts) => parts.iter().any(|part| accepts(part, cycle)),
    }
}

#[test]
fn monitors_agree_with_formulas_on_lassos() {
    let (seeds, mut skipped) = (crate::sample::seeds(600), 0);
    for seed in seeds.clone() {
        let mut rng = Rng::with_seed(seed);
        let formula = oracle::formula_with_past(&mut rng, 4, &oracle::alphabet());
        let Some(found) = both_roles(&formula).filter(|found| !found.guesses) else {
            skipped += 1;
            continue;
        };
        for word in (0..10).map(|_| Word::lasso(&mut rng)) {
            let (stem, round) = word.letters.split_at(word.back.unwrap());
            let (mut state, mut starts) = (vec![0; found.all.len()], Vec::new());
            let mut steps = run(&found, &mut state, stem);
            while !starts.contains(&state) {
                starts.push(state.clone());
                steps.extend(run(&found, &mut state, round));
            }
            let cycle = &steps[stem.len() + round.len() * starts.iter().position(|own| *own == state).unwrap()..];
            let (premise, violation, expected) = (&found.premises[&0], &found.violations[&0], word.satisfies(&formula));
            assert_eq!(accepts(premise, cycle), expected, "seed {seed}: {formula} on {word:?}");
            let violates = steps.iter().any(|step| holds(&violation.step, step)) || accepts(&violation.limit, cycle);
            assert_eq!(violates, expected, "seed {seed}: {formula} on {word:?}");
            let recurs = |steps: &Predicate| cycle.iter().any(|step| holds(steps, step));
            let clauses = premise.clauses(usize::MAX).unwrap();
            assert_eq!(clauses.iter().all(|own| !own.requests.iter().all(recurs) || recurs(&own.response)), expected);
        }
    }
    assert!(skipped < seeds.end / 10, "{skipped} were not compared");
}

#[test]
fn endings_agree_with_formulas_on_finite_traces() {
    for seed in crate::sample::seeds(1000) {
        let mut rng = Rng::with_seed(seed);
        let formula = oracle::formula_with_past(&mut rng, 3, &oracle::alphabet());
        let finite = vec![FiniteRequirement::new("", FiniteBody::Formula(formula.clone()))];
        let found = monitors(&Specification { finite, ..Specification::default() }).unwrap();
        for letters in (0..10).map(|_| oracle::word(&mut rng, 0..6)) {
            let (mut state, ending) = (vec![0; found.all.len()], &found.endings[0]);
            let is_spoilt = run(&found, &mut state, &letters).iter().any(|step| holds(&ending.spoils, step));
            let word = Word { letters, back: None };
            let may_end = !is_spoilt && holds(&ending.holds, &(state, Action::TAU));
            assert_eq!(may_end, word.satisfies(&formula), "seed {seed}: {formula} on {word:?}");
        }
    }
}

#[test]
fn a_deadline_needs_a_state_for_each_step() {
    let alphabet = oracle::alphabet();
    let atom = |action| Formula::Atom { actions: alphabet.set([Action(action)]), text: String::new() };
    let within = (1..60).fold(atom(3), |rest, _| Formula::Or(vec![atom(3), Formula::Next(rest.into())]));
    let response = Formula::Always(Formula::Implies(atom(2).into(), Formula::Next(within.into()).into()).into());
    let found = both_roles(&response.negated()).unwrap();
    assert!(found.all.len() == 2 && found.all.iter().all(|monitor| monitor.states <= 62));
}
