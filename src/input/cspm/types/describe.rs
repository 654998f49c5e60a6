//! Type errors in words.

use super::Checker;
use super::table::{Clash, Family, Kind, Type};
use crate::input::cspm::fault::{Fault, Span};

/// How many levels of a type are put into words.
const DEEPEST: usize = 3;

impl Checker<'_> {
    pub(super) fn mismatch(&self, clash: Clash, expected: Type, found: Type, span: Span) -> Fault {
        let text = self.program.tree.files.text(span);
        let is_short = text.len() <= 40 && !text.contains('\n');
        let subject = if is_short { format!("`{text}`") } else { "this".to_owned() };
        if matches!(clash, Clash::Circular) {
            return span.error(format!("type error: the type of {subject} would have to contain itself"));
        }
        let (wanted, is) = (self.describe(expected, false, 0), self.describe(found, false, 0));
        let fault = span.error(format!("type error: expected {wanted}, but {subject} is {is}"));
        match (self.types.table.kind(expected), self.types.table.kind(found)) {
            (Some(Kind::Process), Some(Kind::Data(Family::Event))) if is_short => {
                fault.hint(format!("a process that does this event and stops is `{text} -> STOP`"))
            }
            (Some(Kind::Set), Some(Kind::Data(Family::Event))) if is_short => {
                fault.hint(format!("write `{{| {text} |}}`"))
            }
            (Some(Kind::Data(Family::Event)), Some(Kind::Process)) => {
                fault.hint("to run one process after another, write `P ; Q`")
            }
            (Some(Kind::Bool), Some(Kind::Data(_))) if text.contains(['=', '<', '>']) => {
                fault.hint("`.` binds more loosely than a comparison, so write `x == (c.1)`")
            }
            (Some(kind), Some(Kind::Function)) if kind != Kind::Function => fault.hint("are its arguments missing?"),
            _ => fault,
        }
    }

    pub(super) fn describe(&self, of: Type, plural: bool, depth: usize) -> String {
        let table = &self.types.table;
        let noun = |article: &str, noun: &str| match (plural, noun) {
            (true, "process") => "processes".to_owned(),
            (true, _) => format!("{noun}s"),
            (false, _) => format!("{article} {noun}"),
        };
        let parts = table.parts(of);
        let shown = depth < DEEPEST && parts.len() <= 6 && parts.iter().any(|&part| table.kind(part).is_some());
        let inner = |part: &Type, plural| self.describe(*part, plural, depth + 1);
        let listed = |parts: &[Type]| parts.iter().map(|part| inner(part, false)).collect::<Vec<_>>().join(", ");
        match table.kind(of) {
            None => noun("a", "value"),
            Some(Kind::Int) => noun("an", "integer"),
            Some(Kind::Bool) => noun("a", "Boolean"),
            Some(Kind::Char) => noun("a", "character"),
            Some(Kind::Process) => noun("a", "process"),
            Some(Kind::Data(Family::Event)) => noun("an", "event"),
            Some(Kind::Data(Family::Unknown)) => noun("a", "dotted value"),
            Some(Kind::Data(Family::Datatype(id))) => {
                format!("{} of type `{}`", noun("a", "value"), self.program.definition(id).name)
            }
            Some(Kind::Set) if shown => format!("{} of {}", noun("a", "set"), inner(&parts[0], true)),
            Some(Kind::Set) => noun("a", "set"),
            Some(Kind::Sequence) if shown => format!("{} of {}", noun("a", "sequence"), inner(&parts[0], true)),
            Some(Kind::Sequence) => noun("a", "sequence"),
            Some(Kind::Map) if shown => {
                format!("{} from {} to {}", noun("a", "map"), inner(&parts[0], true), inner(&parts[1], true))
            }
            Some(Kind::Map) => noun("a", "map"),
            Some(Kind::Tuple) if shown => format!("{} ({})", noun("a", "tuple"), listed(parts)),
            Some(Kind::Tuple) => format!("{} of {} values", noun("a", "tuple"), parts.len()),
            Some(Kind::Function) if shown => {
                format!(
                    "{} from ({}) to {}",
                    noun("a", "function"),
                    listed(&parts[..parts.len() - 1]),
                    inner(&table.result(of), false)
                )
            }
            Some(Kind::Function) => format!("{} of {} argument(s)", noun("a", "function"), parts.len() - 1),
        }
    }
}
