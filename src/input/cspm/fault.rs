//! Errors on their way out of the front end.
//!
//! Finding a line and column takes a pass over the file, so a fault carries only a
//! span while it unwinds, and gets its place once, in [`Files::report`].

use crate::base::error::{Error, ErrorKind};
use crate::base::text::Source;

/// Bytes of one of the [`Files`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        if self.file == last.file { Span { end: last.end.max(self.end), ..self } } else { self }
    }

    pub fn error(self, message: impl Into<String>) -> Fault {
        Fault::input(message).at(self)
    }
}

pub type Outcome<T> = Result<T, Fault>;

#[derive(Clone, Debug)]
pub struct Fault(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    error: Error,
    span: Option<Span>,
    names_process: bool,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault(Box::new(Details { error, span: None, names_process: false }))
    }
}

impl Fault {
    pub fn input(message: impl Into<String>) -> Self {
        Error::input(message).into()
    }

    pub fn limit(message: impl Into<String>) -> Self {
        Error::limit(message).into()
    }

    pub fn is_limit(&self) -> bool {
        self.0.error.kind() == ErrorKind::Limit
    }

    /// Keeps a span that is already set, which is the more exact one.
    pub fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.map(|error| error.hint(hint))
    }

    pub fn suggest<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        self.map(|error| error.suggest(name, known))
    }

    /// Names the innermost process that was being unfolded.
    pub fn inside(mut self, process: impl FnOnce() -> String) -> Self {
        if std::mem::replace(&mut self.0.names_process, true) {
            return self;
        }
        self.map(|error| error.context(format_args!("in {}", process())))
    }

    fn map(mut self, change: impl FnOnce(Error) -> Error) -> Self {
        self.0.error = change(self.0.error);
        self
    }
}

/// Every text that has been read: the script, its includes, and expressions given later.
#[derive(Default)]
pub struct Files(Vec<Source>);

impl Files {
    pub fn add(&mut self, source: Source) -> u32 {
        self.0.push(source);
        self.0.len() as u32 - 1
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn source(&self, file: u32) -> &Source {
        &self.0[file as usize]
    }

    pub fn text(&self, span: Span) -> &str {
        &self.source(span.file).text[span.start as usize..span.end as usize]
    }

    /// `file:line`, for a message that mentions a second place.
    pub fn line(&self, span: Span) -> String {
        let place = self.source(span.file).place(span.start as usize..span.end as usize);
        format!("{}:{}", place.file, place.line)
    }

    pub fn report(&self, fault: Fault) -> Error {
        match fault.0.span {
            Some(span) => fault.0.error.at(self.source(span.file).place(span.start as usize..span.end as usize)),
            None => fault.0.error,
        }
    }
}

/// Runs one level of a recursion whose depth the user controls, on a new stack segment if need be.
#[inline]
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 16 << 20, work)
}

/// The end of a sentence about a call with the wrong number of arguments.
pub fn wrong_count(wanted: usize, given: usize) -> String {
    format!("takes {wanted} argument{}, but is given {given}", if wanted == 1 { "" } else { "s" })
}
