//! Whole runs, private actions included, that bear out what a counter-strategy claims.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::run::roll_up;
use super::wording::is_added;
use crate::base::error::{Error, Result};
use crate::check::certify::{Move, Runs, Thread, Threat, find_threat};
use crate::model::{Action, ActionSet, CounterStrategy, State};

/// A run that breaks the specification.
#[derive(Clone, Debug)]
pub struct BadRun {
    pub stem: Vec<Action>,
    /// Repeated for ever. Empty if the run stops, or if what follows does not matter.
    pub cycle: Vec<Action>,
    /// The state of the environment after the stem.
    pub state: State,
    /// The position of the broken obligation. `None` for the finite specification.
    pub obligation: Option<usize>,
}

/// The states that the environment may be in after a trace of seen actions, nearest first, each with a run to it.
#[derive(Clone, Debug)]
pub struct Belief(pub IndexMap<State, Vec<Action>, FxBuildHasher>);

impl Belief {
    pub fn initial(runs: &mut Runs) -> Result<Belief> {
        Belief([(0, Vec::new())].into_iter().collect()).close(runs)
    }

    pub fn after(&self, action: Action, runs: &mut Runs) -> Result<Belief> {
        let mut next = Belief(IndexMap::default());
        for (&state, run) in &self.0 {
            next.follow(state, run, |other| other == action, runs)?;
        }
        next.close(runs)
    }

    fn close(mut self, runs: &mut Runs) -> Result<Belief> {
        let alphabet = runs.alphabet();
        let mut done = 0;
        while let Some((&state, run)) = self.0.get_index(done) {
            self.follow(state, &run.clone(), |action| !alphabet.is_seen(action), runs)?;
            done += 1;
        }
        // A state whose only move is an added private one is the same to the user as the next.
        let mut passing = FxHashSet::default();
        for &state in self.states() {
            let is_echo = |action| is_added(action, alphabet) && !alphabet.is_seen(action);
            passing.extend(matches!(*runs.transitions(state)?, [(action, _)] if is_echo(action)).then_some(state));
        }
        self.0.retain(|state, _| !passing.contains(state));
        Ok(self)
    }

    fn follow(&mut self, from: State, run: &[Action], wanted: impl Fn(Action) -> bool, runs: &mut Runs) -> Result<()> {
        for &(action, to) in runs.transitions(from)?.iter().filter(|transition| wanted(transition.0)) {
            runs.budget.spend(1 + run.len() / 8)?;
            self.0.entry(to).or_insert_with(|| [run, &[action]].concat());
        }
        Ok(())
    }

    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.0.keys()
    }

    pub fn sorted_states(&self) -> Vec<State> {
        let mut states: Vec<State> = self.0.keys().copied().collect();
        states.sort_unstable();
        states
    }
}

/// What befalls a coordinator that withholds the `demanded` actions after `trace`.
pub fn carry_out(runs: &mut Runs, trace: &[Action], demanded: &ActionSet) -> Result<BadRun> {
    let graph = Unrolling::of(runs, trace, None)?;
    let mut threads: Vec<Thread> = graph.vertices.iter().filter(|v| v.0 == trace.len()).map(|v| v.1).collect();
    threads.sort_unstable();
    let vertex = |thread: Thread| graph.vertices.get_index_of(&(trace.len(), thread));
    match find_threat(runs, &threads, demanded)?.ok_or_else(unfounded)? {
        Threat::Stops(thread) | Threat::BadPrefix(thread) => {
            Ok(graph.bad_run(runs, vertex(thread).ok_or_else(unfounded)?, Vec::new()))
        }
        Threat::Loops(threads) => graph.tour(runs, &threads.into_iter().filter_map(vertex).collect(), false),
    }
}

/// A fair bad run along the play of `strategy` that is `stem` and then `cycle` for ever.
pub fn repeat(runs: &mut Runs, strategy: &CounterStrategy, stem: &[Action], cycle: &[Action]) -> Result<BadRun> {
    let (alphabet, word) = (runs.alphabet(), [stem, cycle].concat());
    let mut graph = Unrolling::of(runs, &word, Some(stem.len()))?;
    if runs.specification.fairness && !cycle.iter().any(|&action| alphabet.synchronises(action)) {
        // The loop must stay among states that enable only what the coordinator withholds.
        let nodes = word.iter().scan(0, |node, &action| Some(std::mem::replace(node, strategy.after(*node, action)?)));
        let demands = Vec::from_iter(nodes.map(|node| alphabet.set(strategy.offers(node))));
        for (&(place, thread), arcs) in graph.vertices.iter().zip(&mut graph.arcs) {
            if !runs.enables_only(thread, demands.get(place).ok_or_else(unfounded)?)? {
                arcs.clear();
            }
        }
    }
    let threads: Vec<Thread> = graph.vertices.iter().map(|vertex| vertex.1).collect();
    let arcs: Vec<Vec<_>> = graph.arcs.iter().map(|arcs| arcs.iter().map(|(to, m)| (*to, m.marks)).collect()).collect();
    let component = runs.accepting_components(&threads, &arcs);
    let synchronises = |&v: &usize| {
        let stays = |(to, step): &(usize, Move)| component[*to] == component[v] && alphabet.is_seen(step.action);
        component[v].is_some() && runs.point(threads[v]).obligation.is_some() && graph.arcs[v].iter().any(stays)
    };
    let chosen = (0..threads.len()).find(synchronises).ok_or_else(unfounded)?;
    graph.tour(runs, &(0..threads.len()).filter(|&v| component[v] == component[chosen]).collect(), true)
}

