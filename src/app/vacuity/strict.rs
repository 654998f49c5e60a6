//! Safety guarantees that must hold for as long as the assumptions have held.
//!
//! Under `assumptions -> guarantees`, a coordinator may break a safety guarantee now if it
//! can make an assumption false later. The *strict* implication of Klein and Pnueli ("Revisiting
//! synthesis of GR(1) specifications", 2010) rules that out: a prefix that breaks the guarantee
//! beyond repair is bad, unless it has already broken an assumption beyond repair too.

use indexmap::IndexSet;

use crate::base::error::Result;
use crate::base::tuning::JOINING_EFFORT;
use crate::logic::{Buchi, Edge, Monitor, Obligation, Specification};
use crate::model::{Action, ActionSet, Alphabet, Budget, State};

/// The letters of the traces that go on for ever.
fn endless_letters(alphabet: &Alphabet) -> ActionSet {
    alphabet.letters().difference(&alphabet.set([Action::TICK]))
}

/// For each state, whether it plainly accepts every infinite trace.
pub fn universal_states(automaton: &Buchi, alphabet: &Alphabet) -> Vec<bool> {
    let letters = endless_letters(alphabet);
    let stays = |state: usize, edge: &Edge| edge.green && edge.to as usize == state && letters.is_subset(&edge.on);
    automaton.edges.iter().enumerate().map(|(state, edges)| edges.iter().any(|edge| stays(state, edge))).collect()
}

/// The states in which a prefix has broken a guarantee. `false` has none: it only says that every run must end.
pub fn broken_states(violation: &Buchi, alphabet: &Alphabet) -> Vec<bool> {
    let universal = universal_states(violation, alphabet);
    let is_false = violation.initial.iter().any(|&state| universal[state as usize]);
    if is_false { vec![false; universal.len()] } else { universal }
}

/// Whether each trace that breaks the guarantee plainly does so on a prefix.
pub fn is_safety(violation: &Buchi, alphabet: &Alphabet) -> bool {
    let broken = broken_states(violation, alphabet);
    violation.edges.iter().flatten().all(|edge| !edge.green || broken[edge.to as usize])
}

/// Whether plainly no prefix breaks an assumption. All states of a translated formula can still accept.
fn is_liveness(premise: &Buchi, alphabet: &Alphabet) -> bool {
    let (letters, mut total) = (endless_letters(alphabet), vec![true; premise.edges.len()]);
    loop {
        let gaps = |state: usize| {
            let edges = premise.edges[state].iter().filter(|edge| total[edge.to as usize]);
            !edges.fold(letters.clone(), |left, edge| left.difference(&edge.on)).is_empty()
        };
        let failing = Vec::from_iter((0..total.len()).filter(|&state| total[state] && gaps(state)));
        if failing.is_empty() {
            return premise.initial.iter().any(|&state| total[state as usize]);
        }
        failing.into_iter().for_each(|state| total[state] = false);
    }
}

/// `specification` with the strict forms of the `chosen` guarantees' obligations, and the same with those alone.
pub fn strengthen(
    specification: &Specification,
    chosen: impl Fn(usize) -> bool,
    alphabet: &Alphabet,
    budget: &Budget,
) -> Result<[Specification; 2]> {
    let mut whole = Specification { obligations: Vec::new(), ..specification.clone() };
    let mut added = Vec::new();
    let automaton = |index: usize| specification.properties[index].automaton(alphabet, budget);
    let mut live = vec![None; specification.properties.len()];
    for obligation in &specification.obligations {
        budget.spend(8 + obligation.premises.len())?;
        let is_chosen = !obligation.premises.is_empty() && chosen(obligation.guarantee);
        let violation = if is_chosen { automaton(obligation.violation)? } else { &Buchi::default() };
        let broken = broken_states(violation, alphabet);
        if !broken.contains(&true) {
            whole.obligations.push(obligation.clone());
            continue;
        }
        let (mut premises, mut breakable) = (Vec::new(), Vec::new());
        for &index in &obligation.premises {
            let premise = automaton(index)?;
            if !*live[index].get_or_insert_with(|| is_liveness(premise, alphabet)) {
                premises.push(index);
                breakable.push(premise);
            }
        }
        let join = |premises: &[&Buchi], budget: &Budget| bad_prefixes(violation, &broken, premises, alphabet, budget);
        // If joining is too costly, these assumptions stay plain premises, which asks less.
        let (automaton, premises) = match budget.within(JOINING_EFFORT, |budget| join(&breakable, budget))? {
            Some(joined) => (joined, Vec::new()),
            None => (join(&[], budget)?, premises),
        };
        let strict = Obligation { violation: whole.properties.len(), premises, ..obligation.clone() };
        whole.properties.push(automaton.into());
        whole.obligations.extend((!is_safety(violation, alphabet)).then(|| obligation.clone()));
        whole.obligations.push(strict.clone());
        added.push(strict);
    }
    let alone = Specification {
        obligations: added,
        finite: Vec::new(),
        invariants: Vec::new(),
        marked: Vec::new(),
        ..whole.clone()
    };
    Ok([whole, alone])
}

/// Accepts the traces with a prefix that takes `violation` to a `broken` state, and that all `premises` can read.
fn bad_prefixes(
    violation: &Buchi,
    broken: &[bool],
    premises: &[&Buchi],
    alphabet: &Alphabet,
    budget: &Budget,
) -> Result<Buchi> {
    let mut monitor = Monitor::new([&[violation], premises].concat(), budget)?;
    let mut classes = vec![alphabet.set([]); monitor.letters().count()];
    alphabet.letters().iter().for_each(|action| classes[monitor.letters().of(action)].insert(action));
    // `None` is the one state after the violation.
    let mut states: IndexSet<Option<State>> = monitor.initial().map(Some).collect();
    let mut result = Buchi { initial: monitor.initial().collect(), edges: Vec::new() };
    while let Some(&state) = states.get_index(result.edges.len()) {
        let Some(state) = state else {
            result.edges.push(vec![Edge { on: alphabet.letters(), to: result.edges.len() as State, green: true }]);
            continue;
        };
        let mut edges: Vec<Edge> = Vec::new();
        for (action, on) in classes.iter().filter_map(|class| Some((class.iter().next()?, class))) {
            for step in monitor.steps(state, action, budget)?.to_vec() {
                budget.spend(8 + edges.len())?;
                let target = Some(step.to).filter(|&to| !broken[monitor.tuple(to)[0] as usize]);
                let to = states.insert_full(target).0 as State;
                match edges.iter_mut().find(|edge| edge.to == to) {
                    Some(edge) => edge.on.extend_with(on),
                    None => edges.push(Edge { on: on.clone(), to, green: false }),
                }
            }
        }
        result.edges.push(edges);
    }
    Ok(result)
}
