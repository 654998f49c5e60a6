//! Channel and datatype declarations, inferred from the dotted names of events.
//!
//! CSPm wants all events of a channel to have one *shape*: as many fields, each of
//! one type. `send.Data.0` and `send.Ack` have that only if `Data` takes a field.
//! So constructors start without fields and gain one at a time until the shapes
//! agree. They all go into one datatype, since the names do not say which belong together.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// What stands between two dots. The order is the one in which sets are printed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Number(i64),
    Truth(bool),
    Constructor(String),
    /// A tuple, set, sequence, character or string, and the constructors in it.
    Compound(String, Vec<String>),
}

impl Atom {
    pub fn text(&self) -> String {
        match self {
            Atom::Number(number) if *number < 0 => format!("({number})"),
            Atom::Number(number) => number.to_string(),
            Atom::Truth(truth) => truth.to_string(),
            Atom::Constructor(text) | Atom::Compound(text, _) => text.clone(),
        }
    }

    pub fn constructors(&self) -> &[String] {
        match self {
            Atom::Constructor(name) => std::slice::from_ref(name),
            Atom::Compound(_, names) => names,
            Atom::Number(_) | Atom::Truth(_) => &[],
        }
    }

    /// Atoms of one type have the same tag.
    fn tag(&self) -> u8 {
        match self {
            Atom::Number(_) => b'0',
            Atom::Truth(_) => b'?',
            Atom::Constructor(_) => b'A',
            Atom::Compound(text, _) => text.as_bytes()[0],
        }
    }
}

/// The atoms after the channel's name, for each event of each channel.
pub type Channels = IndexMap<String, Vec<Vec<Atom>>>;

/// The values seen in each field of a channel or constructor.
type Fields<'a> = Vec<BTreeSet<&'a [Atom]>>;

#[derive(Default)]
struct Arities<'a>(FxHashMap<&'a str, usize>);

impl<'a> Arities<'a> {
    fn of(&self, atom: &Atom) -> usize {
        match atom {
            Atom::Constructor(name) => self.0.get(name.as_str()).copied().unwrap_or(0),
            _ => 0,
        }
    }

    /// Cuts `atoms` into complete values. `None` if the last one lacks a field.
    fn values(&self, mut atoms: &'a [Atom]) -> Option<Vec<&'a [Atom]>> {
        let mut values = Vec::new();
        while !atoms.is_empty() {
            let (mut end, mut missing) = (0, 1);
            while missing > 0 {
                missing = missing - 1 + self.of(atoms.get(end)?);
                end += 1;
            }
            values.push(&atoms[..end]);
            atoms = &atoms[end..];
        }
        Some(values)
    }

    /// Gives constructors fields until the `events` of one channel have one shape.
    fn settle(&mut self, events: &'a [Vec<Atom>]) -> Option<()> {
        let mut events: Vec<&[Atom]> = events.iter().map(Vec::as_slice).collect();
        events.sort_unstable();
        loop {
            let cut: Vec<_> = events.iter().map(|event| self.values(event)).collect::<Option<_>>()?;
            let alike =
                |a: &[&[Atom]], b: &[&[Atom]]| a.iter().zip(b).take_while(|(a, b)| a[0].tag() == b[0].tag()).count();
            // The innermost constructors come first: they are where two events part last.
            let shared = |i: usize| events[i - 1].iter().zip(events[i]).take_while(|(a, b)| a == b).count();
            let differs = |&i: &usize| alike(&cut[i - 1], &cut[i]) < cut[i - 1].len().max(cut[i].len());
            let Some(i) = (1..cut.len()).filter(differs).max_by_key(|&i| shared(i)) else { return Some(()) };
            let longer = if cut[i - 1].len() > cut[i].len() { &cut[i - 1] } else { &cut[i] };
            let name = longer[..alike(&cut[i - 1], &cut[i])].iter().rev().find_map(|value| match &value[0] {
                Atom::Constructor(name) => Some(name),
                _ => None,
            })?;
            *self.0.entry(name).or_default() += 1;
        }
    }

    /// Notes the fields of one event or constructed value, and those of the values in it.
    fn note(&self, atoms: &'a [Atom], fields: &mut Fields<'a>, all: &mut IndexMap<&'a str, Fields<'a>>) -> Option<()> {
        let values = self.values(atoms)?;
        fields.resize_with(fields.len().max(values.len()), BTreeSet::new);
        (fields.len() == values.len()).then_some(())?;
        for (value, seen) in values.into_iter().zip(fields) {
            seen.first().is_none_or(|other| other[0].tag() == value[0].tag()).then_some(())?;
            seen.insert(value);
            for name in value[0].constructors() {
                let mut inner = std::mem::take(all.entry(name).or_default());
                self.note(&value[1..], &mut inner, all)?;
                // A constructor inside itself would need a recursive set.
                (all[name.as_str()].is_empty() && inner.len() == self.0.get(name.as_str()).copied().unwrap_or(0))
                    .then_some(())?;
                all[name.as_str()] = inner;
            }
        }
        Some(())
    }
}

/// The declarations, one on a line, or else the position of a channel that cannot be declared.
pub fn declare(channels: &Channels, datatype: &str) -> Result<String, usize> {
    let mut arities = Arities::default();
    for (position, events) in channels.values().enumerate() {
        arities.settle(events).ok_or(position)?;
    }
    let mut constructors = IndexMap::new();
    let mut by_type: IndexMap<String, Vec<&str>> = IndexMap::new();
    for (position, (name, events)) in channels.iter().enumerate() {
        let mut fields = Fields::new();
        for event in events {
            arities.note(event, &mut fields, &mut constructors).ok_or(position)?;
        }
        by_type.entry(fields.iter().map(set).collect::<Vec<_>>().join(".")).or_default().push(name);
    }
    let mut text = String::new();
    if !constructors.is_empty() {
        let clause =
            |(name, fields): (&&str, &Fields)| fields.iter().fold(name.to_string(), |text, f| text + "." + &set(f));
        text += &format!("datatype {datatype} = {}\n", constructors.iter().map(clause).collect::<Vec<_>>().join(" | "));
    }
    for (fields, names) in by_type {
        for line in names.chunks(8) {
            text += &format!("channel {}{}{fields}\n", line.join(", "), if fields.is_empty() { "" } else { " : " });
        }
    }
    Ok(text)
}

fn set(values: &BTreeSet<&[Atom]>) -> String {
    if let (Some([Atom::Number(low)]), Some([Atom::Number(high)])) = (values.first(), values.last())
        && values.len() > 2
        && high.abs_diff(*low) == values.len() as u64 - 1
    {
        return format!("{{{}..{}}}", Atom::Number(*low).text(), Atom::Number(*high).text());
    }
    let value = |atoms: &&[Atom]| atoms.iter().map(Atom::text).collect::<Vec<_>>().join(".");
    format!("{{{}}}", values.iter().map(value).collect::<Vec<_>>().join(", "))
}
