//! Sets of rules, arranged so that rules with the same first step take it together.
//!
//! A hub on top of the diagram gives many rules their first step. Taken one by one, each would
//! walk down the diagram alone. A *bundle* holds rules from some step on, and groups them by that
//! step. Where the step leaves the hub's value as it is, the rest of those rules can even be
//! saturated together with the rules below (Hamez, Thierry-Mieg and Kordon, Petri Nets 2008).

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::relation::Relation;
use crate::model::State;

/// A rule, and how many of its steps are done.
pub(super) type Suffix = (u32, u32);

/// With fewer rules than this after a step, they are taken one by one.
const LEAST_SHARED: usize = 4;

#[derive(Debug)]
pub struct Bundle {
    /// Results for the bundle are cached under this.
    pub(super) number: u32,
    /// The levels on which a rule has its next step, and the level after the last of those.
    pub(super) levels: FixedBitSet,
    pub(super) floor: usize,
    tails: FxHashMap<u32, Tail>,
    suffixes: Rc<[Suffix]>,
    /// For a fact, the bundle for its child.
    below: RefCell<FxHashMap<usize, Rc<Bundle>>>,
}

/// What follows one step.
#[derive(Debug, Default)]
pub(super) struct Tail {
    /// Some rule ends with it.
    pub ends: bool,
    pub rest: Vec<Suffix>,
    bundle: OnceCell<Rc<Bundle>>,
}

/// Gives equal bundles one number.
#[derive(Default)]
pub(super) struct Bundles(RefCell<FxHashMap<Rc<[Suffix]>, Rc<Bundle>>>);

impl Relation {
    /// `suffixes` must be sorted, and each must have a step left.
    pub(super) fn bundle(&self, suffixes: &[Suffix]) -> Rc<Bundle> {
        let mut known = self.bundles.0.borrow_mut();
        if let Some(bundle) = known.get(suffixes) {
            return bundle.clone();
        }
        let (mut tails, mut levels) = (FxHashMap::<u32, Tail>::default(), FixedBitSet::new());
        for &(rule, done) in suffixes {
            let steps = &self.steps_of(rule as usize)[done as usize..];
            let tail = tails.entry(steps[0]).or_default();
            tail.ends |= steps.len() == 1;
            tail.rest.extend((steps.len() > 1).then_some((rule, done + 1)));
            levels.grow_and_insert(self.steps()[steps[0] as usize].level);
        }
        let (number, suffixes) = (known.len() as u32, Rc::<[Suffix]>::from(suffixes));
        let below = RefCell::default();
        let bundle = Rc::new(Bundle { number, floor: levels.len(), levels, tails, suffixes: suffixes.clone(), below });
        known.insert(suffixes, bundle.clone());
        bundle
    }
}

impl Bundle {
    #[inline]
    pub(super) fn tail(&self, step: u32) -> Option<&Tail> {
        self.tails.get(&step)
    }

    /// If many rules can leave a value as it is: the rules below its level, and the rest of those.
    pub(super) fn staying(&self, relation: &Relation, level: usize, value: State) -> Option<Rc<Bundle>> {
        let fact = relation.fact(level, value);
        let loops = relation.leaving(fact).iter().filter(|edge| edge.1 == value);
        let mut tails = loops.filter_map(|edge| self.tail(edge.0)).filter(|tail| tail.is_shared()).peekable();
        tails.peek()?;
        let make = || {
            let next =
                |&(rule, done): &Suffix| &relation.steps()[relation.steps_of(rule as usize)[done as usize] as usize];
            let lower = self.suffixes.iter().filter(|suffix| next(suffix).level > level);
            let mut suffixes = Vec::from_iter(lower.chain(tails.flat_map(|tail| &tail.rest)).copied());
            suffixes.sort_unstable();
            relation.bundle(&suffixes)
        };
        Some(self.below.borrow_mut().entry(fact).or_insert_with(make).clone())
    }
}

impl Tail {
    pub fn is_shared(&self) -> bool {
        self.rest.len() >= LEAST_SHARED
    }

    pub fn bundle(&self, relation: &Relation) -> &Bundle {
        self.bundle.get_or_init(|| relation.bundle(&self.rest))
    }
}
