//! Identifiers for variables, their values, goals and definitions, made from the user's words.
//!
//! A variable whose values differ in one integer, as `Car(0)` and `Car(1)` do, is that *number*.
//! Any other with two values is a *flag*, named after the second. The rest take *words* as values.
//! A [family](super::indices) is named as a whole, without its indices, so that `P(0)` and `P(1)` share their words.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::indices::{Family, Fields, Index, LARGEST_NUMBER, Split, Symbol, filled, placeholder};
use super::spelling::{camel, is_number, snake, tokens};
use crate::exchange::formats::machine::events::Namer;
use crate::model::State;
use crate::model::guarded::{Condition, Definition, Guarded, Variable};

const LONGEST_LEGEND: usize = 150;

pub enum Kind {
    /// True in this value.
    Flag(State),
    /// The number of each value.
    Number(Vec<i64>),
    /// For each value, a position in [`Names::words`].
    Word(Vec<usize>),
}

pub struct Named {
    pub identifier: String,
    pub kind: Kind,
    /// What it stands for, to be read after the identifier. Any text.
    pub legend: String,
}

pub struct Names {
    /// The last is the turn if there are goals. Its numbers are theirs, and one more for none.
    pub variables: Vec<Named>,
    pub words: Vec<String>,
    pub definitions: Vec<String>,
    /// The name of the turn's last value.
    pub none: String,
    pub symbols: Symbols,
}

/// The same things as members of their families.
#[derive(Default)]
pub struct Symbols {
    pub variables: Vec<Symbol>,
    pub words: Vec<Symbol>,
    pub definitions: Vec<Symbol>,
    /// Empty if the goals are one family whose index is the goal's number, so that they need no names.
    pub goals: Vec<Symbol>,
}

/// The text of a variable's name and values, with placeholders for its own indices.
struct Erased {
    name: String,
    values: Vec<String>,
}

/// For each word, by the pattern of its identifier: the identifier that it has if it has no family.
type Words = IndexMap<Split, String>;

impl Names {
    pub fn of(guarded: &Guarded, fields: &Fields, namer: &mut Namer) -> Names {
        let (turn, none) = (namer.fresh("turn"), namer.fresh("none"));
        let mut words = Words::new();
        let (mut symbols, mut kinds) = variables(&guarded.variables, fields, &mut words, namer);
        let (word_symbols, words) = name_words(&words, namer);
        let definitions = plainly(definition_names(guarded, fields).into_iter(), "holds", fields, namer);
        let mut goals = plainly(guarded.goals.iter().map(|goal| goal.name.clone()), "goal", fields, namer);
        let is_numbered = |(at, own): (i64, &Symbol)| own.stem == goals[0].stem && own.indices == [Index::Number(at)];
        if let Some(first) = goals.first() {
            let mut legend = format!("is the goal being served, or {none}");
            kinds.push(Kind::Number((0..=goals.len() as i64).collect()));
            if (0..).zip(&goals).all(is_numbered) {
                legend = format!("is the n of the goal being served, {}, or {none}", filled(&first.legend, &["n"]));
                goals.clear();
            }
            symbols.push(Symbol { stem: turn, legend, ..Symbol::default() });
        }
        let mut identifier = |symbol: &Symbol| match symbol.indices.is_empty() {
            true => symbol.stem.clone(),
            false => namer.fresh(&snake(&tokens(&symbol.dotted()))),
        };
        let variables = Vec::from_iter(symbols.iter().zip(kinds).map(|(symbol, kind)| Named {
            identifier: identifier(symbol),
            kind,
            legend: shorten(&filled(&symbol.legend, &symbol.indices)),
        }));
        let identifiers = definitions.iter().map(identifier).collect();
        let symbols = Symbols { variables: symbols, words: word_symbols, definitions, goals };
        Names { variables, words, definitions: identifiers, none, symbols }
    }
}

