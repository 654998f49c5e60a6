//! An order of the components in which each group of them spans few levels.
//!
//! It takes the better of two starts, the given order and that of [`order`]. Each is improved by moving every component to the centre of its groups
//! (FORCE: Aloul, Markov and Sakallah, GLSVLSI 2003), and then one at a time to its best place.

use std::collections::BTreeMap;

use super::order;
use crate::base::tuning::{CENTRING_ROUNDS, SIFTING_PASSES, SIFTING_WINDOW};

/// The components from the top. Each group is sorted.
pub fn arranged(sizes: &[usize], groups: Vec<Vec<usize>>) -> Vec<usize> {
    let shifted = groups.iter().map(|group| group.iter().map(|own| own + 1).collect()).collect();
    let greedy = order::levels(&[&[1], sizes].concat(), shifted, |_| false);
    let (greedy, graph) = (Vec::from_iter(greedy[1..].iter().map(|own| own - 1)), Hypergraph::new(sizes.len(), groups));
    let improved = [Vec::from_iter(0..sizes.len()), greedy].map(|start| Layout::new(&graph, start).centred().sifted());
    let Layout { mut order, ends, .. } = improved.into_iter().min_by_key(Layout::cost).expect("there are two");
    // Saturation does best where groups begin low.
    let lean = |(ends, weight): (&(usize, usize), &i64)| weight * ((ends.0 + ends.1 + 1) as i64 - sizes.len() as i64);
    if ends.iter().zip(&graph.weights).map(lean).sum::<i64>() < 0 {
        order.reverse();
    }
    order
}

struct Hypergraph {
    groups: Vec<Vec<usize>>,
    /// How often each group is given.
    weights: Vec<i64>,
    /// For each component, its groups.
    memberships: Vec<Vec<usize>>,
}

impl Hypergraph {
    fn new(count: usize, groups: Vec<Vec<usize>>) -> Self {
        let mut distinct = BTreeMap::<Vec<usize>, i64>::new();
        groups.into_iter().filter(|group| group.len() > 1).for_each(|group| *distinct.entry(group).or_default() += 1);
        let ((groups, weights), mut memberships): ((Vec<_>, _), _) =
            (distinct.into_iter().unzip(), vec![Vec::new(); count]);
        groups.iter().enumerate().for_each(|(at, group)| group.iter().for_each(|&own| memberships[own].push(at)));
        Hypergraph { groups, weights, memberships }
    }
}

struct Layout<'g> {
    graph: &'g Hypergraph,
    order: Vec<usize>,
    places: Vec<usize>,
    /// For each group, its first and last place.
    ends: Vec<(usize, usize)>,
}

impl<'g> Layout<'g> {
    fn new(graph: &'g Hypergraph, order: Vec<usize>) -> Self {
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &own)| places[own] = place);
        let ends = |group: &Vec<usize>| {
            group.iter().fold((usize::MAX, 0), |(a, b), &own| (a.min(places[own]), b.max(places[own])))
        };
        Layout { graph, ends: graph.groups.iter().map(ends).collect(), order, places }
    }

    fn cost(&self) -> i64 {
        self.ends.iter().zip(&self.graph.weights).map(|(ends, weight)| weight * (ends.1 - ends.0) as i64).sum()
    }

    /// The best layout on the way of FORCE.
    fn centred(self) -> Self {
        let (graph, mut order, mut places) = (self.graph, self.order.clone(), self.places.clone());
        let mut best = self;
        for _ in 0..CENTRING_ROUNDS {
            let centre =
                |group: &Vec<usize>| group.iter().map(|&own| places[own]).sum::<usize>() as f64 / group.len() as f64;
            let centres = Vec::from_iter(graph.groups.iter().map(centre));
            let wish = |own: usize| {
                let pulls = graph.memberships[own].iter().map(|&group| (graph.weights[group] as f64, centres[group]));
                let (weight, sum) =
                    pulls.fold((0.01, 0.01 * places[own] as f64), |all, own| (all.0 + own.0, all.1 + own.0 * own.1));
                sum / weight
            };
            let wishes = Vec::from_iter((0..order.len()).map(wish));
            order.sort_by(|&a, &b| wishes[a].total_cmp(&wishes[b]));
            let next = Layout::new(graph, order.clone());
            if next.places == places {
                break;
            }
            places.clone_from(&next.places);
            best = if next.cost() < best.cost() { next } else { best };
        }
        best
    }

    /// Swaps the components at `place` and after it, and gives the change in cost.
    fn swap(&mut self, place: usize) -> i64 {
        let (upper, lower, graph, mut change) = (self.order[place], self.order[place + 1], self.graph, 0);
        for (own, other, from, to) in [(upper, lower, place, place + 1), (lower, upper, place + 1, place)] {
            for &group in &graph.memberships[own] {
                let (first, last) = self.ends[group];
                if (first == from || last == from) && graph.groups[group].binary_search(&other).is_err() {
                    let ends = if first == from { (to, last) } else { (first, to) };
                    change += graph.weights[group] * ((ends.1 - ends.0) as i64 - (last - first) as i64);
                    self.ends[group] = ends;
                }
            }
        }
        self.order.swap(place, place + 1);
        (self.places[upper], self.places[lower]) = (place + 1, place);
        change
    }

    fn sifted(mut self) -> Self {
        for _ in 0..SIFTING_PASSES {
            let mut gain = 0;
            for own in self.order.clone() {
                let start = self.places[own];
                let (mut change, mut best) = (0, (0, start));
                for goal in [start.saturating_sub(SIFTING_WINDOW), (start + SIFTING_WINDOW).min(self.order.len() - 1)] {
                    while self.places[own] != goal {
                        change += self.swap(self.places[own] - usize::from(goal < self.places[own]));
                        best = if change < best.0 { (change, self.places[own]) } else { best };
                    }
                }
                while self.places[own] != best.1 {
                    self.swap(self.places[own] - usize::from(best.1 < self.places[own]));
                }
                gain -= best.0;
            }
            if gain == 0 {
                break;
            }
        }
        self
    }
}
