//! The search for bad runs in a composition.
//!
//! The composition is multiplied with automata for the bad traces, and the product's
//! strongly connected components are inspected, as in the automata-theoretic method
//! of Vardi and Wolper (1986). A fair infinite run either synchronises for ever, or
//! in the end *stalls*: it stays among nodes that refuse the offer.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::composition::Composition;
use crate::base::error::Result;
use crate::logic::{Monitor, Nfa};
use crate::model::{Action, Budget, State, graph};

/// A run, with nodes of the composition.
pub struct Run {
    pub stem: Vec<Action>,
    pub cycle: Vec<Action>,
    /// The first node, and the one after each action.
    pub nodes: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Arc<L> {
    action: Action,
    to: u32,
    label: L,
}

/// A composition times an automaton, numbered breadth first.
struct Graph<L> {
    pairs: Vec<(u32, State)>,
    starts: Vec<usize>,
    arcs: Vec<Arc<L>>,
    /// How each vertex was first reached; `None` for the initial ones.
    parents: Vec<Option<(u32, Action)>>,
}

impl<L: Copy + PartialEq> Graph<L> {
    fn new(
        composition: &Composition,
        initial: impl Iterator<Item = State>,
        mut steps: impl FnMut(State, Action, &mut Vec<(State, L)>) -> Result<()>,
        budget: &Budget,
    ) -> Result<Self> {
        let mut graph = Graph { pairs: Vec::new(), starts: vec![0], arcs: Vec::new(), parents: Vec::new() };
        let mut numbers = Numbers::new(composition.nodes.len());
        for state in initial {
            graph.vertex(&mut numbers, (0, state), None);
        }
        let mut targets = Vec::new();
        while let Some(&(node, state)) = graph.pairs.get(graph.starts.len() - 1) {
            let from = graph.starts.len() as u32 - 1;
            for &(action, next) in composition.graph.edges(node) {
                steps(state, action, &mut targets)?;
                for (target, label) in targets.drain(..) {
                    let to = graph.vertex(&mut numbers, (next, target), Some((from, action)));
                    graph.arcs.push(Arc { action, to, label });
                }
            }
            budget.spend(2 + graph.arcs.len() - graph.starts[from as usize])?;
            graph.starts.push(graph.arcs.len());
        }
        Ok(graph)
    }

    fn vertex(&mut self, numbers: &mut Numbers, pair: (u32, State), parent: Option<(u32, Action)>) -> u32 {
        let number = numbers.slot(pair);
        if *number == u32::MAX {
            *number = self.pairs.len() as u32;
            self.pairs.push(pair);
            self.parents.push(parent);
        }
        *number
    }

    fn arcs(&self, vertex: usize) -> &[Arc<L>] {
        &self.arcs[self.starts[vertex]..self.starts[vertex + 1]]
    }

    fn node(&self, vertex: usize) -> usize {
        self.pairs[vertex].0 as usize
    }

    fn components(&self, allowed: &impl Fn(usize, &Arc<L>) -> bool) -> Vec<u32> {
        graph::components(self.pairs.len(), |v| {
            self.arcs(v).iter().filter(move |a| allowed(v, a)).map(|a| a.to as usize)
        })
    }

    /// The shortest way to `vertex`, and no further.
    fn run_to(&self, vertex: usize) -> Run {
        let steps = std::iter::successors(self.parents[vertex], |&(from, _)| self.parents[from as usize]);
        let (mut nodes, mut stem): (Vec<_>, Vec<_>) = steps.map(|(from, a)| (self.node(from as usize), a)).unzip();
        stem.reverse();
        nodes.reverse();
        nodes.push(self.node(vertex));
        Run { stem, nodes, cycle: Vec::new() }
    }