/// Definitions with one name are told apart by the fields of the actions that they guard.
fn definition_names(guarded: &Guarded, fields: &Fields) -> Vec<String> {
    let (mut users, mut counts) = (vec![Vec::new(); guarded.definitions.len()], FxHashMap::<&str, usize>::default());
    guarded.definitions.iter().for_each(|own| *counts.entry(&own.name).or_default() += 1);
    let mut open = Vec::from_iter(guarded.guards.iter().map(|(action, guard)| (*action, guard)));
    while let Some((action, condition)) = open.pop() {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => open.extend(parts.iter().map(|part| (action, part))),
            Condition::Defined(own) => users[own.number].push(action),
            Condition::Is(..) | Condition::Turn(_) => {}
        }
    }
    let name = |own: &Definition| match fields.shared(&users[own.number], 1) {
        _ if tokens(&own.name).is_empty() => match fields.shared(&users[own.number], 0) {
            [] => format!("condition{}", own.number),
            event => format!("allows {}", event.join(".")),
        },
        shared @ [_, ..] if counts[own.name.as_str()] > 1 => format!("{}({})", own.name, shared.join(", ")),
        _ => own.name.clone(),
    };
    guarded.definitions.iter().map(|own| name(own)).collect()
}

/// Symbols for things that have only a name. One that is taken ends in `suffix`.
fn plainly(names: impl Iterator<Item = String>, suffix: &str, fields: &Fields, namer: &mut Namer) -> Vec<Symbol> {
    let names = Vec::from_iter(names.map(|name| fields.split(&name)));
    let mut symbols = vec![Symbol::default(); names.len()];
    for family in Family::all(&names) {
        let legend = family.erased(family.members[0], &names);
        // As in `Served: G(a.1 -> F b.1)`.
        let label = legend.split_once(": ").map_or(legend.as_str(), |parts| parts.0);
        let [wish, whole] = [label, &legend].map(|text| snake(&tokens(text)));
        let stem = namer.first_free(&[&wish, &format!("{wish}_{suffix}"), &whole]);
        enrol(&family, &names, &stem, &legend, &mut symbols);
    }
    symbols
}

fn enrol(family: &Family, names: &[Split], stem: &str, legend: &str, symbols: &mut [Symbol]) {
    for &member in &family.members {
        let (indices, ranges) = (family.indices(&names[member]), family.ranges.clone());
        symbols[member] = Symbol { stem: stem.to_owned(), indices, ranges, legend: shorten(legend) };
    }
}

fn variables(all: &[Variable], fields: &Fields, words: &mut Words, namer: &mut Namer) -> (Vec<Symbol>, Vec<Kind>) {
    let split = |variable: &Variable| match numbers(&variable.values) {
        // A process is named after the state that it starts in, which is no index.
        Some((_, pattern)) if variable.values.contains(&variable.name) => fields.split(&pattern),
        _ => fields.split(&variable.name),
    };
    let names = Vec::from_iter(all.iter().map(split));
    let mut kinds = Vec::from_iter(all.iter().map(|_| Kind::Flag(1)));
    let mut families = Vec::new();
    for family in Family::all(&names) {
        let erased = |&member: &usize| erase(&all[member], &family, member, &names, fields);
        let erased = Vec::from_iter(family.members.iter().map(erased));
        let members = Vec::from_iter(family.members.iter().map(|&member| &all[member]));
        let (own, wishes, legend) = describe(&members, &erased, fields, words);
        family.members.iter().zip(own).for_each(|(&member, kind)| kinds[member] = kind);
        families.push((family, wishes, legend));
    }
    let mut counts: FxHashMap<&str, usize> = FxHashMap::default();
    families.iter().for_each(|(_, [wish, _], _)| *counts.entry(wish).or_default() += 1);
    let mut symbols = vec![Symbol::default(); all.len()];
    for (family, wishes, legend) in &families {
        let wish = &wishes[usize::from(counts[wishes[0].as_str()] > 1)];
        let is_flag = matches!(kinds[family.members[0]], Kind::Flag(_));
        let stem = namer.fresh_or(wish, &if is_flag { format!("is_{wish}") } else { format!("{wish}_now") });
        enrol(family, &names, &stem, legend, &mut symbols);
    }
    (symbols, kinds)
}

