//! Short conditions that tell one set of states from another.
//!
//! A condition is a union of *cubes*, each a choice of values on a few levels. A cube starts around
//! states that it must hold, and grows for as long as it holds no state that it must not, like
//! the expansion step of two-level logic minimisation (Brayton and others, 1984). States in
//! neither set may fall either way, which is what makes the conditions short.

use fixedbitset::FixedBitSet;

use crate::base::error::Result;
use crate::model::State;
use crate::sets::diagram::{Outline, Set};
use crate::sets::former::Product;

/// A level, and some of its values in order.
pub type Literal = (usize, Vec<State>);
/// Sorted by level.
pub type Cube = Vec<Literal>;

pub struct Separator {
    /// Ways to rank the levels. Those of a low rank are dropped from a cube first.
    pub rankings: Vec<Vec<u8>>,
    /// The levels on which a cube should take in as many values as it can.
    pub generous: Vec<bool>,
    pub most_cubes: usize,
}

impl Separator {
    /// Cubes that hold all of `on` and nothing of `off`, or `None` if that takes too many. The sets must be disjoint.
    pub fn separate(&self, product: &mut Product, mut on: Set, off: Set) -> Result<Option<Vec<Cube>>> {
        let (off, mut cubes) = (product.sets.outline(&product.relation, off)?, Vec::new());
        while !on.is_empty() {
            if cubes.len() == self.most_cubes {
                return Ok(None);
            }
            // One cube may do for all that is left.
            let mut seed = product.survey(on)?.facts.clone();
            if product.sets.meets(&off, &seed)? {
                seed.clear();
                let state = product.sets.first(on).into_iter().enumerate();
                seed.extend(state.map(|(level, value)| product.relation.fact(level, value)));
            }
            // The cube that leaves the fewest states wins, then the shortest, and then the first.
            let mut best: Option<((f64, usize), Cube, Set)> = None;
            for ranks in &self.rankings {
                let cube = self.expand(product, seed.clone(), ranks, &off)?;
                let set = product.cube(cube.clone())?;
                let left = product.sets.difference(on, set)?;
                let cost = (product.sets.count(left)?, cube.len());
                best = best.filter(|best| best.0 <= cost).or(Some((cost, cube, left)));
            }
            let Some((_, mut cube, left)) = best else { return Ok(None) };
            let held = product.sets.difference(std::mem::replace(&mut on, left), left)?;
            let held = product.survey(held)?;
            for (level, values) in cube.iter_mut().filter(|literal| !self.generous[literal.0]) {
                values.retain(|&value| held.facts.contains(product.relation.fact(*level, value)));
            }
            cubes.push(cube);
        }
        Ok(Some(cubes))
    }

    /// Drops as many levels as it can from a cube that misses `off`, and then adds as many values.
    fn expand(&self, product: &mut Product, mut cube: FixedBitSet, ranks: &[u8], off: &Outline) -> Result<Cube> {
        let Product { sets, relation, .. } = product;
        for rank in std::collections::BTreeSet::from_iter(ranks) {
            sets.sweep(off, &mut cube, |level, barred, cube| {
                if ranks[level] == *rank && barred.is_empty() {
                    cube.insert_range(relation.facts_of(level));
                }
            })?;
        }
        let mut literals = Cube::new();
        sets.sweep(off, &mut cube, |level, barred, cube| {
            cube.insert_range(relation.facts_of(level));
            if !barred.is_empty() {
                barred.iter().for_each(|&fact| cube.remove(fact));
                let values = (0..).zip(relation.facts_of(level)).filter(|entry| cube.contains(entry.1));
                literals.push((level, values.map(|entry| entry.0).collect()));
            }
        })?;
        literals.reverse();
        Ok(literals)
    }
}
