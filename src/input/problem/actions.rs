//! The lists that say more about actions than their kind: which are urgent, which are fair, and what they cost.

use super::locations::Enabling;
use super::visibility::{Entry, Lists};
use super::vocabulary::Vocabulary;
use super::{Body, Cost, Description, Excerpt, Requirement};
use crate::base::error::{Error, Result};
use crate::logic::Formula::{self, Always, Eventually, Implies, Or};
use crate::logic::syntax::{ENABLED, quoted};
use crate::model::{Action, ActionKind, ActionSet, Alphabet};

/// A sum of such costs along any run that can be listed fits in 64 bits.
const MOST_COST: u64 = u32::MAX as u64;

pub struct Attributes {
    pub urgent: Vec<Action>,
    pub weakly_fair: Vec<Action>,
    pub strongly_fair: Vec<Action>,
    /// A later entry wins.
    pub costs: Vec<(ActionSet, u64)>,
}

/// The kinds of the actions must be settled.
pub fn attributes(description: &Description, vocabulary: &Vocabulary) -> Result<Attributes> {
    let lists = Lists::new(vocabulary);
    let alphabet = vocabulary.alphabet;
    let gather = |written: &[Excerpt], select: fn(&Entry, &Alphabet) -> Result<ActionSet>| {
        let mut all = alphabet.set([]);
        for entry in lists.entries(written, ActionKind::Private)? {
            all.extend_with(&select(&entry, alphabet)?);
        }
        Ok::<_, Error>(all.iter().collect())
    };
    let mut costs = Vec::new();
    for &Cost { ref list, ref amount, overrides } in &description.costs {
        let (amount, entries) = (cost(amount)?, lists.entries(std::slice::from_ref(list), ActionKind::Private)?);
        if entries.is_empty() {
            return Err(list.error("this cost is for no action").hint("write it as in `--cost grant=3`"));
        }
        costs.extend(entries.into_iter().map(|entry| (entry, amount, overrides)));
    }
    costs.sort_by_key(|(entry, _, overrides)| (*overrides, entry.rank));
    Ok(Attributes {
        urgent: gather(&description.urgent, urgent)?,
        weakly_fair: gather(&description.weakly_fair, fair)?,
        strongly_fair: gather(&description.strongly_fair, fair)?,
        costs: costs.into_iter().map(|(entry, amount, _)| (entry.actions, amount)).collect(),
    })
}

/// An event that also happens hidden is urgent where it happens in the open.
fn urgent(entry: &Entry, alphabet: &Alphabet) -> Result<ActionSet> {
    let public = alphabet.set(entry.actions.iter().filter(|&action| alphabet.is_public(action)));
    let cause = |action| match alphabet.kind(action) {
        ActionKind::Observed => Some("it is observed"),
        ActionKind::Private => Some("it is private"),
        ActionKind::Hidden if public.is_empty() => Some("the environment hides it"),
        ActionKind::Tick if public.is_empty() => Some("it is termination"),
        _ => None,
    };
    match entry.actions.iter().find_map(|action| Some((alphabet.name(action), cause(action)?))) {
        Some((name, cause)) => {
            let error = entry.written.error(format!("`{name}` cannot be urgent, because {cause}"));
            Err(error.hint("only a public action can be: the coordinator forces it by offering it"))
        }
        None => Ok(public),
    }
}

/// A glob passes over the public actions that it fits.
fn fair(entry: &Entry, alphabet: &Alphabet) -> Result<ActionSet> {
    let public = alphabet.set(entry.actions.iter().filter(|&action| alphabet.is_public(action)));
    let others = entry.actions.difference(&public);
    match public.iter().next().filter(|_| !entry.is_glob || others.is_empty()) {
        Some(action) => {
            let name = alphabet.name(action);
            let error = entry.written.error(format!("`{name}` is public, so no device can promise that it happens"));
            Err(error.hint("fairness is for observed and private actions; list it as one of those"))
        }
        None => Ok(others),
    }
}

fn cost(written: &Excerpt) -> Result<u64> {
    let text = written.text().trim();
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let digits = text.strip_prefix('+').unwrap_or(text).replace('_', "");
    let message = match digits.parse() {
        Ok(amount @ ..=MOST_COST) if is_number(&digits) => return Ok(amount),
        _ if is_number(&digits) => format!("a cost is at most {MOST_COST}"),
        _ if text.strip_prefix('-').is_some_and(is_number) => "a cost cannot be negative".to_owned(),
        _ if text.is_empty() => {
            return Err(written.error("the cost is missing").hint("write it as in `--cost grant=3`"));
        }
        _ => format!("a cost is a whole number, and `{text}` is none"),
    };
    Err(written.error(message))
}

/// The assumption that a device is weakly fair, or `strongly` fair, to `action`.
pub fn fairness(action: Action, strongly: bool, alphabet: &Alphabet, enabling: &Enabling) -> Requirement {
    let text = quoted(alphabet.name(action));
    let enabled = Formula::State { holds: enabling.of(action), text: format!("{ENABLED}({text})") };
    let taken = Formula::Atom { actions: alphabet.set([action]), text };
    let recurs = |formula: Formula| Always(Eventually(formula.into()).into());
    let formula = match strongly {
        true => Implies(recurs(enabled).into(), recurs(taken).into()),
        false => recurs(Or(vec![enabled.negated(), taken])),
    };
    Requirement { name: fairness_name(action, strongly, alphabet), body: Body::Formula(formula), unconditional: false }
}

pub fn fairness_name(action: Action, strongly: bool, alphabet: &Alphabet) -> String {
    format!("{}-fair {}", if strongly { "strongly" } else { "weakly" }, alphabet.label(action))
}
