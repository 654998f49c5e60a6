//! The flags that name a problem.

use std::path::PathBuf;

use crate::base::error::Result;
use crate::base::text::refuse_as_output;
use crate::input::problem::{BuiltinFlattener, Description, Ending, Excerpt, Named, Problem, Stated, Statement};
use crate::model::Budget;

#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct ProblemArgs {
    /// A problem file in TOML, or an environment in CSPm, CIF or the flat format; `-` is standard input
    #[arg(value_name = "PROBLEM")]
    pub problem: PathBuf,
    /// A guarantee in LTL (repeatable). Guarantees given by flags replace those of the file
    #[arg(long, value_name = "F", help_heading = "Problem")]
    ltl: Vec<String>,
    /// A file of guarantees, one a line
    #[arg(long, value_name = "FILE", help_heading = "Problem")]
    ltl_file: Vec<PathBuf>,
    /// A guarantee as a HOA automaton, such as a Büchi automaton, for the runs that break it
    #[arg(long, value_name = "FILE", help_heading = "Problem")]
    bad_hoa: Vec<PathBuf>,
    /// A guarantee as a universal HOA automaton, such as a co-Büchi automaton, for the runs that keep it
    #[arg(long, value_name = "FILE", help_heading = "Problem")]
    good_hoa: Vec<PathBuf>,
    /// A guarantee that is owed whatever the assumptions (repeatable)
    #[arg(long, value_name = "F", help_heading = "Problem")]
    unconditional: Vec<String>,
    /// An assumption in LTL (repeatable)
    #[arg(long, value_name = "F", help_heading = "Problem")]
    assume: Vec<String>,
    /// A requirement, as a process whose traces the system must keep to (repeatable)
    #[arg(long, value_name = "EXPR", help_heading = "Problem")]
    require: Vec<String>,
    /// A formula on states, such as `at(Idle)`, that must always stay reachable (repeatable)
    #[arg(long, value_name = "F", help_heading = "Problem")]
    marked: Vec<String>,
    /// Ask for the most permissive supervisor: one that allows all that any solution allows
    #[arg(long, help_heading = "Problem")]
    permissive: bool,
    /// What a run that ends must satisfy, in LTL on finite traces [default: false]
    #[arg(long, value_name = "F", help_heading = "Problem")]
    finite: Option<String>,
    /// What a run that ends must match, as a regular expression over actions
    #[arg(long, value_name = "R", conflicts_with = "finite", help_heading = "Problem")]
    finite_regex: Option<String>,
    /// The environment, as a CSPm process expression or a state of a flat file [default: ENV]
    #[arg(long, value_name = "EXPR", help_heading = "Problem")]
    process: Option<String>,
    /// Events, channels or globs that the coordinator cannot see or block, with commas between them
    #[arg(long, value_name = "LIST", help_heading = "Problem")]
    private: Vec<String>,
    /// All that the coordinator takes part in; or, with --private, exceptions to that list
    #[arg(long, value_name = "LIST", help_heading = "Problem")]
    public: Vec<String>,
    /// Events, channels or globs that the coordinator sees and cannot block, such as sensor reports
    #[arg(long, value_name = "LIST", help_heading = "Problem")]
    observed: Vec<String>,
    /// Public actions that pre-empt all others, where they are offered and enabled
    #[arg(long, value_name = "LIST", help_heading = "Problem")]
    urgent: Vec<String>,
    /// Observed or private actions that do happen if they stay enabled
    #[arg(long, value_name = "LIST", help_heading = "Problem")]
    weakly_fair: Vec<String>,
    /// Observed or private actions that do happen if they are enabled again and again
    #[arg(long, value_name = "LIST", help_heading = "Problem")]
    strongly_fair: Vec<String>,
    /// What each of these actions costs (repeatable) [default: 1 if it is public, or else 0]
    #[arg(long, value_name = "LIST=N", help_heading = "Problem")]
    cost: Vec<String>,
    /// Override a CSPm constant (repeatable)
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = define, help_heading = "Problem")]
    defines: Vec<(String, String)>,
    /// Let unfair runs count too
    #[arg(long, help_heading = "Problem")]
    no_fairness: bool,
}

fn define(text: &str) -> std::result::Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("expected NAME=VALUE, such as N=4".to_owned()),
    }
}

impl ProblemArgs {
    /// What the file says, overridden by the flags.
    pub fn description(&self, budget: &Budget) -> Result<Description> {
        let mut description = Description::from_file(&self.problem, budget.limits())?;
        // `flatten` does not read these.
        let mut files = self.ltl_file.iter().chain(&self.bad_hoa).chain(&self.good_hoa);
        files.try_for_each(|file| refuse_as_output(file, budget.limits()))?;
        let excerpts =
            |flag: &str, texts: &[String]| -> Vec<_> { texts.iter().map(|text| Excerpt::new(flag, text)).collect() };
        let formulas = |flag, texts| excerpts(flag, texts).into_iter().map(Statement::Formula);

        let guarantees: Vec<Stated> = formulas("--ltl", &self.ltl)
            .chain(self.ltl_file.iter().cloned().map(Statement::Formulas))
            .chain(self.bad_hoa.iter().cloned().map(Statement::BadRuns))
            .chain(self.good_hoa.iter().cloned().map(Statement::GoodRuns))
            .map(Stated::from)
            .collect();
        if !guarantees.is_empty() {
            description.guarantees = guarantees;
        }
        if !self.unconditional.is_empty() {
            description.unconditional = formulas("--unconditional", &self.unconditional).map(Stated::from).collect();
        }
        if !self.assume.is_empty() {
            description.assumptions = formulas("--assume", &self.assume).map(Stated::from).collect();
        }
        if let Some(formula) = &self.finite {
            description.ending = Some(Ending::Formula(Excerpt::new("--finite", formula)));
        }
        if let Some(regex) = &self.finite_regex {
            description.ending = Some(Ending::Regex(Excerpt::new("--finite-regex", regex)));
        }
        if !self.private.is_empty() || !self.public.is_empty() {
            description.private = excerpts("--private", &self.private);
            description.public = excerpts("--public", &self.public);
        }
        let lists = [
            ("--observed", &self.observed, &mut description.observed),
            ("--urgent", &self.urgent, &mut description.urgent),
            ("--weakly-fair", &self.weakly_fair, &mut description.weakly_fair),
            ("--strongly-fair", &self.strongly_fair, &mut description.strongly_fair),
        ];
        for (flag, texts, list) in lists.into_iter().filter(|(_, texts, _)| !texts.is_empty()) {
            *list = excerpts(flag, texts);
        }
        let entries = [
            ("--require", &self.require, &mut description.requirements),
            ("--marked", &self.marked, &mut description.marked),
        ];
        for (flag, texts, list) in entries.into_iter().filter(|(_, texts, _)| !texts.is_empty()) {
            *list = excerpts(flag, texts).into_iter().map(Named::from).collect();
        }
        excerpts("--cost", &self.cost).into_iter().for_each(|cost| description.add_cost(cost));
        description.permissive = self.permissive.then_some(true).or(description.permissive);
        for (name, value) in &self.defines {
            description.define(name, value);
        }
        description.process = self.process.clone().or(description.process);
        description.fairness &= !self.no_fairness;
        Ok(description)
    }

    /// The problem, by the built-in front end.
    pub fn load(&self, budget: &Budget) -> Result<Problem> {
        self.description(budget)?.load(&BuiltinFlattener, budget)
    }
}
