//! Type annotations, such as `f :: Eq a => (a, <a>) -> Bool`.

use rustc_hash::FxHashSet;

use super::ast::{Declaration, Signature};
use super::parser::Parser;
use super::token::Kind;
use crate::input::cspm::fault::Outcome;

const CONSTRAINTS: [&str; 6] = ["Eq", "Ord", "Set", "Complete", "Inputable", "Yieldable"];

impl Parser<'_> {
    /// Whether names and then `::` come next.
    pub(super) fn sees_signature(&self) -> bool {
        let is_name = |at: usize| matches!(self.ahead(at).kind, Kind::Name(_));
        let mut at = 0;
        while is_name(at) && self.ahead(at + 1).kind == Kind::Fixed(",") {
            at += 2;
        }
        is_name(at) && self.ahead(at + 1).kind == Kind::Fixed("::")
    }

    pub(super) fn signature(&mut self) -> Outcome<Declaration> {
        let names = self.separated(",", Self::name)?;
        self.expect("::")?;
        let skip = usize::from(self.fixed() == "(");
        let constrained = [skip, skip + 1].iter().all(|&at| matches!(self.ahead(at).kind, Kind::Name(_)));
        if constrained && !self.ahead(skip + 1).starts_line {
            if skip == 1 {
                self.bracketed(")", |parser| parser.separated(",", Self::constraint))?;
            } else {
                self.constraint()?;
            }
            self.expect("=>")?;
        }
        Ok(Declaration::Signature(names, self.type_()?))
    }

    fn constraint(&mut self) -> Outcome<()> {
        if !CONSTRAINTS.iter().any(|constraint| self.eat_word(constraint)) {
            return Err(self.unexpected("a constraint such as `Eq`, `Ord` or `Set`"));
        }
        self.name().map(drop)
    }

    pub fn type_(&mut self) -> Outcome<Signature> {
        let mut signature = self.simple_type()?;
        while self.eat(".") || self.eat("=>") || self.eat("=>*") {
            self.simple_type()?;
            signature = Signature::Dotted;
        }
        if self.fixed() == "->" {
            return Err(self.peek().span.error("the arguments of a function type need brackets, as in `(a) -> b`"));
        }
        Ok(signature)
    }

    fn simple_type(&mut self) -> Outcome<Signature> {
        self.nested(|parser| match parser.fixed() {
            "{" => Ok(Signature::Set(Box::new(parser.bracketed("}", Self::type_)?))),
            "<" => Ok(Signature::Sequence(Box::new(parser.bracketed(">", Self::type_)?))),
            "(|" => parser.bracketed("|)", |parser| {
                let mut key = parser.simple_type()?;
                while parser.eat(".") {
                    key = parser.simple_type().map(|_| Signature::Dotted)?;
                }
                parser.expect("=>")?;
                Ok(Signature::Map(Box::new(key), Box::new(parser.type_()?)))
            }),
            "(" => {
                let list = |p: &mut Self| if p.fixed() == ")" { Ok(Vec::new()) } else { p.separated(",", Self::type_) };
                let mut items = parser.bracketed(")", list)?;
                if parser.eat("->") {
                    return Ok(Signature::Function(items, Box::new(parser.type_()?)));
                }
                Ok(if items.len() == 1 { items.remove(0) } else { Signature::Tuple(items) })
            }
            _ => parser.name().map(|name| Signature::Name(name.symbol)).map_err(|_| parser.unexpected("a type")),
        })
    }

    /// Each annotation needs one definition beside it, and each definition has at most one.
    pub(super) fn check_signatures(&self, groups: &[&[Declaration]]) -> Outcome<()> {
        let all = || groups.iter().copied().flatten();
        let mut annotated =
            all().filter_map(|d| if let Declaration::Signature(names, _) = d { Some(names) } else { None });
        let Some(first) = annotated.next() else { return Ok(()) };
        let defined: FxHashSet<_> = all().flat_map(Declaration::names).map(|name| name.symbol).collect();
        let has_patterns = all().any(|declaration| matches!(declaration, Declaration::Pattern(..)));
        let mut seen = FxHashSet::default();
        for name in first.iter().chain(annotated.flatten()) {
            let spelling = self.tree.spelling(name.symbol);
            if !seen.insert(name.symbol) {
                return Err(name.span.error(format!("`{spelling}` has two type annotations")));
            }
            if !defined.contains(&name.symbol) && !has_patterns {
                let fault = name.span.error(format!("`{spelling}` has a type annotation but no definition"));
                return Err(fault.suggest(spelling, defined.iter().map(|&other| self.tree.spelling(other))));
            }
        }
        Ok(())
    }
}
