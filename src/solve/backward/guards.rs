//! Short conditions that tell one set of states from another.
//!
//! A condition is a union of *cubes*, each a choice of values on a few levels, or the complement of one. A cube starts
//! around states that it must hold, and grows for as long as it holds none that it must not, like the expansion step of
//! two-level logic minimisation (Brayton and others, 1984). States in neither set may fall either way, which is what
//! makes conditions short. A threshold has too many cubes, and is written as a diagram (Coudert and Madre, 1990).

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::model::Predicate;
use crate::sets::mdd::{Level, Set, Value};
use crate::solve::arena::Arena;

/// Sorted by level.
type Cube = Vec<(Level, Vec<Value>)>;

pub struct Separator {
    /// Ways to rank the levels. Those of a low rank are dropped from a cube first.
    rankings: Vec<Vec<u8>>,
    /// The levels that are dear to follow.
    dear: Vec<bool>,
}

/// A node, a fact and a child.
type OutlineEdge = (usize, usize, usize);

/// A set whose nodes are numbered from the top. The number after the last stands for all states.
struct Outline {
    /// For each level, its edges.
    levels: Vec<(Level, Vec<OutlineEdge>)>,
    nodes: usize,
    is_empty: bool,
}

/// A union of cubes under way.
struct Cover {
    left: Set,
    off: Outline,
    cubes: Vec<Cube>,
}

fn facts(arena: &Arena, level: Level) -> Range<usize> {
    let mut facts = arena.effects.facts_of(level);
    let (count, first) = (facts.len(), facts.next().map_or(0, |fact| fact.index()));
    first..first + count
}

impl Outline {
    fn new(arena: &mut Arena, set: Set) -> Result<Self> {
        let sets = &arena.product.space.diagrams;
        let mut nodes = sets.nodes_of(set);
        nodes.sort_by_key(|&node| sets.level(node));
        let numbers = FxHashMap::from_iter(nodes.iter().copied().chain([Set::ALL]).zip(0..));
        let levels = nodes.chunk_by(|&a, &b| sets.level(a) == sets.level(b)).map(|alike| {
            let level = sets.level(alike[0]);
            let edges = alike.iter().flat_map(|node| sets.edges(*node).iter().map(move |edge| (node, edge)));
            let first = facts(arena, level).start;
            (
                level,
                edges.map(|(node, edge)| (numbers[node], first + edge.value as usize, numbers[&edge.child])).collect(),
            )
        });
        let outline = Outline { levels: levels.collect(), nodes: nodes.len(), is_empty: set.is_empty() };
        arena.diagrams().spend(2 * nodes.len()).map(|()| outline)
    }

    /// For each node, whether it meets the cube with these facts.
    fn meeting(&self, arena: &mut Arena, cube: &FixedBitSet) -> Result<Vec<bool>> {
        let mut meets = vec![false; self.nodes + 1];
        meets[self.nodes] = !self.is_empty;
        for &(node, fact, child) in self.levels.iter().rev().flat_map(|level| &level.1) {
            meets[node] |= meets[child] && cube.contains(fact);
        }
        arena.diagrams().spend(1 + self.nodes / 4).map(|()| meets)
    }

    /// Lets `grow` add facts to a cube that misses this set, level by level. It is told which it must not add.
    fn sweep(
        &self,
        arena: &mut Arena,
        cube: &mut FixedBitSet,
        mut grow: impl FnMut(Level, Range<usize>, &[usize], &mut FixedBitSet),
    ) -> Result<()> {
        let (meets, mut reached) = (self.meeting(arena, cube)?, vec![false; self.nodes + 1]);
        assert!(!meets[0], "a cube holds no state that it must not");
        reached[0] = true;
        for (level, edges) in &self.levels {
            let barred =
                Vec::from_iter(edges.iter().filter(|edge| reached[edge.0] && meets[edge.2]).map(|edge| edge.1));
            grow(*level, facts(arena, *level), &barred, cube);
            edges.iter().for_each(|&(node, fact, child)| reached[child] |= reached[node] && cube.contains(fact));
        }
        Ok(())
    }
}

impl Separator {
    /// Devices are kept rather than monitors, unless a monitor or a level that many rules share gives a shorter cube.
    pub fn new(arena: &Arena, dear: Vec<bool>) -> Self {
        let (effects, mut users) = (&arena.effects, vec![0usize; dear.len()]);
        for &change in effects.operators.iter().flat_map(|operator| &operator.changes) {
            users[effects.changes[change].level.index()] += 1;
        }
        let mean = users.iter().sum::<usize>() / users.len();
        let is_device =
            |level: usize| arena.product.space.component(Level(level as u32)) < Some(arena.network.components.len());
        let ranking = |rank: &dyn Fn(usize) -> u8| Vec::from_iter((0..dear.len()).map(rank));
        let mut rankings = vec![
            ranking(&|level| if dear[level] { 0 } else { 1 + u8::from(is_device(level)) }),
            ranking(&|level| if dear[level] { 0 } else { 2 - u8::from(is_device(level)) }),
            ranking(&|level| u8::from(dear[level]) + u8::from(users[level] > mean + 1)),
        ];
        rankings.dedup();
        Separator { rankings, dear }
    }

