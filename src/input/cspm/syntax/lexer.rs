//! Text to tokens. An `include` is replaced by the tokens of its file.

use std::path::{Path, PathBuf};

use super::ast::Tree;
use super::token::{KEYWORDS, Kind, Token, symbols};
use crate::base::text::Source;
use crate::input::cspm::fault::{Fault, Outcome, Span, deeper};
use crate::model::Budget;

/// The tokens of `source`, ending in [`Kind::End`]. Includes are looked for in `folder`; an expression has none.
pub fn tokenise(tree: &mut Tree, source: Source, folder: Option<&Path>, budget: &Budget) -> Outcome<Vec<Token>> {
    let (may_include, folder) = (folder.is_some(), folder.unwrap_or(Path::new("")));
    let mut lexer = Lexer { tree, folder, may_include, budget, tokens: Vec::new(), including: Vec::new() };
    let file = lexer.file(source, folder)?;
    let end = lexer.tokens.last().map_or(Span { file, start: 0, end: 0 }, |last| last.span);
    lexer.tokens.push(Token { kind: Kind::End, span: Span { start: end.end, ..end }, starts_line: true });
    Ok(lexer.tokens)
}

struct Lexer<'a> {
    tree: &'a mut Tree,
    folder: &'a Path,
    may_include: bool,
    budget: &'a Budget,
    tokens: Vec<Token>,
    including: Vec<PathBuf>,
}

impl Lexer<'_> {
    fn file(&mut self, source: Source, own_folder: &Path) -> Outcome<u32> {
        if u32::try_from(source.text.len()).is_err() {
            return Err(Fault::input(format!("{} is over 4 GB, the most that a CSPm file can have", source.name)));
        }
        let text = source.text.clone();
        let file = self.tree.files.add(source);
        let mut cursor = Cursor { text: &text, at: 0, file };
        let mut starts_line = true;
        loop {
            self.budget.spend(1)?;
            starts_line |= cursor.skip_blanks()?;
            let start = cursor.at;
            let may_declare = self.tokens.last().is_none_or(|last| last.kind == Kind::Boundary);
            if self.may_include && starts_line {
                cursor.refuse_foreign_line(may_declare)?;
            }
            let Some(kind) = cursor.token(self.tree)? else { return Ok(file) };
            if self.may_include && kind == Kind::Fixed("include") {
                let name = cursor.file_name(start)?;
                let span = cursor.since(start);
                self.tokens.push(Token { kind: Kind::Boundary, span, starts_line: true });
                deeper(|| self.include(name, own_folder)).map_err(|fault| fault.at(span))?;
                self.tokens.push(Token { kind: Kind::Boundary, span, starts_line: true });
            } else {
                self.tokens.push(Token { kind, span: cursor.since(start), starts_line });
                starts_line = false;
            }
        }
    }

    /// FDR looks beside the root file only. Looking beside the including file next can do no harm.
    fn include(&mut self, name: &str, own_folder: &Path) -> Outcome<()> {
        let portable = name.replace('\\', "/");
        let places = [self.folder.join(name), self.folder.join(&portable), own_folder.join(&portable)];
        let mut path = places.iter().find(|path| path.exists()).unwrap_or(&places[0]).clone();
        if path == Path::new("-") {
            path = Path::new(".").join(path);
        }
        let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
        if self.including.contains(&identity) {
            return Err(Fault::input(format!("include cycle: {} includes itself", path.display())));
        }
        let source = Source::read(&path, self.budget.limits())?;
        // Opening a file costs as much as many tokens.
        self.budget.spend(256)?;
        let most = self.budget.limits().max_nesting;
        if self.tree.files.count() > most {
            return Err(Fault::limit(format!("more than {most} files are included (--max-nesting)")));
        }
        self.including.push(identity);
        self.file(source, path.parent().unwrap_or(self.folder))?;
        self.including.pop();
        Ok(())
    }
}

struct Cursor<'t> {
    text: &'t str,
    at: usize,
    file: u32,
}

