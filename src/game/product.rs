//! One view of the environment times the automata of one obligation, built on demand.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::shape::Shape;
use super::space::{SetId, Space};
use super::zones::{Outlook, Zones};
use crate::error::Result;
use crate::logic::{Buchi, Monitor};
use crate::model::{Action, ActionSet, Budget, State};

pub type PairId = u32;

/// A state of the view with a state of the monitor.
pub struct Pair {
    pub environment: State,
    pub monitor: State,
    pub enabled: SetId,
    pub stable: bool,
    pub transient: bool,
    arcs: Option<Range<u32>>,
}

#[derive(Clone, Copy)]
pub struct Arc {
    pub to: PairId,
    pub marks: u32,
    /// It stays inside an accepting zone.
    pub inner: bool,
    /// It is private and might lie on a private cycle.
    pub repeatable: bool,
    pub silent: bool,
    gate: u8,
}

/// A private move that needs a component outside the view is behind a gate, which
/// closes while another view knows the move to be impossible. This is the set of open gates.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Gates(u64);

impl Gates {
    pub const ALL: Gates = Gates(u64::MAX);
    /// The gate that never closes.
    const FREE: u8 = 63;

    pub fn admit(self, arc: &Arc) -> bool {
        self.0 >> arc.gate & 1 == 1
    }
}

/// A move of the view: its action, its target, whether it is repeatable, and its gate.
type Move = (Action, State, bool, u8);

/// Pairs with one of the first few monitor states are looked up in tables.
const DENSE: usize = 6;

pub struct Product<'a> {
    pub monitor: Monitor<'a>,
    pub pairs: Vec<Pair>,
    pub arcs: Vec<Arc>,
    zones: Zones<'a>,
    dense: [Vec<PairId>; DENSE],
    sparse: FxHashMap<(State, State), PairId>,
    /// The ambient private actions, grouped by their effect on the monitor. They have the first gates.
    ambient: Vec<(Action, ActionSet)>,
    /// The private actions that the view shares with components outside it, in order. They have the next gates.
    shared: Vec<Action>,
}

impl<'a> Product<'a> {
    pub fn new(space: &Space, factors: Vec<(&'a Buchi, &'a Shape)>, budget: &Budget) -> Result<Self> {
        let (automata, shapes) = factors.into_iter().unzip();
        let mut monitor = Monitor::new(automata, budget)?;
        let view = space.view;
        let zones = Zones::new(&mut monitor, shapes, &view.network.alphabet, budget)?;
        let effect = |&action: &Action| (monitor.letters().of(action), view.ambient_repeatable.contains(action));
        let mut ambient: Vec<Action> = view.ambient.iter().filter(|&a| !view.network.alphabet.is_public(a)).collect();
        ambient.sort_by_key(effect);
        budget.spend(ambient.len())?;
        let alphabet = &view.network.alphabet;
        let groups = ambient.chunk_by(|a, b| effect(a) == effect(b));
        let ambient = groups.map(|group| (group[0], alphabet.set(group.iter().copied()))).collect();
        let uncertain = view.network.rules.iter().zip(&view.certain).filter(|(_, certain)| !**certain);
        let shared = alphabet.set(uncertain.map(|(rule, _)| rule.action).filter(|&a| !alphabet.is_public(a)));
        Ok(Product {
            monitor,
            pairs: Vec::new(),
            arcs: Vec::new(),
            zones,
            dense: Default::default(),
            sparse: FxHashMap::default(),
            ambient,
            shared: shared.iter().collect(),
        })
    }

    pub fn gates(&self, possible: &ActionSet) -> Gates {
        let ambient = self.ambient.iter().map(|(first, group)| possible.contains(*first) || group.intersects(possible));
        let open = ambient.chain(self.shared.iter().map(|&action| possible.contains(action)));
        Gates((0..Gates::FREE).zip(open).fold(u64::MAX, |gates, (gate, open)| gates & !(u64::from(!open) << gate)))
    }

    pub fn is_weak(&self) -> bool {
        self.zones.weak
    }

    pub fn outlook(&self, pair: PairId) -> Outlook {
        self.zones.outlook(self.pairs[pair as usize].monitor)
    }

    /// The state of the first automaton.
    pub fn first_state(&self, pair: PairId) -> State {
        self.monitor.tuple(self.pairs[pair as usize].monitor)[0]
    }

