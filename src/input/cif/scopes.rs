//! The tree of groups and automata, with every definition instantiated, and what each name stands for.
//!
//! A name is looked up where it was written. So an instance's scope lies inside that of its *definition*, although its
//! members are named after the instance, and an argument is looked up at the instantiation.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::ast::*;
use super::files::{Files, Texts};
use crate::base::error::{Error, Result};
use crate::logic::deeper;
use crate::model::Budget;

pub type ScopeId = usize;

#[derive(Clone, Copy)]
pub enum Entity<'a> {
    Component(ScopeId),
    Definition(ScopeId, &'a [Parameter], &'a Body),
    /// Becomes a component when it is first needed.
    Instance(ScopeId, &'a Declaration),
    Event(usize),
    Variable(usize),
    Location(ScopeId, usize),
    /// A constant, an algebraic variable or an algebraic parameter.
    Value(usize),
    Type(ScopeId, &'a Type),
    Enumeration(ScopeId, &'a [Name]),
    Literal(&'a [Name], usize),
    /// Any other parameter: the argument, and the scope in which that was written.
    Alias(ScopeId, &'a Name),
    /// A function or a named invariant.
    Other,
}

#[derive(Default)]
pub struct Scope<'a> {
    /// The absolute name, which is empty at the top.
    pub name: String,
    outer: Option<ScopeId>,
    /// Where a name that starts with a dot is looked up: the nearest instance, or else the top.
    root: ScopeId,
    depth: usize,
    members: IndexMap<&'a str, Entity<'a>, FxBuildHasher>,
    /// Groups of one name in several files are one group.
    pub declarations: Vec<&'a Declaration>,
    pub automaton: Option<(&'a Name, &'a Body)>,
    pub locations: Vec<(&'a Name, &'a [Declaration])>,
}

pub struct Event<'a> {
    pub name: String,
    pub declared: &'a Name,
    pub controllable: Option<bool>,
    pub data: Option<&'a Type>,
}

pub struct Variable<'a> {
    pub name: String,
    pub declared: &'a Name,
    pub scope: ScopeId,
    pub input: bool,
    pub of: &'a Type,
    pub start: &'a Start,
}

pub struct Definition<'a> {
    pub name: String,
    pub declared: &'a Name,
    pub scope: ScopeId,
    pub constant: bool,
    pub of: &'a Type,
    /// With the scope in which it was written. Without it, equations give the value.
    pub value: Option<(ScopeId, &'a Expression)>,
}

pub struct Scopes<'a> {
    pub texts: Texts<'a>,
    pub all: Vec<Scope<'a>>,
    pub events: Vec<Event<'a>>,
    pub variables: Vec<Variable<'a>>,
    pub definitions: Vec<Definition<'a>>,
    /// The instances whose definitions are being looked up.
    pending: Vec<&'a Declaration>,
    /// Arguments, to be checked when all is in place.
    arguments: Vec<(ScopeId, &'a Name, &'a Parameter)>,
    budget: &'a Budget,
}

pub const TOP: ScopeId = 0;

impl<'a> Scopes<'a> {
    pub fn new(files: &'a Files, budget: &'a Budget) -> Result<Self> {
        let (events, variables, definitions, pending, arguments) = Default::default();
        let (texts, all) = (files.texts(), vec![Scope::default()]);
        let mut scopes = Scopes { texts, all, events, variables, definitions, pending, arguments, budget };
        for file in &files.all {
            let mut scope = TOP;
            for declaration in &file.declarations {
                if let Declaration::Namespace(name) = declaration {
                    scope = name.text.split('.').try_fold(TOP, |outer, part| scopes.group(outer, part, name))?;
                }
            }
            scopes.fill(scope, &file.declarations)?;
        }
        let mut scope = 0;
        while scope < scopes.all.len() {
            for member in 0..scopes.all[scope].members.len() {
                scopes.instantiated(scopes.all[scope].members[member])?;
            }
            scope += 1;
        }
        for (name, value) in &files.overrides {
            let Some(constant) = scopes.definitions.iter_mut().find(|known| known.constant && known.name == *name)
            else {
                let constants = scopes.definitions.iter().filter(|known| known.constant).map(|known| &known.name);
                return Err(Error::input(format!("-D {name}: the model has no such constant")).suggest(name, constants));
            };
            constant.value = Some((constant.scope, value));
        }
        scopes.arguments.iter().try_for_each(|&(scope, name, parameter)| scopes.check(scope, name, parameter))?;
        Ok(scopes)
    }

    /// The scopes in the order of the text, each before those inside it.
    pub fn in_order(&self) -> Vec<ScopeId> {
        let (mut order, mut open) = (Vec::new(), vec![TOP]);
        while let Some(scope) = open.pop() {
            order.push(scope);
            let inner = |member: &Entity| if let Entity::Component(inner) = member { Some(*inner) } else { None };
            open.extend(self.all[scope].members.values().rev().filter_map(inner));
        }
        order
    }

