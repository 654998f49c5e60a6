//! Dotted values, and the declared fields of channels and constructors.
//!
//! A dotted value is a flat list of atoms. A constructor among them opens as many fields as it
//! declares, and the atoms after it fill those. Each field is checked as it is finished, so
//! every value that exists lies in its declared type.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Evaluator;
use crate::input::cspm::fault::{Fault, Outcome, deeper};
use crate::input::cspm::program::Body;
use crate::input::cspm::syntax::ast::{DefId, Expr, ExprId};
use crate::input::cspm::term::EventId;
use crate::input::cspm::value::{Deep, Env, Form, List, Set, Value};

pub type Fields = Rc<[Rc<Set>]>;

/// A constructor that still lacks fields.
pub(super) struct Open {
    constructor: DefId,
    fields: Fields,
    done: usize,
    /// The position at which the next field starts.
    start: usize,
}

impl Open {
    pub fn missing(&self) -> &[Rc<Set>] {
        &self.fields[self.done..]
    }
}

/// The values of a sorted list that start with `atoms`.
pub(super) fn starting_with<'l>(sorted: &'l [Value], atoms: &[Value]) -> &'l [Value] {
    let rest = &sorted[sorted.partition_point(|value| value.atoms() < atoms)..];
    &rest[..rest.partition_point(|value| value.atoms().starts_with(atoms))]
}

/// Whether `atoms` starts with one of `prefixes`, as they are kept in [`Form::Completions`].
pub(super) fn has_prefix(prefixes: &[Value], atoms: &[Value]) -> bool {
    let before = &prefixes[..prefixes.partition_point(|prefix| prefix.atoms() <= atoms)];
    before.last().is_some_and(|prefix| atoms.starts_with(prefix.atoms()))
}

