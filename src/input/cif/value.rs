//! CIF's values, and its operators and standard library on them.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Value {
    Bool(bool),
    Integer(i64),
    /// Always finite.
    Real(f64),
    Text(String),
    /// A position, and the literals. Enumerations with the same literals are one type.
    Literal(usize, Arc<[String]>),
    List(Vec<Value>),
    /// Sorted, like the keys of a dictionary.
    Set(Vec<Value>),
    Dictionary(Vec<(Value, Value)>),
    /// With the names of the fields, once a declared type has given them.
    Tuple(Vec<Value>, Fields),
}

/// Names play no part in comparing tuples.
#[derive(Clone, Debug, Default)]
pub struct Fields(pub Vec<String>);

impl PartialEq for Fields {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl PartialOrd for Fields {
    fn partial_cmp(&self, _: &Self) -> Option<Ordering> {
        Some(Ordering::Equal)
    }
}

/// The error says why there is no value.
pub type Computed = Result<Value, String>;

use Value::*;

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = |values: &[Value]| Vec::from_iter(values.iter().map(Value::to_string)).join(", ");
        match self {
            Bool(value) => write!(f, "{value}"),
            Integer(value) => write!(f, "{value}"),
            Real(value) => write!(f, "{value:?}"),
            Text(text) => write!(f, "{text:?}"),
            Literal(position, literals) => f.write_str(&literals[*position]),
            List(values) => write!(f, "[{}]", listed(values)),
            Set(values) => write!(f, "{{{}}}", listed(values)),
            Tuple(values, _) => write!(f, "({})", listed(values)),
            Dictionary(pairs) => {
                write!(
                    f,
                    "{{{}}}",
                    Vec::from_iter(pairs.iter().map(|(key, value)| format!("{key}: {value}"))).join(", ")
                )
            }
        }
    }
}

