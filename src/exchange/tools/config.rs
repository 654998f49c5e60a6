//! The two kinds of file in `tool-configs/`: one describes a tool, the other picks a tool for each stage.

use std::fmt;

use regex::bytes::{Regex, RegexBuilder};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;

use super::template::{Piece, Template, VALUES};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::exchange::formats::synchronous::Format;
use crate::input::problem::toml_error;
use crate::paper::bounded::InputCode;

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    Flatten,
    Translate,
    Simplify,
    #[serde(alias = "synthesize")]
    Synthesise,
}

pub const STAGES: [Stage; 4] = [Stage::Flatten, Stage::Translate, Stage::Simplify, Stage::Synthesise];

/// The names that need no outside tool. The first of a stage is its default.
pub const BUILT_IN: [(Stage, &str, &str); 7] = [
    (Stage::Flatten, "builtin", "the CSPm front end"),
    (Stage::Translate, "builtin", "LTL to Büchi automata over single actions"),
    (Stage::Simplify, "builtin", "removes dead and unreachable states, merges bisimilar ones"),
    (Stage::Simplify, "none", "leaves the automaton as it is built"),
    (Stage::Synthesise, "auto", "all built-in engines together"),
    (Stage::Synthesise, "game", "the exact engine"),
    (Stage::Synthesise, "bounded", "bounded synthesis on the embedded CaDiCaL"),
];

impl Stage {
    pub fn has_built_in(self, name: &str) -> bool {
        BUILT_IN.iter().any(|&(stage, built_in, _)| stage == self && built_in == name)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A tool, as its file describes it. `docs/tools.md` explains the keys.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Config {
    version: Spanned<u32>,
    #[serde(default)]
    pub description: String,
    pub stage: Stage,
    /// In place of a command: other tools, of which the first that is found runs.
    #[serde(default)]
    pub any_of: Vec<String>,
    #[serde(default)]
    pub command: Vec<Template>,
    #[serde(default)]
    pub launcher: Vec<Template>,
    /// The launcher hands its arguments to a shell, as `ssh` does, so they need quotes.
    #[serde(default)]
    pub launcher_uses_shell: bool,
    pub directory: Option<Template>,
    #[serde(default = "an_hour")]
    pub timeout: f64,
    input: Option<Spanned<String>>,
    output: Option<Spanned<String>>,
    #[serde(default)]
    pub inputs: InputCode,
    #[serde(default)]
    pub verdict: Verdicts,
    #[serde(default)]
    pub needs: Needs,
    #[serde(default, rename = "failure")]
    pub failures: Vec<Failure>,
    #[serde(default)]
    pub version_command: Vec<Template>,
    pub install: Option<String>,
}

fn an_hour() -> f64 {
    3600.0
}

/// What a tool itself looks for when it runs.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Needs {
    pub programs: Vec<Template>,
    pub files: Vec<Template>,
}

/// A line on standard error that means failure, whatever the exit code and the verdict.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Failure {
    pattern: Pattern,
    /// It applies only to an input of more bytes than this.
    input_over: Option<u64>,
    /// What the line means, in words for the user.
    pub cause: Option<String>,
}

impl Failure {
    /// The first line of `log` in which it shows.
    pub fn line_in<'l>(&self, log: &'l [u8], input_bytes: u64) -> Option<&'l [u8]> {
        let found = self.pattern.0.find(log).filter(|_| self.input_over.is_none_or(|most| input_bytes > most))?;
        let start = log[..found.start()].iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        log[start..].split(|&byte| byte == b'\n').next()
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Verdicts {
    #[serde(alias = "satisfiable")]
    pub realizable: Option<Rule>,
    #[serde(alias = "unsatisfiable")]
    pub unrealizable: Option<Rule>,
    pub unknown: Option<Rule>,
}

/// How a verdict shows. Both parts must hold.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Rule {
    pattern: Option<Pattern>,
    exit_codes: Option<Vec<i32>>,
}

impl Rule {
    pub fn matches(&self, code: i32, output: &[u8]) -> bool {
        self.exit_codes.as_deref().unwrap_or(&[0]).contains(&code)
            && self.pattern.as_ref().is_none_or(|pattern| pattern.0.is_match(output))
    }
}

/// A regular expression in which `^` and `$` match at line ends.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Pattern(Regex);

impl TryFrom<String> for Pattern {
    type Error = regex::Error;

    fn try_from(text: String) -> std::result::Result<Self, regex::Error> {
        RegexBuilder::new(&text).multi_line(true).crlf(true).build().map(Pattern)
    }
}

impl Config {
    pub fn read(source: &Source) -> Result<Config> {
        let config: Config = parse(source)?;
        check_version(&config.version, source)?;
        config.check(source).map(|()| config)
    }

    pub fn uses(&self, value: &'static str) -> bool {
        self.command.iter().any(|argument| argument.0.contains(&Piece::Value(value)))
    }

    /// The variables that it uses as folders: before a `/`, or as its `directory`.
    pub fn folder_variables(&self) -> impl Iterator<Item = &str> {
        let lists = [&self.command, &self.launcher, &self.version_command, &self.needs.programs, &self.needs.files];
        let pairs = lists.into_iter().flatten().flat_map(|template| template.0.windows(2));
        let before_slash = pairs.filter(|pair| matches!(&pair[1], Piece::Text(text) if text.starts_with('/')));
        let pieces = before_slash.map(|pair| &pair[0]).chain(self.directory.iter().flat_map(|template| &template.0));
        pieces.filter_map(|piece| if let Piece::Variable(name) = piece { Some(name.as_str()) } else { None })
    }

