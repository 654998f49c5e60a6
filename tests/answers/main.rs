//! What happens after the verdict: formats, code, warnings, explanations and simulation.

#[path = "../common/mod.rs"]
mod common;

mod causes;
mod code;
mod coordinators;
mod explain;
mod formats;
mod manual;
mod sabotage;
mod simulate;
mod stories;
mod warnings;

/// Names that are keywords, or that would end a string, a comment or a tag, in one language or another.
const AWKWARD: [&str; 12] = [
    "if",
    "class",
    "größe",
    "x'",
    r#"say."*/ ??/ \\ %s {} @OFFERS@""#,
    r#"say."<&>\"""#,
    "at.(1, -2)",
    "M0",
    "a.b",
    "a_b",
    "温度",
    "ENV",
];

/// A flat environment that is always ready for each awkward name, and a JSON coordinator that takes them in turn.
fn awkward_ring(scratch: &common::Scratch) -> (String, String) {
    let choices: Vec<String> = AWKWARD.iter().map(|name| format!("{name} -> E")).collect();
    let environment = format!("chan c : {{{}}};\ninitial E;\nE := {};\n", AWKWARD.join(", "), choices.join(" | "));
    let transitions: Vec<_> = AWKWARD.iter().enumerate().map(|(i, name)| (i, name, (i + 1) % AWKWARD.len())).collect();
    let ring = serde_json::json!({"initial": 0, "states": AWKWARD.len(), "transitions": transitions});
    (scratch.file("awkward.csp", environment), scratch.file("ring.json", ring.to_string()))
}

fn read(path: impl AsRef<std::path::Path>) -> String {
    std::fs::read_to_string(path).expect("the file was written")
}
