//! Shows that every infinite play is the trace of a bad run.
//!
//! This is the size-change principle of Lee, Jones and Ben-Amram (POPL 2001), with
//! the subsumption of Fogarty and Vardi (TACAS 2009). A finite path is summed up by
//! a graph: an arc joins two threads if a run along the path does, and carries the
//! marks of all such runs. By Ramsey's theorem, a play that keeps returning to one
//! position falls into pieces with one summary. So it is enough that the summary of
//! each loop has a strongly connected part with all marks.
//!
//! Only the loops through one *pivot* are summed up at a time. The plays that leave
//! it for good stay in what is left without it, which is checked in the same way.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::runs::{Marks, Runs, Thread};
use crate::base::error::Result;
use crate::model::{Action, Machine, State, graph};

/// A strategy, unfolded so that each position has one set of threads.
#[derive(Default)]
pub(super) struct Plays {
    pub machine: Machine,
    /// For each position the sorted threads that count there. Every trace to it can reach each of them.
    pub threads: Vec<Vec<Thread>>,
}

/// A position, and a loop from it whose repetition breaks nothing.
pub(super) fn good_loop(runs: &mut Runs, plays: &Plays) -> Result<Option<(State, Vec<Action>)>> {
    let mut pending: Vec<Vec<State>> = vec![plays.machine.states().collect()];
    while let Some(positions) = pending.pop() {
        runs.budget.spend(4 * positions.len())?;
        let successors = |i: usize| inner_edges(plays, &positions, i).map(|edge| edge.1);
        let component = graph::components(positions.len(), successors);
        let mut groups: BTreeMap<u32, Vec<State>> = BTreeMap::new();
        for i in (0..positions.len()).filter(|&i| successors(i).any(|next| component[next] == component[i])) {
            groups.entry(component[i]).or_default().push(positions[i]);
        }
        for mut group in groups.into_values() {
            // The busiest position cuts the most loops.
            let mut arrivals = vec![0; group.len()];
            (0..group.len()).flat_map(|i| inner_edges(plays, &group, i)).for_each(|edge| arrivals[edge.1] += 1);
            let pivot = (0..group.len()).max_by_key(|&i| arrivals[i]).unwrap_or(0);
            if let Some(cycle) = Region::new(runs, plays, &group)?.good_loop(pivot)? {
                return Ok(Some((group[pivot], cycle)));
            }
            group.remove(pivot);
            pending.push(group);
        }
    }
    Ok(None)
}

/// The edges of `group[i]` that stay in the sorted `group`, with their targets' places in it.
fn inner_edges<'a>(plays: &'a Plays, group: &'a [State], i: usize) -> impl Iterator<Item = (Action, usize)> + 'a {
    plays.machine.edges(group[i]).iter().filter_map(|&(action, to)| Some((action, group.binary_search(&to).ok()?)))
}

/// One of each kind of edge. Two that move all `threads` alike to the same place have the same summaries.
fn distinct(runs: &mut Runs, threads: &[Thread], edges: &[(Action, usize)]) -> Result<Vec<(Action, usize)>> {
    let (mut effects, mut kept) = (FxHashSet::default(), Vec::new());
    for &(action, next) in edges {
        let mut effect = Vec::new();
        if edges.iter().filter(|edge| edge.1 == next).nth(1).is_some() {
            for &thread in threads {
                effect.extend(runs.moves_on(thread, action)?.iter().map(|step| (thread, step.to, step.marks)));
            }
        }
        kept.extend(effects.insert((next, effect)).then_some((action, next)));
    }
    Ok(kept)
}

/// The vertices that runs from one thread can reach, sorted, with the marks on the way.
type Row = Vec<(usize, Marks)>;

/// The summary of a path from the pivot: the number of a row for each source.
struct Summary {
    rows: Vec<usize>,
    /// The place of the position where the path ends.
    end: usize,
    /// The summary of the path without its last action.
    parent: Option<(usize, Action)>,
}

/// A strongly connected set of positions. A *vertex* is one thread at one of them.
struct Region<'r, 'a> {
    runs: &'r mut Runs<'a>,
    edges: Vec<Vec<(Action, usize)>>,
    /// The first vertex of each position, and the end of the last.
    starts: Vec<usize>,
    threads: Vec<Thread>,
    /// Only the arcs that lie on an accepting loop. A private one has no action.
    arcs: Vec<Vec<(Option<Action>, usize, Marks)>>,
    rows: IndexSet<Row, FxBuildHasher>,
    steps: FxHashMap<(usize, Action), usize>,
}

impl<'r, 'a> Region<'r, 'a> {
    fn new(runs: &'r mut Runs<'a>, plays: &Plays, group: &[State]) -> Result<Self> {
        let mut edges: Vec<Vec<_>> = (0..group.len()).map(|i| inner_edges(plays, group, i).collect()).collect();
        let (mut starts, mut threads) = (vec![0], Vec::new());
        for &position in group {
            let own = plays.threads[position as usize].iter();
            threads.extend(own.filter(|&&thread| runs.point(thread).obligation.is_some()));
            starts.push(threads.len());
        }
        let vertex =
            |i: usize, thread| Some(starts[i] + threads[starts[i]..starts[i + 1]].binary_search(&thread).ok()?);
        let mut arcs: Vec<Vec<_>> = Vec::new();
        for (i, edges) in edges.iter_mut().enumerate() {
            *edges = distinct(runs, &threads[starts[i]..starts[i + 1]], edges)?;
            for &thread in &threads[starts[i]..starts[i + 1]] {
                let mut out: Vec<_> = runs
                    .private_moves(thread)?
                    .iter()
                    .filter_map(|m| Some((None, vertex(i, m.to)?, m.marks)))
                    .collect();
                for &(action, next) in edges.iter() {
                    let moves = runs.moves_on(thread, action)?;
                    out.extend(moves.iter().filter_map(|m| Some((Some(action), vertex(next, m.to)?, m.marks))));
                }
                arcs.push(out);
            }
        }
        let plain: Vec<Row> = arcs.iter().map(|out| out.iter().map(|arc| (arc.1, arc.2)).collect()).collect();
        let component = runs.accepting_components(&threads, &plain);
        for (from, out) in arcs.iter_mut().enumerate() {
            out.retain(|arc| component[from].is_some() && component[arc.1] == component[from]);
        }
        Ok(Region { runs, edges, starts, threads, arcs, rows: IndexSet::default(), steps: FxHashMap::default() })
    }