impl Value {
    pub fn order(&self, other: &Value) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }

    pub fn set(mut members: Vec<Value>) -> Value {
        members.sort_by(Value::order);
        members.dedup();
        Set(members)
    }

    /// Of two pairs with one key, the first counts.
    pub fn dictionary(mut pairs: Vec<(Value, Value)>) -> Value {
        pairs.sort_by(|a, b| a.0.order(&b.0));
        pairs.dedup_by(|a, b| a.0 == b.0);
        Dictionary(pairs)
    }

    fn number(&self) -> Option<f64> {
        match *self {
            Integer(value) => Some(value as f64),
            Real(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_comparable(&self, other: &Value) -> bool {
        match (self, other) {
            (Literal(_, these), Literal(_, those)) => Arc::ptr_eq(these, those) || these == those,
            (Set(_), Dictionary(_)) | (Dictionary(_), Set(_)) => true,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    fn size(&self) -> Option<usize> {
        match self {
            Text(text) => Some(text.chars().count()),
            List(values) | Set(values) => Some(values.len()),
            Dictionary(pairs) => Some(pairs.len()),
            _ => None,
        }
    }

    fn contains(&self, member: &Value) -> Option<bool> {
        match self {
            List(values) | Set(values) => Some(values.contains(member)),
            Dictionary(pairs) => Some(pairs.iter().any(|pair| pair.0 == *member)),
            _ => None,
        }
    }
}

fn integer(value: i64) -> Computed {
    i32::try_from(value).map(|_| Integer(value)).map_err(|_| "the result is too large for CIF's integers".to_owned())
}

fn real(value: f64) -> Computed {
    if value.is_finite() { Ok(Real(value)) } else { Err("the result is no finite number".to_owned()) }
}

pub fn binary(operator: &str, left: &Value, right: &Value) -> Computed {
    let unfit = || format!("`{operator}` does not apply to {left} and {right}");
    let kept =
        |members: &[Value], wanted| members.iter().filter(|m| right.contains(m) == Some(wanted)).cloned().collect();
    Ok(match (operator, left, right) {
        ("+", Integer(a), Integer(b)) => integer(a + b)?,
        ("-", Integer(a), Integer(b)) => integer(a - b)?,
        ("*", Integer(a), Integer(b)) => integer(a * b)?,
        ("div" | "mod" | "/", _, _) if right.number() == Some(0.0) => return Err("division by zero".to_owned()),
        ("div", Integer(a), Integer(b)) => integer(a / b)?,
        ("mod", Integer(a), Integer(b)) => integer(a % b)?,
        ("=" | "!=", _, _) if left.is_comparable(right) => {
            Bool((left == right || left.size() == Some(0) && right.size() == Some(0)) == (operator == "="))
        }
        ("in", _, _) => Bool(right.contains(left).ok_or_else(unfit)?),
        ("sub", Set(a), Set(b)) => Bool(a.iter().all(|member| b.contains(member))),
        ("or", Set(a), Set(b)) => Value::set([&a[..], b].concat()),
        ("and" | "-", Set(a), Set(_)) => Set(kept(a, operator == "and")),
        ("+", Text(a), Text(b)) => Text(format!("{a}{b}")),
        ("+", List(a), List(b)) => List([&a[..], b].concat()),
        ("+", Dictionary(a), Dictionary(b)) => Value::dictionary([&b[..], a].concat()),
        ("-", Dictionary(pairs), List(_) | Set(_) | Dictionary(_)) => {
            Dictionary(pairs.iter().filter(|pair| right.contains(&pair.0) == Some(false)).cloned().collect())
        }
        _ => match (operator, left.number().ok_or_else(unfit)?, right.number().ok_or_else(unfit)?) {
            ("+", a, b) => real(a + b)?,
            ("-", a, b) => real(a - b)?,
            ("*", a, b) => real(a * b)?,
            ("/", a, b) => real(a / b)?,
            ("<", a, b) => Bool(a < b),
            ("<=", a, b) => Bool(a <= b),
            (">", a, b) => Bool(a > b),
            (">=", a, b) => Bool(a >= b),
            ("=", a, b) => Bool(a == b),
            ("!=", a, b) => Bool(a != b),
            _ => return Err(unfit()),
        },
    })
}

/// A prefix operator, or a function of the standard library.
pub fn apply(function: &str, arguments: &[Value]) -> Computed {
    let unfit = || format!("`{function}` cannot be evaluated for {}", Tuple(arguments.to_vec(), Fields::default()));
    Ok(match (function, arguments) {
        ("-", [Integer(a)]) => integer(-a)?,
        ("+", [a @ (Integer(_) | Real(_))]) => a.clone(),
        ("abs", [Integer(a)]) => integer(a.abs())?,
        ("min", [Integer(a), Integer(b)]) => Integer(*a.min(b)),
        ("max", [Integer(a), Integer(b)]) => Integer(*a.max(b)),
        ("pow", [Integer(a), Integer(b @ 0..)]) => integer(a.saturating_pow(*b as u32))?,
        ("size", [all]) => Integer(all.size().ok_or_else(unfit)? as i64),
        ("empty", [all]) => Bool(all.size().ok_or_else(unfit)? == 0),
        ("pop", [List(all)]) if !all.is_empty() => {
            Tuple(vec![all[0].clone(), List(all[1..].to_vec())], Fields::default())
        }
        ("del", [List(all), Integer(index)]) => {
            let at = position(*index, all.len())?;
            List([&all[..at], &all[at + 1..]].concat())
        }
        ("fmt", [Text(pattern), values @ ..]) => Text(formatted(pattern, values).ok_or_else(unfit)?),
        _ => {
            let numbers = Option::<Vec<f64>>::from_iter(arguments.iter().map(Value::number));
            numbers.and_then(|numbers| on_reals(function, &numbers)).ok_or_else(unfit)??
        }
    })
}

fn on_reals(function: &str, arguments: &[f64]) -> Option<Computed> {
    Some(real(match (function, arguments) {
        ("ceil", [a]) => return Some(integer(a.ceil() as i64)),
        ("floor", [a]) => return Some(integer(a.floor() as i64)),
        ("round", [a]) => return Some(integer((a + 0.5).floor() as i64)),
        ("sign", [a]) => return Some(integer(i64::from(*a > 0.0) - i64::from(*a < 0.0))),
        ("-", [a]) => -a,
        ("abs", [a]) => a.abs(),
        ("min", [a, b]) => a.min(*b),
        ("max", [a, b]) => a.max(*b),
        ("pow", [a, b]) => a.powf(*b),
        ("scale", [a, from, to, low, high]) => low + (a - from) / (to - from) * (high - low),
        ("sqrt", [a]) => a.sqrt(),
        ("cbrt", [a]) => a.cbrt(),
        ("exp", [a]) => a.exp(),
        ("ln", [a]) => a.ln(),
        ("log", [a]) => a.log10(),
        ("sin", [a]) => a.sin(),
        ("cos", [a]) => a.cos(),
        ("tan", [a]) => a.tan(),
        ("asin", [a]) => a.asin(),
        ("acos", [a]) => a.acos(),
        ("atan", [a]) => a.atan(),
        ("sinh", [a]) => a.sinh(),
        ("cosh", [a]) => a.cosh(),
        ("tanh", [a]) => a.tanh(),
        ("asinh", [a]) => a.asinh(),
        ("acosh", [a]) => a.acosh(),
        ("atanh", [a]) => a.atanh(),
        _ => return None,
    }))
}

/// Knows `%s`, `%d`, `%b` and `%%`, without flags.
fn formatted(pattern: &str, values: &[Value]) -> Option<String> {
    let (mut text, mut letters, mut values) = (String::new(), pattern.chars(), values.iter());
    while let Some(letter) = letters.next() {
        match (letter == '%').then(|| letters.next()) {
            None | Some(Some('%')) => text.push(letter),
            Some(Some('s' | 'd' | 'b')) => text.push_str(&plain(values.next()?)),
            _ => return None,
        }
    }
    Some(text)
}

/// A text without its quotes, and any other value as it is written.
pub fn plain(value: &Value) -> String {
    if let Text(text) = value { text.clone() } else { value.to_string() }
}

/// A negative index counts from the end.
fn position(index: i64, length: usize) -> Result<usize, String> {
    let at = if index < 0 { index + length as i64 } else { index };
    usize::try_from(at).ok().filter(|&at| at < length).ok_or_else(|| format!("the index {index} is out of bounds"))
}

pub fn project(whole: &Value, index: &Value) -> Computed {
    match (whole, index) {
        (List(all) | Tuple(all, _), Integer(index)) => Ok(all[position(*index, all.len())?].clone()),
        (Text(text), Integer(index)) => {
            Ok(Text(text.chars().skip(position(*index, text.chars().count())?).take(1).collect()))
        }
        (Dictionary(pairs), key) => pairs
            .iter()
            .find(|pair| pair.0 == *key)
            .map(|pair| pair.1.clone())
            .ok_or_else(|| format!("there is no key {key}")),
        _ => Err(format!("{whole} has no part {index}")),
    }
}

pub fn slice(whole: &Value, from: Option<i64>, to: Option<i64>) -> Computed {
    let length = whole.size().unwrap_or(0) as i64;
    let clamp = |index: i64| (if index < 0 { index + length } else { index }).clamp(0, length) as usize;
    let (from, to) = (clamp(from.unwrap_or(0)), clamp(to.unwrap_or(length)));
    match whole {
        List(all) => Ok(List(all[from..to.max(from)].to_vec())),
        Text(text) => Ok(Text(text.chars().take(to).skip(from).collect())),
        _ => Err(format!("{whole} is no list and no string")),
    }
}
