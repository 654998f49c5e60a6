//! Short conditions that tell one set of states from another.
//!
//! A condition is a union of *cubes*, each a choice of values on a few levels. A cube starts as
//! one state that it must hold, and grows for as long as it holds no state that it must not, like
//! the expansion step of two-level logic minimisation (Brayton and others, 1984). States in
//! neither set may fall either way, which is what makes the conditions short.

use crate::diagram::Set;
use crate::error::Result;
use crate::model::State;
use crate::product::Product;

/// A level, and some of its values in order.
pub type Literal = (usize, Vec<State>);
/// Sorted by level.
pub type Cube = Vec<Literal>;

pub struct Separator {
    /// Orders in which to drop levels from a cube. The order that leaves the fewest wins, and then the first.
    pub orders: Vec<Vec<usize>>,
    /// The levels on which a cube should take in as many values as it can.
    pub generous: Vec<bool>,
    pub most_cubes: usize,
}

impl Separator {
    /// Cubes that hold all of `on` and nothing of `off`, or `None` if that takes too many. The sets must be disjoint.
    pub fn separate(&self, product: &mut Product, mut on: Set, off: Set) -> Result<Option<Vec<Cube>>> {
        let mut cubes = Vec::new();
        while !on.is_empty() {
            if cubes.len() == self.most_cubes {
                return Ok(None);
            }
            let state = product.sets.first(on);
            let mut best: Option<Cube> = None;
            for order in &self.orders {
                let mut cube = Cube::from_iter(state.iter().map(|&value| vec![value]).enumerate());
                drop_levels(product, &mut cube, order, off)?;
                best = best.filter(|best| best.len() <= cube.len()).or(Some(cube));
            }
            let mut cube = best.unwrap_or_default();
            for position in 0..cube.len() {
                let mut others = cube.clone();
                let (level, _) = others.remove(position);
                let others = product.cube(others)?;
                let (wanted, barred) =
                    (product.sets.intersection(on, others)?, product.sets.intersection(off, others)?);
                let (wanted, barred) = (product.survey(wanted)?, product.survey(barred)?);
                let fits = |fact| !barred.facts.contains(fact) && (self.generous[level] || wanted.facts.contains(fact));
                cube[position].1 =
                    (0..).zip(product.relation.facts_of(level)).filter(|e| fits(e.1)).map(|e| e.0).collect();
            }
            let set = product.cube(cube.clone())?;
            on = product.sets.difference(on, set)?;
            cubes.push(cube);
        }
        Ok(Some(cubes))
    }
}

/// Drops as many of `levels` as it can, earlier ones first. Halving makes that quick where few must stay.
fn drop_levels(product: &mut Product, cube: &mut Cube, levels: &[usize], off: Set) -> Result<()> {
    let mut sorted = levels.to_vec();
    sorted.sort_unstable();
    let wider = Cube::from_iter(cube.iter().filter(|entry| sorted.binary_search(&entry.0).is_err()).cloned());
    let set = product.cube(wider.clone())?;
    if product.sets.intersection(set, off)?.is_empty() {
        *cube = wider;
    } else if levels.len() > 1 {
        let (first, second) = levels.split_at(levels.len() / 2);
        drop_levels(product, cube, first, off)?;
        drop_levels(product, cube, second, off)?;
    }
    Ok(())
}
