//! The built-in constants and functions on data.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Evaluator;
use super::sets::range;
use crate::input::cspm::builtin::Builtin;
use crate::input::cspm::fault::{Fault, Outcome};
use crate::input::cspm::term::Term;
use crate::input::cspm::value::{Callee, Form, Function, List, Set, Value};

fn entry(pair: &Value) -> &[Value] {
    if let Value::Tuple(items) = pair { items } else { std::slice::from_ref(pair) }
}

/// The value that a map has for a normal key.
pub(super) fn lookup<'m>(map: &'m [Value], key: &Value) -> Option<&'m Value> {
    entry(&map[map.binary_search_by(|pair| entry(pair)[0].cmp(key)).ok()?]).get(1)
}

impl Evaluator<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin) -> Outcome<Value> {
        Ok(match builtin {
            Builtin::Stop => Value::Process(self.term(Term::Stop)),
            Builtin::Skip => Value::Process(self.term(Term::Skip)),
            Builtin::Div => Value::Process(self.term(Term::Div)),
            Builtin::True | Builtin::False => Value::Bool(builtin == Builtin::True),
            Builtin::Ints => Value::Set(range(i64::MIN, i64::MAX)),
            Builtin::Bools => Value::set_of(vec![Value::Bool(false), Value::Bool(true)]),
            Builtin::Chars => Form::Chars.into(),
            Builtin::Procs => Form::Processes.into(),
            Builtin::Events => Value::Set(self.all_events()),
            Builtin::EmptyMap => Value::Map(Vec::new().into()),
            Builtin::WeakBuffer
            | Builtin::SignalBuffer
            | Builtin::Deter
            | Builtin::TraceWatchdog
            | Builtin::FailureWatchdog => return Err(Fault::input(format!("`{}` is not supported", builtin.name()))),
            _ => Value::Function(Rc::new(Function {
                callee: Callee::Builtin(builtin),
                stage: 0,
                values: Vec::new().into(),
            })),
        })
    }

    /// `arguments` holds as many as the function takes.
    #[inline(never)]
    pub(super) fn call_builtin(&mut self, builtin: Builtin, arguments: &[Value]) -> Outcome<Value> {
        let (first, last) = (&arguments[0], &arguments[arguments.len() - 1]);
        match builtin {
            Builtin::Union | Builtin::Inter | Builtin::Diff | Builtin::Maps => {
                let (a, b) = (self.as_set(first)?, self.as_set(last)?);
                Ok(Value::Set(match builtin {
                    Builtin::Union => self.union(vec![a, b])?,
                    Builtin::Inter => self.intersection(a, b)?,
                    Builtin::Diff => self.difference(a, b)?,
                    _ => Set::new(Form::Maps(a, b)),
                }))
            }
            Builtin::UnionAll => self.sets_in(first).and_then(|sets| self.union(sets)).map(Value::Set),
            Builtin::InterAll => {
                let mut sets = self.sets_in(first)?;
                let start = sets.pop().ok_or_else(|| Fault::input("`Inter` needs at least one set"))?;
                sets.into_iter().try_fold(start, |common, set| self.intersection(common, set)).map(Value::Set)
            }
            Builtin::Member => {
                let (element, set) = (self.normal(first)?, self.as_set(last)?);
                self.contains(&set, element.atoms()).map(Value::Bool)
            }
            Builtin::Card => self.as_set(first).and_then(|set| self.size(&set)).map(Value::Int),
            Builtin::Empty => self.as_set(first).and_then(|set| self.is_empty(&set)).map(Value::Bool),
            Builtin::ToSet => Ok(Value::set_of(self.items(first).and_then(|items| self.normal_list(items))?.to_vec())),
            Builtin::ToSequence => self.elements_of(first).map(Value::Sequence),
            Builtin::Subsets => Ok(Form::Subsets(self.as_type(first)?).into()),
            Builtin::Sequences => Ok(Form::Sequences(self.as_type(first)?).into()),
            Builtin::Length => self.force(first).and_then(|sequence| self.length(&sequence)),
            Builtin::Null => Ok(Value::Bool(self.split_first(first)?.is_none())),
            Builtin::Head | Builtin::Tail => match self.split_first(first)? {
                Some((head, tail)) => self.force(if builtin == Builtin::Head { &head } else { &tail }),
                None => Err(Fault::input(format!("`{}` is applied to the empty sequence", builtin.name()))),
            },
            Builtin::Concat => self.flatten(first.clone()),
            Builtin::Elem => self.is_item(first, last.clone()).map(Value::Bool),
            Builtin::MapFromList => self.items(first).and_then(|pairs| self.updated(&[], pairs)),
            Builtin::MapToList
            | Builtin::MapLookup
            | Builtin::MapMember
            | Builtin::MapUpdate
            | Builtin::MapUpdateMultiple
            | Builtin::MapDelete => self.on_map(builtin, arguments),
            Builtin::Error => Err(Fault::input(self.normal(first).map(|message| self.plain_text(&message))?)),
            Builtin::Show => {
                let text = self.normal(first).map(|value| self.text(&value))?;
                self.budget.spend(text.len())?;
                self.admit(text.len() as u64).map(|()| Value::text(&text))
            }
            Builtin::Extensions => self.normal(first).and_then(|prefix| self.extensions(&prefix)).map(Value::set_of),
            Builtin::Productions => self.normal(first).and_then(|prefix| self.closure(vec![prefix])),
            Builtin::Transpose | Builtin::Image | Builtin::InverseImage | Builtin::Representatives => {
                self.on_relation(builtin, first, last).map(Value::set_of)
            }
            _ => self.primitive(builtin, arguments).map(Value::Process),
        }
    }

    pub(super) fn elements_of(&mut self, set: &Value) -> Outcome<List> {
        self.as_set(set).and_then(|set| self.elements(&set))
    }

    fn sets_in(&mut self, set: &Value) -> Outcome<Vec<Rc<Set>>> {
        self.elements_of(set)?.iter().map(|element| self.as_set(element)).collect()
    }

    pub(super) fn pairs_in(&mut self, set: &Value) -> Outcome<Vec<List>> {
        self.elements_of(set)?.iter().map(|element| self.as_pair(element)).collect()
    }

    fn is_item(&mut self, wanted: &Value, mut sequence: Value) -> Outcome<bool> {
        let mut seen = 0;
        while let Some((head, rest)) = self.split_first(&sequence)? {
            if self.equal(wanted, &head)? {
                return Ok(true);
            }
            (sequence, seen) = (rest, seen + 1);
            self.budget.spend(1)?;
            self.admit(seen)?;
        }
        Ok(false)
    }

    fn on_map(&mut self, builtin: Builtin, arguments: &[Value]) -> Outcome<Value> {
        let map = match self.force(&arguments[0])? {
            Value::Map(map) => map,
            other => return Err(self.mismatch("a map", &other)),
        };
        let key = match builtin {
            Builtin::MapToList => return Ok(Value::Sequence(map)),
            Builtin::MapUpdate => return self.updated(&map, vec![Value::Tuple(arguments[1..].to_vec().into())]),
            Builtin::MapUpdateMultiple => return self.items(&arguments[1]).and_then(|pairs| self.updated(&map, pairs)),
            _ => self.normal(&arguments[1])?,
        };
        match (builtin, lookup(&map, &key)) {
            (Builtin::MapMember, found) => Ok(Value::Bool(found.is_some())),
            (Builtin::MapDelete, _) => {
                Ok(Value::Map(map.iter().filter(|pair| entry(pair)[0] != key).cloned().collect()))
            }
            (_, Some(value)) => Ok(value.clone()),
            (_, None) => Err(Fault::input(format!("the map has no key `{}`", self.brief(&key)))),
        }
    }

    fn on_relation(&mut self, builtin: Builtin, relation: &Value, argument: &Value) -> Outcome<Vec<Value>> {
        let pairs = self.pairs_in(relation)?;
        self.budget.spend(pairs.len())?;
        match builtin {
            Builtin::Transpose => Ok(pairs.iter().map(|pair| Value::pair(pair[1].clone(), pair[0].clone())).collect()),
            Builtin::Representatives => Ok(representatives(&pairs, &self.elements_of(argument)?)),
            _ => {
                let (key, from) = (self.normal(argument)?, usize::from(builtin == Builtin::InverseImage));
                Ok(pairs.iter().filter(|pair| pair[from] == key).map(|pair| pair[1 - from].clone()).collect())
            }
        }
    }
}

/// `mtransclose`: in each class that `pairs` generate, the least member of `domain` paired with each other one.
fn representatives(pairs: &[List], domain: &[Value]) -> Vec<Value> {
    let mut all: Vec<&Value> = pairs.iter().flat_map(|pair| pair.iter()).chain(domain).collect();
    all.sort();
    all.dedup();
    let position = |value: &Value| all.partition_point(|&other| other < value);
    let mut parents: Vec<usize> = (0..all.len()).collect();
    let root = |parents: &mut [usize], mut at: usize| {
        while parents[at] != at {
            parents[at] = parents[parents[at]];
            at = parents[at];
        }
        at
    };
    for pair in pairs {
        let (a, b) = (root(&mut parents, position(&pair[0])), root(&mut parents, position(&pair[1])));
        parents[a] = b;
    }
    let mut leaders = BTreeMap::new();
    let paired = domain.iter().filter_map(|member| {
        let leader = *leaders.entry(root(&mut parents, position(member))).or_insert(member);
        (leader != member).then(|| Value::pair(leader.clone(), member.clone()))
    });
    paired.collect()
}