    fn absolute(&self, scope: ScopeId, name: &str) -> String {
        if scope == TOP { name.to_owned() } else { format!("{}.{name}", self.all[scope].name) }
    }

    fn declare(&mut self, scope: ScopeId, text: &'a str, name: &Name, entity: Entity<'a>) -> Result<()> {
        self.budget.spend(8)?;
        match self.all[scope].members.insert(text, entity) {
            Some(_) => Err(self.texts.error(name.span, format!("`{}` is declared twice", self.absolute(scope, text)))),
            None => Ok(()),
        }
    }

    fn open(&mut self, owner: ScopeId, text: &str, name: &Name) -> Result<ScopeId> {
        let (most, depth) = (self.budget.limits().max_nesting, self.all[owner].depth + 1);
        if depth > most {
            let message = format!("components are nested deeper than the limit of {most} (--max-nesting)");
            return Err(self.texts.place(Error::limit(message), name.span));
        }
        let (name, root) = (self.absolute(owner, text), self.all[owner].root);
        self.budget.spend(name.len())?;
        self.all.push(Scope { name, outer: Some(owner), root, depth, ..Scope::default() });
        Ok(self.all.len() - 1)
    }

    fn group(&mut self, outer: ScopeId, text: &'a str, name: &Name) -> Result<ScopeId> {
        match self.all[outer].members.get(text) {
            Some(&Entity::Component(known)) if self.all[known].automaton.is_none() => Ok(known),
            _ => {
                let group = self.open(outer, text, name)?;
                self.declare(outer, text, name, Entity::Component(group)).map(|()| group)
            }
        }
    }

    fn fill(&mut self, scope: ScopeId, declarations: &'a [Declaration]) -> Result<()> {
        self.all[scope].declarations.extend(declarations);
        for declaration in declarations {
            for (name, entity) in deeper(|| self.entities(scope, declaration))? {
                self.declare(scope, &name.text, name, entity)?;
            }
        }
        Ok(())
    }

    fn entities(&mut self, scope: ScopeId, declaration: &'a Declaration) -> Result<Vec<(&'a Name, Entity<'a>)>> {
        let mut all = Vec::new();
        match declaration {
            Declaration::Types(types) => all.extend(types.iter().map(|(name, of)| (name, Entity::Type(scope, of)))),
            Declaration::Enumeration(name, literals) => {
                all.push((name, Entity::Enumeration(scope, literals)));
                all.extend(literals.iter().enumerate().map(|(at, name)| (name, Entity::Literal(literals, at))));
            }
            Declaration::Events { controllable, data, names } => {
                for declared in names {
                    all.push((declared, Entity::Event(self.events.len())));
                    let name = self.absolute(scope, &declared.text);
                    self.events.push(Event { name, declared, controllable: *controllable, data: data.as_ref() });
                }
            }
            Declaration::Values { constant, of, names } => {
                for (name, value) in names {
                    all.push((name, self.define(scope, name, *constant, of, value.as_ref().map(|e| (scope, e)))));
                }
            }
            Declaration::Variables { input, of, names } => {
                for (declared, start) in names {
                    all.push((declared, Entity::Variable(self.variables.len())));
                    let name = self.absolute(scope, &declared.text);
                    self.variables.push(Variable { name, declared, scope, input: *input, of, start });
                }
            }
            Declaration::Function(name) => all.push((name, Entity::Other)),
            Declaration::Location(name, elements) => {
                all.push((name, Entity::Location(scope, self.all[scope].locations.len())));
                self.all[scope].locations.push((name, elements));
            }
            Declaration::Component(name, body) if body.is_automaton => {
                let inner = self.open(scope, &name.text, name)?;
                self.enter(inner, name, body)?;
                all.push((name, Entity::Component(inner)));
            }
            Declaration::Component(name, body) => {
                self.group(scope, &name.text, name).and_then(|group| self.enter(group, name, body))?;
            }
            Declaration::Definition(name, parameters, body) => {
                all.push((name, Entity::Definition(scope, parameters, body)))
            }
            Declaration::Instance { name, .. } => all.push((name, Entity::Instance(scope, declaration))),
            _ => {}
        }
        Ok(all)
    }

    fn define(
        &mut self,
        scope: ScopeId,
        declared: &'a Name,
        constant: bool,
        of: &'a Type,
        value: Option<(ScopeId, &'a Expression)>,
    ) -> Entity<'a> {
        let name = self.absolute(scope, &declared.text);
        self.definitions.push(Definition { name, declared, scope, constant, of, value });
        Entity::Value(self.definitions.len() - 1)
    }

