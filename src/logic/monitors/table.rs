//! Formulas about the future in negation normal form, each stored once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::logic::deeper;
use crate::model::Predicate;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u32);

pub const TRUE: Id = Id(0);
pub const FALSE: Id = Id(1);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The present step is of this kind.
    Now(Predicate),
    And(Vec<Id>),
    Or(Vec<Id>),
    Next(Id, Horizon),
    Until(Id, Id),
    WeakUntil(Id, Id),
}

/// What a next operator says where there is no next position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Horizon {
    /// There always is one.
    Endless,
    Strong,
    Weak,
}

/// Which kinds of until a formula has, and how they nest.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub until: bool,
    pub weak: bool,
    pub weak_in_until: bool,
    pub until_in_weak: bool,
}

pub struct Table {
    nodes: IndexSet<Node, FxBuildHasher>,
    shapes: Vec<Shape>,
    negations: FxHashMap<Id, Id>,
    implications: FxHashMap<(Id, Id), bool>,
}

impl Default for Table {
    fn default() -> Self {
        Table {
            nodes: [true, false].map(|value| Node::Now(Predicate::constant(value))).into_iter().collect(),
            shapes: vec![Shape::default(); 2],
            negations: FxHashMap::default(),
            implications: FxHashMap::default(),
        }
    }
}

impl Node {
    pub fn operands(&self) -> Vec<Id> {
        match *self {
            Node::Now(_) => Vec::new(),
            Node::And(ref parts) | Node::Or(ref parts) => parts.clone(),
            Node::Next(inner, _) => vec![inner],
            Node::Until(a, b) | Node::WeakUntil(a, b) => vec![a, b],
        }
    }
}

impl Table {
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub fn shape(&self, id: Id) -> Shape {
        self.shapes[id.0 as usize]
    }

    fn intern(&mut self, node: Node) -> Id {
        let mut shape = Shape::default();
        for inner in node.operands().into_iter().map(|operand| self.shape(operand)) {
            shape.until |= inner.until;
            shape.weak |= inner.weak;
            shape.weak_in_until |= inner.weak_in_until;
            shape.until_in_weak |= inner.until_in_weak;
        }
        match node {
            Node::Until(..) => (shape.until, shape.weak_in_until) = (true, shape.weak),
            Node::WeakUntil(..) => (shape.weak, shape.until_in_weak) = (true, shape.until),
            _ => {}
        }
        let (index, is_new) = self.nodes.insert_full(node);
        self.shapes.extend(is_new.then_some(shape));
        Id(index as u32)
    }

    pub fn now(&mut self, steps: Predicate) -> Id {
        self.intern(Node::Now(steps))
    }

    pub fn and(&mut self, parts: impl IntoIterator<Item = Id>) -> Id {
        self.junction(Vec::from_iter(parts), true)
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = Id>) -> Id {
        self.junction(Vec::from_iter(parts), false)
    }

    /// All operands without a future become one, so that a monitor reads them as one input.
    fn junction(&mut self, mut open: Vec<Id>, is_and: bool) -> Id {
        let (mut present, mut parts) = (IndexSet::<_, FxBuildHasher>::default(), Vec::new());
        open.reverse();
        while let Some(id) = open.pop() {
            match (self.node(id), is_and) {
                (Node::Now(steps), _) => _ = present.insert(steps.clone()),
                (Node::And(inner), true) | (Node::Or(inner), false) => open.extend(inner),
                _ => parts.push(id),
            }
        }
        let present = self.now(if is_and { Predicate::all(present) } else { Predicate::any(present) });
        let (neutral, absorbing) = if is_and { (TRUE, FALSE) } else { (FALSE, TRUE) };
        if present == absorbing || parts.is_empty() {
            return present;
        }
        parts.sort_unstable();
        parts.dedup();
        parts.splice(0..0, Some(present).filter(|&present| present != neutral));
        match parts[..] {
            [only] => only,
            _ => self.intern(if is_and { Node::And(parts) } else { Node::Or(parts) }),
        }
    }

    pub fn next(&mut self, inner: Id, horizon: Horizon) -> Id {
        match (inner, horizon) {
            (TRUE, Horizon::Endless | Horizon::Weak) | (FALSE, Horizon::Endless | Horizon::Strong) => inner,
            _ => self.intern(Node::Next(inner, horizon)),
        }
    }

    pub fn until(&mut self, a: Id, b: Id) -> Id {
        let is_plain = a == FALSE || a == b || b == TRUE || b == FALSE || matches!(self.node(b), Node::Until(TRUE, _));
        if is_plain { b } else { self.intern(Node::Until(a, b)) }
    }

