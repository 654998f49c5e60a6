//! From what the user has stated to formulas and automata: guarantees, assumptions, markings and endings.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{Definitions, Nexts};
use super::expand::expand;
use super::vocabulary::Vocabulary;
use super::{Body, Description, Ending, Excerpt, Named, Requirement, Stated, Statement};
use crate::base::error::{Error, Result};
use crate::base::text::Source;
use crate::logic::syntax::{self, AT, Atom, is_name_part};
use crate::logic::{FiniteBody, FiniteRequirement, Formula, Marking, hoa, traces_outside};
use crate::model::Limits;

/// The files of formulas, which are needed before the environment is.
pub struct Files(FxHashMap<PathBuf, Source>);

impl Files {
    pub fn read(description: &Description, limits: &Limits) -> Result<Self> {
        let mut files = FxHashMap::default();
        for stated in description.stated() {
            if let Statement::Formulas(path) = &stated.statement
                && !files.contains_key(path)
            {
                files.insert(path.clone(), Source::read(path, limits)?);
            }
        }
        Ok(Files(files))
    }

    /// The words that `at(...)` may name. Formulas are read with the environment's actions, and the environment
    /// must know beforehand which equations to keep apart. A name can be passed as an argument, so all words count.
    pub fn watched<'a>(&'a self, description: &'a Description) -> FxHashSet<&'a str> {
        let texts = || description.formulas().map(Excerpt::text).chain(self.0.values().map(|file| &*file.text));
        let has_at =
            |text: &str| text.match_indices(AT).any(|(at, _)| text[at + AT.len()..].trim_start().starts_with('('));
        let words = texts().flat_map(|text| text.split(|c| !is_name_part(c)));
        if texts().any(has_at) { words.collect() } else { FxHashSet::default() }
    }
}

pub fn requirements(
    all: &[Stated],
    unconditional: bool,
    files: &Files,
    definitions: &Definitions,
) -> Result<Vec<Requirement>> {
    let vocabulary = definitions.vocabulary;
    let mut requirements = Vec::new();
    for Stated { name, statement } in all {
        let bodies = match statement {
            Statement::Formula(text) => vec![(one_line(text.text()), Body::Formula(formula(text, definitions)?))],
            Statement::Formulas(path) => formulas(&files.0[path], definitions)?,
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

pub fn one_line(text: &str) -> String {
    text.lines().map(str::trim).collect::<Vec<_>>().join(" ").trim().to_owned()
}

fn formula(text: &Excerpt, definitions: &Definitions) -> Result<Formula> {
    expand(&definitions.parse(&text.source, text.span.clone(), &[])?, &text.source, definitions)
}

fn formulas(source: &Source, definitions: &Definitions) -> Result<Vec<(String, Body)>> {
    let vocabulary = definitions.vocabulary;
    let parsed = syntax::parse_formulas(source, definitions, vocabulary.budget)?;
    if parsed.is_empty() {
        return Err(Error::input(format!("{} holds no formula", source.name)));
    }
    let body = |syntax| expand(syntax, source, definitions).map(Body::Formula);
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

pub fn marking(named: &Named, definitions: &Definitions) -> Result<Marking> {
    let formula = formula(&named.text, definitions)?;
    let refusal = || match formula.is_boolean() {
        true => named.text.error("a marking speaks of states, and this one names an action"),
        false => named.text.error("a marking speaks of one state, and this one has a temporal operator"),
    };
    let holds =
        formula.as_predicate().ok_or_else(|| refusal().hint("build it from `at(PROCESS)` and `enabled(ACTION)`"))?;
    Ok(Marking { name: named.title(), holds })
}

pub fn finite(ending: &Ending, definitions: &Definitions) -> Result<Vec<FiniteRequirement>> {
    let vocabulary = definitions.vocabulary;
    let Vocabulary { alphabet, budget, .. } = *vocabulary;
    let in_ltl = |name: &str, text: &Excerpt| {
        let formula = formula(text, definitions)?;
        if let Nexts { plain: true, marked: true } = definitions.nexts.get() {
            let message = "`X` and `X[!]` are both the strong next here, which needs a next position; \
                           for Spot's weak `X f`, write `!X !f`";
            vocabulary.warnings.add("ambiguous-formula", &text.source, text.span.clone(), message);
            definitions.nexts.take();
        }
        FiniteRequirement::new(name, FiniteBody::Formula(formula)).split(budget)
    };
    definitions.nexts.take();
    match ending {
        Ending::Formula(text) => in_ltl(&one_line(text.text()), text),
        Ending::Formulas(all) => {
            Ok(all.iter().map(|named| in_ltl(&named.title(), &named.text)).collect::<Result<Vec<_>>>()?.concat())
        }
        Ending::Regex(Excerpt { source, span }) => {
            let resolve = |atom: &Atom| {
                let (actions, name) = vocabulary.resolve(atom, &[], source)?;
                if actions.is_empty() {
                    vocabulary.warn_never(&name, source, atom.span.clone());
                }
                Ok(actions)
            };
            let regex = syntax::parse_regex(source, span.clone(), alphabet, &resolve, budget)?;
            let body = FiniteBody::BadTraces(traces_outside(&regex, alphabet, budget)?);
            Ok(vec![FiniteRequirement::new(&one_line(&source.text[span.clone()]), body)])
        }
    }
}
