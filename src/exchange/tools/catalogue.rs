//! All tools and toolchains that are known by name: the embedded ones, then the user's.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use super::config::{BUILT_IN, Choice, Config, Stage, ToolchainFile};
use super::tool::Tool;
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::model::Budget;

macro_rules! embed {
    ($($path:literal),* $(,)?) => { [$(($path, include_str!(concat!("../../../tool-configs/", $path, ".toml")))),*] };
}

const EMBEDDED: &[(&str, &str)] = &embed![
    "fdr4",
    "spot-translate",
    "ltl2tgba",
    "ltl2tgba-python",
    "spot-simplify",
    "autfilt",
    "autfilt-python",
    "cryptominisat",
    "cadical",
    "depqbf",
    "spot",
    "ltlsynt",
    "ltlsynt-python",
    "ltlsynt-ltl",
    "ltlsynt-tlsf",
    "strix",
    "knor",
    "bosy",
    "bosy-qbf",
    "bosy-ltl",
    "bosy-fork",
    "bosy-fork-qbf",
    "toolchains/builtin",
    "toolchains/bounded",
    "toolchains/paper",
    "toolchains/paper-qbf",
    "toolchains/paper-stock",
    "toolchains/paper-stock-qbf",
    "toolchains/open",
];

#[derive(Default)]
pub struct Catalogue {
    pub tools: IndexMap<String, Tool>,
    pub toolchains: IndexMap<String, ToolchainFile>,
    /// The text of each file, by its name.
    texts: IndexMap<String, String>,
}

impl Catalogue {
    /// The embedded files, the user's folder, `COORDSYNTH_TOOLS` and `extra`. A later file replaces one of its name.
    pub fn load(extra: &[PathBuf], budget: &Budget) -> Result<Catalogue> {
        let mut catalogue = Catalogue::default();
        for (path, text) in EMBEDDED {
            catalogue.add(path.trim_start_matches("toolchains/"), &Source::new(*path, *text), None)?;
        }
        let listed = std::env::var_os("COORDSYNTH_TOOLS").unwrap_or_default();
        let listed = std::env::split_paths(&listed).filter(|path| !path.as_os_str().is_empty());
        for path in user_folder().filter(|folder| folder.is_dir()).into_iter().chain(listed).chain(extra.to_vec()) {
            for file in if path.is_dir() { toml_files(&path)? } else { vec![path] } {
                catalogue.add_file(&file, budget)?;
            }
        }
        Ok(catalogue)
    }

    /// Gives the name, which is the file's without `.toml`.
    fn add_file(&mut self, path: &Path, budget: &Budget) -> Result<String> {
        let source = Source::read(path, budget.limits())?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let folder = std::path::absolute(path).ok().and_then(|path| Some(path.parent()?.to_owned()));
        self.add(&name, &source, folder)?;
        Ok(name)
    }

    fn add(&mut self, name: &str, source: &Source, folder: Option<PathBuf>) -> Result<()> {
        if let Some(file) = ToolchainFile::read(source)? {
            self.toolchains.insert(name.to_owned(), file);
        } else if BUILT_IN.iter().any(|built_in| built_in.1 == name) {
            return Err(Error::input(format!("{}: the name `{name}` is built in; rename the file", source.name)));
        } else {
            let tool = Tool { name: name.to_owned(), config: Arc::new(Config::read(source)?), folder, keep: None };
            self.tools.insert(name.to_owned(), tool);
        }
        self.texts.insert(name.to_owned(), source.text.clone());
        Ok(())
    }

    /// A name stays as it is. The path of a `.toml` file is loaded, and becomes the file's name.
    pub fn admit(&mut self, name_or_path: &str, budget: &Budget) -> Result<String> {
        let path = Path::new(name_or_path);
        if is_toml(path) { self.add_file(path, budget) } else { Ok(name_or_path.to_owned()) }
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        let unknown = || Error::input(format!("no tool config is named `{name}`")).suggest(name, self.texts.keys());
        self.texts.get(name).map(String::as_str).ok_or_else(unknown)
    }

