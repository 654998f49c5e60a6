//! Advice for a formula that compares a channel with a value, as one would a variable in other tools.

use super::ltl::Parser;
use super::{Atom, is_name_part};

/// Each sign, as CSPm writes it. A longer one comes before its start.
const SIGNS: [(&str, &str); 11] = [
    ("==", "=="),
    ("!=", "!="),
    ("/=", "!="),
    ("≠", "!="),
    ("<=", "<="),
    ("≤", "<="),
    (">=", ">="),
    ("≥", ">="),
    ("=", "=="),
    ("<", "<"),
    (">", ">"),
];

impl Parser<'_> {
    /// What to write instead, if a comparison follows `atom`.
    pub(super) fn comparison_advice(&self, atom: &Atom) -> Option<String> {
        let rest = self.scanner.source.text[atom.span.end..].trim_start();
        let (after, sign) =
            SIGNS.iter().find_map(|(written, sign)| Some((rest.strip_prefix(written)?.trim_start(), *sign)))?;
        let minus = usize::from(after.starts_with('-'));
        let value =
            &after[..after[minus..].find(|c| !is_name_part(c) && c != '.').map_or(after.len(), |end| minus + end)];
        let (name, value) = (atom.written(), if value.len() > minus { value } else { "VALUE" });
        if self.variables.contains(&name) {
            return Some(format!(
                "a condition on a variable goes before the `@`, as in `forall {name} : SET, {name} {sign} {value} @ ...`"
            ));
        }
        let instead = match sign {
            "==" => format!("{name}.{value}"),
            "!=" => format!("{name} & !{name}.{value}"),
            _ => match self.matching(&name, sign, value) {
                Some(set) => format!("exists v : {set} @ {name}.v"),
                None => format!("exists v : SET, v {sign} {value} @ {name}.v"),
            },
        };
        Some(self.lexicon.comparison_advice(&name, &instead))
    }

    /// The set of the numbers that `channel` carries and that pass the comparison.
    fn matching(&self, channel: &str, sign: &str, value: &str) -> Option<String> {
        let value: i64 = value.parse().ok()?;
        let carried = self.lexicon.fields(channel).into_iter().filter_map(|field| field.parse::<i64>().ok());
        let passing: Vec<i64> = carried
            .filter(
                |&number| if number == value { sign.ends_with('=') } else { (number < value) == sign.starts_with('<') },
            )
            .collect();
        let (least, most) = (passing.iter().min()?, passing.iter().max()?);
        // `{-` would open a comment.
        Some(format!("{{{}{least}..{most}}}", if *least < 0 { " " } else { "" }))
    }
}
