//! Guarded commands as [trees](super::tree), for CSPm and for pictures.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::commands::{Assignment, Commands, Term, Test};
use super::indices::{Fields, Index, Range, Symbol, range_of};
use super::names::Kind;
use super::tree::{Joint, Place, Tree, enclosed, text};
use crate::model::Action;

/// The names with which a map of the variables is read.
pub struct Map {
    pub name: String,
    pub value: String,
    pub holds: String,
    /// The values of a flag.
    pub flags: [String; 2],
    /// A map has one type. If some variable is a number, then each word is a name for a number too.
    pub is_numeric: bool,
}

pub struct Notation<'a> {
    pub commands: &'a Commands<'a>,
    /// Without one, a variable stands for its value.
    pub map: Option<Map>,
    /// Whether CSPm's `member` has its usual meaning.
    has_member: bool,
    events: FxHashMap<Action, Tree>,
    /// The values of each variable that is a number.
    numbers: Vec<Option<Range>>,
}

fn subscripts(symbol: &Symbol, place: Place) -> impl Iterator<Item = Tree> {
    symbol
        .indices
        .iter()
        .zip(&*symbol.ranges)
        .map(move |(index, range)| Tree::Index(index.clone(), range.clone(), place))
}

/// As in `gate.Up.1`.
pub fn dotted(symbol: &Symbol) -> Tree {
    let rest = subscripts(symbol, Place::Subscript).flat_map(|index| [text("."), index]);
    Tree::Row([text(&symbol.stem)].into_iter().chain(rest).collect())
}

/// As in `shut(s, Up)`.
pub fn applied(symbol: &Symbol, first: Option<&str>, place: Place) -> Tree {
    match Vec::from_iter(first.map(text).into_iter().chain(subscripts(symbol, place))) {
        arguments if arguments.is_empty() => text(&symbol.stem),
        arguments => enclosed(&format!("{}(", symbol.stem), arguments, ")"),
    }
}

/// Each event with its fields as indices, where the other events of its channel have such a field there too.
fn events(texts: Vec<(Action, &str)>, fields: &Fields) -> FxHashMap<Action, Tree> {
    let mut channels = IndexMap::<_, Vec<(Action, Vec<&str>)>>::new();
    for (action, event) in texts {
        let pieces = if event.contains(['"', '\'']) { vec![event] } else { event.split('.').collect() };
        channels.entry((pieces[0], pieces.len())).or_default().push((action, pieces));
    }
    let mut trees = FxHashMap::default();
    for ((channel, count), events) in channels {
        let column = |at: usize| {
            let indices = events.iter().map(|event| fields.index(event.1[at])).collect::<Option<Vec<_>>>()?;
            range_of(&indices).filter(|range| range.len() > 1).map(|range| (indices, range))
        };
        let columns = Vec::from_iter((1..count).map(column));
        for (row, (action, pieces)) in events.iter().enumerate() {
            let field = |(column, piece): (&Option<(Vec<Index>, Range)>, &&str)| match column {
                Some((indices, range)) => [text("."), Tree::Index(indices[row].clone(), range.clone(), Place::Head)],
                None => [text("."), text(piece)],
            };
            let rest = columns.iter().zip(&pieces[1..]).flat_map(field);
            trees.insert(*action, Tree::Row([text(channel)].into_iter().chain(rest).collect()));
        }
    }
    trees
}

