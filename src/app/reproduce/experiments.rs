//! Tables 1 to 3 of Bansal, Namjoshi and Sa'ar (POPL 2020): the problems, and the figures as published.

use crate::base::error::Result;
use crate::base::text::Source;
use crate::input::problem::Description;

pub struct Experiment {
    pub name: &'static str,
    pub table: u8,
    pub published: Published,
    /// Where the paper is wrong or misleads.
    pub erratum: Option<&'static str>,
    files: Files,
    /// The arbiter's N.
    clients: Option<&'static str>,
}

/// Measured by the authors on 8 cores at 2.4 GHz. `None` is a time-out.
#[derive(Clone, Copy)]
pub struct Published {
    /// Of the coordinator that the paper prints.
    pub states: Option<usize>,
    pub automaton_seconds: f64,
    pub qbf_seconds: Option<f64>,
    pub sat_seconds: Option<f64>,
}

/// A problem file and its environment, each with its name.
type Files = [(&'static str, &'static str); 2];

macro_rules! files {
    ($($path:literal),*) => { [$(($path, include_str!(concat!("../../../examples/", $path)))),*] };
}

impl Experiment {
    const fn new(table: u8, name: &'static str, files: Files, published: Published) -> Self {
        Experiment { name, table, published, erratum: None, files, clients: None }
    }

    const fn erratum(self, erratum: &'static str) -> Self {
        Experiment { erratum: Some(erratum), ..self }
    }

    const fn clients(self, clients: &'static str) -> Self {
        Experiment { clients: Some(clients), ..self }
    }

    /// The time limit of its table, in seconds.
    pub fn timeout(&self) -> f64 {
        match self.table {
            1 => 10.0,
            2 => 1000.0,
            _ => 1500.0,
        }
    }

    pub(super) fn description(&self) -> Result<Description> {
        let [problem, environment] = self.files.map(|(name, text)| Source::decode(name, text.as_bytes()));
        let mut description = Description::from_toml(problem, environment)?;
        if let Some(clients) = self.clients {
            description.define("N", clients);
        }
        Ok(description)
    }
}

const fn solved(states: usize, automaton_seconds: f64, qbf_seconds: Option<f64>, sat_seconds: f64) -> Published {
    Published { states: Some(states), automaton_seconds, qbf_seconds, sat_seconds: Some(sat_seconds) }
}

const fn timed_out(automaton_seconds: f64) -> Published {
    Published { states: None, automaton_seconds, qbf_seconds: None, sat_seconds: None }
}

const DRAWN: &str = "the coordinator that the paper draws is no solution: it can be left with the AC on, \
                     offering nothing that is enabled. The least solution has 3 states";

const ARBITER: Files = files!["arbiter/problem.toml", "arbiter/arbiter.csp"];

pub static EXPERIMENTS: [Experiment; 11] = [
    Experiment::new(
        1,
        "example0",
        files!["paper/example0.toml", "paper/example0.csp"],
        solved(1, 0.138, Some(0.955), 0.086),
    ),
    Experiment::new(
        1,
        "example1",
        files!["paper/example1.toml", "paper/example1.csp"],
        solved(1, 0.135, Some(1.082), 0.089),
    ),
    Experiment::new(1, "example2", files!["paper/example2.toml", "paper/example2.csp"], timed_out(0.137)).erratum(
        "the paper's prototype drops nondeterminism, and calls this realizable if its two branches are swapped",
    ),
    Experiment::new(
        1,
        "example3",
        files!["paper/example3.toml", "paper/example3.csp"],
        solved(1, 0.136, Some(0.798), 0.086),
    ),
    Experiment::new(
        1,
        "example4",
        files!["paper/example4.toml", "paper/example4.csp"],
        solved(1, 0.138, Some(0.773), 0.077),
    ),
    Experiment::new(1, "example5", files!["paper/example5.toml", "paper/example5.csp"], timed_out(0.138)),
    Experiment::new(
        2,
        "thermostat-ambient",
        files!["thermostat/ambient.toml", "thermostat/thermostat.csp"],
        solved(1, 0.172, Some(1.788), 0.429),
    ),
    Experiment::new(
        2,
        "thermostat-interact",
        files!["thermostat/interact.toml", "thermostat/thermostat.csp"],
        solved(4, 0.177, None, 40.152),
    )
    .erratum(DRAWN),
    Experiment::new(
        2,
        "thermostat-full",
        files!["thermostat/problem.toml", "thermostat/thermostat.csp"],
        solved(3, 0.188, None, 90.292),
    )
    .erratum(DRAWN),
    Experiment::new(3, "arbiter2", ARBITER, solved(2, 0.166, Some(8.255), 0.6902)).clients("2"),
    Experiment::new(3, "arbiter3", ARBITER, solved(4, 0.417, Some(1126.266), 56.63))
        .clients("3")
        .erratum("the paper's coordinator is a solution, but 3 states suffice"),
];
