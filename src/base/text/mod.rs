//! Files in and out. Every text that a user gives passes through here, so that
//! encodings, line ends and size limits are handled once.

pub mod temporary;
mod write;

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub use self::write::{check_writable, refuse_as_output, write_atomically};
use crate::base::error::{Error, Place, Result};
use crate::base::limits::Limits;

/// A decoded text with `\n` line ends, and the name that errors show for it.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Source { name: name.into(), text: text.into() }
    }

    /// Reads a file, or standard input if the path is `-`.
    pub fn read(path: &Path, limits: &Limits) -> Result<Self> {
        Ok(Self::decode(display_name(path), &read_bytes(path, limits)?))
    }

    /// Takes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Self {
        let (text, _, _) = guess_encoding(bytes).decode(bytes);
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        Source::new(name, text.replace("\r\n", "\n").replace('\r', "\n"))
    }

    /// An input error about the bytes `span` of the text.
    pub fn error(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place(span))
    }

    pub fn place(&self, span: Range<usize>) -> Place {
        const CONTEXT: usize = 60;
        let text = &self.text;
        let boundary = |at: usize| (0..=at.min(text.len())).rfind(|&i| text.is_char_boundary(i)).unwrap_or(0);
        let start = boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |i| i + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |i| start + i);
        let before = text[line_start..start].chars().count();
        let width = text[start..boundary(span.end).clamp(start, line_end)].chars().count();
        let skipped = before.saturating_sub(CONTEXT);
        let shown = text[line_start..line_end].chars().skip(skipped).take(3 * CONTEXT);
        Place {
            file: self.name.clone(),
            line: text[..start].matches('\n').count() + 1,
            column: before + 1,
            excerpt: shown.map(|c| if c.is_control() { ' ' } else { c }).collect(),
            marked: before - skipped..before - skipped + width.min(CONTEXT),
        }
    }
}

/// Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(512)];
    let zeros = |offset: usize| head.iter().skip(offset).step_by(2).filter(|&&b| b == 0).count();
    if zeros(1) * 4 > head.len() {
        UTF_16LE
    } else if zeros(0) * 4 > head.len() {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

pub fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// Reads a file, or standard input if the path is `-`, up to the size limit.
///
/// Every input comes through here before it is used, so here is where an input that is also an output is refused.
pub fn read_bytes(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    refuse_as_output(path, limits)?;
    let name = display_name(path);
    let most = limits.max_file_size.saturating_mul(1 << 20);
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin().take(most.saturating_add(1)).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most.saturating_add(1)).read_to_end(&mut bytes))
    };
    read.map_err(|cause| Error::input(format!("cannot read {name}: {cause}")))?;
    if bytes.len() as u64 > most {
        let megabytes = limits.max_file_size;
        return Err(Error::limit(format!("{name} is over the file size limit of {megabytes} MB (--max-file-size)")));
    }
    Ok(bytes)
}
