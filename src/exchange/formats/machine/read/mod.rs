//! Reading a coordinator that a user, or an earlier run, has saved.

mod cif;
mod composition;
mod expressions;
mod frame;
mod json;
mod listing;
mod names;
mod parser;
mod script;
mod tabulate;
mod tokens;
mod variables;

use std::path::Path;

use self::listing::Listing;
use self::names::Names;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text::Source;
use crate::input::cif::{SUPERVISOR_HEADER, is_cif};
use crate::input::problem::{Problem, flat};
use crate::model::{Budget, Guarded, Network, Solution};

/// Reads CSPm (its first process), the flat format, JSON of either form, or all that `synth` printed.
pub fn read_solution(path: &Path, problem: &Problem, budget: &Budget) -> Result<Solution> {
    parse_solution(Source::read(path, budget.limits())?, path.parent().unwrap_or(path), problem, budget)
}

/// As [`read_solution`], from a text whose includes are in `folder`.
pub fn parse_solution(mut source: Source, folder: &Path, problem: &Problem, budget: &Budget) -> Result<Solution> {
    // Text that was copied from a page or a chat may still be in its fence.
    if source.text.trim_start().starts_with("```") {
        source.text =
            source.text.lines().flat_map(|line| [if line.starts_with("```") { "" } else { line }, "\n"]).collect();
    }
    match source.text.trim_start().lines().next().map(str::trim_end) {
        Some("REALIZABLE") => source.text = source.text.replacen("REALIZABLE", "", 1),
        Some(verdict @ ("UNREALIZABLE" | "UNKNOWN")) => {
            return Err(Error::input(format!("{} holds the verdict {verdict} and no coordinator", source.name)));
        }
        _ => {}
    }
    if source.text.starts_with(SUPERVISOR_HEADER) || is_cif(Path::new(&source.name), &source.text) {
        return cif::read(&source, folder, problem, budget).map(Solution::Variables);
    }
    let mut names = Names::of(problem, &source, budget);
    let solution = if json::is_json(&source.text) {
        json::read(&source, &mut names, budget)?
    } else if flat::is_flat(source.text.trim_start()) {
        from_network(&flat::read(&source, budget)?, &source, &mut names, budget)?
    } else {
        let (script, process) = script::first_process(&source, folder, problem, budget)?;
        match from_commands(frame::program(&source.text, &script, &process, budget), &mut names, budget)? {
            Some(guarded) => Solution::Variables(guarded),
            None => from_network(&script.network(&process, budget)?, &source, &mut names, budget)?,
        }
    };
    names.warn_of_dropped_offers().map(|()| solution)
}

/// `None` leaves the script, and any fault in it, to the front end.
fn from_commands(program: Option<tabulate::Program>, names: &mut Names, budget: &Budget) -> Result<Option<Guarded>> {
    let Some(program) = program else { return Ok(None) };
    match program.choices.iter().map(|choice| names.find(&choice.event)).collect::<Result<Vec<_>>>() {
        Ok(actions) => Ok(program.guarded(&actions, budget)),
        Err(error) if error.kind() == ErrorKind::Input => Ok(None),
        Err(error) => Err(error),
    }
}

fn from_network(network: &Network, source: &Source, names: &mut Names, budget: &Budget) -> Result<Solution> {
    if let Some(guarded) = composition::variables(network, names, budget)? {
        return Ok(Solution::Variables(guarded));
    }
    let machine = Listing::from_network(network, budget)?.resolve(names, budget);
    machine.map(Solution::Flat).map_err(|error| error.context(&source.name))
}
