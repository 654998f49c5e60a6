//! The placeholders in a tool's config, and the embedded scripts that they can name.

use serde::Deserialize;

/// One argument of a command. Whatever fills its placeholders, it stays one argument.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Template(pub Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    /// A value that the stage supplies, or `{folder}`.
    Value(&'static str),
    Variable(String),
    Adapter(&'static Adapter),
}

/// A script that is embedded in the program and written out for each run.
#[derive(Debug, PartialEq, Eq)]
pub struct Adapter {
    pub name: &'static str,
    pub text: &'static str,
}

const ADAPTERS: [Adapter; 3] = [
    Adapter { name: "bosy_claim.sh", text: include_str!("../../../adapters/bosy_claim.sh") },
    Adapter { name: "fdr4_flatten.py", text: include_str!("../../../adapters/fdr4_flatten.py") },
    Adapter { name: "spot_bindings.py", text: include_str!("../../../adapters/spot_bindings.py") },
];

pub const VALUES: [&str; 7] = ["input", "output", "ins", "outs", "process", "max-size", "folder"];

impl Template {
    /// Whether it has a placeholder that only a run can fill.
    pub fn depends_on_run(&self) -> bool {
        self.0.iter().any(|piece| !matches!(piece, Piece::Text(_) | Piece::Value("folder") | Piece::Variable(_)))
    }
}

impl TryFrom<String> for Template {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut pieces = Vec::new();
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once('{') {
            pieces.push(Piece::Text(before.to_owned()));
            if let Some(after) = after.strip_prefix('{') {
                pieces.push(Piece::Text("{".to_owned()));
                rest = after;
                continue;
            }
            let (name, after) = after.split_once('}').ok_or("this `{` is never closed; write `{{` for a plain one")?;
            let piece = match name.split_once(':') {
                Some(("env", variable)) if !variable.is_empty() && !variable.contains(['=', '\0']) => {
                    Some(Piece::Variable(variable.to_owned()))
                }
                Some(("adapter", file)) => ADAPTERS.iter().find(|adapter| adapter.name == file).map(Piece::Adapter),
                _ => VALUES.into_iter().find(|&value| value == name).map(Piece::Value),
            };
            let known = VALUES.map(|value| format!("{{{value}}}")).join(", ");
            pieces.push(
                piece.ok_or_else(|| format!("`{{{name}}}` is none of {known}, {{env:NAME}} and {{adapter:FILE}}"))?,
            );
            rest = after;
        }
        pieces.push(Piece::Text(rest.to_owned()));
        Ok(Template(pieces))
    }
}
