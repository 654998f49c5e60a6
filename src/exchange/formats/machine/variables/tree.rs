//! Text in which the indices are kept apart, so that [`fold`](super::fold) can write alike parts once.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use indexmap::IndexMap;

use super::indices::{Index, Range, range_text};
use crate::exchange::formats::machine::events::Namer;

/// Binders nest no deeper.
pub const MOST_BINDERS: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Tree {
    Text(Rc<str>),
    /// With the values that could stand in its place.
    Index(Index, Range, Place),
    /// The value of a binder, which is known by its depth.
    Bound(usize, Shift),
    Row(Vec<Tree>),
    /// The order of its parts means nothing.
    List(Joint, Vec<Tree>),
    /// Only as a part of a list: one part for each value of the binders.
    Each(Vec<Binder>, Box<Tree>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Place {
    /// In the event of a choice, or in the head of a clause.
    Head,
    /// After the stem of a family.
    Subscript,
    /// The value of a number.
    Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Joint {
    And,
    Or,
    /// A sequence of assignments.
    Changes,
    /// Each part has a line of its own.
    Lines,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shift {
    Same,
    Plus(i64),
    /// Plus the first, modulo the second.
    Round(i64, i64),
    /// The other of these two.
    Other(Range),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Binder {
    pub range: Range,
    /// How it must compare with the binder at some depth.
    pub filter: Option<(&'static str, usize)>,
}

impl Shift {
    pub fn apply(&self, index: &Index) -> Index {
        match (self, index) {
            (Shift::Plus(step), Index::Number(number)) => Index::Number(number + step),
            (Shift::Round(step, size), Index::Number(number)) => Index::Number((number + step).rem_euclid(*size)),
            (Shift::Other(pair), _) => pair[usize::from(pair[0] == *index)].clone(),
            _ => index.clone(),
        }
    }
}

impl Binder {
    /// `bound` has the values of the binders round it.
    pub fn values(&self, bound: &[Index]) -> Vec<Index> {
        let passes = |own: &&Index| match self.filter {
            None => true,
            Some((relation, depth)) => match (*own).cmp(&bound[depth]) {
                std::cmp::Ordering::Less => relation.contains(['<', '!']),
                std::cmp::Ordering::Equal => ["<=", ">="].contains(&relation),
                std::cmp::Ordering::Greater => relation.contains(['>', '!']),
            },
        };
        self.range.iter().filter(passes).cloned().collect()
    }
}

/// Every way to extend `bound` by values of the binders.
pub fn bindings(binders: &[Binder], bound: &[Index]) -> Vec<Vec<Index>> {
    binders.iter().fold(vec![bound.to_vec()], |all, binder| {
        all.iter().flat_map(|own| binder.values(own).into_iter().map(|value| [&own[..], &[value]].concat())).collect()
    })
}

pub fn text(text: impl AsRef<str>) -> Tree {
    Tree::Text(text.as_ref().into())
}

/// `open`, the items with commas between them, and `close`.
pub fn enclosed(open: &str, items: impl IntoIterator<Item = Tree>, close: &str) -> Tree {
    let separated = items.into_iter().flat_map(|item| [text(", "), item]).skip(1);
    Tree::Row([text(open)].into_iter().chain(separated).chain([text(close)]).collect())
}

impl Tree {
    /// Without binders, and with its lists sorted. Trees with equal results mean the same.
    pub fn ground(&self, bound: &[Index]) -> Tree {
        match self {
            Tree::Text(_) | Tree::Each(..) => self.clone(),
            Tree::Index(index, ..) => text(index.to_string()),
            Tree::Bound(depth, shift) => text(shift.apply(&bound[*depth]).to_string()),
            Tree::Row(parts) => Tree::Row(parts.iter().map(|part| part.ground(bound)).collect()),
            Tree::List(joint, parts) => {
                let expanded = parts.iter().flat_map(|part| match part {
                    Tree::Each(binders, body) => bindings(binders, bound).iter().map(|own| body.ground(own)).collect(),
                    _ => vec![part.ground(bound)],
                });
                let mut all = Vec::from_iter(expanded.flat_map(|part| match part {
                    Tree::List(own, inner) if own == *joint => inner,
                    _ => vec![part],
                }));
                all.sort_unstable();
                if all.len() == 1 { all.remove(0) } else { Tree::List(*joint, all) }
            }
        }
    }

    /// What is left without the indices and the repeats.
    pub fn shape(&self) -> Tree {
        match self {
            Tree::Index(..) => text(""),
            Tree::Row(parts) => Tree::Row(parts.iter().map(Tree::shape).collect()),
            Tree::List(joint, parts) => {
                let mut shapes = Vec::from_iter(parts.iter().map(Tree::shape));
                shapes.sort_unstable();
                shapes.dedup();
                Tree::List(*joint, shapes)
            }
            _ => self.clone(),
        }
    }

    pub fn leaves<'a>(&'a self, all: &mut Vec<&'a Tree>) {
        match self {
            Tree::Row(parts) | Tree::List(_, parts) => parts.iter().for_each(|part| part.leaves(all)),
            _ => all.push(self),
        }
    }
}

/// Writes trees as CSPm, and keeps track of the functions that they need.
pub struct Printer {
    /// By depth.
    pub binders: Vec<String>,
    /// The names for "all" and "some", and whether each was used.
    quantifiers: [(String, Cell<bool>); 2],
    tests: String,
    other: String,
    /// Each pair of words with the function that swaps them.
    swaps: RefCell<IndexMap<Range, String>>,
}

impl Printer {
    pub fn new(namer: &mut Namer) -> Printer {
        const LETTERS: [&str; 12] = ["i", "j", "k", "m", "p", "q", "u", "v", "w", "x", "y", "z"];
        Printer {
            binders: (0..MOST_BINDERS).map(|_| namer.first_free(&LETTERS)).collect(),
            quantifiers: [["all", "every"], ["some", "any"]]
                .map(|wishes| (namer.first_free(&wishes), Cell::new(false))),
            tests: namer.fresh("tests"),
            other: namer.first_free(&["other", "opposite"]),
            swaps: RefCell::default(),
        }
    }

    /// The definitions of the functions that were used.
    pub fn functions(&self) -> Vec<String> {
        let tests = &self.tests;
        let bodies = [format!("{tests} <= {{true}}"), format!("not ({tests} <= {{false}})")];
        let used = self.quantifiers.iter().zip(bodies).filter(|((_, is_used), _)| is_used.get());
        let mut lines = Vec::from_iter(used.map(|((name, _), body)| format!("{name}({tests}) = {body}")));
        for (pair, name) in self.swaps.borrow().iter() {
            lines.extend([0, 1].map(|at| format!("{name}({}) = {}", pair[at], pair[1 - at])));
        }
        lines
    }

    /// `depth` counts the binders round the tree.
    pub fn print(&self, tree: &Tree, depth: usize) -> String {
        match tree {
            Tree::Text(text) => text.to_string(),
            Tree::Index(index, ..) => index.to_string(),
            Tree::Bound(at, shift) => self.shifted(&self.binders[*at], shift),
            Tree::Row(parts) => parts.iter().map(|part| self.print(part, depth)).collect(),
            Tree::List(Joint::Changes, parts) => self.changes(parts, depth),
            Tree::List(Joint::Or, parts) if parts.is_empty() => "false".to_owned(),
            Tree::List(_, parts) if parts.is_empty() => "true".to_owned(),
            Tree::List(joint, parts) => {
                let operands = Vec::from_iter(parts.iter().map(|part| self.operand(*joint, part, depth)));
                operands.join(if *joint == Joint::Or { " or " } else { " and " })
            }
            Tree::Each(binders, body) => {
                format!(
                    "([] {} @ {})",
                    self.statements(binders, depth, ": {", '}'),
                    self.print(body, depth + binders.len())
                )
            }
        }
    }

    /// A part of a conjunction or of a disjunction.
    pub fn operand(&self, joint: Joint, part: &Tree, depth: usize) -> String {
        match part {
            Tree::Each(binders, body) => {
                let (name, is_used) = &self.quantifiers[usize::from(joint == Joint::Or)];
                is_used.set(true);
                let body = self.print(body, depth + binders.len());
                format!("{name}({{{body} | {}}})", self.statements(binders, depth, "<- {", '}'))
            }
            Tree::List(own, parts) if *own != joint && parts.len() > 1 => format!("({})", self.print(part, depth)),
            Tree::List(own, parts) if parts.len() == 1 && !matches!(parts[0], Tree::Each(..)) && *own != joint => {
                self.operand(joint, &parts[0], depth)
            }
            _ => self.print(part, depth),
        }
    }

    fn changes(&self, parts: &[Tree], depth: usize) -> String {
        let plain = parts.iter().filter(|part| !matches!(part, Tree::Each(..))).map(|part| self.print(part, depth));
        let mut sequences = vec![format!("<{}>", Vec::from_iter(plain).join(", "))];
        for part in parts {
            if let Tree::Each(binders, body) = part {
                let body = self.print(body, depth + binders.len());
                sequences.retain(|sequence| sequence != "<>");
                sequences.push(format!("<{body} | {}>", self.statements(binders, depth, "<- <", '>')));
            }
        }
        sequences.join(" ^ ")
    }

    /// What binds and filters. No filter has a `>`, which would end a sequence.
    pub fn statements(&self, binders: &[Binder], depth: usize, open: &str, close: char) -> String {
        let statement = |(binder, name): (&Binder, &String)| {
            let filter = binder.filter.map(|(relation, at)| match relation.strip_prefix('>') {
                Some(rest) => format!(", {} <{rest} {name}", self.binders[at]),
                None => format!(", {name} {relation} {}", self.binders[at]),
            });
            format!("{name} {open}{}{close}{}", range_text(&binder.range), filter.unwrap_or_default())
        };
        Vec::from_iter(binders.iter().zip(&self.binders[depth..]).map(statement)).join(", ")
    }

    fn shifted(&self, name: &str, shift: &Shift) -> String {
        match shift {
            Shift::Same => name.to_owned(),
            Shift::Plus(step) => format!("({name} {} {})", if *step < 0 { '-' } else { '+' }, step.abs()),
            Shift::Round(step, size) => format!("(({name} + {}) % {size})", step.rem_euclid(*size)),
            Shift::Other(pair) => match pair[..] {
                [Index::Number(a), Index::Number(b)] => format!("({} - {name})", Index::Number(a + b)),
                _ => {
                    // A function has one type, so each pair has its own. No other name has two underscores in a row.
                    let mut swaps = self.swaps.borrow_mut();
                    let suffix = if swaps.is_empty() { String::new() } else { format!("__{}_{}", pair[0], pair[1]) };
                    format!("{}({name})", swaps.entry(pair.clone()).or_insert(format!("{}{suffix}", self.other)))
                }
            },
        }
    }
}