fn erase(variable: &Variable, family: &Family, member: usize, names: &[Split], fields: &Fields) -> Erased {
    let (name, own) = (family.erased(member, names), family.indices(&names[member]));
    let piece = |piece: &str| {
        let mut left = Vec::from_iter(own.iter().enumerate());
        fields.split(piece).join(|_, index| {
            let at = left.iter().position(|own| own.1 == index)?;
            Some(placeholder(left.remove(at).0))
        })
    };
    let alternative = |text: &str| {
        let is_named = |part: &str| part == variable.name && numbers(&variable.values).is_none();
        let parts = text.split(" after ").map(|part| if is_named(part) { name.clone() } else { piece(part) });
        Vec::from_iter(parts).join(" after ")
    };
    let values = variable.values.iter().map(|value| Vec::from_iter(value.split(" or ").map(alternative)).join(" or "));
    Erased { values: values.collect(), name }
}

/// The kind of each member of a family, a short and a long name for all, and their legend.
fn describe(
    members: &[&Variable],
    erased: &[Erased],
    fields: &Fields,
    words: &mut Words,
) -> (Vec<Kind>, [String; 2], String) {
    let (first @ Erased { name, values }, own) = (&erased[0], tokens(&erased[0].name));
    if let Some(all) = members.iter().map(|member| numbers(&member.values)).collect::<Option<Vec<_>>>() {
        let is_process = members[0].values.contains(&members[0].name);
        let wish = snake(&Vec::from_iter(own.iter().filter(|token| !is_process || *token != "n").cloned()));
        let pattern = numbers(values).map_or_else(|| all[0].1.clone(), |found| found.1);
        let legend = match pattern.split_once(" = n").map(|parts| parts.1.split_once(": ").ok_or(parts.1)) {
            _ if is_process => format!("is the n of {name}"),
            // As in `x = 3: what it stands for`.
            Some(Ok(("", meaning))) => format!("is {meaning}"),
            Some(Err("")) => format!("is {name}"),
            _ => format!("is the n of {}", within(name, &pattern)),
        };
        return (all.into_iter().map(|found| Kind::Number(found.0)).collect(), [wish.clone(), wish], legend);
    }
    if let Some(kinds) = members.iter().map(|member| truth(member).map(Kind::Flag)).collect() {
        return (kinds, [snake(&own), snake(&own)], format!("is true while {name}"));
    }
    let patterns = |one: &Erased| Vec::from_iter(one.values.iter().map(|v| fields.split(first_alternative(v)).pattern));
    let flag = |one: &Erased| match (&patterns(first)[..], &patterns(one)[..]) {
        ([a, b], [c, d]) if (a, b) == (c, d) => Some(Kind::Flag(1)),
        ([a, b], [c, d]) if (a, b) == (d, c) => Some(Kind::Flag(0)),
        _ => None,
    };
    if let Some(kinds) = erased.iter().map(flag).collect() {
        let mut value = tokens(without_name(name, first_alternative(&values[1])));
        value.retain(|token| members.len() == 1 || !is_number(token));
        let stands_alone = value.first().is_some_and(|word| word == "after")
            || first_alternative(&values[0]) == name
            || name.contains(' ') && !name.contains(", ");
        let long = snake(&[&own[..], value.strip_prefix(&own[..]).unwrap_or(&value)].concat());
        let wish = match value.iter().all(|token| is_number(token)) {
            true => snake(&own),
            false if stands_alone => snake(&value),
            false => long.clone(),
        };
        return (kinds, [wish, long], format!("is true in {}", within(name, &values[1])));
    }
    let kinds = erased.iter().map(|one| Kind::Word(enumeration(one, members.len() > 1, fields, words))).collect();
    // Values such as `GateOpen` and `GateShut` are those of a gate, and `Level(Up)` is no name for the level.
    let shared = |count: &usize| values.iter().all(|value| tokens(value).starts_with(&own[..*count]));
    let bare = tokens(&if has_siblings(first, fields) { fields.split(name).pattern } else { name.clone() });
    let wish = (1..=bare.len().min(own.len())).rev().find(shared).filter(|_| members.len() > 1 || bare == own);
    let legend = format!("follows {name}: {}", values.join(", "));
    (kinds, [snake(wish.map_or(&bare, |count| &own[..count])), snake(&own)], legend)
}

