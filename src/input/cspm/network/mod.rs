//! From a process to a network of small machines.
//!
//! Parallel, hiding and renaming operators never change as a process runs, so they become
//! synchronisation rules (`layout`, `rules`), and only the operands below them are explored (`component`).
//! A large parallel composition inside such an operand is again a network, which the operand starts
//! and stops (`modes`). An operand that is too large or faulty on its own is explored only as far as
//! its partners let it go (`confine`, `saturation`). This is FDR's supercompilation (Roscoe, *Understanding Concurrent
//! Systems*, chapter 16), but the mode is a component like any other, so one set of rules serves all modes.
//!
//! Invariant: the network is strongly bisimilar to the process.

mod component;
mod confine;
mod finish;
mod layout;
mod modes;
mod names;
mod rules;
mod saturation;
#[cfg(test)]
mod tests;
mod unmatched;

use rustc_hash::{FxHashMap, FxHashSet};

use self::component::Leaf;
use self::modes::{Subnet, Switch};
use self::rules::Rules;
pub use self::unmatched::Unmatched;
use super::Location;
use super::fault::{Fault, Outcome};
use super::semantics::Semantics;
use super::term::{SubnetId, Table, TermId};
use crate::base::error::Error;
use crate::model::{Budget, Network};

/// A network, and where its components are at the watched equations.
pub type Compiled = (Network, Vec<Location>);

/// The choices of effort. None changes what the network does.
#[derive(Clone, Copy)]
struct Tuning {
    /// Whether a parallel composition inside an operand may become a subnetwork.
    modes: bool,
    /// It does not if it has at most this many states.
    small: usize,
    /// The work that each component gets on its own, before its partners are asked. It doubles in each round.
    first_effort: u64,
    /// The round in which a fault is reported, unless the partners have been shown to prevent it.
    last_effort: u64,
    /// This many rules for one step are never too many.
    few_rules: usize,
}

const TUNING: Tuning = Tuning { modes: true, small: 32, first_effort: 1 << 15, last_effort: 1 << 24, few_rules: 256 };

/// The subnetwork that is the whole process.
const ROOT: SubnetId = 0;

/// Compiles `process`. `name` is for a component that has no name of its own.
pub fn compile(semantics: Semantics, process: TermId, name: &str) -> Outcome<Compiled> {
    let modes = semantics.evaluator.budget.uses(crate::model::Technique::Modes);
    compile_with(semantics, process, name, Tuning { modes, ..TUNING })
}

fn compile_with(semantics: Semantics, process: TermId, name: &str, tuning: Tuning) -> Outcome<Compiled> {
    Builder::new(semantics, tuning).compile(process, name)
}

struct Builder<'a> {
    semantics: Semantics<'a>,
    budget: &'a Budget,
    tuning: Tuning,
    /// The operands that must be one component each.
    whole: FxHashSet<TermId>,
    /// Whether a state is free of subnetworks, and of what should become one.
    plain: FxHashMap<TermId, bool>,
    leaves: Vec<Leaf>,
    subnets: Vec<Subnet>,
    switches: Table<Switch>,
    /// The work that a component may take in this round.
    effort: u64,
    /// It grows with each discovery that can change the rules.
    version: u64,
}

impl<'a> Builder<'a> {
    fn new(semantics: Semantics<'a>, tuning: Tuning) -> Self {
        Builder {
            budget: semantics.evaluator.budget,
            semantics,
            tuning,
            whole: FxHashSet::default(),
            plain: FxHashMap::default(),
            leaves: Vec::new(),
            subnets: Vec::new(),
            switches: Table::default(),
            effort: 0,
            version: 0,
        }
    }

    fn compile(&mut self, process: TermId, name: &str) -> Outcome<Compiled> {
        // This finds unguarded recursion, so every descent through the operators ends.
        self.semantics.settle(process)?;
        loop {
            let known = self.whole.len();
            match self.build(process, name) {
                Err(_) if self.whole.len() > known => {}
                result => return result,
            }
        }
    }

    fn build(&mut self, process: TermId, name: &str) -> Outcome<Compiled> {
        (self.leaves, self.subnets, self.effort) = (Vec::new(), Vec::new(), self.tuning.first_effort);
        self.switches.add(Switch::default());
        let layout = self.layout(process, name)?;
        self.add_subnet(&layout, None);
        self.add_entry(ROOT, process, layout)?;
        loop {
            let effort = self.effort;
            self.leaves.iter_mut().filter(|leaf| leaf.confined.is_none()).for_each(|leaf| leaf.credit = effort);
            let (mut rules, cost) = self.advance()?;
            if self.confine(&mut rules)? {
                return self.finish(rules);
            }
            // Making the rules again must not outweigh the exploration.
            self.effort = effort.max(cost).saturating_mul(2);
        }
    }

    /// Explores each component while its credit lasts. Gives the rules for all that is known, and their cost.
    fn advance(&mut self) -> Outcome<(Rules, u64)> {
        loop {
            let mut leaf = 0;
            while leaf < self.leaves.len() {
                self.explore(leaf)?;
                leaf += 1;
            }
            let (version, start) = (self.version, self.budget.spent());
            let rules = self.subnet_rules(ROOT)?;
            if self.version == version {
                return Ok((rules, self.budget.spent() - start));
            }
        }
    }

    /// Keeps the operand at `node` of a subnetwork in one piece from now on. The result starts the build again.
    fn keep_whole(&mut self, subnet: SubnetId, node: usize) -> Fault {
        self.whole.extend(self.subnets[subnet as usize].entries.values().map(|entry| entry.terms[node]));
        Error::effort().into()
    }

    /// Passes `fault` on if it ends the whole run, as a time limit does.
    fn survive(&self, fault: Fault) -> Outcome<Fault> {
        if self.budget.spend(0).and_then(|()| self.budget.check()).is_err() { Err(fault) } else { Ok(fault) }
    }
}
