//! From any text to the words of an identifier.

use rustc_hash::FxHashSet;

/// Of an identifier, before the numbers at its end.
const MOST_LETTERS: usize = 36;

pub fn is_number(token: &str) -> bool {
    token.strip_prefix("minus").unwrap_or(token).starts_with(|c: char| c.is_ascii_digit())
}

/// The words and numbers of a text, in lower case. A formula loses its operators and its repeats.
pub fn tokens(text: &str) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    let mut last = ' ';
    let text = &text.replace("<>", " empty ").replace("{}", " empty ");
    let mut characters = text.chars().filter(|c| c.is_ascii() || !c.is_alphabetic()).peekable();
    while let Some(c) = characters.next() {
        if c == '-' && !last.is_alphanumeric() && characters.peek().is_some_and(char::is_ascii_digit) {
            all.push("minus".to_owned());
            last = '0';
            continue;
        }
        let goes_on = last.is_ascii_digit() && c.is_ascii_digit()
            || last.is_ascii_alphabetic() && c.is_ascii_lowercase()
            || last.is_ascii_uppercase() && c.is_ascii_uppercase();
        match all.last_mut() {
            Some(token) if goes_on => token.push(c),
            _ if c.is_ascii_alphanumeric() => all.push(c.to_string()),
            _ => {}
        }
        last = c;
    }
    if text.contains(['!', '&', '|']) || text.contains("->") || text.starts_with("G ") || text.starts_with("GF ") {
        let mut seen = FxHashSet::default();
        all.retain(|token| !token.chars().all(|c| "GFXUWRMYOHS".contains(c)) && seen.insert(token.clone()));
        all.sort_by_key(|token| is_number(token));
    }
    all.iter().map(|token| token.to_ascii_lowercase()).collect()
}

/// Joins as many tokens as fit, and the numbers at the end. It starts with a letter.
fn join(tokens: &[String], first: &str, add: impl Fn(&mut String, &str)) -> String {
    let end = tokens.len() - tokens.iter().rev().take(3).take_while(|token| is_number(token)).count();
    let mut text = if tokens.first().is_none_or(|token| is_number(token)) { first.to_owned() } else { String::new() };
    for (position, token) in tokens.iter().enumerate() {
        let token = &token[..token.len().min(MOST_LETTERS)];
        if position >= end || text.len() + token.len() <= MOST_LETTERS {
            if token.starts_with(|c: char| c.is_ascii_digit()) && text.ends_with(|c: char| c.is_ascii_digit()) {
                text.push('_');
            }
            add(&mut text, token);
        }
    }
    text
}

pub fn snake(tokens: &[String]) -> String {
    join(tokens, "v", |text, token| {
        if !text.is_empty() && !token.starts_with(|c: char| c.is_ascii_digit()) {
            text.push('_');
        }
        text.push_str(token);
    })
}

pub fn camel(tokens: &[String]) -> String {
    join(tokens, "At", |text, token| {
        text.push_str(&token[..1].to_ascii_uppercase());
        text.push_str(&token[1..]);
    })
}