/// In `Owner(0)`, `Owner(1)` and `Free`, the number is not the variable's own.
fn has_siblings(Erased { name, values }: &Erased, fields: &Fields) -> bool {
    let own = fields.split(name);
    let mut states = values.iter().flat_map(|value| first_alternative(value).split(" after ").next());
    states.any(|state| state != name && fields.split(state).pattern == own.pattern)
}

/// The position of each value among the words. No two are the same.
fn enumeration(variable: &Erased, has_family: bool, fields: &Fields, words: &mut Words) -> Vec<usize> {
    let (name, has_siblings) = (&variable.name, has_siblings(variable, fields));
    let has_steps = variable.values.iter().any(|value| without_name(name, value).starts_with("after "));
    let mut taken = FxHashSet::default();
    let mut counts = FxHashMap::<String, usize>::default();
    let pattern = |value: &str| fields.split(first_alternative(value)).pattern;
    variable.values.iter().for_each(|value| *counts.entry(pattern(value)).or_default() += 1);
    let position = |value: &String| {
        let text = match first_alternative(value) {
            value if has_siblings => value,
            value if value == name && has_steps => "Start",
            value => without_name(name, value),
        };
        // In a family, an index that tells no two values apart is that of a neighbour.
        let is_needless = has_family && counts[&pattern(value)] == 1;
        let Split { pattern, mut indices } = fields.split(text);
        let is_own = !has_siblings && (is_needless || indices == fields.split(name).indices);
        indices.retain(|_| !is_own);
        let (stem, whole) = (camel(&tokens(&pattern)), camel(&tokens(if is_own { &pattern } else { text })));
        let mut word = Split { pattern: stem.clone(), indices };
        for number in 2.. {
            if taken.insert(word.clone()) {
                break;
            }
            word.pattern = format!("{stem}_{number}");
        }
        let entry = words.entry(word);
        let position = entry.index();
        entry.or_insert(whole);
        position
    };
    variable.values.iter().map(position).collect()
}

fn name_words(words: &Words, namer: &mut Namer) -> (Vec<Symbol>, Vec<String>) {
    let names = Vec::from_iter(words.keys().cloned());
    let mut fresh = |wish: &str| namer.fresh_or(wish, &format!("Is{wish}"));
    let identifiers = Vec::from_iter(words.values().map(|whole| fresh(whole)));
    let mut symbols = Vec::from_iter(identifiers.iter().map(|own| Symbol { stem: own.clone(), ..Symbol::default() }));
    // `ArmMinus1` reads better than `Arm.(-1)`.
    let is_plain = |family: &Family| family.ranges.iter().all(|range| range[0] >= Index::Number(0));
    for family in Family::all(&names).iter().filter(|family| family.members.len() > 1 && is_plain(family)) {
        enrol(family, &names, &fresh(&names[family.members[0]].pattern), "", &mut symbols);
    }
    (symbols, identifiers)
}

/// The value that means true, if the two values are truths.
pub fn truth(variable: &Variable) -> Option<State> {
    let is_true = |value: &String| ["true", "yes"].contains(&value.rsplit(" = ").next().unwrap_or(value));
    variable.values.iter().position(is_true).filter(|_| variable.values.len() == 2).map(|value| value as State)
}

/// `text`, cut to the length of a comment.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(LONGEST_LEGEND) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// A value, with the name of its variable unless it begins like that.
fn within(name: &str, value: &str) -> String {
    if tokens(name).first() == tokens(value).first() { value.to_owned() } else { format!("{value}, of {name}") }
}

fn first_alternative(value: &str) -> &str {
    value.split(" or ").next().unwrap_or(value)
}

/// What follows the name of its variable in a value, as in `P after a` and `x = Red`. Else the whole value.
fn without_name<'a>(name: &str, value: &'a str) -> &'a str {
    value.strip_prefix(name).and_then(|rest| rest.strip_prefix(" = ").or(rest.strip_prefix(' '))).unwrap_or(value)
}

