//! A problem as one product, in which "what is still owed" is part of the state.
//!
//! A *goal* is a conjunct of a guarantee, as a deterministic automaton. A *premise* is a conjunct
//! of an assumption. Both are [watched](Watch) on a level of their own. Invariant: whatever the
//! arena changes favours the coordinator. A goal without a deterministic automaton is left out,
//! the environment must make the choices of a premise's automaton as it goes, and it must meet
//! `GF p -> GF q` by answering every `p`. So the environment wins the problem if it wins here.

mod doom;
mod watch;

use rustc_hash::FxHashMap;

pub use doom::{doomed_facts, safe_moves};
pub use watch::Watch;

use crate::base::error::Result;
use crate::logic::{Automata, Buchi, Edge};
use crate::model::{Action, ActionSet, Alphabet, Budget, Network, State, graph};
use crate::sets::diagram::{Direction, Group, Set};
use crate::sets::former::{Condition, Follower, Owner, Product, may_diverge};

#[derive(Clone, Debug)]
pub struct Goal {
    pub watch: Watch,
    /// Its position in [`Automata::obligations`].
    pub obligation: usize,
    /// Its position in [`Arena::contracts`].
    pub contract: usize,
}

/// The premises that some goals share.
#[derive(Clone, Debug)]
pub struct Contract {
    /// The premises as stated.
    pub conditions: Vec<Condition>,
    /// Those that are watched, as positions in [`Arena::premises`].
    pub premises: Vec<usize>,
    /// The states in which none of them is broken.
    pub binding: Set,
}

pub struct Arena<'p> {
    pub specification: &'p Automata,
    pub product: Product<'p>,
    pub goals: Vec<Goal>,
    pub premises: Vec<Watch>,
    pub contracts: Vec<Contract>,
    /// The contract under which no infinite run is allowed, if there is one.
    pub must_end: Option<usize>,
    /// Unless no run may end: for each conjunct of the finite specification, its level and the values that meet it.
    pub ending: Option<Vec<(usize, Vec<State>)>>,
    /// The states in which a run must not end.
    pub bad_endings: Set,
    pub public: Group,
    /// The private and observed rules.
    pub unblockable: Group,
    /// The private rules, and the silent moves of the premises.
    pub unseen: Group,
    /// All that may happen while nothing is offered.
    pub uncontrolled: Group,
}

