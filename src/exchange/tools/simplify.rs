//! The simplify stage. An outside tool gets the automaton in HOA and gives one back.

use std::path::PathBuf;

use super::job::{Job, numbered_folder};
use super::tool::Tool;
use crate::base::error::Result;
use crate::base::text::write_atomically;
use crate::exchange::formats::synchronous::{Export, Format, Options, read_automaton};
use crate::model::{Alphabet, Budget};
use crate::paper::bounded::InputCode;
use crate::paper::symbolic::{Automaton, Builder, Builtin};

#[derive(Clone, Debug)]
pub enum Simplifier {
    /// With the folder of `--keep`.
    Builtin(Builtin, Option<PathBuf>),
    Outside(Tool),
}

impl Builder for Simplifier {
    fn simplify(&self, automaton: Automaton, alphabet: &Alphabet, budget: &Budget) -> Result<Automaton> {
        let hoa =
            |automaton: &Automaton, code| Export::new(automaton, alphabet, &Options::new(Format::Hoa, code), budget);
        match self {
            Simplifier::Builtin(builtin, keep) => {
                let simplified = builtin.simplify(automaton, alphabet, budget)?;
                if let Some(keep) = keep {
                    let path = numbered_folder(keep, "automaton")?.join("automaton.hoa");
                    write_atomically(&path, hoa(&simplified, InputCode::OneHot)?.text.as_bytes())?;
                }
                Ok(simplified)
            }
            Simplifier::Outside(tool) => {
                let export = hoa(&automaton, tool.config.inputs)?;
                let job = Job::new(tool)?;
                let input = job.write("automaton.hoa", &export.text)?;
                let answer = job.run(&input, budget)?.text()?;
                read_automaton(&answer, automaton.inputs, &export.signals, budget).map_err(|error| tool.blame(error))
            }
        }
    }
}
