//! How the operators of LTL are written.

use super::{Binary, Unary};

pub type Spellings = &'static [&'static str];

pub const TRUE: Spellings = &["true", "True", "TRUE", "1", "⊤"];
pub const FALSE: Spellings = &["false", "False", "FALSE", "0", "⊥"];
pub const FORALL: Spellings = &["forall", "∀"];
pub const EXISTS: Spellings = &["exists", "∃"];
pub const OR: Spellings = &["||", "|", "\\/", "+", "∨", "∪", "or", "OR"];
pub const XOR: Spellings = &["xor", "XOR", "^", "⊕"];
pub const AND: Spellings = &["&&", "&", "/\\", "*", "∧", "∩", "and", "AND"];
pub const ARROWS: [(Binary, Spellings); 2] = [
    (Binary::Implies, &["->", "-->", "=>", "→", "⟶", "⇒", "⟹", "implies"]),
    (Binary::Iff, &["<->", "<-->", "<=>", "↔", "⟷", "⇔", "⟺", "iff"]),
];
pub const TEMPORAL: [(Binary, Spellings); 5] = [
    (Binary::Until, &["U", "until", "𝐔", "𝖴", "𝒰"]),
    (Binary::Release, &["R", "V", "𝐑", "𝖱"]),
    (Binary::WeakUntil, &["W", "𝐖", "𝖶", "𝒲"]),
    (Binary::StrongRelease, &["M", "𝐌", "𝖬"]),
    (Binary::Since, &["S", "since", "𝐒", "𝖲", "𝒮"]),
];
pub const PREFIXES: [(Unary, Spellings); 7] = [
    (Unary::Not, &["!", "~", "¬", "not", "NOT"]),
    (Unary::Next, &["()", "○", "◯", "next", "𝐗", "𝖷"]),
    (Unary::Eventually, &["<>", "◇", "◊", "♢", "⋄", "eventually", "𝐅", "𝖥"]),
    (Unary::Always, &["[]", "□", "◻", "⬜", "☐", "always", "𝐆", "𝖦"]),
    (Unary::Previous, &["previously", "⊖", "𝐘", "𝖸"]),
    (Unary::Once, &["once", "⧫", "◆", "𝐎", "𝖮"]),
    (Unary::Historically, &["historically", "⊟", "■", "𝐇", "𝖧"]),
];

/// The atoms on states.
pub const AT: &str = "at";
pub const ENABLED: &str = "enabled";

/// The prefix operators that may be run together, as in `GF`.
pub const FUTURE_CAPITALS: [char; 3] = ['F', 'G', 'X'];
pub const CAPITALS: [char; 6] = ['F', 'G', 'X', 'Y', 'O', 'H'];
/// `Z` and `T` reserve nothing: they are operators only where a formula cannot be read in any other way.
pub const ALL_CAPITALS: [char; 7] = ['F', 'G', 'X', 'Y', 'O', 'H', 'Z'];
pub const TRIGGER: Spellings = &["T", "triggered"];

/// Words that are operators only where no name could stand.
const UNRESERVED: Spellings = &["S", "since", "previously", "once", "historically"];

pub fn infixes() -> impl Iterator<Item = Spellings> {
    ARROWS.iter().chain(&TEMPORAL).map(|entry| entry.1).chain([OR, XOR, AND])
}

/// Whether `word` is an operator or a constant, unless it is declared as a name.
pub fn is_keyword(word: &str) -> bool {
    let mut all = PREFIXES.iter().map(|entry| entry.1).chain(infixes()).chain([TRUE, FALSE, FORALL, EXISTS]);
    all.any(|spellings| spellings.contains(&word)) && !UNRESERVED.contains(&word)
}

/// Whether `word` can be one or more prefix operators.
pub fn is_prefix(word: &str) -> bool {
    word.chars().all(|c| CAPITALS.contains(&c)) || PREFIXES.iter().any(|entry| entry.1.contains(&word))
}

/// What to write in place of a word of another tool's language.
pub fn foreign_advice(word: &str) -> Option<&'static str> {
    Some(match word {
        "LTLSPEC" | "PSLSPEC" => "this is NuSMV's wrapper; drop it, with any `NAME n :=`, and give the formula alone",
        "ltl" => "`ltl name { ... }` is Spin's wrapper; drop it, and give the formula between the braces",
        "INVARSPEC" | "INVAR" => "this is NuSMV's word for an invariant; write `G(...)`",
        "FAIRNESS" | "JUSTICE" => "this is NuSMV's word for a fairness condition; write `GF ...` as an assumption",
        "SPEC" | "CTLSPEC" | "AG" | "AF" | "AX" | "EG" | "EF" | "EX" => {
            "this is CTL; formulas here are LTL and speak of all runs, as in `G(a -> F b)`"
        }
        "WX" | "wX" | "wnext" | "N" => "for the weak next, which holds at the last position, write `!X !f`",
        _ => return None,
    })
}