impl Evaluator<'_> {
    /// The fields that an atom opens, if any.
    fn fields(&mut self, atom: &Value) -> Outcome<Option<(DefId, Fields)>> {
        let &Value::Constructor(id) = atom else { return Ok(None) };
        let definition = self.program.definition(id);
        let Body::Constructor { fields: Some(expr), .. } = definition.body else { return Ok(None) };
        match self.store.fields.get(&id) {
            Some(Some(known)) => return Ok(Some((id, known.clone()))),
            Some(None) => return Err(Fault::input(format!("the type of `{}` depends on itself", definition.name))),
            None => self.store.fields.insert(id, None),
        };
        let fields = self.factors(expr, &Env::default());
        self.store.fields.remove(&id);
        let fields = Fields::from(fields?);
        self.store.fields.insert(id, Some(fields.clone()));
        Ok(Some((id, fields)))
    }

    /// The set that a type such as `A.(B, C)` stands for.
    pub(super) fn type_set(&mut self, expr: ExprId, env: &Env) -> Outcome<Rc<Set>> {
        match self.program.tree[expr] {
            Expr::Dot(_) => Ok(Set::new(Form::Product(Deep(self.factors(expr, env)?)))),
            _ => self.eval_as(expr, env, Self::as_type),
        }
    }

    pub(super) fn as_type(&mut self, value: &Value) -> Outcome<Rc<Set>> {
        let (items, dotted) = match self.force(value)? {
            Value::Tuple(items) => (items, false),
            Value::Dot(atoms) => (atoms, true),
            other => return self.as_set(&other),
        };
        self.enter()?;
        let sets: Outcome<Vec<_>> = deeper(|| items.iter().map(|item| self.as_type(item)).collect());
        self.leave();
        if !dotted {
            return Ok(Set::new(Form::Tuples(Deep(sets?))));
        }
        let factors = sets?.iter().map(|set| self.split(set)).collect::<Outcome<Vec<_>>>()?;
        Ok(Set::new(Form::Product(Deep(factors.concat()))))
    }

    /// One set for each field of a type.
    fn factors(&mut self, expr: ExprId, env: &Env) -> Outcome<Vec<Rc<Set>>> {
        match &self.program.tree[expr] {
            Expr::Dot(parts) => {
                deeper(|| parts.iter().map(|&part| self.factors(part, env)).collect::<Outcome<Vec<_>>>())
                    .map(|f| f.concat())
            }
            _ => self.eval_as(expr, env, |this, value| this.as_type(value).and_then(|set| this.split(&set))),
        }
    }

    /// Splits a set of values such as `0.1` into one set for each field.
    fn split(&mut self, set: &Rc<Set>) -> Outcome<Vec<Rc<Set>>> {
        let elements = match &set.form {
            Form::Product(factors) => return Ok(factors.0.clone()),
            Form::Listed(elements) => elements.clone(),
            Form::Union(sets) | Form::Filtered(sets, _) if deeper(|| self.split(&sets.0[0]))?.len() > 1 => {
                self.elements(set)?
            }
            _ => return Ok(vec![set.clone()]),
        };
        let Some(first) = elements.first() else { return Ok(vec![set.clone()]) };
        if self.field_length(first.atoms())? == first.atoms().len() {
            return Ok(vec![set.clone()]);
        }
        let mut columns: Vec<Vec<Value>> = Vec::new();
        for element in elements.iter() {
            let (mut atoms, mut column) = (element.atoms(), 0);
            while !atoms.is_empty() {
                let (field, rest) = atoms.split_at(self.field_length(atoms)?);
                columns.resize(columns.len().max(column + 1), Vec::new());
                columns[column].push(Value::dotted(field));
                (atoms, column) = (rest, column + 1);
            }
        }
        let factors =
            columns.into_iter().map(|column| self.as_set(&Value::set_of(column))).collect::<Outcome<Vec<_>>>()?;
        if self.product_bound(&factors)? != elements.len() as u64 {
            let fault = Fault::input("a set of dotted values in a type must hold every combination of its fields");
            return Err(fault.hint("use tuples, as in `(x, y)`, for a set that does not"));
        }
        Ok(factors)
    }

    pub(super) fn subtype(&mut self, alternatives: &[(ExprId, Option<ExprId>)]) -> Outcome<Rc<Set>> {
        let (env, mut prefixes) = (Env::default(), Vec::new());
        for &(name, fields) in alternatives {
            let constructor = self.eval(name, &env)?;
            let Some(fields) = fields else {
                prefixes.push(constructor);
                continue;
            };
            for tail in self.type_set(fields, &env).and_then(|set| self.elements(&set))?.iter() {
                prefixes.push(self.dot(&constructor, tail).map_err(|fault| fault.at(self.program.tree.span(fields)))?);
            }
        }
        self.closure(prefixes).and_then(|set| self.as_set(&set))
    }

    /// The number of atoms in the first whole field.
    pub(super) fn field_length(&mut self, atoms: &[Value]) -> Outcome<usize> {
        let (mut missing, mut length) = (1, 0);
        while missing > 0 && length < atoms.len() {
            let opened = if length + 1 < atoms.len() { self.fields(&atoms[length])? } else { None };
            (missing, length) = (missing - 1 + opened.map_or(0, |(_, fields)| fields.len()), length + 1);
        }
        Ok(length)
    }

    /// The constructors that are still open after `atoms`, outermost first.
    /// Checks the fields that end after the first `checked` atoms.
    fn scan(&mut self, atoms: &[Value], checked: usize) -> Outcome<SmallVec<[Open; 2]>> {
        self.budget.spend(atoms.len())?;
        let mut open: SmallVec<[Open; 2]> = SmallVec::new();
        for (at, atom) in atoms.iter().enumerate() {
            if let Some((constructor, fields)) = self.fields(atom)? {
                open.push(Open { constructor, fields, done: 0, start: at + 1 });
                continue;
            }
            while let Some(top) = open.last_mut() {
                if at >= checked && !self.contains(&top.fields[top.done], &atoms[top.start..=at])? {
                    return Err(self.outside_type(top, &atoms[..=at]));
                }
                (top.done, top.start) = (top.done + 1, at + 1);
                if top.done < top.fields.len() {
                    break;
                }
                open.pop();
            }
        }
        Ok(open)
    }

    pub(super) fn open(&mut self, atoms: &[Value]) -> Outcome<SmallVec<[Open; 2]>> {
        self.scan(atoms, atoms.len())
    }

    fn outside_type(&self, open: &Open, atoms: &[Value]) -> Fault {
        let definition = self.program.definition(open.constructor);
        let (whole, field) = (self.brief(&Value::dotted(atoms)), self.brief(&Value::dotted(&atoms[open.start..])));
        let set = self.brief(&Value::Set(open.fields[open.done].clone()));
        Fault::input(format!("`{whole}` is outside the type of `{}`: `{field}` is not in {set}", definition.name))
            .hint(format!("`{}` is declared at {}", definition.name, self.program.tree.files.line(definition.span)))
    }

    /// Joins two normal values.
    pub(super) fn dot(&mut self, left: &Value, right: &Value) -> Outcome<Value> {
        let atoms = [left.atoms(), right.atoms()].concat();
        self.admit(atoms.len() as u64)?;
        self.scan(&atoms, left.atoms().len())?;
        Ok(Value::Dot(atoms.into()))
    }

    pub(super) fn dot_expression(&mut self, parts: &[ExprId], env: &Env) -> Outcome<Value> {
        let mut atoms = Vec::with_capacity(parts.len());
        for &part in parts {
            atoms.extend_from_slice(self.eval_as(part, env, Self::normal)?.atoms());
        }
        self.admit(atoms.len() as u64)?;
        self.scan(&atoms, 1)?;
        Ok(Value::Dot(atoms.into()))
    }

    /// The values that the next field after `atoms` can have, in order. `None` if nothing is missing.
    pub(super) fn next_fields(&mut self, atoms: &[Value]) -> Outcome<Option<List>> {
        for level in self.open(atoms)? {
            let (set, partial) = (&level.fields[level.done], &atoms[level.start..]);
            if matches!(&set.form, Form::Completions(prefixes) if has_prefix(prefixes, partial)) {
                continue;
            }
            let elements = self.elements(set)?;
            if partial.is_empty() {
                return Ok(Some(elements));
            }
            // An outer field allows only some values of the constructor inside it.
            let mut next = Vec::new();
            for element in starting_with(&elements, partial) {
                let rest = &element.atoms()[partial.len()..];
                if !rest.is_empty() {
                    next.push(Value::dotted(&rest[..self.field_length(rest)?]));
                }
            }
            next.dedup();
            return Ok(Some(next.into()));
        }
        Ok(None)
    }

    /// Appends the complete values that start with `prefix`, in order.
    pub(super) fn complete(&mut self, prefix: &Value, all: &mut Vec<Value>) -> Outcome<()> {
        let Some(next) = self.next_fields(prefix.atoms())? else {
            all.push(prefix.clone());
            return self.admit(all.len() as u64);
        };
        for field in next.iter() {
            let longer = Value::Dot([prefix.atoms(), field.atoms()].concat().into());
            deeper(|| self.complete(&longer, all))?;
        }
        Ok(())
    }

    /// What can be put after `prefix` to complete it. Nothing, if it is complete.
    pub(super) fn extensions(&mut self, prefix: &Value) -> Outcome<Vec<Value>> {
        let mut all = Vec::new();
        self.complete(prefix, &mut all)?;
        let tails = all.iter().map(|value| &value.atoms()[prefix.atoms().len()..]);
        Ok(tails.filter(|tail| !tail.is_empty()).map(Value::dotted).collect())
    }

    /// `{| prefixes |}`.
    pub(super) fn closure(&mut self, mut prefixes: Vec<Value>) -> Outcome<Value> {
        let is_plain = |prefix: &Value| matches!(prefix, Value::Int(_) | Value::Bool(_) | Value::Tuple(_));
        if let Some(other) =
            prefixes.iter().find(|p| !is_plain(p) && !matches!(p, Value::Constructor(_) | Value::Dot(_)))
        {
            return Err(self.mismatch("a channel or a constructor", other));
        }
        prefixes.sort();
        prefixes.dedup_by(|longer, kept| longer.atoms().starts_with(kept.atoms()));
        Ok(Form::Completions(prefixes.into()).into())
    }

    pub fn starts_with_channel(&self, value: &Value) -> bool {
        matches!(value.atoms()[0], Value::Constructor(id) if self.program.is_channel(id))
    }

    /// Whether `value` is an event or the start of one.
    pub fn is_event_prefix(&mut self, value: &Value) -> Outcome<bool> {
        Ok(self.starts_with_channel(value) && self.field_length(value.atoms())? == value.atoms().len())
    }

    /// Whether the start of an event has all its fields.
    pub fn is_whole_event(&mut self, prefix: &Value) -> Outcome<bool> {
        Ok(self.open(prefix.atoms())?.is_empty())
    }

    /// The number of a complete event.
    pub(super) fn as_event(&mut self, value: &Value) -> Outcome<EventId> {
        let value = self.force(value)?;
        if !self.starts_with_channel(&value) {
            return Err(self.mismatch("an event", &value));
        }
        if let Some(known) = self.store.tables.events.find(&value) {
            return Ok(known);
        }
        let channel = self.brief(&value.atoms()[0]);
        if !self.is_event_prefix(&value)? {
            return Err(Fault::input(format!("`{}` has more fields than the channel `{channel}`", self.brief(&value))));
        }
        if !self.open(value.atoms())?.is_empty() {
            let text = self.brief(&value);
            let fault = Fault::input(format!("`{text}` is not a complete event: a field of `{channel}` is missing"));
            return Err(
                fault.hint(format!("write `{text}?x` for an input, or `{{| {text} |}}` for the set of its events"))
            );
        }
        Ok(self.store.tables.events.add(value))
    }
}