    pub fn pair(&mut self, space: &mut Space, environment: State, monitor: State, budget: &Budget) -> Result<PairId> {
        let slot = match self.dense.get_mut(monitor as usize) {
            Some(table) => {
                if table.len() <= environment as usize {
                    table.resize(environment as usize + 1, PairId::MAX);
                }
                &mut table[environment as usize]
            }
            None => self.sparse.entry((environment, monitor)).or_insert(PairId::MAX),
        };
        if *slot != PairId::MAX {
            return Ok(*slot);
        }
        let row = space.row(environment, budget)?;
        let id = self.pairs.len() as PairId;
        *slot = id;
        let (enabled, stable, transient) = (row.enabled, row.stable, row.transient);
        self.pairs.push(Pair { environment, monitor, enabled, stable, transient, arcs: None });
        self.zones.cover(&self.monitor, monitor);
        Ok(id)
    }

    /// The positions in `arcs` of the private moves of a pair.
    pub fn private_arcs(&mut self, space: &mut Space, from: PairId, budget: &Budget) -> Result<Range<usize>> {
        if self.pairs[from as usize].arcs.is_none() {
            let state = self.pairs[from as usize].environment;
            let view = space.view;
            let gate = |position: usize| position.min(Gates::FREE.into()) as u8;
            let own = space.private_moves(state, budget)?.iter().map(|&(a, to)| {
                let gate = self.shared.binary_search(&a).map_or(Gates::FREE, |at| gate(self.ambient.len() + at));
                (a, to, view.repeatable.contains(a), gate)
            });
            let ambient = self.ambient.iter().enumerate();
            let ambient = ambient.map(|(at, &(a, _))| (a, state, view.ambient_repeatable.contains(a), gate(at)));
            let moves: SmallVec<[Move; 16]> = own.chain(ambient).collect();
            let mut arcs = std::mem::take(&mut self.arcs);
            let start = arcs.len() as u32;
            let added = moves.iter().try_for_each(|&step| self.follow(space, from, step, &mut arcs, budget));
            self.arcs = arcs;
            added?;
            self.pairs[from as usize].arcs = Some(start..self.arcs.len() as u32);
            budget.spend(2 + moves.len())?;
        }
        Ok(self.known_arcs(from))
    }

    /// As [`Self::private_arcs`], for a pair that it has been called on.
    pub fn known_arcs(&self, from: PairId) -> Range<usize> {
        self.pairs[from as usize].arcs.as_ref().map_or(0..0, |range| range.start as usize..range.end as usize)
    }

    /// Appends the moves of a pair on a public or observed action.
    pub fn public_arcs(
        &mut self,
        space: &mut Space,
        from: PairId,
        action: Action,
        out: &mut Vec<Arc>,
        budget: &Budget,
    ) -> Result<()> {
        let state = self.pairs[from as usize].environment;
        let mut targets: SmallVec<[State; 8]> = space.moves_on(state, action, budget)?.iter().map(|m| m.1).collect();
        if space.view.ambient.contains(action) {
            targets.push(state);
        }
        targets.into_iter().try_for_each(|to| self.follow(space, from, (action, to, false, Gates::FREE), out, budget))
    }

    fn follow(
        &mut self,
        space: &mut Space,
        from: PairId,
        (action, target, repeatable, gate): Move,
        out: &mut Vec<Arc>,
        budget: &Budget,
    ) -> Result<()> {
        let here = self.outlook(from);
        let state = self.pairs[from as usize].monitor;
        for step in SmallVec::<[_; 4]>::from_slice(self.monitor.steps(state, action, budget)?) {
            let to = self.pair(space, target, step.to, budget)?;
            let there = self.outlook(to);
            if !there.harmless {
                let inner = here.accepting && there.zone == here.zone;
                out.push(Arc { to, marks: step.marks, inner, repeatable, silent: action == Action::TAU, gate });
            }
        }
        Ok(())
    }

    /// The first mark from `awaited` on that the arc lacks.
    pub fn advance(&self, awaited: u16, arc: &Arc) -> u16 {
        match arc.marks {
            Monitor::NO_MARKS => awaited,
            marks => self.monitor.first_missing(awaited.into(), marks) as u16,
        }
    }
}
