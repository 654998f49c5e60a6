//! Random CSPm values that are awkward to print, and random spellings of them.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

/// What the values may mention. `{}` stands for the constructors of `Lamp`, in some order.
pub const DECLARATIONS: &str = "datatype Lamp = {}\ndatatype Packet = Data.{0, 1} | Ack\n\
                                module Room\nexports\n  datatype Mode = On | Off\nendmodule\nchannel ping\nchannel pong : {0, 1}\n";

const WORDS: [&[&str]; 6] = [
    &["0", "1", "-1", "10"],
    &["true", "false"],
    &["Red", "Green", "Grün"],
    &["Ack", "Data.0", "Data.1"],
    &["Room::On", "Room::Off"],
    &["ping", "pong.0", "pong.1"],
];
const CHARACTERS: [char; 16] = ['a', 'b', ' ', '.', ',', '"', '\'', '\\', '*', '?', '(', '}', '>', '#', 'é', '\n'];

pub enum Type {
    Word(usize),
    Character,
    Tuple(Box<Type>, Box<Type>),
    Sequence(Box<Type>),
    Set(Box<Type>),
    Map(Box<Type>, Box<Type>),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Word(&'static str),
    Character(char),
    Tuple(Vec<Value>),
    Sequence(Vec<Value>),
    Set(BTreeSet<Value>),
    Map(BTreeMap<Value, Value>),
}

pub fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.usize(..items.len())]
}

impl Type {
    pub fn random(rng: &mut Rng, depth: usize) -> Type {
        let choice = rng.u32(..if depth == 0 { 4 } else { 11 });
        let mut inner = || Box::new(Type::random(rng, depth - 1));
        match choice {
            0 => Type::Character,
            1..=3 => Type::Word(rng.usize(..WORDS.len())),
            4 | 5 => Type::Sequence(Box::new(Type::Character)),
            6 => Type::Tuple(inner(), inner()),
            7 => Type::Sequence(inner()),
            8 | 9 => Type::Set(inner()),
            _ => Type::Map(inner(), inner()),
        }
    }

    pub fn value(&self, rng: &mut Rng) -> Value {
        let some = 0..rng.usize(..4);
        match self {
            Type::Word(kind) => Value::Word(WORDS[*kind][rng.usize(..WORDS[*kind].len())]),
            Type::Character => Value::Character(*pick(rng, &CHARACTERS)),
            Type::Tuple(first, second) => Value::Tuple(vec![first.value(rng), second.value(rng)]),
            Type::Sequence(item) => Value::Sequence(some.map(|_| item.value(rng)).collect()),
            Type::Set(item) => Value::Set(some.map(|_| item.value(rng)).collect()),
            Type::Map(key, value) => Value::Map(some.map(|_| (key.value(rng), value.value(rng))).collect()),
        }
    }
}

fn quoted(mark: char, text: &str) -> String {
    format!("{mark}{}{mark}", text.replace('\\', "\\\\").replace(mark, &format!("\\{mark}")).replace('\n', "\\n"))
}

impl Value {
    pub fn spelt(&self, rng: &mut Rng) -> String {
        let comma = *pick(rng, &[",", ", ", " , "]);
        let all = |values: &mut dyn Iterator<Item = &Value>, rng: &mut Rng| -> Vec<String> {
            values.map(|value| value.spelt(rng)).collect()
        };
        match self {
            Value::Word(word) if word.starts_with('-') || rng.u32(..6) == 0 => format!("({word})"),
            Value::Word(word) => (*word).to_owned(),
            Value::Character(c) => quoted('\'', &c.to_string()),
            Value::Tuple(items) => format!("({})", all(&mut items.iter(), rng).join(comma)),
            Value::Sequence(items) => {
                let character = |item: &Value| if let Value::Character(c) = item { Some(*c) } else { None };
                match items.iter().map(character).collect::<Option<String>>() {
                    Some(text) if !text.is_empty() && rng.u32(..4) > 0 => quoted('"', &text),
                    _ => format!("<{}>", all(&mut items.iter(), rng).join(comma)),
                }
            }
            Value::Set(items) => {
                let mut items = all(&mut items.iter(), rng);
                rng.shuffle(&mut items);
                format!("{{{}}}", items.join(comma))
            }
            Value::Map(pairs) => {
                let mut pairs =
                    Vec::from_iter(pairs.iter().map(|(k, v)| format!("{} => {}", k.spelt(rng), v.spelt(rng))));
                rng.shuffle(&mut pairs);
                format!("(| {} |)", pairs.join(comma))
            }
        }
    }
}
