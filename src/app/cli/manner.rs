//! What must be known of a command before it runs: the files that it writes, and how it meets a limit.
//!
//! Every command calls its flags `output` and `json`. They are found here by name, so that none can forget a guard.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;

use clap::ArgMatches;
use serde_json::json;

use super::Status;
use super::report::{envelope, warnings_json};
use crate::base::error::Error;
use crate::model::Budget;

/// The files that a command will write.
pub fn outputs(flags: &ArgMatches) -> Vec<PathBuf> {
    let values = |flag| flags.try_get_raw(flag).ok().flatten().into_iter().flatten();
    let has_claim = values("format").any(|format| format == "bosy-fork");
    let claims = values("output").filter(|_| has_claim).map(|path| OsString::from_iter([path, ".never".as_ref()]));
    values("output").map(PathBuf::from).chain(claims.map(PathBuf::from)).collect()
}

#[derive(Clone, Copy)]
pub struct Manner {
    shape: Shape,
    json: bool,
    clock: Clock,
}

/// The kind of result that a command prints.
#[derive(Clone, Copy)]
enum Shape {
    Synthesis,
    Explanation,
    Check,
    NoVerdict,
}

/// What `--timeout` bounds.
#[derive(Clone, Copy)]
enum Clock {
    Command,
    /// The time that a person takes to think does not count.
    UntilDialogue,
    EachJob,
}

impl Manner {
    pub fn of(command: &str, flags: &ArgMatches) -> Manner {
        let is_set = |flag| flags.try_get_one(flag).ok().flatten() == Some(&true);
        let has = |flag| flags.try_contains_id(flag).unwrap_or(false);
        let shape = match command {
            "synth" | "import" | "ltl" if !is_set("print_problem") => Shape::Synthesis,
            "explain" => Shape::Explanation,
            "verify" => Shape::Check,
            _ => Shape::NoVerdict,
        };
        let clock = match command {
            "reproduce" => Clock::EachJob,
            "simulate" if !has("steps") && !has("seed") && std::io::stdin().is_terminal() => Clock::UntilDialogue,
            _ => Clock::Command,
        };
        Manner { shape, json: is_set("json"), clock }
    }

    /// Whether the time limit holds for the command at this point.
    pub fn is_timed(self, has_spoken: bool) -> bool {
        match self.clock {
            Clock::Command => true,
            Clock::UntilDialogue => !has_spoken,
            Clock::EachJob => false,
        }
    }

    /// What to print on standard output and on standard error when a limit ends the command.
    pub fn unknown(self, limit: &Error, budget: &Budget) -> (String, String) {
        let mut object = match self.shape {
            Shape::NoVerdict => return (String::new(), format!("error: {limit}")),
            _ if !self.json => return ("UNKNOWN\n".to_owned(), limit.to_string()),
            Shape::Check => json!({"verdict": "unknown", "verified": false, "warnings": warnings_json(&[], budget)}),
            Shape::Synthesis | Shape::Explanation => envelope(Status::Unknown, &[], budget),
        };
        if let Shape::Explanation = self.shape {
            object["core"] = json!(null);
        }
        object["reason"] = json!(limit.to_string());
        (format!("{object}\n"), limit.to_string())
    }
}
