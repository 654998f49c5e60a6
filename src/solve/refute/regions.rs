//! The positions among which a proof is sought. Any choice is sound, since the coordinator is taken to win elsewhere.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::base::error::Result;
use crate::model::{Action, graph};
use crate::sets::mdd::{Diagrams, Level, Relation, Set, Value};
use crate::sets::twin::{Among, Mover, Side, Twin};
use crate::sets::{Moves, Steps};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    /// Each component is taken on its own. A set then reads only the components that matter to it.
    Local,
    /// The reachable positions. They make many sets simpler, but may themselves be far from simple.
    Reachable,
    /// Those reachable once each component has made its hidden choices at the start, in any combination.
    Decided,
    /// As `Local`, but each set is cut down to what holds whatever lies below so many components.
    Top(usize),
    /// Those that an [eager](super::eager) environment reaches. Traps are sought as in `Local`.
    Eager,
    /// Those reachable if the environment picks among its own steps in the order with this number.
    Ordered(u64),
}

impl Region {
    /// `None` if it does not apply.
    pub fn positions(self, twin: &mut Twin, has_shadow: bool) -> Result<Option<Set>> {
        let first = match self {
            Region::Reachable => start(twin, has_shadow),
            Region::Ordered(order) => {
                let mut parts = super::eager::in_order(twin, order)?.parts().to_vec();
                let public = Steps::taking(&twin.alphabet, |action| twin.alphabet.is_public(action));
                parts.extend(twin.moves(Mover::One(Side::Real), Among::Seen, &public)?.parts());
                let start = start(twin, false);
                return Moves::new(&mut twin.diagrams, parts)?.reach(&mut twin.diagrams, start, Set::ALL).map(Some);
            }
            Region::Decided => {
                let private = twin.moves(Mover::One(Side::Real), Among::Private, &Steps::ALL)?;
                let (opening, start) = (opening(twin, Side::Real)?, start(twin, false));
                let busy = private.sources(&mut twin.diagrams)?;
                let quiet = twin.diagrams.difference(opening, busy)?;
                if quiet.is_empty() || quiet == start {
                    return Ok(None);
                }
                let values = values(&mut twin.diagrams, quiet)?;
                twin.diagrams.cube(twin.diagrams.levels().map(|level| (level, values[level.index() & !1].clone())))
            }
            _ => return if has_shadow { alike(twin).map(Some) } else { Ok(Some(Set::ALL)) },
        };
        let seeing = if has_shadow { Mover::Both } else { Mover::One(Side::Real) };
        let mut parts = twin.moves(seeing, Among::Seen, &Steps::ALL)?.parts().to_vec();
        for side in [Side::Real, Side::Shadow].into_iter().take(1 + usize::from(has_shadow)) {
            parts.extend(twin.moves(Mover::One(side), Among::Private, &Steps::ALL)?.parts());
        }
        Moves::new(&mut twin.diagrams, parts)?.reach(&mut twin.diagrams, first, Set::ALL).map(Some)
    }
}

/// The states that one copy reaches before anything is seen.
fn opening(twin: &mut Twin, side: Side) -> Result<Set> {
    let start = fixed(twin, side, &vec![0; twin.diagrams.levels().len()]);
    twin.moves(Mover::One(side), Among::Private, &Steps::ALL)?.reach(&mut twin.diagrams, start, Set::ALL)
}

/// Positions by which first the shadow and then the real copy get privately from the start into `won`, if they can.
pub fn way_into(twin: &mut Twin, won: Set) -> Result<Option<Set>> {
    let [real, shadow] = [opening(twin, Side::Real)?, opening(twin, Side::Shadow)?];
    let ends = twin.diagrams.intersection(won, real)?;
    let ends = twin.diagrams.intersection(ends, shadow)?;
    if ends.is_empty() {
        return Ok(None);
    }
    let (start, end) = (start(twin, false), fixed(twin, Side::Shadow, &twin.diagrams.first(ends)));
    let legs = [twin.diagrams.intersection(start, shadow)?, twin.diagrams.intersection(end, real)?];
    twin.diagrams.union_of(legs).map(Some)
}

/// The positions in which one copy is as in `position`.
fn fixed(twin: &mut Twin, side: Side, position: &[Value]) -> Set {
    let levels = twin.diagrams.levels().skip(side as usize).step_by(2);
    twin.diagrams.cube(levels.map(|level| (level, [position[level.index()]])))
}

/// The largest part of `set` that tells nothing from `level` down, beyond what a product of such `positions` does.
pub fn above(diagrams: &mut Diagrams, set: Set, positions: Set, level: Level) -> Result<Set> {
    let mut tail = positions;
    while diagrams.level(tail) < level {
        tail = diagrams.edges(tail)[0].child;
    }
    let mut cut = FxHashMap::from_iter([(tail, tail)]);
    for node in Vec::from_iter(diagrams.nodes_of(set).into_iter().filter(|&node| diagrams.level(node) < level)) {
        let edges = diagrams.edges(node).iter().filter_map(|edge| Some((edge.value, *cut.get(&edge.child)?)));
        let edges = Vec::from_iter(edges);
        diagrams.spend(2 + edges.len())?;
        cut.insert(node, diagrams.make(diagrams.level(node), edges));
    }
    Ok(cut.get(&set).copied().unwrap_or(Set::EMPTY))
}

