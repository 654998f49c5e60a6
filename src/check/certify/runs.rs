//! The runs of an environment, each watched by one automaton for what must not happen.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::error::Result;
use crate::logic::{Automata, Buchi, Monitor};
use crate::model::{Action, ActionSet, Alphabet, Budget, Explorer, Network, State, graph};

/// The number of a [`Point`].
pub type Thread = u32;
/// The number of a set of marks. 0 is the empty set.
pub type Marks = u32;

/// Where a run has got to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point {
    pub environment: State,
    /// The position of the obligation that watches it. `None` for the finite specification.
    pub obligation: Option<usize>,
    pub watcher: State,
}

#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub action: Action,
    pub to: Thread,
    pub marks: Marks,
}

pub struct Runs<'a> {
    pub explorer: Explorer<'a>,
    pub specification: &'a Automata,
    pub budget: &'a Budget,
    monitors: Vec<Monitor<'a>>,
    points: IndexSet<Point, FxBuildHasher>,
    transitions: FxHashMap<State, Rc<[(Action, State)]>>,
    private: FxHashMap<Thread, Rc<[Move]>>,
    marks: IndexSet<Vec<usize>, FxBuildHasher>,
    unions: FxHashMap<(Marks, Marks), Marks>,
    /// For the automata that were asked about, the states that accept every word.
    universal: FxHashMap<usize, FixedBitSet>,
}

impl<'a> Runs<'a> {
    pub fn new(network: &'a Network, specification: &'a Automata, budget: &'a Budget) -> Result<Self> {
        let monitors = specification.obligations.iter().map(|o| Monitor::new(specification.factors(o), budget));
        Ok(Runs {
            explorer: Explorer::new(network),
            specification,
            budget,
            monitors: monitors.collect::<Result<_>>()?,
            points: IndexSet::default(),
            transitions: FxHashMap::default(),
            private: FxHashMap::default(),
            marks: IndexSet::from_iter([Vec::new()]),
            unions: FxHashMap::default(),
            universal: FxHashMap::default(),
        })
    }

