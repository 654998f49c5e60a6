//! `coordsynth tools`.

use serde_json::json;

use super::tool_args::ConfigArgs;
use super::{Status, print};
use crate::base::error::Result;
use crate::exchange::tools::{Presence, STAGES, survey};
use crate::model::Budget;

#[derive(clap::Args)]
pub struct Args {
    /// Print the config of this tool or toolchain, to copy and change
    #[arg(long, value_name = "NAME", conflicts_with = "json")]
    show: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    configs: ConfigArgs,
}

pub fn run(args: Args, budget: &Budget) -> Result<Status> {
    let catalogue = args.configs.catalogue(budget)?;
    if let Some(name) = &args.show {
        return print(catalogue.text(name)?).map(|()| Status::Yes);
    }
    let entries = survey(&catalogue, budget);
    let toolchains = catalogue.toolchains.iter().map(|(name, file)| (name, &file.description, file.toolchain.names()));
    if args.json {
        let toolchains: Vec<_> = toolchains
            .map(|(name, about, tools)| json!({"name": name, "description": about, "tools": tools}))
            .collect();
        return print(format!("{:#}\n", json!({"tools": entries, "toolchains": toolchains}))).map(|()| Status::Yes);
    }

    let width = entries.iter().map(|entry| entry.name.chars().count()).max().unwrap_or(0);
    let mut text = String::new();
    for (stage, flag) in STAGES.into_iter().zip(["--flattener", "--translator", "--simplifier", "--backend"]) {
        text += &format!("{stage} ({flag})\n");
        for entry in entries.iter().filter(|entry| entry.stage == stage) {
            let (status, details) = match entry.status {
                Presence::BuiltIn => ("built in", Vec::new()),
                Presence::Found => {
                    let parts = [entry.version.as_deref(), entry.program.as_deref()].into_iter().flatten();
                    ("found", vec![parts.collect::<Vec<_>>().join(", at ")])
                }
                Presence::Missing => {
                    let install = entry.install.iter().map(|install| format!("to get it: {install}"));
                    ("missing", entry.problem.iter().cloned().chain(install).collect())
                }
            };
            text += &format!("  {:width$}  {status:8}  {}\n", entry.name, entry.description);
            details.iter().for_each(|detail| text += &format!("  {:width$}  {:8}  {detail}\n", "", ""));
        }
        text.push('\n');
    }
    text += "toolchains (--toolchain)\n";
    toolchains.for_each(|(name, about, tools)| text += &format!("  {name:width$}  {about}: {}\n", tools.join(", ")));
    print(text).map(|()| Status::Yes)
}