/// If the values differ in one integer and nothing else: those, and the text with `n` in their place.
fn numbers(values: &[String]) -> Option<(Vec<i64>, String)> {
    let (first, second) = (values.first()?.as_bytes(), values.get(1)?.as_bytes());
    let in_number = |byte: &&u8| byte.is_ascii_digit() || **byte == b'-';
    let shared = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    let start = shared - first[..shared].iter().rev().take_while(in_number).count();
    let end = start + first[start..].iter().take_while(in_number).count();
    let (before, after) = (values[0].get(..start)?, values[0].get(end..)?);
    let number = |value: &String| {
        let number: i64 = value.strip_prefix(before)?.strip_suffix(after)?.parse().ok()?;
        (-LARGEST_NUMBER..=LARGEST_NUMBER).contains(&number).then_some(number)
    };
    let numbers: Vec<i64> = values.iter().map(number).collect::<Option<_>>()?;
    let n = if before.ends_with(char::is_alphabetic) { "<n>" } else { "n" };
    (numbers.iter().collect::<FxHashSet<_>>().len() == numbers.len()).then(|| (numbers, format!("{before}{n}{after}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The variables and the words, as members of their families.
    fn named(variables: &[(&str, &[&str])]) -> [String; 2] {
        let variable = |&(name, values): &(&str, &[&str])| Variable {
            name: name.to_owned(),
            values: values.iter().map(|&value| value.to_owned()).collect(),
            machine: values.iter().map(|_| []).collect(),
        };
        let guarded = Guarded { variables: variables.iter().map(variable).collect(), ..Guarded::default() };
        let names = Names::of(
            &guarded,
            &Fields::of(["c.Up", "c.Dn"].map(|event| (crate::model::Action::TAU, event)), |_| true),
            &mut Namer::avoiding(["open"]),
        );
        [names.symbols.variables, names.symbols.words]
            .map(|all| Vec::from_iter(all.iter().map(Symbol::dotted)).join(" "))
    }

    #[test]
    fn numbers_and_flags_are_named_after_what_they_track() {
        let names = named(&[
            ("Car(0)", &["Car(0)", "Car(-1)", "Car(10)"]),
            ("Buffer(2, 10)", &["Buffer(2, 10)", "Buffer(2, 11)"]),
            ("Dark(3)", &["Dark(3) or Dark(3) after open.3", "Dark(3) after press.3"]),
            ("Door", &["Closed", "Open"]),
            ("Shut", &["Shut", "Open"]),
            ("A", &["A", "A after go"]),
            ("B", &["B", "B after go"]),
            ("G(press.1 -> F open.1)", &["0", "1"]),
            ("G(a.2 -> F b.2)", &["G(a.2 -> F b.2)", "G(a.2 -> F b.2) after a.2"]),
            ("温", &["é", "è"]),
        ]);
        assert_eq!(
            names,
            ["car buffer2 after_press3 door_open is_open a_after_go b_after_go press_open1 after_a2 v", ""]
        );
    }

    #[test]
    fn the_members_of_a_family_share_their_name_and_their_words() {
        let names = named(&[
            ("P(0)", &["P(0)", "P(0) after request.0", "P(0) after grant.0"]),
            ("P(1)", &["P(1)", "P(1) after request.1", "P(1) after grant.1"]),
            ("GateRest(Up, 1)", &["GateRest(Up, 1)", "GateOpening(Up, 1)", "GateClosing(Up, 1)"]),
            ("GateRest(Dn, 1)", &["GateRest(Dn, 1)", "GateOpening(Dn, 1)", "GateClosing(Dn, 1)"]),
            ("Level(Dn)", &["Level(Dn)", "Midway", "Level(Up)"]),
        ]);
        let words = "Start AfterRequest AfterGrant GateRest GateOpening GateClosing Level.Dn Midway Level.Up";
        assert_eq!(names, ["p.0 p.1 gate.Up gate.Dn level", words]);
    }

    #[test]
    fn a_minus_sign_is_kept() {
        let [_, words] = named(&[("Arm(0)", &["Arm(0)", "Arm(1) after at.1", "Arm(-1) after at.-1"])]);
        assert_eq!(words, "Arm0 Arm1AfterAt1 ArmMinus1AfterAtMinus1");
    }
}
