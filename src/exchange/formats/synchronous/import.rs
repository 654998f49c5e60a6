//! The choice of a reader for another tool's machine.

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::solution::Solution;
use super::{aiger, hoa_input, smv};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::Budget;

/// Reads AIGER, SMV or HOA, told apart by content. A tool's verdict or log may come first.
pub fn read_solution(name: &str, bytes: &[u8], budget: &Budget) -> Result<Solution> {
    static START: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[ \t]*(aag|aig|MODULE)[ \t]|(HOA):"));
    static LOST: LazyLock<Regex> = LazyLock::new(|| pattern(r"^(UNREALIZABLE|result: unrealizable)\s*$"));
    let binary = START.captures(bytes).and_then(|found| found.get(1)).filter(|word| word.as_bytes() == b"aig");
    let source = Source::decode(name, bytes);
    if LOST.is_match(source.text.as_bytes()) || LOST.is_match(bytes) {
        return Err(Error::input(format!("{name} says that the problem is unrealizable, so it is no solution")));
    }
    if let Some(word) = binary {
        return aiger::read_binary(name, bytes, word.start(), budget);
    }
    let keyword = START.captures(source.text.as_bytes()).and_then(|found| found.get(1).or(found.get(2)));
    match keyword.map(|word| (word.as_bytes(), word.start())) {
        Some((b"aag", start)) => aiger::read_ascii(&source, start, budget),
        Some((b"MODULE", start)) => smv::read(&source, start, budget),
        Some((b"HOA", start)) => hoa_input::read_machine(&source, start, budget),
        _ => Err(Error::input(format!("{name} holds no machine in AIGER, SMV or HOA"))
            .hint("a line must start with `aag`, `aig`, `MODULE` or `HOA:`")),
    }
}

fn pattern(text: &str) -> Regex {
    Regex::new(&format!("(?m-u){text}")).expect("a valid pattern")
}
