//! A set as a list of edges, to be compared with many cubes.
//!
//! A *cube* chooses some values on each level, and is given by its facts. One pass down the edges
//! and one pass up tell, for every level, on which of its values the set meets the rest of the cube.

use fixedbitset::FixedBitSet;

use super::relation::Relation;
use super::store::{Diagrams, Set};
use crate::base::error::Result;

pub struct Outline {
    /// For each level its edges, each as its source, its fact and its target. The root is node 0.
    edges: Vec<Vec<[u32; 3]>>,
    nodes: usize,
}

impl Diagrams {
    pub fn outline(&mut self, relation: &Relation, set: Set) -> Result<Outline> {
        let layers = self.layers(set)?;
        let edges_on = |level: usize| {
            let (layers, mut edges) = (&layers, Vec::new());
            for (from, &node) in (layers.starts[level]..).zip(layers.on(level)) {
                edges.extend(self.branches(node).iter().map(|branch| {
                    [from, relation.fact(level, branch.value), layers.position(level + 1, branch.child)]
                        .map(|number| number as u32)
                }));
            }
            edges
        };
        Ok(Outline { edges: (0..self.levels()).map(edges_on).collect(), nodes: layers.nodes.len().max(1) })
    }

    /// Whether some tuple of the set lies in `cube`.
    pub fn meets(&mut self, outline: &Outline, cube: &FixedBitSet) -> Result<bool> {
        Ok(outline.nodes > 1 && self.entered(outline, cube)?[outline.nodes - 1])
    }

    /// Lets `change` alter each level of `cube` in turn, from the bottom up. It is given the level, and the facts
    /// of that level in the tuples that agree with the cube on all others, in any order and with repeats.
    pub fn sweep(
        &mut self,
        outline: &Outline,
        cube: &mut FixedBitSet,
        mut change: impl FnMut(usize, &[usize], &mut FixedBitSet),
    ) -> Result<()> {
        let entered = self.entered(outline, cube)?;
        let (mut leads_on, mut facts) = (vec![false; outline.nodes], Vec::new());
        leads_on[outline.nodes - 1] = true;
        for (level, edges) in outline.edges.iter().enumerate().rev() {
            let through = edges.iter().filter(|edge| entered[edge[0] as usize] && leads_on[edge[2] as usize]);
            facts.clear();
            facts.extend(through.map(|edge| edge[1] as usize));
            change(level, &facts, cube);
            for &[from, fact, to] in edges {
                leads_on[from as usize] |= leads_on[to as usize] && cube.contains(fact as usize);
            }
        }
        Ok(())
    }

    /// For each node, whether a path inside `cube` leads to it.
    fn entered(&mut self, outline: &Outline, cube: &FixedBitSet) -> Result<Vec<bool>> {
        self.spend(1 + outline.edges.iter().map(Vec::len).sum::<usize>() / 8)?;
        let mut entered = vec![false; outline.nodes];
        entered[0] = true;
        for &[from, fact, to] in outline.edges.iter().flatten() {
            entered[to as usize] |= entered[from as usize] && cube.contains(fact as usize);
        }
        Ok(entered)
    }
}