    /// A condition that holds in all of `on` and nowhere in `off`. The sets must be disjoint.
    pub fn separate(&self, arena: &mut Arena, on: Set, off: Set) -> Result<Predicate> {
        if on.is_empty() || off.is_empty() {
            return Ok(Predicate::constant(!on.is_empty()));
        }
        let mut covers = Vec::new();
        // The cubes for either set are sought side by side, and the first to be complete win.
        for round in 0..2 * self.dear.len() + 8 {
            let is_negated = round % 2 == 1;
            if round < 2 {
                let (left, off) = if is_negated { (off, on) } else { (on, off) };
                covers.push(Cover { left, off: Outline::new(arena, off)?, cubes: Vec::new() });
            }
            let cover = &mut covers[round % 2];
            self.add_cube(arena, cover)?;
            if cover.left.is_empty() {
                let all = cover.cubes.iter().map(|cube| cube.iter().map(|own| literal(arena, own.0, own.1.clone())));
                let any = Predicate::any(all.map(Predicate::all));
                return Ok(if is_negated { any.negated() } else { any });
            }
        }
        let set = between(arena, on, off, &mut FxHashMap::default())?;
        let (sets, mut known) = (&arena.product.space.diagrams, FxHashMap::default());
        known.insert(Set::ALL, Predicate::constant(true));
        for node in sets.nodes_of(set) {
            let mut edges = sets.edges(node).to_vec();
            edges.sort_by_key(|edge| edge.child);
            let cases = edges.chunk_by(|a, b| a.child == b.child).map(|alike| {
                literal(arena, sets.level(node), alike.iter().map(|edge| edge.value)).and(&known[&alike[0].child])
            });
            known.insert(node, Predicate::any(cases));
        }
        Ok(known[&set].clone())
    }

    fn add_cube(&self, arena: &mut Arena, cover: &mut Cover) -> Result<()> {
        // One cube may do for all that is left.
        let mut seed = FixedBitSet::with_capacity(arena.effects.fact_count());
        seed.extend(arena.hull(cover.left)?.facts().map(|fact| fact.index()));
        if cover.off.meeting(arena, &seed)?[0] {
            let (state, levels) = (arena.diagrams().first(cover.left), arena.diagrams().levels().skip(1));
            seed.clear();
            seed.extend(levels.map(|level| arena.effects.fact(level, state[level.index()]).index()));
        }
        // The cube that leaves the fewest states wins, then the cheapest, and then the first.
        let mut best: Option<((f64, usize), Cube, Set)> = None;
        for ranks in &self.rankings {
            let cube = expand(arena, seed.clone(), ranks, &cover.off)?;
            let sets = arena.diagrams();
            let set = sets.cube(cube.iter().map(|own| (own.0, own.1.iter().copied())));
            let left = sets.difference(cover.left, set)?;
            let cost =
                (sets.log_size(left), cube.iter().map(|own| 1 + 2 * usize::from(self.dear[own.0.index()])).sum());
            best = best.filter(|best| best.0 <= cost).or(Some((cost, cube, left)));
            if left.is_empty() && cost.1 < 2 {
                break;
            }
        }
        let (_, mut cube, left) = best.expect("there is a ranking");
        let held = arena.diagrams().difference(std::mem::replace(&mut cover.left, left), left)?;
        let held = arena.hull(held)?;
        cube.iter_mut().for_each(|(level, values)| values.retain(|&value| held.has(arena.effects.fact(*level, value))));
        cube.sort_by_key(|own| arena.product.space.component(own.0));
        cover.cubes.push(cube);
        Ok(())
    }
}

fn literal(arena: &Arena, level: Level, values: impl IntoIterator<Item = Value>) -> Predicate {
    Predicate::is_in(arena.product.space.component(level).expect("no set reads the control level"), values)
}

/// Drops as many levels as it can from a cube that misses `off`, and then adds as many values.
fn expand(arena: &mut Arena, mut cube: FixedBitSet, ranks: &[u8], off: &Outline) -> Result<Cube> {
    for rank in std::collections::BTreeSet::from_iter(ranks) {
        off.sweep(arena, &mut cube, |level, facts, barred, cube| {
            if ranks[level.index()] == *rank && barred.is_empty() {
                cube.insert_range(facts);
            }
        })?;
    }
    let mut literals = Cube::new();
    off.sweep(arena, &mut cube, |level, facts, barred, cube| {
        cube.insert_range(facts.clone());
        barred.iter().for_each(|&fact| cube.remove(fact));
        let values = (0..).zip(facts).filter(|own| cube.contains(own.1)).map(|own| own.0);
        literals.extend((!barred.is_empty()).then(|| (level, values.collect())));
    })?;
    Ok(literals)
}

/// A set with a small diagram that holds `on` and misses `off`. It skips each level that it can do without.
fn between(arena: &mut Arena, on: Set, off: Set, known: &mut FxHashMap<(Set, Set), Set>) -> Result<Set> {
    if on.is_empty() || off.is_empty() {
        return Ok(if on.is_empty() { on } else { Set::ALL });
    } else if let Some(&set) = known.get(&(on, off)) {
        return Ok(set);
    }
    let sets = arena.diagrams();
    let level = sets.level(on).min(sets.level(off));
    // Values share a child for as long as that keeps the two sets apart.
    let mut groups: Vec<(Set, Set, Vec<Value>)> = Vec::new();
    'values: for value in sets.domain_of(level) {
        let (ours, theirs) = (sets.child(on, level, value), sets.child(off, level, value));
        sets.spend(1 + groups.len())?;
        for (on, off, values) in &mut groups {
            if !sets.meets(*on, theirs)? && !sets.meets(ours, *off)? {
                (*on, *off) = (sets.union(*on, ours)?, sets.union(*off, theirs)?);
                values.push(value);
                continue 'values;
            }
        }
        groups.push((ours, theirs, vec![value]));
    }
    let mut edges = Vec::new();
    for (on, off, values) in groups {
        let child = between(arena, on, off, known)?;
        edges.extend(values.into_iter().map(|value| (value, child)));
    }
    edges.sort_unstable();
    let set = arena.diagrams().make(level, edges);
    known.insert((on, off), set);
    Ok(set)
}
