//! Breaking long lines where a reader would.

pub const WIDTH: usize = 120;

/// What a line of CSPm may be broken before, the loosest first. It may also be broken after a comma or an `@`.
const OPERATORS: [&str; 11] = ["->", "@", "&", "|", ",", "^", "else", "then", "or", "and", "=="];

pub fn width(text: &str) -> usize {
    text.chars().count()
}

/// A line of CSPm without a comment, as lines that fit. Each break is in as few brackets as can be.
pub fn expression(line: &str, width: usize) -> Vec<String> {
    let characters = Vec::from_iter(line.chars());
    let margin = characters.iter().take_while(|c| " []".contains(**c)).count();
    let mut breaks = breaks(&characters).into_iter().filter(|place| place.at > margin).peekable();
    let (mut lines, mut from, mut indent) = (Vec::new(), 0, 0);
    let (mut near, outermost) = (Vec::new(), usize::from(characters[margin..].starts_with(&['(', '['])));
    while indent + characters.len() - from > width {
        near.retain(|place: &Break| place.at > from);
        near.extend(std::iter::from_fn(|| breaks.next_if(|place| indent + place.at - from <= width)));
        let fitting = near.iter().filter(|place| indent + place.at - from <= width);
        let roomy = fitting.clone().filter(|place| place.rank == 0 || 4 * (place.at - from) >= width);
        let best = roomy.min_by_key(|place| (place.depth, place.rank, usize::MAX - place.at));
        let Some(best) = best.or(fitting.clone().next_back()).or(near.first()).copied().or_else(|| breaks.next())
        else {
            break;
        };
        lines.push(format!("{:indent$}{}", "", String::from_iter(&characters[from..best.at])));
        (from, indent) = (best.at + 1, margin + 2 + 2 * best.depth.saturating_sub(outermost).min(8));
    }
    lines.push(format!("{:indent$}{}", "", String::from_iter(&characters[from..])));
    lines
}

/// A space that may become the end of a line.
#[derive(Clone, Copy)]
struct Break {
    at: usize,
    depth: usize,
    rank: usize,
}

fn breaks(line: &[char]) -> Vec<Break> {
    let (mut all, mut depth, mut is_quoted) = (Vec::new(), 0_usize, false);
    for (at, &c) in line.iter().enumerate() {
        let (before, after) = (at.checked_sub(1).map_or(' ', |at| line[at]), line.get(at + 1).copied().unwrap_or(' '));
        match c {
            '"' if before != '\\' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' | '{' => depth += 1,
            '<' if !" =-".contains(after) => depth += 1,
            ')' | '}' => depth = depth.saturating_sub(1),
            '>' if !" -".contains(before) => depth = depth.saturating_sub(1),
            ' ' => {
                let next = String::from_iter(line[at + 1..].iter().take_while(|c| **c != ' '));
                let operator = if ",@".contains(before) { before.to_string() } else { next.replace([',', '@'], "_") };
                all.extend(OPERATORS.iter().position(|own| *own == operator).map(|rank| Break { at, depth, rank }));
            }
            _ => {}
        }
    }
    all
}

/// Any text, broken at spaces. Each later line begins with `prefix`.
pub fn prose(text: &str, most: usize, prefix: &str) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in text.split_inclusive(' ') {
        let used = width(&lines[lines.len() - 1]);
        if used > width(prefix) && used + width(word.trim_end()) > most {
            lines.push(prefix.to_owned());
        }
        lines.last_mut().into_iter().for_each(|line| line.push_str(word));
    }
    lines.iter().map(|line| line.trim_end().to_owned()).collect()
}
