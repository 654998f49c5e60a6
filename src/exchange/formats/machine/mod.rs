//! Environments, coordinators and counter-strategies as text, pictures and code.

mod cif;
mod code;
mod cspm;
mod events;
mod graphs;
mod layout;
mod listings;
mod read;
mod shapes;
mod svg;
mod system;
mod variables;

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub use cif::Additions;
pub use listings::network_json;
pub use read::{parse_solution, read_solution};
pub use variables::json::guarded_json;
pub use variables::state::StateWords;
pub use variables::{MOST_FLAT_STATES, guarded_cspm, guarded_result_json};

use crate::base::error::{Error, Result};
use crate::input::problem::Problem;
use crate::model::{Action, ActionKind, Alphabet, Budget, Coordinator, Guarded, Machine, State};
use crate::solve::supervisor::Supervisor;
use code::{Language, Part, Subject, Target};

/// What a machine stands for. It decides the names of the states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Environment,
    Coordinator,
    CounterStrategy,
}

/// What the coordinator can do about an action. Listings and pictures tell these apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Control {
    Public,
    Observed,
    Private,
}

impl Control {
    const ALL: [Control; 3] = [Control::Public, Control::Observed, Control::Private];

    fn of(action: Action, alphabet: &Alphabet) -> Control {
        match alphabet.kind(action) {
            ActionKind::Public => Control::Public,
            ActionKind::Observed => Control::Observed,
            _ => Control::Private,
        }
    }

    fn word(self) -> &'static str {
        ["public", "observed", "private"][self as usize]
    }
}

/// A machine with all that is needed to print it.
pub struct Diagram<'a> {
    pub machine: &'a Machine,
    pub alphabet: &'a Alphabet,
    pub role: Role,
    /// What a picture says in each state, perhaps on several lines. Empty for plain names.
    pub captions: Vec<String>,
}

impl<'a> Diagram<'a> {
    pub fn new(machine: &'a Machine, alphabet: &'a Alphabet, role: Role) -> Self {
        Diagram { machine, alphabet, role, captions: Vec::new() }
    }

    /// The letter before the number of a state.
    fn letter(&self) -> &'static str {
        match self.role {
            Role::Environment => "E",
            Role::Coordinator => "M",
            Role::CounterStrategy => "C",
        }
    }

    fn title(&self) -> &'static str {
        match self.role {
            Role::Environment => "environment",
            Role::Coordinator => "coordinator",
            Role::CounterStrategy => "counter-strategy",
        }
    }

    fn caption(&self, state: State) -> Cow<'_, str> {
        match self.captions.get(state as usize) {
            Some(caption) => caption.into(),
            None => format!("{}{state}", self.letter()).into(),
        }
    }

    /// The label of each action, spelt once and not for each transition.
    fn labels(&self, escape: impl Fn(&str) -> String) -> Vec<String> {
        self.alphabet.actions().map(|action| escape(&self.alphabet.label(action))).collect()
    }

    fn has_observed(&self) -> bool {
        self.alphabet.observed().next().is_some()
    }

    fn used_actions(&self) -> Vec<Action> {
        self.alphabet.set(self.machine.transitions().map(|(_, action, _)| action)).iter().collect()
    }
}

/// The formats that suit any machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// States, transitions, and the public, observed and private actions
    Json,
    /// The flat format, which can be read as an environment
    Flat,
    /// CSPm that stands alone
    Cspm,
    /// Aldebaran, for CADP and mCRL2
    Aut,
    /// Graphviz
    Dot,
    /// GraphML, for graph editors and libraries
    Graphml,
    /// A picture
    Svg,
}

impl Format {
    const ENDINGS: &str = ".csp, .json, .flat, .aut, .dot, .graphml, .svg";

    /// The format that a file's ending asks for.
    pub fn for_path(path: &Path) -> Result<Format> {
        Self::for_ending(&ending(path)).ok_or_else(|| unknown_ending(path, Self::ENDINGS))
    }

    fn for_ending(ending: &str) -> Option<Format> {
        Some(match ending {
            "json" => Format::Json,
            "flat" => Format::Flat,
            "csp" | "cspm" => Format::Cspm,
            "aut" => Format::Aut,
            "dot" | "gv" => Format::Dot,
            "graphml" => Format::Graphml,
            "svg" => Format::Svg,
            _ => return None,
        })
    }

    /// Whether the format shows captions.
    pub fn is_picture(self) -> bool {
        matches!(self, Format::Dot | Format::Graphml | Format::Svg)
    }

    /// Writes as it goes, so that a large machine needs no second copy in memory.
    /// The outer error is a limit, the inner one comes from `out`.
    pub fn write(self, diagram: &Diagram, out: &mut impl Write, budget: &Budget) -> Result<io::Result<()>> {
        Ok(match self {
            Format::Json => listings::json(diagram, out),
            Format::Flat => listings::flat(diagram, out),
            Format::Cspm => cspm::write(diagram, out),
            Format::Aut => listings::aldebaran(diagram, out),
            Format::Dot => graphs::dot(diagram, out),
            Format::Graphml => graphs::graphml(diagram, out),
            Format::Svg => svg::Picture::of(diagram, budget)?.write(out),
        })
    }

