//! The lists of private, public and observed actions.
//!
//! A list of public actions on its own is complete, so all else is private. With both lists, an
//! action that neither names stays as the environment has it, and where both name it the longer
//! entry wins. What is listed as observed is observed, whatever the other two say.

use wildmatch::WildMatch;

use super::identity::{identity, outside_groups, starts};
use super::vocabulary::Vocabulary;
use super::{Description, Excerpt};
use crate::base::error::{Error, Result};
use crate::model::{Action, ActionKind, ActionSet};

/// One event, channel, set or glob of a list.
pub struct Entry {
    pub written: Excerpt,
    kind: ActionKind,
    pub is_glob: bool,
    /// Its length. A name beats a glob of the same length.
    pub rank: usize,
    pub actions: ActionSet,
}

/// The actions whose kind the lists decide.
pub fn kinds(description: &Description, vocabulary: &Vocabulary) -> Result<Vec<(Action, ActionKind)>> {
    let Description { private, public, observed, .. } = description;
    let alphabet = vocabulary.alphabet;
    let lists = Lists::new(vocabulary);
    let mut entries = lists.entries(private, ActionKind::Private)?;
    let names_no_private = entries.is_empty() && !private.is_empty();
    entries.extend(lists.entries(public, ActionKind::Public)?);
    if names_no_private && !entries.is_empty() {
        let message = "this list is empty, so what `public` omits stays as it is; without it, all of that is private";
        lists.warn("empty-list", &private[0], message);
    }
    let winners = lists.winners(&entries)?;

    let mut watched = alphabet.set([]);
    for entry in lists.entries(observed, ActionKind::Observed)? {
        watched.extend_with(&lists.observed_by(&entry)?);
    }
    let rest = (private.is_empty() && !public.is_empty()).then_some(ActionKind::Private);
    if rest.is_some() && entries.is_empty() && watched != lists.visible {
        lists.warn(
            "empty-list",
            &public[0],
            "the list of public actions is empty, so the coordinator can block nothing",
        );
    }
    let kind = |action: Action| match winners[action.index()] {
        _ if watched.contains(action) => Some(ActionKind::Observed),
        Some(entry) => Some(entry.kind),
        None => rest.filter(|_| lists.visible.contains(action)),
    };
    for entry in entries.iter().filter(|entry| !entry.is_glob) {
        // Both in one file is how to say "observed, and otherwise private".
        let by_flag = observed.iter().all(|list| list.source.name != "--observed") && entry.written.is_flag();
        let stands = |action| kind(action) == Some(entry.kind) || watched.contains(action) && !by_flag;
        let own = entry.actions.intersection(&lists.visible);
        if let Some(first) = own.iter().next().filter(|_| !own.iter().any(stands)) {
            let cause = match winners[first.index()] {
                Some(winner) if !watched.contains(first) => {
                    format!("the longer entry `{}` wins", winner.written.text())
                }
                _ => "it is also listed as observed; replace that list with --observed".to_owned(),
            };
            lists.warn(
                "overridden-entry",
                &entry.written,
                &format!("`{}` has no effect: {cause}", entry.written.text()),
            );
        }
    }
    Ok(alphabet.actions().filter_map(|action| Some((action, kind(action)?))).collect())
}

fn is_visible(kind: ActionKind) -> bool {
    matches!(kind, ActionKind::Public | ActionKind::Observed | ActionKind::Private)
}

pub struct Lists<'a> {
    vocabulary: &'a Vocabulary<'a>,
    /// The events that the environment does not hide.
    visible: ActionSet,
}

impl<'a> Lists<'a> {
    pub fn new(vocabulary: &'a Vocabulary<'a>) -> Self {
        let alphabet = vocabulary.alphabet;
        Lists { vocabulary, visible: alphabet.set(alphabet.actions().filter(|&a| is_visible(alphabet.kind(a)))) }
    }

    fn warn(&self, kind: &'static str, at: &Excerpt, message: &str) {
        self.vocabulary.warnings.add(kind, &at.source, at.span.clone(), message);
    }

    pub fn entries(&self, lists: &[Excerpt], kind: ActionKind) -> Result<Vec<Entry>> {
        lists.iter().flat_map(split).map(|written| self.entry(written, kind)).collect()
    }