    pub fn toolchain(&mut self, name_or_path: &str, budget: &Budget) -> Result<Choice> {
        let name = self.admit(name_or_path, budget)?;
        let known = || self.toolchains.keys().cloned().collect::<Vec<_>>();
        let unknown = || {
            let error = Error::input(format!("`{name}` is no toolchain; those known are {}", known().join(", ")));
            error.suggest(&name, known())
        };
        let mut choice = self.toolchains.get(&name).ok_or_else(unknown)?.toolchain.clone();
        // A toolchain file may name tool files beside it.
        let folder = Path::new(name_or_path).parent().unwrap_or(Path::new(""));
        let stages = [&mut choice.flatten, &mut choice.translate, &mut choice.simplify, &mut choice.synthesise];
        for tool in stages.into_iter().flatten().filter(|tool| is_toml(Path::new(tool))) {
            *tool = folder.join(&tool).to_string_lossy().into_owned();
        }
        Ok(choice)
    }

    /// The outside tool of this name, which must be for `stage`.
    pub fn tool(&self, name: &str, stage: Stage) -> Result<&Tool> {
        match self.tools.get(name) {
            Some(tool) if tool.config.stage == stage => Ok(tool),
            Some(Tool { config, .. }) => {
                Err(Error::input(format!("`{name}` is a tool for the {} stage, not the {stage} stage", config.stage)))
            }
            None => {
                let built_in = BUILT_IN.iter().filter(|entry| entry.0 == stage).map(|entry| entry.1);
                let outside = self.tools.values().filter(|tool| tool.config.stage == stage);
                let known: Vec<&str> = built_in.chain(outside.map(|tool| tool.name.as_str())).collect();
                let message = format!("the {stage} stage has no tool `{name}`; those known are {}", known.join(", "));
                Err(Error::input(message).suggest(name, known))
            }
        }
    }

    /// The name and the description of what would run for a built-in or outside tool.
    pub fn describe<'c>(&'c self, name: &'c str, stage: Stage) -> Result<(&'c str, &'c str)> {
        if let Some(built_in) = BUILT_IN.iter().find(|entry| (entry.0, entry.1) == (stage, name)) {
            return Ok((name, built_in.2));
        }
        let tool = self.tool(name, stage)?;
        let tool = self.resolve(tool).unwrap_or(tool);
        Ok((&tool.name, &tool.config.description))
    }

    /// The tool that runs for `tool`: itself, or the first of its `any-of` list that is found.
    pub fn resolve<'c>(&'c self, tool: &'c Tool) -> Result<&'c Tool> {
        let mut missing = None;
        for name in &tool.config.any_of {
            let other = self.tool(name, tool.config.stage)?;
            if !other.config.any_of.is_empty() {
                return Err(Error::input(format!("`{}` lists `{name}`, which is a list itself", tool.name)));
            }
            match other.program() {
                Ok(_) => return Ok(other),
                Err(error) => {
                    missing
                        .get_or_insert(error.context(format_args!("none of the tools for `{}` is there", tool.name)));
                }
            }
        }
        missing.map_or_else(|| tool.program().map(|_| tool), Err)
    }
}

fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

fn user_folder() -> Option<PathBuf> {
    let set = std::env::var_os("XDG_CONFIG_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    Some(set.or_else(|| Some(std::env::home_dir()?.join(".config")))?.join("coordsynth/tools"))
}

fn toml_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> =
        entries.map_err(|cause| Error::input(format!("cannot read {}: {cause}", folder.display())))?;
    let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    files.retain(|path| is_toml(path) && !is_hidden(path));
    files.sort();
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exchange::formats::synchronous::tests::mutated;

    #[test]
    fn every_shipped_file_is_embedded() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tool-configs");
        let files = [toml_files(&root).unwrap(), toml_files(&root.join("toolchains")).unwrap()].concat();
        let mut embedded: Vec<PathBuf> = EMBEDDED.iter().map(|(path, _)| root.join(format!("{path}.toml"))).collect();
        embedded.sort_by_key(|path| (path.components().count(), path.clone()));
        assert_eq!(files, embedded);
    }

    #[test]
    fn no_damaged_config_causes_a_panic() {
        let budget = Budget::default();
        let mut refused = 0;
        for seed in 0..3000 {
            let sample = EMBEDDED[seed as usize % EMBEDDED.len()].1.as_bytes();
            let source = Source::decode("tool.toml", &mutated(sample, &mut fastrand::Rng::with_seed(seed)));
            let mut catalogue = Catalogue::default();
            if let Err(error) = catalogue.add("tool", &source, None) {
                assert!(error.to_string().starts_with("tool.toml:"), "seed {seed}: {error}");
                refused += 1;
            } else if let Some(tool) = catalogue.tools.get("tool") {
                let _ = catalogue.resolve(tool);
            } else {
                catalogue.toolchain("tool", &budget).unwrap();
            }
        }
        assert!((300..2900).contains(&refused), "{refused} of 3000 refused");
    }
}
