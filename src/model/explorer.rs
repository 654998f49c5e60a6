//! On-demand exploration of a network.
//!
//! A global state is the components' states packed into a few words. States are
//! numbered in the order in which they are found; the initial one is 0.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Action, Budget, Component, Label, Machine, Network, Predicate, Rule, State, Update};
use crate::base::error::Result;

/// Where a component's state sits in the packed words.
#[derive(Clone, Copy)]
struct Field {
    word: usize,
    shift: u32,
    mask: u64,
}

pub struct Explorer<'n> {
    network: &'n Network,
    fields: Vec<Field>,
    width: usize,
    words: Vec<u64>,
    table: HashTable<State>,
    /// For each component and label, the rules that it *leads*: of their parts, it is the one most seldom enabled.
    led: Vec<FxHashMap<Label, SmallVec<[u32; 2]>>>,
    free: Vec<u32>,
    by_action: FxHashMap<Action, SmallVec<[u32; 2]>>,
    scratch: Vec<u64>,
}

/// For each label, in how many of a million states it is enabled.
fn label_shares(component: &Component) -> Vec<u64> {
    let mut counts = Vec::new();
    for (_, label, _) in component.machine.transitions() {
        counts.resize(counts.len().max(label as usize + 1), 0);
        counts[label as usize] += 1;
    }
    counts.into_iter().map(|count: u64| count * 1_000_000 / component.machine.len() as u64).collect()
}

impl<'n> Explorer<'n> {
    pub fn new(network: &'n Network) -> Self {
        let (mut word, mut shift) = (0, 0);
        let mut fields = Vec::new();
        for component in &network.components {
            let bits = component.machine.len().next_power_of_two().trailing_zeros().max(1);
            if shift + bits > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            fields.push(Field { word, shift, mask: (1 << bits) - 1 });
            shift += bits;
        }
        let mut explorer = Explorer {
            network,
            fields,
            width: word + 1,
            words: Vec::new(),
            table: HashTable::new(),
            led: vec![FxHashMap::default(); network.components.len()],
            free: Vec::new(),
            by_action: FxHashMap::default(),
            scratch: vec![0; word + 1],
        };
        let mut shares = vec![None; network.components.len()];
        for (index, rule) in (0..).zip(&network.rules) {
            let mut share = |&&(component, label): &&(usize, Label)| {
                let shares = shares[component].get_or_insert_with(|| label_shares(&network.components[component]));
                shares.get(label as usize).copied().unwrap_or(0)
            };
            // A narrow rule is quick to test, whichever part leads it.
            let leader =
                if rule.parts.len() > 2 { rule.parts.iter().min_by_key(&mut share) } else { rule.parts.first() };
            match leader {
                Some(&(component, label)) => explorer.led[component].entry(label).or_default().push(index),
                None => explorer.free.push(index),
            }
            explorer.by_action.entry(rule.action).or_default().push(index);
        }
        explorer.intern();
        explorer
    }