    pub fn render(self, diagram: &Diagram, budget: &Budget) -> Result<String> {
        let mut bytes = Vec::new();
        self.write(diagram, &mut bytes, budget)?.map_err(|cause| Error::internal(cause.to_string()))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

/// The kind of file that a coordinator is saved as.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output(Kind);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
    Machine(Format),
    Code(Target),
    /// With the folder that it is saved in.
    Cif(PathBuf),
}

impl Output {
    /// Goes by the ending. A path without one, such as a device, gets CSPm.
    pub fn for_path(path: &Path) -> Result<Output> {
        Ok(Output(match ending(path).as_str() {
            "" => Kind::Machine(Format::Cspm),
            "c" => Kind::Code(Target::new(Language::C, Part::Source)),
            "h" => Kind::Code(Target::new(Language::C, Part::Inline)),
            "cif" => Kind::Cif(path.parent().unwrap_or(path).to_owned()),
            "py" => Kind::Code(Target::new(Language::Python, Part::Source)),
            "rs" => Kind::Code(Target::new(Language::Rust, Part::Source)),
            other => Kind::Machine(
                Format::for_ending(other)
                    .ok_or_else(|| unknown_ending(path, &format!("{}, .cif, .c, .h, .py, .rs", Format::ENDINGS)))?,
            ),
        }))
    }

    /// The files of one command. `name` begins C's names, and a header beside a source file only declares them.
    pub fn for_paths(paths: &[PathBuf], name: Option<&str>) -> Result<Vec<Output>> {
        let mut outputs = paths.iter().map(|path| Output::for_path(path)).collect::<Result<Vec<_>>>()?;
        let has_source = outputs.contains(&Output(Kind::Code(Target::new(Language::C, Part::Source))));
        name.map(code::check_name).transpose()?;
        for output in &mut outputs {
            if let Kind::Code(target) = &mut output.0 {
                target.name = name.unwrap_or(&target.name).to_owned();
                target.part = if has_source && target.part == Part::Inline { Part::Declarations } else { target.part };
            }
        }
        Ok(outputs)
    }

    /// Whether the composed system can be added.
    pub fn is_cspm(&self) -> bool {
        self.0 == Kind::Machine(Format::Cspm)
    }

    /// A supervisor in CIF has a form of its own, which reads the model's state.
    pub fn render_supervisor(&self, supervisor: &Supervisor, problem: &Problem) -> Option<Result<String>> {
        if let Kind::Cif(folder) = &self.0 { Some(cif::supervisor_cif(supervisor, problem, folder)) } else { None }
    }

    /// `with_system` adds the environment, the composition and a deadlock assertion to CSPm.
    pub fn render(
        &self,
        coordinator: &Coordinator,
        problem: &Problem,
        with_system: bool,
        budget: &Budget,
    ) -> Result<String> {
        let diagram = Diagram::new(coordinator, &problem.network.alphabet, Role::Coordinator);
        match &self.0 {
            _ if with_system && self.is_cspm() => system::compose(problem, budget, |(_, texts), namer| {
                let prefix = namer.fresh_prefix("M");
                let note = cspm::observed_note(&diagram.used_actions(), diagram.alphabet, texts);
                (note + &collect(|out| cspm::processes(coordinator, texts, &prefix, out)), format!("{prefix}0"))
            }),
            _ if with_system => Err(Error::input("--with-system needs an output file that ends in .csp")),
            Kind::Machine(format) => format.render(&diagram, budget),
            Kind::Cif(folder) => cif::coordinator_cif(&Guarded::from_flat(coordinator), problem, folder),
            Kind::Code(target) => target.program(Subject::Flat(coordinator), &problem.network, budget),
        }
    }

    /// As [`Output::render`]. A format that has no variables gets the coordinator as one machine.
    pub fn render_guarded(
        &self,
        guarded: &Guarded,
        problem: &Problem,
        with_system: bool,
        budget: &Budget,
    ) -> Result<String> {
        let alphabet = &problem.network.alphabet;
        match &self.0 {
            _ if with_system && self.is_cspm() => system::compose(problem, budget, |events, namer| {
                variables::cspm::processes(guarded, alphabet, events, namer)
            }),
            _ if with_system => Err(Error::input("--with-system needs an output file that ends in .csp")),
            Kind::Machine(Format::Cspm) => Ok(guarded_cspm(guarded, alphabet)),
            Kind::Machine(Format::Json) => Ok(variables::json::file(guarded, alphabet)),
            Kind::Machine(Format::Dot) => Ok(collect(|out| variables::picture::dot(guarded, alphabet, out))),
            Kind::Machine(Format::Svg) => variables::picture::svg(guarded, alphabet, budget),
            Kind::Code(target) => target.program(Subject::Variables(guarded), &problem.network, budget),
            Kind::Cif(folder) if guarded.goals.is_empty() => cif::coordinator_cif(guarded, problem, folder),
            Kind::Cif(_) | Kind::Machine(Format::Flat | Format::Aut | Format::Graphml) => {
                match guarded.flatten(MOST_FLAT_STATES, budget)? {
                    Some(machine) => self.render(&machine, problem, false, budget),
                    None => Err(Error::input(format!(
                        "this format lists states, and the coordinator has more than {MOST_FLAT_STATES} of them"
                    ))
                    .hint("its variables can be written to .csp, .json, .dot, .svg, .c, .py and .rs")),
                }
            }
        }
    }
}

fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn unknown_ending(path: &Path, endings: &str) -> Error {
    Error::input(format!("cannot tell a format from the name {}", path.display())).hint(format!("end it in {endings}"))
}

/// The text that `write` produces.
fn collect(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).expect("memory takes every write");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The coordinator as a CSPm script that stands alone. Its first process is the coordinator.
pub fn coordinator_cspm(coordinator: &Coordinator, alphabet: &Alphabet) -> String {
    collect(|out| cspm::write(&Diagram::new(coordinator, alphabet, Role::Coordinator), out))
}

/// The `coordinator` object of a result.
pub fn coordinator_json(coordinator: &Coordinator, alphabet: &Alphabet) -> serde_json::Value {
    let transitions: Vec<_> =
        coordinator.transitions().map(|(from, action, to)| (from, alphabet.name(action), to)).collect();
    serde_json::json!({"initial": 0, "states": coordinator.len(), "transitions": transitions})
}