    pub fn alphabet(&self) -> &'a Alphabet {
        &self.explorer.network().alphabet
    }

    pub fn point(&self, thread: Thread) -> Point {
        self.points[thread as usize]
    }

    /// The threads before anything has happened.
    pub fn roots(&mut self) -> Vec<Thread> {
        let endings = self.specification.bad_endings.initial.iter().map(|&state| (None, state));
        let others = self.monitors.iter().enumerate().flat_map(|(i, m)| m.initial().map(move |state| (Some(i), state)));
        let points = endings.chain(others).map(|(obligation, watcher)| Point { environment: 0, obligation, watcher });
        points.map(|point| self.points.insert_full(point).0 as Thread).collect()
    }

    /// The threads before the first public or observed action, sorted.
    pub fn start(&mut self) -> Result<Vec<Thread>> {
        let roots = self.roots();
        self.close(roots)
    }

    /// The threads after the public or observed `action` and before the next, sorted.
    pub fn after(&mut self, threads: &[Thread], action: Action) -> Result<Vec<Thread>> {
        let mut next = Vec::new();
        for &thread in threads {
            next.extend(self.moves_on(thread, action)?.iter().map(|step| step.to));
        }
        self.close(next)
    }

    fn close(&mut self, threads: Vec<Thread>) -> Result<Vec<Thread>> {
        let mut found: IndexSet<Thread, FxBuildHasher> = threads.into_iter().collect();
        let mut done = 0;
        while let Some(&thread) = found.get_index(done) {
            found.extend(self.private_moves(thread)?.iter().map(|step| step.to));
            done += 1;
        }
        let mut threads: Vec<Thread> = found.into_iter().collect();
        threads.sort_unstable();
        Ok(threads)
    }

    /// The transitions of the environment alone, sorted.
    pub fn transitions(&mut self, state: State) -> Result<Rc<[(Action, State)]>> {
        if let Some(known) = self.transitions.get(&state) {
            return Ok(known.clone());
        }
        let mut moves = Vec::new();
        self.explorer.moves(state, |_| true, &mut moves);
        self.budget.spend(self.explorer.network().components.len() + 4 * moves.len())?;
        moves.sort_unstable();
        moves.dedup();
        Ok(self.transitions.entry(state).or_insert(moves.into()).clone())
    }

    /// Whether every public action that is enabled at `thread` is one of `actions`.
    pub fn enables_only(&mut self, thread: Thread, actions: &ActionSet) -> Result<bool> {
        let transitions = self.transitions(self.point(thread).environment)?;
        self.budget.spend(1 + transitions.len() / 8)?;
        Ok(transitions.iter().all(|&(action, _)| actions.contains(action) || !self.alphabet().is_public(action)))
    }

    /// The moves that the coordinator does not see.
    pub fn private_moves(&mut self, thread: Thread) -> Result<Rc<[Move]>> {
        let moves = match self.private.get(&thread) {
            Some(known) => known.clone(),
            None => {
                let alphabet = self.alphabet();
                let moves = self.moves(thread, |action| !alphabet.is_seen(action))?;
                self.private.entry(thread).or_insert(moves.into()).clone()
            }
        };
        self.budget.spend(1 + moves.len())?;
        Ok(moves)
    }

    pub fn moves_on(&mut self, thread: Thread, action: Action) -> Result<Vec<Move>> {
        self.moves(thread, |other| other == action)
    }

    fn moves(&mut self, thread: Thread, wanted: impl Fn(Action) -> bool) -> Result<Vec<Move>> {
        let Point { environment, obligation, watcher } = self.point(thread);
        let transitions = self.transitions(environment)?;
        let mut moves = Vec::new();
        for &(action, environment) in transitions.iter().filter(|transition| wanted(transition.0)) {
            let mut add = |watcher, marks| {
                let to = self.points.insert_full(Point { environment, obligation, watcher }).0 as Thread;
                moves.push(Move { action, to, marks });
            };
            match obligation.map(|position| &mut self.monitors[position]) {
                _ if action == Action::TAU => add(watcher, 0),
                Some(monitor) => {
                    for step in monitor.steps(watcher, action, self.budget)?.to_vec() {
                        add(step.to, self.marks.insert_full(monitor.marks(step).ones().collect()).0 as Marks);
                    }
                }
                None => {
                    let edges = self.specification.bad_endings.edges[watcher as usize].iter();
                    edges.filter(|edge| edge.0.contains(action)).for_each(|edge| add(edge.1, 0));
                }
            }
        }
        self.budget.spend(1 + transitions.len() / 8 + 4 * moves.len())?;
        Ok(moves)
    }

    pub fn union(&mut self, a: Marks, b: Marks) -> Marks {
        if a == b || a == 0 || b == 0 {
            return a.max(b);
        }
        *self.unions.entry((a.min(b), a.max(b))).or_insert_with(|| {
            let mut both = [&self.marks[a as usize][..], &self.marks[b as usize]].concat();
            both.sort_unstable();
            both.dedup();
            self.marks.insert_full(both).0 as Marks
        })
    }

    /// Whether a loop through `thread` with these marks is accepting.
    pub fn has_all(&self, thread: Thread, marks: Marks) -> bool {
        let needed = self.point(thread).obligation.map_or(0, |position| self.monitors[position].mark_count());
        self.marks[marks as usize].len() == needed
    }

    /// For each vertex of a graph over `threads`, its strongly connected component, if that holds an accepting loop.
    pub fn accepting_components(&mut self, threads: &[Thread], arcs: &[Vec<(usize, Marks)>]) -> Vec<Option<u32>> {
        let component = graph::components(threads.len(), |vertex| arcs[vertex].iter().map(|arc| arc.0));
        let mut seen: Vec<Option<Marks>> = vec![None; threads.len()];
        for (from, arcs) in arcs.iter().enumerate() {
            for &(_, marks) in arcs.iter().filter(|arc| component[arc.0] == component[from]) {
                let seen = &mut seen[component[from] as usize];
                *seen = Some(self.union(seen.unwrap_or(0), marks));
            }
        }
        let accepts = |thread, component: u32| seen[component as usize].is_some_and(|all| self.has_all(thread, all));
        threads
            .iter()
            .zip(component)
            .map(|(&thread, component)| accepts(thread, component).then_some(component))
            .collect()
    }

    /// Whether every way to go on from `thread`, finite or not, breaks the specification.
    pub fn has_bad_prefix(&mut self, thread: Thread) -> Result<bool> {
        let Point { obligation: Some(position), watcher, .. } = self.point(thread) else { return Ok(false) };
        let mut letters = self.alphabet().letters();
        if !self.specification.bad_endings.is_universal(&letters) {
            return Ok(false);
        }
        if !self.alphabet().is_public(Action::TICK) {
            letters.remove(Action::TICK);
        }
        let obligation = &self.specification.obligations[position];
        let factors = std::iter::once(&obligation.violation).chain(&obligation.premises);
        for (&factor, &state) in factors.zip(self.monitors[position].tuple(watcher)) {
            if !self.universal.contains_key(&factor) {
                let states = universal_states(&self.specification.automata[factor], &letters, self.budget)?;
                self.universal.insert(factor, states);
            }
            if !self.universal[&factor].contains(state as usize) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The states from which the automaton can accept any word letter by letter: a Büchi game.
fn universal_states(automaton: &Buchi, letters: &ActionSet, budget: &Budget) -> Result<FixedBitSet> {
    let mut recurring = FixedBitSet::with_capacity(automaton.edges.len());
    recurring.insert_range(..);
    loop {
        let mut reaching = FixedBitSet::with_capacity(automaton.edges.len());
        let mut grown = true;
        while std::mem::take(&mut grown) {
            for (state, edges) in automaton.edges.iter().enumerate().rev() {
                budget.spend(1 + edges.len())?;
                let useful = edges.iter().filter(|e| reaching[e.to as usize] || e.green && recurring[e.to as usize]);
                if useful.fold(letters.clone(), |left, edge| left.difference(&edge.on)).is_empty() {
                    grown |= !reaching.put(state);
                }
            }
        }
        if reaching == recurring {
            return Ok(recurring);
        }
        recurring = reaching;
    }
}
