//! Each story is true of the system. The judges are the explorer and the checker, which the replay does not use.

use fastrand::Rng;
use indexmap::IndexMap;

use crate::app::explain::blame::Blame;
use crate::app::explain::loss::Loss;
use crate::app::explain::repairs::Repair;
use crate::app::explain::replay::Fault;
use crate::app::explain::run::named;
use crate::app::explain::{Chart, Run, explain};
use crate::app::vacuity::{permissive, triggers};
use crate::check::answer::Answer;
use crate::check::find_counterexample;
use crate::input::problem::Problem;
use crate::logic::{Marking, Obligation, Specification};
use crate::model::{Action, Budget, Component, Explorer, Form, Network, Predicate, Rule, State, Update};
use crate::sample::{self, Sample};

/// A sample that may also speak of states, and have an urgent action and a fair one.
pub fn problem(seed: u64) -> (Sample, Problem) {
    let (mut sample, random) = (Sample::new(seed), &mut Rng::with_seed(!seed));
    if random.u32(..4) == 0 {
        let shapes =
            ["G(own.0.0 -> !enabled(own.1.0))", "GF enabled(own.1.1)", "G(enabled(own.0.0) | enabled(own.1.0))"];
        sample.guarantees[0] = shapes[random.u32(..3) as usize].to_owned();
    }
    let mut problem = sample.problem();
    let alphabet = problem.network.alphabet.clone();
    let (public, own): (Vec<_>, Vec<_>) = alphabet.actions().skip(2).partition(|&action| alphabet.is_public(action));
    if let Some(&action) = public.first().filter(|_| random.u32(..6) == 0) {
        problem.network.alphabet.set_urgent(action);
    }
    if let Some(&action) = own.first().filter(|_| random.u32(..6) == 0) {
        problem.assume_fair(action, random.bool());
    }
    if seed % 8 == 7 {
        let holds = Predicate::is_in(problem.network.components.len() - 1, [0]);
        problem.specification.marked.push(Marking { name: "home".to_owned(), holds });
    }
    problem.specification = problem.specify(&Budget::default()).unwrap();
    (sample, problem)
}

/// For each state of the run, what the network can do there, and the states of the devices afterwards.
fn options(network: &Network, run: &Run) -> Vec<Vec<(Action, Vec<State>)>> {
    let (mut explorer, mut here, mut all) = (Explorer::new(network), 0, Vec::new());
    let (states, mut steps) = (run.states(), run.steps());
    loop {
        let mut moves = Vec::new();
        explorer.moves(here, |_| true, &mut moves);
        let locals = |state| Vec::from_iter((0..run.width).map(|device| explorer.local(state, device)));
        all.push(Vec::from_iter(moves.iter().map(|&(action, to)| (action, locals(to)))));
        let Some(step) = steps.next() else { return all };
        let is_step = |&&(action, to): &&(Action, State)| action == step.action && locals(to) == states[all.len()];
        here = moves.iter().find(is_step).expect("the network has each step").1;
    }
}

/// The network whose only run is this one. If it `goes_on`, any action may follow.
fn only(run: &Run, network: &Network, goes_on: bool) -> Network {
    let (mut result, states, length) = (network.clone(), run.states(), run.steps().count() as State);
    let next = |at: State| if at + 1 == length && !run.cycle.is_empty() { run.stem.len() as State } else { at + 1 };
    let machine = (0..=length).map(|at| [(at, if at == length { at } else { next(at) })]).collect();
    result.components.push(Component { name: "Script".to_owned(), machine, state_names: Vec::new() });
    let rule = |(at, action): (State, Action)| {
        let after = states.get(at as usize + 1).into_iter().flatten().enumerate();
        let updates = after.map(|(component, &to)| Update { component, cases: vec![(Predicate::default(), to)] });
        Rule { updates: updates.collect(), ..Rule::new(action, vec![(run.width, at)]) }
    };
    let any = network.alphabet.actions().skip(2).filter(|_| goes_on).map(|action| (length, action));
    result.rules = (0..).zip(run.steps().map(|step| step.action)).chain(any).map(rule).collect();
    result.alphabet = network.alphabet.without_urgency();
    result
}