fn unfounded() -> Error {
    Error::internal("the counter-strategy makes a threat that the environment cannot carry out")
}

/// All runs along one word of seen actions, found breadth first. A vertex is a place in the word and a thread.
struct Unrolling {
    vertices: IndexSet<(usize, Thread), FxBuildHasher>,
    arcs: Vec<Vec<(usize, Move)>>,
    parents: Vec<Option<(usize, Action)>>,
}

impl Unrolling {
    /// With `loop_start`, the end of the word leads back to that place.
    fn of(runs: &mut Runs, word: &[Action], loop_start: Option<usize>) -> Result<Self> {
        let vertices: IndexSet<_, _> = runs.roots().into_iter().map(|thread| (0, thread)).collect();
        let mut graph = Unrolling { parents: vec![None; vertices.len()], vertices, arcs: Vec::new() };
        while let Some(&(place, thread)) = graph.vertices.get_index(graph.arcs.len()) {
            let mut moves: Vec<(usize, Move)> = runs.private_moves(thread)?.iter().map(|&step| (place, step)).collect();
            if let Some(&action) = word.get(place) {
                let next = loop_start.filter(|_| place + 1 == word.len()).unwrap_or(place + 1);
                moves.extend(runs.moves_on(thread, action)?.into_iter().map(|step| (next, step)));
            }
            for (target, step) in &mut moves {
                let (vertex, new) = graph.vertices.insert_full((*target, step.to));
                graph.parents.extend(new.then_some(Some((graph.arcs.len(), step.action))));
                *target = vertex;
            }
            graph.arcs.push(moves);
        }
        Ok(graph)
    }

    fn bad_run(&self, runs: &Runs, vertex: usize, mut cycle: Vec<Action>) -> BadRun {
        let back: Vec<_> = std::iter::successors(self.parents[vertex], |step| self.parents[step.0]).collect();
        let mut stem = back.iter().rev().map(|step| step.1).collect();
        // The automaton may enter its loop later, and go round more often, than the actions do.
        let entry = roll_up(&mut stem, &mut cycle).len().checked_sub(1).map_or(vertex, |last| back[last].0);
        let point = runs.point(self.vertices[entry].1);
        BadRun { stem, cycle, state: point.environment, obligation: point.obligation }
    }

    /// The run to the nearest of `members`, which are strongly connected, and a loop among them with all marks.
    fn tour(&self, runs: &mut Runs, members: &FxHashSet<usize>, mut lacks_seen: bool) -> Result<BadRun> {
        let start = members.iter().copied().min().ok_or_else(unfounded)?;
        let thread = self.vertices[start].1;
        let silent = runs.point(thread).obligation.is_none();
        let (mut here, mut marks, mut cycle) = (start, 0, Vec::new());
        loop {
            let complete = runs.has_all(thread, marks) && !lacks_seen;
            if complete && here == start && !cycle.is_empty() {
                return Ok(self.bad_run(runs, start, cycle));
            }
            // Walk to the nearest arc that adds something, or at last back to the start.
            let mut paths: IndexMap<usize, Option<(usize, Move)>, FxBuildHasher> = [(here, None)].into_iter().collect();
            let mut done = 0;
            let last = 'search: loop {
                let from = *paths.get_index(done).ok_or_else(unfounded)?.0;
                runs.budget.spend(1 + self.arcs[from].len())?;
                let usable =
                    |arc: &&(usize, Move)| members.contains(&arc.0) && (!silent || arc.1.action == Action::TAU);
                for &(to, step) in self.arcs[from].iter().filter(usable) {
                    let seen = runs.alphabet().is_seen(step.action);
                    if runs.union(marks, step.marks) != marks || lacks_seen && seen || complete && to == start {
                        here = to;
                        break 'search (from, step);
                    }
                    paths.entry(to).or_insert(Some((from, step)));
                }
                done += 1;
            };
            let back: Vec<_> = std::iter::successors(Some(last), |arc| paths[&arc.0]).collect();
            for (_, step) in back.into_iter().rev() {
                marks = runs.union(marks, step.marks);
                lacks_seen &= !runs.alphabet().is_seen(step.action);
                cycle.push(step.action);
            }
        }
    }
}
