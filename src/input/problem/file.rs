//! Problem files in TOML.
//!
//! The document is walked by hand and not through serde, so that every error, even one inside a
//! formula, points at its place in the file, and tables keep their written order.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::warning::Warnings;
use super::{Cost, Description, Ending, Excerpt, Named, Stated, Statement, folder_of, toml_error};
use crate::base::error::{Error, Result};
use crate::base::text::{Source, refuse_as_output};
use crate::model::Limits;

const VERSION: &str = "1";

const KEYS: [&str; 21] = [
    "version",
    "environment",
    "process",
    "defines",
    "private",
    "public",
    "observed",
    "definitions",
    "guarantees",
    "unconditional",
    "assumptions",
    "finite",
    "finite-regex",
    "fairness",
    "requirements",
    "marked",
    "permissive",
    "urgent",
    "weakly-fair",
    "strongly-fair",
    "costs",
];

/// The keys that may also be the name of a guarantee, an assumption or a constant.
const UNRESERVED: [&str; 10] = [
    "observed",
    "definitions",
    "unconditional",
    "requirements",
    "marked",
    "permissive",
    "urgent",
    "weakly-fair",
    "strongly-fair",
    "costs",
];

const GUARANTEE_FILES: [&str; 3] = ["ltl-file", "bad-hoa", "good-hoa"];

type Key<'t> = Spanned<DeString<'t>>;
type Value<'t> = Spanned<DeValue<'t>>;

impl Description {
    /// Reads a problem file, or an environment on its own. `-` is standard input.
    pub fn from_file(path: &Path, limits: &Limits) -> Result<Self> {
        let source = Source::read(path, limits)?;
        let has_ending = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        let is_environment = has_ending("csp") || has_ending("cif") || !source.text.lines().any(names_an_environment);
        if is_environment && !has_ending("toml") {
            return Ok(Description::new(source, path.to_owned()));
        }
        let description = Reader::new(source, path).description(|file| Source::read(file, limits))?;
        // Flags may replace these, so that they are never read. They are the user's all the same.
        description.named_files().try_for_each(|file| refuse_as_output(file, limits))?;
        Ok(description)
    }

    /// Reads the text of a problem file. The files that it names are found from the working directory.
    pub fn from_text(source: Source, limits: &Limits) -> Result<Self> {
        Reader::new(source, Path::new("")).description(|file| Source::read(file, limits))
    }

    /// Reads a problem file whose environment is already in memory.
    pub fn from_toml(source: Source, environment: Source) -> Result<Self> {
        Reader::new(source, Path::new("")).description(|_| Ok(environment))
    }
}

/// Whether a line is a problem file's `environment`, and not a CSPm process of that name.
fn names_an_environment(line: &str) -> bool {
    let start: String = line.chars().filter(|c| !c.is_whitespace()).take(20).collect();
    let forms = ["environment=\"", "environment='", "environment={text=", "environment.text=", "[environment]"];
    forms.iter().any(|form| start.starts_with(form))
}

struct Reader<'a> {
    source: Arc<Source>,
    path: &'a Path,
    warnings: Warnings,
}

impl<'a> Reader<'a> {
    fn new(source: Source, path: &'a Path) -> Self {
        Reader { source: Arc::new(source), path, warnings: Warnings::default() }
    }

