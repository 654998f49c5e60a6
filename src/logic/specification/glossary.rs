//! The user's words for the subformulas that come from definitions.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::logic::Formula;

/// It keeps a formula's hash and no copy, since only a name is at stake.
#[derive(Clone, Debug, Default)]
pub struct Glossary(Arc<FxHashMap<u64, String>>);

impl Glossary {
    /// Later words win, so a definition beats those that it is made of.
    pub fn insert(&mut self, formula: &Formula, words: String) {
        Arc::make_mut(&mut self.0).insert(FxBuildHasher.hash_one(formula), words);
    }

    /// Such as `Busy(3)`.
    pub fn words(&self, formula: &Formula) -> Option<&str> {
        self.0.get(&FxBuildHasher.hash_one(formula)).map(String::as_str)
    }
}
