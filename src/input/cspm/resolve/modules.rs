//! Declaring the top level, with its modules and their instances.

use std::collections::VecDeque;

use super::Resolver;
use super::declare::Block;
use crate::input::cspm::fault::{Fault, Outcome, deeper, wrong_count};
use crate::input::cspm::program::{Home, Meaning, Namespace};
use crate::input::cspm::syntax::ast::{Declaration, DefId, ExprId, Module, Name, Pattern};
use crate::input::cspm::syntax::{Parser, Token};

/// Something to declare once the names that it needs are known.
struct Postponed<T> {
    what: T,
    namespace: usize,
    exported: bool,
}

struct Instance {
    name: Name,
    module: Name,
    arguments: Vec<ExprId>,
    /// The first tokens of the modules whose instances led to this one.
    ancestry: Vec<usize>,
}

/// A pattern, its value, and the namespace in which the value is written.
type Binding = (Pattern, ExprId, usize);

#[derive(Default)]
struct Agenda {
    instances: VecDeque<Postponed<Instance>>,
    bindings: Vec<Postponed<Binding>>,
    /// Each definition, with the namespace in which its body is written.
    bodies: Vec<(DefId, usize)>,
}

impl Resolver<'_> {
    /// Gives each global definition with the namespace in which to resolve it.
    pub(super) fn declare_script(
        &mut self,
        script: Vec<Declaration>,
        tokens: &[Token],
    ) -> Outcome<Vec<(DefId, usize)>> {
        let mut agenda = Agenda::default();
        self.declare_block(Vec::new(), script, &[], &mut agenda)?;
        // An instance may be of a module inside another instance, so each waits until its module is found.
        let mut waiting = 0;
        while let Some(instance) = agenda.instances.pop_front() {
            self.budget.spend(1)?;
            self.namespace = instance.namespace;
            match self.entry(instance.what.module)? {
                Some(entry) => {
                    self.instantiate(instance, entry.meaning, tokens, &mut agenda)?;
                    waiting = 0;
                }
                None if waiting > agenda.instances.len() => return Err(self.undefined(instance.what.module)),
                None => {
                    agenda.instances.push_back(instance);
                    waiting += 1;
                }
            }
        }
        for Postponed { what: (pattern, value, written_in), namespace, exported } in agenda.bindings {
            self.namespace = namespace;
            let whole = self.declare_pattern(pattern, value, Block { home: Home::Global, exported })?;
            agenda.bodies.extend((whole.0..self.next_id().0).map(|id| (DefId(id), written_in)));
        }
        Ok(agenda.bodies)
    }

    fn declare_block(
        &mut self,
        private: Vec<Declaration>,
        exported: Vec<Declaration>,
        ancestry: &[usize],
        agenda: &mut Agenda,
    ) -> Outcome<()> {
        let namespace = self.namespace;
        let mut signatures = Vec::new();
        for (declaration, exported) in
            private.into_iter().map(|d| (d, false)).chain(exported.into_iter().map(|d| (d, true)))
        {
            let first = self.next_id();
            let rest = self.declare(declaration, Block { home: Home::Global, exported })?;
            agenda.bodies.extend((first.0..self.next_id().0).map(|id| (DefId(id), namespace)));
            match rest {
                Some(Declaration::Signature(names, signature)) => signatures.push((names, signature)),
                Some(Declaration::Pattern(pattern, value)) => {
                    agenda.bindings.push(Postponed { what: (pattern, value, namespace), namespace, exported });
                }
                Some(Declaration::Instance { name, module, arguments }) => {
                    let what = Instance { name, module, arguments, ancestry: ancestry.to_vec() };
                    agenda.instances.push_back(Postponed { what, namespace, exported });
                }
                Some(Declaration::Module(module)) => {
                    let inner = module.parameters.is_empty().then(|| self.new_namespace(module.name, namespace));
                    let meaning = Meaning::Module { namespace: inner, origin: Some((module.origin, namespace)) };
                    self.enter(module.name, meaning, exported)?;
                    if let Some(inner) = inner {
                        self.declare_module(module, inner, ancestry, agenda)?;
                    }
                }
                _ => {}
            }
        }
        signatures.iter().for_each(|(names, signature)| self.annotate(names, signature, Home::Global));
        Ok(())
    }

    fn declare_module(&mut self, module: Module, inner: usize, ancestry: &[usize], agenda: &mut Agenda) -> Outcome<()> {
        let outer = std::mem::replace(&mut self.namespace, inner);
        deeper(|| self.declare_block(module.private, module.exported, ancestry, agenda))?;
        self.namespace = outer;
        Ok(())
    }

    /// A namespace called `name` in the current one, whose text sees the names of `parent`.
    fn new_namespace(&mut self, name: Name, parent: usize) -> usize {
        let prefix = format!("{}{}::", self.program.namespaces[self.namespace].prefix, self.spelling(name));
        self.program.namespaces.push(Namespace { parent: Some(parent), prefix, ..Namespace::default() });
        self.program.namespaces.len() - 1
    }

    fn instantiate(
        &mut self,
        instance: Postponed<Instance>,
        of: Meaning,
        tokens: &[Token],
        agenda: &mut Agenda,
    ) -> Outcome<()> {
        let Instance { name, module: module_name, arguments, mut ancestry } = instance.what;
        let spelling = self.spelling(module_name).to_owned();
        let complain = |problem: &str| -> Fault { module_name.span.error(format!("`{spelling}` {problem}")) };
        let Meaning::Module { origin: Some((origin, parent)), .. } = of else {
            return Err(complain("is not a module"));
        };
        if ancestry.contains(&origin.token) {
            return Err(complain("contains an instance of itself"));
        }
        ancestry.push(origin.token);
        let mut module = Parser::new(&mut self.program.tree, tokens, self.budget).module_at(origin)?;
        if module.parameters.len() != arguments.len() {
            return Err(complain(&wrong_count(module.parameters.len(), arguments.len())));
        }
        let inner = self.new_namespace(name, parent);
        self.enter(name, Meaning::Module { namespace: Some(inner), origin: None }, instance.exported)?;
        for (parameter, argument) in module.parameters.drain(..).zip(arguments) {
            let what = (parameter, argument, instance.namespace);
            agenda.bindings.push(Postponed { what, namespace: inner, exported: false });
        }
        self.declare_module(module, inner, &ancestry, agenda)
    }
}
