//! Which outer variables each local definition and each continuation of a prefix needs.
//!
//! A state of a process is a place in the text with the values of just these variables.
//! Keeping any more would tell equal states apart.

use rustc_hash::FxHashMap;

use super::Resolver;
use crate::input::cspm::fault::Outcome;
use crate::input::cspm::program::Home;
use crate::input::cspm::syntax::ast::{DefId, ExprId, VarId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mention {
    Variable(VarId),
    Definition(DefId),
}

#[derive(Clone, Copy)]
pub(super) enum Region {
    Definition(DefId),
    Continuation(ExprId),
}

#[derive(Default)]
pub(super) struct Uses {
    /// The local names that the open regions use.
    open: Vec<Mention>,
    /// Each closed region with each local name from outside that it uses.
    closed: Vec<(Region, Mention)>,
}

impl Resolver<'_> {
    pub(super) fn note(&mut self, mention: Mention) {
        if let Mention::Definition(id) = mention {
            self.program.mentions.push(id);
            if self.program.definition(id).home == Home::Global {
                return;
            }
        }
        self.uses.open.push(mention);
    }

    /// Names are numbered as they are bound, so those from outside a region are below its first.
    pub(super) fn region(&mut self, region: Region, resolve: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<()> {
        let (start, variables, definitions) = (self.uses.open.len(), self.program.variables, self.next_id());
        let outcome = resolve(self);
        let mut used = self.uses.open.split_off(start);
        outcome?;
        used.retain(|&mention| match mention {
            Mention::Variable(variable) => variable.0 < variables,
            Mention::Definition(id) => id < definitions,
        });
        used.sort_unstable();
        used.dedup();
        self.uses.closed.extend(used.iter().map(|&mention| (region, mention)));
        self.uses.open.extend(&used);
        Ok(self.budget.spend(used.len())?)
    }

    /// Passes each variable on from a definition to all regions that use the definition.
    pub(super) fn settle_captures(&mut self) -> Outcome<()> {
        let mut users: FxHashMap<DefId, Vec<Region>> = FxHashMap::default();
        let mut pending = Vec::new();
        for &(region, mention) in &self.uses.closed {
            match mention {
                Mention::Variable(variable) => pending.push((region, variable)),
                Mention::Definition(id) => users.entry(id).or_default().push(region),
            }
        }
        while let Some((region, variable)) = pending.pop() {
            self.budget.spend(1)?;
            let captures = match region {
                Region::Definition(id) => &mut self.program.definition_mut(id).captures,
                Region::Continuation(expr) => self.program.captures.entry(expr).or_default(),
            };
            if let Err(place) = captures.binary_search(&variable) {
                captures.insert(place, variable);
                if let Region::Definition(id) = region {
                    pending.extend(users.get(&id).into_iter().flatten().map(|&user| (user, variable)));
                }
            }
        }
        Ok(())
    }
}
