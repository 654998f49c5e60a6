//! The choice of an export format.

use serde_json::json;

use super::ltl::Game;
use super::product::{Product, Stages, check_exportable};
use super::reduction::without_idle_taus;
use super::{Signals, Timing, dimacs, ehoa, hoa, network, never};
use crate::base::error::{ErrorKind, Result};
use crate::input::problem::Problem;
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
    /// The same as one LTL formula, after a comment with its inputs and outputs, for ltlsynt and Strix
    Ltl,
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
}

impl Format {
    /// When a solution of this format's problem gets to see an action.
    pub fn timing(self) -> Timing {
        if matches!(self, Format::Ehoa | Format::Tlsf | Format::Ltl) { Timing::Delayed } else { Timing::Moore }
    }

    fn holds_formulas(self) -> bool {
        matches!(self, Format::Tlsf | Format::Ltl | Format::Bosy)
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
    /// For LTL: no comment with the signals, since they go on a tool's command line.
    pub bare: bool,
}

impl Options {
    pub fn new(format: Format, code: InputCode) -> Self {
        Options { format, code, state_based: false, size: 1, claim_path: "problem.never".to_owned(), bare: false }
    }
}

pub struct Export {
    pub text: String,
    /// The never claim that `text` names, if it names one.
    pub claim: Option<String>,
    /// The formats that hold a formula have more outputs than the offers.
    pub signals: Signals,
    /// Every first offer is known to fail.
    pub is_lost: bool,
}

impl Export {
    /// Formulas are written from the components if nothing is hidden. All else needs the paper's automaton.
    pub fn of(problem: &Problem, stages: Stages, options: &Options, budget: &Budget) -> Result<Export> {
        check_exportable(problem)?;
        let (network, specification) = (&problem.network, &problem.specification);
        let from_automaton = || {
            let product = Product::of(problem, stages.translator, budget)?;
            let automaton = stages.builder.build(&product.network, &product.automata, budget)?;
            Export::new(&automaton, &product.network.alphabet, options, budget)
        };
        if !options.format.holds_formulas() {
            return from_automaton();
        }
        let settled = without_idle_taus(network, specification, budget)?;
        let write = || network::formulas(&settled, specification, options.code, options.format.timing(), budget);
        match budget.stage("export", write)? {
            Ok(game) => Ok(Export::of_formulas(game, options)),
            Err(obstacle) => from_automaton().map_err(|error| match error.kind() {
                ErrorKind::Limit => {
                    error.context(format_args!("{obstacle}, so the formulas need the paper's automaton"))
                }
                _ => error,
            }),
        }
    }

    fn of_formulas(game: Game, options: &Options) -> Export {
        let text = match options.format {
            Format::Tlsf => game.tlsf(),
            Format::Ltl if options.bare => game.formula(),
            Format::Ltl => {
                let [inputs, outputs] = [&game.signals.inputs, &game.signals.outputs].map(|names| names.join(","));
                format!("/* --ins={inputs} --outs={outputs} */ {}", game.formula())
            }
            _ => format!("{:#}\n", bosy(&game.signals, &game.guarantees)),
        };
        Export { text, claim: None, signals: game.signals, is_lost: false }
    }

    pub fn new(automaton: &Automaton, alphabet: &Alphabet, options: &Options, budget: &Budget) -> Result<Export> {
        let (signals, is_lost) = (Signals::new(alphabet, options.code), automaton.is_doomed(0));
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
                return Ok(Export { is_lost, ..Export::of_formulas(game, options) });
            }
            format @ (Format::Dimacs | Format::Qdimacs) => {
                let encoding = format.encoding(options.code).unwrap_or(Encoding::SAT);
                let query = Query::new(automaton, options.size, encoding, budget)?;
                dimacs::legend(options.size, &signals) + &dimacs(&query.clauses, budget)?
            }
        };
        Ok(Export { text, claim, signals, is_lost })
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