impl<'p> Arena<'p> {
    /// Without `all_premises`, a premise that only speaks of what happens infinitely often gets no level.
    /// The invariant then does not hold, but beliefs are spared a part that says nothing about the devices.
    pub fn new(network: &'p Network, specification: &'p Automata, all_premises: bool, budget: &Budget) -> Result<Self> {
        let alphabet = &network.alphabet;
        let (mut followers, mut goals, mut premises) = (Vec::new(), Vec::new(), Vec::new());
        let mut contracts: Vec<Contract> = Vec::new();
        let (mut numbers, mut last, mut excuses) = (FxHashMap::default(), None, alphabet.set([]));
        let may_end = !specification.bad_endings.is_universal(&alphabet.letters());
        let diverges = may_end && may_diverge(network);
        for (position, obligation) in specification.obligations.iter().enumerate() {
            budget.growing(format!("the automaton for `{}`", obligation.text), "split the guarantee");
            let Some(automaton) = specification.automata[obligation.violation].complement(alphabet, budget)? else {
                continue;
            };
            budget.spend(obligation.premises.len())?;
            if last.replace(&obligation.premises) != Some(&obligation.premises) {
                let mut contract = Contract { conditions: Vec::new(), premises: Vec::new(), binding: Set::EMPTY };
                // A run that ends in anonymous taus owes no guarantee, as if infinitely many letters were assumed.
                for index in obligation.premises.iter().copied().map(Some).chain(diverges.then_some(None)) {
                    let (condition, watched) = numbers.entry(index).or_insert_with(|| {
                        // The edge without letters stands for the anonymous tau, and makes the state pending.
                        let edges = [(alphabet.letters(), true), (alphabet.set([]), false)];
                        let edges = vec![Vec::from(edges.map(|(on, green)| Edge { on, to: 0, green }))];
                        let letters = Buchi { initial: vec![0], edges };
                        let stated = index.map_or(&letters, |index| &specification.automata[index]);
                        let (condition, watch) = premise(stated, all_premises, alphabet, &mut followers);
                        let watched = watch.is_some().then_some(premises.len());
                        premises.extend(watch);
                        (condition, watched)
                    });
                    contract.conditions.push(condition.clone());
                    contract.premises.extend(*watched);
                }
                contracts.push(contract);
                excuses = passing_letters(obligation.premises.iter().map(|&i| &specification.automata[i]), alphabet);
            }
            let contract = contracts.len() - 1;
            let automaton = excusing(automaton, &excuses);
            let follower = Follower::plain(&automaton, alphabet);
            goals.push(Goal { watch: Watch::new(automaton, follower, &mut followers), obligation: position, contract });
        }
        let mut ending = Vec::new();
        for part in specification.bad_endings.parts().filter(|_| may_end) {
            let (automaton, bad) = part.determinise(alphabet, budget)?;
            ending.push((followers.len(), Vec::from_iter((0..bad.len() as State).filter(|&s| !bad[s as usize]))));
            followers.push(Follower::plain(&automaton, alphabet));
        }

        let mut product = Product::new(network, &followers, budget)?;
        goals.iter_mut().for_each(|goal| goal.watch.level = product.level_of(goal.watch.follower));
        premises.iter_mut().for_each(|watch: &mut Watch| watch.level = product.level_of(watch.follower));
        for contract in &mut contracts {
            contract
                .conditions
                .iter_mut()
                .for_each(|one| one.level = one.level.map(|follower| product.level_of(follower)));
            let alive = |watch: &Watch| (0..watch.broken()).chain(watch.marked.iter().copied()).collect();
            let watches = contract.premises.iter().map(|&premise| &premises[premise]);
            contract.binding = product.cube(watches.map(|watch| (watch.level, alive(watch))))?;
        }
        ending.iter_mut().for_each(|part| part.0 = product.level_of(part.0));
        let ending = may_end.then_some(ending);
        let good_endings = ending.clone().map_or(Ok(Set::EMPTY), |choices| product.cube(choices))?;
        let bad_endings = product.sets.difference(product.sets.full(), good_endings)?;
        let silent = premises.iter().map(|premise| product.own_rule(premise.follower, 0));
        let silent = product.relation.set(silent);
        let (public, unblockable) =
            (product.rules(|a| alphabet.is_public(a)), product.rules(|a| !alphabet.is_public(a)));
        let (unseen, uncontrolled) =
            (&product.rules(|action| !alphabet.is_seen(action)) | &silent, &unblockable | &silent);
        let [public, unblockable, unseen, uncontrolled] =
            [public, unblockable, unseen, uncontrolled].map(|rules| product.relation.group(&rules));
        let must_end = goals.iter().find(|goal| goal.watch.automaton.initial.is_empty()).map(|goal| goal.contract);
        Ok(Arena {
            specification,
            product,
            goals,
            premises,
            contracts,
            must_end,
            ending,
            bad_endings,
            public,
            unblockable,
            unseen,
            uncontrolled,
        })
    }

