//! `coordsynth synth`.

use super::problem_args::ProblemArgs;
use super::report::{ReportArgs, report};
use super::tool_args::ToolArgs;
use super::{Status, note, progress};
use crate::app::api::stages::{Aim, solve};
use crate::base::error::Result;
use crate::model::Budget;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    aim: Aim,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    tools: ToolArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    args.report.check()?;
    let toolchain = args.tools.toolchain(budget)?;
    let mut problem = None;
    let outcome = progress::showing(budget, || {
        let problem = problem.insert(args.problem.description(budget)?.load(toolchain.flattener(), budget)?);
        solve(problem, &toolchain, args.aim, budget)
    });
    let cost = outcome.as_ref().ok().and_then(|outcome| outcome.price?.note());
    let status = report(problem.as_ref(), outcome, &args.report, budget)?;
    cost.into_iter().for_each(note);
    if status == Status::No && !args.report.json {
        note("To see why, run `coordsynth explain` on the same problem.");
    }
    Ok(status)
}
