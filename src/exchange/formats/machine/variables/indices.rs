//! The indices in names, and the families of names that differ in nothing else.
//!
//! An *index* is an integer, or a constructor that some event has as a field. `Gate(Up, 1)` and `Gate(Dn, 2)` have
//! one *pattern*, so they are members of a *family*, which is written once.

use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::exchange::formats::machine::events::is_word_character;
use crate::model::{Action, Alphabet};

/// Sums of two such numbers fit every language's integers.
pub const LARGEST_NUMBER: i64 = 1_000_000_000;
/// What stands for an index in a pattern.
const HOLE: char = '\u{e000}';
/// No family has more indices.
pub const MOST_INDICES: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Index {
    Number(i64),
    /// With its rank among the fields.
    Word(usize, Rc<str>),
}

/// As in CSPm.
impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Index::Number(number @ ..0) => write!(f, "({number})"),
            Index::Number(number) => write!(f, "{number}"),
            Index::Word(_, word) => f.write_str(word),
        }
    }
}

/// The values of one index, sorted. They are all numbers or all words.
pub type Range = Rc<[Index]>;

/// `None` if numbers and words are mixed.
pub fn range_of<'a>(indices: impl IntoIterator<Item = &'a Index>) -> Option<Range> {
    let range: Range = BTreeSet::from_iter(indices).into_iter().cloned().collect();
    let is_mixed = matches!(range[..], [Index::Number(_), .., Index::Word(..)]);
    (!is_mixed).then_some(range)
}

/// The members without their brackets, as in `0..7` or `Up, Dn`.
pub fn range_text(range: &[Index]) -> String {
    match range {
        [first @ Index::Number(low), _, .., last @ Index::Number(high)] if high - low + 1 == range.len() as i64 => {
            format!("{first}..{last}")
        }
        _ => Vec::from_iter(range.iter().map(Index::to_string)).join(", "),
    }
}

/// The fields of the events.
pub struct Fields {
    /// The constructors that may be indices.
    words: IndexSet<Rc<str>>,
    of_action: FxHashMap<Action, Vec<String>>,
}