    pub fn network(&self) -> &'n Network {
        self.network
    }

    /// How many states have been found so far.
    pub fn len(&self) -> usize {
        self.words.len() / self.width
    }

    /// The work of finding one state's enabled rules.
    pub fn cost(&self) -> usize {
        2 + self.fields.len() + self.free.len() / 4
    }

    /// The state of one component in a global state.
    pub fn local(&self, state: State, component: usize) -> State {
        let field = self.fields[component];
        (self.words[state as usize * self.width + field.word] >> field.shift & field.mask) as State
    }

    /// The global state in the user's names.
    pub fn describe(&self, state: State) -> String {
        let components = self.network.components.iter().enumerate();
        components.map(|(i, c)| c.state_name(self.local(state, i))).collect::<Vec<_>>().join(" | ")
    }

    /// The positions of the rules that can fire in `state`, in the order of their first parts.
    pub fn enabled_rules(&self, state: State) -> SmallVec<[u32; 32]> {
        let mut rules = SmallVec::<[u32; 32]>::from_slice(&self.free);
        for (index, component) in self.network.components.iter().enumerate() {
            if self.led[index].is_empty() {
                continue;
            }
            let edges = component.machine.edges(self.local(state, index));
            for group in edges.chunk_by(|a, b| a.0 == b.0) {
                let Some(led) = self.led[index].get(&group[0].0) else { continue };
                for &rule in led {
                    let parts = &self.rule(rule).parts;
                    if self.can_move(state, &parts[usize::from(parts[0].0 == index)..]) {
                        rules.push(rule);
                    }
                }
            }
        }
        rules.retain(|&mut rule| self.is_allowed(state, self.rule(rule)));
        rules.sort_by_key(|&rule| (self.rule(rule).parts.first(), rule));
        rules
    }

    pub fn rule(&self, index: u32) -> &'n Rule {
        &self.network.rules[index as usize]
    }

    pub fn holds(&self, state: State, predicate: &Predicate) -> bool {
        predicate.holds(&|component| self.local(state, component))
    }

    /// Whether the guard and the updates of `rule` let it fire.
    fn is_allowed(&self, state: State, rule: &Rule) -> bool {
        rule.is_vector()
            || self.holds(state, &rule.guard)
                && rule.updates.iter().all(|update| update.cases.iter().any(|case| self.holds(state, &case.0)))
    }

    fn can_move(&self, state: State, parts: &[(usize, Label)]) -> bool {
        parts
            .iter()
            .all(|&(c, label)| !self.network.components[c].machine.edges_on(self.local(state, c), label).is_empty())
    }

    /// Appends the transitions of `state` whose action is `wanted`. Repeats are possible.
    pub fn moves(&mut self, state: State, wanted: impl Fn(Action) -> bool, out: &mut Vec<(Action, State)>) {
        for rule in self.enabled_rules(state) {
            let rule = self.rule(rule);
            if wanted(rule.action) {
                self.fire(state, rule, out);
            }
        }
    }

    /// Appends the transitions of `state` on `action`.
    pub fn moves_on(&mut self, state: State, action: Action, out: &mut Vec<(Action, State)>) {
        for rule in self.by_action.get(&action).cloned().unwrap_or_default() {
            self.fire(state, self.rule(rule), out);
        }
    }

    /// Appends the transitions that `rule` gives `state`, if any.
    pub fn fire(&mut self, state: State, rule: &Rule, out: &mut Vec<(Action, State)>) {
        let network = self.network;
        if !self.holds(state, &rule.guard) {
            return;
        }
        let applying = |update: &Update| {
            Vec::from_iter(update.cases.iter().filter(|case| self.holds(state, &case.0)).map(|case| (0, case.1)))
        };
        let updated = Vec::from_iter(rule.updates.iter().map(applying));
        let mut choices: SmallVec<[(&[_], usize); 4]> = SmallVec::new();
        for &(component, label) in &rule.parts {
            let edges = network.components[component].machine.edges_on(self.local(state, component), label);
            if edges.is_empty() {
                return;
            }
            choices.push((edges, 0));
        }
        if updated.iter().any(Vec::is_empty) {
            return;
        }
        choices.extend(updated.iter().map(|targets| (&targets[..], 0)));
        let moved = rule.parts.iter().map(|part| part.0).chain(rule.updates.iter().map(|update| update.component));
        self.scratch.copy_from_slice(&self.words[state as usize * self.width..][..self.width]);
        loop {
            for (component, &(edges, chosen)) in moved.clone().zip(&choices) {
                self.set_local(component, edges[chosen].1);
            }
            out.push((rule.action, self.intern()));
            // Count through the parts' own nondeterminism like an odometer.
            let Some(wheel) = choices.iter().position(|&(edges, chosen)| chosen + 1 < edges.len()) else {
                return;
            };
            choices[wheel].1 += 1;
            choices[..wheel].iter_mut().for_each(|choice| choice.1 = 0);
        }
    }

    fn set_local(&mut self, component: usize, local: State) {
        let Field { word, shift, mask } = self.fields[component];
        self.scratch[word] = self.scratch[word] & !(mask << shift) | u64::from(local) << shift;
    }

    fn intern(&mut self) -> State {
        let Explorer { words, table, scratch, width, .. } = self;
        let packed = |state: &State| &words[*state as usize * *width..][..*width];
        let hash = FxBuildHasher.hash_one(&scratch[..]);
        if let Some(&known) = table.find(hash, |state| packed(state) == &scratch[..]) {
            return known;
        }
        let state = (words.len() / *width) as State;
        table.insert_unique(hash, state, |state| FxBuildHasher.hash_one(packed(state)));
        words.extend_from_slice(scratch);
        state
    }

    /// Explores everything. The machine's states are this explorer's.
    pub fn flatten(&mut self, budget: &Budget) -> Result<Machine> {
        let mut machine = Machine::default();
        let mut moves = Vec::new();
        while machine.len() < self.len() {
            self.moves(machine.len() as State, |_| true, &mut moves);
            budget.spend(self.cost() + moves.len())?;
            machine.push_state(moves.drain(..));
        }
        Ok(machine)
    }
}