impl<'a> Notation<'a> {
    pub fn new<'t>(
        commands: &'a Commands<'a>,
        fields: &Fields,
        spelling: impl Fn(Action) -> &'t str,
        map: Option<Map>,
        has_member: bool,
    ) -> Self {
        let events = events(commands.list.iter().map(|own| (own.action, spelling(own.action))).collect(), fields);
        let numbers = commands.names.variables.iter().enumerate().map(|(variable, named)| match &named.kind {
            Kind::Number(all) => {
                let all = &all[..all.len() - usize::from(Some(variable) == commands.turn())];
                range_of(&Vec::from_iter(all.iter().map(|&number| Index::Number(number))))
            }
            _ => None,
        });
        Notation { commands, map, has_member, events, numbers: numbers.collect() }
    }

    pub fn event(&self, action: Action) -> Tree {
        self.events[&action].clone()
    }

    pub fn key(&self, variable: usize) -> Tree {
        dotted(&self.commands.names.symbols.variables[variable])
    }

    pub fn variable(&self, variable: usize) -> Tree {
        self.looked_up(variable, |map| &map.value)
    }

    fn looked_up(&self, variable: usize, function: fn(&Map) -> &String) -> Tree {
        match self.map.as_ref().filter(|_| Some(variable) != self.commands.turn()) {
            Some(map) => {
                Tree::Row(vec![text(format!("{}({}, ", function(map), map.name)), self.key(variable), text(")")])
            }
            None => self.key(variable),
        }
    }

    /// The number of a goal, by its name if it has one.
    pub fn goal(&self, goal: usize, place: Place) -> Tree {
        let names = &self.commands.names;
        match (names.symbols.goals.get(goal), self.numbers.last()) {
            (Some(symbol), _) => applied(symbol, None, place),
            (None, Some(Some(range))) => Tree::Index(Index::Number(goal as i64), range.clone(), place),
            _ => text(goal.to_string()),
        }
    }

    pub fn definition(&self, number: usize, place: Place) -> Tree {
        let map = self.map.as_ref().map(|map| map.name.as_str());
        applied(&self.commands.names.symbols.definitions[number], map, place)
    }

    /// A term that is compared with `variable`, or assigned to it.
    pub fn term(&self, variable: usize, term: &Term) -> Tree {
        let names = &self.commands.names;
        match *term {
            Term::Truth(truth) => {
                self.map.as_ref().map_or(text(truth.to_string()), |map| text(&map.flags[truth as usize]))
            }
            Term::Number(goal) if Some(variable) == self.commands.turn() => self.goal(goal as usize, Place::Subscript),
            Term::Number(number) => match &self.numbers[variable] {
                Some(range) => Tree::Index(Index::Number(number), range.clone(), Place::Value),
                None => text(Index::Number(number).to_string()),
            },
            Term::Word(word) if self.map.as_ref().is_some_and(|map| map.is_numeric) => {
                applied(&names.symbols.words[word], None, Place::Subscript)
            }
            Term::Word(word) => dotted(&names.symbols.words[word]),
            Term::None => text(&names.none),
            Term::Variable(source, 0) => self.variable(source),
            Term::Variable(source, step) => {
                let size = Index::Number(step.abs());
                let size = Tree::Index(size.clone(), [size].into(), Place::Value);
                Tree::Row(vec![self.variable(source), text(if step < 0 { " - " } else { " + " }), size])
            }
        }
    }

    pub fn test(&self, test: &Test) -> Tree {
        match test {
            Test::Flag(variable, true) => self.looked_up(*variable, |map| &map.holds),
            Test::Flag(variable, false) => Tree::Row(vec![text("not "), self.test(&Test::Flag(*variable, true))]),
            Test::Compare(variable, relation, term) => {
                // A dot binds less tightly than a comparison.
                let has_dot =
                    matches!(term, Term::Word(word) if !self.commands.names.symbols.words[*word].indices.is_empty());
                let (term, is_applied) =
                    (self.term(*variable, term), self.map.as_ref().is_some_and(|map| map.is_numeric));
                let term = if has_dot && !is_applied { enclosed("(", [term], ")") } else { term };
                Tree::Row(vec![self.variable(*variable), text(format!(" {relation} ")), term])
            }
            Test::Defined(number) => self.definition(*number, Place::Subscript),
            Test::All(parts) => Tree::List(Joint::And, self.operands(parts, "!=")),
            Test::Any(parts) => Tree::List(Joint::Or, self.operands(parts, "==")),
        }
    }

    /// The conjuncts of a test, as a list.
    pub fn conjunction(&self, first: Option<Tree>, test: &Test) -> Tree {
        let parts = match self.test(test) {
            Tree::List(Joint::And, parts) => parts,
            other => vec![other],
        };
        Tree::List(Joint::And, first.into_iter().chain(parts).collect())
    }

    /// The parts of a junction, in which a few comparisons by `relation` list the members of a set.
    fn operands(&self, parts: &[Test], relation: &str) -> Vec<Tree> {
        let symbols = &self.commands.names.symbols;
        // The members of a family are folded instead.
        let listed = |test: &Test| match test {
            Test::Compare(_, _, Term::Word(word)) if !symbols.words[*word].indices.is_empty() => None,
            Test::Compare(variable, ..) if Some(*variable) == self.commands.turn() && !symbols.goals.is_empty() => None,
            Test::Compare(variable, own, term) if self.has_member && *own == relation => {
                Some((*variable, term.clone()))
            }
            _ => None,
        };
        let together = |a: &Test, b: &Test| listed(a).zip(listed(b)).is_some_and(|(a, b)| a.0 == b.0);
        let operands = |run: &[Test]| match listed(&run[0]) {
            Some((variable, _)) if run.len() > 2 => {
                let members = run.iter().filter_map(listed).map(|member| self.term(variable, &member.1));
                let open = if relation == "==" { "member(" } else { "not member(" };
                vec![enclosed(open, [self.variable(variable), enclosed("{", members, "}")], ")")]
            }
            _ => run.iter().map(|part| self.test(part)).collect(),
        };
        parts.chunk_by(together).flat_map(operands).collect()
    }

    /// The value that is assigned.
    pub fn assigned(&self, Assignment { variable, cases, otherwise }: &Assignment) -> Tree {
        let cases = cases.iter().flat_map(|case| {
            [text("if "), self.test(&case.test), text(" then "), self.term(*variable, &case.value), text(" else ")]
        });
        Tree::Row(cases.chain([self.term(*variable, otherwise)]).collect())
    }
}
