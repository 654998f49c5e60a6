//! `coordsynth simulate`: the dialogue around a [`Simulation`].

use std::io::{BufRead, IsTerminal, Read};
use std::path::PathBuf;

use fastrand::Rng;

use super::problem_args::ProblemArgs;
use super::{Status, note, print, progress};
use crate::app::explain::{Duel, Match, Simulation, Walk};
use crate::app::pipeline;
use crate::app::vacuity::permissive;
use crate::base::error::{Error, ErrorKind, Result};
use crate::check::answer::Answer;
use crate::exchange::formats::machine::read_solution;
use crate::exchange::tools::Toolchain;
use crate::input::problem::Problem;
use crate::model::{Budget, Form, Solution};

const DEFAULT_STEPS: u64 = 20;
/// In bytes.
const LONGEST_LINE: u64 = 1 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Use this coordinator, right or wrong, in place of a synthesised one
    #[arg(long, value_name = "FILE")]
    coordinator: Option<PathBuf>,
    /// Take this many random steps, and ask nothing [default with --seed: 20]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// Take the random steps that this number decides, and ask nothing [default with --steps: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    problem: ProblemArgs,
}

enum Subject {
    Coordinator(Solution),
    Opponent(Box<Duel>),
    /// With the coordinator that offers everything.
    Unsupervised(Solution),
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let problem = progress::showing(budget, || args.problem.load(budget))?;
    let subject = progress::showing(budget, || match &args.coordinator {
        Some(path) => read_solution(path, &problem, budget).map(Subject::Coordinator),
        None => solve(&problem, budget),
    })?;
    let steps = args.steps.or(args.seed.map(|_| DEFAULT_STEPS));
    // The time that a person takes to think does not count.
    let mut limits = budget.limits().clone();
    limits.timeout = None;
    let unhurried = Budget::new(&limits);
    let mut simulation: Box<dyn Simulation> = match &subject {
        Subject::Coordinator(coordinator) => Box::new(Walk::new(&problem, coordinator, budget)),
        Subject::Unsupervised(offers_all) => {
            print("No coordinator keeps the marking within reach, so everything is offered.\n")?;
            Box::new(Walk::new(&problem, offers_all, budget))
        }
        Subject::Opponent(duel) => Box::new(Match::new(duel, if steps.is_some() { budget } else { &unhurried })?),
    };
    let random = &mut Rng::with_seed(args.seed.unwrap_or(0));
    print(simulation.introduction())?;
    match steps {
        Some(steps) => wander(&mut *simulation, steps, random, budget)?,
        None => converse(&mut *simulation, random)?,
    }
    Ok(Status::Yes)
}

fn solve(problem: &Problem, budget: &Budget) -> Result<Subject> {
    match pipeline::synthesise_as(problem, &Toolchain::default(), Form::Auto, budget)?.answer {
        Answer::Realizable(coordinator) => Ok(Subject::Coordinator(Solution::Flat(coordinator))),
        Answer::Unrealizable(_) => Ok(match Duel::find(problem, budget)? {
            Some(duel) => Subject::Opponent(Box::new(duel)),
            None => Subject::Unsupervised(permissive(&problem.network.alphabet)),
        }),
        Answer::Guarded(guarded) => Ok(Subject::Coordinator(Solution::Variables(guarded))),
        Answer::Unknown(reason) => Err(Error::limit(reason)),
    }
}

fn wander(simulation: &mut dyn Simulation, steps: u64, random: &mut Rng, budget: &Budget) -> Result<()> {
    for _ in 0..steps {
        if simulation.is_over() {
            break;
        }
        budget.check()?;
        print(simulation.step_at_random(random)?)?;
    }
    Ok(())
}

/// A mistake is fatal in a script, whose later lines would no longer fit.
fn converse(simulation: &mut dyn Simulation, random: &mut Rng) -> Result<()> {
    let is_person = std::io::stdin().is_terminal();
    let help = format!("{}\nAlso `undo`, `quit`, `help`, or an empty line for a random step.\n", simulation.usage());
    print(&help)?;
    let mut changed = true;
    loop {
        if changed {
            print(format!("\n{}", simulation.situation()?))?;
        }
        print("> ")?;
        let Some(line) = read_line()? else { return print("\n") };
        if !is_person {
            print(format!("{line}\n"))?;
        }
        // An action may have the name of a command, which then needs a colon before it.
        let command = if simulation.knows(&line) { None } else { Some(line.trim_start_matches(':')) };
        let question =
            command.and_then(|text| text.strip_prefix("why")).filter(|rest| rest.is_empty() || rest.starts_with(' '));
        // A line such as `why b` is two steps if an action has that name.
        let question = question.filter(|_| line.starts_with(':') || !simulation.knows("why"));
        let reply = match command {
            _ if question.is_some() => simulation.why(question.unwrap_or_default()),
            Some("quit" | "q" | "exit") => return Ok(()),
            Some("help" | "?") => Ok(help.clone()),
            Some("undo") => Ok(if simulation.undo() { "" } else { "This is the start.\n" }.to_owned()),
            _ if simulation.is_over() => Err(Error::input("the run is over").hint("`undo` goes back a step")),
            Some("") => simulation.step_at_random(random),
            _ => simulation.step(&line),
        };
        changed = reply.is_ok() && question.is_none();
        match reply {
            Ok(text) => print(text)?,
            Err(error) if is_person && error.kind() == ErrorKind::Input => note(error),
            Err(error) => return Err(error),
        }
    }
}

fn read_line() -> Result<Option<String>> {
    let mut bytes = Vec::new();
    let read = std::io::stdin().lock().take(LONGEST_LINE).read_until(b'\n', &mut bytes);
    let length = read.map_err(|cause| Error::input(format!("cannot read standard input: {cause}")))?;
    if length as u64 == LONGEST_LINE {
        return Err(Error::input("a line of standard input is longer than 1 MB"));
    }
    Ok((length > 0).then(|| String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned()))
}
