//! Type inference, after Hindley and Milner, with Rémy's levels for generalisation.
//!
//! It has two jobs: to report a type error where it is written, and to find the definitions that
//! give processes, whose calls the evaluator must not unfold. It must accept all that FDR4 does,
//! so it is looser: dotted values have no inner structure here (the evaluator checks their fields),
//! there are no classes such as `Eq`, and only definitions that are needed are looked at.

mod describe;
mod expressions;
mod processes;
mod signatures;
mod table;

use rustc_hash::{FxHashMap, FxHashSet};

use self::table::{Family, Kind, Table, Type};
use super::builtin::Builtin;
use super::fault::{Outcome, Span};
use super::program::{Body, Home, Program};
use super::syntax::ast::{DefId, ExprId, VarId};
use crate::model::{Budget, graph};

/// What is known of a script's types so far.
#[derive(Default)]
pub struct Types {
    table: Table,
    definitions: FxHashMap<DefId, Type>,
    variables: FxHashMap<VarId, Type>,
    builtins: FxHashMap<Builtin, Type>,
    /// The global definitions that are sound, with all that they use.
    checked: FxHashSet<DefId>,
}

struct Checker<'a> {
    program: &'a Program,
    types: &'a mut Types,
    budget: &'a Budget,
    /// Every definition that has been given a type.
    typed: Vec<DefId>,
}

impl Types {
    /// Checks `roots` and all that they use, and then `expr`. Marks the processes among them.
    pub fn check(
        &mut self,
        program: &mut Program,
        roots: &[DefId],
        expr: Option<ExprId>,
        budget: &Budget,
    ) -> Outcome<()> {
        let needed = self.needed(program, roots, budget)?;
        self.table.level = 0;
        let mut checker = Checker { program, types: self, budget, typed: Vec::new() };
        checker.block(&needed)?;
        expr.map(|expr| checker.infer(expr)).transpose()?;
        for id in checker.typed {
            let definition = program.definition_mut(id);
            let result = definition.parameters().iter().fold(self.definitions[&id], |t, _| self.table.result(t));
            definition.is_process =
                self.table.kind(result) == Some(Kind::Process) && !matches!(definition.body, Body::Pattern(..));
        }
        self.checked.extend(needed);
        Ok(())
    }

    /// The unchecked global definitions that `roots` reach, in the order of the text.
    fn needed(&self, program: &Program, roots: &[DefId], budget: &Budget) -> Outcome<Vec<DefId>> {
        let (mut found, mut pending) = (FxHashSet::default(), roots.to_vec());
        while let Some(id) = pending.pop() {
            budget.spend(1)?;
            let definition = program.definition(id);
            if definition.home == Home::Global && !self.checked.contains(&id) && found.insert(id) {
                pending.extend(program.mentioned(id));
                if let Body::Datatype(constructors) = &definition.body {
                    pending.extend(constructors);
                }
            }
        }
        let mut found: Vec<_> = found.into_iter().collect();
        found.sort_unstable();
        match found.iter().find_map(|id| program.faults.get(id)) {
            Some(fault) => Err(fault.clone()),
            None => Ok(found),
        }
    }
}

