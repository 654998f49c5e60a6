//! Outside back ends: SAT and QBF solvers, and synchronous synthesis tools.

use super::job::{Finished, Job, printable};
use super::simplify::Simplifier;
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::check::answer::Answer;
use crate::exchange::formats::synchronous::{
    Export, Format, Options, Product, Stages, dimacs, read_model, read_solution,
};
use crate::input::problem::Problem;
use crate::logic::Translator;
use crate::model::Budget;
use crate::paper::bounded::{Bounded, Clauses, Encoding, Model, Solver};

/// A back end that solves an export.
pub struct Backend {
    pub(super) method: Method,
    pub(super) translator: Option<Tool>,
}

pub(super) enum Method {
    Bounded(Bounded),
    Outside(Synthesiser),
}

impl Backend {
    /// Nothing in its answer has been checked.
    pub fn solve(&self, problem: &Problem, budget: &Budget) -> Result<Answer> {
        let translator = self.translator.as_ref().map(|tool| tool as &dyn Translator);
        match &self.method {
            Method::Bounded(search) => {
                let product = Product::of(problem, translator, budget)?;
                search.solve(&product.network, &product.automata, budget)
            }
            Method::Outside(tool) => tool.solve(problem, translator, budget),
        }
    }
}

#[derive(Clone, Copy)]
enum Verdict {
    Yes,
    No,
    Unknown,
}

/// The one verdict whose rule matches. Anything else is the tool's failure.
fn verdict(tool: &Tool, finished: &Finished) -> Result<Verdict> {
    let code = finished.code().ok_or_else(|| finished.failure("crashed"))?;
    let rules = &tool.config.verdict;
    let rules =
        [(Verdict::Yes, &rules.realizable), (Verdict::No, &rules.unrealizable), (Verdict::Unknown, &rules.unknown)];
    let mut matching =
        rules.iter().filter(|(_, rule)| rule.as_ref().is_some_and(|r| r.matches(code, &finished.stdout)));
    match (matching.next(), matching.next()) {
        (Some((verdict, _)), None) => Ok(*verdict),
        (None, _) => Err(finished.failure(if code == 0 { "gave no verdict" } else { "failed" })),
        (Some(_), Some(_)) => Err(finished
            .failure("gave more than one verdict")
            .hint("if a pattern in its config matches inside another word, anchor it with ^ and $")),
    }
}

pub(super) struct OutsideSolver {
    pub tool: Tool,
    pub format: Format,
    pub encoding: Encoding,
}

impl Solver for OutsideSolver {
    fn name(&self) -> &str {
        &self.tool.name
    }

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn solve(&self, clauses: &Clauses, budget: &Budget) -> Result<Option<Model>> {
        let text = dimacs(clauses, budget)?;
        let job = Job::new(&self.tool)?;
        let input = job.write(&format!("problem.{}", self.format.extension()), &text)?;
        let finished = job.run(&input, budget)?;
        match verdict(&self.tool, &finished)? {
            Verdict::Yes => read_model(&String::from_utf8_lossy(finished.answer()), clauses)
                .map(Some)
                .ok_or_else(|| finished.failure("says satisfiable, but gave no assignment")),
            Verdict::No => Ok(None),
            Verdict::Unknown => Err(Error::limit(format!("the tool `{}` gave up", self.tool.name))),
        }
    }
}

pub(super) struct Synthesiser {
    pub tool: Tool,
    pub format: Format,
    pub simplifier: Simplifier,
    pub max_size: usize,
}

impl Synthesiser {
    fn solve(&self, problem: &Problem, translator: Option<&dyn Translator>, budget: &Budget) -> Result<Answer> {
        let (tool, alphabet) = (&self.tool, &problem.network.alphabet);
        let options = Options { bare: true, ..Options::new(self.format, tool.config.inputs) };
        let export = Export::of(problem, Stages { translator, builder: &self.simplifier }, &options, budget)?;
        // A search up to a bound cannot see that every first offer fails, and BoSy writes a malformed formula then.
        if export.is_lost && tool.config.uses("max-size") {
            return Ok(Answer::Unrealizable(None));
        }
        let mut job = Job::new(tool)?;
        let input = job.write(&format!("problem.{}", self.format.extension()), &export.text)?;
        if let Some(claim) = &export.claim {
            job.write(&options.claim_path, claim)?;
        }
        job.set("ins", export.signals.inputs.join(","));
        job.set("outs", export.signals.outputs.join(","));
        job.set("max-size", self.max_size.to_string());
        let finished = budget.stage("solver", || job.run(&input, budget))?;
        match verdict(tool, &finished)? {
            Verdict::Yes => read_solution(&format!("<output of {}>", tool.name), finished.answer(), budget)
                .and_then(|solution| solution.coordinator(alphabet, self.format.timing(), budget))
                .map(Answer::Realizable)
                .map_err(|error| tool.blame(error)),
            Verdict::No => Ok(Answer::Unrealizable(None)),
            Verdict::Unknown => Ok(Answer::Unknown(self.why_undecided(&finished))),
        }
    }

    /// It claims no lower bound: an outside tool may miss a coordinator within its own.
    fn why_undecided(&self, finished: &Finished) -> String {
        let Synthesiser { tool, max_size, .. } = self;
        // A config need not say which lines mean failure.
        let complaint = finished.stderr.lines().rfind(|line| line.to_ascii_lowercase().starts_with("error"));
        let reason = match complaint {
            Some(line) => format!("could not decide, and printed `{}`", printable(line)),
            None if tool.config.uses("max-size") => {
                format!("stopped at its bound of {max_size} states; raise --max-size, or let --backend game decide")
            }
            None => "could not decide".to_owned(),
        };
        format!("the tool `{}` {reason}", tool.name)
    }
}
