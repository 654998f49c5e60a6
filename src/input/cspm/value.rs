//! The values of CSPm, and the environments that hold them.
//!
//! Evaluation is lazy, so a value may hold thunks. A *normal* value holds none, and has one
//! representation, so that it can be compared and hashed. Sets, maps, dotted values and the
//! states of processes hold normal values only.

use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use super::builtin::Builtin;
use super::fault::{Fault, deeper};
use super::syntax::ast::{DefId, ExprId, VarId};

/// The number of a process in the table of terms.
pub type TermId = u32;

#[derive(Clone)]
pub enum Value {
    Int(i64),
    Bool(bool),
    Char(char),
    /// A channel or a datatype's constructor, without its fields.
    Constructor(DefId),
    /// Two or more *atoms*, which are values that are not dotted. The constructors among them give the structure.
    Dot(List),
    Tuple(List),
    Sequence(List),
    Set(Rc<Set>),
    /// Pairs, sorted by key.
    Map(List),
    Function(Rc<Function>),
    Process(TermId),
    Stream(Rc<Stream>),
    Thunk(Rc<Thunk>),
}

impl Value {
    pub fn atoms(&self) -> &[Value] {
        match self {
            Value::Dot(atoms) => atoms,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn dotted(atoms: &[Value]) -> Value {
        match atoms {
            [only] => only.clone(),
            _ => Value::Dot(atoms.to_vec().into()),
        }
    }

    pub fn pair(first: Value, second: Value) -> Value {
        Value::Tuple(vec![first, second].into())
    }

    pub fn text(text: &str) -> Value {
        Value::Sequence(text.chars().map(Value::Char).collect())
    }

    /// The set of some normal values.
    pub fn set_of(mut elements: Vec<Value>) -> Value {
        elements.sort();
        elements.dedup();
        Form::Listed(elements.into()).into()
    }

    pub fn thunk(work: Work) -> Value {
        Value::Thunk(Rc::new(Thunk(RefCell::new(Deep(Some(Progress::Pending(work)))))))
    }

    /// The items from position `from` on, and then the sequence `rest`.
    pub fn stream(items: List, from: usize, rest: Option<Value>) -> Value {
        Value::Stream(Rc::new(Stream { items, from, rest: Deep(rest) }))
    }

    pub fn is_normal(&self) -> bool {
        match self {
            Value::Tuple(items) | Value::Sequence(items) => items.is_normal(),
            Value::Function(function) => function.values.is_normal(),
            Value::Set(set) => matches!(set.form, Form::Listed(_)),
            Value::Stream(_) | Value::Thunk(_) => false,
            _ => true,
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Value::Int(_) => 0,
            Value::Bool(_) => 1,
            Value::Char(_) => 2,
            Value::Constructor(_) | Value::Dot(_) => 3,
            Value::Tuple(_) => 4,
            Value::Sequence(_) => 5,
            Value::Set(_) => 6,
            Value::Map(_) => 7,
            Value::Function(_) => 8,
            Value::Process(_) => 9,
            Value::Stream(_) | Value::Thunk(_) => 10,
        }
    }
}

/// The order of normal values. Dotted values that start alike are neighbours.
impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        use Value::*;
        match (self, other) {
            (Int(a), Int(b)) => a.cmp(b),
            (Constructor(a), Constructor(b)) => a.cmp(b),
            (Dot(_), _) | (_, Dot(_)) => self.atoms().cmp(other.atoms()),
            (Bool(a), Bool(b)) => a.cmp(b),
            (Char(a), Char(b)) => a.cmp(b),
            (Tuple(a), Tuple(b)) | (Sequence(a), Sequence(b)) | (Map(a), Map(b)) => a.cmp(b),
            (Set(a), Set(b)) => a.cmp(b),
            (Function(a), Function(b)) => a.cmp(b),
            (Process(a), Process(b)) => a.cmp(b),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Int(number) => number.hash(state),
            Value::Bool(truth) => truth.hash(state),
            Value::Char(character) => character.hash(state),
            Value::Constructor(id) => id.hash(state),
            Value::Dot(items) | Value::Tuple(items) | Value::Sequence(items) | Value::Map(items) => items.hash(state),
            Value::Set(set) => set.hash(state),
            Value::Function(function) => function.hash(state),
            Value::Process(term) => term.hash(state),
            Value::Stream(_) | Value::Thunk(_) => {}
        }
    }
}

/// A shared list that knows its hash.
#[derive(Clone)]
pub struct List(Rc<Items>);

struct Items {
    values: Deep<Vec<Value>>,
    hash: u64,
    normal: bool,
}

impl List {
    pub fn is_normal(&self) -> bool {
        self.0.normal
    }
}

impl From<Vec<Value>> for List {
    fn from(values: Vec<Value>) -> List {
        let (hash, normal) = (FxBuildHasher.hash_one(&values), values.iter().all(Value::is_normal));
        List(Rc::new(Items { values: Deep(values), hash, normal }))
    }
}

impl FromIterator<Value> for List {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> List {
        Vec::from_iter(values).into()
    }
}

impl Deref for List {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0.values.0
    }
}

impl Ord for List {
    fn cmp(&self, other: &List) -> Ordering {
        if Rc::ptr_eq(&self.0, &other.0) { Ordering::Equal } else { deeper(|| self[..].cmp(&other[..])) }
    }
}

