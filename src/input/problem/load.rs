//! From a description to a problem.

use std::cell::OnceCell;
use std::path::Path;

use super::definitions::Definitions;
use super::expand::expand;
use super::vocabulary::{Names, Vocabulary};
use super::warning::Warnings;
use super::{Body, Description, Ending, Excerpt, Flattener, Origin, Problem, Requirement, Stated, Statement};
use super::{flat, visibility};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::input::cspm::Script;
use crate::logic::syntax::{self, Atom};
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Specification, hoa, traces_outside};
use crate::model::{Budget, on_deep_stack};

const DEFAULT_PROCESS: &str = "ENV";

impl Description {
    pub fn load(&self, flattener: &dyn Flattener, budget: &Budget) -> Result<Problem> {
        on_deep_stack(|| self.load_here(flattener, budget))
    }

    fn load_here(&self, flattener: &dyn Flattener, budget: &Budget) -> Result<Problem> {
        if self.environment.text.trim().is_empty() && self.process.is_none() {
            return Err(Error::input(format!("{} is empty, and so defines no environment", self.environment.name)));
        }
        let mut environment = Origin {
            path: self.path.clone(),
            source: self.environment.clone(),
            is_flat: flat::is_flat(&self.environment.text),
            process: self.process.as_deref().unwrap_or(DEFAULT_PROCESS).to_owned(),
            defines: self.defines.clone(),
        };
        let warnings = Warnings::from(self.warnings.clone());
        let (script, mut network) = budget.stage("flatten", || {
            let script = OnceCell::new();
            if !environment.is_flat || !self.defines.is_empty() {
                let _ = script.set(environment.script(budget)?);
            }
            let network = if environment.is_flat {
                let network = flat::read_from(&self.environment, self.process.as_deref(), &warnings, budget)?;
                environment.process.clone_from(&network.components[0].name);
                network
            } else {
                let script = script.get().expect("loaded above");
                let network = flattener.network(script, &self.path, &environment.process, &self.defines, budget);
                network.map_err(|error| self.process_fault(error, script, budget))?
            };
            Ok((script, network))
        })?;
        let names = Names::new(&network.alphabet, environment.is_flat);
        let vocabulary =
            Vocabulary { alphabet: &network.alphabet, names: &names, script: &script, warnings: &warnings, budget };
        let kinds = visibility::kinds(self, &vocabulary)?;

        let (guarantees, assumptions, specification) = budget.stage("translate", || {
            let definitions = Definitions::new(&self.definitions, &vocabulary)?;
            let assumptions = requirements(&self.assumptions, false, &definitions)?;
            let mut guarantees = requirements(&self.guarantees, false, &definitions)?;
            guarantees.extend(requirements(&self.unconditional, true, &definitions)?);
            let endings = finite(self.ending.as_ref(), &definitions)?;
            Specification::new(&guarantees, &assumptions, vec![endings], self.fairness, budget)
                .map(|specification| (guarantees, assumptions, specification))
        })?;
        for (action, kind) in kinds {
            network.alphabet.set_kind(action, kind);
        }
        budget.warn(&warnings.into_vec())?;
        let finite = self.ending.as_ref().map(|(Ending::Formula(text) | Ending::Regex(text))| one_line(text.text()));
        Ok(Problem { network, guarantees, assumptions, finite, specification, environment, signals: Vec::new(), names })
    }

    /// The front end blames a faulty process on `--process`, which the user may not have given.
    fn process_fault(&self, error: Error, script: &Script, budget: &Budget) -> Error {
        match (error.unplaced("--process"), &self.process, &self.process_in_file) {
            (Some(bare), ..) if bare.kind() == crate::ErrorKind::Limit => bare,
            (Some(bare), None, _) => {
                let example = script.first_process(budget).unwrap_or_else(|| "NAME".to_owned());
                bare.context(&self.environment.name).hint(format!(
                    "the environment is the process `{DEFAULT_PROCESS}`, unless you name another: --process {example}"
                ))
            }
            (Some(bare), Some(process), Some(written)) if written.text() == process => {
                bare.at(written.source.place(written.span.clone()))
            }
            _ => error,
        }
    }
}