    fn description(&self, read: impl FnOnce(&Path) -> Result<Source>) -> Result<Description> {
        let document = DeTable::parse(&self.source.text).map_err(|cause| toml_error(&self.source, &cause))?;
        let table = document.get_ref();
        self.check_version(table)?;
        let entries = self.entries(table, Some(&KEYS))?;
        let Some(environment) = table.get("environment") else {
            return Err(self
                .missing("environment")
                .hint("name the CSPm, CIF or flat file: environment = \"devices.csp\""));
        };
        let mut description = self.environment(environment, read)?;
        for (key, value) in entries {
            match key.get_ref().as_ref() {
                "process" => {
                    description.process = Some(self.string(value)?.to_owned());
                    description.process_in_file = Some(self.excerpt(value)?);
                }
                "defines" => description.defines = self.defines(value)?,
                "private" => description.private = self.strings(value)?,
                "public" => description.public = self.strings(value)?,
                "observed" => description.observed = self.strings(value)?,
                "urgent" => description.urgent = self.strings(value)?,
                "weakly-fair" => description.weakly_fair = self.strings(value)?,
                "strongly-fair" => description.strongly_fair = self.strings(value)?,
                "costs" => description.costs = self.costs(value)?,
                "requirements" => description.requirements = self.texts(value, Self::excerpt)?,
                "marked" => description.marked = self.texts(value, Self::formula)?,
                "permissive" => description.permissive = Some(self.truth(value)?),
                "definitions" => description.definitions = self.definitions(value)?,
                "guarantees" => description.guarantees = self.requirements(value, &GUARANTEE_FILES)?,
                "unconditional" => description.unconditional = self.requirements(value, &GUARANTEE_FILES)?,
                "assumptions" => description.assumptions = self.requirements(value, &["ltl-file"])?,
                "finite" | "finite-regex" if description.ending.is_some() => {
                    return Err(self.source.error(key.span(), "give either `finite` or `finite-regex`, not both"));
                }
                "finite" => {
                    description.ending =
                        Some(self.texts(value, Self::formula)?).filter(|all| !all.is_empty()).map(Ending::Formulas)
                }
                "finite-regex" => description.ending = Some(Ending::Regex(self.excerpt(value)?)),
                "fairness" => description.fairness = self.truth(value)?,
                _ => {}
            }
        }
        description.warnings = self.warnings.clone().into_vec();
        Ok(description)
    }

    fn check_version(&self, table: &DeTable) -> Result<()> {
        let Some(value) = table.get("version") else {
            self.entries(table, Some(&KEYS))?;
            return Err(self.missing("version").hint(format!("begin the file with `version = {VERSION}`")));
        };
        match value.get_ref().as_integer().map(|number| number.as_str()) {
            Some(VERSION) => Ok(()),
            Some(other) => {
                let message =
                    format!("this file has format version {other}, and this coordsynth reads version {VERSION}");
                Err(self.source.error(value.span(), message))
            }
            None => Err(self.expected("a whole number", value)),
        }
    }

    fn missing(&self, key: &str) -> Error {
        Error::input(format!("{}: the key `{key}` is missing", self.source.name))
    }

    fn expected(&self, what: &str, value: &Value) -> Error {
        let found = value.get_ref().type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        self.source.error(value.span(), format!("expected {what}, found {article} {found}"))
    }

    /// The entries in their written order.
    fn entries<'v, 't>(
        &self,
        table: &'v DeTable<'t>,
        known: Option<&[&str]>,
    ) -> Result<Vec<(&'v Key<'t>, &'v Value<'t>)>> {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let Some(known) = known else { return Ok(entries) };
        match entries.iter().find(|(key, _)| !known.contains(&key.get_ref().as_ref())) {
            Some((key, _)) => {
                let error = self.source.error(key.span(), format!("unknown key `{}`", key.get_ref()));
                Err(error.hint(format!("the keys here are {}", known.join(", "))).suggest(key.get_ref(), known))
            }
            None => Ok(entries),
        }
    }

