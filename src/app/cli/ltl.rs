//! `coordsynth ltl`.

use super::report::{ReportArgs, report};
use super::tool_args::ToolArgs;
use super::{Status, print, progress};
use crate::app::pipeline;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::pnueli_rosner::{Semantics, encode};
use crate::model::Budget;

#[derive(clap::Args)]
#[command(after_help = "There may be 12 signals, and under `async` 8 of them may be outputs.\n\
    In the coordinator, `read.x_1` means that the input x is true, and `write.y_0` sets the output y to false.")]
pub struct Args {
    /// The goal, in LTL over Boolean signals
    #[arg(short, long, value_name = "F")]
    formula: String,
    /// The inputs, with commas between them [default: the signals that are not outputs]
    #[arg(long, value_name = "LIST", required_unless_present = "outs")]
    ins: Option<Vec<String>>,
    /// The outputs [default: the signals that are not inputs]
    #[arg(long, value_name = "LIST")]
    outs: Option<Vec<String>>,
    /// How the program and its environment take turns
    #[arg(long, value_name = "MODEL", default_value = "mealy")]
    semantics: Semantics,
    /// Print the coordination problem, as a problem file, and do not solve it
    #[arg(long, conflicts_with_all = ["json", "output"])]
    print_problem: bool,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    tools: ToolArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let (inputs, outputs) = (args.ins.as_deref().map(signals), args.outs.as_deref().map(signals));
    let formula = Source::new("--formula", args.formula);
    let encoding = encode(&formula, inputs.as_deref(), outputs.as_deref(), args.semantics, budget);
    if args.print_problem {
        return print(encoding?.text).map(|()| Status::Yes);
    }
    args.report.check()?;
    let toolchain = args.tools.toolchain(budget)?;
    let mut problem = None;
    let outcome = progress::showing(budget, || {
        pipeline::synthesise(problem.insert(encoding?.load(toolchain.flattener(), budget)?), &toolchain, budget)
    });
    report(problem.as_ref(), outcome, &args.report, budget)
}

fn signals(lists: &[String]) -> Vec<String> {
    let names = lists.iter().flat_map(|list| list.split(',')).map(|name| name.trim().trim_matches('"'));
    names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}
