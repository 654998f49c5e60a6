//! The choice of an export format.

use serde_json::json;

use super::ltl::Game;
use super::{Signals, Timing, dimacs, ehoa, hoa, never};
use crate::base::error::Result;
use crate::model::{Alphabet, Budget};
use crate::paper::bounded::{Encoding, InputCode, Query};
use crate::paper::symbolic::{Arena, Automaton};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// The paper's Büchi automaton, which accepts the bad sequences
    Hoa,
    /// Extended HOA: a parity game for Mealy solvers, with the inputs one step late
    Ehoa,
    /// TLSF for Mealy solvers, with the inputs one step late
    Tlsf,
    /// The paper's automaton as a Spin never claim
    Never,
    /// JSON with an LTL formula, for stock BoSy
    Bosy,
    /// JSON that names a never claim, for the paper's fork of BoSy
    BosyFork,
    /// SAT: a coordinator with at most --size states exists
    Dimacs,
    /// The same question as an input-symbolic QBF
    Qdimacs,
    /// The formula of the TLSF export, alone. The signals go on a tool's command line.
    #[value(skip)]
    Ltl,
}

impl Format {
    /// When a solution of this format's problem gets to see an action.
    pub fn timing(self) -> Timing {
        if matches!(self, Format::Ehoa | Format::Tlsf | Format::Ltl) { Timing::Delayed } else { Timing::Moore }
    }

    /// The encoding, for the formats that bound the coordinator's size.
    pub fn encoding(self, code: InputCode) -> Option<Encoding> {
        match self {
            Format::Dimacs => Some(Encoding::SAT),
            Format::Qdimacs => Some(Encoding::InputSymbolic(code)),
            _ => None,
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Format::Hoa => "hoa",
            Format::Ehoa => "ehoa",
            Format::Tlsf => "tlsf",
            Format::Never => "never",
            Format::Bosy | Format::BosyFork => "bosy",
            Format::Dimacs => "cnf",
            Format::Qdimacs => "qdimacs",
            Format::Ltl => "ltl",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub format: Format,
    pub code: InputCode,
    /// For HOA: green states in place of green edges.
    pub state_based: bool,
    /// For DIMACS and QDIMACS: the most states of the coordinator.
    pub size: usize,
    /// For the BoSy fork: the path of the never claim, from the JSON file.
    pub claim_path: String,
}

impl Options {
    pub fn new(format: Format, code: InputCode) -> Self {
        Options { format, code, state_based: false, size: 1, claim_path: "problem.never".to_owned() }
    }
}

pub struct Export {
    pub text: String,
    /// The never claim that `text` names, if it names one.
    pub claim: Option<String>,
    /// The formats that hold a formula have more outputs than the offers.
    pub signals: Signals,
}

impl Export {
    pub fn new(automaton: &Automaton, alphabet: &Alphabet, options: &Options, budget: &Budget) -> Result<Export> {
        let mut signals = Signals::new(alphabet, options.code);
        let mut claim = None;
        let text = match options.format {
            Format::Hoa if options.state_based => hoa::with_green_states(&automaton.state_based(), &signals, budget)?,
            Format::Hoa => hoa::with_green_edges(automaton, &signals, budget)?,
            Format::Never => never::claim(&automaton.state_based(), &signals, budget)?,
            Format::Ehoa => ehoa::game(&Arena::of(automaton, budget)?, &signals, budget)?,
            Format::BosyFork => {
                claim = Some(never::claim(&automaton.state_based(), &signals, budget)?);
                let mut problem = bosy(&signals, &[]);
                problem["automaton"] = json!(options.claim_path);
                format!("{problem:#}\n")
            }
            format @ (Format::Tlsf | Format::Ltl | Format::Bosy) => {
                let arena = Arena::of(automaton, budget)?;
                let game = Game::new(&arena, signals.in_lower_case(), format.timing(), budget)?;
                let text = match format {
                    Format::Tlsf => game.tlsf(),
                    Format::Ltl => game.guarantees.join(" && ") + "\n",
                    _ => format!("{:#}\n", bosy(&game.signals, &game.guarantees)),
                };
                signals = game.signals;
                text
            }
            format @ (Format::Dimacs | Format::Qdimacs) => {
                let encoding = format.encoding(options.code).unwrap_or(Encoding::SAT);
                let query = Query::new(automaton, options.size, encoding, budget)?;
                dimacs::legend(options.size, &signals) + &dimacs(&query.clauses, budget)?
            }
        };
        Ok(Export { text, claim, signals })
    }
}

fn bosy(signals: &Signals, guarantees: &[String]) -> serde_json::Value {
    json!({
        "semantics": "moore",
        "inputs": signals.inputs,
        "outputs": signals.outputs,
        "assumptions": [],
        "guarantees": guarantees,
    })
}
