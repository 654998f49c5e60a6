//! `coordsynth import`.

use std::path::PathBuf;

use serde_json::json;

use super::problem_args::ProblemArgs;
use super::report::{ReportArgs, report, warnings_json};
use super::{Status, print, progress};
use crate::app::pipeline::{self, Outcome};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::{display_name, read_bytes};
use crate::exchange::formats::synchronous::{Solution, read_solution};
use crate::input::problem::Problem;
use crate::model::{Budget, Coordinator};

#[derive(clap::Args)]
pub struct Args {
    /// A machine that solves an export of the problem: AIGER, SMV as BoSy prints it, or HOA
    #[arg(long, value_name = "FILE")]
    solution: PathBuf,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    args.report.check()?;
    let mut problem = None;
    let adopted = progress::showing(budget, || {
        let problem = problem.insert(args.problem.load(budget)?);
        let bytes = read_bytes(&args.solution, budget.limits())?;
        adopt(problem, &read_solution(&display_name(&args.solution), &bytes, budget)?, budget)
    });
    match adopted {
        Err(flaw) if flaw.kind() == ErrorKind::Tool => {
            let (reason, warnings) = (flaw.to_string(), warnings_json(&[], budget));
            let object = json!({"verdict": "invalid", "verified": false, "reason": reason, "warnings": warnings});
            print(if args.report.json { format!("{object}\n") } else { format!("INVALID\n{flaw}\n") })?;
            Ok(Status::No)
        }
        adopted => report(problem.as_ref(), adopted.map(Outcome::solved), &args.report, budget),
    }
}

/// A machine does not say which export it solves, so the checker decides between its two readings.
fn adopt(problem: &Problem, solution: &Solution, budget: &Budget) -> Result<Coordinator> {
    let alphabet = &problem.network.alphabet;
    let [likelier, other] = solution.timings(alphabet, budget)?;
    let attempt = |timing| pipeline::adopt(problem, solution.coordinator(alphabet, timing, budget)?, budget);
    let refutes = |error: &Error| matches!(error.kind(), ErrorKind::Tool | ErrorKind::Input);
    match attempt(likelier) {
        Err(flaw) if refutes(&flaw) => attempt(other).map_err(|error| if refutes(&error) { flaw } else { error }),
        result => result,
    }
}