    pub fn alphabet(&self) -> &'p Alphabet {
        &self.product.network.alphabet
    }

    /// The states of `set` in which the run would end badly if nothing were offered.
    pub fn dead_ends(&mut self, set: Set) -> Result<Set> {
        let set = self.product.sets.intersection(set, self.bad_endings)?;
        self.product.stuck(set, &self.unblockable)
    }

    /// The states of `set` in which a goal has one of `values` and is owed.
    pub fn owed(&mut self, set: Set, goal: usize, values: &[State]) -> Result<Set> {
        let Goal { watch, contract, .. } = &self.goals[goal];
        let set = self.product.sets.intersection(set, self.contracts[*contract].binding)?;
        let (survey, facts) = (self.product.survey(set)?, self.product.relation.facts_of(watch.level));
        match values.iter().filter(|&&value| survey.facts.contains(facts.start + value as usize)).count() {
            0 => Ok(Set::EMPTY),
            some if some == survey.facts.count_ones(facts) => Ok(set),
            _ => self.product.sets.select(set, watch.level, values),
        }
    }

    /// Whether the goals say all that the specification does. If a run must end, only one contract is heeded.
    pub fn is_complete(&self) -> bool {
        self.goals.len() == self.specification.obligations.len()
            && (self.must_end.is_none() || self.contracts.len() == 1)
    }

    /// The states without marks.
    pub fn plain(&mut self) -> Result<Set> {
        let watches = self.goals.iter().map(|goal| &goal.watch).chain(&self.premises);
        self.product.cube(watches.map(|watch| (watch.level, Vec::from_iter(0..=watch.broken()))))
    }

    /// For each level of [`Arena::ending`], the values from which no good ending can follow.
    pub fn hopeless_endings(&self) -> Vec<(usize, Vec<State>)> {
        let relation = &self.product.relation;
        let hopeless = |(level, good): &(usize, Vec<State>)| {
            let mut behind = vec![Vec::new(); relation.facts_of(*level).len()];
            for (from, fact) in (0..).zip(relation.facts_of(*level)) {
                relation.leaving(fact).iter().for_each(|edge| behind[edge.1 as usize].push(from));
            }
            let distances = graph::distances(&behind, good.iter().copied());
            (*level, (0..).zip(distances).filter(|entry| entry.1.is_none()).map(|entry| entry.0).collect())
        };
        self.ending.iter().flatten().map(hopeless).collect()
    }

    /// The part of `region` that is reached from the start without leaving it.
    pub fn reachable(&mut self, region: Set) -> Result<Set> {
        let product = &mut self.product;
        let all = product.relation.group(&(&*self.public.rules | &*self.uncontrolled.rules));
        let start = product.sets.intersection(product.initial, region)?;
        product.sets.saturate(&product.relation, Direction::Forward, start, region, &all)
    }

    /// The public rules whose action has at most one outcome in any state, and the other public actions.
    pub fn certain_rules(&mut self) -> (Group, Vec<Action>) {
        let (product, relation) = (&self.product, &self.product.relation);
        let branches = Vec::from_iter(relation.steps().iter().map(|step| step.sources().count() < step.moves.len()));
        let is_certain = |action: Action| match *product.rules_of(action) {
            [rule] => relation.steps_of(rule).iter().all(|&step| !branches[step as usize]),
            ref rules => rules.is_empty(),
        };
        let certain = &product.rules(is_certain) & &*self.public.rules;
        let uncertain = self.alphabet().public().filter(|&action| !is_certain(action)).collect();
        (self.product.relation.group(&certain), uncertain)
    }

    /// The states in which an action is enabled and can only lead into `set`.
    pub fn surely_into(&mut self, set: Set, action: Action) -> Result<Set> {
        let product = &mut self.product;
        let possibly = product.image_on(Direction::Backward, set, action)?;
        let branches = |&step: &u32| product.relation.steps()[step as usize].moves.windows(2).any(|w| w[0].0 == w[1].0);
        if matches!(*product.rules_of(action), [rule] if !product.relation.steps_of(rule).iter().any(branches)) {
            return Ok(possibly);
        }
        let outcomes = product.image_on(Direction::Forward, possibly, action)?;
        let outside = product.sets.difference(outcomes, set)?;
        let risky = product.image_on(Direction::Backward, outside, action)?;
        product.sets.difference(possibly, risky)
    }

    /// What a level follows, in the user's words.
    pub fn name(&self, level: usize) -> String {
        let goal = self.goals.iter().find(|goal| goal.watch.level == level);
        match (self.product.owners[level], goal) {
            (Owner::Component(component), _) => self.product.network.components[component].name.clone(),
            (_, Some(goal)) => self.specification.obligations[goal.obligation].text.clone(),
            _ if self.ending.iter().flatten().any(|part| part.0 == level) => "the finite specification".to_owned(),
            _ => "an assumption".to_owned(),
        }
    }

    /// Tells the budget that `set`, which holds `what`, is growing, and where.
    pub fn report(&mut self, what: &str, set: Set, budget: &Budget) -> Result<()> {
        let (level, nodes) = self.product.sets.widest(set)?;
        let name = self.name(level);
        let advice = "observe more actions, simplify that part of the model, or try a smaller size";
        let place = if nodes > 1 { format!(", with {nodes} cases to tell apart at `{name}`") } else { String::new() };
        budget.growing(format!("{what}{place}"), advice);
        Ok(())
    }
}

