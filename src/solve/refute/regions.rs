//! The positions among which a proof is sought. Any choice is sound, since all others count as lost to the coordinator.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::error::Result;
use crate::sets::Steps;
use crate::sets::mdd::{Level, Set, Value};
use crate::sets::twin::{Among, Mover, Side, Twin};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    /// Each component is taken on its own. A set then reads only the components that matter to it.
    Local,
    /// The reachable positions. They make many sets simpler, but may themselves be far from simple.
    Reachable,
}

impl Region {
    pub fn positions(self, twin: &mut Twin, has_shadow: bool) -> Result<Set> {
        match self {
            Region::Local if has_shadow => alike(twin),
            Region::Local => Ok(Set::ALL),
            Region::Reachable => reachable(twin, has_shadow),
        }
    }
}

fn reachable(twin: &mut Twin, has_shadow: bool) -> Result<Set> {
    let seeing = if has_shadow { Mover::Both } else { Mover::One(Side::Real) };
    let mut parts = Vec::from(twin.moves(seeing, Among::Seen, &Steps::ALL)?.parts());
    for side in [Side::Real, Side::Shadow].into_iter().take(1 + usize::from(has_shadow)) {
        parts.extend(twin.moves(Mover::One(side), Among::Private, &Steps::ALL)?.parts());
    }
    let diagrams = &mut twin.diagrams;
    let levels = diagrams.levels().filter(|level| has_shadow || level.0 % 2 == 0);
    let start = diagrams.cube(levels.map(|level| (level, [0])));
    crate::sets::Moves::new(diagrams, parts)?.reach(diagrams, start, Set::ALL)
}

/// The positions in which the two copies of each component could have seen the same actions.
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