fn loses(loss: &Loss, Problem { network, specification, .. }: &Problem) -> bool {
    let alone = only(&loss.run, network, matches!(loss.fault, Fault::Breaks(_)));
    let fails = |part: Specification| {
        find_counterexample(&alone, &part, &permissive(&alone.alphabet), &Budget::default()).unwrap().is_some()
    };
    let mut part = Specification { properties: specification.properties.clone(), ..Specification::default() };
    match loss.fault {
        Fault::Starves(own) => part.obligations.push(specification.obligations[own].clone()),
        Fault::Forbidden(own) => part.invariants.push(specification.invariants[own].clone()),
        Fault::Ends(own) => part.finite.push(specification.finite[own].clone()),
        Fault::Breaks(own) => {
            // No way to go on keeps the guarantee.
            let own = &specification.obligations[own];
            part.properties = vec![part.properties[own.violation].formula().unwrap().clone().negated().into()];
            part.obligations.push(Obligation { violation: 0, premises: Vec::new(), ..own.clone() });
            return !fails(part);
        }
        Fault::Blocks(own) => return !specification.marked[own].holds.holds(&|device| loss.run.end()[device]),
        Fault::Preempts(_) => return loss.run.cycle.iter().all(|step| network.alphabet.is_urgent(step.action)),
    }
    fails(part)
}

fn is_just(blame: &Blame, run: &Run, network: &Network) -> bool {
    let (options, is_own) = (options(network, run), |action| !network.alphabet.is_public(action));
    match blame {
        Blame::PutsOff { action, .. } => {
            let stays_enabled = options[run.stem.len()..].iter().all(|own| own.iter().any(|next| next.0 == *action));
            let is_taken = named(&run.cycle).contains(action);
            is_own(*action) && stays_enabled && !run.cycle.is_empty() && !is_taken
        }
        Blame::Chooses { position, part, alternatives } => {
            let step = blame.step(run).expect("the choice is shown");
            let is_enabled =
                |action, device: usize, to| options[*position].iter().any(|o| o.0 == action && o.1[device] == to);
            part.is_none_or(|part| step.moves.contains(&part))
                && alternatives.iter().all(|&(action, other)| {
                    part.is_some_and(|part| part.device == other.device && part != other)
                        && is_enabled(action, other.device, other.to)
                        && (is_own(action) || action == step.action)
                })
        }
    }
}

#[test]
fn every_story_replays_and_no_repair_blocks_a_trigger() {
    let mut counts = IndexMap::<&str, u32>::new();
    for seed in sample::seeds(20) {
        let ((sample, problem), budget) = (problem(seed), &Budget::default());
        let network = &problem.network;
        let answer =
            budget.within(300_000, |budget| crate::solve::solve(network, &problem.specification, Form::Auto, budget));
        if !matches!(answer.unwrap(), Some(Answer::Unrealizable(_))) {
            continue;
        }
        let explanation = explain(&problem, budget).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (text, mut count) = (explanation.to_string(), |what| *counts.entry(what).or_default() += 1);
        let context = format!("seed {seed}:\n{sample}\n{text}");
        let Some(loss) = &explanation.cause.loss else {
            println!("{context}");
            count("untold");
            continue;
        };
        let (run, states) = (&loss.run, loss.run.states());
        let last = options(network, run).pop().unwrap();
        assert_eq!(states.last(), Some(&states[run.stem.len()]), "{context}");
        assert!(loses(loss, &explanation.clash.problem), "{context}");
        if matches!(loss.fault, Fault::Ends(_)) && run.ending() == "deadlock" {
            assert!(last.iter().all(|next| network.alphabet.is_public(next.0)), "{context}");
        }
        let mut lines = text.lines().filter(|line| line.starts_with("Losing run") || line.starts_with("  lost: "));
        assert!(named(&run.cycle).is_empty() || lines.any(|line| line.contains(" for ever")), "{context}");
        assert_eq!(run.chart(network, Chart::Text).contains("for ever:"), !run.cycle.is_empty(), "{context}");
        loss.look_alikes.iter().flatten().for_each(|twin| _ = options(network, twin));
        assert!(loss.blame.as_ref().is_none_or(|blame| is_just(blame, run, network)), "{context}");
        let triggers = problem.guarantees.iter().flat_map(|guarantee| triggers::of(guarantee, &network.alphabet));
        for needs in triggers.filter_map(|trigger| trigger.needs).filter(|needs| !needs.contains(Action::TICK)) {
            let blocks =
                |repair: &Repair| matches!(repair, Repair::Control(own) if own.iter().any(|&a| needs.contains(a)));
            assert!(!explanation.repairs.iter().any(blocks), "{context}");
        }
        count("told");
        count(match &loss.blame {
            Some(Blame::PutsOff { .. }) => "silences",
            Some(Blame::Chooses { .. }) => "choices",
            None => "others",
        });
    }
    let count = |what| counts.get(what).copied().unwrap_or(0);
    println!("{counts:?}");
    assert!(20 * count("untold") <= count("told") && count("choices") > 3 && count("told") > 6, "{counts:?}");
}
