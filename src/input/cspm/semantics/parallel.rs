//! Which operands of a parallel operator take a step together.
//!
//! The same rules combine the moves of a state and the synchronisation rules of a network,
//! so the two ways to compile an operator cannot disagree.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Semantics, Step};
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::term::{Coupling, EventId, RelationId, SetId, image};

/// An operand's position, and what one of its steps does.
pub type Effect<'m, T> = (usize, &'m T);

type Emit<'e, 'a, T> = dyn FnMut(&mut Semantics<'a>, Step, &[Effect<T>]) -> Outcome<()> + 'e;

/// The alphabets of an operator, indexed by event where they are small.
#[derive(Default)]
pub struct Owners {
    counts: FxHashMap<EventId, usize>,
    large: Vec<SetId>,
}

impl<'a> Semantics<'a> {
    /// Emits each joint step, given the steps of each operand.
    pub fn synchronise<T>(
        &mut self,
        coupling: &Coupling,
        steps: &[impl AsRef<[(Step, T)]>],
        emit: &mut Emit<'_, 'a, T>,
    ) -> Outcome<()> {
        let mut waiting: Vec<(Step, Effect<T>)> = Vec::new();
        for (position, steps) in steps.iter().enumerate() {
            for (step, effect) in steps.as_ref() {
                let joint = match (*step, coupling) {
                    (Step::Tick, _) => Some(Step::Tick),
                    (Step::Tau | Step::Hidden(_), _) | (_, Coupling::Interleave) => None,
                    (Step::Event(event), &Coupling::Shared(set)) => self.is_in(set, event)?.then_some(*step),
                    (Step::Event(event), Coupling::Alphabets(sets)) if self.is_in(sets[position], event)? => {
                        Some(*step)
                    }
                    (_, Coupling::Alphabets(_)) => continue,
                    // A linked pair is hidden under the name of its left event.
                    (Step::Event(event), &Coupling::Link(links)) if position == 0 => {
                        image(&self.evaluator.store.tables.relations[links], event).first().map(|_| Step::Hidden(event))
                    }
                    (Step::Event(event), &Coupling::Link(links)) => {
                        let inverse = self.inverse(links);
                        image(&self.evaluator.store.tables.relations[inverse], event)
                            .first()
                            .map(|pair| Step::Hidden(pair.1))
                    }
                };
                match joint {
                    Some(joint) => waiting.push((joint, (position, effect))),
                    None => emit(self, *step, &[(position, effect)])?,
                }
            }
        }
        waiting.sort_by_key(|&(step, _)| step);
        for group in waiting.chunk_by(|a, b| a.0 == b.0) {
            let step = group[0].0;
            let needed = match (step, coupling) {
                (Step::Event(event), Coupling::Alphabets(sets)) => self.count_owners(sets, event)?,
                _ => steps.len(),
            };
            let choices: SmallVec<[_; 4]> = group.chunk_by(|a, b| a.1.0 == b.1.0).collect();
            if choices.len() < needed {
                continue;
            }
            let count = choices.iter().fold(1usize, |count, choice| count.saturating_mul(choice.len()));
            let mut parts: SmallVec<[Effect<T>; 4]> = SmallVec::new();
            for mut number in 0..count {
                parts.clear();
                for choice in &choices {
                    parts.push(choice[number % choice.len()].1);
                    number /= choice.len();
                }
                emit(self, step, &parts)?;
            }
        }
        Ok(())
    }

    fn inverse(&mut self, relation: RelationId) -> RelationId {
        let tables = &mut self.evaluator.store.tables;
        *self.inverses.entry(relation).or_insert_with(|| {
            let pairs = tables.relations[relation].iter().map(|&(left, right)| (right, left)).collect();
            tables.relation(pairs)
        })
    }

    /// How many of `alphabets` hold `event`.
    fn count_owners(&mut self, alphabets: &Rc<[SetId]>, event: EventId) -> Outcome<usize> {
        const FEW: usize = 4;
        let count_in =
            |this: &mut Self, sets: &[SetId]| sets.iter().map(|&set| this.is_in(set, event).map(usize::from)).sum();
        if alphabets.len() <= FEW {
            return count_in(self, alphabets);
        }
        if !self.owners.contains_key(alphabets) {
            let owners = self.index_owners(alphabets)?;
            self.owners.insert(alphabets.clone(), Rc::new(owners));
        }
        let owners = self.owners[alphabets].clone();
        count_in(self, &owners.large).map(|large: usize| large + owners.counts.get(&event).unwrap_or(&0))
    }

    fn index_owners(&mut self, alphabets: &[SetId]) -> Outcome<Owners> {
        const SMALL: u64 = 1 << 10;
        let mut owners = Owners::default();
        for &alphabet in alphabets {
            let set = self.evaluator.store.tables.sets[alphabet].clone();
            if self.evaluator.bound(&set)? > SMALL {
                owners.large.push(alphabet);
            } else {
                self.evaluator.events_in(alphabet)?.into_iter().for_each(|e| *owners.counts.entry(e).or_default() += 1);
            }
        }
        Ok(owners)
    }
}
