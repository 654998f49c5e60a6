//! Types that are written down: the user's annotations, and those of the built-in names.

use rustc_hash::FxHashMap;

use super::Checker;
use super::table::{Family, Kind, Type};
use crate::base::text::Source;
use crate::input::cspm::builtin::Builtin;
use crate::input::cspm::fault::{Outcome, deeper};
use crate::input::cspm::syntax::ast::{Signature, Symbol, Tree};
use crate::input::cspm::syntax::{Parser, tokenise};

impl Checker<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin) -> Outcome<Type> {
        if !self.types.builtins.contains_key(&builtin) {
            let mut tree = Tree::default();
            let tokens = tokenise(&mut tree, Source::new("", builtin.signature()), None, self.budget)?;
            let signature = Parser::new(&mut tree, &tokens, self.budget).type_()?;
            self.types.table.level += 1;
            let scheme = self.convert(&signature, &tree, &mut FxHashMap::default());
            self.types.table.level -= 1;
            self.types.table.generalise(scheme);
            self.types.builtins.insert(builtin, scheme);
        }
        Ok(self.types.table.instance(self.types.builtins[&builtin]))
    }

    /// What it cannot express, such as a dotted type, becomes a variable.
    pub(super) fn convert(&mut self, signature: &Signature, tree: &Tree, named: &mut FxHashMap<Symbol, Type>) -> Type {
        let (kind, parts): (_, Vec<&Signature>) = match signature {
            Signature::Name(symbol) => match tree.spelling(*symbol) {
                "Int" => (Kind::Int, vec![]),
                "Bool" => (Kind::Bool, vec![]),
                "Char" => (Kind::Char, vec![]),
                "Proc" => (Kind::Process, vec![]),
                "Event" => (Kind::Data(Family::Event), vec![]),
                _ => return *named.entry(*symbol).or_insert_with(|| self.fresh()),
            },
            Signature::Dotted => return self.fresh(),
            Signature::Set(element) => (Kind::Set, vec![element]),
            Signature::Sequence(item) => (Kind::Sequence, vec![item]),
            Signature::Map(key, value) => (Kind::Map, vec![key, value]),
            Signature::Tuple(items) => (Kind::Tuple, items.iter().collect()),
            Signature::Function(parameters, result) => (Kind::Function, parameters.iter().chain([&**result]).collect()),
        };
        let parts: Vec<_> = deeper(|| parts.into_iter().map(|part| self.convert(part, tree, named)).collect());
        self.make(kind, &parts)
    }
}