impl<'t> Cursor<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn since(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn next_char(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) -> &'t str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// Skips spaces and comments, and tells whether a line ended among them.
    fn skip_blanks(&mut self) -> Outcome<bool> {
        let start = self.at;
        loop {
            self.skip_while(|c| c.is_whitespace() || c == '\u{feff}');
            match self.rest().as_bytes() {
                [b'-', b'-', ..] => drop(self.skip_while(|c| c != '\n')),
                [b'{', b'-', ..] => self.skip_block_comment()?,
                _ => return Ok(self.text[start..self.at].contains('\n')),
            }
        }
    }

    /// Names the cause if a line begins in another language. Past the first token, `#` may be a length.
    fn refuse_foreign_line(&self, is_first: bool) -> Outcome<()> {
        let rest = self.rest();
        let span = |length: usize| Span { file: self.file, start: self.at as u32, end: (self.at + length) as u32 };
        let directive = ["#define ", "#assert ", "#import ", "#include ", "#alphabet "].into_iter().find(|word| {
            rest.starts_with(word)
                && (is_first || rest.lines().next().is_some_and(|line| line.trim_end().ends_with(';')))
        });
        if let Some(word) = directive {
            let message = format!("this is not CSPm: `{}` belongs to CSP#, the language of PAT", word.trim_end());
            return Err(span(word.len() - 1).error(message).hint("coordsynth reads CSPm, the language of FDR"));
        }
        match ["//", "/*", "#", "%", "(*"].into_iter().find(|mark| rest.starts_with(mark)) {
            Some(mark) if is_first || mark.len() == 2 => {
                let fault = span(mark.len()).error(format!("`{mark}` does not begin a comment in CSPm"));
                Err(fault.hint("CSPm comments begin with `--`, or stand between `{-` and `-}`"))
            }
            _ => Ok(()),
        }
    }

    fn skip_block_comment(&mut self) -> Outcome<()> {
        let start = self.at;
        let mut depth = 0usize;
        loop {
            match self.text.as_bytes()[self.at..] {
                [b'{', b'-', ..] => (depth, self.at) = (depth + 1, self.at + 2),
                [b'-', b'}', ..] => (depth, self.at) = (depth - 1, self.at + 2),
                [_, ..] => self.at += 1,
                [] => {
                    self.at = start + 2;
                    let fault = self.since(start).error("this comment is never closed");
                    return Err(fault.hint("`{-` opens a comment; for a negative number write `{ -1`"));
                }
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn token(&mut self, tree: &mut Tree) -> Outcome<Option<Kind>> {
        let start = self.at;
        let Some(first) = self.rest().chars().next() else { return Ok(None) };
        Ok(Some(match first {
            '0'..='9' => {
                let digits = self.skip_while(|c| c.is_ascii_digit());
                Kind::Int(digits.parse().map_err(|_| self.since(start).error("this number is too large"))?)
            }
            '"' => Kind::Text(tree.symbol(&self.quoted('"')?)),
            '\'' => match self.quoted('\'')?.chars().collect::<Vec<_>>()[..] {
                [only] => Kind::Char(only),
                _ => return Err(self.since(start).error("single quotes hold exactly one character")),
            },
            _ if first.is_alphabetic() => self.word(tree),
            _ => self.symbol()?,
        }))
    }

    fn word(&mut self, tree: &mut Tree) -> Kind {
        let start = self.at;
        loop {
            self.skip_while(|c| c.is_alphanumeric() || c == '_' || c == '\'');
            if !self.rest().strip_prefix("::").is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
                break;
            }
            self.at += 2;
        }
        let word = &self.text[start..self.at];
        match KEYWORDS.binary_search(&word) {
            Ok(index) => Kind::Fixed(KEYWORDS[index]),
            Err(_) => Kind::Name(tree.symbol(word)),
        }
    }

    fn symbol(&mut self) -> Outcome<Kind> {
        let rest = self.rest();
        let symbol = match symbols(rest.as_bytes()[0]).iter().find(|symbol| rest.starts_with(**symbol)) {
            // `(|~| x ...` and `(||| x ...` open no map, and `<1>==s` holds no `>=`.
            Some(&"(|") if rest[2..].starts_with(['~', '|']) && !rest.starts_with("(||)") => "(",
            Some(&"{|") if rest.starts_with("{|~|") => "{",
            Some(&"||") if rest[2..].starts_with([')', '}']) => "|",
            Some(&">=") if rest.starts_with(">==") => ">",
            Some(symbol) => symbol,
            None => return Err(self.stray_character()),
        };
        self.at += symbol.len();
        Ok(Kind::Fixed(symbol))
    }

    fn stray_character(&mut self) -> Fault {
        let start = self.at;
        let stray = self.next_char().unwrap_or_default();
        let fault = self.since(start).error(format!("the character `{}` has no meaning in CSPm", stray.escape_debug()));
        match stray {
            '→' | '⟶' => fault.hint("write `->`"),
            '□' | '◻' | '☐' => fault.hint("write `[]`"),
            '⊓' => fault.hint("write `|~|`"),
            '–' | '—' | '−' => fault.hint("write `-`"),
            '“' | '”' => fault.hint("write `\"`"),
            _ => fault,
        }
    }

    fn quoted(&mut self, quote: char) -> Outcome<String> {
        let start = self.at;
        self.at += 1;
        let mut text = String::new();
        loop {
            match self.next_char() {
                None | Some('\n') => return Err(self.since(start).error(format!("the closing {quote} is missing"))),
                Some(c) if c == quote => return Ok(text),
                Some('\\') => text.extend(self.next_char().map(|escaped| match escaped {
                    'n' => '\n',
                    't' => '\t',
                    'r' => '\r',
                    other => other,
                })),
                Some(c) => text.push(c),
            }
        }
    }

    /// The name after `include`. A backslash in it is no escape.
    fn file_name(&mut self, start: usize) -> Outcome<&'t str> {
        self.skip_while(|c| c == ' ' || c == '\t');
        let opened = self.next_char() == Some('"');
        let name = self.skip_while(|c| c != '"' && c != '\n');
        if opened && self.next_char() == Some('"') {
            return Ok(name);
        }
        Err(self.since(start).error("`include` needs a file name in double quotes"))
    }
}
