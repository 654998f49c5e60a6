//! Layered graph layout, after Sugiyama, Tagawa and Toda (1981).
//!
//! Boxes stand in rows, and links join boxes of neighbouring rows. Rows are
//! sorted by barycentres to cut crossings. Then each box moves as near to its
//! neighbours as the order allows, which is an isotonic regression. Boxes never
//! overlap, and links run only in the gaps between rows, so nothing crosses a box.

use crate::base::error::Result;
use crate::model::Budget;

const SIDE_GAP: f64 = 18.0;
const SWEEPS: usize = 24;

/// A box. Links aim at the point `x`, and it reaches `left` and `right` from there.
#[derive(Clone, Debug, Default)]
pub struct Slot {
    pub row: usize,
    pub left: f64,
    pub right: f64,
    pub height: f64,
    pub x: f64,
    pub above: Vec<usize>,
    pub below: Vec<usize>,
}

#[derive(Default)]
pub struct Layout {
    pub slots: Vec<Slot>,
    rows: Vec<Vec<usize>>,
    /// The top and the bottom of each row.
    pub bands: Vec<(f64, f64)>,
    pub width: f64,
}

impl Layout {
    pub fn add(&mut self, row: usize, left: f64, right: f64, height: f64) -> usize {
        self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
        self.rows[row].push(self.slots.len());
        self.slots.push(Slot { row, left, right, height, ..Slot::default() });
        self.slots.len() - 1
    }

    /// Joins two boxes of neighbouring rows.
    pub fn link(&mut self, a: usize, b: usize) {
        let (upper, lower) = if self.slots[a].row < self.slots[b].row { (a, b) } else { (b, a) };
        self.slots[upper].below.push(lower);
        self.slots[lower].above.push(upper);
    }

    /// Places everything, with the top left corner at the origin.
    pub fn arrange(&mut self, budget: &Budget) -> Result<()> {
        self.order(budget)?;
        for sweep in 0..4 * SWEEPS {
            budget.spend(self.slots.len())?;
            for step in 0..self.rows.len() {
                self.straighten(if sweep % 2 == 0 { step } else { self.rows.len() - 1 - step });
            }
        }
        let least = self.slots.iter().map(|slot| slot.x - slot.left).fold(f64::INFINITY, f64::min);
        self.slots.iter_mut().for_each(|slot| slot.x = (slot.x - least).round());
        self.width = self.slots.iter().map(|slot| slot.x + slot.right).fold(0.0, f64::max);
        let mut top = 0.0;
        for row in &self.rows {
            let slots = || row.iter().map(|&slot| &self.slots[slot]);
            let bottom = top + slots().map(|slot| slot.height).fold(0.0, f64::max);
            self.bands.push((top, bottom));
            // Links that run far sideways need a taller gap to be told apart.
            let runs = slots().flat_map(|slot| slot.below.iter().map(|&other| (self.slots[other].x - slot.x).abs()));
            top = bottom + (runs.fold(0.0, f64::max) / 4.0).clamp(26.0, 140.0).round();
        }
        Ok(())
    }

    /// Sorts the rows. Meanwhile `x` is the position in the row.
    fn order(&mut self, budget: &Budget) -> Result<()> {
        (0..self.rows.len()).for_each(|row| self.number(row));
        let mut best = (usize::MAX, Vec::new());
        for sweep in 0..SWEEPS {
            let down = sweep % 2 == 0;
            for step in 0..self.rows.len() {
                let row = if down { step } else { self.rows.len() - 1 - step };
                let slots = &self.slots;
                let key = |&slot: &usize| {
                    let Slot { above, below, x, .. } = &slots[slot];
                    self::mean(slots, if down { above } else { below }).unwrap_or(*x)
                };
                self.rows[row].sort_by(|a, b| key(a).total_cmp(&key(b)));
                self.number(row);
            }
            let crossings = self.crossings(budget)?;
            if crossings < best.0 {
                best = (crossings, self.rows.clone());
            }
        }
        self.rows = best.1;
        Ok(())
    }

    fn number(&mut self, row: usize) {
        let middle = self.rows[row].len() as f64 / 2.0;
        for (position, &slot) in self.rows[row].iter().enumerate() {
            self.slots[slot].x = position as f64 - middle;
        }
    }

    fn crossings(&self, budget: &Budget) -> Result<usize> {
        let mut count = 0;
        for row in &self.rows {
            // The lower ends of the links so far, in order.
            let mut ends: Vec<f64> = Vec::new();
            for &slot in row {
                let new = || self.slots[slot].below.iter().map(|&other| self.slots[other].x);
                budget.spend(1 + ends.len() / 16)?;
                count += new().map(|x| ends.len() - ends.partition_point(|&end| end <= x)).sum::<usize>();
                new().for_each(|x| ends.insert(ends.partition_point(|&end| end <= x), x));
            }
        }
        Ok(count)
    }

    /// Moves the boxes of a row towards their neighbours, pooling those that would collide.
    fn straighten(&mut self, row: usize) {
        let row = &self.rows[row];
        let mut offsets = Vec::new();
        // Each pool has the sum of its members' wishes, and their number.
        let mut pools: Vec<(f64, usize)> = Vec::new();
        let mut edge = 0.0;
        for &slot in row {
            let Slot { left, right, x, above, below, .. } = &self.slots[slot];
            offsets.push(edge + left);
            let wish = mean(&self.slots, &[&above[..], below].concat()).unwrap_or(*x);
            let mut pool = (wish - edge - left, 1);
            while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64) {
                pool = (pool.0 + last.0, pool.1 + last.1);
            }
            pools.push(pool);
            edge += left + right + SIDE_GAP;
        }
        let shifts = pools.iter().flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
        for ((&slot, offset), shift) in row.iter().zip(offsets).zip(shifts) {
            self.slots[slot].x = offset + shift;
        }
    }
}

fn mean(slots: &[Slot], chosen: &[usize]) -> Option<f64> {
    (!chosen.is_empty()).then(|| chosen.iter().map(|&slot| slots[slot].x).sum::<f64>() / chosen.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn boxes_never_overlap() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let mut layout = Layout::default();
            for slot in 0..30 {
                layout.add(slot / 6, random.f64() * 30.0, random.f64() * 90.0, 20.0);
                if slot >= 6 {
                    layout.link(slot, slot / 6 * 6 - random.usize(1..=6));
                }
            }
            layout.arrange(&Budget::default()).unwrap();
            for pair in layout.rows.iter().flat_map(|row| row.windows(2)) {
                let (a, b) = (&layout.slots[pair[0]], &layout.slots[pair[1]]);
                assert!(a.x + a.right < b.x - b.left && b.x + b.right <= layout.width);
            }
        }
    }
}