    /// The entries of a table whose keys the user chooses.
    fn named<'v, 't>(&self, table: &'v DeTable<'t>) -> Result<Vec<(&'v Key<'t>, &'v Value<'t>)>> {
        let entries = self.entries(table, None)?;
        // In TOML a key below a [table] line belongs to that table, which would silently change the problem.
        let is_stray = |(key, value): &&(&Key, &Value)| match key.get_ref().as_ref() {
            "fairness" => value.get_ref().is_bool(),
            other if UNRESERVED.contains(&other) => value.get_ref().is_array(),
            other => KEYS.contains(&other),
        };
        for (key, _) in entries.iter().filter(|(key, _)| UNRESERVED.contains(&key.get_ref().as_ref())) {
            let message = format!(
                "`{}` is read as a name in the table above it; if the key of the problem is meant, move it above the first [table]",
                key.get_ref()
            );
            self.warnings.add("misplaced-key", &self.source, key.span(), message);
        }
        match entries.iter().find(is_stray) {
            Some((key, _)) => Err(self.stray(key)),
            None => Ok(entries),
        }
    }

    fn stray(&self, key: &Key) -> Error {
        let error = self.source.error(key.span(), format!("`{}` is a key of the problem itself", key.get_ref()));
        error.hint("move it above the first [table], or choose another name")
    }

    /// The one entry of an inline table such as `{ bad-hoa = "a.hoa" }`.
    fn choice<'v, 't>(&self, value: &'v Value<'t>, known: &[&str]) -> Result<(&'v str, &'v Value<'t>)> {
        let table = value.get_ref().as_table().ok_or_else(|| self.expected("a string", value))?;
        match self.entries(table, Some(known))?[..] {
            [(key, inner)] => Ok((key.get_ref(), inner)),
            _ => Err(self.source.error(value.span(), format!("expected exactly one of the keys {}", known.join(", ")))),
        }
    }