fn requirements(all: &[Stated], unconditional: bool, definitions: &Definitions) -> Result<Vec<Requirement>> {
    let vocabulary = definitions.vocabulary;
    let mut requirements = Vec::new();
    for Stated { name, statement } in all {
        let bodies = match statement {
            Statement::Formula(text) => vec![(one_line(text.text()), Body::Formula(formula(text, definitions)?))],
            Statement::Formulas(path) => formulas(path, definitions)?,
            Statement::BadRuns(path) => vec![automaton(path, hoa::Accepts::BadRuns, vocabulary)?],
            Statement::GoodRuns(path) => vec![automaton(path, hoa::Accepts::GoodRuns, vocabulary)?],
        };
        let several = bodies.len() > 1;
        requirements.extend(bodies.into_iter().map(|(text, body)| match name {
            Some(name) if several => Requirement { name: format!("{name}: {text}"), body, unconditional },
            Some(name) => Requirement { name: name.clone(), body, unconditional },
            None => Requirement { name: text, body, unconditional },
        }));
    }
    Ok(requirements)
}

fn one_line(text: &str) -> String {
    text.lines().map(str::trim).collect::<Vec<_>>().join(" ").trim().to_owned()
}

fn formula(text: &Excerpt, definitions: &Definitions) -> Result<Formula> {
    expand(&definitions.parse(&text.source, text.span.clone(), &[])?, &text.source, definitions)
}

fn formulas(path: &Path, definitions: &Definitions) -> Result<Vec<(String, Body)>> {
    let vocabulary = definitions.vocabulary;
    let source = Source::read(path, vocabulary.budget.limits())?;
    let parsed = syntax::parse_formulas(&source, definitions, vocabulary.budget)?;
    if parsed.is_empty() {
        return Err(Error::input(format!("{} holds no formula", source.name)));
    }
    let body = |syntax| expand(syntax, &source, definitions).map(Body::Formula);
    parsed.iter().map(|(syntax, span)| Ok((one_line(&source.text[span.clone()]), body(syntax)?))).collect()
}

fn automaton(path: &Path, accepts: hoa::Accepts, vocabulary: &Vocabulary) -> Result<(String, Body)> {
    let source = Source::read(path, vocabulary.budget.limits())?;
    let automata = hoa::parse(&source, vocabulary.budget.limits())?;
    let automaton = match &automata[..] {
        [only] => only,
        [] => return Err(Error::input(format!("{} holds no finished automaton", source.name))),
        [_, second, ..] => {
            let error = source.error(second.span.clone(), "a guarantee is one automaton, and this is a second");
            return Err(error.hint("put each automaton in a file of its own"));
        }
    };
    let resolve = |(name, span): (&String, &std::ops::Range<usize>)| {
        let actions =
            vocabulary.actions(name)?.ok_or_else(|| vocabulary.unknown(name).at(source.place(span.clone())))?;
        if actions.is_empty() {
            vocabulary.warn_never(name, &source, span.clone());
        }
        Ok(actions)
    };
    let propositions: Vec<_> =
        automaton.propositions.iter().zip(&automaton.proposition_spans).map(resolve).collect::<Result<_>>()?;
    let bad_runs = automaton.bad_runs(accepts, &propositions, &source, vocabulary.alphabet, vocabulary.budget)?;
    Ok((source.name, Body::BadRuns(bad_runs)))
}

fn finite(ending: Option<&Ending>, definitions: &Definitions) -> Result<FiniteRequirement> {
    let vocabulary = definitions.vocabulary;
    let Vocabulary { alphabet, budget, .. } = *vocabulary;
    match ending {
        None => Ok(FiniteRequirement::no_deadlock()),
        Some(Ending::Formula(text)) => Ok(FiniteRequirement {
            name: one_line(text.text()),
            body: FiniteBody::Formula(formula(text, definitions)?),
        }),
        Some(Ending::Regex(Excerpt { source, span })) => {
            let resolve = |atom: &Atom| {
                let (actions, name) = vocabulary.resolve(atom, &[], source)?;
                if actions.is_empty() {
                    vocabulary.warn_never(&name, source, atom.span.clone());
                }
                Ok(actions)
            };
            let regex = syntax::parse_regex(source, span.clone(), alphabet, &resolve, budget)?;
            let body = FiniteBody::BadTraces(traces_outside(&regex, alphabet, budget)?);
            Ok(FiniteRequirement { name: one_line(&source.text[span.clone()]), body })
        }
    }
}