    /// Appends the shortest walk from `from` over `allowed` arcs that ends with a `wanted` one.
    fn walk(
        &self,
        from: usize,
        allowed: impl Fn(usize, &Arc<L>) -> bool,
        wanted: impl Fn(&Arc<L>) -> bool,
        walk: &mut Vec<Arc<L>>,
    ) {
        let mut came: FxHashMap<usize, (usize, Arc<L>)> = FxHashMap::default();
        let mut queue = VecDeque::from([from]);
        while let Some(vertex) = queue.pop_front() {
            for arc in self.arcs(vertex).iter().filter(|arc| allowed(vertex, arc)) {
                if wanted(arc) {
                    let start = walk.len();
                    walk.extend(
                        std::iter::successors(Some((vertex, *arc)), |(v, _)| came.get(v).copied()).map(|s| s.1),
                    );
                    walk[start..].reverse();
                    return;
                }
                if arc.to as usize != from && !came.contains_key(&(arc.to as usize)) {
                    came.insert(arc.to as usize, (vertex, *arc));
                    queue.push_back(arc.to as usize);
                }
            }
        }
    }

    fn lasso(&self, vertex: usize, cycle: &[Arc<L>]) -> Run {
        let mut run = self.run_to(vertex);
        run.nodes.extend(cycle.iter().map(|arc| self.node(arc.to as usize)));
        Run { cycle: cycle.iter().map(|arc| arc.action).collect(), ..run }
    }
}

/// Vertex numbers: a table for the first few automaton states, a hash map for the rest.
struct Numbers {
    nodes: usize,
    dense: [Vec<u32>; 8],
    sparse: FxHashMap<(u32, State), u32>,
}

impl Numbers {
    fn new(nodes: usize) -> Self {
        Numbers { nodes, dense: Default::default(), sparse: FxHashMap::default() }
    }

    fn slot(&mut self, (node, state): (u32, State)) -> &mut u32 {
        match self.dense.get_mut(state as usize) {
            Some(row) => {
                row.resize(self.nodes, u32::MAX);
                &mut row[node as usize]
            }
            None => self.sparse.entry((node, state)).or_insert(u32::MAX),
        }
    }
}

/// A run whose trace ends, by deadlock or in anonymous taus, where it must not.
pub fn bad_ending(composition: &Composition, bad: &Nfa, fairness: bool, budget: &Budget) -> Result<Option<Run>> {
    let steps = |state: State, action: Action, out: &mut Vec<(State, ())>| {
        match action {
            Action::TAU => out.push((state, ())),
            _ => out.extend(bad.edges[state as usize].iter().filter(|e| e.0.contains(action)).map(|e| (e.1, ()))),
        }
        Ok(())
    };
    let graph = Graph::new(composition, bad.initial.iter().copied(), steps, budget)?;
    let node = |vertex: usize| &composition.nodes[graph.node(vertex)];
    let silent = |v: usize, arc: &Arc<()>| arc.action == Action::TAU && (node(v).refusing || !fairness);
    let component = graph.components(&silent);
    for vertex in (0..graph.pairs.len()).filter(|&vertex| bad.accepting[graph.pairs[vertex].1 as usize]) {
        if node(vertex).refusing && node(vertex).stable {
            return Ok(Some(graph.run_to(vertex)));
        }
        let inside = |from, arc: &Arc<()>| silent(from, arc) && component[arc.to as usize] == component[vertex];
        if graph.arcs(vertex).iter().any(|arc| inside(vertex, arc)) {
            let mut cycle = Vec::new();
            graph.walk(vertex, inside, |arc| arc.to as usize == vertex, &mut cycle);
            return Ok(Some(graph.lasso(vertex, &cycle)));
        }
    }
    Ok(None)
}

/// A composition times a monitor. Arcs are labelled with their sets of marks.
pub struct Product<'a> {
    composition: &'a Composition,
    monitor: &'a Monitor<'a>,
    graph: Graph<u32>,
}

/// The strongly connected components over some arcs, and those among them that see every mark.
struct Cycles {
    component: Vec<u32>,
    accepting: FxHashSet<u32>,
}