impl Checker<'_> {
    fn fresh(&mut self) -> Type {
        self.types.table.fresh()
    }

    fn make(&mut self, kind: Kind, parts: &[Type]) -> Type {
        self.types.table.make(kind, parts)
    }

    fn simple(&mut self, kind: Kind) -> Type {
        self.make(kind, &[])
    }

    /// Requires what is at `span`, whose type is `found`, to have the type `expected`.
    fn expect(&mut self, expected: Type, found: Type, span: Span) -> Outcome<()> {
        let outcome = self.types.table.unify(expected, found);
        self.budget.spend(self.types.table.take_work())?;
        outcome.map_err(|clash| self.mismatch(clash, expected, found, span))
    }

    /// The type that a definition has without a look at its body, if any.
    fn declared(&mut self, id: DefId) -> Option<Type> {
        let definition = self.program.definition(id);
        let set_of = |this: &mut Self, family| {
            let element = this.simple(Kind::Data(family));
            this.make(Kind::Set, &[element])
        };
        match (&definition.body, &definition.signature) {
            (Body::Constructor { datatype, .. }, _) => {
                Some(self.simple(Kind::Data(datatype.map_or(Family::Event, Family::Datatype))))
            }
            (Body::Datatype(_), _) => Some(set_of(self, Family::Datatype(id))),
            (Body::Subtype(_), _) => Some(set_of(self, Family::Unknown)),
            (_, Some(signature)) => Some(self.convert(signature, &self.program.tree, &mut FxHashMap::default())),
            _ => None,
        }
    }

    fn is_declared(&self, id: DefId) -> bool {
        let definition = self.program.definition(id);
        definition.signature.is_some()
            || matches!(definition.body, Body::Constructor { .. } | Body::Datatype(_) | Body::Subtype(_))
    }

    /// A new instance of the type of a definition.
    fn use_of(&mut self, id: DefId) -> Outcome<Type> {
        if self.program.definition(id).home == Home::Lambda {
            let function = self.fresh();
            return self.definition(id, function).map(|()| function);
        }
        let instance = match self.declared(id) {
            Some(declared) => declared,
            None => self.types.table.instance(self.types.definitions[&id]),
        };
        self.budget.spend(self.types.table.take_work())?;
        Ok(instance)
    }

    /// Infers sorted definitions that may use each other, a recursive group at a time.
    fn block(&mut self, ids: &[DefId]) -> Outcome<()> {
        let groups = graph::components(ids.len(), |position| {
            let used = self.program.mentioned(ids[position]).iter();
            used.filter(|&&other| !self.is_declared(other)).filter_map(|other| ids.binary_search(other).ok())
        });
        let mut order: Vec<_> = groups.into_iter().zip(ids.iter().copied()).collect();
        order.sort_unstable();
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            self.types.table.level += 1;
            for &(_, id) in group {
                let own = self.declared(id).unwrap_or_else(|| self.fresh());
                self.types.definitions.insert(id, own);
                self.typed.push(id);
            }
            // With the shapes known first, a wrong use is blamed, and not the definition that comes after it.
            group.iter().try_for_each(|&(_, id)| self.shape(id, self.types.definitions[&id]).map(drop))?;
            group.iter().try_for_each(|&(_, id)| self.definition(id, self.types.definitions[&id]))?;
            self.types.table.level -= 1;
            group.iter().for_each(|(_, id)| self.types.table.generalise(self.types.definitions[id]));
        }
        Ok(())
    }

    /// Gives `own` as many parameters as the definition has. Returns their types and that of the result.
    fn shape(&mut self, id: DefId, own: Type) -> Outcome<(Vec<Type>, Type)> {
        let definition = self.program.definition(id);
        let (mut parameters, mut result) = (Vec::new(), own);
        for list in definition.parameters() {
            let parts: Vec<_> = (0..=list.len()).map(|_| self.fresh()).collect();
            let function = self.make(Kind::Function, &parts);
            self.expect(result, function, definition.span)?;
            parameters.extend(&parts[..list.len()]);
            result = parts[list.len()];
        }
        let body = match &definition.body {
            Body::Constant(body) => Some(*body),
            Body::Function(clauses) => Some(clauses[0].body),
            _ => None,
        };
        if let Some(body) = body.filter(|&body| self.is_plainly_process(body)) {
            let process = self.simple(Kind::Process);
            self.expect(result, process, self.program.tree.span(body))?;
        }
        Ok((parameters, result))
    }

    fn definition(&mut self, id: DefId, own: Type) -> Outcome<()> {
        let definition = self.program.definition(id);
        match &definition.body {
            Body::Constant(value) => self.check(*value, own),
            Body::Function(clauses) => {
                let (parameters, result) = self.shape(id, own)?;
                clauses.iter().try_for_each(|clause| {
                    clause.parameters.iter().flatten().zip(&parameters).try_for_each(|(p, &t)| self.pattern(p, t))?;
                    self.check(clause.body, result)
                })
            }
            Body::Pattern(pattern, value) => {
                self.pattern(pattern, own)?;
                self.check(*value, own)
            }
            Body::Part(_, variable) => {
                let part = self.variable(*variable);
                let part = self.types.table.instance(part);
                self.expect(own, part, definition.span)
            }
            Body::Nametype(value) => {
                let (written, element) = (self.infer(*value)?, self.fresh());
                let is_set = self.types.table.kind(written) == Some(Kind::Set);
                let set = if is_set { written } else { self.make(Kind::Set, &[element]) };
                self.expect(own, set, definition.span)
            }
            Body::Constructor { fields, .. } => fields.iter().try_for_each(|&fields| self.infer(fields).map(drop)),
            Body::Subtype(alternatives) => {
                alternatives.iter().filter_map(|a| a.1).try_for_each(|f| self.infer(f).map(drop))
            }
            Body::Import(Some(builtin)) => {
                self.builtin(*builtin).and_then(|found| self.expect(own, found, definition.span))
            }
            Body::Datatype(_) | Body::Import(None) => Ok(()),
        }
    }

    fn variable(&mut self, variable: VarId) -> Type {
        let Types { variables, table, .. } = &mut *self.types;
        *variables.entry(variable).or_insert_with(|| table.fresh())
    }
}