/// The letters that premises such as `FG !a` allow only finitely often.
fn passing_letters<'a>(premises: impl Iterator<Item = &'a Buchi>, alphabet: &Alphabet) -> ActionSet {
    let mut passing = alphabet.set([]);
    for premise in premises.filter(|premise| !premise.is_deterministic()) {
        passing.extend_with(&alphabet.letters().difference(&premise.recurring_letters(alphabet)));
    }
    passing
}

/// A goal that is also met by infinitely many `excuses`. A coordinator then need not know when the last has passed.
fn excusing(mut goal: Buchi, excuses: &ActionSet) -> Buchi {
    let pending = goal.pending();
    for (edges, _) in goal.edges.iter_mut().zip(pending).filter(|entry| entry.1) {
        for position in 0..edges.len() {
            let edge = &mut edges[position];
            if !edge.green && edge.on.intersects(excuses) {
                let excused = Edge { on: edge.on.intersection(excuses), to: edge.to, green: true };
                edge.on = edge.on.difference(excuses);
                edges.push(excused);
            }
        }
        edges.retain(|edge| !edge.on.is_empty());
    }
    goal
}

/// A premise as a condition, whose `level` is for now the number of its follower, and its watch.
fn premise(
    stated: &Buchi,
    watch_all: bool,
    alphabet: &Alphabet,
    followers: &mut Vec<Follower>,
) -> (Condition, Option<Watch>) {
    let stateless = stated.is_stateless(&alphabet.letters()).then(|| stated.clone());
    if let Some(automaton) = stateless.or_else(|| response(stated, alphabet)) {
        let watch = |automaton: Buchi| Watch::new(automaton.clone(), Follower::plain(&automaton, alphabet), followers);
        return (Condition { automaton: stated.clone(), level: None }, watch_all.then_some(automaton).map(watch));
    }
    let (follower, automaton) = match stated.is_deterministic() {
        true => (Follower::plain(stated, alphabet), stated.clone()),
        false => Follower::of_buchi(stated, false, alphabet),
    };
    let condition = Condition { automaton: automaton.clone(), level: Some(followers.len()) };
    (condition, Some(Watch::new(automaton, follower, followers)))
}

/// An automaton for `G(p -> F q)`, if `stated` plainly accepts all traces with `GF p -> GF q`.
fn response(stated: &Buchi, alphabet: &Alphabet) -> Option<Buchi> {
    let letters = alphabet.letters();
    let towards = |from: State, to: State, only_green: bool| {
        let edges = stated.edges[from as usize].iter().filter(|edge| edge.to == to && (edge.green || !only_green));
        alphabet.set(edges.flat_map(|edge| edge.on.iter()).collect::<Vec<Action>>())
    };
    let states = || 0..stated.edges.len() as State;
    // A run may wait in such a state for as long as it likes.
    let waits = |&state: &State| letters.is_subset(&towards(state, state, false));
    let entered = |&state: &State| {
        stated.initial.iter().any(|&start| start == state || letters.is_subset(&towards(start, state, false)))
    };
    let waiting = Vec::from_iter(states().filter(waits).filter(entered));
    let answers = waiting.iter().map(|&state| towards(state, state, true)).find(|green| !green.is_empty())?;
    let quiet = waiting.iter().flat_map(|&from| states().map(move |to| (from, to))).filter(|(_, to)| !waits(to));
    let mut quiet = quiet.map(|(from, to)| towards(from, to, false).intersection(&towards(to, to, true)));
    let mut quiet = quiet.find(|letters| !letters.is_empty())?;
    // A trace with finitely many answers has none from some point on, so they need not be quiet.
    quiet.extend_with(&answers);
    let edge = |on: ActionSet, to, green| Edge { on, to, green };
    let idle = vec![edge(letters.difference(&quiet), 1, false), edge(quiet, 0, true)];
    let asked = vec![edge(letters.difference(&answers), 1, false), edge(answers, 0, true)];
    Some(Buchi { initial: vec![0], edges: vec![idle, asked] })
}