pub fn start(twin: &mut Twin, has_shadow: bool) -> Set {
    let levels = twin.diagrams.levels().filter(|level| has_shadow || level.0 % 2 == 0);
    twin.diagrams.cube(levels.map(|level| (level, [0])))
}

/// The values that each level has in `set`, in order.
pub fn values(diagrams: &mut Diagrams, set: Set) -> Result<Vec<Vec<Value>>> {
    let mut values = vec![Vec::new(); diagrams.levels().len()];
    let nodes = diagrams.for_each_value(set, |level, value| values[level.index()].push(value));
    for own in &mut values {
        own.sort_unstable();
        own.dedup();
    }
    diagrams.spend(4 * nodes + values.len()).map(|()| values)
}

/// The positions in which the copies of each component may have seen the same actions.
fn alike(twin: &mut Twin) -> Result<Set> {
    // For each level and value, its moves in order, each with its action if that is seen.
    let mut moves = FxHashMap::<(Level, Value), Vec<_>>::default();
    for action in twin.alphabet.actions() {
        let seen = twin.alphabet.is_seen(action).then_some(action);
        for (level, own) in twin.diagrams.projections(twin.relation(Side::Real, action)) {
            twin.diagrams.spend(4 + own.len())?;
            own.into_iter().for_each(|(from, to)| moves.entry((level, from)).or_default().push((seen, to)));
        }
    }
    for own in moves.values_mut() {
        own.sort_unstable();
        own.dedup();
    }
    let (diagrams, mut below) = (&mut twin.diagrams, Set::ALL);
    for level in diagrams.levels().step_by(2).rev() {
        let leaving = |value: Value| moves.get(&(level, value)).map_or(&[][..], Vec::as_slice);
        let (mut pairs, mut done) = (IndexSet::<_, FxBuildHasher>::from_iter([(0, 0)]), 0);
        while let Some(&(real, shadow)) = pairs.get_index(done) {
            let (ours, theirs) = (leaving(real), leaving(shadow));
            diagrams.spend(2 + ours.len() + theirs.len())?;
            pairs.extend(theirs.iter().take_while(|own| own.0.is_none()).map(|own| (real, own.1)));
            for &(seen, to) in ours {
                let alike = theirs[theirs.partition_point(|own| own.0 < seen)..].iter();
                match seen {
                    Some(_) => pairs.extend(alike.take_while(|own| own.0 == seen).map(|own| (to, own.1))),
                    None => _ = pairs.insert((to, shadow)),
                }
            }
            done += 1;
        }
        let mut pairs = Vec::from_iter(pairs);
        pairs.sort_unstable();
        let row = |row: &[(Value, Value)]| {
            (row[0].0, diagrams.make(Level(level.0 + 1), row.iter().map(|pair| (pair.1, below))))
        };
        let rows = Vec::from_iter(pairs.chunk_by(|a, b| a.0 == b.0).map(row));
        below = diagrams.make(level, rows);
    }
    Ok(below)
}

/// At least the steps that can recur without a public action, as far as the cycles of each component tell.
pub fn recurring(twin: &mut Twin) -> Result<Steps> {
    let mut live = Vec::new();
    for action in twin.alphabet.actions().filter(|&action| !twin.alphabet.is_public(action)) {
        let (relation, mut idle) = (twin.relation(Side::Real, action), FxHashSet::from_iter([Relation::IDENTITY]));
        for node in twin.diagrams.nodes_of_relation(relation) {
            let stays = twin.diagrams.arrows(node).iter().any(|own| own.from == own.to && idle.contains(&own.child));
            idle.extend(stays.then_some(node));
        }
        live.push((action, idle.contains(&relation), twin.diagrams.projections(relation)));
    }
    loop {
        let mut edges = FxHashMap::<Level, Vec<Vec<usize>>>::default();
        for (level, moves) in live.iter().flat_map(|own| &own.2) {
            twin.diagrams.spend(4 + 2 * moves.len())?;
            let rows = edges.entry(*level).or_insert_with(|| vec![Vec::new(); twin.diagrams.size(*level) as usize]);
            moves.iter().for_each(|&(from, to)| rows[from as usize].push(to as usize));
        }
        let parts = |rows: &[Vec<usize>]| graph::components(rows.len(), |from| rows[from].iter().copied());
        let (parts, before) = (FxHashMap::from_iter(edges.iter().map(|own| (own.0, parts(own.1)))), live.len());
        live.retain_mut(|(_, may_idle, levels)| {
            for (level, moves) in &mut *levels {
                moves.retain(|&(from, to)| parts[level][from as usize] == parts[level][to as usize]);
            }
            let moves = levels.iter().flat_map(|own| &own.1).any(|own| own.0 != own.1);
            *may_idle || moves && levels.iter().all(|own| !own.1.is_empty())
        });
        if live.len() == before {
            let live = FxHashSet::<Action>::from_iter(live.iter().map(|own| own.0));
            return Ok(Steps::taking(&twin.alphabet, |action| live.contains(&action)));
        }
    }
}
