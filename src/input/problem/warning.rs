//! Warnings about input that is legal, but probably not what its author meant.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::Range;

use crate::base::error::Warning;
use crate::base::text::Source;

/// Finding a place takes a pass over its file, and nobody reads more warnings than this.
const MOST_WARNINGS: usize = 50;

/// The warnings so far, without repeats.
#[derive(Clone, Debug, Default)]
pub struct Warnings(RefCell<Vec<Warning>>);

impl Warnings {
    pub fn add(&self, kind: &'static str, source: &Source, span: Range<usize>, message: impl Display) {
        let mut all = self.0.borrow_mut();
        if all.len() < MOST_WARNINGS {
            let place = source.place(span);
            let warning =
                Warning { kind, message: format!("{}:{}:{}: {message}", place.file, place.line, place.column) };
            if !all.contains(&warning) {
                all.push(warning);
            }
        }
    }

    pub fn extend(&self, more: &[Warning]) {
        self.0.borrow_mut().extend_from_slice(more);
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.0.into_inner()
    }
}

impl From<Vec<Warning>> for Warnings {
    fn from(all: Vec<Warning>) -> Self {
        Warnings(RefCell::new(all))
    }
}