impl Fields {
    pub fn of<'a>(events: impl IntoIterator<Item = (Action, &'a str)>, admits: impl Fn(&str) -> bool) -> Fields {
        let is_word = |field: &&str| field.starts_with(char::is_alphabetic) && field.chars().all(is_word_character);
        let (mut words, mut of_action) = (IndexSet::new(), FxHashMap::default());
        for (action, event) in events {
            let fields = event.split('.').skip(1);
            words.extend(fields.filter(is_word).filter(|field| admits(field)).map(Rc::from));
            of_action.insert(action, event.split('.').map(str::to_owned).collect());
        }
        Fields { words, of_action }
    }

    /// The pieces of the events from `first` on, as far as all have the same. Piece 0 is the channel.
    pub fn shared(&self, actions: &[Action], first: usize) -> &[String] {
        let all = actions.iter().filter_map(|action| self.of_action.get(action)).map(|pieces| &pieces[first..]);
        all.reduce(|a, b| &a[..a.iter().zip(b).take_while(|(a, b)| a == b).count()]).unwrap_or_default()
    }

    pub fn of_alphabet(alphabet: &Alphabet) -> Fields {
        Fields::of(alphabet.seen().map(|action| (action, alphabet.name(action))), |_| true)
    }

    pub fn index(&self, text: &str) -> Option<Index> {
        let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|rest| rest.starts_with('-'));
        let text = bare.unwrap_or(text);
        match text.parse::<i64>() {
            Ok(n) => (n.to_string() == text && n.unsigned_abs() <= LARGEST_NUMBER as u64).then_some(Index::Number(n)),
            Err(_) => self.words.get_full(text).map(|(rank, word)| Index::Word(rank, word.clone())),
        }
    }

    /// A text as its pattern and its indices.
    pub fn split(&self, text: &str) -> Split {
        let (mut split, mut rest) = (Split::default(), text);
        while let Some(first) = rest.chars().next() {
            let is_argument = split.pattern.trim_end().ends_with(['(', '.', ',', '[', '=']);
            let sign = usize::from(first == '-' && is_argument);
            let length = rest[sign..].find(|c: char| !c.is_alphanumeric() && !is_word_character(c));
            let (word, later) = rest.split_at(length.map_or(rest.len(), |length| sign + length).max(first.len_utf8()));
            match self.index(word).filter(|index| is_argument || matches!(index, Index::Number(_))) {
                Some(index) => {
                    split.pattern.push(HOLE);
                    split.indices.push(index);
                }
                None => split.pattern += &word.replace(HOLE, "_"),
            }
            rest = later;
        }
        split
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Split {
    pub pattern: String,
    pub indices: Vec<Index>,
}

impl Split {
    /// The text again, with `mark` in the place of each index for which that gives a character.
    pub fn join(&self, mut mark: impl FnMut(usize, &Index) -> Option<char>) -> String {
        let mut pieces = self.pattern.split(HOLE);
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for ((column, index), piece) in self.indices.iter().enumerate().zip(pieces) {
            match (mark(column, index), index) {
                (Some(mark), _) => text.push(mark),
                (None, Index::Number(number)) => text += &number.to_string(),
                (None, Index::Word(_, word)) => text += word,
            }
            text += piece;
        }
        text
    }
}

/// What stands for a family's own index in a text that speaks of all its members. Identifiers leave it out.
pub fn placeholder(position: usize) -> char {
    char::from_u32(HOLE as u32 + 1 + position as u32).unwrap_or('_')
}

/// `text` with these in the place of the placeholders.
pub fn filled<T: ToString>(text: &str, indices: &[T]) -> String {
    let fill = |text: String, (position, index): (usize, &T)| text.replace(placeholder(position), &index.to_string());
    indices.iter().enumerate().fold(text.to_owned(), fill)
}

/// A name without relatives is a family of one, with no columns.
pub struct Family {
    /// Positions among the names.
    pub members: Vec<usize>,
    /// The positions of the indices that tell the members apart.
    pub columns: Vec<usize>,
    pub ranges: Rc<[Range]>,
}

impl Family {
    pub fn single(member: usize) -> Family {
        Family { members: vec![member], columns: Vec::new(), ranges: Rc::new([]) }
    }

    /// In the order of their first members. Of equal names, the first are one family, the second another, and so on.
    pub fn all(names: &[Split]) -> Vec<Family> {
        let (mut seen, mut groups) = (FxHashMap::<_, usize>::default(), IndexMap::<_, Vec<usize>>::new());
        for (position, name) in names.iter().enumerate() {
            let count = *seen.entry(name).and_modify(|count| *count += 1).or_default();
            groups.entry((&name.pattern, name.indices.len(), count)).or_default().push(position);
        }
        let family = |members: Vec<usize>| match Family::of(&members, names) {
            Some(family) => vec![family],
            None => members.into_iter().map(Family::single).collect(),
        };
        groups.into_values().flat_map(family).collect()
    }

    /// A column is left out if those before it determine it.
    fn of(members: &[usize], names: &[Split]) -> Option<Family> {
        let (mut columns, mut ranges, mut classes) = (Vec::new(), Vec::new(), 1);
        for column in 0..names[members[0]].indices.len() {
            let key = |&at: &usize| Vec::from_iter(columns.iter().chain([&column]).map(|&c| &names[at].indices[c]));
            let count = members.iter().map(key).collect::<FxHashSet<_>>().len();
            if std::mem::replace(&mut classes, count) < count {
                columns.push(column);
                ranges.push(range_of(members.iter().map(|&at| &names[at].indices[column]))?);
            }
        }
        (columns.len() <= MOST_INDICES).then(|| Family { members: members.to_vec(), columns, ranges: ranges.into() })
    }

    pub fn indices(&self, name: &Split) -> Vec<Index> {
        self.columns.iter().map(|&column| name.indices[column].clone()).collect()
    }

    /// The name of a member, with placeholders for what varies, and `_` for what follows from that.
    pub fn erased(&self, member: usize, names: &[Split]) -> String {
        // Two others are enough to tell a column that is a copy, since the mark is only for reading.
        let samples =
            [member, self.members[0], self.members[self.members.len() / 2], self.members[self.members.len() - 1]];
        let column = |column: usize| samples.map(|at| &names[at].indices[column]);
        names[member].join(|own, index| {
            let copied = || self.columns.iter().position(|&kept| column(kept) == column(own));
            match self.columns.iter().position(|&kept| kept == own).or_else(copied) {
                Some(position) => Some(placeholder(position)),
                None => column(own).iter().any(|&other| other != index).then_some('_'),
            }
        })
    }
}

/// How one member of a family is called.
#[derive(Clone, Debug, Default)]
pub struct Symbol {
    /// Shared by its family, and by nothing else.
    pub stem: String,
    pub indices: Vec<Index>,
    pub ranges: Rc<[Range]>,
    /// What its family stands for. Any text, with placeholders.
    pub legend: String,
}

impl Symbol {
    /// As in `gate.Up.1`.
    pub fn dotted(&self) -> String {
        self.indices.iter().fold(self.stem.clone(), |text, index| format!("{text}.{index}"))
    }
}

/// The positions of the members of each family.
pub fn by_family(symbols: &[Symbol]) -> Vec<Vec<usize>> {
    let mut families = IndexMap::<&str, Vec<usize>>::new();
    symbols.iter().enumerate().for_each(|(at, symbol)| families.entry(&symbol.stem).or_default().push(at));
    families.into_values().collect()
}