    fn good_loop(&mut self, pivot: usize) -> Result<Option<Vec<Action>>> {
        // Runs are cut just before an action of the play, so that every piece begins with one.
        let leaves = |&vertex: &usize| self.arcs[vertex].iter().any(|arc| arc.0.is_some());
        let sources: Vec<usize> = (self.starts[pivot]..self.starts[pivot + 1]).filter(leaves).collect();
        let rows = sources.iter().map(|&source| self.rows.insert_full(vec![(source, 0)]).0).collect();
        let mut summaries = vec![Summary { rows, end: pivot, parent: None }];
        // For each position the summaries with no weaker one. The others need no look.
        let mut weakest: Vec<Vec<usize>> = vec![Vec::new(); self.edges.len()];
        let mut next = 0;
        while let Some(summary) = summaries.get(next) {
            let (current, from, before) = (next, summary.end, summary.rows.clone());
            next += 1;
            if current > 0 && !weakest[from].contains(&current) {
                continue;
            }
            for (action, end) in self.edges[from].clone() {
                let rows: Vec<usize> = before.iter().map(|&row| self.step(row, action)).collect::<Result<_>>()?;
                if !self.admit(&rows, &mut weakest[end], &summaries)? {
                    continue;
                }
                let is_good = end == pivot && !self.has_bad_run(&sources, &rows)?;
                weakest[end].push(summaries.len());
                summaries.push(Summary { rows, end, parent: Some((current, action)) });
                if is_good {
                    let back = std::iter::successors(Some((current, action)), |step| summaries[step.0].parent);
                    return Ok(Some(back.map(|step| step.1).collect::<Vec<_>>().into_iter().rev().collect()));
                }
            }
        }
        Ok(None)
    }

    /// Says whether none of `known` is as weak as `rows`, and if so drops those that are stronger.
    fn admit(&mut self, rows: &[usize], known: &mut Vec<usize>, summaries: &[Summary]) -> Result<bool> {
        for &other in known.iter() {
            if self.is_weaker(&summaries[other].rows, rows)? {
                return Ok(false);
            }
        }
        for other in std::mem::take(known) {
            if !self.is_weaker(rows, &summaries[other].rows)? {
                known.push(other);
            }
        }
        Ok(true)
    }

    fn is_weaker(&mut self, weak: &[usize], strong: &[usize]) -> Result<bool> {
        self.runs.budget.spend(1 + weak.len() / 8)?;
        for (&weak, &strong) in weak.iter().zip(strong).filter(|(a, b)| a != b) {
            let (weak, strong) = (&self.rows[weak], &self.rows[strong]);
            self.runs.budget.spend(1 + weak.len())?;
            let covered = |&(to, marks): &(usize, Marks)| {
                let found = strong.binary_search_by_key(&to, |arc| arc.0);
                found.is_ok_and(|i| self.runs.union(marks, strong[i].1) == strong[i].1)
            };
            if !weak.iter().all(covered) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The row after `action` and any private moves.
    fn step(&mut self, row: usize, action: Action) -> Result<usize> {
        self.runs.budget.spend(1)?;
        if let Some(&known) = self.steps.get(&(row, action)) {
            return Ok(known);
        }
        let mut reached: BTreeMap<usize, Marks> = BTreeMap::new();
        let mut pending: Vec<_> = self.rows[row].iter().map(|&(from, marks)| (from, marks, Some(action))).collect();
        while let Some((from, before, wanted)) = pending.pop() {
            self.runs.budget.spend(2 + self.arcs[from].len())?;
            for &(_, to, marks) in self.arcs[from].iter().filter(|arc| arc.0 == wanted) {
                let known = reached.get(&to).copied();
                let marks = self.runs.union(before, marks);
                let marks = self.runs.union(marks, known.unwrap_or(0));
                if known != Some(marks) {
                    reached.insert(to, marks);
                    pending.push((to, marks, None));
                }
            }
        }
        let next = self.rows.insert_full(reached.into_iter().collect()).0;
        self.steps.insert((row, action), next);
        Ok(next)
    }

    /// Whether the endless repetition of a loop with this summary has an accepting run.
    fn has_bad_run(&mut self, sources: &[usize], rows: &[usize]) -> Result<bool> {
        self.runs.budget.spend(rows.iter().map(|&row| 1 + self.rows[row].len()).sum())?;
        let among_sources = |&(to, marks): &(usize, Marks)| Some((sources.binary_search(&to).ok()?, marks));
        let arcs: Vec<Row> =
            rows.iter().map(|&row| self.rows[row].iter().filter_map(among_sources).collect()).collect();
        let threads: Vec<Thread> = sources.iter().map(|&source| self.threads[source]).collect();
        Ok(self.runs.accepting_components(&threads, &arcs).iter().any(Option::is_some))
    }
}