    fn enter(&mut self, scope: ScopeId, name: &'a Name, body: &'a Body) -> Result<()> {
        self.all[scope].automaton = body.is_automaton.then_some((name, body));
        self.fill(scope, &body.declarations)
    }

    /// The entity itself, or the component that an instance makes.
    fn instantiated(&mut self, entity: Entity<'a>) -> Result<Entity<'a>> {
        let Entity::Instance(owner, instance @ Declaration::Instance { name, definition, arguments }) = entity else {
            return Ok(entity);
        };
        if self.pending.iter().any(|other| std::ptr::eq(*other, instance)) {
            return Err(self.texts.error(definition.span, format!("`{}` is defined by itself", name.text)));
        }
        self.pending.push(instance);
        let found = loop {
            match self.walk(owner, definition, 0)? {
                inner @ Entity::Instance(..) => deeper(|| self.instantiated(inner))?,
                found => break found,
            };
        };
        self.pending.pop();
        let Entity::Definition(outer, parameters, body) = found else {
            return Err(self.texts.error(definition.span, format!("`{}` is no definition", definition.text)));
        };
        if parameters.len() != arguments.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            let message = format!("`{}` has {wanted} parameter(s), but is given {given}", definition.text);
            return Err(self.texts.error(definition.span, message));
        }
        let scope = self.open(owner, &name.text, name)?;
        (self.all[scope].outer, self.all[scope].root) = (Some(outer), scope);
        self.all[owner].members.insert(&name.text, Entity::Component(scope));
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let entity = match (&parameter.takes, &argument.form) {
                (Takes::Value(of), _) => self.define(scope, &parameter.name, false, of, Some((owner, argument))),
                (_, Form::Name(name)) => {
                    self.arguments.push((owner, name, parameter));
                    Entity::Alias(owner, name)
                }
                _ => return Err(self.texts.error(argument.span, format!("`{}` takes a name", parameter.name.text))),
            };
            self.declare(scope, &parameter.name.text, &parameter.name, entity)?;
        }
        self.enter(scope, name, body).map(|()| Entity::Component(scope))
    }

    fn check(&self, scope: ScopeId, argument: &Name, parameter: &Parameter) -> Result<()> {
        let wanted = match (&parameter.takes, self.find(scope, argument)?) {
            (Takes::Event { controllable }, Entity::Event(event)) => match *controllable {
                Some(true) if self.events[event].controllable != Some(true) => "a controllable event",
                Some(false) if self.events[event].controllable != Some(false) => "an uncontrollable event",
                _ => return Ok(()),
            },
            (Takes::Location, Entity::Location(..)) | (Takes::Component, Entity::Component(_)) => return Ok(()),
            (Takes::Event { .. }, _) => "an event",
            (Takes::Location, _) => "a location",
            _ => "a component",
        };
        Err(self.texts.error(argument.span, format!("the parameter `{}` takes {wanted}", parameter.name.text)))
    }

    pub fn find(&self, scope: ScopeId, name: &Name) -> Result<Entity<'a>> {
        self.walk(scope, name, 0)
    }

    pub fn event(&self, scope: ScopeId, name: &Name) -> Result<usize> {
        match self.find(scope, name)? {
            Entity::Event(event) => Ok(event),
            _ => Err(self.texts.error(name.span, format!("`{}` is no event", name.text))),
        }
    }

    /// Stops early at an instance that is no component yet. `aliases` counts the parameters on the way here.
    fn walk(&self, scope: ScopeId, name: &Name, aliases: usize) -> Result<Entity<'a>> {
        if aliases > self.arguments.len() {
            return Err(self.texts.error(name.span, format!("`{}` is passed to itself", name.text)));
        }
        let path = name.text.trim_start_matches(['.', '^']);
        let first = path.split('.').next().unwrap_or_default();
        let around = || std::iter::successors(Some(scope), |&inner| self.all[inner].outer);
        let start = match name.text.as_bytes()[0] {
            b'^' => TOP,
            b'.' => self.all[scope].root,
            _ => around().find(|&outer| self.all[outer].members.contains_key(first)).ok_or_else(|| {
                let known = around().flat_map(|outer| self.all[outer].members.keys());
                self.texts.error(name.span, format!("`{first}` is not declared")).suggest(first, known)
            })?,
        };
        let mut entity = Entity::Component(start);
        for part in path.split('.') {
            let members = match entity {
                Entity::Component(inner) => &self.all[inner].members,
                Entity::Instance(..) => break,
                _ => {
                    return Err(self.texts.error(name.span, format!("only a component has a member such as `{part}`")));
                }
            };
            let unknown =
                || self.texts.error(name.span, format!("`{path}` is not declared")).suggest(part, members.keys());
            entity = match *members.get(part).ok_or_else(unknown)? {
                Entity::Alias(outer, argument) => deeper(|| self.walk(outer, argument, aliases + 1))?,
                member => member,
            };
        }
        Ok(entity)
    }
}
