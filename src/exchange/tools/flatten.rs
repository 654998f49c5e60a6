//! An outside flattener gets a CSPm file and a process, and prints a state machine in the JSON of `flatten`.

use std::path::Path;

use indexmap::IndexSet;
use regex::{NoExpand, Regex};
use serde::Deserialize;

use super::job::Job;
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::base::text::{Source, display_name, read_bytes};
use crate::input::cspm::Script;
use crate::input::problem::Flattener;
use crate::model::{Action, ActionKind, Alphabet, Budget, Machine, Network, State};

#[derive(Deserialize)]
struct Flattened {
    initial: u64,
    transitions: Vec<(u64, String, u64)>,
    /// Fixes the order of the actions.
    #[serde(default)]
    public: Vec<String>,
}

impl Flattener for Tool {
    fn network(
        &self,
        script: &Script,
        path: &Path,
        process: &str,
        defines: &[(String, String)],
        budget: &Budget,
    ) -> Result<Network> {
        if !path.is_file() {
            return Err(Error::input(format!("the tool `{}` needs the environment in a file", self.name)));
        }
        let mut job = Job::new(self)?;
        job.set("process", process);
        let bytes = read_bytes(path, budget.limits())?;
        let source = Source::decode(display_name(path), &bytes);
        // A copy is in plain UTF-8, but its includes would not be found.
        let input = if defines.is_empty() && (source.text.as_bytes() == bytes || includes_files(&source)) {
            std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
        } else {
            let text = redefine(source, defines).map_err(|error| error.context(format_args!("for `{}`", self.name)))?;
            job.write("environment.csp", &text)?
        };
        let answer = job.run(&input, budget)?.text()?;
        let network = read_machine(&answer, process, budget).map_err(|error| self.blame(error))?;

        // FDR4 turns a hidden event into a plain tau, which would change what formulas mean.
        let hidden = |network: &Network| {
            let alphabet = &network.alphabet;
            alphabet.actions().find(|&a| alphabet.kind(a) == ActionKind::Hidden).map(|a| alphabet.name(a).to_owned())
        };
        let keeps_taus = network.rules.iter().any(|rule| rule.action == Action::TAU);
        if keeps_taus
            && hidden(&network).is_none()
            && let Some(event) = script.network(process, budget).ok().as_ref().and_then(hidden)
        {
            return Err(self
                .error(format_args!("loses the name of the hidden event `{event}`, which the specification can see"))
                .hint("leave the event visible in the script, and declare it with --private"));
        }
        Ok(network)
    }
}

fn includes_files(source: &Source) -> bool {
    let mut rests = source.text.lines().filter_map(|line| line.trim_start().strip_prefix("include"));
    rests.any(|rest| rest.trim_start().starts_with('"'))
}

/// An outside tool has no `-D`, so it gets a copy of the script with other definitions.
fn redefine(source: Source, defines: &[(String, String)]) -> Result<String> {
    let pattern = |text: &str| Regex::new(text).map_err(|cause| Error::input(cause.to_string()));
    if includes_files(&source) {
        return Err(Error::input(format!("-D cannot be passed on, because {} includes other files", source.name)));
    }
    let Source { name: file, mut text } = source;
    for (name, value) in defines {
        let definition = pattern(&format!(r"(?m)^{}[ \t]*=[^=\n].*", regex::escape(name)))?;
        let found: Vec<_> = definition.find_iter(&text).collect();
        let continues = pattern(r"^(\s*--.*)*\s*([^\w\s{-]|-[^-]|(and|or|then|else)\b)")?;
        if found.len() != 1 || continues.is_match(&text[found[0].end()..]) {
            return Err(Error::input(format!(
                "-D cannot be passed on, because `{name}` is not defined on one line of {file}"
            )));
        }
        text = definition.replace(&text, NoExpand(&format!("{name} = {value}"))).into_owned();
    }
    Ok(text)
}

fn read_machine(source: &Source, process: &str, budget: &Budget) -> Result<Network> {
    let flattened: Flattened = serde_json::from_str(&source.text).map_err(|cause| Error::input(cause.to_string()))?;
    let mut alphabet = Alphabet::default();
    flattened.public.iter().for_each(|name| _ = alphabet.add_visible(name));
    let mut states = IndexSet::from([flattened.initial]);
    let mut edges = vec![Vec::new()];
    for (from, label, to) in &flattened.transitions {
        budget.spend(8)?;
        let action = match (label.as_str(), label.strip_prefix("τ:")) {
            ("τ", _) => Action::TAU,
            ("✓", _) => Action::TICK,
            (_, Some(hidden)) => alphabet.add_hidden(hidden),
            (visible, None) => alphabet.add_visible(visible),
        };
        let [from, to] = [from, to].map(|&state| states.insert_full(state).0);
        edges.resize_with(states.len(), Vec::new);
        edges[from].push((action, to as State));
    }
    let machine: Machine = edges.into_iter().collect();
    Ok(Network::from_machine(alphabet, process, &machine.reachable_from(0), Vec::new()))
}
