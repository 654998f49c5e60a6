//! Types, and the expressions that only a fixed value can have.

use super::ast::{Expression, Form, Shape, Type};
use super::evaluate::Evaluator;
use super::layout::Range;
use super::lexer::Span;
use super::scopes::{Entity, ScopeId, Variable};
use super::value::{self, Fields, Value};
use crate::base::error::{Error, Result};

impl Evaluator<'_> {
    pub(super) fn constant(&mut self, scope: ScopeId, expression: &Expression) -> Result<Value> {
        let mut all = |parts: &[Expression], what: &str| -> Result<Vec<Value>> {
            parts.iter().map(|part| self.fixed(scope, part, what)).collect()
        };
        let computed = match &expression.form {
            Form::Bool(value) => Ok(Value::Bool(*value)),
            Form::Integer(value) => Ok(Value::Integer(*value)),
            Form::Real(value) => value::apply("abs", &[Value::Real(*value)]),
            Form::Text(text) => Ok(Value::Text(text.clone())),
            Form::List(parts) => Ok(Value::List(all(parts, "a list")?)),
            Form::Set(parts) => Ok(Value::set(all(parts, "a set")?)),
            Form::Tuple(parts) => Ok(Value::Tuple(all(parts, "a tuple")?, Fields::default())),
            Form::Dictionary(parts) => {
                let parts = all(parts, "a dictionary")?;
                Ok(Value::dictionary(parts.chunks(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect()))
            }
            Form::Apply(function, parts) => value::apply(function, &all(parts, &format!("`{function}`"))?),
            Form::Project(whole, index) => {
                let whole = self.fixed(scope, whole, "a projection")?;
                let field = match (&whole, &index.form) {
                    (Value::Tuple(_, fields), Form::Name(name)) => {
                        fields.0.iter().position(|field| *field == name.text)
                    }
                    _ => None,
                };
                let index = field
                    .map_or_else(|| self.fixed(scope, index, "a projection"), |at| Ok(Value::Integer(at as i64)))?;
                value::project(&whole, &index)
            }
            Form::Slice(whole, from, to) => {
                let whole = self.fixed(scope, whole, "a slice")?;
                let mut bound = |bound: &Option<Box<_>>| bound.as_deref().map(|e| self.integer(scope, e)).transpose();
                value::slice(&whole, bound(from)?, bound(to)?)
            }
            Form::Cast(to, operand) => {
                let value = self.fixed(scope, operand, "a cast")?;
                return self.cast(value, scope, to, expression.span);
            }
            Form::Unsupported(what) => Err(format!("{what} is not supported in synthesis")),
            _ => Err("`self` is supported only after `switch`".to_owned()),
        };
        computed.map_err(|why| self.error(expression.span, why))
    }

    fn integer(&mut self, scope: ScopeId, expression: &Expression) -> Result<i64> {
        match self.fixed(scope, expression, "a bound")? {
            Value::Integer(value) => Ok(value),
            other => Err(self.error(expression.span, format!("expected an integer, but this is {other}"))),
        }
    }

    /// Follows type declarations, to a type that is no name or the name of an enumeration.
    fn resolved<'t>(&self, mut scope: ScopeId, mut of: &'t Type) -> Result<(ScopeId, &'t Type)>
    where
        Self: 't,
    {
        for _ in 0..self.budget.limits().max_nesting {
            let Shape::Named(name) = &of.shape else { return Ok((scope, of)) };
            match self.scopes.find(scope, name)? {
                Entity::Type(outer, inner) => (scope, of) = (outer, inner),
                Entity::Enumeration(..) => return Ok((scope, of)),
                _ => return Err(self.error(name.span, format!("`{}` is no type", name.text))),
            }
        }
        Err(self.error(of.span, "this type is defined by itself"))
    }

    fn cast(&mut self, value: Value, scope: ScopeId, to: &Type, span: Span) -> Result<Value> {
        let converted = match (&self.resolved(scope, to)?.1.shape, &value) {
            (Shape::Text, _) => Some(Value::Text(value::plain(&value))),
            (Shape::Bool, Value::Text(text)) => text.parse().ok().map(Value::Bool),
            (Shape::Integer(_), Value::Text(text)) => text.parse::<i32>().ok().map(|n| Value::Integer(n.into())),
            (Shape::Real, Value::Text(text)) => text.parse().ok().filter(|n: &f64| n.is_finite()).map(Value::Real),
            _ => None,
        };
        self.typed(converted.unwrap_or(value), scope, to, span)
    }

    /// Checks a value against its declared type, which also names the fields of its tuples.
    pub(super) fn typed(&mut self, value: Value, scope: ScopeId, declared: &Type, span: Span) -> Result<Value> {
        let (scope, of) = self.resolved(scope, declared)?;
        let unfit = |this: &Self, value: &Value| {
            this.error(span, format!("the value {value} is not of type `{}`", this.scopes.texts.quote(declared.span)))
        };
        self.nested(span, |this| {
            let mut each =
                |all: Vec<Value>, of| Result::from_iter(all.into_iter().map(|v| this.typed(v, scope, of, span)));
            Ok(match (&of.shape, value) {
                (Shape::Real, Value::Integer(value)) => Value::Real(value as f64),
                (Shape::Collection(of), Value::List(all)) => Value::List(each(all, of)?),
                (Shape::Collection(of), Value::Set(all)) => Value::Set(each(all, of)?),
                (Shape::Dictionary(_), Value::Set(all)) if all.is_empty() => Value::Dictionary(Vec::new()),
                (Shape::Dictionary(of), Value::Dictionary(pairs)) => {
                    let (keys, values): (Vec<_>, _) = pairs.into_iter().unzip();
                    Value::Dictionary(keys.into_iter().zip::<Vec<_>>(each(values, of)?).collect())
                }
                (Shape::Tuple(groups), Value::Tuple(all, _))
                    if groups.iter().map(|g| g.0.len()).sum::<usize>() == all.len() =>
                {
                    let fields = groups.iter().flat_map(|(names, of)| names.iter().map(move |name| (name, of)));
                    let typed = fields.clone().zip(all).map(|((_, of), value)| this.typed(value, scope, of, span));
                    Value::Tuple(Result::from_iter(typed)?, Fields(fields.map(|field| field.0.text.clone()).collect()))
                }
                (Shape::Integer(Some((low, high))), value @ Value::Integer(number)) => {
                    let fits = (this.integer(scope, low)?..=this.integer(scope, high)?).contains(&number);
                    if fits { value } else { return Err(unfit(this, &value)) }
                }
                (Shape::Bool, value @ Value::Bool(_))
                | (Shape::Integer(None), value @ Value::Integer(_))
                | (Shape::Real, value @ Value::Real(_))
                | (Shape::Text, value @ Value::Text(_))
                | (Shape::Named(_), value @ Value::Literal(..)) => value,
                (_, value) => return Err(unfit(this, &value)),
            })
        })
    }

    pub fn range(&mut self, variable: &Variable) -> Result<Range> {
        let (scope, of) = self.resolved(variable.scope, variable.of)?;
        let refuse = |this: &Self, why: &str| {
            let (name, of) = (&variable.name, this.scopes.texts.quote(of.span));
            let message = format!("the variable `{name}` has the type `{of}`: {why} not supported in synthesis");
            this.error(variable.declared.span, message)
                .hint("use `bool`, an enumeration, or a range such as `int[0..5]`")
        };
        match &of.shape {
            Shape::Bool => Ok(Range::Bool),
            Shape::Integer(Some((low, high))) => match (self.integer(scope, low)?, self.integer(scope, high)?) {
                (low, high) if low > high => Err(self.error(of.span, "this range is empty")),
                (..0, _) => Err(refuse(self, "ranges with negative values are")),
                (low, high) if (high - low) as usize >= self.budget.limits().max_states => {
                    let most = self.budget.limits().max_states;
                    let message = format!("`{}` has more than {most} values (--max-states)", variable.name);
                    Err(self.scopes.texts.place(Error::limit(message), variable.declared.span))
                }
                (low, high) => Ok(Range::Integer { low, high }),
            },
            Shape::Integer(None) => Err(refuse(self, "integers without a range are")),
            Shape::Named(name) => match self.scopes.find(scope, name)? {
                Entity::Enumeration(owner, literals) => {
                    let literals = literals.iter().map(|literal| literal.text.clone()).collect();
                    Ok(Range::Literals(literals, self.scopes.all[owner].name.clone()))
                }
                _ => unreachable!("other names are resolved"),
            },
            _ => Err(refuse(self, "this type is")),
        }
    }
}