    fn entry(&self, written: Excerpt, kind: ActionKind) -> Result<Entry> {
        let (vocabulary, text) = (self.vocabulary, written.text());
        vocabulary.budget.spend(vocabulary.alphabet.len())?;
        // `say."why?"` and `at.(2*3)` are events.
        let has_wildcard = text.contains(['*', '?']);
        let named = if has_wildcard && outside_groups(text, &['*', '?']).next().is_some() {
            None
        } else {
            vocabulary.actions(text)?
        };
        let is_glob = named.is_none();
        let actions = match named {
            Some(actions) => actions,
            None if has_wildcard => self.matching(text),
            None => return Err(vocabulary.unknown(text).at(written.source.place(written.span.clone()))),
        };
        if actions.is_empty() && is_glob {
            let example = self.matching_any_case(text).map(|name| format!("; capitals count, as in `{name}`"));
            self.warn("empty-glob", &written, &format!("`{text}` matches no action{}", example.unwrap_or_default()));
        } else if actions.is_empty() {
            vocabulary.warn_never(text, &written.source, written.span.clone());
        } else if kind == ActionKind::Public && !actions.intersects(&self.visible) {
            let cause = if actions.len() == 1 && actions.contains(Action::TICK) {
                "it is termination"
            } else {
                "the environment hides it"
            };
            let message = format!("`{text}` cannot be public, because {cause}");
            if !is_glob {
                return Err(written.error(message));
            }
            self.warn("empty-glob", &written, &message);
        }
        let spelling = if is_glob { text.replace(['*', '?'], "") } else { vocabulary.spelling(text)? };
        let rank = 2 * spelling.chars().count() + usize::from(!is_glob);
        Ok(Entry { written, kind, is_glob, rank, actions })
    }

    /// The actions with a start that fits `glob`, as they are printed or without spaces between their parts.
    fn matching(&self, glob: &str) -> ActionSet {
        let alphabet = self.vocabulary.alphabet;
        let (printed, tight) = (WildMatch::new(glob), WildMatch::new(&identity(glob)));
        let fits = |glob: &WildMatch, name: &str| starts(name).iter().any(|start| glob.matches(start));
        let matches = |name: &str| fits(&printed, name) || fits(&tight, &identity(name));
        alphabet.set(alphabet.letters().iter().filter(|&action| matches(alphabet.name(action))))
    }

    fn matching_any_case(&self, glob: &str) -> Option<&str> {
        let (alphabet, glob) = (self.vocabulary.alphabet, WildMatch::new_case_insensitive(glob));
        let mut names = self.visible.iter().map(|action| alphabet.name(action));
        names.find(|name| starts(name).iter().any(|start| glob.matches(start)))
    }

    /// For each visible action, the longest entry that names it.
    fn winners<'e>(&self, entries: &'e [Entry]) -> Result<Vec<Option<&'e Entry>>> {
        let alphabet = self.vocabulary.alphabet;
        let mut longest_first: Vec<&Entry> = entries.iter().collect();
        longest_first.sort_by_key(|entry| std::cmp::Reverse(entry.rank));
        let mut winners = vec![None; alphabet.len()];
        for entry in longest_first {
            for action in entry.actions.intersection(&self.visible).iter() {
                let winner: &Entry = winners[action.index()].get_or_insert(entry);
                if winner.rank == entry.rank && winner.kind != entry.kind {
                    let name = alphabet.name(action);
                    return Err(entry.written.error(format!("`{name}` is listed as both private and public")));
                }
            }
        }
        Ok(winners)
    }

    /// Naming a hidden event reveals it, unless the event also happens in the open. A glob that fits
    /// something visible reveals nothing.
    fn observed_by(&self, entry: &Entry) -> Result<ActionSet> {
        let alphabet = self.vocabulary.alphabet;
        let mut actions = entry.actions.intersection(&self.visible);
        if !entry.is_glob || actions.is_empty() {
            let is_only_hidden = |&action: &Action| {
                alphabet.kind(action) == ActionKind::Hidden && alphabet.find_visible(alphabet.name(action)).is_none()
            };
            entry.actions.iter().filter(is_only_hidden).for_each(|action| actions.insert(action));
        }
        if actions.is_empty() && entry.actions.contains(Action::TICK) && !entry.is_glob {
            return Err(unobservable(&entry.written));
        }
        Ok(actions)
    }
}

fn unobservable(tick: &Excerpt) -> Error {
    let error = tick.error(format!("`{}` is termination, which cannot be observed", tick.text()));
    error.hint("nothing follows it, so the coordinator could not react; observe an event before it")
}

/// The entries of a list, which commas outside brackets and quotes separate.
fn split(list: &Excerpt) -> Vec<Excerpt> {
    let text = list.text();
    let mut start = 0;
    let entry = |end: usize| {
        let entry = text[std::mem::replace(&mut start, end + 1)..end].trim_start();
        let first = list.span.start + end - entry.len();
        (!entry.is_empty())
            .then(|| Excerpt { source: list.source.clone(), span: first..first + entry.trim_end().len() })
    };
    outside_groups(text, &[',']).chain([text.len()]).filter_map(entry).collect()
}
