//! A pattern is read as an expression, since only what follows it tells the two apart.

use super::ast::{Binary, Collection, Expr, ExprId, Items, Pattern, PatternKind, Shape, Unary};
use super::parser::Parser;
use crate::input::cspm::fault::Outcome;

impl Parser<'_> {
    pub(super) fn pattern(&mut self, id: ExprId) -> Outcome<Pattern> {
        let span = self.tree.span(id);
        let invalid = || span.error("this is not a pattern");
        let kind = match self.tree.take(id) {
            Expr::Wildcard => PatternKind::Wildcard,
            Expr::Name(symbol) => PatternKind::Name(symbol),
            Expr::Int(number) => PatternKind::Int(number),
            Expr::Bool(truth) => PatternKind::Bool(truth),
            Expr::Char(character) => PatternKind::Char(character),
            Expr::Text(text) => {
                let characters = self.tree.spelling(text).chars();
                PatternKind::Sequence(characters.map(|c| Pattern { kind: PatternKind::Char(c), span }).collect(), None)
            }
            Expr::Unary(Unary::Negate, operand) => match self.tree[operand] {
                Expr::Int(number) => PatternKind::Int(-number),
                _ => return Err(invalid()),
            },
            Expr::Tuple(items) => PatternKind::Tuple(self.patterns(&items)?),
            Expr::Both(items) => PatternKind::Both(self.patterns(&items)?),
            Expr::Dot(items) => {
                let parts = self.patterns(&items)?.into_iter().flat_map(|part| match part.kind {
                    PatternKind::Dot(inner) => inner,
                    _ => vec![part],
                });
                PatternKind::Dot(parts.collect())
            }
            Expr::Binary(Binary::Concat, left, right) => self.concatenation(left, right)?,
            Expr::Collection(collection) => match *collection {
                Collection { shape, items: Items::Listed(items), statements } if statements.is_empty() => match shape {
                    Shape::Sequence => PatternKind::Sequence(self.patterns(&items)?, None),
                    Shape::Set if items.len() < 2 => PatternKind::Set(self.patterns(&items)?.pop().map(Box::new)),
                    _ => return Err(invalid().hint("the only patterns for sets are `{}` and `{x}`")),
                },
                _ => return Err(invalid()),
            },
            _ => return Err(invalid()),
        };
        Ok(Pattern { kind, span })
    }

    pub(super) fn patterns(&mut self, ids: &[ExprId]) -> Outcome<Vec<Pattern>> {
        self.nested(|parser| ids.iter().map(|&id| parser.pattern(id)).collect())
    }

    fn concatenation(&mut self, left: ExprId, right: ExprId) -> Outcome<PatternKind> {
        let (mut pieces, mut pending) = (Vec::new(), vec![right, left]);
        while let Some(id) = pending.pop() {
            match self.tree[id] {
                Expr::Binary(Binary::Concat, left, right) => pending.extend([right, left]),
                _ => pieces.push(id),
            }
        }
        let mut first = Vec::new();
        let mut rest: Option<(Box<Pattern>, Vec<Pattern>)> = None;
        for piece in self.patterns(&pieces)? {
            match (piece.kind, &mut rest) {
                (PatternKind::Sequence(items, None), None) => first.extend(items),
                (PatternKind::Sequence(items, None), Some((_, last))) => last.extend(items),
                (kind, None) => rest = Some((Box::new(Pattern { kind, span: piece.span }), Vec::new())),
                _ => return Err(piece.span.error("only one part of a `^` pattern can have an unknown length")),
            }
        }
        Ok(PatternKind::Sequence(first, rest))
    }
}
