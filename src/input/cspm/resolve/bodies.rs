//! The second half of resolving a block: rewriting the names inside its definitions.

use rustc_hash::FxHashSet;

use super::Resolver;
use super::captures::{Mention, Region};
use crate::input::cspm::builtin::Builtin;
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::program::{Body, Home};
use crate::input::cspm::syntax::ast::{
    Clause, DefId, Expr, ExprId, Field, Items, Name, Operator, Pairs, Pattern, PatternKind, Prefix, Process, Statement,
    Symbol,
};

impl Resolver<'_> {
    fn mark(&self) -> usize {
        self.program.mentions.len()
    }

    pub(super) fn definition(&mut self, id: DefId) -> Outcome<()> {
        self.region(Region::Definition(id), |this| this.body(id))
    }

    fn body(&mut self, id: DefId) -> Outcome<()> {
        let start = self.mark();
        let mut body = std::mem::replace(&mut self.program.definition_mut(id).body, Body::Import(None));
        let result = match &mut body {
            Body::Constant(value) | Body::Nametype(value) => self.expression(*value),
            Body::Function(clauses) => self.clauses(id, clauses),
            Body::Pattern(pattern, value) => self.patterns([pattern]).and_then(|()| self.expression(*value)),
            Body::Part(whole, _) => {
                self.note(Mention::Definition(*whole));
                Ok(())
            }
            Body::Subtype(alternatives) => {
                self.all(alternatives.iter().flat_map(|&(name, fields)| [name].into_iter().chain(fields)))
            }
            &mut Body::Constructor { datatype, fields } => {
                // Patterns inside the fields must still see it as a constructor.
                self.program.definition_mut(id).body = Body::Constructor { datatype, fields };
                return self.constructor_fields(id, fields);
            }
            Body::Datatype(_) | Body::Import(_) => Ok(()),
        };
        let mentions = start..self.mark();
        let definition = self.program.definition_mut(id);
        (definition.body, definition.mentions) = (body, mentions);
        result
    }

    /// The channels of one declaration share their fields, which are resolved once.
    fn constructor_fields(&mut self, id: DefId, fields: Option<ExprId>) -> Outcome<()> {
        let before = id.0.checked_sub(1).map(|before| self.program.definition(DefId(before)));
        let shared = before.filter(|d| matches!(d.body, Body::Constructor { fields: other, .. } if other == fields));
        let mentions = match shared {
            Some(definition) => definition.mentions.clone(),
            None => {
                let start = self.mark();
                self.all(fields).map(|()| start..self.mark())?
            }
        };
        self.program.definition_mut(id).mentions = mentions;
        Ok(())
    }

    fn clauses(&mut self, id: DefId, clauses: &mut [Clause]) -> Outcome<()> {
        let shape = |clause: &Clause| clause.parameters.iter().map(Vec::len).collect::<Vec<_>>();
        let first = shape(&clauses[0]);
        if let Some(other) = clauses.iter().find(|clause| shape(clause) != first) {
            let span = other.parameters.iter().flatten().next().map_or(self.program.tree.span(other.body), |p| p.span);
            let name = &self.program.definition(id).name;
            return Err(span.error(format!("the clauses of `{name}` have different numbers of parameters")));
        }
        clauses.iter_mut().try_for_each(|clause| self.clause(clause))
    }

    fn clause(&mut self, clause: &mut Clause) -> Outcome<()> {
        self.scoped(|this| {
            this.patterns(clause.parameters.iter_mut().flatten()).and_then(|()| this.expression(clause.body))
        })
    }

    /// Binds the variables of patterns that are matched together.
    fn patterns<'p>(&mut self, patterns: impl IntoIterator<Item = &'p mut Pattern>) -> Outcome<()> {
        let mut bound = FxHashSet::default();
        patterns.into_iter().try_for_each(|pattern| self.pattern(pattern, &mut bound))
    }

    fn pattern(&mut self, pattern: &mut Pattern, bound: &mut FxHashSet<Symbol>) -> Outcome<()> {
        let PatternKind::Name(symbol) = pattern.kind else {
            return deeper(|| pattern.children_mut().into_iter().try_for_each(|child| self.pattern(child, bound)));
        };
        let name = Name { symbol, span: pattern.span };
        pattern.kind = match (self.constructor(name), self.spelling(name)) {
            (Some(id), _) => {
                self.note(Mention::Definition(id));
                PatternKind::Constructor(id)
            }
            (None, truth @ ("True" | "False")) => PatternKind::Bool(truth == "True"),
            (None, qualified) if qualified.contains("::") => {
                return Err(name.span.error(format!("`{qualified}` is not a channel or a constructor")));
            }
            (None, twice) if !bound.insert(symbol) => {
                return Err(name.span.error(format!("`{twice}` is bound twice in this pattern")));
            }
            (None, _) => PatternKind::Variable(self.bind_variable(symbol)),
        };
        Ok(())
    }

    fn all(&mut self, exprs: impl IntoIterator<Item = ExprId>) -> Outcome<()> {
        exprs.into_iter().try_for_each(|expr| self.expression(expr))
    }

    pub(super) fn expression(&mut self, id: ExprId) -> Outcome<()> {
        self.budget.spend(1)?;
        let span = self.program.tree.span(id);
        let resolved = deeper(|| match self.program.tree.take(id) {
            Expr::Name(symbol) => self.meaning(Name { symbol, span }),
            Expr::Lambda(clause) => {
                let lambda = self.add("lambda".to_owned(), span, Body::Function(vec![*clause]), Home::Lambda);
                self.definition(lambda).map(|()| Expr::Defined(lambda))
            }
            Expr::Let(declarations, body) => self.scoped(|this| {
                let ids = this.local_block(declarations)?;
                this.expression(body).map(|()| Expr::Scope(ids, body))
            }),
            Expr::Timed(inner, _) if matches!(self.program.tree[inner], Expr::Name(_)) => {
                // Only the built-in STOP and SKIP change their meaning in a `Timed` section.
                self.expression(inner)?;
                let is_timed = matches!(self.program.tree[inner], Expr::Builtin(Builtin::Stop | Builtin::Skip));
                Ok(if is_timed { Expr::Timed(inner, None) } else { self.program.tree.take(inner) })
            }
            mut other => self.children(&mut other).map(|()| other),
        })?;
        self.program.tree.put(id, resolved);
        Ok(())
    }

    fn children(&mut self, expr: &mut Expr) -> Outcome<()> {
        match expr {
            Expr::Apply(function, arguments) => self.all([*function].into_iter().chain(arguments.iter().copied())),
            Expr::If(condition, then, otherwise) => self.all([*condition, *then, *otherwise]),
            Expr::Unary(_, operand) => self.expression(*operand),
            Expr::Timed(inner, function) => self.all([*inner].into_iter().chain(*function)),
            Expr::Binary(_, left, right) => self.all([*left, *right]),
            Expr::Dot(items) | Expr::Tuple(items) => self.all(items.iter().copied()),
            Expr::Map(entries) => self.all(entries.iter().flat_map(|&(key, value)| [key, value])),
            Expr::Collection(collection) => self.under(&mut collection.statements, |this| match &collection.items {
                Items::Listed(items) => this.all(items.iter().copied()),
                Items::Range(from, to) => this.all([*from].into_iter().chain(*to)),
            }),
            Expr::Process(process) => self.process(process),
            _ => Ok(()),
        }
    }

    /// Runs `inner` with the variables of `statements` in scope.
    fn under(&mut self, statements: &mut [Statement], inner: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<()> {
        self.scoped(|this| {
            for statement in statements {
                match statement {
                    Statement::Condition(condition) => this.expression(*condition)?,
                    Statement::Generator(pattern, source) => {
                        this.expression(*source).and_then(|()| this.patterns([pattern]))?
                    }
                }
            }
            inner(this)
        })
    }

    fn pairs(&mut self, pairs: &mut Pairs) -> Outcome<()> {
        self.under(&mut pairs.statements, |this| this.all(pairs.pairs.iter().flat_map(|&(left, right)| [left, right])))
    }

    fn links(&mut self, operator: &mut Operator) -> Outcome<()> {
        if let Operator::Link(links) = operator { self.pairs(links) } else { Ok(()) }
    }

    fn process(&mut self, process: &mut Process) -> Outcome<()> {
        match process {
            Process::Prefix(prefix) => self.scoped(|this| this.prefix(prefix)),
            Process::Guard(a, b) | Process::Hide(a, b) | Process::Project(a, b) => self.all([*a, *b]),
            Process::Operator(operator, operands) => {
                self.all(operands.iter().copied().chain(operator.events()))?;
                self.links(operator)
            }
            Process::Alphabetised(sides) => self.all(sides.iter().flat_map(|&(alphabet, side)| [side, alphabet])),
            Process::Replicated(operator, statements, body) => {
                self.all(operator.events())?;
                self.under(statements, |this| this.links(operator).and_then(|()| this.expression(*body)))
            }
            Process::ReplicatedAlphabetised(statements, alphabet, body) => {
                self.under(statements, |this| this.all([*alphabet, *body]))
            }
            Process::Rename(inner, pairs) => self.expression(*inner).and_then(|()| self.pairs(pairs)),
        }
    }

    fn prefix(&mut self, prefix: &mut Prefix) -> Outcome<()> {
        self.expression(prefix.head)?;
        for field in &mut prefix.fields {
            match field {
                Field::Output(value) => self.expression(*value)?,
                Field::Input { pattern, from, .. } => self.all(*from).and_then(|()| self.patterns([pattern]))?,
            }
        }
        self.region(Region::Continuation(prefix.then), |this| this.expression(prefix.then))
    }
}