    pub fn weak_until(&mut self, a: Id, b: Id) -> Id {
        match (a, b) {
            (TRUE, _) | (_, TRUE) => TRUE,
            (FALSE, _) => b,
            (_, FALSE) if matches!(self.node(a), Node::WeakUntil(_, FALSE)) => a,
            _ => self.intern(Node::WeakUntil(a, b)),
        }
    }

    /// The operator of `id` over other operands.
    pub fn rebuilt(&mut self, id: Id, operands: Vec<Id>) -> Id {
        match *self.node(id) {
            Node::Now(_) => id,
            Node::And(_) => self.and(operands),
            Node::Or(_) => self.or(operands),
            Node::Next(_, horizon) => self.next(operands[0], horizon),
            Node::Until(..) => self.until(operands[0], operands[1]),
            Node::WeakUntil(..) => self.weak_until(operands[0], operands[1]),
        }
    }

    pub fn negated(&mut self, id: Id) -> Id {
        if let Some(&known) = self.negations.get(&id) {
            return known;
        }
        let node = self.node(id).clone();
        let inner = Vec::from_iter(node.operands().into_iter().map(|operand| deeper(|| self.negated(operand))));
        let result = match node {
            Node::Now(steps) => self.now(steps.negated()),
            Node::And(_) => self.or(inner),
            Node::Or(_) => self.and(inner),
            Node::Next(_, Horizon::Endless) => self.next(inner[0], Horizon::Endless),
            Node::Next(_, Horizon::Strong) => self.next(inner[0], Horizon::Weak),
            Node::Next(_, Horizon::Weak) => self.next(inner[0], Horizon::Strong),
            Node::Until(..) | Node::WeakUntil(..) => {
                let neither = self.and(inner.clone());
                let dual = if let Node::Until(..) = node { Self::weak_until } else { Self::until };
                dual(self, inner[1], neither)
            }
        };
        self.negations.insert(id, result);
        self.negations.entry(result).or_insert(id);
        result
    }

    /// Formulas whose conjunction is `id`. Below `G` and `X`, a disjunction is split over one of its operands.
    pub fn conjuncts(&mut self, id: Id) -> Vec<Id> {
        match *self.node(id) {
            Node::Or(_) => vec![id],
            Node::And(ref parts) => parts.clone().into_iter().flat_map(|part| self.conjuncts(part)).collect(),
            _ => self.distributed(id),
        }
    }

    fn distributed(&mut self, id: Id) -> Vec<Id> {
        let operands = self.node(id).operands();
        let places = match self.node(id) {
            Node::And(_) => return operands.into_iter().flat_map(|part| deeper(|| self.distributed(part))).collect(),
            Node::Or(_) => operands.len(),
            Node::Next(..) | Node::WeakUntil(_, FALSE) => 1,
            _ => 0,
        };
        let splits = (0..places).map(|place| (place, deeper(|| self.distributed(operands[place]))));
        // A bounded operator is a chain of pairs, and its one monitor is smaller than one for each link.
        let is_wide = |parts: &[Id], table: &Table| {
            parts.iter().filter(|&&part| table.shape(part).until || table.shape(part).weak).count() > 1
        };
        let Some((place, parts)) = splits.max_by_key(|split| split.1.len()).filter(|split| is_wide(&split.1, self))
        else {
            return vec![id];
        };
        let with = |part| self.rebuilt(id, [&operands[..place], &[part], &operands[place + 1..]].concat());
        parts.into_iter().map(with).collect()
    }

    /// Whether `a` plainly implies `b`.
    pub fn implies(&mut self, a: Id, b: Id) -> bool {
        if a == b || a == FALSE || b == TRUE {
            return true;
        } else if let Some(&known) = self.implications.get(&(a, b)) {
            return known;
        }
        let result = deeper(|| match (self.node(a).clone(), self.node(b).clone()) {
            (Node::Or(parts), _) => parts.into_iter().all(|part| self.implies(part, b)),
            (_, Node::And(parts)) => parts.into_iter().all(|part| self.implies(a, part)),
            (Node::And(parts), _) if parts.iter().any(|&part| self.implies(part, b)) => true,
            (_, Node::Or(parts)) => parts.into_iter().any(|part| self.implies(a, part)),
            (Node::Next(x, from), Node::Next(y, to)) => (from == to || to == Horizon::Weak) && self.implies(x, y),
            (_, Node::Until(_, goal) | Node::WeakUntil(_, goal)) => self.implies(a, goal),
            _ => false,
        });
        self.implications.insert((a, b), result);
        result
    }
}