impl Hash for List {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// A set. One that is large or infinite stays a description until its elements are needed.
pub struct Set {
    pub form: Form,
    pub elements: OnceCell<List>,
    /// At least its size. It saturates.
    pub bound: Cell<Option<u64>>,
    /// Whether its elements are being listed.
    pub busy: Cell<bool>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Form {
    /// Sorted, without repeats.
    Listed(List),
    /// Not empty. The ends of `i64` stand for no end.
    Range(i64, i64),
    /// The complete values that start with one of these, which are sorted. None starts with another.
    Completions(List),
    /// Dotted values with one field from each set.
    Product(Sets),
    Tuples(Sets),
    Subsets(Rc<Set>),
    Sequences(Rc<Set>),
    Maps(Rc<Set>, Rc<Set>),
    Chars,
    Processes,
    Union(Sets),
    /// The elements of the first set whose membership of the second is as given.
    Filtered(Sets, bool),
}

pub type Sets = Deep<Vec<Rc<Set>>>;

impl Set {
    pub fn new(form: Form) -> Rc<Set> {
        Rc::new(Set { form, elements: OnceCell::new(), bound: Cell::new(None), busy: Cell::new(false) })
    }
}

impl From<Form> for Value {
    fn from(form: Form) -> Value {
        Value::Set(Set::new(form))
    }
}

impl Ord for Set {
    fn cmp(&self, other: &Set) -> Ordering {
        if std::ptr::eq(self, other) { Ordering::Equal } else { deeper(|| self.form.cmp(&other.form)) }
    }
}

impl Hash for Set {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.form {
            // These can nest deeply and share their parts.
            Form::Union(sets) | Form::Filtered(sets, _) => sets.0.len().hash(state),
            form => deeper(|| form.hash(state)),
        }
    }
}

macro_rules! compare_by_cmp {
    ($($type:ty),*) => {$(
        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $type {}
    )*};
}

compare_by_cmp!(Value, List, Set);

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Function {
    pub callee: Callee,
    /// How many lists of arguments it has been given.
    pub stage: usize,
    /// The variables that it captures, and then those arguments.
    pub values: List,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Callee {
    Defined(DefId),
    Builtin(Builtin),
}

/// A sequence with at least one known item, whose end may not be known yet.
pub struct Stream {
    pub items: List,
    pub from: usize,
    pub rest: Deep<Option<Value>>,
}

/// It is empty while its work runs.
pub struct Thunk(pub RefCell<Deep<Option<Progress>>>);

pub enum Progress {
    Pending(Work),
    Done(Result<Value, Fault>),
}

pub enum Work {
    Evaluate(ExprId, Env),
    /// The sequence of the integers in a range.
    Count(i64, i64),
    Append(Value, Value),
    /// The concatenation of a sequence of sequences.
    Flatten(Value),
    /// The rest of a sequence comprehension.
    Comprehend(ExprId, Vec<Generator>),
}

/// A generator of a comprehension that is under way.
pub struct Generator {
    pub statement: usize,
    pub env: Env,
    pub rest: Value,
}

#[derive(Clone, Default)]
pub struct Env(Option<Rc<Frame>>);

struct Frame {
    binding: Binding,
    outer: Deep<Env>,
}

enum Binding {
    Variable(VarId, Value),
    /// The constants of the `let` with this first definition.
    Scope(DefId, Box<[Slot]>),
}

/// The place where a constant is kept once it is known.
#[derive(Default)]
pub struct Slot {
    pub value: OnceCell<Value>,
    pub busy: Cell<bool>,
}

impl Env {
    fn with(&self, binding: Binding) -> Env {
        Env(Some(Rc::new(Frame { binding, outer: Deep(self.clone()) })))
    }

    pub fn bind(&mut self, variable: VarId, value: Value) {
        *self = self.with(Binding::Variable(variable, value));
    }

    pub fn of(variables: &[VarId], values: &[Value]) -> Env {
        let mut env = Env::default();
        variables.iter().zip(values).for_each(|(&variable, value)| env.bind(variable, value.clone()));
        env
    }

    pub fn with_scope(&self, first: DefId, count: usize) -> Env {
        self.with(Binding::Scope(first, (0..count).map(|_| Slot::default()).collect()))
    }

    fn frames(&self) -> impl Iterator<Item = &Rc<Frame>> {
        std::iter::successors(self.0.as_ref(), |frame| frame.outer.0.0.as_ref())
    }

    pub fn get(&self, wanted: VarId) -> &Value {
        let found = self.frames().find_map(|frame| match &frame.binding {
            Binding::Variable(variable, value) if *variable == wanted => Some(value),
            _ => None,
        });
        found.expect("name resolution captures every variable that is used")
    }

    /// The environment just inside a `let`, and its slots. A resumed closure has no `let`s.
    pub fn scope(&self, wanted: DefId) -> Option<(Env, &[Slot])> {
        self.frames().find_map(|frame| match &frame.binding {
            Binding::Scope(first, slots) if *first == wanted => Some((Env(Some(frame.clone())), &slots[..])),
            _ => None,
        })
    }
}

/// A link of a chain that may be too long to drop on one stack.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Deep<T: Default>(pub T);

impl<T: Default> Drop for Deep<T> {
    fn drop(&mut self) {
        deeper(|| drop(std::mem::take(&mut self.0)));
    }
}
