//! A file and all that it imports, each read once.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::ast::{Declaration, Expression, Name};
use super::lexer::Span;
use super::parser::Parser;
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::Budget;

#[derive(Debug)]
pub struct File {
    pub path: PathBuf,
    pub source: Source,
    pub declarations: Vec<Declaration>,
}

#[derive(Debug, Default)]
pub struct Files {
    /// The first is the one that the user named.
    pub all: Vec<File>,
    /// New values for constants, by absolute name.
    pub overrides: Vec<(String, Expression)>,
}

impl Files {
    /// `substitute` may give another path for an import of the first file.
    pub fn read(source: &Source, path: &Path, substitute: Option<&Path>, budget: &Budget) -> Result<Self> {
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (mut files, mut seen, mut next) = (Files::default(), FxHashSet::from_iter([identity(path)]), 0);
        files.add(source.clone(), path.to_owned(), budget)?;
        while next < files.all.len() {
            for import in files.imports(next) {
                let folder = files.all[next].path.parent().unwrap_or(Path::new(""));
                let written = folder.join(import.text.replace('\\', "/"));
                let stands_in = |other: &&Path| next == 0 && other.file_name() == written.file_name();
                let path = substitute.filter(stands_in).map_or_else(|| written.clone(), Path::to_owned);
                if seen.insert(identity(&path)) {
                    let source = files.imported(&path, budget).map_err(|error| files.place(error, import.span))?;
                    files.add(source, path, budget)?;
                }
            }
            next += 1;
        }
        Ok(files)
    }

    pub fn define(&mut self, name: &str, value: &str, budget: &Budget) -> Result<()> {
        let source = Source::new(format!("-D {name}"), value);
        let span = Span { file: self.all.len(), start: 0, end: value.len() };
        self.overrides.push((name.to_owned(), Parser::new(&source, span, budget)?.whole_expression()?));
        self.all.push(File { path: PathBuf::new(), source, declarations: Vec::new() });
        Ok(())
    }

    fn imported(&self, path: &Path, budget: &Budget) -> Result<Source> {
        let most = budget.limits().max_nesting;
        if self.all.len() > most {
            return Err(Error::limit(format!("more than {most} files are imported (--max-nesting)")));
        }
        // A bare `-` would mean standard input.
        Source::read(&if path == Path::new("-") { Path::new(".").join(path) } else { path.into() }, budget.limits())
    }

    fn imports(&self, file: usize) -> Vec<Name> {
        let import = |declaration: &Declaration| match declaration {
            Declaration::Import(name) => Some(name.clone()),
            _ => None,
        };
        self.all[file].declarations.iter().filter_map(import).collect()
    }

    fn add(&mut self, source: Source, path: PathBuf, budget: &Budget) -> Result<()> {
        let span = Span { file: self.all.len(), start: 0, end: source.text.len() };
        let declarations = Parser::new(&source, span, budget)?.file()?;
        self.all.push(File { path, source, declarations });
        Ok(())
    }
}

/// The texts that spans point into: the files, and then any from the command line.
#[derive(Clone)]
pub struct Texts<'a>(pub Vec<&'a Source>);

impl Files {
    pub fn texts(&self) -> Texts<'_> {
        Texts(self.all.iter().map(|file| &file.source).collect())
    }

    fn place(&self, error: Error, span: Span) -> Error {
        self.texts().place(error, span)
    }
}

impl Texts<'_> {
    pub fn place(&self, error: Error, span: Span) -> Error {
        error.at(self.0[span.file].place(span.start..span.end))
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        self.place(Error::input(message), span)
    }

    /// The text on one line, without comments, and cut if it is long.
    pub fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 160;
        let lines = self.0[span.file].text[span.start..span.end].lines();
        let words = lines.flat_map(|line| line.split("//").next().unwrap_or_default().split_whitespace());
        let text = Vec::from_iter(words.take(LONGEST)).join(" ");
        text.char_indices().nth(LONGEST).map_or_else(|| text.clone(), |(end, _)| format!("{} ...", &text[..end]))
    }
}