impl<'a> Product<'a> {
    pub fn new(composition: &'a Composition, monitor: &'a mut Monitor<'_>, budget: &Budget) -> Result<Self> {
        let initial = monitor.initial();
        let steps = |state: State, action: Action, out: &mut Vec<(State, u32)>| {
            out.extend(monitor.steps(state, action, budget)?.iter().map(|step| (step.to, step.marks)));
            Ok(())
        };
        let graph = Graph::new(composition, initial, steps, budget)?;
        Ok(Product { composition, monitor, graph })
    }

    fn is_public(&self, arc: &Arc<u32>) -> bool {
        self.composition.public.contains(arc.action)
    }

    /// Whether a run that never synchronises again may take the arc.
    fn stalls(&self, vertex: usize, arc: &Arc<u32>, fairness: bool) -> bool {
        !self.is_public(arc) && (!fairness || self.composition.nodes[self.graph.node(vertex)].refusing)
    }

    /// Finds the components that hold every mark and a `needed` arc.
    fn cycles(&self, allowed: impl Fn(usize, &Arc<u32>) -> bool, needed: impl Fn(&Arc<u32>) -> bool) -> Cycles {
        let component = self.graph.components(&allowed);
        let mut seen: FxHashMap<u32, FixedBitSet> = FxHashMap::default();
        let mut has_needed = vec![false; component.len()];
        for (vertex, &own) in component.iter().enumerate() {
            for arc in self.graph.arcs(vertex).iter().filter(|a| component[a.to as usize] == own && allowed(vertex, a))
            {
                has_needed[own as usize] |= needed(arc);
                if arc.label != Monitor::NO_MARKS || self.monitor.mark_count() == 0 {
                    seen.entry(own).or_default().union_with(self.monitor.mark_set(arc.label));
                }
            }
        }
        seen.retain(|&own, marks| has_needed[own as usize] && marks.count_ones(..) == self.monitor.mark_count());
        Cycles { component, accepting: seen.into_keys().collect() }
    }

    fn synchronising_cycles(&self) -> Cycles {
        self.cycles(|_, _| true, |arc| self.is_public(arc))
    }

    fn stalling_cycles(&self, fairness: bool) -> Cycles {
        self.cycles(|vertex, arc| self.stalls(vertex, arc, fairness), |arc| arc.action != Action::TAU)
    }

    /// A fair accepted run, with the shortest stem.
    pub fn bad_run(&self, fairness: bool) -> Option<Run> {
        let both = [(true, self.stalling_cycles(fairness)), (false, self.synchronising_cycles())];
        let firsts = both.iter().filter_map(|(stalls, cycles)| Some((cycles.vertices().next()?, *stalls, cycles)));
        let (start, stalls, Cycles { component, .. }) = firsts.min_by_key(|first| first.0)?;
        let inside = |vertex: usize, arc: &Arc<u32>| {
            component[arc.to as usize] == component[start] && (!stalls || self.stalls(vertex, arc, fairness))
        };
        let mut cycle: Vec<Arc<u32>> = Vec::new();
        let end = |cycle: &[Arc<u32>]| cycle.last().map_or(start, |arc| arc.to as usize);
        let mut visit = |wanted: &dyn Fn(&Arc<u32>) -> bool| {
            if !cycle.iter().any(wanted) {
                self.graph.walk(end(&cycle), inside, wanted, &mut cycle);
            }
        };
        (0..self.monitor.mark_count()).for_each(|mark| visit(&|arc| self.monitor.mark_set(arc.label).contains(mark)));
        visit(&|arc| stalls || self.is_public(arc));
        if end(&cycle) != start {
            self.graph.walk(end(&cycle), inside, |arc| arc.to as usize == start, &mut cycle);
        }
        Some(self.graph.lasso(start, &cycle))
    }
}

impl Cycles {
    fn vertices(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.component.len()).filter(|&vertex| self.accepting.contains(&self.component[vertex]))
    }
}
