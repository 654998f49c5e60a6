//! One outside tool: whether it is there, and the errors that name it.

use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::config::Config;
use super::template::{Piece, Template};
use crate::base::error::{Error, ErrorKind, Result};

/// Variables that tools and adapters read as paths, or as lists of them.
const PATH_VARIABLES: [&str; 5] = ["PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "TMPDIR", "FDR4_LIB"];

#[derive(Clone, Debug)]
pub struct Tool {
    pub name: String,
    pub config: Arc<Config>,
    /// Where its config file lies, unless that is embedded.
    pub folder: Option<PathBuf>,
    /// Where its runs leave their files.
    pub keep: Option<PathBuf>,
}

impl Tool {
    pub(super) fn error(&self, what: impl Display) -> Error {
        Error::tool(format!("the tool `{}` {what}", self.name))
    }

    /// A fault in what the tool printed is the tool's, not the user's. A limit stays a limit.
    pub(super) fn blame(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Limit { error } else { self.error(format_args!("gave a bad answer: {error}")) }
    }

    pub(super) fn with_install_hint(&self, error: Error) -> Error {
        match &self.config.install {
            Some(install) => error.hint(install),
            None => error,
        }
    }

    /// Fills the placeholders: those of the config itself, and through `value` those of one run.
    pub(super) fn fill(&self, template: &Template, value: impl Fn(&Piece) -> Result<OsString>) -> Result<OsString> {
        let mut text = OsString::new();
        for piece in &template.0 {
            match piece {
                Piece::Text(literal) => text.push(literal),
                Piece::Value("folder") => text.push(self.folder.as_deref().unwrap_or(Path::new("."))),
                Piece::Variable(name) => {
                    let unset = || self.with_install_hint(self.error(format_args!("is not found: {name} is not set")));
                    let value = std::env::var_os(name).filter(|value| !value.is_empty()).ok_or_else(unset)?;
                    let starts_path = text.is_empty() || text.as_encoded_bytes().ends_with(b"=");
                    let is_path =
                        starts_path && (has_slash(&value) || self.config.folder_variables().any(|own| own == name));
                    text.push(if is_path { resolved(value, Path::new(".")) } else { value });
                }
                other => text.push(value(other)?),
            }
        }
        Ok(text)
    }

    /// A tool that runs in a fresh folder finds the files that its command names at the config file.
    pub(super) fn anchored(&self, argument: OsString) -> OsString {
        match &self.folder {
            Some(folder) if self.config.directory.is_none() && has_slash(&argument) => resolved(argument, folder),
            _ => argument,
        }
    }

    /// The variables of the environment that hold relative paths, as they must read in another folder.
    pub(super) fn inherited_paths(&self) -> impl Iterator<Item = (&str, OsString)> {
        PATH_VARIABLES.into_iter().chain(self.config.folder_variables()).filter_map(|name| {
            let value = resolved_list(name)?;
            (std::env::var_os(name)? != value).then_some((name, value))
        })
    }

    /// The program that is started on this machine, which is the launcher if there is one.
    /// It is an error if that, or anything in `needs`, is missing.
    pub fn program(&self) -> Result<PathBuf> {
        let program = self.find(&self.config.command)?;
        // Behind a launcher, the tool looks for them on another machine.
        if self.config.launcher.is_empty() {
            self.config.needs.programs.iter().try_for_each(|name| self.which(name).map(drop))?;
            for file in &self.config.needs.files {
                let path = self.start().join(self.path(file)?);
                if !path.exists() {
                    return Err(self.lacks("file", path.display()));
                }
            }
        }
        Ok(program)
    }

    pub(super) fn find(&self, command: &[Template]) -> Result<PathBuf> {
        self.which(self.config.launcher.iter().chain(command).next().ok_or_else(|| self.error("has no command"))?)
    }

    fn which(&self, program: &Template) -> Result<PathBuf> {
        let name = self.path(program)?;
        which::which_in(&name, resolved_list("PATH"), self.start()).map_err(|_| self.lacks("program", name.display()))
    }

    fn path(&self, template: &Template) -> Result<OsString> {
        self.fill(template, |_| Err(self.error("has a placeholder of one run as its program")))
    }

    /// Where a relative path starts: at the config file.
    fn start(&self) -> PathBuf {
        self.folder.clone().or_else(|| std::env::current_dir().ok()).unwrap_or_default()
    }

    fn lacks(&self, kind: &str, name: impl Display) -> Error {
        self.with_install_hint(self.error(format_args!("is not found: there is no {kind} `{name}`")))
    }
}

fn has_slash(text: &OsStr) -> bool {
    text.as_encoded_bytes().contains(&b'/')
}

/// The full path, if `text` is a relative one that names something in `start`.
fn resolved(text: OsString, start: &Path) -> OsString {
    let path =
        Some(start.join(&text)).filter(|path| !text.is_empty() && Path::new(&text).is_relative() && path.exists());
    path.and_then(|path| std::path::absolute(path).ok()).map_or(text, OsString::from)
}

fn resolved_list(variable: &str) -> Option<OsString> {
    let list = std::env::var_os(variable)?;
    let paths = std::env::split_paths(&list).map(|path| resolved(path.into(), Path::new(".")));
    std::env::join_paths(paths).ok().or(Some(list))
}