    /// What a tool of the last stage is given.
    pub fn format(&self) -> Option<Format> {
        let name: serde::de::value::StrDeserializer<serde::de::value::Error> =
            self.input.as_ref()?.get_ref().as_str().into_deserializer();
        Format::deserialize(name).ok()
    }

    fn check(&self, source: &Source) -> Result<()> {
        let fault = |message: &str| Err(Error::input(format!("{}: {message}", source.name)));
        if self.any_of.is_empty() == self.command.is_empty() {
            return fault("a tool needs either a `command` or an `any-of` list");
        }
        let needed = || self.needs.programs.iter().chain(&self.needs.files);
        if !self.any_of.is_empty() {
            let runs_itself = !self.launcher.is_empty()
                || self.directory.is_some()
                || self.input.is_some()
                || needed().next().is_some()
                || !self.failures.is_empty();
            return if runs_itself { fault("with `any-of`, the listed tools say how they run") } else { Ok(()) };
        }
        if !(self.timeout > 0.0 && self.timeout < 1e9) {
            return fault("`timeout` must be a positive number of seconds");
        }
        if needed().any(Template::depends_on_run) {
            return fault("`needs` is checked before any run, so its only placeholders are {folder} and {env:NAME}");
        }
        if self.failures.iter().any(|failure| failure.pattern.0.is_match(b"")) {
            return fault("a `failure` pattern must not match an empty standard error");
        }
        let is_solver = self.format().is_some_and(|format| format.encoding(self.inputs).is_some());
        const PROBLEMS: [&str; 9] = ["hoa", "ehoa", "tlsf", "ltl", "never", "bosy", "bosy-fork", "dimacs", "qdimacs"];
        let (inputs, outputs, values): (&[&str], &[&str], &[&str]) = match self.stage {
            Stage::Flatten => (&["cspm"], &["json"], &["process"]),
            Stage::Translate => (&["ltl"], &["hoa"], &[]),
            Stage::Simplify => (&["hoa"], &["hoa"], &[]),
            Stage::Synthesise if is_solver => (&PROBLEMS, &["assignment"], &[]),
            Stage::Synthesise => (&PROBLEMS, &["aiger", "smv", "hoa"], &["ins", "outs", "max-size"]),
        };
        for (key, given, allowed) in [("input", &self.input, inputs), ("output", &self.output, outputs)] {
            let message = format!("`{key}` must be one of: {}", allowed.join(", "));
            match given {
                None => return fault(&message),
                Some(name) if !allowed.contains(&name.get_ref().as_str()) => {
                    return Err(source.error(name.span(), message));
                }
                Some(_) => {}
            }
        }
        let is_foreign =
            |value: &&'static str| !["input", "output", "folder"].contains(value) && !values.contains(value);
        if let Some(value) = VALUES.into_iter().filter(is_foreign).find(|&value| self.uses(value)) {
            return fault(&format!("`{{{value}}}` has no value for a tool of this stage and format"));
        }
        if self.stage == Stage::Synthesise && self.verdict.realizable.is_none() {
            return fault("a solver needs `verdict.realizable`, to say how that verdict shows");
        }
        match &self.verdict.unrealizable {
            // Otherwise a tool that ends without a word would have proved something.
            Some(rule) if rule.matches(0, b"") => {
                fault("`verdict.unrealizable` must not match a silent exit with code 0")
            }
            _ => Ok(()),
        }
    }
}

/// A tool's name for each stage. `None` leaves the choice open, and in the end means built in.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    pub flatten: Option<String>,
    pub translate: Option<String>,
    pub simplify: Option<String>,
    #[serde(alias = "synthesize")]
    pub synthesise: Option<String>,
}

impl Choice {
    /// The tool for each of [`STAGES`].
    pub fn names(&self) -> [&str; 4] {
        let [flatten, translate, simplify] =
            [&self.flatten, &self.translate, &self.simplify].map(|name| name.as_deref().unwrap_or("builtin"));
        [flatten, translate, simplify, self.synthesise.as_deref().unwrap_or("auto")]
    }

    pub fn is_built_in(&self) -> bool {
        STAGES.into_iter().zip(self.names()).all(|(stage, name)| stage.has_built_in(name))
    }

    /// This choice, with its gaps filled from `other`.
    pub fn or(self, other: Choice) -> Choice {
        Choice {
            flatten: self.flatten.or(other.flatten),
            translate: self.translate.or(other.translate),
            simplify: self.simplify.or(other.simplify),
            synthesise: self.synthesise.or(other.synthesise),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ToolchainFile {
    version: Spanned<u32>,
    #[serde(default)]
    pub description: String,
    pub toolchain: Choice,
}

impl ToolchainFile {
    /// `None` if the file has no `[toolchain]` table, and so describes a tool.
    pub fn read(source: &Source) -> Result<Option<ToolchainFile>> {
        let table: toml::Table = toml::from_str(&source.text).map_err(|cause| toml_error(source, &cause))?;
        if !table.contains_key("toolchain") {
            return Ok(None);
        }
        let file: ToolchainFile = parse(source)?;
        check_version(&file.version, source).map(|()| Some(file))
    }
}

fn parse<T: DeserializeOwned>(source: &Source) -> Result<T> {
    toml::from_str(&source.text).map_err(|cause| source.error(cause.span().unwrap_or(0..0), cause.message()))
}

fn check_version(version: &Spanned<u32>, source: &Source) -> Result<()> {
    if *version.get_ref() == FORMAT_VERSION {
        return Ok(());
    }
    Err(source.error(version.span(), format!("this coordsynth reads format version {FORMAT_VERSION} of tool configs")))
}
