//! `coordsynth ltl`.

use super::report::{ReportArgs, report};
use super::tool_args::ToolArgs;
use super::{Status, note, print, progress};
use crate::app::api::stages::{self, Aim};
use crate::app::counterplay;
use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::pnueli_rosner::{Encoding, Semantics};
use crate::model::{Budget, Form};

#[derive(clap::Args)]
#[command(after_help = "The coordinator reads and writes one signal at a time, in the order of the lists.\n\
    `read.x_1` means that the input x is true, and `write.y_0` sets the output y to false.")]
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
    /// The form of the coordinator
    #[arg(long, value_enum, default_value_t)]
    form: Form,
    /// If there is no program, say why
    #[arg(long, conflicts_with_all = ["json", "print_problem"])]
    explain: bool,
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
    let encoding = Encoding::read(&formula, inputs.as_deref(), outputs.as_deref(), args.semantics, budget)?;
    if args.print_problem {
        return print(encoding.text()).map(|()| Status::Yes);
    }
    args.report.check()?;
    let toolchain = args.tools.toolchain(budget)?;
    let (mut problem, aim) = (None, Aim { form: args.form, ..Aim::default() });
    let outcome = progress::showing(budget, || {
        stages::solve(problem.insert(encoding.load(toolchain.flattener(), budget)?), &toolchain, aim, budget)
    });
    let status = report(problem.as_ref(), outcome, &args.report, budget)?;
    if status == Status::No && args.explain {
        print(progress::showing(budget, || counterplay::explain(&encoding, budget))?)?;
    } else if status == Status::No && !args.report.json {
        note("To see why, add --explain.");
    }
    Ok(status)
}

fn signals(lists: &[String]) -> Vec<String> {
    let names = lists.iter().flat_map(|list| list.split(',')).map(|name| name.trim().trim_matches('"'));
    names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}
