//! LTL as text that TLSF, BoSy, Spot and Strix all read. Constants are folded, and each result is safe as an operand.

use super::super::signals::LTL;

pub const TRUE: &str = "true";
pub const FALSE: &str = "false";

pub fn and<S: AsRef<str>>(parts: impl IntoIterator<Item = S>) -> String {
    operands(parts, TRUE, FALSE).map_or(FALSE.to_owned(), |parts| LTL.all(parts))
}

pub fn or<S: AsRef<str>>(parts: impl IntoIterator<Item = S>) -> String {
    operands(parts, FALSE, TRUE).map_or(TRUE.to_owned(), |parts| LTL.any(parts))
}

/// The parts that matter, or `None` if one decides.
fn operands<S: AsRef<str>>(parts: impl IntoIterator<Item = S>, neutral: &str, deciding: &str) -> Option<Vec<String>> {
    let kept = parts.into_iter().filter(|part| part.as_ref() != neutral);
    kept.map(|part| (part.as_ref() != deciding).then(|| part.as_ref().to_owned())).collect()
}

pub fn not(operand: &str) -> String {
    match operand {
        TRUE => FALSE.to_owned(),
        FALSE => TRUE.to_owned(),
        _ => operand.strip_prefix('!').map_or_else(|| format!("!{operand}"), str::to_owned),
    }
}

pub fn implies(premise: &str, conclusion: &str) -> String {
    if is_constant(premise) || is_constant(conclusion) {
        return or([&not(premise), conclusion]);
    }
    binary(premise, "->", conclusion)
}

pub fn iff(left: &str, right: &str) -> String {
    match (left, right) {
        (TRUE, other) | (other, TRUE) => other.to_owned(),
        (FALSE, other) | (other, FALSE) => not(other),
        _ => binary(left, "<->", right),
    }
}

/// `operator` is `X`, `F` or `G`.
pub fn unary(operator: &str, operand: &str) -> String {
    if is_constant(operand) { operand.to_owned() } else { format!("({operator} {operand})") }
}

fn binary(left: &str, operator: &str, right: &str) -> String {
    format!("({left} {operator} {right})")
}

/// It holds again and again.
pub fn recurs(operand: &str) -> String {
    unary("G", &unary("F", operand))
}

fn is_constant(text: &str) -> bool {
    text == TRUE || text == FALSE
}
