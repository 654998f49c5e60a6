//! How a toolchain differs from that of the paper's Section 7.1.

use crate::base::error::Result;
use crate::exchange::tools::{Catalogue, Choice, STAGES, Stage};
use crate::model::Budget;

/// For each stage, the paper's tool in words, and the configs that run it.
const PAPERS: [(&str, &[&str]); STAGES.len()] = [
    ("FDR4", &["fdr4"]),
    ("ltl2tgba", &["ltl2tgba"]),
    ("autfilt", &["autfilt"]),
    ("fork of BoSy", &["bosy-fork", "bosy-fork-qbf"]),
];

/// One clause for each stage that has another tool than the paper's.
pub fn differences(catalogue: &mut Catalogue, choice: &Choice, budget: &Budget) -> Result<String> {
    let builds_automaton = !matches!(choice.synthesise.as_deref(), None | Some("auto" | "game"));
    let mut clauses = Vec::new();
    for ((stage, name), (papers, configs)) in STAGES.into_iter().zip(choice.names()).zip(PAPERS) {
        let name = catalogue.admit(name, budget)?;
        let instead = match catalogue.describe(&name, stage)? {
            _ if stage == Stage::Simplify && !builds_automaton => "no automaton to simplify".to_owned(),
            (name, _) if configs.contains(&name) => continue,
            ("builtin", _) => "built in".to_owned(),
            (name, "") => name.to_owned(),
            (_, description) => description.to_owned(),
        };
        clauses.push(format!("no {papers} ({instead})"));
    }
    Ok(if clauses.is_empty() { "none".to_owned() } else { clauses.join("; ") })
}
