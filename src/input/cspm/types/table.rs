//! Types as a union-find graph.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::input::cspm::fault::deeper;
use crate::input::cspm::syntax::ast::DefId;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Int,
    Bool,
    Char,
    Process,
    /// A channel, a constructor, or anything built with dots.
    Data(Family),
    Set,
    Sequence,
    Map,
    Tuple,
    /// Its parts are the parameters and then the result.
    Function,
}

/// What a dotted value starts with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Event,
    Datatype(DefId),
    Unknown,
}

impl Family {
    /// Scripts from the time of FDR2 mix the values of several datatypes in one set.
    fn agrees_with(self, other: Family) -> bool {
        !matches!((self, other), (Family::Event, Family::Datatype(_)) | (Family::Datatype(_), Family::Event))
    }
}

pub enum Clash {
    Different,
    Circular,
}

/// The level of a variable that each use of a definition may choose anew.
const GENERIC: u32 = u32::MAX;

/// Types can double with each definition. What lies beyond this many nodes is left unknown.
const LARGEST: usize = 2_000;

enum Node {
    Variable { level: u32 },
    Link(Type),
    Known(Kind, Option<Rc<[Type]>>),
}

#[derive(Default)]
pub struct Table {
    nodes: Vec<Node>,
    /// How many recursive groups are open.
    pub level: u32,
    work: usize,
}

impl Table {
    fn push(&mut self, node: Node) -> Type {
        self.work += 1;
        self.nodes.push(node);
        Type(self.nodes.len() as u32 - 1)
    }

    pub fn fresh(&mut self) -> Type {
        self.push(Node::Variable { level: self.level })
    }

    pub fn make(&mut self, kind: Kind, parts: &[Type]) -> Type {
        self.push(Node::Known(kind, (!parts.is_empty()).then(|| parts.into())))
    }

    /// The steps taken since the last call.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    fn root(&self, mut of: Type) -> Type {
        while let Node::Link(next) = self.nodes[of.0 as usize] {
            of = next;
        }
        of
    }

    /// The root, to which `of` is then linked directly.
    fn find(&mut self, of: Type) -> Type {
        let (root, mut at) = (self.root(of), of);
        while let Node::Link(next) = &mut self.nodes[at.0 as usize] {
            at = std::mem::replace(next, root);
        }
        root
    }

    /// `None` for a variable.
    pub fn kind(&self, of: Type) -> Option<Kind> {
        if let Node::Known(kind, _) = self.nodes[self.root(of).0 as usize] { Some(kind) } else { None }
    }

    pub fn parts(&self, of: Type) -> &[Type] {
        if let Node::Known(_, Some(parts)) = &self.nodes[self.root(of).0 as usize] { parts } else { &[] }
    }

    pub fn result(&self, function: Type) -> Type {
        self.parts(function).last().copied().unwrap_or(function)
    }

    /// The variables in a type.
    fn variables(&mut self, of: Type) -> Vec<Type> {
        let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![of]);
        while let Some(next) = pending.pop() {
            self.work += 1;
            let next = self.find(next);
            match &self.nodes[next.0 as usize] {
                Node::Known(_, Some(parts)) if seen.insert(next) => pending.extend(parts.iter()),
                Node::Variable { .. } => found.push(next),
                _ => {}
            }
        }
        found
    }

    fn change_levels(&mut self, variables: &[Type], change: impl Fn(u32) -> u32) {
        for variable in variables {
            if let Node::Variable { level } = &mut self.nodes[variable.0 as usize] {
                *level = change(*level);
            }
        }
    }

    pub fn unify(&mut self, a: Type, b: Type) -> Result<(), Clash> {
        self.work += 1;
        let (a, b) = (self.find(a), self.find(b));
        match (&self.nodes[a.0 as usize], &self.nodes[b.0 as usize]) {
            _ if a == b => Ok(()),
            (_, &Node::Variable { level }) => self.bind(b, level, a),
            (&Node::Variable { level }, _) => self.bind(a, level, b),
            (Node::Known(Kind::Data(x), _), Node::Known(Kind::Data(y), _)) if x.agrees_with(*y) => Ok(()),
            (Node::Known(x, None), Node::Known(y, None)) if x == y => Ok(()),
            (Node::Known(x, Some(left)), Node::Known(y, Some(right))) if x == y && left.len() == right.len() => {
                let (left, right) = (left.clone(), right.clone());
                deeper(|| left.iter().zip(right.iter()).try_for_each(|(&l, &r)| self.unify(l, r)))?;
                // Shared parts are then compared only once.
                let (a, b) = (self.find(a), self.find(b));
                if a != b {
                    self.nodes[b.0 as usize] = Node::Link(a);
                }
                Ok(())
            }
            _ => Err(Clash::Different),
        }
    }

    fn bind(&mut self, variable: Type, level: u32, to: Type) -> Result<(), Clash> {
        let inside = self.variables(to);
        if inside.contains(&variable) {
            return Err(Clash::Circular);
        }
        self.change_levels(&inside, |other| other.min(level));
        self.nodes[variable.0 as usize] = Node::Link(to);
        Ok(())
    }

    /// Frees the variables that belong to the group that has just been closed.
    pub fn generalise(&mut self, of: Type) {
        let (inside, current) = (self.variables(of), self.level);
        self.change_levels(&inside, |level| if level > current { GENERIC } else { level });
    }

    pub fn instance(&mut self, of: Type) -> Type {
        self.copy(of, &mut FxHashMap::default())
    }

    fn copy(&mut self, of: Type, copies: &mut FxHashMap<Type, Type>) -> Type {
        self.work += 1;
        let of = self.find(of);
        if let Some(&known) = copies.get(&of) {
            return known;
        }
        let copy = match &self.nodes[of.0 as usize] {
            Node::Variable { level: GENERIC } => self.fresh(),
            _ if copies.len() > LARGEST => self.fresh(),
            Node::Known(kind, Some(parts)) => {
                let (kind, parts) = (*kind, parts.clone());
                let parts: Vec<_> = deeper(|| parts.iter().map(|&part| self.copy(part, copies)).collect());
                self.make(kind, &parts)
            }
            _ => return of,
        };
        copies.insert(of, copy);
        copy
    }
}
