//! Operations on sets. Membership never lists a set, so `Int`, `Seq(T)` and `{| c |}` may be infinite.

use std::rc::Rc;

use super::Evaluator;
use super::dots::has_prefix;
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::value::{Deep, Form, List, Set, Value};

/// The result of an operation is listed at once if it has at most this many elements.
const SMALL: u64 = 1 << 14;

pub(super) fn range(from: i64, to: i64) -> Rc<Set> {
    Set::new(if from <= to { Form::Range(from, to) } else { Form::Listed(Vec::new().into()) })
}

fn power(base: u64, exponent: u64) -> u64 {
    base.saturating_pow(exponent.min(64) as u32)
}

impl Evaluator<'_> {
    /// Whether the normal value with these atoms is in `set`.
    pub fn contains(&mut self, set: &Set, atoms: &[Value]) -> Outcome<bool> {
        match (&set.form, atoms) {
            (Form::Listed(elements), _) => Ok(elements.binary_search_by(|element| element.atoms().cmp(atoms)).is_ok()),
            (Form::Range(from, to), [Value::Int(number)]) => Ok((from..=to).contains(&number)),
            (Form::Completions(prefixes), _) => Ok(has_prefix(prefixes, atoms)),
            (Form::Chars, [Value::Char(_)]) | (Form::Processes, [Value::Process(_)]) => Ok(true),
            _ => deeper(|| self.contains_by_parts(set, atoms)),
        }
    }

    fn contains_by_parts(&mut self, set: &Set, mut atoms: &[Value]) -> Outcome<bool> {
        self.budget.spend(1)?;
        match (&set.form, atoms) {
            (Form::Product(factors), _) => {
                for factor in &factors.0 {
                    let (field, rest) = atoms.split_at(self.field_length(atoms)?);
                    if !self.contains(factor, field)? {
                        return Ok(false);
                    }
                    atoms = rest;
                }
                Ok(atoms.is_empty())
            }
            (Form::Tuples(sets), [Value::Tuple(items)]) if sets.0.len() == items.len() => {
                self.all_in(sets.0.iter().zip(&items[..]))
            }
            (Form::Subsets(whole), [Value::Set(part)]) => self.is_subset(part, whole),
            (Form::Sequences(set), [Value::Sequence(items)]) => self.all_in(items.iter().map(|item| (set, item))),
            (Form::Maps(keys, values), [Value::Map(pairs)]) => {
                let entry = Set::new(Form::Tuples(Deep(vec![keys.clone(), values.clone()])));
                self.all_in(pairs.iter().map(|pair| (&entry, pair)))
            }
            (Form::Union(sets), _) => {
                sets.0.iter().try_fold(false, |found, set| Ok(found || self.contains(set, atoms)?))
            }
            (Form::Filtered(sets, wanted), _) => {
                Ok(self.contains(&sets.0[0], atoms)? && self.contains(&sets.0[1], atoms)? == *wanted)
            }
            _ => Ok(false),
        }
    }

    fn all_in<'v>(&mut self, claims: impl Iterator<Item = (&'v Rc<Set>, &'v Value)>) -> Outcome<bool> {
        for (set, value) in claims {
            self.budget.spend(1)?;
            if !self.contains(set, value.atoms())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// At least the size of `set`.
    pub fn bound(&mut self, set: &Set) -> Outcome<u64> {
        if let Some(known) = set.bound.get() {
            return Ok(known);
        }
        // A datatype that meets itself again is infinite.
        set.bound.set(Some(u64::MAX));
        let bound = deeper(|| self.compute_bound(&set.form));
        set.bound.set(bound.as_ref().ok().copied());
        bound
    }

    fn compute_bound(&mut self, form: &Form) -> Outcome<u64> {
        Ok(match form {
            Form::Listed(elements) => elements.len() as u64,
            Form::Range(from, to) => to.abs_diff(*from).saturating_add(1),
            Form::Completions(prefixes) => {
                let mut sum = 0u64;
                for prefix in prefixes.iter() {
                    let open = self.open(prefix.atoms())?;
                    let outer = open.iter().rev().skip(1).flat_map(|level| &level.missing()[1..]);
                    let missing: Vec<_> =
                        open.last().into_iter().flat_map(|level| level.missing()).chain(outer).cloned().collect();
                    sum = sum.saturating_add(self.product_bound(&missing)?);
                }
                sum
            }
            Form::Product(sets) | Form::Tuples(sets) => self.product_bound(&sets.0)?,
            Form::Subsets(set) => power(2, self.bound(set)?),
            Form::Sequences(set) if self.bound(set)? == 0 => 1,
            Form::Maps(keys, values) => power(self.bound(values)?.saturating_add(1), self.bound(keys)?),
            Form::Sequences(_) | Form::Processes => u64::MAX,
            Form::Chars => 256,
            Form::Union(sets) => {
                sets.0.iter().try_fold(0u64, |sum, set| self.bound(set).map(|b| sum.saturating_add(b)))?
            }
            Form::Filtered(sets, _) => self.bound(&sets.0[0])?,
        })
    }

    pub(super) fn product_bound(&mut self, sets: &[Rc<Set>]) -> Outcome<u64> {
        sets.iter().try_fold(1u64, |product, set| Ok(product.saturating_mul(self.bound(set)?)))
    }

    /// The elements in order.
    pub fn elements(&mut self, set: &Rc<Set>) -> Outcome<List> {
        if let Form::Listed(elements) = &set.form {
            return Ok(elements.clone());
        }
        if let Some(known) = set.elements.get() {
            return Ok(known.clone());
        }
        if set.busy.replace(true) {
            return Err(self.infinite(set));
        }
        let listed = deeper(|| self.list(set));
        set.busy.set(false);
        let mut elements = listed?;
        self.budget.spend(elements.len())?;
        elements.sort();
        elements.dedup();
        self.admit(elements.len() as u64)?;
        Ok(set.elements.get_or_init(|| elements.into()).clone())
    }

    fn infinite(&self, set: &Rc<Set>) -> Fault {
        let text = self.brief(&Value::Set(set.clone()));
        Fault::limit(format!("the set {text} is infinite, so it cannot be listed (whatever --max-set-size is)"))
            .hint("give channels finite types, or restrict an input as in `c?x:{0..9}`")
    }

    fn list(&mut self, set: &Rc<Set>) -> Outcome<Vec<Value>> {
        let mut all = Vec::new();
        match &set.form {
            Form::Listed(elements) => all.extend_from_slice(elements),
            Form::Range(i64::MIN, _) | Form::Range(_, i64::MAX) | Form::Processes => return Err(self.infinite(set)),
            &Form::Range(from, to) => {
                self.bound(set).and_then(|size| self.admit(size))?;
                all.extend((from..=to).map(Value::Int));
            }
            Form::Chars => all.extend((0..=u8::MAX).map(|code| Value::Char(code.into()))),
            Form::Completions(prefixes) => prefixes.iter().try_for_each(|prefix| self.complete(prefix, &mut all))?,
            Form::Product(sets) | Form::Tuples(sets) => {
                let columns = sets.0.iter().map(|set| self.elements(set)).collect::<Outcome<Vec<_>>>()?;
                let dotted = |row: &[&Value]| Value::Dot(row.iter().flat_map(|field| field.atoms()).cloned().collect());
                let tuple = |row: &[&Value]| Value::Tuple(row.iter().copied().cloned().collect());
                return self.rows(&columns, false, if matches!(set.form, Form::Product(_)) { &dotted } else { &tuple });
            }
            Form::Subsets(whole) => {
                let columns: Vec<List> =
                    self.elements(whole)?.iter().map(|element| vec![element.clone()].into()).collect();
                return self.rows(&columns, true, &|row| Form::Listed(row.iter().copied().cloned().collect()).into());
            }
            Form::Maps(keys, values) => {
                let (keys, values) = (self.elements(keys)?, self.elements(values)?);
                self.bound(set).and_then(|size| self.admit(size))?;
                let entries =
                    |key: &Value| values.iter().map(|value| Value::pair(key.clone(), value.clone())).collect();
                let columns: Vec<List> = keys.iter().map(entries).collect();
                return self.rows(&columns, true, &|row| Value::Map(row.iter().copied().cloned().collect()));
            }
            Form::Sequences(items) if self.is_empty(items)? => all.push(Value::text("")),
            Form::Sequences(_) => return Err(self.infinite(set)),
            Form::Union(sets) => {
                for set in &sets.0 {
                    let elements = self.elements(set)?;
                    self.budget.spend(elements.len())?;
                    all.extend_from_slice(&elements);
                }
            }
            Form::Filtered(sets, wanted) => {
                for element in self.elements(&sets.0[0])?.iter() {
                    if self.contains(&sets.0[1], element.atoms())? == *wanted {
                        all.push(element.clone());
                    }
                }
            }
        }
        Ok(all)
    }

    /// Builds a value from each way to take one item of each column, or at most one if they are `optional`.
    fn rows(&mut self, columns: &[List], optional: bool, build: &dyn Fn(&[&Value]) -> Value) -> Outcome<Vec<Value>> {
        let ways = |column: &List| column.len() + usize::from(optional);
        let count = columns.iter().fold(1u64, |count, column| count.saturating_mul(ways(column) as u64));
        self.admit(count)?;
        let (mut all, mut row) = (Vec::new(), Vec::new());
        for mut number in 0..count as usize {
            self.budget.spend(columns.len())?;
            row.clear();
            for column in columns.iter().rev() {
                row.extend(column.get(number % ways(column)));
                number /= ways(column);
            }
            row.reverse();
            all.push(build(&row));
        }
        Ok(all)
    }

    pub(super) fn size(&mut self, set: &Rc<Set>) -> Outcome<i64> {
        match set.form {
            Form::Range(from, to) if from > i64::MIN / 2 && to < i64::MAX / 2 => Ok(to - from + 1),
            _ => Ok(self.elements(set)?.len() as i64),
        }
    }

    pub(super) fn is_empty(&mut self, set: &Rc<Set>) -> Outcome<bool> {
        match set.form {
            Form::Range(..) | Form::Subsets(_) | Form::Sequences(_) | Form::Maps(..) | Form::Processes => Ok(false),
            _ => Ok(self.elements(set)?.is_empty()),
        }
    }

    pub(super) fn is_subset(&mut self, part: &Rc<Set>, whole: &Rc<Set>) -> Outcome<bool> {
        match (&part.form, &whole.form) {
            (Form::Range(a, b), Form::Range(c, d)) => Ok(c <= a && b <= d),
            (Form::Range(..), Form::Listed(elements)) if self.bound(part)? > elements.len() as u64 => Ok(false),
            _ if part == whole => Ok(true),
            _ => self.elements(part).and_then(|elements| self.all_in(elements.iter().map(|element| (whole, element)))),
        }
    }

    pub(super) fn same_set(&mut self, a: &Rc<Set>, b: &Rc<Set>) -> Outcome<bool> {
        let (small, large) = if self.bound(a)? <= self.bound(b)? { (a, b) } else { (b, a) };
        Ok(self.is_subset(small, large)? && self.is_subset(large, small)?)
    }

    fn listed_if_small(&mut self, form: Form) -> Outcome<Rc<Set>> {
        let set = Set::new(form);
        // The size of a type that is still being declared is not known.
        match self.bound(&set) {
            Ok(bound) if bound <= SMALL => Ok(Set::new(Form::Listed(self.elements(&set)?))),
            _ => Ok(set),
        }
    }

    pub(super) fn union(&mut self, mut sets: Vec<Rc<Set>>) -> Outcome<Rc<Set>> {
        sets.dedup_by(|next, kept| match (&next.form, &kept.form) {
            (&Form::Range(a, b), &Form::Range(c, d)) if a <= d && c <= b => {
                *kept = range(a.min(c), b.max(d));
                true
            }
            _ => false,
        });
        match &sets[..] {
            [only] => Ok(only.clone()),
            _ if sets.iter().all(|set| matches!(set.form, Form::Listed(_))) => {
                Ok(Set::new(Form::Listed(self.elements(&Set::new(Form::Union(Deep(sets))))?)))
            }
            _ => self.listed_if_small(Form::Union(Deep(sets))),
        }
    }

    pub(super) fn intersection(&mut self, a: Rc<Set>, b: Rc<Set>) -> Outcome<Rc<Set>> {
        if let (&Form::Range(a, b), &Form::Range(c, d)) = (&a.form, &b.form) {
            return Ok(range(a.max(c), b.min(d)));
        }
        let sets = if self.bound(&a)? <= self.bound(&b)? { vec![a, b] } else { vec![b, a] };
        self.listed_if_small(Form::Filtered(Deep(sets), true))
    }

    pub(super) fn difference(&mut self, a: Rc<Set>, b: Rc<Set>) -> Outcome<Rc<Set>> {
        match (&a.form, &b.form) {
            (&Form::Range(_, i64::MAX), &Form::Range(from, i64::MAX)) => {
                self.intersection(a, from.checked_sub(1).map_or(range(1, 0), |last| range(i64::MIN, last)))
            }
            _ => self.listed_if_small(Form::Filtered(Deep(vec![a, b]), false)),
        }
    }

    pub(super) fn all_events(&mut self) -> Rc<Set> {
        let channels = || Set::new(Form::Completions(self.program.channels().map(Value::Constructor).collect()));
        self.store.all_events.get_or_insert_with(channels).clone()
    }
}