    fn string<'v>(&self, value: &'v Value) -> Result<&'v str> {
        value.get_ref().as_str().ok_or_else(|| self.expected("a string", value))
    }

    fn truth(&self, value: &Value) -> Result<bool> {
        value.get_ref().as_bool().ok_or_else(|| self.expected("true or false", value))
    }

    fn file(&self, value: &Value) -> Result<PathBuf> {
        Ok(folder_of(self.path).join(self.string(value)?))
    }

    /// A string as a piece of the file, unless escapes make it differ from what is written.
    fn excerpt(&self, value: &Value) -> Result<Excerpt> {
        Ok(self.located(self.string(value)?, value.span()))
    }

    fn located(&self, text: &str, span: Range<usize>) -> Excerpt {
        let quote = usize::from(self.source.text[span.start..].starts_with(['"', '\'']));
        match self.source.text[span.start + quote..span.end].find(text) {
            Some(offset) => {
                let start = span.start + quote + offset;
                Excerpt { source: self.source.clone(), span: start..start + text.len() }
            }
            None => {
                Excerpt::new(&format!("{}:{}, in the string", self.source.name, self.source.place(span).line), text)
            }
        }
    }

    /// TOML's own `true` and `false` are formulas too.
    fn formula(&self, value: &Value) -> Result<Excerpt> {
        let bare = || Ok(Excerpt { source: self.source.clone(), span: value.span() });
        if value.get_ref().is_bool() { bare() } else { self.excerpt(value) }
    }

    fn strings(&self, value: &Value) -> Result<Vec<Excerpt>> {
        match value.get_ref() {
            DeValue::Array(items) if items.is_empty() => {
                Ok(vec![Excerpt { source: self.source.clone(), span: value.span().start..value.span().start }])
            }
            DeValue::Array(items) => items.iter().map(|item| self.excerpt(item)).collect(),
            _ => Ok(vec![self.excerpt(value)?]),
        }
    }

    fn environment(&self, value: &Value, read: impl FnOnce(&Path) -> Result<Source>) -> Result<Description> {
        if value.get_ref().is_str() {
            let path = self.file(value)?;
            let source = read(&path).map_err(|error| error.at(self.source.place(value.span())))?;
            return Ok(Description::new(source, path));
        }
        let text = self.excerpt(self.choice(value, &["text"])?.1)?;
        // Blank lines in front make the line numbers those of the problem file.
        let above = "\n".repeat(text.source.text[..text.span.start].matches('\n').count());
        let source = Source::new(&text.source.name, above + text.text());
        Ok(Description::new(source, folder_of(self.path).join("-")))
    }

    fn defines(&self, value: &Value) -> Result<Vec<(String, String)>> {
        let table = value.get_ref().as_table().ok_or_else(|| self.expected("a table of constants", value))?;
        let define = |(key, value): (&Key, &Value)| {
            let text = match value.get_ref() {
                DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                    .map_err(|_| self.source.error(value.span(), "this number is too large"))?
                    .to_string(),
                DeValue::Boolean(truth) => truth.to_string(),
                DeValue::String(text) => text.to_string(),
                _ => return Err(self.expected("a whole number, true, false or CSPm in a string", value)),
            };
            Ok((key.get_ref().to_string(), text))
        };
        self.named(table)?.into_iter().map(define).collect()
    }

    fn definitions(&self, value: &Value) -> Result<Vec<(Excerpt, Excerpt)>> {
        let table = value.get_ref().as_table().ok_or_else(|| self.expected("a table of named formulas", value))?;
        let definition =
            |(key, body): (&Key, &Value)| Ok((self.located(key.get_ref(), key.span()), self.formula(body)?));
        self.named(table)?.into_iter().map(definition).collect()
    }

    /// TOML reads the key `take.0` as a table `take` with the key `0`.
    fn costs(&self, value: &Value) -> Result<Vec<Cost>> {
        let table = value.get_ref().as_table().ok_or_else(|| self.expected("a table of costs", value))?;
        let mut pending = Vec::from_iter(self.entries(table, None)?.into_iter().map(|entry| (String::new(), entry)));
        let mut costs = Vec::new();
        while let Some((start, (key, value))) = pending.pop() {
            let list = format!("{start}{}", key.get_ref());
            match value.get_ref() {
                DeValue::Table(inner) => pending.extend(inner.iter().map(|entry| (format!("{list}."), entry))),
                DeValue::Integer(_) | DeValue::Float(_) => {
                    let span = key.span().start.saturating_sub(start.len())..key.span().end;
                    let span = if self.source.text.get(span.clone()) == Some(&list) { span } else { key.span() };
                    let amount = Excerpt { source: self.source.clone(), span: value.span() };
                    costs.push(Cost { list: self.located(&list, span), amount, overrides: false });
                }
                _ if KEYS.contains(&&*list) => return Err(self.stray(key)),
                _ => return Err(self.expected("a whole number", value)),
            }
        }
        costs.sort_by_key(|cost| cost.amount.span.start);
        Ok(costs)
    }

    /// One entry, a list of entries, or a table of named entries.
    fn each<T>(&self, value: &Value, read: impl Fn(Option<String>, &Value) -> Result<T>) -> Result<Vec<T>> {
        match value.get_ref() {
            DeValue::Table(table) => self
                .named(table)?
                .into_iter()
                .map(|(key, value)| read(Some(key.get_ref().to_string()), value))
                .collect(),
            DeValue::Array(items) => items.iter().map(|item| read(None, item)).collect(),
            _ => Ok(vec![read(None, value)?]),
        }
    }

    fn texts(&self, value: &Value, read: fn(&Self, &Value) -> Result<Excerpt>) -> Result<Vec<Named>> {
        self.each(value, |name, value| Ok(Named { name, text: read(self, value)? }))
    }

    fn requirements(&self, value: &Value, kinds: &[&str]) -> Result<Vec<Stated>> {
        self.each(value, |name, value| {
            let statement = if value.get_ref().is_table() {
                match self.choice(value, kinds)? {
                    ("bad-hoa", file) => Statement::BadRuns(self.file(file)?),
                    ("good-hoa", file) => Statement::GoodRuns(self.file(file)?),
                    (_, file) => Statement::Formulas(self.file(file)?),
                }
            } else {
                Statement::Formula(self.formula(value)?)
            };
            Ok(Stated { name, statement })
        })
    }
}
