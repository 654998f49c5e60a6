//! The one error type: a cause, and where known a place and a hint. Also warnings.

use std::any::Any;
use std::fmt;

/// The result of anything that can fail in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, broadly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, formula or option is missing or malformed.
    Input,
    /// A limit on time, memory or size was reached, or the call was cancelled. The question stays open.
    Limit,
    /// An outside tool is missing, failed, or gave an answer that does not hold.
    Tool,
    /// A fault in coordsynth itself.
    Internal,
}

/// Something legal that is likely a mistake, or that an answer leaves unproved. It displays as its message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// A name for programs, such as `vacuous-guarantee` or `unused-action`.
    pub kind: &'static str,
    /// The cause, in words for the user.
    pub message: String,
}

impl Warning {
    /// Whether it only informs, so that `--deny-warnings` lets it pass.
    pub fn is_note(&self) -> bool {
        matches!(self.kind, "unused-action" | "never-happens" | "warnings-cut-short")
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Where in its text an [`Error`] lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position<'e> {
    /// The path of a file, or what the text was given as, such as `environment` or `guarantee`.
    pub source: &'e str,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

/// A place in a text, with the line to show.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub file: String,
    /// Counted from 1, like `column`.
    pub line: usize,
    pub column: usize,
    /// The line, cut down if it is very long.
    pub excerpt: String,
    /// The characters of `excerpt` to underline.
    pub marked: std::ops::Range<usize>,
}

/// A failure. Its `Display` form names the place and the cause.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<Place>,
    hint: Option<String>,
    effort: bool,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Error(Box::new(Details { kind, message, place: None, hint: None, effort: false }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    /// The message should name the limit and the flag that raises it.
    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message.into())
    }

    pub(crate) fn tool(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Tool, message.into())
    }

    pub(crate) fn internal(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, message.into())
    }

    /// There are warnings, and the user has asked that they count as errors.
    pub(crate) fn denied() -> Self {
        Self::input("a warning counts as an error (--deny-warnings)")
    }

    /// An attempt used up the work that its caller allowed it.
    pub(crate) fn effort() -> Self {
        let mut error = Self::limit("the work allowed for this step is used up");
        error.0.effort = true;
        error
    }

    pub(crate) fn is_effort(&self) -> bool {
        self.0.effort
    }

    /// Keeps a place that is already set, which is the more exact one.
    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    /// The error without its place, if that is in the text called `file`.
    pub(crate) fn unplaced(&self, file: &str) -> Option<Self> {
        let mut bare = self.clone();
        bare.0.place.take().filter(|place| place.file == file).map(|_| bare)
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    pub(crate) fn suggest<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        let wanted = name.to_lowercase();
        let tolerance = wanted.chars().count().div_ceil(3);
        let closest = known
            .into_iter()
            .filter(|other| other.as_ref() != name && other.as_ref().len().abs_diff(name.len()) <= tolerance)
            .map(|other| {
                let distance = strsim::osa_distance(&wanted, &other.as_ref().to_lowercase());
                (distance, other.as_ref().to_owned())
            })
            .min();
        match closest {
            Some((distance, other)) if distance <= tolerance => self.hint(format!("did you mean `{other}`?")),
            _ => self,
        }
    }

    /// Puts `context` in front of the cause.
    pub(crate) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// The broad class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place and the advice.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to try, if anything is known.
    pub fn advice(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Where the fault lies, if it lies in a text.
    pub fn position(&self) -> Option<Position<'_>> {
        self.0.place.as_ref().map(|place| Position { source: &place.file, line: place.line, column: place.column })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.place {
            None => f.write_str(&self.0.message)?,
            Some(Place { file, line, column, excerpt, marked }) => {
                writeln!(f, "{file}:{line}:{column}: {}", self.0.message)?;
                writeln!(f, "  | {excerpt}")?;
                write!(f, "  | {}{}", " ".repeat(marked.start), "^".repeat(marked.len().max(1)))?;
            }
        }
        match &self.0.hint {
            Some(hint) => write!(f, "\n  hint: {hint}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// The message of a panic.
pub(crate) fn panic_text(payload: &dyn Any) -> &str {
    payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied()).unwrap_or("a panic")
}

/// Whether a panic says that the system refused a stack or a thread. `stacker` and `std` have no other way to say so.
pub(crate) fn is_refusal(payload: &dyn Any) -> bool {
    const REFUSALS: [&str; 4] =
        ["failed to allocate stack", "mprotect/mmap failed", "failed to spawn thread", "an alternative stack"];
    REFUSALS.iter().any(|refusal| panic_text(payload).contains(refusal))
}
